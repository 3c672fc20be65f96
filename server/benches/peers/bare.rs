//! Serves the same reads and writes with the least work that axum and sqlx can do.
//!
//! There are no rules, no journal and no CMS, so this server shows what the gateway's own work
//! costs.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_ASN1, ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair,
    UnparsedPublicKey,
};
use axum::Router;
use axum::extract::Path;
use axum::routing::post;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{MySqlPool, PgPool};
use tokio::net::TcpListener;

/// Prints the address that it listens on, and serves `POST /move/NINU/X` until it is killed. On
/// SQLite it also serves `POST /read/ID`.
pub fn serve(url: &str) {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let routes = routes(url).await;
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        println!("{}", listener.local_addr().unwrap());
        while let Ok((stream, _)) = listener.accept().await {
            stream.set_nodelay(true).unwrap();
            let service = TowerToHyperService::new(routes.clone());
            tokio::spawn(
                hyper::server::conn::http1::Builder::new()
                    .serve_connection(TokioIo::new(stream), service),
            );
        }
    });
}

/// Builds the route that moves a child. It is a macro because each backend's pool has its own type.
macro_rules! moves {
    ($pool:expr, $sql:literal) => {{
        let pool = &*Box::leak(Box::new($pool));
        let handle = async move |Path((ninu, x)): Path<(String, i32)>| {
            let done = sqlx::query($sql).bind(x).bind(ninu).execute(pool).await.unwrap();
            format!(r#"{{"AffectedRows":{}}}"#, done.rows_affected())
        };
        Router::new().route("/move/{ninu}/{x}", post(handle))
    }};
}

/// Connects to the database at `url`, and returns the routes for its backend.
async fn routes(url: &str) -> Router {
    match url.split(':').next() {
        Some("postgres") => moves!(
            PgPool::connect(url).await.unwrap(),
            "UPDATE sandbox SET posx = $1 WHERE ninu = $2"
        ),
        Some("mysql") => moves!(
            MySqlPool::connect(url).await.unwrap(),
            "UPDATE sandbox SET posx = ? WHERE ninu = ?"
        ),
        _ => {
            let options: SqliteConnectOptions = url.parse().unwrap();
            let options =
                options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
            // Several writers would only sleep on each other's lock.
            let pool = |size| {
                SqlitePoolOptions::new().max_connections(size).connect_lazy_with(options.clone())
            };
            moves!(pool(1), "UPDATE sandbox SET posx = ? WHERE ninu = ?").merge(reads(pool(8)))
        }
    }
}

/// Builds the route that reads a note. Like a gateway, it verifies one signature and makes another
/// for each request.
fn reads(pool: sqlx::SqlitePool) -> Router {
    let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
    let signature = pair.sign(&SystemRandom::new(), b"request").unwrap();
    let (pool, pair, signature) = &*Box::leak(Box::new((pool, pair, signature)));
    let handle = async move |Path(id): Path<i64>, _body: String| {
        let key = UnparsedPublicKey::new(&ECDSA_P256_SHA256_ASN1, pair.public_key().as_ref());
        key.verify(b"request", signature.as_ref()).unwrap();
        let query = sqlx::query_scalar::<_, String>("SELECT body FROM notes WHERE id = ?").bind(id);
        let body = serde_json::json!({ "body": query.fetch_one(pool).await.unwrap() }).to_string();
        (
            [("signature", hex::encode(pair.sign(&SystemRandom::new(), body.as_bytes()).unwrap()))],
            body,
        )
    };
    Router::new().route("/read/{id}", post(handle))
}
