//! What a registry shows to everybody: its acts, its certificates, and its journal's checkpoints and proofs.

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
use crate::gateway::journal_is_away;
use crate::journal::instant;
use crate::journal::tree::{self, Unproved};

type Served = State<Arc<Site>>;
type Parameters = Query<HashMap<String, String>>;
type Found = Result<Response, Miss>;

/// Why a route has nothing to give, as a line of text.
pub(super) struct Miss(StatusCode, String);

/// For the routes besides `/query` that ask the database.
pub(super) async fn within_limits(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<IpAddr>,
    request: axum::extract::Request,
    next: Next,
) -> Result<Response, Miss> {
    let origin = site.rate_limit.origin(peer, request.headers());
    site.rate_limit.check_rate(origin)?;
    let _slot = site.registry.gateway.queue.take(crate::guard_state::subscriber(origin)).await?;
    Ok(timeout(site.registry.gateway.limits.time, next.run(request))
        .await
        .map_err(|_| Cause::Away.refusal())?)
}

pub(super) async fn act(State(site): Served) -> Found {
    Ok(xml(site.registry.gateway.version().loaded()?.file.clone()))
}

pub(super) async fn act_signature(State(site): Served) -> Found {
    Ok(signature(site.registry.gateway.version().loaded()?.signature.clone()))
}

pub(super) async fn outline(State(site): Served) -> Found {
    let outline = site.registry.gateway.version().loaded()?.outline.clone();
    Ok(([(CONTENT_TYPE, "application/json")], outline).into_response())
}

pub(super) async fn acts(State(site): Served) -> Found {
    let all = store::listed(&*site.registry.gateway.database).await?;
    let present = site.registry.gateway.version().hash;
    let now = jiff::Timestamp::now();
    let in_force = all.iter().rposition(|act| act.hash == present && act.from <= now);
    let listed = all.iter().enumerate().map(|(position, act)| {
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

pub(super) async fn past_act(State(site): Served, Path(name): Path<String>) -> Found {
    let hash = fingerprint(name.trim_end_matches(".p7s"), "The act's name")?;
    // The act in force may have been signed anew, by another official.
    if name.ends_with(".p7s") && site.registry.gateway.version().hash == hash {
        return act_signature(State(site)).await;
    }
    let found = store::fetched(&*site.registry.gateway.database, &hash).await?;
    let missing = || Miss(StatusCode::NOT_FOUND, "This registry has had no such act.".to_owned());
    let (act, _) = found.ok_or_else(missing)?;
    Ok(if name.ends_with(".p7s") { signature(act.signature.into()) } else { xml(act.file.into()) })
}

pub(super) async fn certificates(State(site): Served) -> Response {
    ([(CONTENT_TYPE, "application/x-pem-file")], site.registry.gateway.certificates().await)
        .into_response()
}

pub(super) async fn health(State(site): Served) -> Found {
    Ok(site.registry.gateway.check_health().await.map(|()| "ok\n".into_response())?)
}

pub(super) async fn checkpoint(State(site): Served) -> Found {
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let latest = tree::latest(&mut *transaction).await;
    transaction.rollback().await?;
    json(&latest?.ok_or(Unproved::Damaged)?)
}

pub(super) async fn inclusion(State(site): Served, Query(given): Parameters) -> Found {
    let key = fingerprint(given.get("request").map_or("", String::as_str), "request=")?;
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let proof = tree::inclusion(&mut *transaction, &key).await;
    transaction.rollback().await?;
    json(&proof?)
}

pub(super) async fn consistency(State(site): Served, Query(given): Parameters) -> Found {
    let size = |name: &str| given.get(name).map(|text| text.parse::<u64>()).transpose();
    let (Ok(Some(from)), Ok(to)) = (size("from"), size("to")) else {
        let why = "Give from=SIZE, and to=SIZE unless the latest checkpoint's is meant.";
        return Err(Miss(StatusCode::BAD_REQUEST, why.to_owned()));
    };
    let mut transaction = site.registry.gateway.database.begin(Access::Read).await?;
    let proof = tree::consistency(&mut *transaction, from, to).await;
    transaction.rollback().await?;
    json(&proof?)
}

fn fingerprint(text: &str, what: &str) -> Result<String, Miss> {
    let why = || format!("{what} must be a SHA-256 hash, in Base64 or in hexadecimal.");
    read_fingerprint(text).ok_or_else(|| Miss(StatusCode::BAD_REQUEST, why()))
}

fn xml(act: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/xml"), (CONTENT_SECURITY_POLICY, "sandbox")], act).into_response()
}

fn signature(der: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/pkcs7-signature")], der).into_response()
}

fn json(value: &impl Serialize) -> Found {
    let text = serde_json::to_string(value).map_err(|error| {
        tracing::error!("cannot write an answer as JSON: {error}");
        let why = "The gateway cannot write this answer. Tell the operator.";
        Miss(StatusCode::INTERNAL_SERVER_ERROR, why.to_owned())
    })?;
    Ok(([(CONTENT_TYPE, "application/json")], text + "\n").into_response())
}

impl IntoResponse for Miss {
    fn into_response(self) -> Response {
        let retry = matches!(self.0.as_u16(), 202 | 429 | 503).then_some((RETRY_AFTER, "1"));
        (self.0, AppendHeaders(retry), self.1 + "\n").into_response()
    }
}

impl From<Refusal> for Miss {
    fn from(refusal: Refusal) -> Self {
        Self(StatusCode::from_u16(refusal.code.status()).unwrap_or_default(), refusal.to_string())
    }
}

impl From<Failure> for Miss {
    fn from(failure: Failure) -> Self {
        journal_is_away(failure).into()
    }
}

impl From<Unproved> for Miss {
    fn from(why: Unproved) -> Self {
        let status = match why {
            Unproved::Database(failure) => return failure.into(),
            Unproved::NoEntry => StatusCode::NOT_FOUND,
            Unproved::NotYet => StatusCode::ACCEPTED,
            Unproved::Beyond(_) => StatusCode::BAD_REQUEST,
            Unproved::Damaged => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self(status, why.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_that_cannot_be_written_is_an_error_and_not_an_empty_body() {
        // JSON has no keys but strings.
        let unwritable = HashMap::from([((1, 2), 3)]);
        assert_eq!(json(&unwritable).into_response().status(), StatusCode::INTERNAL_SERVER_ERROR);
    }
}
