//! Holds what an authority vouches for in a signer's certificate.

use super::certificate::Certificate;

/// What a certificate says about its holder, once it has been found to chain to an act's authority.
///
/// Anybody can write any name in a certificate of their own, so rules see names only through this.
#[derive(Clone, Debug)]
pub struct Vouched {
    /// The act's name for the authority.
    pub authority: String,
    /// The authority's own certificate.
    pub anchor: Certificate,
    /// The holder's common name.
    pub name: Option<String>,
    /// The holder's organisation.
    pub organization: Option<String>,
    /// The holder's organisational units.
    pub units: Vec<String>,
    /// The holder's country.
    pub country: Option<String>,
}
