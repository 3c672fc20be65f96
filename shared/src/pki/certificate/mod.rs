//! Reads X.509 certificates, and keeps the exact bytes whose hash is a signer's identity.
//!
//! Whether a certificate chains to an authority is decided natively, in `secss-signing`.

mod name;
mod revocation;
mod signed;
mod unsigned;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use const_oid::{AssociatedOid, ObjectIdentifier};
use der::{ErrorKind, Tag};
use x509_cert::ext::pkix::{ExtendedKeyUsage, KeyUsage, SubjectKeyIdentifier};

pub use name::{Name, Part};
pub use revocation::RevocationList;
pub use signed::Signed;
pub use unsigned::{Subject, Unsigned};

use super::encoded::{Encoded, tagged};
use super::key::{PublicKey, Unfit};
use super::time;
use crate::encoding::{fingerprint, pem_or_der, to_pem};

/// The size limit of a certificate, which is far above any real one.
const MAX_BYTES: usize = 16 * 1024;
/// The most issuers that are looked for above a certificate.
const MAX_CHAIN: usize = 8;

/// A certificate as it was issued. A clone is cheap, and shares its bytes.
#[derive(Clone)]
pub struct Certificate(Arc<Fields>);

struct Fields {
    der: Vec<u8>,
    identity: String,
    serial: Vec<u8>,
    issuer: Name,
    validity: RangeInclusive<Duration>,
    subject: Name,
    key_info: Vec<u8>,
    key_identifier: Option<SubjectKeyIdentifier>,
    /// The first eight bits of the key usage, which include all those of [`Usage`].
    usage: Option<u8>,
    states_purposes: bool,
}

/// What a certificate's key usage can allow. The discriminants are the bits of that extension.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Usage {
    /// Signing requests and acts, which takes digitalSignature or nonRepudiation.
    Documents = 0b1100_0000,
    /// Issuing certificates, which takes keyCertSign.
    Certificates = 0b0000_0100,
}

impl Certificate {
    /// Reads one certificate in DER. Nothing may follow it, since that would change its identity.
    pub fn from_der(der: Vec<u8>) -> der::Result<Self> {
        if der.len() > MAX_BYTES || Encoded::read(&der)?.whole.len() != der.len() {
            return Err(ErrorKind::Overlength.into());
        }
        let fields = Encoded::read(Signed::read(&der)?.content)?.expect(Tag::Sequence)?.fields()?;
        let after_version = match fields.as_slice() {
            [version, rest @ ..] if version.tag() == tagged(0) => rest,
            version_1 => version_1,
        };
        let [serial, _algorithm, issuer, validity, subject, key_info, rest @ ..] = after_version
        else {
            return Err(ErrorKind::Failed.into());
        };
        let [not_before, not_after] = validity.first_fields()?;
        let extensions = match rest.iter().find(|field| field.tag() == tagged(3)) {
            Some(extensions) => extensions.inner()?.expect(Tag::Sequence)?.fields()?,
            None => Vec::new(),
        };
        let key_identifier = extension(&extensions, SubjectKeyIdentifier::OID)?;
        let usage = extension(&extensions, KeyUsage::OID)?;
        let fields = Fields {
            identity: fingerprint(&der),
            serial: serial.expect(Tag::Integer)?.whole.to_vec(),
            issuer: Name::read(*issuer)?,
            validity: time::read(not_before)?..=time::read(not_after)?,
            subject: Name::read(*subject)?,
            key_info: key_info.expect(Tag::Sequence)?.whole.to_vec(),
            // The identifier only helps to find the certificate, so a malformed one does no harm.
            key_identifier: key_identifier.and_then(|value| value.decode().ok()),
            // The bits follow a count of unused ones. `KeyUsage` would refuse a padded string.
            usage: usage.map(|bits| bits.content.get(1).copied().unwrap_or_default()),
            states_purposes: extension(&extensions, ExtendedKeyUsage::OID)?.is_some(),
            der,
        };
        Ok(Self(fields.into()))
    }

    /// Reads every certificate in a PEM or DER file.
    pub fn all_in(file: &[u8]) -> der::Result<Vec<Self>> {
        pem_or_der(file, &["CERTIFICATE"]).into_iter().map(Self::from_der).collect()
    }

