//! Whether a request gets as far as the act: its signature, certificate, freshness and directives.

use std::net::IpAddr;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::{Parsed, Settings, Variables};
use secss_shared::directives::Directives;
use secss_shared::encoding::{from_base64, from_pem};
use secss_shared::envelope::Malformed;
use secss_shared::{Code, Place, Refusal, Request};

use crate::law::Law;
use crate::signature::{self, Fault, Verified, since_1970};
use crate::trust::{self, Revocations};

const FRESHNESS: Duration = Duration::from_secs(5 * 60);

/// SQL whose signature holds, or that the act lets come without one.
pub(super) struct VerifiedRequest {
    pub sql: String,
    pub signed: Option<Signed>,
}

pub(super) struct Signed {
    pub verified: Verified,
    /// The signature as it came, for the journal.
    pub bytes: Vec<u8>,
    time: Duration,
}

/// A request that may be put to the act.
pub(super) struct Admitted {
    pub variables: Variables,
    pub dry_run: bool,
}

pub(super) fn verify(request: Request, settings: &Settings) -> Result<VerifiedRequest, Refusal> {
    let Request { sql, pkcs7, comment: _ } = request;
    let Some(text) = pkcs7.filter(|text| !text.trim().is_empty()) else {
        if settings.trust.unsigned_reads {
            return Ok(VerifiedRequest { sql, signed: None });
        }
        return Err(Code::SignatureMissing.because(
            "This registry takes only signed requests. Put a CMS signature of the SQL in Pkcs7.",
        ));
    };
    let bytes = from_pem(&text).pop().map(|block| block.bytes).or_else(|| from_base64(&text));
    let bytes = bytes.ok_or_else(|| {
        Code::SignatureInvalid
            .because("Pkcs7 is neither Base64 nor PEM. Encode the CMS signature as one of them.")
    })?;
    let verified = signature::verify(&bytes, sql.as_bytes())?;
    let time =
        verified.signing_time().ok_or(Fault::Malformed(Malformed::Attribute("signingTime")))?;
    Ok(VerifiedRequest { sql, signed: Some(Signed { verified, bytes, time }) })
}

pub(super) fn admit(
    request: &VerifiedRequest,
    law: &Law,
    revocations: &Revocations,
    now: Timestamp,
    address: IpAddr,
) -> Result<Admitted, Refusal> {
    let settings = &law.act.settings;
    if let Some(lapse) = settings.lapse_at(now) {
        return Err(Code::Unavailable.because(format!("{lapse} Tell the operator.")));
    }
    let mut vouched = None;
    if let Some(Signed { verified, time, .. }) = &request.signed {
        vouched = trust::examine(verified, &settings.trust, &law.authorities, since_1970(now))?;
        revocations.check(&trust::chain(verified, vouched.as_ref()), since_1970(now))?;
        check_freshness(*time, now)?;
    }
    let Directives { registry, nonce: _, dry_run, role, on_behalf_of, app, accept: _ } =
        Directives::read(&request.sql)?;
    let refusal = match (&settings.registry, registry) {
        (Some(own), Some(named)) if *own != named => Code::WrongRegistry
            .because(format!("The request is for another registry; this is `{own}`.")),
        (None, Some(_)) => Code::WrongRegistry
            .because("The request is for a named registry, and this one has no name."),
        _ if role.is_some() => Code::NotPermitted.because("The act has no roles. Leave out role=."),
        _ if on_behalf_of.is_some() => Code::NotPermitted
            .because("The act gives nobody a mandate to act for another. Leave out for=."),
        _ => {
            let identity =
                request.signed.as_ref().map(|signed| signed.verified.certificate().identity());
            return Ok(Admitted {
                variables: Variables { identity, ip: Some(address.to_string()), app, now, vouched },
                dry_run,
            });
        }
    };
    Err(refusal.at(Place::START))
}

fn check_freshness(signed: Duration, now: Timestamp) -> Result<(), Refusal> {
    let clock = since_1970(now);
    if clock.abs_diff(signed) > FRESHNESS {
        let (minutes, side) = (
            clock.abs_diff(signed).as_secs() / 60,
            if signed < clock { "behind" } else { "ahead of" },
        );
        let message = format!(
            "The signing time is {minutes} minutes {side} the registry's {now:.0}, and 5 are allowed. Check your clock, and sign again."
        );
        return Err(Code::RequestStale.because(message));
    }
    Ok(())
}

impl Admitted {
    /// Without a signature, a request may only read.
    pub fn allow(&self, statements: Parsed) -> Result<Parsed, Refusal> {
        if statements.writes() && self.variables.identity.is_none() {
            return Err(Code::SignatureMissing.because(
                "Only reads may come unsigned. Put a CMS signature of the SQL in Pkcs7.",
            ));
        }
        Ok(statements)
    }
}
