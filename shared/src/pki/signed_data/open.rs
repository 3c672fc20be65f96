//! Takes a signature apart, and checks that it is about the given content and certificate.

use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::Tag;

use crate::encoding::fingerprint;
use crate::pki::asn1::{FIRST, Node, tagged, value};
use crate::pki::certificate::Certificate;
use crate::pki::key::{Hash, Scheme, Unfit};

const MAX_CERTIFICATES: usize = 16;
const MAX_SIGNER_BYTES: usize = 64 * 1024;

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
pub struct CmsSignature {
    pub certificate: Certificate,
    /// Every certificate that it carries.
    pub carried: Vec<Certificate>,
    /// What `signature` is over, in DER.
    pub signed_attributes: Vec<u8>,
    /// Counted from 1970.
    pub signing_time: Option<Duration>,
    /// How `signature` was made, unless that is in an unknown way.
    pub algorithm: Option<(Scheme, Hash)>,
    pub signature: Vec<u8>,
}

impl CmsSignature {
    /// Opens a SignedData (RFC 5652) that is detached from `content`, or has the same content attached.
    pub fn open(bytes: &[u8], content: &[u8]) -> Result<Self, Malformed> {
        let whole = Node::read(bytes)?;
        let data = whole.at(&[1])?.expect(FIRST)?.at(&[0])?.sequence()?;
        let [_, _, encapsulated, sets @ .., signers] = data.as_slice() else {
            return Err(Malformed::Unreadable);
        };
        if whole.expect(Tag::Sequence)?.whole.len() != bytes.len()
            || !whole.at(&[0])?.is(rfc5911::ID_SIGNED_DATA)
            || !encapsulated.at(&[0])?.is(rfc5911::ID_DATA)
        {
            return Err(Malformed::Unreadable);
        }
        let [signer] = signers.expect(Tag::Set)?.parts()?[..] else {
            return Err(Malformed::Signers);
        };
        if signer.whole.len() > MAX_SIGNER_BYTES {
            return Err(Malformed::Unreadable);
        }
        let mut carried = Vec::new();
        for each in sets
            .iter()
            .filter(|set| set.tag() == FIRST)
            .flat_map(|set| set.children())
            .take(MAX_CERTIFICATES)
        {
            carried.extend(Certificate::from_der(each?.whole.to_vec()));
        }
        let certificate = find_certificate(&carried, signer.at(&[1])?)?;

        let signed = signer.at(&[3])?.expect(FIRST);
        let signed = signed.map_err(|_| Malformed::Attribute("messageDigest"))?;
        let attributes = Attributes(signed.parts()?);
        let hash = Hash::named(signer.at(&[2])?)?;
        let digest = attributes.require(rfc5911::ID_MESSAGE_DIGEST, "messageDigest")?;
        if !attributes.require(rfc5911::ID_CONTENT_TYPE, "contentType")?.is(rfc5911::ID_DATA) {
            return Err(Malformed::Attribute("contentType"));
        }
        let attached = encapsulated.children().nth(1).map(|wrapped| wrapped?.at(&[0])?.octets());
        if digest.content != hash.of(content)
            || attached.transpose()?.is_some_and(|it| it != content)
        {
            return Err(Malformed::OtherContent);
        }
        attributes.check_named(&certificate)?;
        let time = attributes.find(rfc5911::ID_SIGNING_TIME, "signingTime")?;

        Ok(Self {
            certificate,
            carried,
            signed_attributes: value(Tag::Set, &[signed.content])?,
            signing_time: time.map(Node::time).transpose()?,
            algorithm: algorithm(signer.at(&[4])?, hash)?,
            signature: signer.at(&[5])?.expect(Tag::OctetString)?.octets()?,
        })
    }

    /// Names this act of signing. Nobody but the signer can change it, as anybody can the signature.
    pub fn key(&self) -> Result<String, Unfit> {
        let key = self.certificate.public_key()?.canonical();
        Ok(fingerprint(&[key.as_slice(), &self.signed_attributes].concat()))
    }

    /// The same signature with its lengths made definite, as DER has them.
    pub fn to_der(bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
        Ok(Node::read(bytes)?.definite()?)
    }
}

impl Hash {
    /// The hash that an AlgorithmIdentifier names.
    fn named(algorithm: Node<'_>) -> Result<Self, Malformed> {
        let weak = [rfc5912::ID_MD_5, rfc5912::ID_SHA_1, rfc5912::ID_SHA_224];
        match algorithm.at(&[0])? {
            name if name.is(rfc5912::ID_SHA_256) => Ok(Self::Sha256),
            name if name.is(rfc5912::ID_SHA_384) => Ok(Self::Sha384),
            name if name.is(rfc5912::ID_SHA_512) => Ok(Self::Sha512),
            name if weak.into_iter().any(|weak| name.is(weak)) => Err(Malformed::WeakHash),
            _ => Err(Malformed::UnknownHash),
        }
    }
}

