//! Serves what a registry shows to everybody: its acts, its certificates, and its journal's
//! checkpoints and proofs.
//!
//! These routes need no signature. Unlike `/query`, they do not sign their responses, and they give
//! errors as a line of text.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, RETRY_AFTER};
use axum::middleware::Next;
use axum::response::{AppendHeaders, IntoResponse, Response};
use secss_shared::Refusal;
use secss_shared::encoding::{for_address, read_fingerprint};
use serde::Serialize;
use serde_json::json;
use tokio::time::timeout;

use super::Site;
use crate::acts::store;
use crate::database::{Access, Cause, Failure};
use crate::gateway::journal_unavailable;
use crate::journal::instant;
use crate::journal::tree::{self, ProofError};

/// Extracts the state that the routes share.
type SiteState = State<Arc<Site>>;
/// Extracts the parameters of the query string.
type Parameters = Query<HashMap<String, String>>;
/// What a handler that can fail returns.
type RouteResult = Result<Response, RouteError>;

/// The status and the line of text with which a route fails.
pub(super) struct RouteError(StatusCode, String);

/// Applies the rate limit, the request queue and the time limit to the routes under `/acts` and
/// `/journal`.
///
/// These routes query the database for anybody, so without limits they could starve `/query` of
/// connections.
pub(super) async fn within_limits(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<IpAddr>,
    request: axum::extract::Request,
    next: Next,
) -> Result<Response, RouteError> {
    let origin = site.rate_limit.origin(peer, request.headers());
    site.rate_limit.check_rate(origin)?;
    let _slot = site.registry.gateway.queue.take(crate::guard_state::address_key(origin)).await?;
    Ok(timeout(site.registry.gateway.limits.time, next.run(request))
        .await
        .map_err(|_| Cause::Unreachable.refusal())?)
}

/// Answers `GET /act` with the file of the act in force, exactly as it was signed.
pub(super) async fn act(State(site): SiteState) -> RouteResult {
    Ok(xml(site.registry.gateway.version().loaded()?.file.clone()))
}

/// Answers `GET /act.p7s` with the official's signature over the act in force.
pub(super) async fn act_signature(State(site): SiteState) -> RouteResult {
    Ok(signature(site.registry.gateway.version().loaded()?.signature.clone()))
}

/// Answers `GET /outline` with the outline of the act in force.
pub(super) async fn outline(State(site): SiteState) -> RouteResult {
    let outline = site.registry.gateway.version().loaded()?.outline.clone();
    Ok(([(CONTENT_TYPE, "application/json")], outline).into_response())
}

/// Answers `GET /acts` with a list of every act that the registry has taken up, the oldest first.
pub(super) async fn acts(State(site): SiteState) -> RouteResult {
    let stored = store::listed(&*site.registry.gateway.database).await?;
    let present_hash = site.registry.gateway.version().hash;
    let now = jiff::Timestamp::now();
    // An act without a serial can be taken up more than once, and only its latest row is marked.
    let in_force = stored.iter().rposition(|act| act.hash == present_hash && act.from <= now);
    let listed = stored.iter().enumerate().map(|(position, act)| {
        json!({
            "Hash": act.hash,
            "Serial": act.serial,
            "From": instant(act.from),
            "InForce": Some(position) == in_force,
            "Path": format!("acts/{}", for_address(&act.hash)),
        })
    });
    json(&listed.collect::<Vec<_>>())
}

/// Answers `GET /acts/HASH` with any act that was taken up, and `GET /acts/HASH.p7s` with its
/// signature.
pub(super) async fn past_act(State(site): SiteState, Path(name): Path<String>) -> RouteResult {
    let hash = parse_hash(name.trim_end_matches(".p7s"), "The act's name")?;
    // The act in force may have been signed again by another official since it was stored, so its
    // signature comes from memory.
    if name.ends_with(".p7s") && site.registry.gateway.version().hash == hash {
        return act_signature(State(site)).await;
    }
    let found = store::fetched(&*site.registry.gateway.database, &hash).await?;
    let missing =
        || RouteError(StatusCode::NOT_FOUND, "This registry has had no such act.".to_owned());
    let (act, _) = found.ok_or_else(missing)?;
    Ok(if name.ends_with(".p7s") { signature(act.signature.into()) } else { xml(act.file.into()) })
}

/// Answers `GET /registry.pem` with the certificates that have signed for the registry.
pub(super) async fn certificates(State(site): SiteState) -> Response {
    ([(CONTENT_TYPE, "application/x-pem-file")], site.registry.gateway.certificates().await)
        .into_response()
}

