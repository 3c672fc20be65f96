//! Decides which keys and algorithms may sign, and converts between the forms of an ECDSA signature.

use const_oid::db::rfc5912;
use const_oid::{AssociatedOid, ObjectIdentifier};
use der::asn1::{AnyRef, UintRef};
use der::{Decode, Encode, Sequence};
use p256::NistP256;
use p256::elliptic_curve::Curve;
use p256::elliptic_curve::bigint::U576;
use p384::NistP384;
use rsa::pkcs1::RsaPublicKeyRef;
use sha2::{Digest, Sha256, Sha384, Sha512};
use spki::{AlgorithmIdentifierRef, SubjectPublicKeyInfoRef};

const WEAK_CURVES: [ObjectIdentifier; 2] =
    [ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.1"), rfc5912::SECP_224_R_1];

/// The orders of P-256, P-384 and P-521, which are the curves on which an authority may sign.
const ORDERS: [U576; 3] = [
    NistP256::ORDER.as_ref().resize(),
    NistP384::ORDER.as_ref().resize(),
    U576::from_be_hex(
        "00000000000001ffffffffffffffffffffffffffffffffffffffffffffffffffffffffff\
         fffffffa51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409",
    ),
];

/// A kind of key that may sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An RSA key of 2048 to 8192 bits.
    Rsa,
    /// A key on the curve P-256.
    P256,
    /// A key on the curve P-384.
    P384,
}

/// A hash function that may be signed with. Its discriminant is its number of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    /// SHA-256.
    Sha256 = 256,
    /// SHA-384.
    Sha384 = 384,
    /// SHA-512.
    Sha512 = 512,
}

/// A signature scheme that may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// RSA with the padding of PKCS#1 version 1.5.
    Pkcs1,
    /// RSA with PSS padding.
    Pss {
        /// The length of the salt in bytes.
        salt: u32,
    },
    /// ECDSA, on the key's own curve.
    Ecdsa,
}

/// Why a key may not sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unfit {
    /// The key is too short to be safe.
    #[error("its key is too weak; use RSA of at least 2048 bits, P-256 or P-384")]
    Weak,
    /// The key is of another kind, too long, or malformed.
    #[error("its key or algorithm is not supported; use RSA of 2048 to 8192 bits, P-256 or P-384")]
    Unsupported,
}

/// A public key that is fit to sign.
#[derive(Clone, Copy)]
pub struct PublicKey<'a> {
    /// The kind of key.
    pub kind: Kind,
    /// An RSA key as PKCS#1 encodes it, or the point on the curve.
    pub bytes: &'a [u8],
}

/// The two numbers of an ECDSA signature, which is `Ecdsa-Sig-Value` in RFC 3279.
#[derive(Sequence)]
pub(super) struct EcdsaSignature<'a> {
    pub r: UintRef<'a>,
    pub s: UintRef<'a>,
}

impl From<der::Error> for Unfit {
    fn from(_: der::Error) -> Self {
        Self::Unsupported
    }
}

impl Kind {
    /// Returns the scheme and the hash with which this project's clients and servers sign.
    pub fn algorithm(self) -> (Scheme, Hash) {
        match self {
            Self::Rsa => (Scheme::Pkcs1, Hash::Sha256),
            Self::P256 => (Scheme::Ecdsa, Hash::Sha256),
            Self::P384 => (Scheme::Ecdsa, Hash::Sha384),
        }
    }

