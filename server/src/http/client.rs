//! The web client's files, from inside the binary.

use axum::http::header::CONTENT_TYPE;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};

#[derive(rust_embed::Embed)]
#[folder = "../dist"]
struct Client;

pub(super) async fn file(uri: Uri) -> Response {
    let path = Some(uri.path().trim_start_matches('/')).filter(|path| !path.is_empty());
    match (Client::get(path.unwrap_or("index.html")), path) {
        (Some(file), _) => {
            ([(CONTENT_TYPE, file.metadata.mimetype().to_owned())], file.data).into_response()
        }
        (None, None) => {
            (StatusCode::NOT_FOUND, "This binary has no web client. Build it with `make build`.\n")
                .into_response()
        }
        (None, Some(_)) => (StatusCode::NOT_FOUND, "There is nothing here.\n").into_response(),
    }
}
