//! Holds what an authority vouches for in a signer's certificate.

use super::certificate::Certificate;

/// What a certificate says about its holder, where it chains to one of the act's authorities.
#[derive(Clone, Debug)]
pub struct Vouched {
    /// The act's name for the authority.
    pub authority: String,
    /// The authority's own certificate.
    pub anchor: Certificate,
    pub name: Option<String>,
    pub organization: Option<String>,
    pub units: Vec<String>,
    pub country: Option<String>,
}
