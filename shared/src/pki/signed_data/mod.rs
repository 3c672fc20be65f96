//! The CMS SignedData around a signature. The mathematics is left to the caller's own keys.

mod draft;

mod open;

pub use draft::Draft;
pub use open::{CmsSignature, Malformed};

/// The PEM labels under which tools save a CMS signature.
pub const PEM_LABELS: &[&str] = &["CMS", "PKCS7", "PKCS #7 SIGNED DATA"];
