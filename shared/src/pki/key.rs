//! The kinds of key that may sign, and the two ways to write an ECDSA signature.

use const_oid::ObjectIdentifier;
use const_oid::db::rfc5912 as oid;
use der::Encode;
use der::asn1::UintRef;
use sha2::{Digest, Sha256, Sha384, Sha512};

use crate::pki::asn1::{self, Node, sequence};

const P_192: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.1");

/// Of P-256, P-384 and P-521, on which an authority may sign.
const ORDERS: [&str; 3] = [
    "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551",
    "ffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf58\
     1a0db248b0a77aecec196accc52973",
    "01ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff\
     fa51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Rsa,
    P256,
    P384,
}

/// A hash that may be signed, with its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    Sha256 = 256,
    Sha384 = 384,
    Sha512 = 512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Pkcs1,
    Pss { salt: u32 },
    Ecdsa,
}

impl Hash {
    pub(super) fn of(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Sha256 => Sha256::digest(bytes).to_vec(),
            Self::Sha384 => Sha384::digest(bytes).to_vec(),
            Self::Sha512 => Sha512::digest(bytes).to_vec(),
        }
    }
}

/// Why a key may not sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unfit {
    #[error("its key is too weak; use RSA of at least 2048 bits, P-256 or P-384")]
    Weak,
    #[error("its key or algorithm is not supported; use RSA of 2048 to 8192 bits, P-256 or P-384")]
    Unsupported,
}

impl From<der::Error> for Unfit {
    fn from(_: der::Error) -> Self {
        Self::Unsupported
    }
}

impl Kind {
    /// The kind that an AlgorithmIdentifier names. Only RSA is asked for its modulus.
    pub(crate) fn of<'a>(
        algorithm: Node<'_>,
        modulus: impl FnOnce() -> der::Result<Node<'a>>,
    ) -> Result<Self, Unfit> {
        let name = algorithm.at(&[0])?;
        if name.is(oid::RSA_ENCRYPTION) || name.is(oid::ID_RSASSA_PSS) {
            let modulus = modulus()?.magnitude()?;
            let unused = modulus.first().map_or(0, |top| top.leading_zeros() as usize);
            return match modulus.len() * 8 - unused {
                ..2048 => Err(Unfit::Weak),
                2048..=8192 => Ok(Self::Rsa),
                _ => Err(Unfit::Unsupported),
            };
        }
        match algorithm.at(&[1])? {
            _ if !name.is(oid::ID_EC_PUBLIC_KEY) => Err(Unfit::Unsupported),
            curve if curve.is(oid::SECP_256_R_1) => Ok(Self::P256),
            curve if curve.is(oid::SECP_384_R_1) => Ok(Self::P384),
            curve if curve.is(oid::SECP_224_R_1) || curve.is(P_192) => Err(Unfit::Weak),
            _ => Err(Unfit::Unsupported),
        }
    }

    /// How the project's own clients and servers sign with such a key.
    pub fn algorithm(self) -> (Scheme, Hash) {
        match self {
            Self::Rsa => (Scheme::Pkcs1, Hash::Sha256),
            Self::P256 => (Scheme::Ecdsa, Hash::Sha256),
            Self::P384 => (Scheme::Ecdsa, Hash::Sha384),
        }
    }

    /// The AlgorithmIdentifier of [`Self::algorithm`].
    pub(crate) fn identifier(self) -> der::Result<Vec<u8>> {
        match self {
            Self::Rsa => sequence(&[&asn1::oid(oid::SHA_256_WITH_RSA_ENCRYPTION)?, &[5, 0]]),
            Self::P256 => sequence(&[&asn1::oid(oid::ECDSA_WITH_SHA_256)?]),
            Self::P384 => sequence(&[&asn1::oid(oid::ECDSA_WITH_SHA_384)?]),
        }
    }

    /// As WebCrypto and people call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rsa => "RSA",
            Self::P256 => "P-256",
            Self::P384 => "P-384",
        }
    }
}

/// A key that is fit to sign.
#[derive(Clone, Copy)]
pub struct PublicKey<'a> {
    pub kind: Kind,
    /// PKCS#1's RSAPublicKey, or the point on the curve.
    pub bytes: &'a [u8],
}

impl<'a> PublicKey<'a> {
    /// Reads a SubjectPublicKeyInfo.
    pub fn read(info: &'a [u8]) -> Result<Self, Unfit> {
        let info = Node::read(info)?;
        let bytes = info.at(&[1])?.content.strip_prefix(&[0]).ok_or(Unfit::Unsupported)?;
        match (Kind::of(info.at(&[0])?, || Node::read(bytes)?.at(&[0]))?, bytes) {
            (kind @ Kind::Rsa, _) | (kind, [2..=4, ..]) => Ok(Self { kind, bytes }),
            _ => Err(Unfit::Unsupported),
        }
    }

    /// The same bytes for the same key, however a certificate spells it: a point may be compressed.
    pub fn canonical(self) -> Vec<u8> {
        match (self.kind, self.bytes) {
            (Kind::P256 | Kind::P384, [4, point @ ..]) => {
                let (x, y) = point.split_at(point.len() / 2);
                [&[2 + y.last().map_or(0, |last| last & 1)], x].concat()
            }
            _ => self.bytes.to_vec(),
        }
    }
}

/// Writes an ECDSA signature's two numbers in DER.
pub fn ecdsa_to_der(r: &[u8], s: &[u8]) -> der::Result<Vec<u8>> {
    sequence(&[&UintRef::new(r)?.to_der()?, &UintRef::new(s)?.to_der()?])
}

/// The order less `s`, for each curve whose order is greater.
pub(crate) fn negated(s: &[u8]) -> Vec<Vec<u8>> {
    let subtract = |order: &str| {
        let mut digits = hex::decode(order).ok()?;
        let mut borrow = false;
        let padded = s.iter().rev().chain(std::iter::repeat(&0));
        for (digit, less) in digits.iter_mut().rev().zip(padded) {
            (*digit, borrow) = digit.borrowing_sub(*less, borrow);
        }
        (!borrow && s.len() <= digits.len()).then_some(digits)
    };
    ORDERS.into_iter().filter_map(subtract).collect()
}

/// The two numbers of an ECDSA signature in DER, side by side.
pub fn ecdsa_from_der(signature: &[u8], kind: Kind) -> der::Result<Vec<u8>> {
    let width = if kind == Kind::P384 { 48_usize } else { 32 };
    let mut pair = Vec::new();
    for number in Node::read(signature)?.parts()? {
        let number = number.magnitude()?;
        pair.resize(pair.len() + width.saturating_sub(number.len()), 0);
        pair.extend(number);
    }
    Ok(pair)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ecdsa_signature_keeps_its_width_through_der() {
        let pair = [[0; 30].as_slice(), &[0x80, 1], &[0xff; 32]].concat();
        let der = ecdsa_to_der(&pair[..32], &pair[32..]).unwrap();
        assert_eq!(der[..7], [0x30, 40, 2, 3, 0, 0x80, 1]);
        assert_eq!(ecdsa_from_der(&der, Kind::P256).unwrap(), pair);
    }
}
