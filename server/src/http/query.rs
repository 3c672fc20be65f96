//! Handles `POST /query`: receives the body, passes it to the gateway and sends the signed reply.
//!
//! The limits on a body's size, on the time it takes to arrive and on the sender's rate apply here,
//! before any of the body is parsed.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::response::{AppendHeaders, IntoResponse, Response};
use futures_util::StreamExt;
use secss_shared::{Code, Refusal, SIGNATURE_HEADER};
use tokio::time::timeout;

use super::Site;
use super::listener::CLIENT_TIMEOUT;
use crate::gateway::{NoReply, SignedReply};

/// The largest body that a request may have.
const MAX_BODY_BYTES: usize = 1024 * 1024;
/// How much of an oversized body is read and discarded. Closing a connection with unread data can
/// reset it, and the client would then lose the refusal.
const MAX_DRAINED_BYTES: usize = 16 * MAX_BODY_BYTES;

/// Answers `POST /query` with a signed reply, which may be a refusal.
pub(super) async fn answer(
    State(site): State<Arc<Site>>,
    Extension(peer): Extension<IpAddr>,
    request: Request,
) -> Response {
    let origin = site.rate_limit.origin(peer, request.headers());
    let gateway = &site.registry.gateway;
    respond(match receive(&site, origin, request.into_body()).await {
        Ok(body) => gateway.answer(&body, origin).await,
        Err(refusal) => gateway.refuse_unread(refusal),
    })
}

/// Answers any other method on `/query` with a signed refusal.
pub(super) async fn wrong_method(State(site): State<Arc<Site>>) -> Response {
    respond(
        site.registry
            .gateway
            .refuse_unread(Code::BadRequest.because("Send a request to /query with POST.")),
    )
}

/// Returns the request's body, or refuses one that is too slow or too large, or whose sender is
/// over the rate limit.
async fn receive(site: &Site, origin: IpAddr, body: Body) -> Result<Vec<u8>, Refusal> {
    let too_late = |_| {
        Code::BadRequest.because(format!(
            "The body did not arrive within {} seconds. Send it again.",
            CLIENT_TIMEOUT.as_secs()
        ))
    };
    let body = timeout(CLIENT_TIMEOUT, read_body(body)).await.map_err(too_late)?;
    // The rate is checked after the body has been read, so that this refusal is not lost either,
    // and before the body's own error is returned, so that a bad body counts too.
    site.rate_limit.check_rate(origin)?;
    body
}

/// Reads a body of at most [`MAX_BODY_BYTES`], and refuses a larger one without holding more than
/// that.
async fn read_body(body: Body) -> Result<Vec<u8>, Refusal> {
    let mut chunks = body.into_data_stream();
    let mut bytes = Vec::new();
    let mut length = 0;
    while length <= MAX_DRAINED_BYTES
        && let Some(chunk) = chunks.next().await
    {
        let chunk =
            chunk.map_err(|_| Code::BadRequest.because("The body broke off. Send it again."))?;
        length += chunk.len();
        if length <= MAX_BODY_BYTES {
            bytes.extend_from_slice(&chunk);
        }
    }
    if length > MAX_BODY_BYTES {
        return Err(
            Code::TooLarge.because("The body is larger than 1 MiB. Send the work in parts.")
        );
    }
    Ok(bytes)
}

/// Turns a signed reply into an HTTP response, with the signature in a header. Without a reply,
/// returns a plain 503 that asks the client to try again.
fn respond(reply: Result<SignedReply, NoReply>) -> Response {
    let Ok(reply) = reply else {
        let why = "The gateway cannot sign its reply. Send the same request again.\n";
        return (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "1")], why).into_response();
    };
    let status = StatusCode::from_u16(reply.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let retry = matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE)
        .then(|| (RETRY_AFTER, reply.retry_after.to_string()));
    (
        status,
        [(CONTENT_TYPE, "application/json")],
        [(SIGNATURE_HEADER, reply.signature.clone())],
        AppendHeaders(retry),
        // The body owns the reply, so its memory stays counted until it has been sent.
        Bytes::from_owner(reply),
    )
        .into_response()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_that_cannot_be_signed_becomes_a_plain_invitation_to_try_again() {
        let response = respond(Err(NoReply));
        assert_eq!(response.status(), StatusCode::SERVICE_UNAVAILABLE);
        assert_eq!(response.headers()[CONTENT_TYPE], "text/plain; charset=utf-8");
        assert!(!response.headers().contains_key(SIGNATURE_HEADER));
    }
}
