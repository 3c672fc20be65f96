//! Verifies an issuer's signature on a certificate or a revocation list.

use secss_shared::pki::certificate::{Certificate, Signed};

/// Whether the key of `issuer` made the signature on a certificate or a revocation list.
pub(crate) fn has_signed(issuer: &Certificate, der: &[u8]) -> bool {
    let (Ok(signed), Ok((kind, key))) = (Signed::read(der), issuer.key_parts()) else {
        return false;
    };
    webpki::ALL_VERIFICATION_ALGS.iter().any(|each| {
        *each.signature_alg_id() == *signed.algorithm
            && *each.public_key_alg_id() == *kind
            && each.verify_signature(key, signed.content, signed.signature).is_ok()
    })
}
