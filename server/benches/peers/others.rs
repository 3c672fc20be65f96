//! Starts the servers that SecSS is compared with.
//!
//! `scripts/install peers` puts Datasette and PostGraphile on the `PATH`.

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use aws_lc_rs::hmac;
use secss_shared::encoding::to_base64;

use crate::kit::wait_until;

/// The key that signs the JSON Web Tokens for PostGraphile.
const SECRET: &str = "only for the benchmark";

/// A running peer, whose process is killed when the value is dropped.
pub struct Peer {
    /// The host and port on which the peer listens.
    pub address: String,
    process: Child,
}

impl Peer {
    /// Starts the bare server on the database at `url`, as a second process of this program.
    pub fn bare(url: &str) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        let mut process = command.args(["bare", url]).stdout(Stdio::piped()).spawn().unwrap();
        let address =
            BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { address, process }
    }

    /// Starts Datasette on a SQLite file.
    pub fn datasette(file: &str) -> Self {
        Self::listening(Command::new("datasette").args(["serve", file]))
    }

    /// Starts PostGraphile on the database at `url`.
    ///
    /// Each request runs as the role `citizen`, with its token's claims set for the policies.
    pub fn postgraphile(url: &str) -> Self {
        let mut command = Command::new("postgraphile");
        command.env("NODE_ENV", "production").args(["--connection", url, "--jwt-secret", SECRET]);
        Self::listening(command.args([
            "--default-role",
            "citizen",
            "--disable-query-log",
            "--disable-graphiql",
        ]))
    }

    /// Runs a command on a free loopback port, and waits until it accepts connections.
    fn listening(command: &mut Command) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        command.args(["--host", "127.0.0.1", "--port", &address.port().to_string()]);
        let process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let peer = Self {
            address: address.to_string(),
            process: process.expect("`make bench` installs the peers"),
        };
        wait_until("the peer listens", || TcpStream::connect(address).is_ok());
        peer
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

/// Returns the `Authorization` header line whose token tells PostGraphile the caller's identity.
pub fn bearer(identity: &str) -> String {
    let base64url =
        |bytes: &[u8]| to_base64(bytes).replace('+', "-").replace('/', "_").replace('=', "");
    let claims = format!(r#"{{"aud":"postgraphile","who":"{identity}"}}"#);
    let text = format!(
        "{}.{}",
        base64url(br#"{"alg":"HS256","typ":"JWT"}"#),
        base64url(claims.as_bytes())
    );
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, SECRET.as_bytes()), text.as_bytes());
    format!("Authorization: Bearer {text}.{}\r\n", base64url(tag.as_ref()))
}
