//! Holds an act that is not signed yet. `drafting` loads it, and the other tools work on it.

use secss_engine::Act;
use secss_signing::Authorities;

/// Checked as a gateway would check it, but for the signature.
pub struct Draft {
    pub act: Act,
    pub(super) authorities: Authorities,
}