/// `digest` is the hash of the content, which some names leave to be the signature's too.
fn algorithm(named: Node<'_>, digest: Hash) -> Result<Option<(Scheme, Hash)>, Malformed> {
    let name = named.at(&[0])?;
    if name.is(rfc5912::ID_RSASSA_PSS) {
        let parameters = named.at(&[1]).and_then(Node::parts).unwrap_or_default();
        let parameter = |number| parameters.iter().find(|part| part.tag() == tagged(number));
        let hash = Hash::named(parameter(0).ok_or(Malformed::WeakHash)?.at(&[0])?)?;
        let salt = parameter(2).map_or(Ok(20), |salt| salt.at(&[0])?.number())?;
        return Ok(Some((Scheme::Pss { salt }, hash)));
    }
    let known = [
        (rfc5912::RSA_ENCRYPTION, Scheme::Pkcs1, digest),
        (rfc5912::SHA_256_WITH_RSA_ENCRYPTION, Scheme::Pkcs1, Hash::Sha256),
        (rfc5912::SHA_384_WITH_RSA_ENCRYPTION, Scheme::Pkcs1, Hash::Sha384),
        (rfc5912::SHA_512_WITH_RSA_ENCRYPTION, Scheme::Pkcs1, Hash::Sha512),
        (rfc5912::ID_EC_PUBLIC_KEY, Scheme::Ecdsa, digest),
        (rfc5912::ECDSA_WITH_SHA_256, Scheme::Ecdsa, Hash::Sha256),
        (rfc5912::ECDSA_WITH_SHA_384, Scheme::Ecdsa, Hash::Sha384),
        (rfc5912::ECDSA_WITH_SHA_512, Scheme::Ecdsa, Hash::Sha512),
    ];
    Ok(known.into_iter().find(|(oid, ..)| name.is(*oid)).map(|(_, scheme, hash)| (scheme, hash)))
}

/// A signer is named by its issuer and serial number, or by its key's identifier.
fn find_certificate(carried: &[Certificate], signer: Node<'_>) -> Result<Certificate, Malformed> {
    let named = signer.parts()?;
    let is_signers = |certificate: &&Certificate| match named.as_slice() {
        [issuer, serial] => {
            issuer.whole == certificate.issuer_name().der() && serial.whole == certificate.serial()
        }
        _ => certificate.key_identifier() == Some(signer.content),
    };
    carried.iter().find(is_signers).cloned().ok_or(Malformed::NoCertificate)
}

struct Attributes<'a>(Vec<Node<'a>>);

impl<'a> Attributes<'a> {
    /// The one value of the one attribute with this identifier, if there is such an attribute.
    fn find(
        &self,
        oid: ObjectIdentifier,
        name: &'static str,
    ) -> Result<Option<Node<'a>>, Malformed> {
        let mut found = self.0.iter().filter(|each| each.at(&[0]).is_ok_and(|own| own.is(oid)));
        let Some(attribute) = found.next() else { return Ok(None) };
        match (attribute.at(&[1])?.parts()?.as_slice(), found.next()) {
            ([value], None) => Ok(Some(*value)),
            _ => Err(Malformed::Attribute(name)),
        }
    }

    fn require(&self, oid: ObjectIdentifier, name: &'static str) -> Result<Node<'a>, Malformed> {
        self.find(oid, name)?.ok_or(Malformed::Attribute(name))
    }

    /// `signingCertificateV2` (RFC 5035) gives the certificate's hash, after its algorithm or alone.
    fn check_named(&self, carried: &Certificate) -> Result<(), Malformed> {
        let oid = rfc5911::ID_AA_SIGNING_CERTIFICATE_V_2;
        let Some(named) = self.find(oid, "signingCertificateV2")? else { return Ok(()) };
        let first = named.at(&[0, 0]).map_err(|_| Malformed::OtherCertificate)?;
        let (hash, stated) = match first.at(&[0])? {
            algorithm if algorithm.tag() == Tag::Sequence => {
                (Hash::named(algorithm)?, first.at(&[1])?)
            }
            stated => (Hash::Sha256, stated),
        };
        (stated.content == hash.of(carried.der())).then_some(()).ok_or(Malformed::OtherCertificate)
    }
}
