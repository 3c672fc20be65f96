//! Implements `secss act init`, which prints a first draft of an act for a database.
//!
//! The draft lists every table and column. It grants nothing, unless `--from-grants` derives roles
//! and permissions from the database's own privileges.

use anyhow::{Context, ensure};
use clap::Args;
use secss_engine::review::{Plan, draft};
use serde_json::json;

use crate::command::flags::word;
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::command::{Verdict, output};
use crate::database::{Database, introspect};
use crate::toolkit::drafting::import;

// The flags of `secss act init`.
#[derive(Args)]
pub struct Init {
    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// Draft roles and permissions from PostgreSQL's or MariaDB's own grants
    #[arg(long)]
    from_grants: bool,

    /// The registry's name
    #[arg(long, default_value = "registry", value_parser = word)]
    name: String,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Init {
    /// Prints the draft. Whatever `--from-grants` could not carry over counts as a warning.
    ///
    /// Fails if the account can see no tables, or if `--from-grants` is used on SQLite.
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let catalog = database.catalog().await.context("cannot read the database's tables")?;
        let has_schemas = database.backend_sql().has_schemas;
        let tables: Vec<_> = catalog
            .tables
            .iter()
            .filter(|table| has_schemas || table.schema == catalog.default_schema)
            .collect();
        ensure!(
            !tables.is_empty(),
            "the database has no tables that this account can see; check --database"
        );
        let plan = match self.from_grants {
            true => import::plan(
                &introspect::accounts(database)
                    .await?
                    .context("SQLite has no grants; leave out --from-grants")?,
                &tables,
            ),
            false => Plan::default(),
        };
        let act = draft(&self.name, &tables, &plan);
        // The remarks go to standard error, so that standard output can be saved as the act.
        if !self.report_flags.json {
            plan.remarks.iter().for_each(|remark| {
                output::remark(&format!("Not carried over: {}", output::tame(remark)))
            });
        }
        output::report(
            self.report_flags.json,
            &json!({ "Act": act, "NotCarriedOver": plan.remarks }),
            || act.clone(),
        )?;
        Ok(self.report_flags.verdict([0, plan.remarks.len()]))
    }
}
