//! A P-256 key with its self-signed certificate, kept in one file that only its owner can read.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::{self, SystemRandom};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use jiff::Timestamp;
use secss_shared::certificate::{Certificate, Unsigned};
use secss_shared::encoding::{pem_or_der, to_pem};
use secss_shared::envelope::Draft;

use super::since_1970;

pub struct SigningKey {
    pair: EcdsaKeyPair,
    certificate: Certificate,
}

impl SigningKey {
    /// A new key, whose certificate names `holder`.
    pub fn create(holder: &str) -> anyhow::Result<Self> {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING)?;
        let mut serial = [0; 16];
        rand::fill(&mut serial)?;
        let draft = Unsigned::certificate(
            holder,
            pair.public_key().as_der()?.as_ref(),
            serial,
            since_1970(Timestamp::now()),
        )?;
        let signature = pair.sign(&SystemRandom::new(), draft.to_be_signed())?;
        Ok(Self { certificate: Certificate::from_der(draft.finish(signature.as_ref())?)?, pair })
    }

    /// The key in `folder/ROLE-key.pem`, which is made if it is missing.
    pub(crate) fn load_or_create(folder: &Path, role: &str, holder: &str) -> anyhow::Result<Self> {
        let path = folder.join(format!("{role}-key.pem"));
        if !path.exists() {
            Self::create(holder)?
                .save(folder, &path)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let file =
            std::fs::read(&path).map_err(anyhow::Error::from).and_then(|file| Self::read(&file));
        file.with_context(|| {
            format!("cannot read the {role}'s P-256 key and certificate from {}", path.display())
        })
    }

    fn read(file: &[u8]) -> anyhow::Result<Self> {
        let key = pem_or_der(file, &["PRIVATE KEY"]).pop().context("it has no PRIVATE KEY")?;
        let pair = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &key)?;
        let certificate =
            Certificate::all_in(file)?.into_iter().next().context("it has no CERTIFICATE")?;
        let certified =
            certificate.content().subject_public_key_info().subject_public_key.raw_bytes();
        ensure!(certified == pair.public_key().as_ref(), "the certificate is for another key");
        Ok(Self { pair, certificate })
    }

    /// The file appears whole or not at all. Of two gateways that start together, the first wins.
    fn save(&self, folder: &Path, path: &Path) -> anyhow::Result<()> {
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder)?;

        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        let key = to_pem("PRIVATE KEY", self.pair.to_pkcs8v1()?.as_ref());
        file.write_all((key + &self.certificate.pem()).as_bytes())?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(path) {
            Err(lost) if lost.error.kind() != ErrorKind::AlreadyExists => Err(lost.error.into()),
            _ => Ok(()),
        }
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// A detached CMS signature over `content`, in DER.
    pub fn sign(&self, content: &[u8]) -> anyhow::Result<Vec<u8>> {
        let draft = Draft::new(content, &self.certificate, since_1970(Timestamp::now()))?;
        let signature = self.pair.sign(&SystemRandom::new(), &draft.to_be_signed()?)?;
        Ok(draft.finish(signature.as_ref(), &[])?)
    }
}
