//! Runs `secss serve` as a child process, sends it requests and reads its answers.
//!
//! Each `Gateway` has a temporary folder, which holds `act.xml`, its signature `act.xml.p7s`, the
//! official's certificate `official.pem`, the `state` folder and the `log`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use secss_client::{Client, Options, Response};
use secss_shared::{Refusal, Reply, Request};
use secss_signing::SigningKey;
use tempfile::TempDir;
use ureq::http::HeaderMap;

use super::Database;

/// The key that signs the tests' acts.
static OFFICIAL: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Official").unwrap());
/// The usual signer of requests, whose certificate is a pseudonym.
pub static ANA: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Ana").unwrap());
/// A second signer, for tests that need two people.
pub static BOR: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::create("Bor").unwrap());

/// The limit on each gateway's data memory, so that unbounded use of memory fails a test.
const MEMORY_KIB: usize = 512 * 1024;

/// A gateway's database and folder, with its process while it runs.
///
/// Dropping the value kills a running process, and fails the test if its log reports a panic.
pub struct Gateway {
    /// A direct connection to the database that the gateway serves.
    pub database: Database,
    /// The working folder of the gateway and of the commands that a test runs.
    pub folder: TempDir,
    /// The address from the latest start, such as `127.0.0.1:8080`. Each start picks a free port.
    pub address: String,
    /// The running process, or `None` while the gateway is stopped.
    pub process: Option<Child>,
}

/// An HTTP response from a gateway.
#[derive(Debug)]
pub struct Answer {
    /// The HTTP status code.
    pub status: u16,
    /// The response's headers.
    pub headers: HeaderMap,
    /// The response's body, byte for byte.
    pub body: Vec<u8>,
}

/// Returns a signed request with a fresh nonce. `directives` are written as in the SQL's first
/// line, such as `dry-run app=kiosk`.
pub fn signed(sql: &str, signer: &SigningKey, directives: &str) -> Request {
    secss_client::sign(&format!("-- secss {directives}\n{sql}"), Some(signer)).unwrap()
}

/// Returns a request without a signature, and without directives.
pub fn unsigned(sql: &str) -> Request {
    secss_shared::exchange::request(sql.to_owned(), None)
}

/// Returns a request's JSON, for a test that alters it or for code that writes its own HTTP.
pub fn body_of(request: &Request) -> Vec<u8> {
    serde_json::to_vec(request).unwrap()
}

/// Returns a client of the gateway at `address`. No certificate is pinned, so the client accepts
/// whichever key signs the replies.
pub fn client(address: &str) -> Client {
    let mut options = Options::default();
    options.ignore_proxy = true;
    Client::with_options(&format!("http://{address}"), Vec::new(), &options).unwrap()
}

impl Gateway {
    /// Prepares a folder with the signed act and the official's certificate, and starts nothing.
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

    /// Writes `act` to `act.xml`, with the official's signature beside it.
    pub fn enact(&self, act: impl AsRef<[u8]>) {
        self.write("act.xml.p7s", OFFICIAL.sign(act.as_ref()).unwrap());
        self.write("act.xml", act);
    }

    /// Creates or replaces a file in the gateway's folder.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    /// Returns the content of a file in the gateway's folder.
    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.folder.path().join(name)).unwrap()
    }

    /// Starts the gateway, or restarts it if it is running. Panics with the log if it cannot start.
    pub fn start(self) -> Self {
        self.start_with("")
    }

    /// Starts or restarts the gateway with more flags for `secss serve`.
    pub fn start_with(mut self, flags: &str) -> Self {
        self.launch(&format!("serve --act act.xml --official official.pem {flags}"))
            .unwrap_or_else(|log| panic!("{log}"));
        self
    }

    /// Tries to start the gateway, and returns the log in which it refuses. Panics if it starts.
    pub fn complaint(&mut self) -> String {
        self.launch("serve --act act.xml --official official.pem").expect_err("the gateway started")
    }

    /// Kills any running process, runs `secss` with the arguments `words`, and waits until it
    /// listens. Returns the log as the error if the process exits instead.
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
        // The gateway prints its URL as soon as it listens.
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next();
        let Some(line) = line.transpose().unwrap() else {
            assert_eq!(process.wait().unwrap().code(), Some(1));
            return Err(self.log());
        };
        self.address = line.split('/').nth(2).unwrap().to_owned();
        self.process = Some(process);
        Ok(())
    }

    /// Kills the process, if it is running, and gives it no chance to clean up.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// Returns what the gateway has logged since its latest start.
    pub fn log(&self) -> String {
        String::from_utf8(self.read("log")).unwrap()
    }

    /// Waits until the log contains `words`.
    pub fn wait_for_log(&self, words: &str) {
        super::wait_until(&format!("the log says {words:?}"), || self.log().contains(words));
    }

    /// Sends `sql` in a new request that Ana signs.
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

    /// Posts `body` to `/query` exactly as given, and does not verify the reply. This is for bodies
    /// that the client library would never send.
    pub fn send_raw(&self, body: &[u8]) -> Answer {
        self.send_with(body, ("Content-Type", "application/json"))
    }

    /// Posts `body` to `/query` with the given header, and does not verify the reply.
    pub fn send_with(&self, body: &[u8], (name, value): (&str, &str)) -> Answer {
        self.receive(
            agent().post(format!("http://{}/query", self.address)).header(name, value).send(body),
        )
    }

    /// Sends a GET request for `path` to the gateway.
    pub fn get(&self, path: &str) -> Answer {
        self.fetch(&format!("http://{}{path}", self.address))
    }

    /// Sends a GET request to a full URL, such as that of the gateway's metrics.
    pub fn fetch(&self, url: &str) -> Answer {
        self.receive(agent().get(url).call())
    }

    /// Reads a whole response, or panics with the gateway's log if none came.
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

/// Returns an HTTP client that uses no proxy and treats every status as a response.
fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

impl Answer {
    /// Parses the body as a reply to a request.
    pub fn reply(&self) -> Reply {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Parses the body as JSON of any shape.
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Returns the reply's refusal, and panics if the request was not refused.
    pub fn error(&self) -> Refusal {
        self.reply().error.expect("the request was not refused")
    }

    /// Returns the refusal's code, or `ok` if the request was not refused.
    pub fn code(&self) -> String {
        self.reply().error.map_or("ok".to_owned(), |error| error.code.name())
    }

    /// Returns the last statement's rows as text, with `NULL` for NULL, or else the refusal.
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

    /// Describes the outcome in the form that the scripts use for expected answers.
    ///
    /// A refusal is its code and any rule, as in `restricted young`. A last statement without
    /// columns is `changed N`. Otherwise each row is a line, with commas between its values.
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
