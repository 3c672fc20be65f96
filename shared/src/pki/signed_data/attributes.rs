//! Writes and checks the signed attributes, which tie a signature to its content, time and certificate.
//!
//! The key signs these attributes and nothing else. Every other part of a SignedData can be changed by
//! whoever handles it.

use std::time::Duration;

use cms::signed_data::SignedAttributes;
use const_oid::ObjectIdentifier;
use const_oid::db::rfc5911;
use der::asn1::{Any, OctetString};
use der::{EncodeValue, Sequence, Tagged};
use spki::AlgorithmIdentifierOwned;
use x509_cert::attr::Attribute;

use super::{Malformed, algorithm};
use crate::pki::certificate::Certificate;
use crate::pki::encoded::Encoded;
use crate::pki::key::Hash;
use crate::pki::time;

/// The attribute signingCertificateV2 (RFC 5035), whose first entry is the signer's certificate.
#[derive(Sequence)]
struct SigningCertificate {
    certificates: Vec<CertificateHash>,
    policies: Option<Any>,
}

/// One entry of that attribute, which is `ESSCertIDv2` in the RFC. The default hash is SHA-256.
#[derive(Sequence)]
struct CertificateHash {
    algorithm: Option<AlgorithmIdentifierOwned>,
    hash: OctetString,
    issuer_and_serial: Option<Any>,
}

/// The signed attributes of a signature, each as it was received.
pub(super) struct ReceivedAttributes<'a>(pub Vec<Encoded<'a>>);

/// Returns the attributes for signing `content` at `now`, which counts from the start of 1970.
pub(super) fn for_signing(
    content: &[u8],
    hash: Hash,
    certificate: &Certificate,
    now: Duration,
) -> der::Result<SignedAttributes> {
    let own = CertificateHash {
        algorithm: None,
        hash: OctetString::new(Hash::Sha256.of(certificate.der()))?,
        issuer_and_serial: None,
    };
    let signing_certificate = SigningCertificate { certificates: vec![own], policies: None };
    SignedAttributes::try_from(vec![
        attribute(rfc5911::ID_CONTENT_TYPE, &rfc5911::ID_DATA)?,
        attribute(rfc5911::ID_SIGNING_TIME, &time::write(now)?)?,
        attribute(rfc5911::ID_MESSAGE_DIGEST, &OctetString::new(hash.of(content))?)?,
        attribute(rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2, &signing_certificate)?,
    ])
}

fn attribute(oid: ObjectIdentifier, value: &(impl Tagged + EncodeValue)) -> der::Result<Attribute> {
    Ok(Attribute { oid, values: vec![Any::encode_from(value)?].try_into()? })
}

impl<'a> ReceivedAttributes<'a> {
    /// Refuses attributes that are not about `content` as plain data.
    pub fn check_content(&self, content: &[u8], hash: Hash) -> Result<(), Malformed> {
        let digest = self.require(rfc5911::ID_MESSAGE_DIGEST, "messageDigest")?;
        // A signature that the key made for another purpose, such as a timestamp, must not count.
        if !self.require(rfc5911::ID_CONTENT_TYPE, "contentType")?.is(rfc5911::ID_DATA) {
            return Err(Malformed::Attribute("contentType"));
        }
        if digest.content == hash.of(content) { Ok(()) } else { Err(Malformed::OtherContent) }
    }

    /// Refuses attributes that name another certificate than `carried`. They need not name any.
    ///
    /// One key can have several certificates, and so several identities. This attribute keeps others
    /// from swapping the certificate, and making a request count as another identity's.
    pub fn check_certificate(&self, carried: &Certificate) -> Result<(), Malformed> {
        let oid = rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2;
        let Some(value) = self.find(oid, "signingCertificateV2")? else { return Ok(()) };
        let first = value.inner().and_then(Encoded::inner).and_then(Encoded::decode);
        let named: CertificateHash = first.map_err(|_| Malformed::OtherCertificate)?;
        let hash = named.algorithm.as_ref().map_or(Ok(Hash::Sha256), algorithm::hash)?;
        if named.hash.as_bytes() == hash.of(carried.der()) {
            Ok(())
        } else {
            Err(Malformed::OtherCertificate)
        }
    }

    /// Returns the time that the signer claims, counted from the start of 1970.
    pub fn signing_time(&self) -> Result<Option<Duration>, Malformed> {
        Ok(self.find(rfc5911::ID_SIGNING_TIME, "signingTime")?.map(time::read).transpose()?)
    }

    /// Returns the value of the attribute with this identifier, if there is one.
    ///
    /// A second attribute or value is refused, since another verifier might go by that one.
    fn find(
        &self,
        oid: ObjectIdentifier,
        name: &'static str,
    ) -> Result<Option<Encoded<'a>>, Malformed> {
        let has_oid = |attribute: &&Encoded<'_>| attribute.inner().is_ok_and(|own| own.is(oid));
        let mut found = self.0.iter().filter(has_oid);
        let Some(attribute) = found.next() else { return Ok(None) };
        let [_oid, values] = attribute.first_fields()?;
        match (values.fields()?.as_slice(), found.next()) {
            ([value], None) => Ok(Some(*value)),
            _ => Err(Malformed::Attribute(name)),
        }
    }

    fn require(&self, oid: ObjectIdentifier, name: &'static str) -> Result<Encoded<'a>, Malformed> {
        self.find(oid, name)?.ok_or(Malformed::Attribute(name))
    }
}
