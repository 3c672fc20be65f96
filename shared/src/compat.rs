//! Keeps the paths of earlier releases compiling. The project's own code uses none of them.

pub use crate::merkle as tree;
pub use crate::pki::{certificate, key, keyfile};
pub use crate::protocol::{directives, evidence, export, proof};
pub use crate::sql::statements as overview;

/// This is now [`crate::pki::signed_data`].
pub mod envelope {
    pub use crate::pki::key::{Hash, Scheme};
    pub use crate::pki::signed_data::{CmsSignature as Envelope, Draft, Malformed, PEM_LABELS};
}

/// This is now [`crate::protocol::outline`].
pub mod outline {
    pub use crate::protocol::outline::*;
    pub use crate::sql::Backend;
}
