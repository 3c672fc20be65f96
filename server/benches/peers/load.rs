//! Sends prepared requests over keep-alive connections, from one thread, and checks every answer.
//!
//! Requests are built and signed beforehand, so that the load takes little from the cores that it
//! shares with the server. A wrong answer panics, so that fast refusals cannot pass for speed.

use std::cell::RefCell;
use std::time::Instant;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// The number of connections that [`rate`] keeps busy.
pub const CONNECTIONS: usize = 32;

/// The bytes of an HTTP request, with what its answer is checked against.
pub struct PreparedRequest {
    request: Vec<u8>,
    /// The text that the answer must contain.
    expected: String,
}

impl PreparedRequest {
    /// Prepares a `GET` whose answer must contain `expected`.
    pub fn get(path: &str, expected: String) -> Self {
        Self {
            request: format!("GET {path} HTTP/1.1\r\nHost: bench\r\n\r\n").into_bytes(),
            expected,
        }
    }

    /// Prepares a `POST` of JSON whose answer must contain `expected`. Each line of `headers` must
    /// end with its line break.
    pub fn post(path: &str, headers: &str, body: &[u8], expected: String) -> Self {
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\n{headers}Content-Length: {}\r\n\r\n",
            body.len()
        );
        Self { request: [head.as_bytes(), body].concat(), expected }
    }
}

/// Sends all requests over [`CONNECTIONS`] connections, and returns the answers a second.
pub fn rate(address: &str, requests: &[PreparedRequest]) -> f64 {
    rate_over(CONNECTIONS, address, requests)
}

/// Sends all requests over the given number of connections, and returns the answers a second.
///
/// Panics if an answer is not a 200 with the expected text.
pub fn rate_over(connections: usize, address: &str, requests: &[PreparedRequest]) -> f64 {
    let next = RefCell::new(requests.iter());
    let started = Instant::now();
    let run_connection = async |_| {
        let mut stream = TcpStream::connect(address).await.unwrap();
        let mut answer = Vec::new();
        stream.set_nodelay(true).unwrap();
        while let Some(prepared) = { next.borrow_mut().next() } {
            stream.write_all(&prepared.request).await.unwrap();
            answer.clear();
            while !is_complete(&answer) {
                answer.reserve(4096);
                assert!(stream.read_buf(&mut answer).await.unwrap() > 0, "the server hung up");
            }
            let text = str::from_utf8(&answer).unwrap();
            assert!(
                text.starts_with("HTTP/1.1 200") && text.contains(&prepared.expected),
                "no {} in {text}",
                prepared.expected
            );
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    runtime.block_on(join_all((0..connections).map(run_connection)));
    requests.len() as f64 / started.elapsed().as_secs_f64()
}

/// Returns whether a whole HTTP response has arrived, by its `Content-Length` or its last chunk.
fn is_complete(answer: &[u8]) -> bool {
    let Some((head, body)) =
        str::from_utf8(answer).ok().and_then(|text| text.split_once("\r\n\r\n"))
    else {
        return false;
    };
    let mut headers = head.lines().filter_map(|line| line.split_once(": "));
    match headers.find(|(name, _)| name.eq_ignore_ascii_case("content-length")) {
        Some((_, length)) => body.len() >= length.parse().unwrap(),
        None => body.ends_with("0\r\n\r\n"),
    }
}
