//! Implements `secss act`, the commands with which an official drafts, checks and signs an act.
//!
//! Each subcommand but `schema` has a file of its own name. None of them changes the registry's
//! data or needs a signed act.

mod check;
mod diff;
mod explain;
mod init;
mod sign;
mod test;

use clap::Subcommand;

use super::toolkit::{ActFile, with_act, with_database};
use super::{Verdict, output};
use crate::http::ACT_SCHEMA;

// The subcommands of `secss act`.
#[derive(Subcommand)]
pub enum Act {
    /// Print a draft that lists every table and column, and grants nothing
    #[command(after_help = "Example:\n  secss act init --database sqlite://shop.db > act.xml")]
    Init(init::Init),

    /// Report an act's errors, and warn of what it may get wrong
    #[command(
        after_help = "Example:\n  secss act check act.xml --database sqlite://shop.db --strict"
    )]
    Check(check::Check),

    /// Show the permissions, rules and SQL behind one request, and what would refuse it
    #[command(
        after_help = "Example:\n  secss act explain act.xml --database sqlite://shop.db --as ada.pem \"SELECT total FROM invoices\""
    )]
    Explain(explain::Explain),

    /// Run scenarios in a transaction that is rolled back, and list the rules that none reached
    #[command(after_help = test::EXAMPLE)]
    Test(test::Test),

    /// Say who gains and who loses what
    #[command(
        after_help = "Example:\n  secss act diff act.xml next.xml --database sqlite://shop.db"
    )]
    Diff(diff::Diff),

    /// Write the official's signature beside the act, with .p7s added to its name
    #[command(after_help = "Example:\n  secss act sign act.xml --key official.p12")]
    Sign(sign::Sign),

    /// Print the XML Schema of acts, for an editor
    #[command(after_help = "Example:\n  secss act schema > act.xsd")]
    Schema {
        /// Print it as the field Schema of a JSON object
        #[arg(long)]
        json: bool,
    },
}

impl Act {
    /// Runs the subcommand, with the database open if it uses one.
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        match self {
            Self::Init(init) => {
                with_database(&init.database.url, None, async |database| init.run(database).await)
                    .await
            }
            Self::Check(check) => {
                with_act(&check.database.url, &check.file, async |act, database| {
                    check.run(act, database).await
                })
                .await
            }
            Self::Explain(explain) => {
                with_act(&explain.database.url, &explain.file, async |act, database| {
                    explain.run(act, database).await
                })
                .await
            }
            Self::Test(test) => {
                with_act(&test.database.url, &test.file, async |act, database| {
                    test.run(act, database).await
                })
                .await
            }
            Self::Diff(diff) => match &diff.database {
                Some(url) => {
                    with_act(url, &diff.old, async |old, database| {
                        diff.run(old, Some(database)).await
                    })
                    .await
                }
                None => diff.run(&ActFile::read(&diff.old)?, None).await,
            },
            Self::Sign(sign) => sign.run(),
            Self::Schema { json } => {
                let report = serde_json::json!({ "Schema": ACT_SCHEMA });
                output::report(json, &report, || ACT_SCHEMA.to_owned()).map(|()| Verdict::Sound)
            }
        }
    }
}
