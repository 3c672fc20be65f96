//! Makes a detached signature in two steps, since WebCrypto and smart cards sign asynchronously.
//!
//! `cms`'s own SignedData would decode and encode each certificate again, which can change its bytes
//! and with them the signer's identity. The sequences here take certificates as they are.

use std::time::Duration;

use cms::content_info::{CmsVersion, ContentInfo};
use cms::signed_data::EncapsulatedContentInfo;
use const_oid::db::rfc5911;
use der::asn1::{Any, AnyRef, OctetStringRef};
use der::{Encode, ErrorKind, Sequence, Tag};
use spki::AlgorithmIdentifierRef;

use super::attributes;
use crate::pki::certificate::Certificate;
use crate::pki::encoded::{Encoded, tagged};
use crate::pki::key::Kind;

/// A CMS signature that lacks only the value that the key produces.
pub struct Draft<'a> {
    certificate: &'a Certificate,
    kind: Kind,
    /// The signed attributes, encoded once, so that the signature carries the bytes that were signed.
    attributes: Any,
}

#[derive(Sequence)]
struct SignedData<'a> {
    version: CmsVersion,
    hashes: AnyRef<'a>,
    content: EncapsulatedContentInfo,
    certificates: AnyRef<'a>,
    signers: AnyRef<'a>,
}

#[derive(Sequence)]
struct SignerInfo<'a> {
    version: CmsVersion,
    id: IssuerAndSerial<'a>,
    hash: AlgorithmIdentifierRef<'a>,
    attributes: AnyRef<'a>,
    scheme: AlgorithmIdentifierRef<'a>,
    signature: &'a OctetStringRef,
}

#[derive(Sequence)]
struct IssuerAndSerial<'a> {
    issuer: Encoded<'a>,
    serial: Encoded<'a>,
}

impl<'a> Draft<'a> {
    /// Drafts a signature over `content` under `certificate`. `now` counts from the start of 1970.
    pub fn new(content: &[u8], certificate: &'a Certificate, now: Duration) -> der::Result<Self> {
        let kind = certificate.public_key().map_err(|_| ErrorKind::Failed)?.kind;
        let (_, hash) = kind.algorithm();
        let attributes = attributes::for_signing(content, hash, certificate, now)?;
        Ok(Self { certificate, kind, attributes: Any::encode_from(&attributes)? })
    }

    /// Returns the bytes that the key must sign, by its [`Kind::algorithm`].
    pub fn to_be_signed(&self) -> der::Result<Vec<u8>> {
        self.attributes.to_der()
    }

    /// Returns the finished signature in DER, which carries the certificate and its `issuers`.
    ///
    /// An ECDSA `signature` must be in DER too.
    pub fn finish(self, signature: &[u8], issuers: &[Certificate]) -> der::Result<Vec<u8>> {
        let (_, hash) = self.kind.algorithm();
        let hash = AlgorithmIdentifierRef { oid: hash.oid(), parameters: None };
        let signer = SignerInfo {
            version: CmsVersion::V1,
            id: IssuerAndSerial {
                issuer: Encoded::read(self.certificate.issuer_name().der())?,
                serial: Encoded::read(self.certificate.serial())?,
            },
            hash,
            attributes: AnyRef::new(tagged(0), self.attributes.value())?,
            scheme: self.kind.signature_algorithm(),
            signature: OctetStringRef::new(signature)?,
        };
        // DER orders the members of a set by their bytes.
        let mut certificates: Vec<&[u8]> =
            issuers.iter().chain([self.certificate]).map(Certificate::der).collect();
        certificates.sort_unstable();
        let content = Any::encode_from(&SignedData {
            version: CmsVersion::V1,
            hashes: AnyRef::new(Tag::Set, &hash.to_der()?)?,
            content: EncapsulatedContentInfo { econtent_type: rfc5911::ID_DATA, econtent: None },
            certificates: AnyRef::new(tagged(0), &certificates.concat())?,
            signers: AnyRef::new(Tag::Set, &signer.to_der()?)?,
        })?;
        ContentInfo { content_type: rfc5911::ID_SIGNED_DATA, content }.to_der()
    }
}
