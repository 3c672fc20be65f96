//! Whether a request gets as far as the act: its signature, certificate, freshness and directives.

use std::net::IpAddr;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::{Measures, Parsed, Settings, Variables};
use secss_shared::encoding::{from_base64, from_pem};
use secss_shared::pki::Vouched;
use secss_shared::pki::signed_data::Malformed;
use secss_shared::protocol::directives::Directives;
use secss_shared::{Code, Place, Refusal, Request};
use secss_signing::{Fault, Verified, since_1970};

use crate::acts::LoadedAct;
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
pub(crate) struct Admitted {
    pub variables: Variables,
}

pub(super) fn verify(request: Request, settings: &Settings) -> Result<VerifiedRequest, Refusal> {
    let Request { sql, pkcs7, comment: _ } = request;
    let Some(text) = pkcs7.filter(|text| !text.trim().is_empty()) else {
        return check_unsigned(settings).map(|()| VerifiedRequest { sql, signed: None });
    };
    let bytes = from_pem(&text).pop().map(|block| block.bytes).or_else(|| from_base64(&text));
    let bytes = bytes.ok_or_else(|| {
        Code::SignatureInvalid
            .because("Pkcs7 is neither Base64 nor PEM. Encode the CMS signature as one of them.")
    })?;
    let verified = secss_signing::verify(&bytes, sql.as_bytes())?;
    let time =
        verified.signing_time().ok_or(Fault::Malformed(Malformed::Attribute("signingTime")))?;
    Ok(VerifiedRequest { sql, signed: Some(Signed { verified, bytes, time }) })
}

pub(crate) fn check_unsigned(settings: &Settings) -> Result<(), Refusal> {
    let why = "This registry takes only signed requests. Put a CMS signature of the SQL in Pkcs7.";
    settings.trust.unsigned_reads.then_some(()).ok_or_else(|| Code::SignatureMissing.because(why))
}

pub(super) fn admit(
    request: &VerifiedRequest,
    loaded: &LoadedAct,
    revocations: &Revocations,
    now: Timestamp,
    address: IpAddr,
) -> Result<Admitted, Refusal> {
    let settings = &loaded.act.settings;
    if let Some(lapse) = settings.lapse_at(now) {
        return Err(Code::Unavailable.because(format!("{lapse} Tell the operator.")));
    }
    let mut vouched = None;
    if let Some(Signed { verified, time, .. }) = &request.signed {
        let signer = (verified.certificate(), verified.carried());
        vouched = trust::examine(signer, &settings.trust, &loaded.authorities, since_1970(now))?;
        revocations.check(&trust::chain(verified.carried(), vouched.as_ref()), since_1970(now))?;
        check_freshness(*time, now)?;
    }
    let identity = request.signed.as_ref().map(|signed| signed.verified.certificate().identity());
    direct(&request.sql, (identity, vouched), settings, now, address)
}

/// Reads the directives of a signer whose certificate counts.
pub(crate) fn direct(
    sql: &str,
    (identity, vouched): (Option<String>, Option<Vouched>),
    settings: &Settings,
    now: Timestamp,
    address: IpAddr,
) -> Result<Admitted, Refusal> {
    let line = Directives::read(sql)?;
    check_registry(settings, line.registry.as_ref()).map_err(|it| it.at(Place::START))?;
    let (identity, agent, vouched) = match &line.on_behalf_of {
        None => (identity, None, vouched),
        Some(_) => {
            let client = client(&line, identity.is_some(), settings);
            (Some(client.map_err(|it| it.at(Place::START))?), identity, None)
        }
    };
    let ip = Some(address.to_string());
    let Directives { role: roles, app, dry_run, accept: accepted, .. } = line;
    let measures = Measures::default();
    Ok(Admitted {
        variables: Variables {
            identity,
            agent,
            roles,
            accepted,
            dry_run,
            ip,
            app,
            now,
            vouched,
            measures,
        },
    })
}

fn check_registry(settings: &Settings, named: Option<&String>) -> Result<(), Refusal> {
    match (&settings.registry, named) {
        (Some(own), Some(named)) if own != named => Err(Code::WrongRegistry
            .because(format!("The request is for another registry; this is `{own}`."))),
        (None, Some(_)) => Err(Code::WrongRegistry
            .because("The request is for a named registry, and this one has no name.")),
        _ => Ok(()),
    }
}

/// Whom the signer claims to act for. The engine asks for the mandate.
fn client(line: &Directives, is_signed: bool, settings: &Settings) -> Result<String, Refusal> {
    match line.client() {
        None => Err(Code::NotPermitted.because(
            "for= takes an identity: the Base64 of a certificate's SHA-256, 44 characters.",
        )),
        Some(_) if !is_signed => {
            Err(Code::SignatureMissing.because("Only a signer can act for another. Sign it."))
        }
        Some(client) if settings.trust.revoked.contains(&client) => Err(Code::CertificateRejected
            .because("The act has revoked the certificate that you act for. Leave out for=.")),
        Some(client) => Ok(client),
    }
}

fn check_freshness(signed: Duration, now: Timestamp) -> Result<(), Refusal> {
    let clock = since_1970(now);
    if clock.abs_diff(signed) > FRESHNESS {
        let minutes = clock.abs_diff(signed).as_secs() / 60;
        let side = if signed < clock { "behind" } else { "ahead of" };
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
