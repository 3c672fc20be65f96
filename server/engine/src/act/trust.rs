//! Holds the act's `<Trust>` section, which says whose certificates may sign.

use std::collections::BTreeSet;

use secss_shared::pki::certificate::Certificate;

/// Which certificates an act accepts, and whether it lets unsigned requests read.
///
/// By default any certificate may sign, and every request needs a signature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trust {
    /// Whether a certificate for which no authority vouches may sign, as a pseudonym.
    pub any_certificate: bool,
    /// Whether a request without a signature may read, as `anon` and with a NULL identity.
    pub unsigned_reads: bool,
    /// Each authority's name with its certificate. An authority that changes keys has several
    /// entries.
    pub authorities: Vec<(String, Certificate)>,
    /// The identities of revoked certificates. A signature that carries one of them is rejected.
    pub revoked: BTreeSet<String>,
}

impl Default for Trust {
    fn default() -> Self {
        Self {
            any_certificate: true,
            unsigned_reads: false,
            authorities: Vec::new(),
            revoked: BTreeSet::new(),
        }
    }
}
