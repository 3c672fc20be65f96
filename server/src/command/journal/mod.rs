//! `secss journal`.

mod criteria;
mod listing;
mod upkeep;
mod verify;

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand};

use super::Verdict;
use crate::database::{self, Database};
use crate::journal::check_format;

#[derive(Subcommand)]
pub enum Journal {
    /// Seal now what the gateways have not yet, and print the checkpoint
    #[command(
        after_help = "Example:\n  secss journal seal --database sqlite://registry.db --state state --json > checkpoint.json"
    )]
    Seal(upkeep::Seal),
    /// Check every signature and the tree, and name the first entry that was altered, removed or reordered
    #[command(
        after_help = "Example:\n  secss journal verify --database sqlite://registry.db --checkpoint checkpoint.json --data"
    )]
    Verify(verify::Verify),
    /// List entries, the oldest first
    #[command(
        after_help = "Example:\n  secss journal search --database sqlite://registry.db --table sandbox --key C4"
    )]
    Search(listing::Search),
    /// Write whole entries as lines of JSON, with the acts and the latest checkpoint. They hold hidden values
    #[command(
        after_help = "Example:\n  secss journal export --database sqlite://registry.db --out journal.jsonl"
    )]
    Export(listing::Export),
    /// Empty entries for good, for retention or erasure. The tree still verifies
    #[command(
        after_help = "Example:\n  secss journal prune --database sqlite://registry.db --state state --before 2026-01-01"
    )]
    Prune(upkeep::Prune),
}

#[derive(Args)]
struct Common {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    database: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
struct Signing {
    /// The gateway's folder, with the registry's key
    #[arg(long, env = "SECSS_STATE", value_name = "DIR", required_unless_present = "registry_key")]
    state: Option<PathBuf>,
    #[command(flatten)]
    key: super::flags::RegistryKey,
}

impl Journal {
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let common = match &self {
            Self::Seal(it) => &it.common,
            Self::Verify(it) => &it.common,
            Self::Search(it) => &it.common,
            Self::Export(it) => &it.common,
            Self::Prune(it) => &it.common,
        };
        let database: Arc<dyn Database> =
            database::open(&common.database, database::UNHURRIED).await?;
        check_format(&*database).await?;
        let verdict = match self {
            Self::Seal(it) => it.run(&database).await,
            Self::Verify(it) => it.run(&*database).await,
            Self::Search(it) => it.run(&*database).await,
            Self::Export(it) => it.run(&*database).await,
            Self::Prune(it) => it.run(&database).await,
        };
        let _ = tokio::time::timeout(std::time::Duration::from_secs(2), database.close()).await;
        verdict
    }
}