    /// Returns the name by which WebCrypto and people know the kind.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rsa => "RSA",
            Self::P256 => "P-256",
            Self::P384 => "P-384",
        }
    }

    /// Returns the kind of a key with this algorithm. `modulus` is called only for an RSA key.
    pub(super) fn of<'a>(
        algorithm: AlgorithmIdentifierRef<'_>,
        modulus: impl FnOnce() -> der::Result<UintRef<'a>>,
    ) -> Result<Self, Unfit> {
        match algorithm.oid {
            rfc5912::RSA_ENCRYPTION | rfc5912::ID_RSASSA_PSS => {
                let modulus = modulus()?.as_bytes();
                let unused_bits = modulus.first().map_or(0, |top| top.leading_zeros() as usize);
                match modulus.len() * 8 - unused_bits {
                    ..2048 => Err(Unfit::Weak),
                    2048..=8192 => Ok(Self::Rsa),
                    _ => Err(Unfit::Unsupported),
                }
            }
            rfc5912::ID_EC_PUBLIC_KEY => match algorithm.parameters_oid() {
                Ok(NistP256::OID) => Ok(Self::P256),
                Ok(NistP384::OID) => Ok(Self::P384),
                Ok(curve) if WEAK_CURVES.contains(&curve) => Err(Unfit::Weak),
                _ => Err(Unfit::Unsupported),
            },
            _ => Err(Unfit::Unsupported),
        }
    }

    /// Returns the identifier that names [`Self::algorithm`] in a certificate or a signature.
    pub(super) fn signature_algorithm(self) -> AlgorithmIdentifierRef<'static> {
        let (oid, parameters) = match self {
            Self::Rsa => (rfc5912::SHA_256_WITH_RSA_ENCRYPTION, Some(AnyRef::NULL)),
            Self::P256 => (rfc5912::ECDSA_WITH_SHA_256, None),
            Self::P384 => (rfc5912::ECDSA_WITH_SHA_384, None),
        };
        AlgorithmIdentifierRef { oid, parameters }
    }
}

impl Hash {
    /// Every hash function that may be signed with.
    pub(super) const ALL: [Self; 3] = [Self::Sha256, Self::Sha384, Self::Sha512];

    /// Returns the hash of `bytes`.
    pub(super) fn of(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Sha256 => Sha256::digest(bytes).to_vec(),
            Self::Sha384 => Sha384::digest(bytes).to_vec(),
            Self::Sha512 => Sha512::digest(bytes).to_vec(),
        }
    }

    /// Returns the object identifier that names the function.
    pub(super) fn oid(self) -> ObjectIdentifier {
        match self {
            Self::Sha256 => rfc5912::ID_SHA_256,
            Self::Sha384 => rfc5912::ID_SHA_384,
            Self::Sha512 => rfc5912::ID_SHA_512,
        }
    }
}

impl<'a> PublicKey<'a> {
    /// Reads a SubjectPublicKeyInfo, and refuses a key that may not sign.
    pub fn read(info: &'a [u8]) -> Result<Self, Unfit> {
        let info = SubjectPublicKeyInfoRef::from_ber(info)?;
        let bytes = info.subject_public_key.as_bytes().ok_or(Unfit::Unsupported)?;
        let kind = Kind::of(info.algorithm, || Ok(RsaPublicKeyRef::from_der(bytes)?.modulus))?;
        // A point starts with 2 or 3 if it is compressed, and with 4 if it is not. The hybrid forms
        // would give one key a second spelling that `canonical` does not know.
        match (kind, bytes) {
            (Kind::Rsa, _) | (_, [2..=4, ..]) => Ok(Self { kind, bytes }),
            _ => Err(Unfit::Unsupported),
        }
    }

    /// Returns the same bytes for the same key, whether or not its certificate compresses the point.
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

/// Writes the two numbers of an ECDSA signature in DER, as CMS and X.509 hold them.
pub fn ecdsa_to_der(r: &[u8], s: &[u8]) -> der::Result<Vec<u8>> {
    EcdsaSignature { r: UintRef::new(r)?, s: UintRef::new(s)? }.to_der()
}

/// Returns the two numbers of an ECDSA signature in DER side by side, as WebCrypto takes them.
pub fn ecdsa_from_der(signature: &[u8], kind: Kind) -> der::Result<Vec<u8>> {
    let width: usize = if kind == Kind::P384 { 48 } else { 32 };
    let EcdsaSignature { r, s } = EcdsaSignature::from_ber(signature)?;
    let mut pair = Vec::new();
    for number in [r.as_bytes(), s.as_bytes()] {
        pair.resize(pair.len() + width.saturating_sub(number.len()), 0);
        pair.extend(number);
    }
    Ok(pair)
}

/// Returns the negation of an ECDSA signature's `s` on each curve that `s` could belong to.
pub(super) fn negated(s: &[u8]) -> Vec<Vec<u8>> {
    let Some(padding) = U576::BYTES.checked_sub(s.len()) else { return Vec::new() };
    let s = U576::from_be_slice(&[&vec![0; padding], s].concat());
    let orders = ORDERS.iter().filter(|order| s <= **order);
    orders.map(|order| order.wrapping_sub(&s).to_be_bytes().to_vec()).collect()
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
