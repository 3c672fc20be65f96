//! `POST /query`: the limits that apply before a request is read, and the signed response.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use futures_util::StreamExt;
use secss_shared::{Code, Refusal, SIGNATURE_HEADER};
use tokio::time::timeout;

use super::Door;
use super::listener::PATIENCE;
use crate::gateway::SignedReply;

const MAX_BODY_BYTES: usize = 1024 * 1024;
/// This much of an oversized body is read and dropped, since closing on it can lose the refusal.
const MAX_DRAINED_BYTES: usize = 16 * MAX_BODY_BYTES;

pub(super) async fn answer(
    State(door): State<Arc<Door>>,
    Extension(peer): Extension<IpAddr>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let passed = pass(&door, door.origin(peer, &headers), body).await;
    respond(passed.unwrap_or_else(|refusal| door.gateway.turn_away(refusal)))
}

pub(super) async fn wrong_method(State(door): State<Arc<Door>>) -> Response {
    respond(door.gateway.turn_away(Code::BadRequest.because("Send a request to /query with POST.")))
}

async fn pass(door: &Door, origin: IpAddr, body: Body) -> Result<SignedReply, Refusal> {
    let late = |_| {
        Code::BadRequest.because(format!(
            "The body did not arrive within {} seconds. Send it again.",
            PATIENCE.as_secs()
        ))
    };
    let body = timeout(PATIENCE, read(body)).await.map_err(late)?;
    door.check_rate(origin)?;
    Ok(door.gateway.answer(&body?, origin).await)
}

async fn read(body: Body) -> Result<Vec<u8>, Refusal> {
    let mut chunks = body.into_data_stream();
    let mut whole = Vec::new();
    let mut length = 0;
    while length <= MAX_DRAINED_BYTES
        && let Some(chunk) = chunks.next().await
    {
        let chunk =
            chunk.map_err(|_| Code::BadRequest.because("The body broke off. Send it again."))?;
        length += chunk.len();
        if length <= MAX_BODY_BYTES {
            whole.extend_from_slice(&chunk);
        }
    }
    if length > MAX_BODY_BYTES {
        return Err(
            Code::TooLarge.because("The body is larger than 1 MiB. Send the work in parts.")
        );
    }
    Ok(whole)
}

fn respond(reply: SignedReply) -> Response {
    let status = StatusCode::from_u16(reply.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let retry = matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE)
        .then(|| (RETRY_AFTER, reply.retry_after.to_string()));
    (
        status,
        [(CONTENT_TYPE, "application/json")],
        [(SIGNATURE_HEADER, reply.signature.clone())],
        AppendHeaders(retry),
        Bytes::from_owner(reply),
    )
        .into_response()
}
