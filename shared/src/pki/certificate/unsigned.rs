//! Makes a certificate or a certificate request in two steps.
//!
//! The first step gives the bytes to sign and the second takes the signature, since WebCrypto and
//! smart cards sign asynchronously. `x509-cert`'s builder would need the key at hand.

use std::time::Duration;

use const_oid::AssociatedOid;
use const_oid::db::rfc4519;
use der::asn1::{Any, OctetString};
use der::{Encode, ErrorKind, Sequence, Tag};
use spki::AlgorithmIdentifierRef;
use x509_cert::Version;
use x509_cert::attr::{AttributeTypeAndValue, Attributes};
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::{BasicConstraints, KeyUsage, KeyUsages};
use x509_cert::name::RdnSequence;
use x509_cert::request;
use x509_cert::serial_number::SerialNumber;
use x509_cert::time::Validity;

use super::{Certificate, Signed};
use crate::pki::encoded::Encoded;
use crate::pki::key::Kind;
use crate::pki::time;

/// A new certificate is valid from this long ago, so that a slow clock accepts it at once.
const BACKDATING: Duration = Duration::from_secs(86_400);
/// A new certificate is valid for twenty years, since its holder's identity ends with it.
const LIFETIME: Duration = Duration::from_secs(7_305 * 86_400);

/// A certificate or a certificate request that waits for its signature.
pub struct Unsigned {
    content: Vec<u8>,
    /// The kind of the key that is to sign.
    signer: Kind,
}

/// Whom a new certificate names.
#[derive(Clone, Copy, Default)]
pub struct Subject<'a> {
    /// The common name.
    pub name: &'a str,
    /// The organisation.
    pub organization: Option<&'a str>,
    /// The organisational unit.
    pub unit: Option<&'a str>,
    /// Whether the holder may issue certificates.
    pub is_authority: bool,
}

/// The signed part of a certificate (RFC 5280), with the issuer's name as that one spells it.
#[derive(Sequence)]
struct TbsCertificate<'a> {
    #[asn1(context_specific = "0")]
    version: Version,
    serial: SerialNumber,
    algorithm: AlgorithmIdentifierRef<'a>,
    issuer: Encoded<'a>,
    validity: Validity,
    subject: Encoded<'a>,
    key_info: Encoded<'a>,
    #[asn1(context_specific = "3")]
    extensions: Vec<Extension>,
}

/// The signed part of a certificate request (RFC 2986), with the name as the holder spells it.
#[derive(Sequence)]
struct RequestInfo<'a> {
    version: request::Version,
    subject: Encoded<'a>,
    key_info: Encoded<'a>,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT")]
    attributes: Attributes,
}

impl Unsigned {
    /// Starts a self-signed certificate for a P-256 key. `now` counts from the start of 1970.
    pub fn certificate(
        name: &str,
        key_info: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        Self::issued(&Subject { name, ..Subject::default() }, None, key_info, serial, now)
    }

    /// Starts a certificate for `issuer`'s P-256 key to sign, or without one a self-signed one.
    pub fn issued(
        subject: &Subject<'_>,
        issuer: Option<&Certificate>,
        key_info: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        let name = subject.distinguished_name()?.to_der()?;
        let content = TbsCertificate {
            version: Version::V3,
            serial: SerialNumber::new(&serial)?,
            algorithm: Kind::P256.signature_algorithm(),
            issuer: Encoded::read(issuer.map_or(&name, |issuer| issuer.subject().der()))?,
            validity: Validity::new(
                time::write(now.saturating_sub(BACKDATING))?,
                time::write(now.saturating_add(LIFETIME))?,
            ),
            subject: Encoded::read(&name)?,
            key_info: Encoded::read(key_info)?,
            extensions: subject.extensions()?,
        };
        Ok(Self { content: content.to_der()?, signer: Kind::P256 })
    }

    /// Starts a PKCS#10 request for a certificate with the name and the key of the `present` one.
    pub fn request(present: &Certificate) -> der::Result<Self> {
        let content = RequestInfo {
            version: request::Version::V1,
            subject: Encoded::read(present.subject().der())?,
            key_info: Encoded::read(present.key_info())?,
            attributes: Attributes::new(),
        };
        let signer = present.public_key().map_err(|_| ErrorKind::Failed)?.kind;
        Ok(Self { content: content.to_der()?, signer })
    }

    /// Returns the bytes that the key must sign, by its [`Kind::algorithm`].
    pub fn to_be_signed(&self) -> &[u8] {
        &self.content
    }

    /// Returns the finished certificate or request in DER. An ECDSA `signature` must be in DER too.
    pub fn finish(self, signature: &[u8]) -> der::Result<Vec<u8>> {
        let algorithm = Any::encode_from(&self.signer.signature_algorithm())?;
        Signed { content: &self.content, algorithm: algorithm.value(), signature }.to_der()
    }
}

impl Subject<'_> {
    fn distinguished_name(&self) -> der::Result<RdnSequence> {
        let mut name = RdnSequence::default();
        for (oid, text) in [
            (rfc4519::ORGANIZATION_NAME, self.organization),
            (rfc4519::ORGANIZATIONAL_UNIT_NAME, self.unit),
            (rfc4519::COMMON_NAME, Some(self.name)),
        ] {
            let Some(text) = text else { continue };
            let value = Any::new(Tag::Utf8String, text.as_bytes())?;
            name.push(vec![AttributeTypeAndValue { oid, value }].try_into()?);
        }
        Ok(name)
    }

    fn extensions(&self) -> der::Result<Vec<Extension>> {
        if self.is_authority {
            let usage = KeyUsage(KeyUsages::DigitalSignature | KeyUsages::KeyCertSign);
            let constraints = BasicConstraints { ca: true, path_len_constraint: None };
            Ok(vec![critical(&usage)?, critical(&constraints)?])
        } else {
            Ok(vec![critical(&KeyUsage(KeyUsages::DigitalSignature | KeyUsages::NonRepudiation))?])
        }
    }
}

fn critical<T: AssociatedOid + Encode>(value: &T) -> der::Result<Extension> {
    Ok(Extension {
        extn_id: T::OID,
        critical: true,
        extn_value: OctetString::new(value.to_der()?)?,
    })
}
