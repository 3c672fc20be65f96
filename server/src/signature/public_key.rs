//! The keys and algorithms that a signer may use.

use aws_lc_rs::signature::{self as aws, UnparsedPublicKey, VerificationAlgorithm};
use const_oid::ObjectIdentifier;
use const_oid::db::rfc5912::{self as oid, ID_SHA_256, ID_SHA_384, ID_SHA_512};
use der::Decode;
use rsa::pkcs1::{self, DecodeRsaPublicKey, RsaPssParamsOwned};
use rsa::signature::Verifier;
use secss_shared::certificate::Certificate;
use secss_shared::envelope::{Envelope, Malformed};
use sha2::digest::{Digest, FixedOutputReset};
use sha2::{Sha256, Sha384, Sha512};

use super::Fault;

pub(super) struct PublicKey<'a> {
    kind: Kind,
    bytes: &'a [u8],
}

enum Kind {
    Rsa,
    P256,
    P384,
}

impl<'a> PublicKey<'a> {
    pub fn of(certificate: &'a Certificate) -> Result<Self, Fault> {
        let info = certificate.content().subject_public_key_info();
        let bytes = info.subject_public_key.as_bytes().ok_or(Fault::Unsupported)?;
        let curve = info.algorithm.parameters.as_ref().and_then(|curve| curve.decode_as().ok());
        let kind = match (info.algorithm.oid, curve, bytes) {
            (oid::RSA_ENCRYPTION | oid::ID_RSASSA_PSS, ..) => {
                let key =
                    pkcs1::RsaPublicKeyRef::from_der(bytes).map_err(|_| Fault::Unsupported)?;
                let modulus = key.modulus.as_bytes();
                match modulus.len() * 8
                    - modulus.first().map_or(0, |top| top.leading_zeros() as usize)
                {
                    ..2048 => return Err(Fault::WeakKey),
                    2048..=8192 => Kind::Rsa,
                    _ => return Err(Fault::Unsupported),
                }
            }
            (oid::ID_EC_PUBLIC_KEY, Some(oid::SECP_256_R_1), [2..=4, ..]) => Kind::P256,
            (oid::ID_EC_PUBLIC_KEY, Some(oid::SECP_384_R_1), [2..=4, ..]) => Kind::P384,
            (oid::ID_EC_PUBLIC_KEY, Some(oid::SECP_224_R_1 | P_192), _) => {
                return Err(Fault::WeakKey);
            }
            _ => return Err(Fault::Unsupported),
        };
        Ok(Self { kind, bytes })
    }

    /// The same bytes for the same key, however a certificate spells it: a point may be compressed.
    pub fn canonical(&self) -> Vec<u8> {
        match (&self.kind, self.bytes) {
            (Kind::P256 | Kind::P384, [4, point @ ..]) => {
                let (x, y) = point.split_at(point.len() / 2);
                [&[2 + y.last().map_or(0, |last| last & 1)], x].concat()
            }
            _ => self.bytes.to_vec(),
        }
    }

    pub fn verify(&self, envelope: &Envelope) -> Result<(), Fault> {
        let is_rsa = matches!(self.kind, Kind::Rsa);
        let named_hash = match (envelope.algorithm.oid, is_rsa) {
            (oid::ID_RSASSA_PSS, true) => return self.verify_pss(envelope),
            (oid::RSA_ENCRYPTION, true) | (oid::ID_EC_PUBLIC_KEY, false) => envelope.hash,
            (oid::SHA_256_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_256, false) => {
                ID_SHA_256
            }
            (oid::SHA_384_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_384, false) => {
                ID_SHA_384
            }
            (oid::SHA_512_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_512, false) => {
                ID_SHA_512
            }
            _ => return Err(Fault::Unsupported),
        };
        let algorithm: &dyn VerificationAlgorithm = match (&self.kind, named_hash) {
            (Kind::Rsa, ID_SHA_256) => &aws::RSA_PKCS1_2048_8192_SHA256,
            (Kind::Rsa, ID_SHA_384) => &aws::RSA_PKCS1_2048_8192_SHA384,
            (Kind::Rsa, _) => &aws::RSA_PKCS1_2048_8192_SHA512,
            (Kind::P256, ID_SHA_256) => &aws::ECDSA_P256_SHA256_ASN1,
            (Kind::P256, ID_SHA_384) => &aws::ECDSA_P256_SHA384_ASN1,
            (Kind::P256, _) => &aws::ECDSA_P256_SHA512_ASN1,
            (Kind::P384, ID_SHA_256) => &aws::ECDSA_P384_SHA256_ASN1,
            (Kind::P384, ID_SHA_384) => &aws::ECDSA_P384_SHA384_ASN1,
            (Kind::P384, _) => &aws::ECDSA_P384_SHA512_ASN1,
        };
        let key = UnparsedPublicKey::new(algorithm, self.bytes);
        key.verify(&envelope.signed_attributes, &envelope.signature).map_err(|_| Fault::Forged)
    }

    /// aws-lc takes only a salt as long as the hash, and OpenSSL signs with the longest that fits.
    fn verify_pss(&self, envelope: &Envelope) -> Result<(), Fault> {
        let parameters = envelope
            .algorithm
            .parameters
            .as_ref()
            .and_then(|all| all.decode_as::<RsaPssParamsOwned>().ok());
        let key = rsa::PublicKey::from_pkcs1_der(self.bytes).map_err(|_| Fault::Unsupported)?;
        let holds = match parameters.map_or(envelope.hash, |parameters| parameters.hash.oid) {
            ID_SHA_256 => pss_holds::<Sha256>(key, envelope),
            ID_SHA_384 => pss_holds::<Sha384>(key, envelope),
            ID_SHA_512 => pss_holds::<Sha512>(key, envelope),
            _ => return Err(Malformed::WeakHash.into()),
        };
        holds.then_some(()).ok_or(Fault::Forged)
    }
}

const P_192: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.1");

fn pss_holds<Hash: Digest + FixedOutputReset>(key: rsa::PublicKey, envelope: &Envelope) -> bool {
    let key = rsa::pss::VerifyingKey::<Hash>::new_with_auto_salt_len(key);
    let signature = rsa::pss::Signature::try_from(envelope.signature.as_slice());
    signature.is_ok_and(|signature| key.verify(&envelope.signed_attributes, &signature).is_ok())
}
