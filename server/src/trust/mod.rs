//! Whose certificates count: signers' by the act's authorities, and officials' and the registry's by name.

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

/// Whether the signer's certificate may sign at `now`, and what an authority vouches for in it.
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

/// The certificates on which a signature rests. A signer need not carry the authority's.
pub fn chain(carried: &[Certificate], vouched: Option<&Vouched>) -> Vec<Certificate> {
    carried.iter().chain(vouched.map(|it| &it.anchor)).cloned().collect()
}

/// Returns whether the act has revoked the certificate, or a twin of it.
///
/// Anybody can negate `s` in the issuer's ECDSA signature, and so make a certificate that chains just
/// as well under another identity. If the twins cannot be computed, the certificate is refused.
fn is_revoked(certificate: &Certificate, trust: &Trust) -> Result<bool, Refusal> {
    if trust.revoked.is_empty() {
        return Ok(false);
    }
    let twins = Signed::read(certificate.der()).and_then(|signed| signed.twins()).map_err(|_| {
        Code::CertificateRejected.because(
            "A certificate in the signature cannot be checked against the revoked ones. Use another.",
        )
    })?;
    Ok(twins.iter().chain([&certificate.identity()]).any(|name| trust.revoked.contains(name)))
}
