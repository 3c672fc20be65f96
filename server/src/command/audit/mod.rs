//! `secss audit`. None of these changes the registry's data, or needs a signed act.

mod grants;
mod history;
mod scenarios;
mod workflow;

use clap::{Args, Subcommand};

use super::Verdict;
use super::toolkit::at;
use crate::database::introspect::Accounts;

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

#[derive(Args)]
struct Gateways {
    /// The gateway's own account, as USER or USER@HOST; by default the one in --database
    #[arg(long, value_name = "ACCOUNT")]
    gateway: Vec<String>,
}

impl Audit {
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        match self {
            Self::Grants(it) => at(&it.database.url, async |database| it.run(database).await).await,
            Self::Workflow(it) => {
                at(&it.database.url, async |database| it.run(database).await).await
            }
            Self::Scenarios(it) => {
                at(&it.database.url, async |database| it.run(database).await).await
            }
            Self::History(it) => {
                at(&it.database.url, async |database| it.run(database).await).await
            }
        }
    }
}

impl Gateways {
    fn among(&self, accounts: &Accounts) -> anyhow::Result<Vec<String>> {
        let is_called = |name: &str, wanted: &str| {
            name == wanted || name.rsplit_once('@').is_some_and(|it| it.0 == wanted)
        };
        for wanted in &self.gateway {
            let is_known = accounts.all.keys().any(|name| is_called(name, wanted));
            anyhow::ensure!(is_known, "--gateway: the database has no account {wanted:?}");
        }
        let own = accounts.all.iter().filter(|(name, account)| match self.gateway.is_empty() {
            true => account.is_asking,
            false => self.gateway.iter().any(|wanted| is_called(name, wanted)),
        });
        Ok(own.map(|(name, _)| name.clone()).collect())
    }
}
