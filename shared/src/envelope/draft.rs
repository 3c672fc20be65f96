//! Makes a detached signature in two steps, so that the key can sign at its own pace.

use std::time::Duration;

use cms::cert::IssuerAndSerialNumber;
use cms::content_info::CmsVersion;
use cms::signed_data::{SignerIdentifier, SignerInfo};
use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::asn1::{Any, OctetString, SetOfVec};
use der::{Encode, EncodeValue, Tagged};
use sha2::{Digest, Sha256};
use x509_cert::attr::{Attribute, Attributes};
use x509_cert::spki::AlgorithmIdentifierOwned;

use super::layout::{
    CertificateHash, ContentInfo, Encapsulated, Members, SignedData, SigningCertificate,
};
use crate::certificate::{Certificate, ecdsa_with_sha256, time};

/// An envelope that lacks only the signature.
pub struct Draft<'a> {
    certificate: &'a Certificate,
    attributes: Attributes,
}

impl<'a> Draft<'a> {
    /// Drafts the signature over `content` by the holder of `certificate`. `now` counts from 1970.
    pub fn new(content: &[u8], certificate: &'a Certificate, now: Duration) -> der::Result<Self> {
        let signing_certificate = SigningCertificate {
            certificates: vec![CertificateHash {
                algorithm: None,
                hash: sha256(certificate.der())?,
                issuer_and_serial: None,
            }],
            policies: None,
        };
        let attributes = SetOfVec::try_from([
            attribute(rfc5911::ID_CONTENT_TYPE, &rfc5911::ID_DATA)?,
            attribute(rfc5911::ID_SIGNING_TIME, &time(now)?)?,
            attribute(rfc5911::ID_MESSAGE_DIGEST, &sha256(content)?)?,
            attribute(rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2, &signing_certificate)?,
        ])?;
        Ok(Self { certificate, attributes })
    }

    /// The bytes to sign with SHA-256: by PKCS#1 v1.5 for an RSA key, and otherwise by ECDSA.
    pub fn to_be_signed(&self) -> der::Result<Vec<u8>> {
        self.attributes.to_der()
    }

    /// Completes the envelope, in DER. An ECDSA signature is given in DER too.
    pub fn finish(self, signature: &[u8]) -> der::Result<Vec<u8>> {
        let holder = self.certificate.content();
        let digest = AlgorithmIdentifierOwned { oid: rfc5912::ID_SHA_256, parameters: None };
        let signature_algorithm = match holder.subject_public_key_info().algorithm.oid {
            oid @ rfc5912::RSA_ENCRYPTION => {
                AlgorithmIdentifierOwned { oid, parameters: Some(Any::null()) }
            }
            _ => ecdsa_with_sha256(),
        };
        let signer = SignerInfo {
            version: CmsVersion::V1,
            sid: SignerIdentifier::IssuerAndSerialNumber(IssuerAndSerialNumber {
                issuer: holder.issuer().clone(),
                serial_number: holder.serial_number().clone(),
            }),
            digest_alg: digest.clone(),
            signed_attrs: Some(self.attributes),
            signature_algorithm,
            signature: OctetString::new(signature)?,
            unsigned_attrs: None,
        };
        let content = SignedData {
            version: CmsVersion::V1,
            digest_algorithms: Members::only(&digest.to_der()?)?,
            encapsulated: Encapsulated { content_type: rfc5911::ID_DATA, content: None },
            certificates: Some(Members::only(self.certificate.der())?),
            revocations: None,
            signers: Members::only(&signer.to_der()?)?,
        };
        ContentInfo { content_type: rfc5911::ID_SIGNED_DATA, content }.to_der()
    }
}

fn sha256(bytes: &[u8]) -> der::Result<OctetString> {
    OctetString::new(Sha256::digest(bytes).to_vec())
}

fn attribute(oid: ObjectIdentifier, value: &(impl Tagged + EncodeValue)) -> der::Result<Attribute> {
    Ok(Attribute { oid, values: SetOfVec::try_from([Any::encode_from(value)?])? })
}
