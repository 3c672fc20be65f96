//! Accepts connections, drops those that are too slow, and shuts down gracefully.
//!
//! Takes a bound listener and the routes, and serves HTTP/1.1 on each connection in a task of its
//! own, over TLS if that is configured.

use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::TlsAcceptor;
use tower::ServiceExt;

/// How long a client may take for each of these: the TLS handshake, its headers, its body, and
/// accepting more of a reply.
///
/// Without this limit, slow clients could hold connections and the memory of replies for ever.
pub(super) const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);

/// Serves `routes` until `stop` completes. Open connections then get `grace` plus
/// [`CLIENT_TIMEOUT`] to finish.
pub(super) async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    routes: Router,
    stop: impl Future<Output = ()>,
    grace: Duration,
) {
    let connections = GracefulShutdown::new();
    let mut stop = std::pin::pin!(stop);
    loop {
        let (stream, peer) = tokio::select! {
            () = &mut stop => break,
            accepted = listener.accept() => match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    // An error such as running out of file descriptors would recur at once.
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                }
            },
        };
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(CLIENT_TIMEOUT));
        let stream = Box::pin(stream);
        let tls = tls.clone();
        let routes = routes.clone();
        let watcher = connections.watcher();
        tokio::spawn(async move {
            let Some(tls) = tls else {
                return serve_connection(stream, peer, routes, watcher).await;
            };
            if let Ok(Ok(stream)) = tokio::time::timeout(CLIENT_TIMEOUT, tls.accept(stream)).await {
                serve_connection(stream, peer, routes, watcher).await;
            }
        });
    }
    drop(listener);
    tracing::info!("stopping once the requests under way are answered");
    let _ = tokio::time::timeout(grace + CLIENT_TIMEOUT, connections.shutdown()).await;
}

/// Serves the requests of one connection, and gives each the peer's IP address as an extension.
///
/// When a client hangs up, hyper drops the future of its request, which cancels the transaction.
async fn serve_connection(
    stream: impl AsyncRead + AsyncWrite + Unpin + 'static,
    peer: SocketAddr,
    routes: Router,
    watcher: Watcher,
) {
    let service = routes.map_request(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(peer.ip().to_canonical());
        request
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(CLIENT_TIMEOUT)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(service));
    let _ = watcher.watch(connection).await;
}
