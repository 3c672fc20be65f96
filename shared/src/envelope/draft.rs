//! Makes a detached signature in two steps, so that the key can sign at its own pace.

use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::{Encode, Tag};
use sha2::{Digest, Sha256};

use crate::asn1::{FIRST, octets, oid, sequence, value};
use crate::certificate::{Certificate, time};
use crate::key::Kind;

/// An envelope that lacks only the signature.
pub struct Draft<'a> {
    certificate: &'a Certificate,
    /// The members of the set of signed attributes.
    attributes: Vec<u8>,
}

impl<'a> Draft<'a> {
    /// Drafts the signature over `content` by the holder of `certificate`. `now` counts from 1970.
    pub fn new(content: &[u8], certificate: &'a Certificate, now: Duration) -> der::Result<Self> {
        let hash = sequence(&[&octets(&Sha256::digest(certificate.der()))?])?;
        // DER orders a set's members by their bytes, and so these by their lengths.
        let attributes = [
            attribute(rfc5911::ID_CONTENT_TYPE, &oid(rfc5911::ID_DATA)?)?,
            attribute(rfc5911::ID_SIGNING_TIME, &time(now)?)?,
            attribute(rfc5911::ID_MESSAGE_DIGEST, &octets(&Sha256::digest(content))?)?,
            attribute(rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2, &sequence(&[&sequence(&[&hash])?])?)?,
        ];
        Ok(Self { certificate, attributes: attributes.concat() })
    }

    /// The bytes to sign with SHA-256: by PKCS#1 v1.5 for an RSA key, and otherwise by ECDSA.
    pub fn to_be_signed(&self) -> der::Result<Vec<u8>> {
        value(Tag::Set, &[&self.attributes])
    }

    /// Completes the envelope, in DER, with the certificate's issuers. An ECDSA signature is given in DER too.
    pub fn finish(self, signature: &[u8], issuers: &[Certificate]) -> der::Result<Vec<u8>> {
        let (holder, version) = (self.certificate.content(), 1_u32.to_der()?);
        let digest = sequence(&[&oid(rfc5912::ID_SHA_256)?])?;
        let algorithm = match self.certificate.public_key().map(|key| key.kind) {
            Ok(Kind::Rsa) => sequence(&[&oid(rfc5912::RSA_ENCRYPTION)?, &[5, 0]])?,
            _ => sequence(&[&oid(rfc5912::ECDSA_WITH_SHA_256)?])?,
        };
        let signer = sequence(&[
            &version,
            &sequence(&[&holder.issuer().to_der()?, &holder.serial_number().to_der()?])?,
            &digest,
            &value(FIRST, &[&self.attributes])?,
            &algorithm,
            &octets(signature)?,
        ])?;
        let mut certificates = vec![self.certificate.der()];
        for issuer in issuers.iter().map(Certificate::der) {
            certificates.insert(certificates.partition_point(|each| *each < issuer), issuer);
        }
        let data = sequence(&[
            &version,
            &value(Tag::Set, &[&digest])?,
            &sequence(&[&oid(rfc5911::ID_DATA)?])?,
            &value(FIRST, &certificates)?,
            &value(Tag::Set, &[&signer])?,
        ])?;
        sequence(&[&oid(rfc5911::ID_SIGNED_DATA)?, &value(FIRST, &[&data])?])
    }
}

fn attribute(name: ObjectIdentifier, content: &[u8]) -> der::Result<Vec<u8>> {
    sequence(&[&oid(name)?, &value(Tag::Set, &[content])?])
}
