//! Starts the peers. `scripts/install peers` puts Datasette and PostGraphile on the `PATH`.

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use aws_lc_rs::hmac;
use secss_shared::encoding::to_base64;

use crate::kit::wait_until;

const SECRET: &str = "only for the benchmark";

pub struct Peer {
    pub address: String,
    process: Child,
}

impl Peer {
    pub fn bare(url: &str) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        let mut process = command.args(["bare", url]).stdout(Stdio::piped()).spawn().unwrap();
        let address =
            BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { address, process }
    }

    pub fn datasette(file: &str) -> Self {
        Self::listening(Command::new("datasette").args(["serve", file]))
    }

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

/// The header with which PostGraphile knows who asks.
pub fn bearer(identity: &str) -> String {
    let part = |bytes: &[u8]| to_base64(bytes).replace('+', "-").replace('/', "_").replace('=', "");
    let claims = format!(r#"{{"aud":"postgraphile","who":"{identity}"}}"#);
    let text = format!("{}.{}", part(br#"{"alg":"HS256","typ":"JWT"}"#), part(claims.as_bytes()));
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, SECRET.as_bytes()), text.as_bytes());
    format!("Authorization: Bearer {text}.{}\r\n", part(tag.as_ref()))
}
