//! Declares the flags that several commands share, and reads what they name.
//!
//! Each struct is a group of flags that commands flatten into their own. Its methods turn the flags
//! into keys, pinned certificates, limits or directives. The functions at the end are clap's value
//! parsers, whose errors tell the user what to give instead.

use std::io::{IsTerminal, Read};
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::{Args, ValueEnum};
use ipnet::IpNet;
use secss_shared::encoding::read_fingerprint;
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::keyfile;
use secss_shared::protocol::directives::Directives;
use secss_signing::SigningKey;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::execute::Limits;
use crate::verify::PinnedCertificates;
use crate::{file, trust};

/// The most SQL that is read from standard input. It is four times the 256 KiB that a registry
/// accepts, counted in UTF-16, so that the registry's own limit is normally the one that applies.
const MAX_INPUT_BYTES: u64 = 2 * 1024 * 1024;
/// The environment variable that may hold a key's password.
const PASSWORD_VARIABLE: &str = "SECSS_PASSWORD";

// The flags of a running gateway, which `serve` and `demo` share.
#[derive(Args)]
pub struct Serving {
    /// The address to listen on
    #[arg(long, env = "SECSS_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = address)]
    pub listen: SocketAddr,
    /// Serve HTTPS with the certificates in this file, the server's own first
    #[arg(long, env = "SECSS_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The unencrypted key of --tls-cert
    #[arg(long, env = "SECSS_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Believe X-Forwarded-For from these addresses or networks
    #[arg(long, env = "SECSS_TRUSTED_PROXY", value_name = "NET", value_delimiter = ',', value_parser = network)]
    pub trusted_proxy: Vec<IpNet>,
    /// Refuse the certificates on these revocation lists, which are read again when they change
    #[arg(long, env = "SECSS_CRL", value_name = "FILE", value_delimiter = ',')]
    pub crl: Vec<PathBuf>,
    #[command(flatten)]
    pub key: RegistryKey,
    /// Serve /metrics for Prometheus on this address
    #[arg(long, env = "SECSS_METRICS_LISTEN", value_name = "ADDR", value_parser = address)]
    pub metrics_listen: Option<SocketAddr>,
    /// The form of the log, which goes to standard error
    #[arg(long, env = "SECSS_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
    /// `warn` leaves out the line for each request; `debug` adds its SQL
    #[arg(long, env = "SECSS_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    log_level: Level,
    /// The seconds that a request may work; it is then cancelled in the database too
    #[arg(long, env = "SECSS_TIME_LIMIT", value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    pub time_limit: Duration,
    /// The rows that a request may return
    #[arg(long, env = "SECSS_ROW_LIMIT", value_name = "ROWS", default_value_t = Limits::ROWS)]
    row_limit: usize,
    /// The rows that a request may change
    #[arg(long, env = "SECSS_CHANGE_LIMIT", value_name = "ROWS", default_value_t = Limits::ROWS)]
    change_limit: usize,
    /// The size of a reply
    #[arg(long, env = "SECSS_REPLY_LIMIT", value_name = "BYTES", default_value_t = Limits::REPLY_BYTES)]
    reply_limit: usize,
    /// The requests a second from one address; 0 lifts the limit
    #[arg(long, env = "SECSS_RATE_LIMIT", value_name = "REQUESTS", default_value_t = 2_000)]
    pub rate_limit: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

// The flags that supply the registry's key from outside the state folder.
#[derive(Args)]
pub struct RegistryKey {
    /// Sign with this key (PEM, DER or .p12), and not with the one in the state folder
    #[arg(long, env = "SECSS_REGISTRY_KEY", value_name = "FILE")]
    registry_key: Option<PathBuf>,
    /// The certificate of --registry-key with its chain, unless the key's file holds them
    #[arg(long, env = "SECSS_REGISTRY_CERT", value_name = "FILE", requires = "registry_key")]
    registry_cert: Option<PathBuf>,
    #[command(flatten)]
    password: Password,
}

// The source of a key's password. No flag takes the password itself, since other users of the
// machine can see a command line.
#[derive(Args)]
pub struct Password {
    /// The file whose first line is the key's password; else SECSS_PASSWORD, or else it is asked for
    #[arg(long, env = "SECSS_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

// The certificates that a verifier pins as the registry's and the officials'.
#[derive(Args)]
pub struct Trusting {
    /// The registry's certificates, past ones too; without this, whoever signed is taken on faith
    #[arg(long, value_name = "CERT")]
    registry: Vec<PathBuf>,
    /// The officials' certificates, past ones too; without this, whoever signed is taken on faith
    #[arg(long, value_name = "CERT")]
    official: Vec<PathBuf>,
}

// The argument that holds a request's SQL.
#[derive(Args)]
pub struct Statements {
    /// One statement or several, run as one transaction; `-` reads them from standard input
    #[arg(allow_hyphen_values = true, value_parser = not_a_flag)]
    sql: String,
}

impl Statements {
    /// Returns the SQL as the user gave it, from standard input if the argument is `-`.
    ///
    /// Fails if the input is too long or is not text.
    pub fn typed(&self) -> anyhow::Result<String> {
        if self.sql != "-" {
            return Ok(self.sql.clone());
        }
        let mut bytes = Vec::new();
        std::io::stdin().take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= MAX_INPUT_BYTES,
            "the SQL is longer than the 256 KiB that a registry takes"
        );
        file::text(&bytes).context("the SQL is neither UTF-8 nor UTF-16; save it as UTF-8")
    }
}

// The flags that say in what capacity the signer acts. Each stands for a directive.
#[derive(Args)]
pub struct Capacity {
    /// Use only these of the signer's roles, with commas between
    #[arg(long, value_name = "NAMES", value_parser = word)]
    role: Option<String>,

