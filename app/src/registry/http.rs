//! Makes HTTP requests to the registry, at paths relative to the page.
//!
//! It returns the bytes as they came, and verifies nothing.

use leptos::prelude::window;
use secss_shared::{Request, SIGNATURE_HEADER};
use wasm_bindgen::JsCast;
use web_sys::{AbortSignal, Response};

use crate::browser::await_promise;
use crate::browser::store::{Record, from_js};
use crate::error::Result;

/// The message for a request that failed, timed out, or got something other than a reply.
pub(super) const NO_ANSWER: &str = "The registry did not answer. Check your connection.";
/// How long one HTTP request may take before it is aborted.
const TIMEOUT_MILLISECONDS: u32 = 60_000;

/// Returns the body at `path`. Fails unless the status is a success.
pub async fn get(path: &str) -> Result<Vec<u8>> {
    let (response, body) = fetch(path, Record::default()).await?;
    if response.ok() { Ok(body) } else { Err(NO_ANSWER.into()) }
}

/// Posts a request to `query`, and returns the response's body and its signature in Base64.
///
/// The status is ignored, because a refusal is a signed reply too. The signature is empty if its
/// header is missing.
pub(super) async fn post(request: &Request) -> Result<(Vec<u8>, String)> {
    let options = Record::of(&[
        ("method", "POST".into()),
        ("headers", Record::of(&[("Content-Type", "application/json".into())]).0.into()),
        ("body", serde_json::to_string(request)?.into()),
    ]);
    let (response, body) = fetch("query", options).await?;
    Ok((body, response.headers().get(SIGNATURE_HEADER)?.unwrap_or_default()))
}

/// Calls the browser's `fetch` with a timeout, and reads the whole body.
async fn fetch(path: &str, options: Record) -> Result<(Response, Vec<u8>)> {
    options.set("signal", &AbortSignal::timeout_with_u32(TIMEOUT_MILLISECONDS));
    let started = window().fetch_with_str_and_init(path, options.0.unchecked_ref());
    let response: Response = await_promise(Ok(started)).await.map_err(|_| NO_ANSWER)?.into();
    let body = await_promise(response.array_buffer()).await.map_err(|_| NO_ANSWER)?;
    Ok((response, from_js(&body)))
}
