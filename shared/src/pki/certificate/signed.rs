//! What an issuer has signed: a certificate, or a list of revoked ones.

use der::{ErrorKind, Tag};

use crate::encoding::fingerprint;
use crate::pki::asn1::{Node, sequence, value};
use crate::pki::key::{ecdsa_to_der, negated};

pub struct Signed<'a> {
    pub(super) whole: &'a [u8],
    pub content: &'a [u8],
    /// The content of its AlgorithmIdentifier.
    pub algorithm: &'a [u8],
    pub signature: &'a [u8],
}

impl<'a> Signed<'a> {
    pub fn read(der: &'a [u8]) -> der::Result<Self> {
        let whole = Node::read(der)?;
        let [content, algorithm, signature] = whole.sequence()?[..] else {
            return Err(ErrorKind::Failed.into());
        };
        Ok(Self {
            whole: whole.whole,
            content: content.whole,
            algorithm: algorithm.expect(Tag::Sequence)?.content,
            signature: signature.expect(Tag::BitString)?.content.get(1..).unwrap_or_default(),
        })
    }

    /// The hashes that it has with `s` negated in its ECDSA signature, which then holds just as well.
    ///
    /// Only the issuer's key tells the curve, so there is one for each curve that it could be.
    pub fn twins(&self) -> der::Result<Vec<String>> {
        let number = |position| Node::read(self.signature)?.at(&[position])?.magnitude();
        let (Ok(r), Ok(s)) = (number(0), number(1)) else { return Ok(Vec::new()) };
        let twin = |s: Vec<u8>| {
            let signature = value(Tag::BitString, &[&[0], &ecdsa_to_der(r, &s)?])?;
            Ok(fingerprint(&sequence(&[self.content, &sequence(&[self.algorithm])?, &signature])?))
        };
        negated(s).into_iter().map(twin).collect()
    }
}
