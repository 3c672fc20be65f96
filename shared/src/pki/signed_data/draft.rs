//! Makes a detached signature in two steps, so that the key can sign at its own pace.

use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::{Encode, Tag};

use crate::pki::asn1::{FIRST, octets, oid, sequence, value};
use crate::pki::certificate::{Certificate, time};
use crate::pki::key::{Hash, Kind};

/// An envelope that lacks only the signature.
pub struct Draft<'a> {
    certificate: &'a Certificate,
    kind: Kind,
    /// The members of the set of signed attributes.
    attributes: Vec<u8>,
}

impl<'a> Draft<'a> {
    /// Drafts the signature over `content` by the holder of `certificate`. `now` counts from 1970.
    pub fn new(content: &[u8], certificate: &'a Certificate, now: Duration) -> der::Result<Self> {
        let kind = certificate.public_key().map_err(|_| der::ErrorKind::Failed)?.kind;
        let named = sequence(&[&sequence(&[&octets(&Hash::Sha256.of(certificate.der()))?])?])?;
        let digest =
            attribute(rfc5911::ID_MESSAGE_DIGEST, &octets(&kind.algorithm().1.of(content))?)?;
        let attributes = in_order(&[
            &attribute(rfc5911::ID_CONTENT_TYPE, &oid(rfc5911::ID_DATA)?)?,
            &attribute(rfc5911::ID_SIGNING_TIME, &time(now)?)?,
            &digest,
            &attribute(rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2, &sequence(&[&named])?)?,
        ]);
        Ok(Self { certificate, kind, attributes })
    }

    /// The bytes to sign, by the key's [`Kind::algorithm`].
    pub fn to_be_signed(&self) -> der::Result<Vec<u8>> {
        value(Tag::Set, &[&self.attributes])
    }

    /// Completes the envelope, in DER, with the certificate's issuers. An ECDSA signature is given in DER too.
    pub fn finish(self, signature: &[u8], issuers: &[Certificate]) -> der::Result<Vec<u8>> {
        let own = self.certificate;
        let version = 1_u32.to_der()?;
        let hash = if self.kind == Kind::P384 { rfc5912::ID_SHA_384 } else { rfc5912::ID_SHA_256 };
        let digest = sequence(&[&oid(hash)?])?;
        let signer = sequence(&[
            &version,
            &sequence(&[own.issuer_name().der(), own.serial()])?,
            &digest,
            &value(FIRST, &[&self.attributes])?,
            &self.kind.identifier()?,
            &octets(signature)?,
        ])?;
        let certificates: Vec<&[u8]> = issuers.iter().chain([own]).map(Certificate::der).collect();
        let data = sequence(&[
            &version,
            &value(Tag::Set, &[&digest])?,
            &sequence(&[&oid(rfc5911::ID_DATA)?])?,
            &value(FIRST, &[&in_order(&certificates)])?,
            &value(Tag::Set, &[&signer])?,
        ])?;
        sequence(&[&oid(rfc5911::ID_SIGNED_DATA)?, &value(FIRST, &[&data])?])
    }
}

fn attribute(name: ObjectIdentifier, content: &[u8]) -> der::Result<Vec<u8>> {
    sequence(&[&oid(name)?, &value(Tag::Set, &[content])?])
}

/// A set's members, which DER orders by their bytes.
fn in_order(members: &[&[u8]]) -> Vec<u8> {
    let mut ordered: Vec<&[u8]> = Vec::new();
    for member in members {
        ordered.insert(ordered.partition_point(|each| each < member), member);
    }
    ordered.concat()
}
