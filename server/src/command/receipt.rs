//! Implements `secss receipt verify`, which checks a saved request and reply without a network.
//!
//! It reads the receipt file, has `crate::verify` examine it, and prints who asked what and what
//! was answered. `secss query` uses this module's wording for replies too.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Subcommand;
use secss_shared::Reply;
use secss_shared::protocol::evidence::{Evidence, FORMAT};
use serde_json::Value;

use super::Verdict;
use super::flags::Trusting;
use super::output::{self, party, quote, tame};
use crate::file;
use crate::verify::{ReceiptReport, verify_receipt};

// The subcommands of `secss receipt`.
#[derive(Subcommand)]
pub enum Receipt {
    /// Tell who asked what and when, under which act, and what was answered. Needs no network
    #[command(
        after_help = "Example:\n  secss receipt verify receipt.json --registry registry.pem --official official.pem"
    )]
    Verify {
        /// As the web client or `secss query --receipt` saved it
        file: PathBuf,
        #[command(flatten)]
        trusting: Trusting,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

impl Receipt {
    /// Verifies the receipt and prints what it proves.
    ///
    /// A part that does not hold is a finding. A file that is no receipt is an error.
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let Self::Verify { file, trusting, json } = self;
        let pinned_certificates = trusting.pinned_certificates()?;
        let document = read_json(&file, "a receipt")?;
        let name = file.display();
        // The format is checked first, so that a newer receipt is not reported as a damaged one.
        let format = document.get("Format").and_then(Value::as_u64);
        let format = format.with_context(|| format!("{name} is no receipt: it has no Format"))?;
        ensure!(
            format <= u64::from(FORMAT),
            "{name} is in format {format}, and this version of secss knows formats up to {FORMAT}; upgrade it"
        );
        let evidence: Evidence = serde_json::from_value(document)
            .with_context(|| format!("{name} is no whole receipt"))?;
        let report = verify_receipt(&evidence, pinned_certificates);
        output::report(json, &report, || in_words(&report))?;
        Ok(Verdict::of(report.sound))
    }
}

/// Reads a JSON file. `what` names the expected content in errors, as in "a receipt".
pub(super) fn read_json(path: &Path, what: &str) -> anyhow::Result<Value> {
    let text = file::text(&file::read(path, what)?);
    let text =
        text.with_context(|| format!("{} is not text, and so not {what}", path.display()))?;
    serde_json::from_str(&text)
        .with_context(|| format!("{} is not JSON, and so not {what}", path.display()))
}

/// Returns the report as text, with a section for each part of the receipt that could be read.
fn in_words(report: &ReceiptReport) -> String {
    let mut text = String::new();
    if let Some(request) = &report.request {
        let vouching = match (&request.authority, &report.act) {
            (Some(authority), _) => {
                format!("The act's authority `{}` vouches for the name.", tame(authority))
            }
            (None, Some(_)) => {
                "No authority in the act vouches for the name: it is a pseudonym.".into()
            }
            (None, None) => "The name is the certificate's own claim.".to_owned(),
        };
        let when = request.signed_at.as_deref().unwrap_or("an unknown time");
        text += &format!("Who:      {}\n          {vouching}\n", party(&request.signer));
        if let Some(client) = report.reply.as_ref().and_then(|reply| reply.receipt.client.as_ref())
        {
            text += &format!("For:      {}\n", tame(client));
        }
        text += &format!("Asked:    at {when}, by the signer's clock\n{}", quote(&request.sql));
    }
    if let Some(act) = &report.act {
        let registry =
            act.registry.as_ref().map(|name| format!(", of the registry `{}`", tame(name)));
        let serial = act.serial.map(|serial| format!(", serial {serial}"));
        text += &format!(
            "Act:      {}{}{}\n",
            act.hash,
            registry.unwrap_or_default(),
            serial.unwrap_or_default()
        );
        text += &format!("          signed by {}\n", party(&act.official));
    }
    if let (Some(registry), Some(reply)) = (&report.registry, &report.reply) {
        text += &format!("Answered: at {}, by {}\n", tame(&reply.generation_date), party(registry));
        text += &quote(&answer(reply));
    }
    if let Some(journal) = &report.journal {
        let entry = journal.entry;
        let size = journal.size;
        let time = tame(&journal.sealed_at);
        text += &format!(
            "Journal:  includes it as entry {entry}, under the checkpoint of {size} signed at {time}\n"
        );
    }
    text + &output::conclusion(&report.findings, &report.notes, &report.taken_on_faith)
}

/// Returns a reply as escaped text: its tables, any estimates, and how the request ended.
pub(super) fn answer(reply: &Reply) -> String {
    let tables = reply.results.iter().filter(|result| !result.columns.is_empty());
    let estimates =
        reply.results.iter().filter_map(|result| result.estimate.as_ref()).map(|estimate| {
            format!(
                "Estimated: up to {} rows examined, and {} rows of {} bytes.\n",
                estimate.cost, estimate.rows, estimate.bytes
            )
        });
    tables.map(|result| output::table(result) + "\n").chain(estimates).collect::<String>()
        + &ending(reply)
}

/// Returns how the request ended, as escaped text: the registry's feedback, or the refusal with its
/// code, rule and justification.
pub(super) fn ending(reply: &Reply) -> String {
    let replay_note =
        if reply.replayed { " (The first outcome of a request that came again.)" } else { "" };
    let Some(refusal) = &reply.error else {
        return format!("{}{replay_note}", tame(&reply.feedback));
    };
    let rule =
        refusal.rule.as_ref().map(|rule| format!(", rule {}", tame(rule))).unwrap_or_default();
    let justification = refusal
        .justification
        .as_ref()
        .map(|justification| format!("\n{}", tame(justification)))
        .unwrap_or_default();
    format!(
        "Refused ({}{rule}): {}{replay_note}{justification}",
        refusal.code.name(),
        tame(&refusal.message)
    )
}
