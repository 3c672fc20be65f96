//! Accepts a signature as an official's or the registry's only under certificates that were given
//! beforehand.
//!
//! [`Pinned::check`] takes a signature and its content, and returns a [`Verified`] or the reason
//! why it is [`Untrusted`]. No authority is involved: the signer's certificate must be one of the
//! pinned ones.

use jiff::Timestamp;
use secss_shared::encoding::from_base64;
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::signed_data::Malformed;
use secss_shared::protocol::proof::Checkpoint;
use serde::Serialize;

use crate::clock::since_1970;
use crate::verify::{Fault, Verified, verify};

/// The most signers that are remembered as taken on faith. It is more than a real registry has, and
/// keeps a forged journal from growing the list without bound.
const MAX_ON_FAITH: usize = 100;

/// The certificates that may sign in one role, as an official or as the registry.
///
/// If none is pinned, every valid signature is accepted, and its signer is *taken on faith*. That
/// is for a verifier which reports those signers, and must not be used to decide whom to trust.
pub struct Pinned {
    /// The role's name in messages: `official` or `registry`.
    role: &'static str,
    /// The trusted certificates. If there are none, any signer is taken on faith.
    pinned: Vec<Certificate>,
    /// The distinct signers, at most 100, that were accepted only because no certificate is pinned.
    pub on_faith: Vec<Party>,
}

/// The holder of a certificate, as a report names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Party {
    /// The role in which the holder signed, such as `official` or `registry`.
    pub role: &'static str,
    /// The holder's name as the certificate states it, which proves nothing by itself.
    pub name: String,
    /// The SHA-256 of the certificate, in Base64.
    pub identity: String,
}

/// Why a signature does not count as an official's or as the registry's.
#[derive(Debug, thiserror::Error)]
pub enum Untrusted {
    /// The signature is not valid for the content.
    #[error("{}", .0.for_a_reader())]
    Signature(Fault),
    /// The signature holds, under a certificate that is not pinned.
    #[error(
        "it was signed by {:?} (identity {}), whose certificate is not among those of the {}",
        .0.name, .0.identity, .0.role
    )]
    /// The signature is valid, but its certificate is not pinned.
    Stranger(Party),
    /// The certificate was not valid at the signing time.
    #[error("the {role}'s certificate was not valid when it signed")]
    NotValidThen {
        /// The role in which the certificate signed: `official` or `registry`.
        role: &'static str,
    },
}

impl Pinned {
    /// Trusts only `certificates` to sign as an official. With none, any signer is taken on faith.
    pub fn officials(certificates: Vec<Certificate>) -> Self {
        Self { role: "official", pinned: certificates, on_faith: Vec::new() }
    }

    /// Trusts only `certificates` to sign as the registry. With none, any signer is taken on faith.
    pub fn registry(certificates: Vec<Certificate>) -> Self {
        Self { role: "registry", pinned: certificates, on_faith: Vec::new() }
    }

    /// Verifies `signature` over `content`, and checks that a pinned certificate made it.
    ///
    /// The certificate must have been valid at the signing time, or be valid now if the signature
    /// states no time. What a retired key once signed thus stays valid. If nothing is pinned, the
    /// signer is accepted and noted in [`Self::on_faith`].
    pub fn check(&mut self, signature: &[u8], content: &[u8]) -> Result<Verified, Untrusted> {
        let verified = verify(signature, content).map_err(Untrusted::Signature)?;
        let certificate = verified.certificate();
        let role = self.role;
        let party = || Party::of(role, certificate);
        if !self.pinned.is_empty() && !self.pinned.contains(certificate) {
            return Err(Untrusted::Stranger(party()));
        }
        let signing_time = verified.signing_time().unwrap_or_else(|| since_1970(Timestamp::now()));
        if !certificate.is_valid_at(signing_time) {
            return Err(Untrusted::NotValidThen { role });
        }
        if self.pinned.is_empty()
            && self.on_faith.len() < MAX_ON_FAITH
            && !self.on_faith.contains(&party())
        {
            self.on_faith.push(party());
        }
        Ok(verified)
    }

    /// Decodes a signature from Base64, and checks it as [`Self::check`] does.
    pub fn check_base64(&mut self, signature: &str, content: &[u8]) -> Result<Verified, Untrusted> {
        let unreadable = Untrusted::Signature(Malformed::Unreadable.into());
        self.check(&from_base64(signature).ok_or(unreadable)?, content)
    }

    /// Checks the signature of a journal's checkpoint over its text, as [`Self::check`] does.
    pub fn check_checkpoint(&mut self, checkpoint: &Checkpoint) -> Result<Verified, Untrusted> {
        self.check_base64(&checkpoint.signature, checkpoint.text().as_bytes())
    }
}

impl Party {
    /// Describes the holder of `certificate`, who signs in `role`.
    pub fn of(role: &'static str, certificate: &Certificate) -> Self {
        Self { role, name: certificate.holder(), identity: certificate.identity() }
    }
}
