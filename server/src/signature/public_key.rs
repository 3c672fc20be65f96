//! The algorithms with which a signer may sign.

use aws_lc_rs::signature::{self as aws, UnparsedPublicKey, VerificationAlgorithm};
use const_oid::db::rfc5912::{self as oid, ID_SHA_256, ID_SHA_384, ID_SHA_512};
use rsa::pkcs1::{DecodeRsaPublicKey, RsaPssParamsOwned};
use rsa::signature::Verifier;
use secss_shared::envelope::{Envelope, Malformed};
use secss_shared::key::{Kind, PublicKey, Unfit};
use sha2::digest::{Digest, FixedOutputReset};
use sha2::{Sha256, Sha384, Sha512};

use super::Fault;

/// Checks the signature against the key of the envelope's certificate.
pub(super) fn verify(envelope: &Envelope) -> Result<(), Fault> {
    let key = envelope.certificate.public_key()?;
    let is_rsa = key.kind == Kind::Rsa;
    let named_hash = match (envelope.algorithm.oid, is_rsa) {
        (oid::ID_RSASSA_PSS, true) => return verify_pss(key, envelope),
        (oid::RSA_ENCRYPTION, true) | (oid::ID_EC_PUBLIC_KEY, false) => envelope.hash,
        (oid::SHA_256_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_256, false) => ID_SHA_256,
        (oid::SHA_384_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_384, false) => ID_SHA_384,
        (oid::SHA_512_WITH_RSA_ENCRYPTION, true) | (oid::ECDSA_WITH_SHA_512, false) => ID_SHA_512,
        _ => return Err(Unfit::Unsupported.into()),
    };
    let algorithm: &dyn VerificationAlgorithm = match (key.kind, named_hash) {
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
    let key = UnparsedPublicKey::new(algorithm, key.bytes);
    key.verify(&envelope.signed_attributes, &envelope.signature).map_err(|_| Fault::Forged)
}

/// aws-lc takes only a salt as long as the hash, and OpenSSL signs with the longest that fits.
fn verify_pss(key: PublicKey<'_>, envelope: &Envelope) -> Result<(), Fault> {
    let parameters = envelope
        .algorithm
        .parameters
        .as_ref()
        .and_then(|all| all.decode_as::<RsaPssParamsOwned>().ok());
    let key = rsa::PublicKey::from_pkcs1_der(key.bytes).map_err(|_| Unfit::Unsupported)?;
    let holds = match parameters.map_or(envelope.hash, |parameters| parameters.hash.oid) {
        ID_SHA_256 => pss_holds::<Sha256>(key, envelope),
        ID_SHA_384 => pss_holds::<Sha384>(key, envelope),
        ID_SHA_512 => pss_holds::<Sha512>(key, envelope),
        _ => return Err(Malformed::WeakHash.into()),
    };
    holds.then_some(()).ok_or(Fault::Forged)
}

fn pss_holds<Hash: Digest + FixedOutputReset>(key: rsa::PublicKey, envelope: &Envelope) -> bool {
    let key = rsa::pss::VerifyingKey::<Hash>::new_with_auto_salt_len(key);
    let signature = rsa::pss::Signature::try_from(envelope.signature.as_slice());
    signature.is_ok_and(|signature| key.verify(&envelope.signed_attributes, &signature).is_ok())
}
