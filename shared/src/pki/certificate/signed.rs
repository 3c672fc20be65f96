//! Separates what an issuer has signed from the signature, in a certificate or a revocation list.

use der::asn1::{AnyRef, BitStringRef};
use der::{Decode, Encode, ErrorKind, Sequence, Tag};

use crate::encoding::fingerprint;
use crate::pki::encoded::Encoded;
use crate::pki::key::{EcdsaSignature, ecdsa_to_der, negated};

/// The three parts of a certificate or a revocation list, as they were received.
pub struct Signed<'a> {
    /// The bytes that the issuer signed.
    pub content: &'a [u8],
    /// The content of the signature's AlgorithmIdentifier.
    pub algorithm: &'a [u8],
    /// The issuer's signature.
    pub signature: &'a [u8],
}

/// The outer sequence that certificates, certificate requests and revocation lists share.
#[derive(Sequence)]
struct SignedSequence<'a> {
    content: Encoded<'a>,
    algorithm: AnyRef<'a>,
    signature: BitStringRef<'a>,
}

impl<'a> Signed<'a> {
    /// Cuts a certificate or a revocation list into its three parts. It verifies nothing.
    pub fn read(der: &'a [u8]) -> der::Result<Self> {
        let [content, algorithm, signature] =
            Encoded::read(der)?.expect(Tag::Sequence)?.fields()?[..]
        else {
            return Err(ErrorKind::Failed.into());
        };
        Ok(Self {
            content: content.whole,
            algorithm: algorithm.expect(Tag::Sequence)?.content,
            // A bit string starts with the number of its unused bits.
            signature: signature.expect(Tag::BitString)?.content.get(1..).unwrap_or_default(),
        })
    }

    /// Returns the identities that a certificate has with `s` negated in its ECDSA signature.
    ///
    /// Such a twin verifies just as well, and anybody can make it, so revoking a certificate must
    /// revoke its twin. Only the issuer's key tells the curve, so there is one for each possible
    /// curve. A signature of another kind has no twins.
    pub fn twins(&self) -> der::Result<Vec<String>> {
        let Ok(EcdsaSignature { r, s }) = EcdsaSignature::from_ber(self.signature) else {
            return Ok(Vec::new());
        };
        let twin = |s: Vec<u8>| {
            let signature = ecdsa_to_der(r.as_bytes(), &s)?;
            Ok(fingerprint(&Signed { signature: &signature, ..*self }.to_der()?))
        };
        negated(s.as_bytes()).into_iter().map(twin).collect()
    }

    /// Puts the three parts together.
    pub(super) fn to_der(&self) -> der::Result<Vec<u8>> {
        SignedSequence {
            content: Encoded::read(self.content)?,
            algorithm: AnyRef::new(Tag::Sequence, self.algorithm)?,
            signature: BitStringRef::from_bytes(self.signature)?,
        }
        .to_der()
    }
}
