//! Checks a signature's value with one of the algorithms that a signer may use.
//!
//! These are RSA with PKCS#1 v1.5 or PSS padding, and ECDSA on P-256 or P-384, each with SHA-256,
//! SHA-384 or SHA-512.

use aws_lc_rs::signature as aws;
use aws_lc_rs::signature::{UnparsedPublicKey, VerificationAlgorithm};
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::signature::Verifier;
use secss_shared::pki::key::{Hash, Kind, Scheme, Unfit};
use secss_shared::pki::signed_data::CmsSignature;
use sha2::digest::{Digest, FixedOutputReset};
use sha2::{Sha256, Sha384, Sha512};

use super::Fault;

/// Checks that the key of the signer's certificate signed the signed attributes of `cms`.
pub(super) fn verify(cms: &CmsSignature) -> Result<(), Fault> {
    // Reading the key also refuses one that is too weak.
    let key = cms.certificate.public_key()?;
    let (scheme, hash) = cms.algorithm.ok_or(Unfit::Unsupported)?;
    // The sender names the scheme and the hash, so only listed combinations that fit the key are
    // accepted.
    let algorithm: &dyn VerificationAlgorithm = match (key.kind, scheme, hash) {
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha256) => {
            return verify_pss::<Sha256>(key.bytes, cms);
        }
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha384) => {
            return verify_pss::<Sha384>(key.bytes, cms);
        }
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha512) => {
            return verify_pss::<Sha512>(key.bytes, cms);
        }
        (Kind::Rsa, Scheme::Pkcs1, Hash::Sha256) => &aws::RSA_PKCS1_2048_8192_SHA256,
        (Kind::Rsa, Scheme::Pkcs1, Hash::Sha384) => &aws::RSA_PKCS1_2048_8192_SHA384,
        (Kind::Rsa, Scheme::Pkcs1, Hash::Sha512) => &aws::RSA_PKCS1_2048_8192_SHA512,
        (Kind::P256, Scheme::Ecdsa, Hash::Sha256) => &aws::ECDSA_P256_SHA256_ASN1,
        (Kind::P256, Scheme::Ecdsa, Hash::Sha384) => &aws::ECDSA_P256_SHA384_ASN1,
        (Kind::P256, Scheme::Ecdsa, Hash::Sha512) => &aws::ECDSA_P256_SHA512_ASN1,
        (Kind::P384, Scheme::Ecdsa, Hash::Sha256) => &aws::ECDSA_P384_SHA256_ASN1,
        (Kind::P384, Scheme::Ecdsa, Hash::Sha384) => &aws::ECDSA_P384_SHA384_ASN1,
        (Kind::P384, Scheme::Ecdsa, Hash::Sha512) => &aws::ECDSA_P384_SHA512_ASN1,
        _ => return Err(Unfit::Unsupported.into()),
    };
    let key = UnparsedPublicKey::new(algorithm, key.bytes);
    key.verify(&cms.signed_attributes, &cms.signature).map_err(|_| Fault::Forged)
}

/// Checks an RSA-PSS signature with the hash `D`, and a salt of any length.
///
/// This uses the `rsa` crate, because aws-lc accepts only a salt as long as the hash, whereas
/// OpenSSL signs with the longest that fits.
fn verify_pss<D: Digest + FixedOutputReset>(key: &[u8], cms: &CmsSignature) -> Result<(), Fault> {
    let key = rsa::PublicKey::from_pkcs1_der(key).map_err(|_| Unfit::Unsupported)?;
    let key = rsa::pss::VerifyingKey::<D>::new_with_auto_salt_len(key);
    let signature = rsa::pss::Signature::try_from(cms.signature.as_slice());
    signature
        .and_then(|signature| key.verify(&cms.signed_attributes, &signature))
        .map_err(|_| Fault::Forged)
}
