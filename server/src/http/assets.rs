//! The web client's files, from inside the binary: compressed, cacheable, and under a strict policy.

use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG,
    IF_NONE_MATCH, VARY,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{AppendHeaders, IntoResponse, Response};
use secss_shared::encoding::fingerprint;

/// The build leaves `NAME.gz` beside each file.
#[derive(rust_embed::Embed)]
#[folder = "../dist"]
struct Assets;

const PAGE: &str = "index.html";

pub(super) async fn file(uri: Uri, request: HeaderMap) -> Response {
    let path = Some(uri.path().trim_start_matches('/')).filter(|path| !path.is_empty());
    let path = path.unwrap_or(PAGE);
    let Some(plain) = Assets::get(path) else {
        let why = match path {
            PAGE => "This binary has no web client. Build it with `make build`.\n",
            _ => "There is nothing here.\n",
        };
        return (StatusCode::NOT_FOUND, why).into_response();
    };
    let tag = format!("\"{}\"", hex::encode(plain.metadata.sha256_hash()));
    let is_known = words(&request, IF_NONE_MATCH).any(|known| known.ends_with(&tag));
    let caching = if has_hash(path) { "public, max-age=31536000, immutable" } else { "no-cache" };
    let headers = (
        [(ETAG, format!("W/{tag}")), (CONTENT_TYPE, plain.metadata.mimetype().to_owned())],
        [(CACHE_CONTROL, caching), (VARY, "Accept-Encoding")],
        AppendHeaders((path == PAGE).then(|| (CONTENT_SECURITY_POLICY, policy(&plain.data)))),
    );
    match Assets::get(&format!("{path}.gz")).filter(|_| takes_gzip(&request)) {
        _ if is_known => (StatusCode::NOT_MODIFIED, headers).into_response(),
        Some(packed) => (headers, [(CONTENT_ENCODING, "gzip")], packed.data).into_response(),
        None => (headers, plain.data).into_response(),
    }
}

/// The page may load only the registry's own files, and run only the one script that it holds.
fn policy(page: &[u8]) -> String {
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

/// Whether the name holds a hash of the content, as in `page-9ead0b19b5df2c5a.css`.
fn has_hash(path: &str) -> bool {
    let is_hash =
        |part: &str| part.len() >= 12 && part.bytes().all(|each| each.is_ascii_hexdigit());
    path.split(['-', '_', '.']).any(is_hash)
}

fn takes_gzip(request: &HeaderMap) -> bool {
    words(request, ACCEPT_ENCODING).any(|word| {
        let (name, weight) = word.split_once(';').unwrap_or((word, ""));
        let weight = weight.trim().strip_prefix("q=").and_then(|weight| weight.parse().ok());
        name.trim().eq_ignore_ascii_case("gzip") && weight != Some(0.0)
    })
}

fn words(request: &HeaderMap, name: axum::http::HeaderName) -> impl Iterator<Item = &str> {
    let values = request.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).map(str::trim)
}
