//! Whose certificates count: signers' by the act's authorities, and officials' and the registry's by name.

mod authorities;
mod revocations;
mod trusted;

use std::time::Duration;

use secss_engine::Trust;
use secss_shared::encoding::date;
use secss_shared::pki::Vouched;
use secss_shared::pki::certificate::{Certificate, Signed, Usage};
use secss_shared::{Code, Refusal};

pub use authorities::Authorities;
pub use revocations::Revocations;
pub use trusted::{Party, Trusted};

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
    if let Some(revoked) =
        chain(carried, vouched.as_ref().ok()).iter().find(|each| is_revoked(each, trust))
    {
        let whose = if revoked == certificate { "this certificate" } else { "one of its issuers" };
        return Err(reject(format!("The act has revoked {whose}. Use another certificate.")));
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

fn is_revoked(certificate: &Certificate, trust: &Trust) -> bool {
    let twins = || Signed::read(certificate.der()).and_then(|it| it.twins()).unwrap_or_default();
    !trust.revoked.is_empty()
        && twins().iter().chain([&certificate.identity()]).any(|it| trust.revoked.contains(it))
}

/// Whether the key of `issuer` made the signature on a certificate or a revocation list.
fn has_signed(issuer: &Certificate, der: &[u8]) -> bool {
    let (Ok(signed), Ok((kind, key))) = (Signed::read(der), issuer.key_parts()) else {
        return false;
    };
    webpki::ALL_VERIFICATION_ALGS.iter().any(|each| {
        *each.signature_alg_id() == *signed.algorithm
            && *each.public_key_alg_id() == *kind
            && each.verify_signature(key, signed.content, signed.signature).is_ok()
    })
}
