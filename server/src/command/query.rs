//! `secss query`: a client that signs, sends, and believes only a signed reply to its own request.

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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

impl Query {
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let typed = self.statements.typed()?;
        let key = self.key.as_ref().map(|key| self.password.open(key, &self.cert)).transpose()?;
        // Whatever could keep the receipt from being saved is found before anything is sent.
        if let Some(path) = &self.receipt {
            ensure!(!path.exists(), "{} is there already; choose another name", path.display());
            file::beside(path).with_context(|| format!("cannot write {}", path.display()))?;
        }
        let client = self.client()?;

        let mut line = Directives::read(&typed)?;
        self.capacity.fill(&mut line)?;
        line.dry_run |= self.dry_run;
        let request = client.prepare(&typed, line, key.as_ref())?;
        let response = match client.send(&request) {
            Ok(response) => response,
            Err(why @ (Error::Forged(_) | Error::Unrelated(_))) => {
                output::remark(&format!(
                    "The reply cannot be believed: {why}. The request may have been carried out."
                ));
                return Ok(Verdict::Finding);
            }
            Err(error) => return Err(error.into()),
        };
        let reply = &response.answer.reply;
        for each in &client.taken_on_faith() {
            output::remark(&format!(
                "Taken on faith: that {} is the registry. Give --registry CERT to check that.",
                party(each)
            ));
        }
        if request.pkcs7.is_some() && reply.receipt.request.is_none() {
            output::remark(
                "This refusal does not name your signature. If in doubt, look with SHOW HISTORY before you sign anew.",
            );
        }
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
