//! Says whose certificates count, and whose no longer do.

use std::collections::BTreeSet;

use secss_shared::pki::certificate::Certificate;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trust {
    /// Whether a certificate that chains to no authority may sign, as a pseudonym.
    pub any_certificate: bool,
    pub unsigned_reads: bool,
    /// Each certificate with its authority's name. An authority that changes keys has several.
    pub authorities: Vec<(String, Certificate)>,
    /// Identities.
    pub revoked: BTreeSet<String>,
}

impl Default for Trust {
    fn default() -> Self {
        let (authorities, revoked) = Default::default();
        Self { any_certificate: true, unsigned_reads: false, authorities, revoked }
    }
}