    /// Act under a mandate for this identity, or for the certificate in this file
    #[arg(long = "for", value_name = "IDENTITY", value_parser = identity, allow_hyphen_values = true)]
    client: Option<String>,

    /// The application's name, for the act's profiles
    #[arg(long, value_name = "NAME", value_parser = word)]
    app: Option<String>,

    /// Accept these of the act's obligations, with commas between
    #[arg(long, value_name = "IDS", value_parser = word)]
    accept: Option<String>,
}

impl Capacity {
    /// Copies the flags into `directives`, which were read from the SQL's first line.
    ///
    /// Fails if a flag contradicts a directive, since either choice could sign what the user did
    /// not mean.
    pub fn fill(&self, directives: &mut Directives) -> anyhow::Result<()> {
        for (name, flag, slot) in [
            ("role", &self.role, &mut directives.role),
            ("for", &self.client, &mut directives.on_behalf_of),
            ("app", &self.app, &mut directives.app),
            ("accept", &self.accept, &mut directives.accept),
        ] {
            let Some(value) = flag else { continue };
            let agrees = slot.get_or_insert_with(|| value.clone()) == value;
            ensure!(agrees, "--{name} differs from {name}= in the SQL's first line; give one");
        }
        Ok(())
    }
}

impl Serving {
    /// Returns the limits on the work of one request.
    pub fn limits(&self) -> Limits {
        Limits {
            time: self.time_limit,
            rows: self.row_limit,
            changes: self.change_limit,
            reply_bytes: self.reply_limit,
        }
    }

    /// Starts logging to standard error, unless the process already has a logger.
    ///
    /// `--log-level` applies only to this project's crates. Libraries log only warnings and errors,
    /// since their other lines can hold values from the data.
    pub fn start_log(&self) {
        let log = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
        let log = match self.log_format {
            LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).boxed(),
            LogFormat::Json => log.json().flatten_event(true).boxed(),
        };
        let levels = Targets::new().with_default(Level::WARN).with_target("secss", self.log_level);
        let _ = tracing_subscriber::registry().with(log).with(levels).try_init();
    }
}

impl RegistryKey {
    /// Returns the key in `--registry-key`, or else the one in the folder `state`.
    ///
    /// If `state` has no key and `holder` is given, a key is created there with a certificate in
    /// that name. Without a `holder`, a missing key is an error.
    pub fn load(&self, state: &Path, holder: Option<&str>) -> anyhow::Result<SigningKey> {
        let default_path = trust::key_path(state, "registry");
        match (&self.registry_key, holder) {
            (Some(key), _) => self.password.open(key, self.registry_cert.as_slice()),
            (None, Some(holder)) if !default_path.exists() => {
                trust::load_or_create_key(state, "registry", holder)
            }
            (None, _) => self.password.open(&default_path, &[]),
        }
    }
}

