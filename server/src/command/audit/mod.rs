//! Implements `secss audit`, the commands that examine a database or its journal against an act.
//!
//! Each subcommand has a file of its own name, which prints what `crate::toolkit` finds. None of
//! them changes the registry's data or needs a signed act.

mod grants;
mod history;
mod scenarios;
mod workflow;

use clap::{Args, Subcommand};

use super::Verdict;
use super::toolkit::{ActFile, with_act, with_database};
use crate::database::introspect::Accounts;

// The subcommands of `secss audit`.
#[derive(Subcommand)]
pub enum Audit {
    /// Hold the database's own users, roles and privileges against the act
    #[command(
        after_help = "Example:\n  secss audit grants act.xml --database postgres://admin@localhost/bank --gateway secss"
    )]
    Grants(grants::Grants),

    /// Find who could take these steps on one row, or say why nobody can
    #[command(
        after_help = "Example:\n  secss audit workflow act.xml --database sqlite://bank.db \\\n    \"INSERT cheques\" \"UPDATE cheques.approved\" \"UPDATE cheques.validated\""
    )]
    Workflow(workflow::Workflow),

    /// For each separation of duty, print requests that would violate it, for `secss act test`
    #[command(
        after_help = "Example:\n  secss audit scenarios act.xml --database sqlite://bank.db > duties.txt"
    )]
    Scenarios(scenarios::Scenarios),

    /// Report each signer's use from the journal, and what an act would have refused
    #[command(
        after_help = "Example:\n  secss audit history next.xml --database sqlite://bank.db --rule fourEyes --html report.html"
    )]
    History(history::History),
}

// The flag that names the gateway's own accounts, whose access to the tables is no bypass of the
// act.
#[derive(Args)]
struct Gateways {
    /// The gateway's own account, as USER or USER@HOST; by default the one in --database
    #[arg(long, value_name = "ACCOUNT")]
    gateway: Vec<String>,
}

impl Audit {
    /// Opens the database and runs the subcommand on it.
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        match self {
            Self::Grants(grants) => {
                with_act(&grants.database.url, &grants.file, async |act, database| {
                    grants.run(act, database).await
                })
                .await
            }
            Self::Workflow(workflow) => {
                with_act(&workflow.database.url, &workflow.file, async |act, database| {
                    workflow.run(act, database).await
                })
                .await
            }
            Self::Scenarios(scenarios) => {
                with_act(&scenarios.database.url, &scenarios.file, async |act, database| {
                    scenarios.run(act, database).await
                })
                .await
            }
            Self::History(history) => {
                let act = history.file.as_deref().map(ActFile::read).transpose()?;
                with_database(&history.database.url, act.as_ref(), async |database| {
                    history.run(act.as_ref(), database).await
                })
                .await
            }
        }
    }
}

impl Gateways {
    /// Returns the full names of the gateway's accounts: those in `--gateway`, or else the one that
    /// this command connected with.
    ///
    /// A name without a host matches that user at every host. Fails if a name matches no account.
    fn among(&self, accounts: &Accounts) -> anyhow::Result<Vec<String>> {
        let is_called = |name: &str, wanted: &str| {
            name == wanted || name.rsplit_once('@').is_some_and(|(user, _)| user == wanted)
        };
        for wanted in &self.gateway {
            let is_known = accounts.all.keys().any(|name| is_called(name, wanted));
            anyhow::ensure!(is_known, "--gateway: the database has no account {wanted:?}");
        }
        let gateways =
            accounts.all.iter().filter(|(name, account)| match self.gateway.is_empty() {
                true => account.is_current,
                false => self.gateway.iter().any(|wanted| is_called(name, wanted)),
            });
        Ok(gateways.map(|(name, _)| name.clone()).collect())
    }
}
