//! `secss receipt`.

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
use crate::verify::{Testimony, examine_receipt};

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
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let Self::Verify { file, trusting, json } = self;
        let witnesses = trusting.witnesses()?;
        let found = read_json(&file, "a receipt")?;
        let name = file.display();
        let format = found.get("Format").and_then(Value::as_u64);
        let format = format.with_context(|| format!("{name} is no receipt: it has no Format"))?;
        ensure!(
            format <= u64::from(FORMAT),
            "{name} is in format {format}, and this version of secss knows formats up to {FORMAT}; upgrade it"
        );
        let evidence: Evidence =
            serde_json::from_value(found).with_context(|| format!("{name} is no whole receipt"))?;
        let testimony = examine_receipt(&evidence, witnesses);
        output::report(json, &testimony, || in_words(&testimony))?;
        Ok(Verdict::of(testimony.sound))
    }
}

pub(super) fn read_json(path: &Path, what: &str) -> anyhow::Result<Value> {
    let text = file::text(&file::read(path, what)?);
    let text =
        text.with_context(|| format!("{} is not text, and so not {what}", path.display()))?;
    serde_json::from_str(&text)
        .with_context(|| format!("{} is not JSON, and so not {what}", path.display()))
}

fn in_words(it: &Testimony) -> String {
    let mut text = String::new();
    if let Some(asked) = &it.request {
        let standing = match (&asked.authority, &it.act) {
            (Some(authority), _) => {
                format!("The act's authority `{}` vouches for the name.", tame(authority))
            }
            (None, Some(_)) => {
                "No authority in the act vouches for the name: it is a pseudonym.".into()
            }
            (None, None) => "The name is the certificate's own claim.".to_owned(),
        };
        let when = asked.signed_at.as_deref().unwrap_or("an unknown time");
        text += &format!("Who:      {}\n          {standing}\n", party(&asked.signer));
        if let Some(client) = it.reply.as_ref().and_then(|reply| reply.receipt.client.as_ref()) {
            text += &format!("For:      {}\n", tame(client));
        }
        text += &format!("Asked:    at {when}, by the signer's clock\n{}", quote(&asked.sql));
    }
    if let Some(act) = &it.act {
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
    if let (Some(registry), Some(reply)) = (&it.registry, &it.reply) {
        text += &format!("Answered: at {}, by {}\n", tame(&reply.generation_date), party(registry));
        text += &quote(&answer(reply));
    }
    if let Some(journal) = &it.journal {
        let entry = journal.entry;
        let size = journal.size;
        let time = tame(&journal.sealed_at);
        text += &format!(
            "Journal:  includes it as entry {entry}, under the checkpoint of {size} signed at {time}\n"
        );
    }
    text + &output::conclusion(&it.findings, &it.notes, &it.taken_on_faith)
}

/// The reply's tables, and how it ended.
pub(super) fn answer(reply: &Reply) -> String {
    let tables = reply.results.iter().filter(|result| !result.columns.is_empty());
    let estimates = reply.results.iter().filter_map(|result| result.estimate.as_ref()).map(|it| {
        format!(
            "Estimated: up to {} rows examined, and {} rows of {} bytes.\n",
            it.cost, it.rows, it.bytes
        )
    });
    tables.map(|result| output::table(result) + "\n").chain(estimates).collect::<String>()
        + &ending(reply)
}

pub(super) fn ending(reply: &Reply) -> String {
    let again =
        if reply.replayed { " (The first outcome of a request that came again.)" } else { "" };
    let Some(refusal) = &reply.error else { return format!("{}{again}", tame(&reply.feedback)) };
    let rule =
        refusal.rule.as_ref().map(|rule| format!(", rule {}", tame(rule))).unwrap_or_default();
    let why =
        refusal.justification.as_ref().map(|why| format!("\n{}", tame(why))).unwrap_or_default();
    format!("Refused ({}{rule}): {}{again}{why}", refusal.code.name(), tame(&refusal.message))
}