impl Password {
    /// Reads a signing key from the file `key` and any separate `certificates`.
    ///
    /// A password is fetched only if the key turns out to need one.
    pub fn open(&self, key: &Path, certificates: &[PathBuf]) -> anyhow::Result<SigningKey> {
        let mut files = vec![file::read(key, "the key")?];
        for path in certificates {
            files.push(file::read(path, "the certificate")?);
        }
        let opened = match SigningKey::read(&files, "") {
            Err(keyfile::Error::NeedsPassword) => SigningKey::read(&files, &self.get(key, false)?),
            other => other,
        };
        opened.with_context(|| format!("cannot sign with {}", key.display()))
    }

    /// Returns whether a password file was named. A password in the environment does not count.
    pub fn is_given(&self) -> bool {
        self.password_file.is_some()
    }

    /// Returns the password for `key`: from the password file, or else from the environment, or
    /// else from a prompt.
    ///
    /// The prompt asks twice if the password `is_new`. Fails if a prompt is needed and there is no
    /// terminal.
    pub fn get(&self, key: &Path, is_new: bool) -> anyhow::Result<String> {
        if let Some(path) = &self.password_file {
            let text = file::text(&file::read(path, "the password")?);
            let text = text.with_context(|| format!("{} is not text in UTF-8", path.display()))?;
            return Ok(text.lines().next().unwrap_or_default().to_owned());
        }
        if let Ok(password) = std::env::var(PASSWORD_VARIABLE) {
            return Ok(password);
        }
        let name = key.display();
        ensure!(
            std::io::stderr().is_terminal(),
            "{name} needs a password; give --password-file, or set {PASSWORD_VARIABLE}"
        );
        let password = rpassword::prompt_password(format!("Password for {name}: "))?;
        ensure!(
            !is_new || rpassword::prompt_password("Again: ")? == password,
            "the two passwords differ"
        );
        Ok(password)
    }
}

impl Trusting {
    /// Reads the certificates to pin. Where a flag was not given, any signer is taken on faith.
    pub fn pinned_certificates(&self) -> anyhow::Result<PinnedCertificates> {
        let registry = trust::pin_registry(&self.registry)?;
        Ok(PinnedCertificates { registry, officials: trust::pin_officials(&self.official)? })
    }
}

/// Parses a host and a port, and returns the first address to which the host resolves.
fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let resolved = std::net::ToSocketAddrs::to_socket_addrs(text)
        .ok()
        .and_then(|mut addresses| addresses.next());
    resolved.ok_or("give a host and a port, such as 127.0.0.1:8080")
}

/// Parses a network in CIDR notation, or a single address as a network of its own.
fn network(text: &str) -> Result<IpNet, &'static str> {
    let single = |_| text.trim().parse().map(|address: IpAddr| address.to_canonical().into());
    text.trim()
        .parse()
        .or_else(single)
        .map_err(|_| "give an address or a network, such as 127.0.0.1 or 127.0.0.0/8")
}

/// Parses a time limit in seconds, from a hundredth of a second to a day.
fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|seconds| (0.01..=86_400.0).contains(seconds));
    number.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0.01 to 86400")
}

/// Accepts a value for a directive, which must be non-empty and free of white space.
///
/// The value goes into the signed text, where a space or a line break would let it add directives
/// or SQL of its own.
pub fn word(text: &str) -> Result<String, &'static str> {
    let is_word = !text.is_empty() && !text.contains(char::is_whitespace);
    is_word.then(|| text.to_owned()).ok_or("give names without spaces, with commas between")
}

/// Parses an identity, or else takes `text` for a path and returns the identity of the first
/// certificate in that file.
pub fn identity(text: &str) -> Result<String, &'static str> {
    let in_file =
        || Some(Certificate::all_in(&std::fs::read(text).ok()?).ok()?.first()?.identity());
    read_fingerprint(text.trim())
        .or_else(in_file)
        .ok_or("give an identity of 44 characters, or a certificate's file")
}

/// Accepts SQL, unless it is a single word that starts with a hyphen (other than `-` itself).
///
/// The argument allows a leading hyphen because SQL may start with a `--` comment. Without this
/// check, a mistyped flag would be taken for SQL.
fn not_a_flag(text: &str) -> Result<String, &'static str> {
    let is_flag = text.len() > 1 && text.starts_with('-') && !text.contains(char::is_whitespace);
    if is_flag { Err("there is no such flag") } else { Ok(text.to_owned()) }
}
