//! Decides whose certificates count.
//!
//! A signer's certificate is judged by the act's `<Trust>`: [`examine`] takes it with the
//! certificates that came with it, and returns what an authority vouches for, or a refusal. The
//! certificates of officials and of the registry are pinned instead.
//!
//! - `key_files` loads signing keys and pinned certificates from files.
//! - `revocations` holds the operator's revocation lists.

mod key_files;
mod revocations;

use std::time::Duration;

use secss_engine::Trust;
use secss_shared::encoding::date;
use secss_shared::pki::Vouched;
use secss_shared::pki::certificate::{Certificate, Signed, Usage};
use secss_shared::{Code, Refusal};
use secss_signing::Authorities;

pub use key_files::{
    certificates_in, key_path, load_key_or, load_or_create_key, pin_officials, pin_registry,
};
pub use revocations::Revocations;

/// Checks that a signer's certificate may sign at `now`, and returns what an authority vouches for
/// in it.
///
/// `carried` holds every certificate of the signature, including the signer's. Returns `None` for a
/// pseudonym, if the act accepts any certificate. Refuses a certificate that is not valid at `now`,
/// is not meant for signing, has been revoked by the act, or lacks an authority where the act
/// requires one.
pub fn examine(
    (certificate, carried): (&Certificate, &[Certificate]),
    trust: &Trust,
    authorities: &Authorities,
    now: Duration,
) -> Result<Option<Vouched>, Refusal> {
    let reject = |why| Code::CertificateRejected.because(why);
    if !certificate.is_valid_at(now) {
        let [from, until] =
            [*certificate.validity().start(), *certificate.validity().end()].map(date);
        return Err(reject(format!(
            "The certificate is valid from {from} until {until}, and so not now. Use another."
        )));
    }
    if !certificate.may_sign(Usage::Documents) {
        return Err(reject(
            "The certificate's key usage has neither digitalSignature nor nonRepudiation. Use one \
             that was issued for signing."
                .to_owned(),
        ));
    }
    let vouched = authorities.vouch(certificate, carried, now);
    // Revocation is checked even if no authority vouches. Otherwise a revoked certificate could go
    // on under the same identity as a pseudonym.
    for link in chain(carried, vouched.as_ref().ok()) {
        if is_revoked(&link, trust)? {
            let whose =
                if link == *certificate { "this certificate" } else { "one of its issuers" };
            return Err(reject(format!("The act has revoked {whose}. Use another certificate.")));
        }
    }
    match vouched {
        Ok(vouched) => Ok(Some(vouched)),
        Err(_) if trust.any_certificate => Ok(None),
        Err(why) => Err(reject(format!(
            "This registry takes only certificates from the authorities in its act, and {why}."
        ))),
    }
}

/// Returns the certificates to check for revocation: those that the signature carries, and that of
/// the authority that vouches, which a signer need not include.
pub fn chain(carried: &[Certificate], vouched: Option<&Vouched>) -> Vec<Certificate> {
    carried.iter().chain(vouched.map(|vouched| &vouched.anchor)).cloned().collect()
}

/// Returns whether the act has revoked the certificate, or a twin of it.
///
/// Anybody can negate `s` in the issuer's ECDSA signature, and so make a twin: a certificate that
/// chains just as well under another identity. If the twins cannot be computed, the certificate is
/// refused.
fn is_revoked(certificate: &Certificate, trust: &Trust) -> Result<bool, Refusal> {
    if trust.revoked.is_empty() {
        return Ok(false);
    }
    let twins = Signed::read(certificate.der()).and_then(|signed| signed.twins()).map_err(|_| {
        Code::CertificateRejected.because(
            "A certificate in the signature cannot be checked against the revoked ones. Use another.",
        )
    })?;
    Ok(twins
        .iter()
        .chain([&certificate.identity()])
        .any(|identity| trust.revoked.contains(identity)))
}
