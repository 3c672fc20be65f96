//! Serves a registry over HTTP, and lists its routes.
//!
//! [`serve`] takes a bound listener and an open registry, and answers requests until it is told to
//! stop.
//!
//! - `listener` accepts connections, and `tls` sets up HTTPS for them.
//! - `rate_limit` finds the address of a request's sender, and limits its rate.
//! - `query` handles `POST /query`.
//! - `published` serves the acts, the certificates and the journal's proofs.
//! - `assets` serves the web client.

mod assets;
mod listener;
mod published;
mod query;
mod rate_limit;
pub(crate) mod tls;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, RETRY_AFTER,
    X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::Response;
use axum::routing::{get, post};
use secss_shared::SIGNATURE_HEADER;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tower_http::cors::{Any, CorsLayer};

pub(crate) use rate_limit::RateLimit;

use crate::metrics::Metrics;
use crate::registry::Registry;

/// The XML Schema of acts.
pub(crate) const ACT_SCHEMA: &str = include_str!("../../../docs/act.xsd");
/// The description of the routes in OpenAPI.
const OPENAPI: &str = include_str!("../../../docs/openapi.json");

/// The state that every route's handler is given.
struct Site {
    registry: Arc<Registry>,
    rate_limit: RateLimit,
}

/// Serves `registry` until `stop` completes, and then gives the requests under way a limited time
/// to finish.
pub(crate) async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    registry: Arc<Registry>,
    rate_limit: RateLimit,
    stop: impl Future<Output = ()>,
) {
    let grace = 2 * registry.gateway.limits.time;
    let site = Arc::new(Site { registry, rate_limit });
    // A layer applies only to the routes above it. So `within_limits` covers `/acts` and
    // `/journal`, and CORS covers all but the web client. `/query` applies its own limits.
    let routes = Router::new()
        .route("/acts", get(published::acts))
        .route("/acts/{*hash}", get(published::past_act))
        .route("/journal/checkpoint", get(published::checkpoint))
        .route("/journal/inclusion", get(published::inclusion))
        .route("/journal/consistency", get(published::consistency))
        .layer(from_fn_with_state(Arc::clone(&site), published::within_limits))
        .route("/query", post(query::answer).fallback(query::wrong_method))
        .route("/act", get(published::act))
        .route("/act.p7s", get(published::act_signature))
        .route("/act.xsd", get(async || ([(CONTENT_TYPE, "application/xml")], ACT_SCHEMA)))
        .route("/openapi.json", get(async || ([(CONTENT_TYPE, "application/json")], OPENAPI)))
        .route("/outline", get(published::outline))
        .route("/registry.pem", get(published::certificates))
        .route("/healthz", get(published::health))
        .layer(any_origin())
        .fallback(get(assets::file))
        .layer(map_response(with_safe_headers))
        .with_state(Arc::clone(&site));
    let cleanup = tokio::spawn(async move { site.rate_limit.forget_old_addresses().await });
    listener::serve(listener, tls, routes, stop, grace).await;
    cleanup.abort();
}

/// Serves `/metrics` over plain HTTP, and never returns.
///
/// The metrics have a listener of their own, so that their address need not be public.
pub(crate) async fn serve_metrics(listener: TcpListener, metrics: Arc<Metrics>) {
    const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let report = async move || match metrics.text() {
        Ok(text) => Ok(([(CONTENT_TYPE, OPEN_METRICS)], text)),
        Err(_) => Err(StatusCode::INTERNAL_SERVER_ERROR),
    };
    let routes = Router::new().route("/metrics", get(report));
    listener::serve(listener, None, routes, std::future::pending(), Duration::ZERO).await;
}

/// Returns the CORS layer that lets a page of any origin call the routes.
///
/// This is safe because a request is authorised by its signature, and never by a cookie that a
/// browser would add by itself.
fn any_origin() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([CONTENT_TYPE])
        .expose_headers([HeaderName::from_static(SIGNATURE_HEADER), RETRY_AFTER])
        .max_age(Duration::from_secs(86_400))
}

/// Adds the security headers to a response. A route's own content policy and caching are kept.
///
/// Framing is forbidden, because another site that framed the page could lay its own text over the
/// signing dialog.
async fn with_safe_headers(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers
        .entry(CONTENT_SECURITY_POLICY)
        .or_insert(HeaderValue::from_static("default-src 'none'; frame-ancestors 'none'"));
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
    response
}
