//! Implements `secss journal`, the commands that work on a registry's journal in its database.
//!
//! They can run while gateways serve.
//!
//! - `verify` checks the entries, the acts and the tree.
//! - `listing` has `search` and `export`, which print entries.
//! - `upkeep` has `seal` and `prune`, which sign as the registry.
//! - `criteria` has the flags by which `search`, `export` and `prune` choose entries.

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

// The subcommands of `secss journal`.
#[derive(Subcommand)]
pub enum Journal {
    /// Seal now what the gateways have not yet, and print the checkpoint
    #[command(
        after_help = "Example:\n  secss journal seal --database sqlite://registry.db --state state --json > checkpoint.json"
    )]
    Seal(upkeep::Seal),
    /// Check every signature and the tree, and name the first entry that was altered, removed or
    /// reordered
    #[command(
        after_help = "Example:\n  secss journal verify --database sqlite://registry.db --checkpoint checkpoint.json --data"
    )]
    Verify(verify::Verify),
    /// List entries, the oldest first
    #[command(
        after_help = "Example:\n  secss journal search --database sqlite://registry.db --table sandbox --key C4"
    )]
    Search(listing::Search),
    /// Write whole entries as lines of JSON, with the acts and the latest checkpoint. They hold
    /// hidden values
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

// The flags that every subcommand takes.
#[derive(Args)]
struct Common {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    database: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

// The flags that locate the registry's key, for the subcommands that sign.
#[derive(Args)]
struct Signing {
    /// The gateway's folder, with the registry's key
    #[arg(long, env = "SECSS_STATE", value_name = "DIR", required_unless_present = "registry_key")]
    state: Option<PathBuf>,
    #[command(flatten)]
    key: super::flags::RegistryKey,
}

impl Journal {
    /// Opens the database and runs the subcommand on it.
    ///
    /// Fails if the database has no journal in the present format. Only a gateway migrates one.
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let common = match &self {
            Self::Seal(seal) => &seal.common,
            Self::Verify(verify) => &verify.common,
            Self::Search(search) => &search.common,
            Self::Export(export) => &export.common,
            Self::Prune(prune) => &prune.common,
        };
        let database: Arc<dyn Database> =
            database::open(&common.database, database::COMMAND_TIME_LIMIT, None).await?;
        check_format(&*database).await?;
        let verdict = match self {
            Self::Seal(seal) => seal.run(&database).await,
            Self::Verify(verify) => verify.run(&*database).await,
            Self::Search(search) => search.run(&*database).await,
            Self::Export(export) => export.run(&*database).await,
            Self::Prune(prune) => prune.run(&database).await,
        };
        let _ = tokio::time::timeout(std::time::Duration::from_secs(2), database.close()).await;
        verdict
    }
}
