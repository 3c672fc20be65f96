//! Implements `secss query`, which signs SQL, sends it to a registry and prints the reply.
//!
//! The protocol itself is in `secss_client`, which accepts only a signed reply to this very
//! request. This module turns the flags into a request, prints the results, and saves a receipt if
//! asked to.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::{Args, ValueEnum};
use secss_client::{Certificate, Client, Error, Options};
use secss_shared::Reply;
use secss_shared::protocol::directives::{self, Directives};
use secss_shared::protocol::export;

use super::Verdict;
use super::flags::{Capacity, Password, Statements};
use super::output::{self, party};
use super::receipt::{answer, ending};
use crate::{file, trust};

// The flags of `secss query`.
#[derive(Args)]
pub struct Query {
    #[command(flatten)]
    statements: Statements,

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

// The ways to print a reply's rows.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

impl Query {
    /// Sends the request and prints the reply. A refusal is a finding, and so is a reply that is
    /// forged or belongs to another request.
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let typed = self.statements.typed()?;
        let key = self.key.as_ref().map(|key| self.password.open(key, &self.cert)).transpose()?;
        // The receipt's path is tested before anything is sent. Afterwards the request may have
        // taken effect, and the user would be left without evidence of it.
        if let Some(path) = &self.receipt {
            ensure!(!path.exists(), "{} is there already; choose another name", path.display());
            file::temporary_beside(path)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let client = self.client()?;

        let mut directives = Directives::read(&typed)?;
        self.capacity.fill(&mut directives)?;
        directives.dry_run |= self.dry_run;
        let request = client.prepare(&directives.before(&typed), key.as_ref())?;
        let response = match client.send(&request) {
            Ok(response) => response,
            Err(reason @ (Error::Forged(_) | Error::Unrelated(_))) => {
                output::remark(&format!(
                    "The reply cannot be believed: {reason}. The request may have been carried out."
                ));
                return Ok(Verdict::Finding);
            }
            Err(error) => return Err(error.into()),
        };
        let reply = &response.answer.reply;
        for registry in &client.taken_on_faith() {
            output::remark(&format!(
                "Taken on faith: that {} is the registry. Give --registry CERT to check that.",
                party(registry)
            ));
        }
        // Anybody can obtain a signed refusal that lacks the request's key, and put it in place of
        // the real reply. The request may then have run, and signing it again would run it twice.
        if request.pkcs7.is_some() && reply.receipt.request.is_none() {
            output::remark(
                "This refusal does not name your signature. If in doubt, look with SHOW HISTORY before you sign anew.",
            );
        }
        // A failure to print is held back until the receipt has been saved.
        let printed =
            self.print(reply, &response.answer.body, directives::added_lines(&typed) as u64);
        if let Some(path) = &self.receipt {
            let mut evidence = response.receipt(request);
            if let Err(error) = client.complete_receipt(&mut evidence, reply) {
                let error = anyhow::Error::from(error);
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

    /// Returns a client for `--url` that trusts the certificates in `--registry` and `--tls-ca`.
    fn client(&self) -> anyhow::Result<Client> {
        let registry = trust::certificates_in(&self.registry, "registry")?;
        let mut options = Options::default();
        if let Some(path) = &self.tls_ca {
            let file = file::read(path, "the TLS authorities")?;
            let authorities = Certificate::all_in(&file).unwrap_or_default();
            ensure!(
                !authorities.is_empty(),
                "{} holds no certificate in PEM or DER",
                path.display()
            );
            options.tls_authorities = authorities;
        }
        Client::with_options(&self.url, registry, &options).context("cannot use --url")
    }

    /// Prints the reply in the chosen format. `body` is the reply as it was received.
    ///
    /// `added_lines` is the number of lines that were put before the user's SQL. It is subtracted
    /// from a refusal's line, so that the place refers to the SQL as typed.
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
        let render = match self.format {
            Format::Table => return output::say(&answer(reply)),
            Format::Csv => export::csv,
            Format::Json => export::json,
        };
        // The feedback goes to standard error, so that standard output holds only the data.
        output::remark(&ending(reply));
        let tables: Vec<String> =
            reply.results.iter().filter(|result| !result.columns.is_empty()).map(render).collect();
        output::write(tables.join(if self.format == Format::Csv { "\r\n" } else { "" }).as_bytes())
    }
}
