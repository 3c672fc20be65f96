//! X.509 certificates: reading one as it was issued, and drafting a self-signed one.

use std::time::Duration;

use const_oid::db::{rfc4519, rfc5280, rfc5912};
use der::asn1::{Any, BitString, GeneralizedTime, OctetString, SetOfVec, UtcTime};
use der::{DateTime, Decode, Encode, Sequence, Tag};
use x509_cert::attr::AttributeTypeAndValue;
use x509_cert::certificate::{TbsCertificate, Version};
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::{KeyUsage, KeyUsages};
use x509_cert::serial_number::SerialNumber;
use x509_cert::spki::{AlgorithmIdentifierOwned, SubjectPublicKeyInfoOwned};
use x509_cert::time::Time;

use crate::encoding::{fingerprint, pem_or_der, to_pem};

/// Far above any real certificate; decoding sorts its sets, which is slow on huge ones.
const MAX_BYTES: usize = 16 * 1024;

/// A certificate, with the exact bytes that its identity is the hash of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    der: Vec<u8>,
    decoded: x509_cert::Certificate,
}

impl Certificate {
    /// Reads one certificate in DER.
    pub fn from_der(der: Vec<u8>) -> der::Result<Self> {
        if der.len() > MAX_BYTES {
            return Err(der::ErrorKind::Overlength.into());
        }
        Ok(Self { decoded: x509_cert::Certificate::from_der(&der)?, der })
    }

    /// Reads every certificate in a PEM or DER file.
    pub fn all_in(file: &[u8]) -> der::Result<Vec<Self>> {
        pem_or_der(file, &["CERTIFICATE"]).into_iter().map(Self::from_der).collect()
    }

    pub fn der(&self) -> &[u8] {
        &self.der
    }

    pub fn pem(&self) -> String {
        to_pem("CERTIFICATE", &self.der)
    }

    /// The name by which acts and registries know the holder.
    pub fn identity(&self) -> String {
        fingerprint(&self.der)
    }

    /// What the issuer signed.
    pub fn content(&self) -> &TbsCertificate {
        self.decoded.tbs_certificate()
    }

    /// The holder's common name, or else the whole subject. It is only the certificate's own claim.
    pub fn holder(&self) -> String {
        let subject = self.content().subject();
        match subject.common_name() {
            Ok(Some(name)) => name.value().into_owned(),
            _ => subject.to_string(),
        }
    }

    /// Whether `now`, counted from 1970, is within the period of validity.
    pub fn is_valid_at(&self, now: Duration) -> bool {
        let validity = self.content().validity();
        (validity.not_before.to_unix_duration()..=validity.not_after.to_unix_duration())
            .contains(&now)
    }
}

/// A self-signed certificate for a P-256 key, waiting for that key's signature.
pub struct SelfSigned(Content);

impl SelfSigned {
    /// Drafts a certificate that is valid from a day before `now`, for slow clocks, for 20 years.
    pub fn draft(
        name: &str,
        public_key: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        const DAY: Duration = Duration::from_secs(86_400);
        let common_name = AttributeTypeAndValue {
            oid: rfc4519::COMMON_NAME,
            value: Any::new(Tag::Utf8String, name.as_bytes())?,
        };
        let name = vec![SetOfVec::try_from([common_name])?];
        let usage = KeyUsage(KeyUsages::DigitalSignature | KeyUsages::NonRepudiation);
        Ok(Self(Content {
            version: Version::V3,
            serial_number: SerialNumber::new(&serial)?,
            signature: ecdsa_with_sha256(),
            issuer: name.clone(),
            validity: vec![time(now.saturating_sub(DAY))?, time(now + DAY * 7305)?],
            subject: name,
            public_key: SubjectPublicKeyInfoOwned::from_der(public_key)?,
            extensions: vec![Extension {
                extn_id: rfc5280::ID_CE_KEY_USAGE,
                critical: true,
                extn_value: OctetString::new(usage.to_der()?)?,
            }],
        }))
    }

    /// The bytes to sign with ECDSA and SHA-256.
    pub fn to_be_signed(&self) -> der::Result<Vec<u8>> {
        self.0.to_der()
    }

    /// Completes the certificate with its signature, in DER.
    pub fn finish(self, signature: &[u8]) -> der::Result<Certificate> {
        let whole = Whole {
            content: self.0,
            algorithm: ecdsa_with_sha256(),
            signature: BitString::from_bytes(signature)?,
        };
        Certificate::from_der(whole.to_der()?)
    }
}

/// A time as X.509 and CMS write it: the short form until 2049.
pub(crate) fn time(since_1970: Duration) -> der::Result<Time> {
    let moment = DateTime::from_unix_duration(since_1970)?;
    Ok(UtcTime::from_date_time(moment)
        .map_or_else(|_| GeneralizedTime::from_date_time(moment).into(), Time::from))
}

pub(crate) fn ecdsa_with_sha256() -> AlgorithmIdentifierOwned {
    AlgorithmIdentifierOwned { oid: rfc5912::ECDSA_WITH_SHA_256, parameters: None }
}

// x509-cert builds certificates only with a key that signs on the spot, which WebCrypto's does not.
#[derive(Sequence)]
struct Content {
    #[asn1(context_specific = "0")]
    version: Version,
    serial_number: SerialNumber,
    signature: AlgorithmIdentifierOwned,
    issuer: Vec<SetOfVec<AttributeTypeAndValue>>,
    validity: Vec<Time>,
    subject: Vec<SetOfVec<AttributeTypeAndValue>>,
    public_key: SubjectPublicKeyInfoOwned,
    #[asn1(context_specific = "3")]
    extensions: Vec<Extension>,
}

#[derive(Sequence)]
struct Whole {
    content: Content,
    algorithm: AlgorithmIdentifierOwned,
    signature: BitString,
}
