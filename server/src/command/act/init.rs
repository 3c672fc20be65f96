//! `secss act init`.

use anyhow::{Context, ensure};
use clap::Args;
use secss_engine::review::{Plan, draft};
use serde_json::json;

use crate::command::flags::word;
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::command::{Verdict, output};
use crate::database::{Database, introspect};
use crate::toolkit::drafting::import;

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
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let catalog = database.catalog().await.context("cannot read the database's tables")?;
        let has_schemas = database.backend_sql().has_schemas;
        let tables: Vec<_> = catalog
            .tables
            .iter()
            .filter(|it| has_schemas || it.schema == catalog.default_schema)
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
        if !self.report_flags.json {
            plan.remarks
                .iter()
                .for_each(|it| output::remark(&format!("Not carried over: {}", output::tame(it))));
        }
        output::report(
            self.report_flags.json,
            &json!({ "Act": act, "NotCarriedOver": plan.remarks }),
            || act.clone(),
        )?;
        Ok(self.report_flags.verdict([0, plan.remarks.len()]))
    }
}
