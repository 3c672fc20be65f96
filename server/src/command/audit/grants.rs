//! Implements `secss audit grants`, which compares the database's own privileges with an act.
//!
//! The act binds only requests that come through the gateway, so an account with direct access to
//! the tables can bypass it. SQLite has no accounts, and the permissions of its file are audited
//! instead.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Gateways;
use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::{Database, introspect};
use crate::toolkit::audit::grants::{Remark, audit, audit_file};

// The flags of `secss audit grants`.
#[derive(Args)]
pub struct Grants {
    /// The act
    pub(super) file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    gateways: Gateways,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Grants {
    /// Audits the database's accounts, or its file on SQLite, and prints the findings and warnings.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        let draft = self.report_flags.load(act_file, database).await?;
        let report = match introspect::accounts(database).await? {
            Some(accounts) => audit(&draft.act, &accounts, &self.gateways.among(&accounts)?),
            None => {
                let (_, path) = self.database.url.trim().split_once("://").unwrap_or_default();
                audit_file(Path::new(path))?
            }
        };
        let findings = report.findings.len();
        let warnings = report.warnings.len();
        self.report_flags.conclude(&report, [findings, warnings], || {
            let lines = |kind: &str, remarks: &[Remark]| -> String {
                remarks
                    .iter()
                    .map(|remark| format!("{kind} {}: {}\n", remark.code, tame(&remark.message)))
                    .collect()
            };
            let findings = counted(findings as u64, "finding", "findings");
            let warnings = counted(warnings as u64, "warning", "warnings");
            let gateway_lines = report.gateways.iter().map(|account| {
                format!("`{}` is taken for the gateway's account.\n", tame(account))
            });
            gateway_lines.collect::<String>()
                + &lines("finding", &report.findings)
                + &lines("warning", &report.warnings)
                + &format!("{findings}, {warnings}.")
        })
    }
}
