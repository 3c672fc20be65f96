//! Holds an act that is not signed yet. `drafting` loads it, and the other tools work on it.

use secss_engine::Act;
use secss_signing::Authorities;

/// An act that has passed the checks that a gateway makes, apart from that of its signature.
pub struct Draft {
    /// The act, loaded against the database's catalog.
    pub act: Act,
    /// The certificate authorities that the act names, ready to check a signer's chain.
    pub(super) authorities: Authorities,
}
