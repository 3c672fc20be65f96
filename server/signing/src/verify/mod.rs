//! Verifies a CMS signature against its content and the key of its certificate.

mod algorithms;
mod issuer;

use std::time::Duration;

use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::key::Unfit;
use secss_shared::pki::signed_data::{CmsSignature, Malformed};
use secss_shared::{Code, Refusal};

pub(crate) use issuer::has_signed;

/// Why a signature proves nothing.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error(transparent)]
    Key(#[from] Unfit),
    #[error("it was not made by the key of the certificate that it carries")]
    Forged,
}

/// A signature that the holder of its certificate made over the content. Only [`verify`] makes one.
pub struct Verified {
    cms: CmsSignature,
    key: String,
}

/// Checks a CMS SignedData, in DER or BER, against `content`.
pub fn verify(signature: &[u8], content: &[u8]) -> Result<Verified, Fault> {
    let cms = CmsSignature::open(signature, content)?;
    algorithms::verify(&cms)?;
    let key = cms.key()?;
    Ok(Verified { cms, key })
}

impl Verified {
    pub fn certificate(&self) -> &Certificate {
        &self.cms.certificate
    }

    /// Every certificate that came with the signature, the signer's too.
    pub fn carried(&self) -> &[Certificate] {
        &self.cms.carried
    }

    pub fn cms(&self) -> &CmsSignature {
        &self.cms
    }

    /// Counted from 1970.
    pub fn signing_time(&self) -> Option<Duration> {
        self.cms.signing_time
    }

    /// Names this act of signing. Nobody but the signer can change it, as anybody can the signature.
    pub fn key(&self) -> &str {
        &self.key
    }
}

impl Fault {
    /// Without the advice that is meant for whoever signs.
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
