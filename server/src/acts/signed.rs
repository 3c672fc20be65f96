//! Reads an act's file with its signature, and checks that an official made that signature.

use std::path::Path;

use anyhow::anyhow;
use secss_shared::encoding::{fingerprint, pem_or_der};
use secss_shared::pki::signed_data::{CmsSignature, PEM_LABELS};

use crate::{file, trust};

/// An act's file with a signature that is said to be over it.
///
/// [`SignedAct::read`] checks the signature. A value that comes from the database has not been
/// checked.
#[derive(Clone)]
pub struct SignedAct {
    /// The act's XML, exactly as it was signed.
    pub file: Vec<u8>,
    /// The detached CMS signature, in DER.
    pub signature: Vec<u8>,
}

impl SignedAct {
    /// Reads the act at `path`, and its signature from the same path with `.p7s` added.
    ///
    /// Fails, with advice on how to sign, unless one of the certificates in the file `officials`
    /// made the signature.
    pub fn read(path: &Path, officials: &Path) -> anyhow::Result<Self> {
        let file = file::read(path, "the act")?;
        let signature_path = path.with_added_extension("p7s");
        let [act_name, signature_name, official_name] =
            [path, &signature_path, officials].map(Path::display);
        let advice = format!(
            "To sign the act: openssl cms -sign -binary -in {act_name} -signer {official_name} \
             -inkey KEY -outform DER -out {signature_name}"
        );
        let mut officials = trust::pin_officials(&[officials])?;
        let signature = file::read(&signature_path, "the act's signature")
            .map_err(|error| anyhow!("{error:#}\n{advice}"))?;
        let signature = pem_or_der(&signature, PEM_LABELS).pop().unwrap_or_default();
        officials.check(&signature, &file).map_err(|fault| {
            anyhow!("{signature_name} is no good signature of {act_name}: {fault}\n{advice}")
        })?;
        Ok(Self { file, signature: CmsSignature::to_der(&signature)? })
    }

    /// Returns the SHA-256 of the file in Base64, by which receipts and the journal name the act.
    pub fn hash(&self) -> String {
        fingerprint(&self.file)
    }
}
