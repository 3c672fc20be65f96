//! Verifies a CMS signature against its content and the key of its certificate.
//!
//! [`verify()`] takes the signature's bytes and the content, and returns a [`Verified`] or a
//! [`Fault`]. Requests, acts, replies and checkpoints are all checked by it. It does not decide
//! whether the certificate is trusted, valid or revoked: anybody can make a certificate with any
//! name.
//!
//! - `algorithms` lists the accepted algorithms, and does the cryptographic check.
//! - `issuer` verifies the signature on a certificate or a revocation list, which is not CMS.

mod algorithms;
mod issuer;

use std::time::Duration;

use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::key::Unfit;
use secss_shared::pki::signed_data::{CmsSignature, Malformed};
use secss_shared::{Code, Refusal};

pub(crate) use issuer::has_signed;

/// Why a signature is not accepted as proof that its content was signed.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// The signature cannot be read, lacks a required part, uses an unaccepted hash, or is over
    /// other content.
    #[error(transparent)]
    Malformed(#[from] Malformed),
    /// The signer's key is too weak, or the key or the algorithm is not supported.
    #[error(transparent)]
    Key(#[from] Unfit),
    /// The signature is well formed, but the key of its certificate did not make it.
    #[error("it was not made by the key of the certificate that it carries")]
    Forged,
}

/// Proof that the holder of a certificate's key signed the content.
///
/// Only [`verify()`] makes one, so code that takes a `Verified` cannot be reached with an unchecked
/// signature. It says nothing of whether the certificate is to be trusted.
pub struct Verified {
    cms: CmsSignature,
    key: String,
}

/// Checks that `signature`, a CMS SignedData in DER or BER, was made over `content` by the key of
/// the certificate that it carries.
///
/// The signature may be detached, or have the same content attached. The caller must still judge
/// the certificate and the signing time.
pub fn verify(signature: &[u8], content: &[u8]) -> Result<Verified, Fault> {
    // A CMS signature covers the content in two links, and both must hold. First, the signed
    // attributes must contain the hash of the content.
    let cms = CmsSignature::open(signature, content)?;
    // Second, the certificate's key must have signed those attributes.
    algorithms::verify(&cms)?;
    let key = cms.key()?;
    Ok(Verified { cms, key })
}

impl Verified {
    /// Returns the signer's certificate, whose key made the signature.
    pub fn certificate(&self) -> &Certificate {
        &self.cms.certificate
    }

    /// Returns every certificate that came with the signature, including the signer's.
    ///
    /// The signature does not cover this list, so anybody can add or remove the other certificates.
    pub fn carried(&self) -> &[Certificate] {
        &self.cms.carried
    }

    /// Returns the parts of the signature.
    pub fn cms(&self) -> &CmsSignature {
        &self.cms
    }

    /// Returns the signing time, counted from 1970, if the signature states one.
    ///
    /// The time is signed, but it is only the signer's own word.
    pub fn signing_time(&self) -> Option<Duration> {
        self.cms.signing_time
    }

    /// Returns the key by which the journal recognises a request that comes again.
    ///
    /// The key is the hash of the signer's public key and the signed attributes, so only the signer
    /// can change it. It leaves out the signature's value, which anybody can turn into a second
    /// valid one under ECDSA, and so have a write run twice.
    pub fn key(&self) -> &str {
        &self.key
    }
}

impl Fault {
    /// Returns the message for somebody who only checks the signature. It leaves out the advice to
    /// the signer, which follows a semicolon.
    pub fn for_a_reader(&self) -> String {
        self.to_string().split(';').next().unwrap_or_default().to_owned()
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        let code = match fault {
            Fault::Key(Unfit::Weak) | Fault::Malformed(Malformed::WeakHash) => Code::SignatureWeak,
            _ => Code::SignatureInvalid,
        };
        code.because(format!("The signature in Pkcs7 is refused: {fault}."))
    }
}
