//! Takes a signature apart, and checks that it is about the given content and certificate.

use std::time::Duration;

use cms::signed_data::{SignerIdentifier, SignerInfo};
use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::asn1::OctetString;
use der::{Decode, DecodeOwned, Encode, Tag, TagNumber};
use sha2::{Digest, Sha256, Sha384, Sha512};
use x509_cert::attr::Attributes;
use x509_cert::ext::pkix::SubjectKeyIdentifier;
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::time::Time;

use super::layout::{ContentInfo, SigningCertificate};
use crate::asn1::Node;
use crate::certificate::Certificate;
use crate::encoding::fingerprint;
use crate::key::Unfit;

const MAX_CERTIFICATES: usize = 16;
const MAX_SIGNER_BYTES: u32 = 64 * 1024;

/// Why some bytes are no signature over this content.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("it is not a CMS SignedData in DER or BER")]
    Unreadable,
    #[error("it must have exactly one signer")]
    Signers,
    #[error("it does not carry the signer's certificate among at most {MAX_CERTIFICATES}")]
    NoCertificate,
    #[error("it needs the signed attribute {0}, once")]
    Attribute(&'static str),
    #[error("it was made over other bytes; sign the exact text, as `openssl cms -binary` does")]
    OtherContent,
    #[error("its attribute signingCertificateV2 names another certificate than it carries")]
    OtherCertificate,
    #[error("its hash is too weak; use SHA-256, SHA-384 or SHA-512")]
    WeakHash,
    #[error("its hash is unknown; use SHA-256, SHA-384 or SHA-512")]
    UnknownHash,
}

impl From<der::Error> for Malformed {
    fn from(_: der::Error) -> Self {
        Self::Unreadable
    }
}

/// The parts of a signature. Nothing in it is proved until `signature` has been verified.
pub struct Envelope {
    pub certificate: Certificate,
    /// Every certificate that it carries.
    pub carried: Vec<Certificate>,
    /// What `signature` is over, in DER.
    pub signed_attributes: Vec<u8>,
    /// Counted from 1970.
    pub signing_time: Option<Duration>,
    /// SHA-256, SHA-384 or SHA-512.
    pub hash: ObjectIdentifier,
    pub algorithm: AlgorithmIdentifierOwned,
    pub signature: Vec<u8>,
}

impl Envelope {
    /// Opens a SignedData that is detached from `content`, or has the same content attached.
    pub fn open(bytes: &[u8], content: &[u8]) -> Result<Self, Malformed> {
        let ContentInfo { content_type, content: data } = ContentInfo::from_ber(bytes)?;
        if content_type != rfc5911::ID_SIGNED_DATA
            || data.encapsulated.content_type != rfc5911::ID_DATA
        {
            return Err(Malformed::Unreadable);
        }
        let [signer] = data.signers.0.as_slice() else {
            return Err(Malformed::Signers);
        };
        if u32::from(signer.encoded_len()?) > MAX_SIGNER_BYTES {
            return Err(Malformed::Unreadable);
        }
        let signer = SignerInfo::from_ber(&signer.to_der()?)?;
        let carried = data.certificates.map(|set| set.0).unwrap_or_default();
        let carried: Vec<Certificate> = carried
            .iter()
            .take(MAX_CERTIFICATES)
            .filter_map(|each| Certificate::from_der(each.to_der().ok()?).ok())
            .collect();
        let certificate = find_certificate(&carried, &signer.sid)?;

        let attributes = signer.signed_attrs.unwrap_or_default();
        let digest: OctetString =
            attribute(&attributes, rfc5911::ID_MESSAGE_DIGEST, "messageDigest")?
                .ok_or(Malformed::Attribute("messageDigest"))?;
        if attribute(&attributes, rfc5911::ID_CONTENT_TYPE, "contentType")?
            != Some(rfc5911::ID_DATA)
        {
            return Err(Malformed::Attribute("contentType"));
        }
        let attached = data.encapsulated.content;
        if digest.as_bytes() != hash(signer.digest_alg.oid, content)?
            || attached.is_some_and(|attached| attached.as_bytes() != content)
        {
            return Err(Malformed::OtherContent);
        }
        check_named_certificate(&attributes, &certificate)?;
        let time: Option<Time> = attribute(&attributes, rfc5911::ID_SIGNING_TIME, "signingTime")?;

        Ok(Self {
            certificate,
            carried,
            signed_attributes: attributes.to_der()?,
            signing_time: time.map(Time::to_unix_duration),
            hash: signer.digest_alg.oid,
            algorithm: signer.signature_algorithm,
            signature: signer.signature.as_bytes().to_vec(),
        })
    }

