//! Reads an act's file with its signature, and checks that an official made that signature.

use std::path::Path;

use anyhow::anyhow;
use secss_shared::encoding::{fingerprint, pem_or_der};
use secss_shared::pki::signed_data::{CmsSignature, PEM_LABELS};

use crate::{file, trust};

/// An act's file, and a signature in DER that is said to be over it.
#[derive(Clone)]
pub struct SignedAct {
    pub file: Vec<u8>,
    pub signature: Vec<u8>,
}

impl SignedAct {
    /// The act at `path`, if one of the certificates in `officials` signed it.
    pub fn read(path: &Path, officials: &Path) -> anyhow::Result<Self> {
        let file = file::read(path, "the act")?;
        let beside = path.with_added_extension("p7s");
        let [act_name, signature_name, official_name] =
            [path, &beside, officials].map(Path::display);
        let how = format!(
            "To sign the act: openssl cms -sign -binary -in {act_name} -signer {official_name} \
             -inkey KEY -outform DER -out {signature_name}"
        );
        let mut officials = trust::pin_officials(&[officials])?;
        let signature = file::read(&beside, "the act's signature")
            .map_err(|error| anyhow!("{error:#}\n{how}"))?;
        let signature = pem_or_der(&signature, PEM_LABELS).pop().unwrap_or_default();
        officials.check(&signature, &file).map_err(|fault| {
            anyhow!("{signature_name} is no good signature of {act_name}: {fault}\n{how}")
        })?;
        Ok(Self { file, signature: CmsSignature::to_der(&signature)? })
    }

    pub fn hash(&self) -> String {
        fingerprint(&self.file)
    }
}
