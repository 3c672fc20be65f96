//! Checks a request's signature, certificate, signing time and directives, before the act's rules
//! see it.
//!
//! The checks are three steps, and each takes what the one before returns:
//!
//! - [`verify`] proves that the holder of the certificate's key signed exactly this SQL. The
//!   cryptography is in `secss_signing::verify`.
//! - [`admit`] decides whether that certificate counts and the signature is fresh, and turns the
//!   directives into the request's variables.
//! - [`Admitted::allow`] refuses a write that has no signature.
//!
//! Nothing here uses the database. A request that comes twice is caught later, by the journal.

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

/// How far a signing time may be from the gateway's clock, in either direction.
const MAX_CLOCK_DIFFERENCE: Duration = Duration::from_secs(5 * 60);

/// SQL whose signature is valid, or that the act allows to come without one.
///
/// Whether the signer's certificate is trusted has not been checked yet.
pub(super) struct VerifiedRequest {
    /// The text exactly as it was signed, with its line of directives.
    pub sql: String,
    /// The signature, or `None` for an unsigned request.
    pub signed: Option<Signed>,
}

/// The valid signature of a request.
pub(super) struct Signed {
    /// The proof that the signature is valid, with the signer's certificate and the request's key.
    pub verified: Verified,
    /// The signature's bytes as they were received, which the journal stores.
    pub bytes: Vec<u8>,
    /// The time at which the signer claims to have signed, counted from 1970.
    signing_time: Duration,
}

/// A request that has passed admission, and may be judged by the act's rules.
pub(crate) struct Admitted {
    /// What the rules may know of the request: who signed it, when, from where and with which
    /// directives.
    pub variables: Variables,
}

/// Checks the request's signature against its SQL.
///
/// Refuses a signature that is malformed, weak or forged, or that states no signing time. A request
/// without a signature passes only if the act allows unsigned reads.
pub(super) fn verify(request: Request, settings: &Settings) -> Result<VerifiedRequest, Refusal> {
    // The comment is not signed, so it must influence nothing.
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
    // CMS makes the signing time optional. Without one, a request would stay fresh for ever.
    let signing_time =
        verified.signing_time().ok_or(Fault::Malformed(Malformed::Attribute("signingTime")))?;
    Ok(VerifiedRequest { sql, signed: Some(Signed { verified, bytes, signing_time }) })
}

/// Refuses an unsigned request, unless the act allows unsigned reads.
pub(crate) fn check_unsigned(settings: &Settings) -> Result<(), Refusal> {
    let why = "This registry takes only signed requests. Put a CMS signature of the SQL in Pkcs7.";
    if !settings.trust.unsigned_reads {
        return Err(Code::SignatureMissing.because(why));
    }
    Ok(())
}

/// Decides whether a verified request may be judged by the act at `now`, and builds its variables.
///
/// The act must be in force. A signer's certificate must be one that the act trusts, with no
/// revoked certificate in its chain, and the signing time must be close to `now`. The directives
/// must be valid for this registry.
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
    if let Some(Signed { verified, signing_time, .. }) = &request.signed {
        let signer = (verified.certificate(), verified.carried());
        // The act has its own list of revoked identities, which `examine` applies. The operator's
        // revocation lists come on top of that.
        vouched = trust::examine(signer, &settings.trust, &loaded.authorities, since_1970(now))?;
        revocations.check(&trust::chain(verified.carried(), vouched.as_ref()), since_1970(now))?;
        check_freshness(*signing_time, now)?;
    }
    let identity = request.signed.as_ref().map(|signed| signed.verified.certificate().identity());
    apply_directives(&request.sql, (identity, vouched), settings, now, address)
}

/// Reads the directives of `sql`, and builds the request's variables from them.
///
/// The caller must have accepted the signer's certificate. `identity` is the signer's, or `None`
/// for an unsigned request, and `vouched` is what an authority vouches for in the certificate.
pub(crate) fn apply_directives(
    sql: &str,
    (identity, vouched): (Option<String>, Option<Vouched>),
    settings: &Settings,
    now: Timestamp,
    address: IpAddr,
) -> Result<Admitted, Refusal> {
    let directives = Directives::read(sql)?;
    check_registry(settings, directives.registry.as_ref())
        .map_err(|refusal| refusal.at(Place::START))?;
    // Under `for=`, the rules see the client as the identity and the signer as the agent.
    let (identity, agent) = match &directives.on_behalf_of {
        None => (identity, None),
        Some(_) => {
            let client = claimed_client(&directives, identity.is_some(), settings);
            (Some(client.map_err(|refusal| refusal.at(Place::START))?), identity)
        }
    };
    let ip = Some(address.to_string());
    let Directives { role: roles, app, dry_run, accept: accepted, .. } = directives;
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

/// Refuses a request whose `registry=` directive does not name this registry.
///
/// Without this check, whoever saw a request that was signed for one registry could have it run at
/// another. A request that names no registry is accepted by all.
fn check_registry(settings: &Settings, named: Option<&String>) -> Result<(), Refusal> {
    match (&settings.registry, named) {
        (Some(own), Some(named)) if own != named => Err(Code::WrongRegistry
            .because(format!("The request is for another registry; this is `{own}`."))),
        (None, Some(_)) => Err(Code::WrongRegistry
            .because("The request is for a named registry, and this one has no name.")),
        _ => Ok(()),
    }
}

/// Returns the identity of the client for whom the signer claims to act with `for=`.
///
/// This is only a claim: the engine checks the mandate later. The client's certificate is not in
/// the request, so its revocation by the act is checked here, by identity.
fn claimed_client(
    directives: &Directives,
    is_signed: bool,
    settings: &Settings,
) -> Result<String, Refusal> {
    match directives.client() {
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

/// Refuses a signing time that is too far from `now`.
///
/// The journal stops a request from running twice. This check stops one that was intercepted and
/// held back from running for the first time long after it was signed.
fn check_freshness(signing_time: Duration, now: Timestamp) -> Result<(), Refusal> {
    let clock = since_1970(now);
    if clock.abs_diff(signing_time) > MAX_CLOCK_DIFFERENCE {
        let minutes = clock.abs_diff(signing_time).as_secs() / 60;
        let direction = if signing_time < clock { "behind" } else { "ahead of" };
        let message = format!(
            "The signing time is {minutes} minutes {direction} the registry's {now:.0}, and 5 are allowed. Check your clock, and sign again."
        );
        return Err(Code::RequestStale.because(message));
    }
    Ok(())
}

impl Admitted {
    /// Returns `statements` unchanged, or refuses them if they write and the request is unsigned.
    pub fn allow(&self, statements: Parsed) -> Result<Parsed, Refusal> {
        if statements.writes() && self.variables.identity.is_none() {
            return Err(Code::SignatureMissing.because(
                "Only reads may come unsigned. Put a CMS signature of the SQL in Pkcs7.",
            ));
        }
        Ok(statements)
    }
}
