//! `secss demo`: lays out the playground, and serves it as any other registry.

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use secss_shared::encoding::fingerprint;

use super::Verdict;
use super::flags::Serving;
use super::serve::{Serve, migrate};
use crate::database::{self, Access, Database};
use crate::file::write;
use crate::law::store;
use crate::signature::SigningKey;

const ACT: &str = include_str!("../../../examples/playground/act.xml");
const SCHEMA: &str = include_str!("../../../examples/playground/schema.sql");
const DATA: &str = include_str!("../../../examples/playground/data.sql");

#[derive(Args)]
pub struct Demo {
    /// Put the playground's tables in this database, and not in a SQLite file in the state folder
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    database: Option<String>,
    /// The folder for the playground's data, keys and act
    #[arg(long, env = "SECSS_STATE", value_name = "DIR", default_value = "secss-demo")]
    state: PathBuf,
    #[command(flatten)]
    serving: Serving,
}

impl Demo {
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let Self { database, state, serving } = self;
        let official = SigningKey::load_or_create(&state, "official", "Playground official")?;
        let file = state.join("playground.db");
        if database.is_none() && !file.exists() {
            write(&file, &[])?;
        }
        let url = database.unwrap_or_else(|| format!("sqlite://{}", file.display()));
        migrate(&url).await?;
        let database = database::open(&url, database::UNHURRIED).await?;
        populate(&*database).await.context("cannot create the playground's tables")?;
        let text = next_act(&store::listed(&*database).await?);
        database.close().await;

        let (act, certificate) = (state.join("act.xml"), state.join("official.pem"));
        write(&act, text.as_bytes())?;
        write(&act.with_added_extension("p7s"), &official.sign(text.as_bytes())?)?;
        write(&certificate, official.certificate().pem().as_bytes())?;
        Serve { database: url, act, official: certificate, state, serving }.run().await
    }
}

/// This version's act, under a serial with which it can replace whatever an earlier run left.
fn next_act(earlier: &[store::Listed]) -> String {
    let numbered = |serial: u64| ACT.replacen("serial=\"1\"", &format!("serial=\"{serial}\""), 1);
    let highest = store::highest(earlier).unwrap_or_default();
    let is_last = |text: &String| {
        earlier.last().is_some_and(|last| last.hash == fingerprint(text.as_bytes()))
    };
    Some(numbered(highest)).filter(is_last).unwrap_or_else(|| numbered(highest.saturating_add(1)))
}

async fn populate(database: &dyn Database) -> anyhow::Result<()> {
    let catalog = database.catalog().await?;
    if catalog
        .tables
        .iter()
        .any(|table| table.schema == catalog.default_schema && table.name == "sandbox")
    {
        return Ok(());
    }
    let mut transaction = database.begin(Access::Journal).await?;
    transaction.script(&SCHEMA.replace("{counter}", database.words().counter)).await?;
    transaction.script(&with_birthdays(DATA)?).await?;
    Ok(transaction.commit().await?)
}

/// Puts the date that long ago in place of each `{duration}`.
fn with_birthdays(data: &str) -> anyhow::Result<String> {
    let today = Offset::UTC.to_datetime(Timestamp::now()).date();
    let part = |part: &str| match part.split_once('}') {
        Some((age, rest)) => Ok(format!("{}{rest}", today.checked_sub(age.parse::<Span>()?)?)),
        None => Ok(part.to_owned()),
    };
    data.split('{').map(part).collect()
}
