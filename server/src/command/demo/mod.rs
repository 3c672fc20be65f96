//! Implements `secss demo`, which sets up an example registry and serves it like any other.
//!
//! The first run creates the keys and the example's tables. Every run writes the signed act into
//! the state folder, and then hands over to `secss serve`. The examples themselves are in
//! `example`.

mod example;

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use secss_shared::encoding::fingerprint;

use self::example::{Blanks, Example, Name};
use super::Verdict;
use super::flags::Serving;
use super::serve::Serve;
use crate::acts::store;
use crate::database::{self, Access, Database};
use crate::file::write;
use crate::registry::migrate;
use crate::trust;

// The flags of `secss demo`.
#[derive(Args)]
pub struct Demo {
    /// The example to serve
    #[arg(value_enum, default_value = "playground")]
    name: Name,
    /// Put the example's tables in this database, and not in a SQLite file in the state folder
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    database: Option<String>,
    /// The folder for the example's data, keys and act [default: secss-demo, or secss-demo/NAME]
    #[arg(long, env = "SECSS_STATE", value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    serving: Serving,
}

impl Demo {
    /// Creates whatever the example still lacks, signs its act, and serves it until told to stop.
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let Self { name, database, state, serving } = self;
        let example = name.example();
        let state = state.unwrap_or_else(|| match name {
            Name::Playground => "secss-demo".into(),
            _ => ["secss-demo", example.name].iter().collect(),
        });
        let official = trust::load_or_create_key(&state, "official", example.official)?;
        let blanks = Blanks::of(&example, &state)?;
        let file = state.join(example.name).with_extension("db");
        // SQLite takes an empty file for a new database.
        if database.is_none() && !file.exists() {
            write(&file, &[])?;
        }
        let url = database.unwrap_or_else(|| format!("sqlite://{}", file.display()));
        migrate(&url, None).await?;
        let database = database::open(&url, database::COMMAND_TIME_LIMIT, None).await?;
        populate(&*database, &example, &blanks)
            .await
            .context("cannot create the example's tables")?;
        let text = next_act(&blanks.fill(example.act), &store::listed(&*database).await?);
        database.close().await;

        let act = state.join("act.xml");
        let certificate = state.join("official.pem");
        write(&act, text.as_bytes())?;
        write(&act.with_added_extension("p7s"), &official.sign(text.as_bytes())?)?;
        write(&certificate, official.certificate().pem().as_bytes())?;
        Serve { database: url, act, official: certificate, state, serving }.run().await
    }
}

/// Returns the example's act with a serial that the registry will accept after the `earlier` acts.
///
/// If the act is the same as the last one stored, it keeps the highest serial. Otherwise it gets
/// the next serial, so that it replaces the act that an earlier run left.
fn next_act(act: &str, earlier: &[store::ListedAct]) -> String {
    let numbered = |serial: u64| act.replacen("serial=\"1\"", &format!("serial=\"{serial}\""), 1);
    let highest = store::highest_serial(earlier).unwrap_or_default();
    let text = numbered(highest);
    let is_unchanged = earlier.last().is_some_and(|last| last.hash == fingerprint(text.as_bytes()));
    if is_unchanged { text } else { numbered(highest.saturating_add(1)) }
}

/// Creates the example's tables and rows, unless the database already has its marker table.
async fn populate(
    database: &dyn Database,
    example: &Example,
    blanks: &Blanks,
) -> anyhow::Result<()> {
    let catalog = database.catalog().await?;
    if catalog
        .tables
        .iter()
        .any(|table| table.schema == catalog.default_schema && table.name == example.table)
    {
        return Ok(());
    }
    let mut transaction = database.begin(Access::Schema).await?;
    // Each backend has its own SQL for a column that numbers its rows.
    transaction
        .script(&example.schema.replace("{counter}", database.backend_sql().counter))
        .await?;
    transaction.script(&blanks.fill(example.data)).await?;
    Ok(transaction.commit().await?)
}
