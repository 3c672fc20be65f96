//! `secss query`: a client that signs, sends, and believes only a signed reply to its own request.

mod remote;

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::{Args, ValueEnum};
use secss_shared::directives::{self, Directives};
use secss_shared::encoding::to_base64;
use secss_shared::{Reply, Request, export};

use self::remote::{Doubt, Remote};
use super::Verdict;
use super::flags::{Capacity, Password};
use super::output::{self, party};
use super::receipt::{answer, ending};
use crate::file;
use crate::signature::random;
use crate::trust::Trusted;

/// Four times what a registry takes, in UTF-16.
const MAX_INPUT_BYTES: u64 = 2 * 1024 * 1024;

#[derive(Args)]
pub struct Query {
    /// One statement or several, run as one transaction; `-` reads them from standard input
    #[arg(allow_hyphen_values = true, value_parser = not_a_flag)]
    sql: String,
    /// The registry's address
    #[arg(long, env = "SECSS_URL", default_value = "http://127.0.0.1:8080/")]
    url: String,
    /// Your key, in PEM, DER or .p12; without one, the request goes unsigned
    #[arg(long, env = "SECSS_KEY", value_name = "FILE")]
    key: Option<PathBuf>,
    /// Your certificate and its chain, unless the key's file holds them
    #[arg(long, env = "SECSS_CERT", value_name = "FILE", requires = "key")]
    cert: Vec<PathBuf>,
    #[command(flatten)]
    password: Password,
    /// Believe only replies under these certificates
    #[arg(long, env = "SECSS_REGISTRY", value_name = "CERT")]
    registry: Vec<PathBuf>,
    /// For HTTPS, trust the authorities in this file in place of the public ones
    #[arg(long, env = "SECSS_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    #[command(flatten)]
    capacity: Capacity,

    /// Have it decided, and then undone
    #[arg(long)]
    dry_run: bool,
    /// How to print the rows; `json` is a list of objects for each statement that returns rows
    #[arg(long, default_value = "table", conflicts_with = "json")]
    format: Format,
    /// Print the registry's whole reply, byte for byte
    #[arg(long)]
    json: bool,
    /// Save the request, the reply, the act and the journal's proof in this new file
    #[arg(long, value_name = "FILE", requires = "key")]
    receipt: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

impl Query {
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let typed = self.typed()?;
        let key = self.key.as_ref().map(|key| self.password.open(key, &self.cert)).transpose()?;
        // Whatever could keep the receipt from being saved is found before anything is sent.
        if let Some(path) = &self.receipt {
            ensure!(!path.exists(), "{} is there already; choose another name", path.display());
            file::beside(path).with_context(|| format!("cannot write {}", path.display()))?;
        }
        let mut remote =
            Remote::new(&self.url, self.tls_ca.as_deref(), Trusted::registry(&self.registry)?)?;

        let mut line = Directives::read(&typed)?;
        self.capacity.fill(&mut line)?;
        line.dry_run |= self.dry_run;
        line.nonce.get_or_insert(hex::encode(random::<8>()?));
        if line.registry.is_none() {
            line.registry = remote.name()?;
        }
        let (sql, added) = (line.before(&typed), directives::added_lines(&typed));
        let pkcs7 = key.map(|key| key.sign(sql.as_bytes())).transpose()?.map(|it| to_base64(&it));
        let (reply, mut evidence) = match remote.send(Request { sql, pkcs7, comment: None }) {
            Ok(answered) => answered,
            Err(Doubt::Silence(error)) => return Err(error),
            Err(Doubt::Untrue(why)) => {
                output::remark(&format!(
                    "The reply cannot be believed: {why}. The request may have been carried out."
                ));
                return Ok(Verdict::Finding);
            }
        };
        for each in &remote.trusted.on_faith {
            output::remark(&format!(
                "Taken on faith: that {} is the registry. Give --registry CERT to check that.",
                party(each)
            ));
        }
        if evidence.request.pkcs7.is_some() && !reply.settles() {
            output::remark(
                "This refusal does not name your signature. If in doubt, look with SHOW HISTORY before you sign anew.",
            );
        }
        let printed = self.print(&reply, &evidence.reply, added as u64);
        if let Some(path) = &self.receipt {
            if let Err(error) = remote.complete(&reply, &mut evidence) {
                output::remark(&format!(
                    "The receipt lacks the act or the journal's proof: {error:#}"
                ));
            }
            let saved = file::create_private(path, &serde_json::to_vec_pretty(&evidence)?);
            saved.with_context(|| {
                format!("the registry has answered, but cannot write {}", path.display())
            })?;
        }
        if reply.ok { printed.map(|()| Verdict::Sound) } else { Ok(Verdict::Finding) }
    }

    fn typed(&self) -> anyhow::Result<String> {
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

    fn print(&self, reply: &Reply, body: &str, added_lines: u64) -> anyhow::Result<()> {
        if self.json {
            return output::write(body.as_bytes());
        }
        if let Some(refusal) = &reply.error {
            let place = refusal.place().filter(|place| place.line > added_lines);
            let place =
                place.map(|at| format!("\nLine {}, column {}", at.line - added_lines, at.column));
            output::remark(&(ending(reply) + &place.unwrap_or_default()));
            return Ok(());
        }
        let write = match self.format {
            Format::Table => return output::say(&answer(reply)),
            Format::Csv => export::csv,
            Format::Json => export::json,
        };
        output::remark(&ending(reply));
        let tables: Vec<String> =
            reply.results.iter().filter(|it| !it.columns.is_empty()).map(write).collect();
        output::write(tables.join(if self.format == Format::Csv { "\r\n" } else { "" }).as_bytes())
    }
}

/// SQL may start with a comment, but a mistyped flag must not be taken for one.
fn not_a_flag(text: &str) -> Result<String, &'static str> {
    let is_flag = text.len() > 1 && text.starts_with('-') && !text.contains(char::is_whitespace);
    if is_flag { Err("there is no such flag") } else { Ok(text.to_owned()) }
}
