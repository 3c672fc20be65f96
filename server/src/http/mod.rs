//! The routes.

mod client;
mod listener;
mod query;
pub(crate) mod tls;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, RETRY_AFTER,
    X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use secss_shared::SIGNATURE_HEADER;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tower_http::cors::{Any, CorsLayer};

use self::query::Door;
use crate::gateway::Gateway;

/// Serves until the process is told to stop, and then finishes the requests under way.
pub(crate) async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    gateway: Gateway,
    rate_limit: u32,
) -> anyhow::Result<()> {
    let door = Arc::new(Door::new(gateway, rate_limit));
    let routes = Router::new()
        .route("/query", post(query::answer).fallback(query::wrong_method))
        .route("/act", get(act))
        .route("/act.p7s", get(act_signature))
        .route("/registry.pem", get(certificates))
        .route("/outline", get(outline))
        .route("/healthz", get(health))
        .layer(any_origin())
        .fallback(get(client::file))
        .layer(axum::middleware::map_response(with_safe_headers))
        .with_state(Arc::clone(&door));
    tokio::spawn(Arc::clone(&door).forget_old_addresses());
    listener::serve(listener, tls, routes, door.gateway.limits.time).await?;
    let _ = tokio::time::timeout(Duration::from_secs(2), door.gateway.close()).await;
    Ok(())
}

async fn act(State(door): State<Arc<Door>>) -> impl IntoResponse {
    (
        [(CONTENT_TYPE, "application/xml"), (CONTENT_SECURITY_POLICY, "sandbox")],
        door.gateway.published.act.clone(),
    )
}

async fn act_signature(State(door): State<Arc<Door>>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/pkcs7-signature")], door.gateway.published.signature.clone())
}

async fn outline(State(door): State<Arc<Door>>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/json")], door.gateway.outline.clone())
}

async fn certificates(State(door): State<Arc<Door>>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/x-pem-file")], door.gateway.certificates().await)
}

async fn health(State(door): State<Arc<Door>>) -> impl IntoResponse {
    match door.gateway.check_health().await {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(refusal) => (StatusCode::SERVICE_UNAVAILABLE, format!("{refusal}\n")),
    }
}

/// Any site may build a client: a request's authority is its signature, and never a cookie.
fn any_origin() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([CONTENT_TYPE])
        .expose_headers([HeaderName::from_static(SIGNATURE_HEADER), RETRY_AFTER])
        .max_age(Duration::from_secs(86_400))
}

/// Another site that framed the page could lay its own text over the signing dialog.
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
