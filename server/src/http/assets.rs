//! Serves the web client's files, which are embedded in the binary.
//!
//! A file is sent compressed if the browser accepts gzip, and with headers that let the browser
//! cache it. The page itself also gets a strict Content-Security-Policy.

use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG,
    IF_NONE_MATCH, VARY,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{AppendHeaders, IntoResponse, Response};
use secss_shared::encoding::fingerprint;

/// The files of the built web client. The build leaves a compressed `NAME.gz` beside each.
#[derive(rust_embed::Embed)]
#[folder = "../dist"]
struct Assets;

/// The file that is served for `/`.
const PAGE: &str = "index.html";

/// Answers a `GET` of any path that no other route takes, with the web client's file or with 404.
pub(super) async fn file(uri: Uri, request_headers: HeaderMap) -> Response {
    let path = uri.path().trim_start_matches('/');
    let path = if path.is_empty() { PAGE } else { path };
    let Some(plain) = Assets::get(path) else {
        let why = match path {
            PAGE => "This binary has no web client. Build it with `make build`.\n",
            _ => "There is nothing here.\n",
        };
        return (StatusCode::NOT_FOUND, why).into_response();
    };
    let etag = format!("\"{}\"", hex::encode(plain.metadata.sha256_hash()));
    let is_cached =
        header_items(&request_headers, IF_NONE_MATCH).any(|cached_tag| cached_tag.ends_with(&etag));
    // A name with a hash in it changes whenever the content does, so it can be cached for good.
    let caching = if has_hash(path) { "public, max-age=31536000, immutable" } else { "no-cache" };
    let headers = (
        [(ETAG, format!("W/{etag}")), (CONTENT_TYPE, plain.metadata.mimetype().to_owned())],
        [(CACHE_CONTROL, caching), (VARY, "Accept-Encoding")],
        AppendHeaders(
            (path == PAGE).then(|| (CONTENT_SECURITY_POLICY, content_security_policy(&plain.data))),
        ),
    );
    match Assets::get(&format!("{path}.gz")).filter(|_| accepts_gzip(&request_headers)) {
        _ if is_cached => (StatusCode::NOT_MODIFIED, headers).into_response(),
        Some(compressed) => {
            (headers, [(CONTENT_ENCODING, "gzip")], compressed.data).into_response()
        }
        None => (headers, plain.data).into_response(),
    }
}

/// Returns the policy under which `page` may load only the registry's own files, and run only the
/// inline script that it was built with.
///
/// The page can sign with the visitor's key, so an injected script could sign in their name.
fn content_security_policy(page: &[u8]) -> String {
    let page = String::from_utf8_lossy(page);
    let hash = |element: &str| {
        let (script, _) = element.split_once('>')?.1.split_once("</script>")?;
        Some(format!(" 'sha256-{}'", fingerprint(script.as_bytes())))
    };
    let scripts: String = page.split("<script").skip(1).filter_map(hash).collect();
    format!(
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'{scripts}; style-src 'self'; \
         img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
         frame-ancestors 'none'"
    )
}

/// Returns whether a file's name holds a hash of its content, as in `page-9ead0b19b5df2c5a.css`.
fn has_hash(path: &str) -> bool {
    let is_hash =
        |part: &str| part.len() >= 12 && part.bytes().all(|byte| byte.is_ascii_hexdigit());
    path.split(['-', '_', '.']).any(is_hash)
}

/// Returns whether `Accept-Encoding` lists gzip, other than with the weight `q=0` that forbids it.
fn accepts_gzip(request_headers: &HeaderMap) -> bool {
    header_items(request_headers, ACCEPT_ENCODING).any(|item| {
        let (name, weight) = item.split_once(';').unwrap_or((item, ""));
        let weight = weight.trim().strip_prefix("q=").and_then(|weight| weight.parse().ok());
        name.trim().eq_ignore_ascii_case("gzip") && weight != Some(0.0)
    })
}

/// Returns the comma-separated items of all the headers called `name`.
fn header_items(
    request_headers: &HeaderMap,
    name: axum::http::HeaderName,
) -> impl Iterator<Item = &str> {
    let values = request_headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).map(str::trim)
}
