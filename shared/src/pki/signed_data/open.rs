//! Takes a signature apart, and checks that it is about the given content and certificate.

use std::time::Duration;

use cms::signed_data::EncapsulatedContentInfo;
use const_oid::db::rfc5911;
use der::asn1::AnyRef;
use der::{Encode, Tag};

use super::attributes::ReceivedAttributes;
use super::{MAX_CERTIFICATES, Malformed, algorithm};
use crate::encoding::fingerprint;
use crate::pki::certificate::Certificate;
use crate::pki::encoded::{Encoded, tagged};
use crate::pki::key::{Hash, Scheme, Unfit};

/// The size limit of a signer's part, with whatever unsigned attributes a stranger has added.
const MAX_SIGNER_BYTES: usize = 64 * 1024;

/// The parts of a CMS signature. Nothing in it is proved until `signature` has been verified.
pub struct CmsSignature {
    /// The signer's certificate.
    pub certificate: Certificate,
    /// Every certificate that came with the signature, the signer's too.
    pub carried: Vec<Certificate>,
    /// The bytes that `signature` is over.
    pub signed_attributes: Vec<u8>,
    /// The time that the signer claims, counted from the start of 1970.
    pub signing_time: Option<Duration>,
    /// How `signature` was made, or `None` if the algorithm is unknown.
    pub algorithm: Option<(Scheme, Hash)>,
    /// The value that the signer's key produced.
    pub signature: Vec<u8>,
}

impl CmsSignature {
    /// Opens a SignedData in DER or BER that is detached from `content`, or has that very content.
    pub fn open(bytes: &[u8], content: &[u8]) -> Result<Self, Malformed> {
        let whole = Encoded::read(bytes)?.expect(Tag::Sequence)?;
        let [content_type, signed_data] = whole.first_fields()?;
        let fields = signed_data.expect(tagged(0))?.inner()?.expect(Tag::Sequence)?.fields()?;
        let [_version, _hashes, encapsulated, optional @ .., signers] = fields.as_slice() else {
            return Err(Malformed::Unreadable);
        };
        let encapsulated: EncapsulatedContentInfo = encapsulated.decode()?;
        if whole.whole.len() != bytes.len()
            || !content_type.is(rfc5911::ID_SIGNED_DATA)
            || encapsulated.econtent_type != rfc5911::ID_DATA
        {
            return Err(Malformed::Unreadable);
        }
        let [signer] = signers.expect(Tag::Set)?.fields()?[..] else {
            return Err(Malformed::Signers);
        };
        if signer.whole.len() > MAX_SIGNER_BYTES {
            return Err(Malformed::Unreadable);
        }
        let [_version, signer_id, hash, signed] = signer.first_fields()?;
        let carried = carried_certificates(optional)?;
        let certificate = find_certificate(&carried, signer_id)?;

        // Without signed attributes, a signature would have no time, and could be used for ever.
        let signed = signed.expect(tagged(0)).map_err(|_| Malformed::Attribute("messageDigest"))?;
        let attributes = ReceivedAttributes(signed.fields()?);
        let hash = algorithm::hash(&hash.decode()?)?;
        attributes.check_content(content, hash)?;
        // Another tool would show the attached content, so that must be the same text.
        if encapsulated.econtent.is_some_and(|attached| attached.value() != content) {
            return Err(Malformed::OtherContent);
        }
        attributes.check_certificate(&certificate)?;

        let [.., scheme, signature] = signer.first_fields::<6>()?;
        Ok(Self {
            certificate,
            carried,
            // The attributes are signed under the tag of a set. They keep the order in which they
            // came, since sorting them would break the signature and change the request's key.
            signed_attributes: AnyRef::new(Tag::Set, signed.content)?.to_der()?,
            signing_time: attributes.signing_time()?,
            algorithm: algorithm::signature_scheme(&scheme.decode()?, hash)?,
            signature: signature.expect(Tag::OctetString)?.octets()?,
        })
    }

    /// Returns the key by which the journal detects a repeated request.
    ///
    /// It hashes the public key and the signed attributes. The signature is left out, because anyone
    /// can turn an ECDSA signature into a second valid one.
    pub fn key(&self) -> Result<String, Unfit> {
        let key = self.certificate.public_key()?.canonical();
        Ok(fingerprint(&[key.as_slice(), &self.signed_attributes].concat()))
    }

    /// Returns a signature that may be in BER with the definite lengths that DER has.
    pub fn to_der(bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
        Ok(Encoded::read(bytes)?.with_definite_lengths()?)
    }
}

/// Returns the certificates among a SignedData's optional fields. Other kinds of them are passed over.
fn carried_certificates(optional: &[Encoded<'_>]) -> der::Result<Vec<Certificate>> {
    let sets = optional.iter().filter(|field| field.tag() == tagged(0));
    let mut carried = Vec::new();
    for member in sets.flat_map(|set| set.children()).take(MAX_CERTIFICATES) {
        carried.extend(Certificate::from_der(member?.whole.to_vec()));
    }
    Ok(carried)
}

/// Finds the signer, who is named by issuer and serial number, or by the key's identifier.
fn find_certificate(carried: &[Certificate], id: Encoded<'_>) -> Result<Certificate, Malformed> {
    let fields = id.fields()?;
    let is_signers = |certificate: &&Certificate| match fields.as_slice() {
        [issuer, serial] => {
            issuer.whole == certificate.issuer_name().der() && serial.whole == certificate.serial()
        }
        _ => certificate.key_identifier() == Some(id.content),
    };
    carried.iter().find(is_signers).cloned().ok_or(Malformed::NoCertificate)
}
