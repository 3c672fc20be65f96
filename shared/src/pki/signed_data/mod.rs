//! Reads and writes the CMS SignedData (RFC 5652) in which every signature travels.
//!
//! [`CmsSignature::open`] checks that a signature is about the given content, and [`Draft`] makes
//! one. The mathematics of verifying and signing is left to the caller.

mod algorithm;
mod attributes;
mod draft;
mod open;

pub use draft::Draft;
pub use open::CmsSignature;

/// The PEM labels under which tools save a CMS signature.
pub const PEM_LABELS: &[&str] = &["CMS", "PKCS7", "PKCS #7 SIGNED DATA"];

/// The most certificates that are searched for the signer's.
const MAX_CERTIFICATES: usize = 16;

/// Why some bytes are no signature over the given content.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// The bytes are not a SignedData.
    #[error("it is not a CMS SignedData in DER or BER")]
    Unreadable,
    /// The signature has no signer, or several.
    #[error("it must have exactly one signer")]
    Signers,
    /// The signer's certificate did not come with the signature.
    #[error("it does not carry the signer's certificate among at most {MAX_CERTIFICATES}")]
    NoCertificate,
    /// The signed attribute of this name is missing, repeated or wrong.
    #[error("it needs the signed attribute {0}, once")]
    Attribute(&'static str),
    /// The signed hash is not that of the content.
    #[error("it was made over other bytes; sign the exact text, as `openssl cms -binary` does")]
    OtherContent,
    /// The signer signed for another certificate than the one that came.
    #[error("its attribute signingCertificateV2 names another certificate than it carries")]
    OtherCertificate,
    /// The hash function is MD5, SHA-1 or SHA-224.
    #[error("its hash is too weak; use SHA-256, SHA-384 or SHA-512")]
    WeakHash,
    /// The hash function is none that is known here.
    #[error("its hash is unknown; use SHA-256, SHA-384 or SHA-512")]
    UnknownHash,
}

impl From<der::Error> for Malformed {
    fn from(_: der::Error) -> Self {
        Self::Unreadable
    }
}
