//! Verifies an issuer's signature on a certificate or a revocation list.

use secss_shared::pki::certificate::{Certificate, Signed};

/// Returns whether the key of `issuer` made the signature on `der`, which is a certificate or a
/// revocation list.
///
/// Only the signature is checked, and no names, dates or extensions. Anything that cannot be read,
/// or that uses an unknown algorithm, counts as not signed.
pub(crate) fn has_signed(issuer: &Certificate, der: &[u8]) -> bool {
    let (Ok(signed), Ok((key_algorithm, key))) = (Signed::read(der), issuer.key_parts()) else {
        return false;
    };
    webpki::ALL_VERIFICATION_ALGS.iter().any(|algorithm| {
        *algorithm.signature_alg_id() == *signed.algorithm
            && *algorithm.public_key_alg_id() == *key_algorithm
            && algorithm.verify_signature(key, signed.content, signed.signature).is_ok()
    })
}
