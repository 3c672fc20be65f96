//! Reads which hash function and which signature scheme a signer names.

use const_oid::ObjectIdentifier;
use const_oid::db::rfc5912;
use der::Sequence;
use spki::AlgorithmIdentifierOwned;

use super::Malformed;
use crate::pki::key::{Hash, Scheme};

const WEAK_HASHES: [ObjectIdentifier; 3] =
    [rfc5912::ID_MD_5, rfc5912::ID_SHA_1, rfc5912::ID_SHA_224];
const DEFAULT_SALT_BYTES: u32 = 20;

/// The parameters of RSA-PSS (RFC 4055).
///
/// The `rsa` crate's own type ends at a salt of 255 bytes, and OpenSSL takes the longest that fits.
#[derive(Sequence)]
struct PssParameters {
    #[asn1(context_specific = "0", optional = "true")]
    hash: Option<AlgorithmIdentifierOwned>,
    #[asn1(context_specific = "1", optional = "true")]
    mask: Option<AlgorithmIdentifierOwned>,
    #[asn1(context_specific = "2", optional = "true")]
    salt_bytes: Option<u32>,
    #[asn1(context_specific = "3", optional = "true")]
    trailer: Option<u32>,
}

/// Returns the hash function that `algorithm` names, and refuses a weak or an unknown one.
pub(super) fn hash(algorithm: &AlgorithmIdentifierOwned) -> Result<Hash, Malformed> {
    match Hash::ALL.into_iter().find(|hash| hash.oid() == algorithm.oid) {
        Some(hash) => Ok(hash),
        None if WEAK_HASHES.contains(&algorithm.oid) => Err(Malformed::WeakHash),
        None => Err(Malformed::UnknownHash),
    }
}

/// Returns the scheme and the hash that `algorithm` names, or `None` if it is unknown.
///
/// Some tools name only the kind of key. They then sign with `content_hash`, as they hash the content.
pub(super) fn signature_scheme(
    algorithm: &AlgorithmIdentifierOwned,
    content_hash: Hash,
) -> Result<Option<(Scheme, Hash)>, Malformed> {
    Ok(Some(match algorithm.oid {
        rfc5912::RSA_ENCRYPTION => (Scheme::Pkcs1, content_hash),
        rfc5912::SHA_256_WITH_RSA_ENCRYPTION => (Scheme::Pkcs1, Hash::Sha256),
        rfc5912::SHA_384_WITH_RSA_ENCRYPTION => (Scheme::Pkcs1, Hash::Sha384),
        rfc5912::SHA_512_WITH_RSA_ENCRYPTION => (Scheme::Pkcs1, Hash::Sha512),
        rfc5912::ID_EC_PUBLIC_KEY => (Scheme::Ecdsa, content_hash),
        rfc5912::ECDSA_WITH_SHA_256 => (Scheme::Ecdsa, Hash::Sha256),
        rfc5912::ECDSA_WITH_SHA_384 => (Scheme::Ecdsa, Hash::Sha384),
        rfc5912::ECDSA_WITH_SHA_512 => (Scheme::Ecdsa, Hash::Sha512),
        rfc5912::ID_RSASSA_PSS => {
            // Where the parameters name no hash, PSS uses SHA-1.
            let parameters = algorithm.parameters.as_ref().filter(|value| !value.is_null());
            let parameters: PssParameters = parameters.ok_or(Malformed::WeakHash)?.decode_as()?;
            let salt = parameters.salt_bytes.unwrap_or(DEFAULT_SALT_BYTES);
            (Scheme::Pss { salt }, hash(&parameters.hash.ok_or(Malformed::WeakHash)?)?)
        }
        _ => return Ok(None),
    }))
}
