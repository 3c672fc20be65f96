//! Sends prepared requests over kept connections, from one thread, and checks every answer.

use std::cell::RefCell;
use std::time::Instant;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub const CONNECTIONS: usize = 32;

pub struct Shot {
    request: Vec<u8>,
    /// What the answer must hold.
    expected: String,
}

impl Shot {
    pub fn get(path: &str, expected: String) -> Self {
        Self {
            request: format!("GET {path} HTTP/1.1\r\nHost: bench\r\n\r\n").into_bytes(),
            expected,
        }
    }

    /// Each of `headers` ends with its line break.
    pub fn post(path: &str, headers: &str, body: &[u8], expected: String) -> Self {
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\n{headers}Content-Length: {}\r\n\r\n",
            body.len()
        );
        Self { request: [head.as_bytes(), body].concat(), expected }
    }
}

/// The answers a second.
pub fn rate(address: &str, shots: &[Shot]) -> f64 {
    rate_over(CONNECTIONS, address, shots)
}

pub fn rate_over(connections: usize, address: &str, shots: &[Shot]) -> f64 {
    let next = RefCell::new(shots.iter());
    let started = Instant::now();
    let converse = async |_| {
        let mut stream = TcpStream::connect(address).await.unwrap();
        let mut answer = Vec::new();
        stream.set_nodelay(true).unwrap();
        while let Some(shot) = { next.borrow_mut().next() } {
            stream.write_all(&shot.request).await.unwrap();
            answer.clear();
            while !is_whole(&answer) {
                answer.reserve(4096);
                assert!(stream.read_buf(&mut answer).await.unwrap() > 0, "the server hung up");
            }
            let text = str::from_utf8(&answer).unwrap();
            assert!(
                text.starts_with("HTTP/1.1 200") && text.contains(&shot.expected),
                "no {} in {text}",
                shot.expected
            );
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    runtime.block_on(join_all((0..connections).map(converse)));
    shots.len() as f64 / started.elapsed().as_secs_f64()
}

fn is_whole(answer: &[u8]) -> bool {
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
