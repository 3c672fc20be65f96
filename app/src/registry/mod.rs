//! Talks to the registry that served the page.

use gloo_net::http;
use secss_shared::{Reply, Request};
use web_sys::{DomParser, SupportedType};

/// Sends a request. An error means that no reply came, and says so in words for the visitor.
pub async fn send(request: &Request) -> Result<Reply, String> {
    let exchange = async {
        let body = serde_json::to_string(request).ok()?;
        let post = http::Request::post("query")
            .header("Content-Type", "application/json")
            .body(body)
            .ok()?;
        serde_json::from_slice(&post.send().await.ok()?.binary().await.ok()?).ok()
    };
    exchange.await.ok_or_else(|| "The registry did not answer. Check your connection.".to_owned())
}

/// The registry's name, if its act gives one.
pub async fn name() -> Result<Option<String>, String> {
    let read = async {
        let bytes = http::Request::get("act")
            .send()
            .await
            .ok()
            .filter(http::Response::ok)?
            .binary()
            .await
            .ok()?;
        // Only the root's start tag is wanted, which HTML's parser finds in any letter case.
        let document = DomParser::new()
            .ok()?
            .parse_from_string(&text_of(&bytes), SupportedType::TextHtml)
            .ok()?;
        Some(document.query_selector("configuration").ok()??.get_attribute("registry"))
    };
    let name =
        read.await.ok_or("The registry's act could not be fetched. Check your connection.")?;
    Ok(name.map(|name| name.trim().to_owned()))
}

/// Decodes an act by its byte-order mark, or else by its declaration.
fn text_of(act: &[u8]) -> String {
    let head = String::from_utf8_lossy(act.get(..200).unwrap_or(act)).to_lowercase();
    let declared = head.split_once("?>").and_then(|(declaration, _)| {
        declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
    });
    let encoding = match act {
        [0xff, 0xfe, ..] | [_, 0, ..] => "utf-16le",
        [0xfe, 0xff, ..] | [0, ..] => "utf-16be",
        [0xef, ..] => "utf-8",
        _ => declared.filter(|label| !label.starts_with("utf")).unwrap_or("utf-8"),
    };
    web_sys::TextDecoder::new_with_label(encoding)
        .and_then(|decoder| decoder.decode_with_u8_array(act))
        .unwrap_or_default()
}
