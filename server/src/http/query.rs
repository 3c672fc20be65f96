//! `POST /query`: the limits that apply before a request is read, and the signed response.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::response::{AppendHeaders, IntoResponse, Response};
use futures_util::StreamExt;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use secss_shared::{Code, Refusal, SIGNATURE_HEADER};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::listener::PATIENCE;
use crate::database::Cause;
use crate::gateway::{Gateway, SignedReply};

const MAX_BODY_BYTES: usize = 1024 * 1024;
/// This much of an oversized body is read and dropped, since closing on it can lose the refusal.
const MAX_DRAINED_BYTES: usize = 16 * MAX_BODY_BYTES;
/// Requests beyond these wait unparsed, which bounds the memory that plans take.
const MAX_AT_ONCE: usize = 64;

/// The gateway, and what stands before it.
pub(super) struct Door {
    pub gateway: Gateway,
    limiter: Option<DefaultKeyedRateLimiter<IpAddr>>,
    places: Semaphore,
}

impl Door {
    pub fn new(gateway: Gateway, rate_limit: u32) -> Self {
        let limiter =
            NonZeroU32::new(rate_limit).map(|rate| RateLimiter::keyed(Quota::per_second(rate)));
        Self { gateway, limiter, places: Semaphore::new(MAX_AT_ONCE) }
    }

    pub async fn forget_old_addresses(self: Arc<Self>) {
        while let Some(limiter) = &self.limiter {
            tokio::time::sleep(Duration::from_secs(10)).await;
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    }

    async fn pass(&self, address: IpAddr, body: Body) -> Result<SignedReply, Refusal> {
        let late = |_| {
            Code::BadRequest.because(format!(
                "The body did not arrive within {} seconds. Send it again.",
                PATIENCE.as_secs()
            ))
        };
        let body = timeout(PATIENCE, read(body)).await.map_err(late)?;
        if self.limiter.as_ref().is_some_and(|limiter| limiter.check_key(&address).is_err()) {
            return Err(Code::RateLimited.because("Too many requests have come from this address. Send the same one again in a second."));
        }
        let body = body?;
        let _place = timeout(self.gateway.limits.time, self.places.acquire())
            .await
            .map_err(|_| Cause::Conflict.refusal())?;
        Ok(self.gateway.answer(&body, address).await)
    }
}

pub(super) async fn answer(
    State(door): State<Arc<Door>>,
    Extension(address): Extension<IpAddr>,
    body: Body,
) -> Response {
    respond(
        door.pass(address, body).await.unwrap_or_else(|refusal| door.gateway.turn_away(refusal)),
    )
}

pub(super) async fn wrong_method(State(door): State<Arc<Door>>) -> Response {
    respond(door.gateway.turn_away(Code::BadRequest.because("Send a request to /query with POST.")))
}

async fn read(body: Body) -> Result<Vec<u8>, Refusal> {
    let (mut chunks, mut whole, mut length) = (body.into_data_stream(), Vec::new(), 0);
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
        .then_some((RETRY_AFTER, "1"));
    (
        status,
        [(CONTENT_TYPE, "application/json")],
        [(SIGNATURE_HEADER, reply.signature.clone())],
        AppendHeaders(retry),
        Bytes::from_owner(reply),
    )
        .into_response()
}
