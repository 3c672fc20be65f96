//! The certificates that may sign as an official or as the registry.

use std::path::Path;

use anyhow::ensure;
use jiff::Timestamp;
use secss_shared::encoding::from_base64;
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::keyfile::Contents;
use secss_shared::protocol::proof::Checkpoint;
use serde::Serialize;

use crate::file;
use crate::signature::{self, Verified, since_1970};

/// More than any real registry has had.
const MAX_ON_FAITH: usize = 100;

pub struct Trusted {
    role: &'static str,
    /// With none, whoever signs is taken on faith.
    given: Vec<Certificate>,
    pub on_faith: Vec<Party>,
}

/// The holder of a certificate, as a report names it.
#[derive(Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Party {
    pub role: &'static str,
    pub name: String,
    pub identity: String,
}

impl Trusted {
    pub fn officials(files: &[impl AsRef<Path>]) -> anyhow::Result<Self> {
        Self::read("official", files)
    }

    pub fn registry(files: &[impl AsRef<Path>]) -> anyhow::Result<Self> {
        Self::read("registry", files)
    }

    fn read(role: &'static str, files: &[impl AsRef<Path>]) -> anyhow::Result<Self> {
        let mut given = Vec::new();
        for path in files.iter().map(AsRef::as_ref) {
            let file = file::read(path, &format!("the {role}'s certificates"))?;
            let found = Certificate::all_in(&file)
                .or_else(|_| Contents::read(&[file], "").map(|it| it.certificates));
            let found = found.unwrap_or_default();
            ensure!(!found.is_empty(), "{} holds no certificate in PEM or DER", path.display());
            given.extend(found);
        }
        Ok(Self { role, given, on_faith: Vec::new() })
    }

    /// A signature counts if its certificate was valid when it was made, so that a key can be retired.
    pub fn check(&mut self, signature: &[u8], content: &[u8]) -> Result<Verified, String> {
        let verified =
            signature::verify(signature, content).map_err(|fault| fault.for_a_reader())?;
        let certificate = verified.certificate();
        let role = self.role;
        let party = || Party::of(role, certificate);
        if !self.given.is_empty() && !self.given.contains(certificate) {
            let Party { name, identity, .. } = party();
            return Err(format!(
                "it was signed by {name:?} (identity {identity}), whose certificate is not among those of the {role}"
            ));
        }
        if !certificate
            .is_valid_at(verified.signing_time().unwrap_or_else(|| since_1970(Timestamp::now())))
        {
            return Err(format!("the {role}'s certificate was not valid when it signed"));
        }
        if self.given.is_empty()
            && self.on_faith.len() < MAX_ON_FAITH
            && !self.on_faith.contains(&party())
        {
            self.on_faith.push(party());
        }
        Ok(verified)
    }

    pub fn check_base64(&mut self, signature: &str, content: &[u8]) -> Result<Verified, String> {
        self.check(&from_base64(signature).unwrap_or_default(), content)
    }

    pub fn check_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<Verified, String> {
        self.check_base64(&checkpoint.signature, checkpoint.text().as_bytes())
    }
}

impl Party {
    pub fn of(role: &'static str, certificate: &Certificate) -> Self {
        Self { role, name: certificate.holder(), identity: certificate.identity() }
    }
}