    /// Names this act of signing. Nobody but the signer can change it, as anybody can the signature.
    pub fn key(&self) -> Result<String, Unfit> {
        let key = self.certificate.public_key()?.canonical();
        Ok(fingerprint(&[key.as_slice(), &self.signed_attributes].concat()))
    }

    /// The length of the salt, if the signature is RSA-PSS.
    pub fn pss_salt(&self) -> Option<u32> {
        const SALT: Tag = Tag::ContextSpecific { constructed: true, number: TagNumber(2) };
        let parameters = self.algorithm.parameters.as_ref()?.to_der().ok()?;
        let parts = Node::read(&parameters).and_then(Node::parts).ok()?;
        let salt = parts.into_iter().find(|part| part.header.tag() == SALT);
        let salt = salt.map_or(Ok(20), |salt| salt.at(&[0])?.number()).ok();
        salt.filter(|_| self.algorithm.oid == rfc5912::ID_RSASSA_PSS)
    }

    /// The bits of its hash: 256, 384 or 512.
    pub fn hash_bits(&self) -> u32 {
        match self.hash {
            rfc5912::ID_SHA_256 => 256,
            rfc5912::ID_SHA_384 => 384,
            _ => 512,
        }
    }

    /// The same signature with its outer lengths made definite, as DER has them.
    pub fn to_der(bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
        Ok(ContentInfo::from_ber(bytes)?.to_der()?)
    }
}

fn find_certificate(
    carried: &[Certificate],
    signer: &SignerIdentifier,
) -> Result<Certificate, Malformed> {
    let is_signers = |certificate: &&Certificate| {
        let content = certificate.content();
        match signer {
            SignerIdentifier::IssuerAndSerialNumber(named) => {
                *content.issuer() == named.issuer && *content.serial_number() == named.serial_number
            }
            SignerIdentifier::SubjectKeyIdentifier(named) => {
                matches!(content.get_extension::<SubjectKeyIdentifier>(), Ok(Some((_, own))) if own == *named)
            }
        }
    };
    carried.iter().find(is_signers).cloned().ok_or(Malformed::NoCertificate)
}

fn check_named_certificate(
    attributes: &Attributes,
    carried: &Certificate,
) -> Result<(), Malformed> {
    let oid = rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2;
    let Some(named) = attribute::<SigningCertificate>(attributes, oid, "signingCertificateV2")?
    else {
        return Ok(());
    };
    let first = named.certificates.first().ok_or(Malformed::OtherCertificate)?;
    let algorithm = first.algorithm.as_ref().map_or(rfc5912::ID_SHA_256, |named| named.oid);
    if first.hash.as_bytes() == hash(algorithm, carried.der())? {
        Ok(())
    } else {
        Err(Malformed::OtherCertificate)
    }
}

/// The one value of the one attribute with this identifier, if there is such an attribute.
fn attribute<T: DecodeOwned<Error = der::Error>>(
    attributes: &Attributes,
    oid: ObjectIdentifier,
    name: &'static str,
) -> Result<Option<T>, Malformed> {
    let mut values =
        attributes.iter().filter(|each| each.oid == oid).map(|each| each.values.as_slice());
    match (values.next(), values.next()) {
        (None, _) => Ok(None),
        (Some([value]), None) => Ok(Some(T::from_der(&value.to_der()?)?)),
        _ => Err(Malformed::Attribute(name)),
    }
}

fn hash(algorithm: ObjectIdentifier, bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
    match algorithm {
        rfc5912::ID_SHA_256 => Ok(Sha256::digest(bytes).to_vec()),
        rfc5912::ID_SHA_384 => Ok(Sha384::digest(bytes).to_vec()),
        rfc5912::ID_SHA_512 => Ok(Sha512::digest(bytes).to_vec()),
        rfc5912::ID_MD_5 | rfc5912::ID_SHA_1 | rfc5912::ID_SHA_224 => Err(Malformed::WeakHash),
        _ => Err(Malformed::UnknownHash),
    }
}
