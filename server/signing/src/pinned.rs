//! The certificates that may sign as an official or as the registry.

use jiff::Timestamp;
use secss_shared::encoding::from_base64;
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::signed_data::Malformed;
use secss_shared::protocol::proof::Checkpoint;
use serde::Serialize;

use crate::clock::since_1970;
use crate::verify::{Fault, Verified, verify};

/// More than any real registry has had.
const MAX_ON_FAITH: usize = 100;

pub struct Pinned {
    role: &'static str,
    /// With none, whoever signs is taken on faith.
    given: Vec<Certificate>,
    pub on_faith: Vec<Party>,
}

/// The holder of a certificate, as a report names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Party {
    pub role: &'static str,
    pub name: String,
    pub identity: String,
}

/// Why a signature does not count as an official's or as the registry's.
#[derive(Debug, thiserror::Error)]
pub enum Untrusted {
    /// The signature does not hold.
    #[error("{}", .0.for_a_reader())]
    Signature(Fault),
    /// The signature holds, under a certificate that is not pinned.
    #[error(
        "it was signed by {:?} (identity {}), whose certificate is not among those of the {}",
        .0.name, .0.identity, .0.role
    )]
    Stranger(Party),
    /// The certificate was not valid at the signing time.
    #[error("the {role}'s certificate was not valid when it signed")]
    NotValidThen {
        /// `official` or `registry`.
        role: &'static str,
    },
}

impl Pinned {
    /// Trusts only `certificates` to sign as an official. With none, any signer is taken on faith.
    pub fn officials(certificates: Vec<Certificate>) -> Self {
        Self { role: "official", given: certificates, on_faith: Vec::new() }
    }

    /// Trusts only `certificates` to sign as the registry. With none, any signer is taken on faith.
    pub fn registry(certificates: Vec<Certificate>) -> Self {
        Self { role: "registry", given: certificates, on_faith: Vec::new() }
    }

    /// A signature counts if its certificate was valid when it was made, so that a key can be retired.
    pub fn check(&mut self, signature: &[u8], content: &[u8]) -> Result<Verified, Untrusted> {
        let verified = verify(signature, content).map_err(Untrusted::Signature)?;
        let certificate = verified.certificate();
        let role = self.role;
        let party = || Party::of(role, certificate);
        if !self.given.is_empty() && !self.given.contains(certificate) {
            return Err(Untrusted::Stranger(party()));
        }
        if !certificate
            .is_valid_at(verified.signing_time().unwrap_or_else(|| since_1970(Timestamp::now())))
        {
            return Err(Untrusted::NotValidThen { role });
        }
        if self.given.is_empty()
            && self.on_faith.len() < MAX_ON_FAITH
            && !self.on_faith.contains(&party())
        {
            self.on_faith.push(party());
        }
        Ok(verified)
    }

    pub fn check_base64(&mut self, signature: &str, content: &[u8]) -> Result<Verified, Untrusted> {
        let unreadable = Untrusted::Signature(Malformed::Unreadable.into());
        self.check(&from_base64(signature).ok_or(unreadable)?, content)
    }

    pub fn check_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<Verified, Untrusted> {
        self.check_base64(&checkpoint.signature, checkpoint.text().as_bytes())
    }
}

impl Party {
    pub fn of(role: &'static str, certificate: &Certificate) -> Self {
        Self { role, name: certificate.holder(), identity: certificate.identity() }
    }
}
