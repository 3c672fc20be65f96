//! X.509 certificates, read as they were issued. Whether one chains is for the server to find.

mod name;
mod revocation;
mod signed;
mod unsigned;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::rfc5280::{ID_CE_EXT_KEY_USAGE, ID_CE_KEY_USAGE, ID_CE_SUBJECT_KEY_IDENTIFIER};
use der::{ErrorKind, Tag};

pub use name::{Name, Part};
pub use revocation::RevocationList;
pub use signed::Signed;
pub(crate) use unsigned::time;
pub use unsigned::{Subject, Unsigned};

use crate::encoding::{fingerprint, pem_or_der, to_pem};
use crate::pki::asn1::{FIRST, Node, tagged};
use crate::pki::key::{PublicKey, Unfit};

/// Far above any real certificate.
const MAX_BYTES: usize = 16 * 1024;
const MAX_CHAIN: usize = 8;

/// A certificate, with the exact bytes that its identity is the hash of.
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
    key_identifier: Option<Vec<u8>>,
    /// The first eight bits of its key usage.
    usage: Option<u8>,
    states_purposes: bool,
}

/// What a certificate's key usage can allow.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Usage {
    /// digitalSignature or nonRepudiation.
    Documents = 0b1100_0000,
    Certificates = 0b0000_0100,
}

impl Certificate {
    /// Reads one certificate in DER.
    pub fn from_der(der: Vec<u8>) -> der::Result<Self> {
        if der.len() > MAX_BYTES || Signed::read(&der)?.whole.len() != der.len() {
            return Err(ErrorKind::Overlength.into());
        }
        let parts = Node::read(&der)?.at(&[0])?.sequence()?;
        let unversioned = parts.split_first().filter(|(first, _)| first.tag() == FIRST);
        let [serial, _, issuer, validity, subject, key, rest @ ..] =
            unversioned.map_or(parts.as_slice(), |(_, rest)| rest)
        else {
            return Err(ErrorKind::Failed.into());
        };
        let extensions = rest.iter().find(|part| part.tag() == tagged(3));
        let extensions = extensions.map_or(Ok(Vec::new()), |all| all.at(&[0])?.sequence())?;
        let usage = extension(&extensions, ID_CE_KEY_USAGE)?;
        let fields = Fields {
            identity: fingerprint(&der),
            serial: serial.expect(Tag::Integer)?.whole.to_vec(),
            issuer: Name::read(*issuer)?,
            validity: validity.at(&[0])?.time()?..=validity.at(&[1])?.time()?,
            subject: Name::read(*subject)?,
            key_info: key.expect(Tag::Sequence)?.whole.to_vec(),
            key_identifier: extension(&extensions, ID_CE_SUBJECT_KEY_IDENTIFIER)?.map(Vec::from),
            states_purposes: extension(&extensions, ID_CE_EXT_KEY_USAGE)?.is_some(),
            usage: usage.map(|bits| bits.get(1).copied().unwrap_or_default()),
            der,
        };
        Ok(Self(fields.into()))
    }

    /// Reads every certificate in a PEM or DER file.
    pub fn all_in(file: &[u8]) -> der::Result<Vec<Self>> {
        pem_or_der(file, &["CERTIFICATE"]).into_iter().map(Self::from_der).collect()
    }

    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    pub fn pem(&self) -> String {
        to_pem("CERTIFICATE", self.der())
    }

    /// The name by which acts and registries know the holder.
    pub fn identity(&self) -> String {
        self.0.identity.clone()
    }

    /// In DER.
    pub fn serial(&self) -> &[u8] {
        &self.0.serial
    }

    pub fn subject(&self) -> &Name {
        &self.0.subject
    }

    pub fn issuer_name(&self) -> &Name {
        &self.0.issuer
    }

    /// The SubjectPublicKeyInfo, in DER.
    pub fn key_info(&self) -> &[u8] {
        &self.0.key_info
    }

    /// The content of its key's AlgorithmIdentifier, and the key.
    pub fn key_parts(&self) -> der::Result<(&[u8], &[u8])> {
        let info = Node::read(self.key_info())?;
        Ok((info.at(&[0])?.content, info.at(&[1])?.content.get(1..).unwrap_or_default()))
    }

    pub(crate) fn key_identifier(&self) -> Option<&[u8]> {
        self.0.key_identifier.as_deref()
    }

    pub fn public_key(&self) -> Result<PublicKey<'_>, Unfit> {
        PublicKey::read(self.key_info())
    }

    /// A certificate that states no key usage allows all.
    pub fn may_sign(&self, usage: Usage) -> bool {
        self.0.usage.is_none_or(|bits| bits & usage as u8 != 0)
    }

    /// Whether it has an extended key usage.
    pub fn states_purposes(&self) -> bool {
        self.0.states_purposes
    }

    /// What the holder is called. It is only the certificate's own claim.
    pub fn holder(&self) -> String {
        self.subject().short()
    }

    /// What the issuer is called, unless that is the holder.
    pub fn issuer(&self) -> Option<String> {
        (self.issuer_name() != self.subject()).then(|| self.issuer_name().short())
    }

    /// Counted from 1970.
    pub fn validity(&self) -> RangeInclusive<Duration> {
        self.0.validity.clone()
    }

    pub fn is_valid_at(&self, now: Duration) -> bool {
        self.0.validity.contains(&now)
    }

    /// Its issuer, that one's issuer and so on, as far as `known` has them. Names alone decide.
    pub fn issuers_among(&self, known: &[Self]) -> Vec<Self> {
        let mut chain = vec![self.clone()];
        while chain.len() <= MAX_CHAIN
            && let Some(last) = chain.last().filter(|last| last.issuer().is_some())
            && let Some(issuer) = known
                .iter()
                .find(|each| each.subject() == last.issuer_name() && !chain.contains(each))
        {
            chain.push(issuer.clone());
        }
        chain.split_off(1)
    }
}

/// The content of the value that an extension wraps.
fn extension<'a>(all: &[Node<'a>], name: ObjectIdentifier) -> der::Result<Option<&'a [u8]>> {
    let found = all.iter().find(|each| each.at(&[0]).is_ok_and(|own| own.is(name)));
    let content = |extension: &Node<'a>| {
        let wrapped = extension.at(&[2]).or_else(|_| extension.at(&[1]))?;
        Ok(Node::read(wrapped.content)?.content)
    };
    found.map(content).transpose()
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
