//! The ASN.1 of SignedData, with certificates kept as bytes, since an identity is their hash.

use cms::content_info::CmsVersion;
use const_oid::ObjectIdentifier;
use der::asn1::{Any, OctetString};
use der::{
    DecodeValue, Encode, EncodeValue, FixedTag, Header, Length, Reader, Sequence, Tag, Writer,
};
use x509_cert::spki::AlgorithmIdentifierOwned;

#[derive(Sequence)]
pub(super) struct ContentInfo {
    pub content_type: ObjectIdentifier,
    #[asn1(context_specific = "0")]
    pub content: SignedData,
}

#[derive(Sequence)]
pub(super) struct SignedData {
    pub version: CmsVersion,
    pub digest_algorithms: Members,
    pub encapsulated: Encapsulated,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT", optional = "true")]
    pub certificates: Option<Members>,
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", optional = "true")]
    pub revocations: Option<Members>,
    pub signers: Members,
}

#[derive(Sequence)]
pub(super) struct Encapsulated {
    pub content_type: ObjectIdentifier,
    #[asn1(context_specific = "0", optional = "true")]
    pub content: Option<OctetString>,
}

/// The value of the attribute `signingCertificateV2` (RFC 5035).
#[derive(Sequence)]
pub(super) struct SigningCertificate {
    pub certificates: Vec<CertificateHash>,
    pub policies: Option<Vec<Any>>,
}

#[derive(Sequence)]
pub(super) struct CertificateHash {
    /// SHA-256 where absent.
    pub algorithm: Option<AlgorithmIdentifierOwned>,
    pub hash: OctetString,
    pub issuer_and_serial: Option<Vec<Any>>,
}

/// A SET whose members are neither decoded nor reordered.
pub(super) struct Members(pub Vec<Any>);

impl FixedTag for Members {
    const TAG: Tag = Tag::Set;
}

impl<'a> DecodeValue<'a> for Members {
    type Error = der::Error;

    fn decode_value<R: Reader<'a>>(reader: &mut R, header: Header) -> der::Result<Self> {
        Vec::decode_value(reader, header).map(Self)
    }
}

impl EncodeValue for Members {
    fn value_len(&self) -> der::Result<Length> {
        self.0.value_len()
    }

    fn encode_value(&self, writer: &mut impl Writer) -> der::Result<()> {
        self.0.iter().try_for_each(|member| member.encode(writer))
    }
}
