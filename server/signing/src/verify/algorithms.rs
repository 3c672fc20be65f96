//! The algorithms with which a signer may sign.

use aws_lc_rs::signature as aws;
use aws_lc_rs::signature::{UnparsedPublicKey, VerificationAlgorithm};
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::signature::Verifier;
use secss_shared::pki::key::{Hash, Kind, Scheme, Unfit};
use secss_shared::pki::signed_data::CmsSignature;
use sha2::digest::{Digest, FixedOutputReset};
use sha2::{Sha256, Sha384, Sha512};

use super::Fault;

/// Checks the signature against the key of the envelope's certificate.
pub(super) fn verify(cms: &CmsSignature) -> Result<(), Fault> {
    let key = cms.certificate.public_key()?;
    let (scheme, hash) = cms.algorithm.ok_or(Unfit::Unsupported)?;
    let algorithm: &dyn VerificationAlgorithm = match (key.kind, scheme, hash) {
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha256) => return pss::<Sha256>(key.bytes, cms),
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha384) => return pss::<Sha384>(key.bytes, cms),
        (Kind::Rsa, Scheme::Pss { .. }, Hash::Sha512) => return pss::<Sha512>(key.bytes, cms),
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

/// aws-lc takes only a salt as long as the hash, and OpenSSL signs with the longest that fits.
fn pss<D: Digest + FixedOutputReset>(key: &[u8], cms: &CmsSignature) -> Result<(), Fault> {
    let key = rsa::PublicKey::from_pkcs1_der(key).map_err(|_| Unfit::Unsupported)?;
    let key = rsa::pss::VerifyingKey::<D>::new_with_auto_salt_len(key);
    let signature = rsa::pss::Signature::try_from(cms.signature.as_slice());
    signature.and_then(|it| key.verify(&cms.signed_attributes, &it)).map_err(|_| Fault::Forged)
}
