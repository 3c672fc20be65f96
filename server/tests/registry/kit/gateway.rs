//! A running `secss serve`, and a client for it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use secss_client::{Client, Directives, Options, Response};
use secss_shared::{Refusal, Reply, Request};
use secss_signing::SigningKey;
use tempfile::TempDir;
use ureq::http::HeaderMap;

use super::Database;

static OFFICIAL: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Official").unwrap());
pub static ANA: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Ana").unwrap());
pub static BOR: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Bor").unwrap());

/// Every gateway in these tests must make do with this much memory.
const MEMORY_KIB: usize = 512 * 1024;

pub struct Gateway {
    pub database: Database,
    pub folder: TempDir,
    /// As in `127.0.0.1:8080`.
    pub address: String,
    pub process: Option<Child>,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// Returns a signed request with these directives and a nonce of its own.
pub fn signed(sql: &str, signer: &SigningKey, directives: &str) -> Request {
    let directives = Directives::read(&format!("-- secss {directives}")).unwrap();
    secss_client::sign(sql, directives, Some(signer)).unwrap()
}

/// Returns a request without a signature, and without directives.
pub fn unsigned(sql: &str) -> Request {
    secss_shared::exchange::request(sql.to_owned(), None)
}

/// Returns a request's JSON, for a test that spoils it or a benchmark that writes its own HTTP.
pub fn body_of(request: &Request) -> Vec<u8> {
    serde_json::to_vec(request).unwrap()
}

/// Returns a client of the gateway at `address`, which believes whichever key signs its replies.
pub fn client(address: &str) -> Client {
    let mut options = Options::default();
    options.ignore_proxy = true;
    Client::with_options(&format!("http://{address}"), Vec::new(), &options).unwrap()
}

impl Gateway {
    /// Lays out the gateway's folder without starting it.
    pub fn new(database: Database, act: impl AsRef<[u8]>) -> Self {
        let gateway = Self {
            database,
            folder: tempfile::tempdir().unwrap(),
            address: String::new(),
            process: None,
        };
        gateway.write("official.pem", OFFICIAL.certificate().pem());
        gateway.enact(act);
        gateway
    }

    /// Puts the act in its file, with the official's signature beside it.
    pub fn enact(&self, act: impl AsRef<[u8]>) {
        self.write("act.xml.p7s", OFFICIAL.sign(act.as_ref()).unwrap());
        self.write("act.xml", act);
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.folder.path().join(name)).unwrap()
    }

    pub fn start(self) -> Self {
        self.start_with("")
    }

    pub fn start_with(mut self, flags: &str) -> Self {
        self.launch(&format!("serve --act act.xml --official official.pem {flags}"))
            .unwrap_or_else(|log| panic!("{log}"));
        self
    }

    /// What the gateway says when it refuses to start.
    pub fn complaint(&mut self) -> String {
        self.launch("serve --act act.xml --official official.pem").expect_err("the gateway started")
    }

    pub fn launch(&mut self, words: &str) -> Result<(), String> {
        self.kill();
        let mut process = Command::new("sh")
            .args(["-c", &format!("ulimit -d {MEMORY_KIB}; exec \"$0\" {words} --state state --listen 127.0.0.1:0 2>log")])
            .arg(env!("CARGO_BIN_EXE_secss"))
            .env("SECSS_DATABASE", &self.database.url)
            .current_dir(&self.folder)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next();
        let Some(line) = line.transpose().unwrap() else {
            assert_eq!(process.wait().unwrap().code(), Some(1));
            return Err(self.log());
        };
        self.address = line.split('/').nth(2).unwrap().to_owned();
        self.process = Some(process);
        Ok(())
    }

    /// Ends the process at once, as a power cut would.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    pub fn log(&self) -> String {
        String::from_utf8(self.read("log")).unwrap()
    }

    pub fn wait_for_log(&self, words: &str) {
        super::wait_until(&format!("the log says {words:?}"), || self.log().contains(words));
    }

    pub fn ask(&self, sql: &str) -> Answer {
        self.send(&signed(sql, &ANA, ""))
    }

    /// Sends a request once through the client library, which verifies the reply.
    pub fn send(&self, request: &Request) -> Answer {
        let Response { answer, status, headers } = client(&self.address)
            .send_once(request)
            .unwrap_or_else(|error| panic!("{error:?}: {}", self.log()));
        Answer { status, headers, body: answer.body.into_bytes() }
    }

    /// Posts bytes that no client would send, and believes whatever comes back.
    pub fn send_raw(&self, body: &[u8]) -> Answer {
        self.send_with(body, ("Content-Type", "application/json"))
    }

    pub fn send_with(&self, body: &[u8], (name, value): (&str, &str)) -> Answer {
        self.receive(
            agent().post(format!("http://{}/query", self.address)).header(name, value).send(body),
        )
    }

    pub fn get(&self, path: &str) -> Answer {
        self.fetch(&format!("http://{}{path}", self.address))
    }

    pub fn fetch(&self, url: &str) -> Answer {
        self.receive(agent().get(url).call())
    }

    fn receive(&self, response: Result<ureq::http::Response<ureq::Body>, ureq::Error>) -> Answer {
        let (head, body) =
            response.unwrap_or_else(|error| panic!("{error}: {}", self.log())).into_parts();
        Answer {
            status: head.status.as_u16(),
            headers: head.headers,
            body: body.into_with_config().read_to_vec().unwrap(),
        }
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let was_running = self.process.is_some();
        self.kill();
        if was_running && !std::thread::panicking() {
            assert!(!self.log().contains("panicked"), "{}", self.log());
        }
    }
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

impl Answer {
    pub fn reply(&self) -> Reply {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn error(&self) -> Refusal {
        self.reply().error.expect("the request was not refused")
    }

    /// `ok`, or the error's code.
    pub fn code(&self) -> String {
        self.reply().error.map_or("ok".to_owned(), |error| error.code.name())
    }

    /// The last statement's rows as text, or else the refusal.
    pub fn try_rows(&self) -> Result<Vec<Vec<String>>, Refusal> {
        let Reply { error, mut results, .. } = self.reply();
        let text = |cell: secss_shared::Cell| match cell.value {
            serde_json::Value::Null => "NULL".to_owned(),
            serde_json::Value::String(text) => text,
            other => other.to_string(),
        };
        error.map_or_else(
            || {
                Ok(results
                    .pop()
                    .unwrap()
                    .rows
                    .into_iter()
                    .map(|row| row.into_iter().map(text).collect())
                    .collect())
            },
            Err,
        )
    }

    /// The last statement's rows, or `changed N`, or the error's code and rule.
    pub fn summary(&self) -> String {
        let reply = self.reply();
        match (reply.error, reply.results.last()) {
            (Some(error), _) => {
                format!("{} {}", error.code.name(), error.rule.as_deref().unwrap_or_default())
                    .trim()
                    .to_owned()
            }
            (None, Some(last)) if last.columns.is_empty() => {
                format!("changed {}", last.affected_rows)
            }
            (None, _) => self
                .try_rows()
                .unwrap()
                .iter()
                .map(|row| row.join(", "))
                .collect::<Vec<_>>()
                .join("\n"),
        }
    }
}