/// Answers `GET /healthz` with 200 if a request could be served now, and otherwise with 503.
pub(super) async fn health(State(site): SiteState) -> RouteResult {
    Ok(site.registry.gateway.check_health().await.map(|()| "ok\n".into_response())?)
}

/// Answers `GET /journal/checkpoint` with the latest signed checkpoint.
pub(super) async fn checkpoint(State(site): SiteState) -> RouteResult {
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let latest = tree::latest(&mut *transaction).await;
    transaction.rollback().await?;
    json(&latest?.ok_or(ProofError::Damaged)?)
}

/// Answers `GET /journal/inclusion` with the proof that the journal includes the request whose key
/// is in `request=`. The status is 202 while its entry is not yet sealed.
pub(super) async fn inclusion(
    State(site): SiteState,
    Query(parameters): Parameters,
) -> RouteResult {
    let key = parse_hash(parameters.get("request").map_or("", String::as_str), "request=")?;
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let proof = tree::inclusion(&mut *transaction, &key).await;
    transaction.rollback().await?;
    json(&proof?)
}

/// Answers `GET /journal/consistency` with the proof that the journal of size `to=` extends that of
/// size `from=`. Without `to=`, the latest checkpoint is meant.
pub(super) async fn consistency(
    State(site): SiteState,
    Query(parameters): Parameters,
) -> RouteResult {
    let size = |name: &str| parameters.get(name).map(|text| text.parse::<u64>()).transpose();
    let (Ok(Some(from)), Ok(to)) = (size("from"), size("to")) else {
        let why = "Give from=SIZE, and to=SIZE unless the latest checkpoint's is meant.";
        return Err(RouteError(StatusCode::BAD_REQUEST, why.to_owned()));
    };
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let proof = tree::consistency(&mut *transaction, from, to).await;
    transaction.rollback().await?;
    json(&proof?)
}

/// Reads a SHA-256 hash in any form that a URL may hold, and returns it in Base64. `what` names the
/// value in the error.
fn parse_hash(text: &str, what: &str) -> Result<String, RouteError> {
    let why = || format!("{what} must be a SHA-256 hash, in Base64 or in hexadecimal.");
    read_fingerprint(text).ok_or_else(|| RouteError(StatusCode::BAD_REQUEST, why()))
}

/// Returns the response for an act's file.
///
/// XML can hold scripts. The sandbox keeps a browser from running them in the registry's origin,
/// where the web client keeps its keys.
fn xml(act: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/xml"), (CONTENT_SECURITY_POLICY, "sandbox")], act).into_response()
}

/// Returns the response for a CMS signature in DER.
fn signature(der: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/pkcs7-signature")], der).into_response()
}

/// Returns `value` as a JSON response, or fails with 500 if it cannot be written.
fn json(value: &impl Serialize) -> RouteResult {
    let text = serde_json::to_string(value).map_err(|error| {
        tracing::error!("cannot write an answer as JSON: {error}");
        let why = "The gateway cannot write this answer. Tell the operator.";
        RouteError(StatusCode::INTERNAL_SERVER_ERROR, why.to_owned())
    })?;
    Ok(([(CONTENT_TYPE, "application/json")], text + "\n").into_response())
}

impl IntoResponse for RouteError {
    fn into_response(self) -> Response {
        let retry = matches!(self.0.as_u16(), 202 | 429 | 503).then_some((RETRY_AFTER, "1"));
        (self.0, AppendHeaders(retry), self.1 + "\n").into_response()
    }
}

impl From<Refusal> for RouteError {
    fn from(refusal: Refusal) -> Self {
        Self(StatusCode::from_u16(refusal.code.status()).unwrap_or_default(), refusal.to_string())
    }
}

impl From<Failure> for RouteError {
    fn from(failure: Failure) -> Self {
        journal_unavailable(failure).into()
    }
}

impl From<ProofError> for RouteError {
    fn from(why: ProofError) -> Self {
        let status = match why {
            ProofError::Database(failure) => return failure.into(),
            ProofError::NoEntry => StatusCode::NOT_FOUND,
            ProofError::NotYet => StatusCode::ACCEPTED,
            ProofError::Beyond(_) => StatusCode::BAD_REQUEST,
            ProofError::Damaged => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self(status, why.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_that_cannot_be_written_is_an_error_and_not_an_empty_body() {
        // The keys of a JSON object must be strings, so this map cannot be written.
        let unwritable = HashMap::from([((1, 2), 3)]);
        assert_eq!(json(&unwritable).into_response().status(), StatusCode::INTERNAL_SERVER_ERROR);
    }
}