    /// Returns the certificate's bytes as they were received.
    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    /// Returns the certificate as a PEM block.
    pub fn pem(&self) -> String {
        to_pem("CERTIFICATE", self.der())
    }

    /// Returns the Base64 of the certificate's SHA-256, by which acts and tables know its holder.
    pub fn identity(&self) -> String {
        self.0.identity.clone()
    }

    /// Returns the serial number as the certificate encodes it, with its tag and length.
    pub fn serial(&self) -> &[u8] {
        &self.0.serial
    }

    /// Returns the holder's distinguished name.
    pub fn subject(&self) -> &Name {
        &self.0.subject
    }

    /// Returns the issuer's distinguished name.
    pub fn issuer_name(&self) -> &Name {
        &self.0.issuer
    }

    /// Returns the SubjectPublicKeyInfo in DER.
    pub fn key_info(&self) -> &[u8] {
        &self.0.key_info
    }

    /// Returns the content of the key's AlgorithmIdentifier and the key's bytes, as webpki takes them.
    pub fn key_parts(&self) -> der::Result<(&[u8], &[u8])> {
        let [algorithm, key] = Encoded::read(self.key_info())?.first_fields()?;
        // A bit string starts with the number of its unused bits.
        Ok((algorithm.content, key.content.get(1..).unwrap_or_default()))
    }

    /// Returns the identifier of the holder's key, if the certificate states one.
    pub(super) fn key_identifier(&self) -> Option<&[u8]> {
        self.0.key_identifier.as_ref().map(|identifier| identifier.0.as_bytes())
    }

    /// Returns the holder's key, or says why that may not sign.
    pub fn public_key(&self) -> Result<PublicKey<'_>, Unfit> {
        PublicKey::read(self.key_info())
    }

    /// Returns whether the key usage allows `usage`. A certificate that states none allows all.
    pub fn may_sign(&self, usage: Usage) -> bool {
        self.0.usage.is_none_or(|stated| stated & usage as u8 != 0)
    }

    /// Returns whether the certificate has an extended key usage.
    pub fn states_purposes(&self) -> bool {
        self.0.states_purposes
    }

    /// Returns the holder's short name, which is only the certificate's own claim.
    pub fn holder(&self) -> String {
        self.subject().short()
    }

    /// Returns the issuer's short name, or `None` if the certificate names itself as its issuer.
    pub fn issuer(&self) -> Option<String> {
        (self.issuer_name() != self.subject()).then(|| self.issuer_name().short())
    }

    /// Returns when the certificate is valid, counted from the start of 1970.
    pub fn validity(&self) -> RangeInclusive<Duration> {
        self.0.validity.clone()
    }

    /// Returns whether the certificate is valid at `now`, which counts from the start of 1970.
    pub fn is_valid_at(&self, now: Duration) -> bool {
        self.0.validity.contains(&now)
    }

    /// Returns the certificate's issuer, that one's issuer and so on, as far as `known` has them.
    ///
    /// Only names are compared, so this chooses what to send along and proves nothing.
    pub fn issuers_among(&self, known: &[Self]) -> Vec<Self> {
        let mut chain = vec![self.clone()];
        while chain.len() <= MAX_CHAIN
            && let Some(last) = chain.last().filter(|last| last.issuer().is_some())
            && let Some(issuer) = known
                .iter()
                .find(|other| other.subject() == last.issuer_name() && !chain.contains(other))
        {
            chain.push(issuer.clone());
        }
        chain.split_off(1)
    }
}

/// Returns the value of the first extension with this identifier, if there is one.
fn extension<'a>(all: &[Encoded<'a>], oid: ObjectIdentifier) -> der::Result<Option<Encoded<'a>>> {
    let has_oid = |extension: &&Encoded<'_>| extension.inner().is_ok_and(|name| name.is(oid));
    let Some(found) = all.iter().find(has_oid) else { return Ok(None) };
    match found.fields()?.as_slice() {
        [_oid, _, value, ..] | [_oid, value] => Encoded::read(value.content).map(Some),
        _ => Err(ErrorKind::Failed.into()),
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.der() == other.der()
    }
}

impl Eq for Certificate {}

impl std::fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0.identity)
    }
}
