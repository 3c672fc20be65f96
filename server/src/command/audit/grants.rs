//! `secss audit grants`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Gateways;
use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::{Database, introspect};
use crate::toolkit::audit::grants::{Remark, audit, audit_file};

#[derive(Args)]
pub struct Grants {
    /// The act
    file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    gateways: Gateways,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Grants {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let draft = self.report_flags.load(&self.file, database).await?;
        let report = match introspect::accounts(database).await? {
            Some(accounts) => audit(&draft.act, &accounts, &self.gateways.among(&accounts)?),
            None => audit_file(Path::new(
                self.database.url.trim().split_once("://").unwrap_or_default().1,
            ))?,
        };
        let counts @ [findings, warnings] = [report.findings.len(), report.warnings.len()];
        self.report_flags.conclude(&report, counts, || {
            let lines = |kind: &str, all: &[Remark]| -> String {
                all.iter()
                    .map(|it| format!("{kind} {}: {}\n", it.code, tame(&it.message)))
                    .collect()
            };
            let [findings, warnings] = [
                counted(findings as u64, "finding", "findings"),
                counted(warnings as u64, "warning", "warnings"),
            ];
            let own = report
                .gateways
                .iter()
                .map(|it| format!("`{}` is taken for the gateway's account.\n", tame(it)));
            own.collect::<String>()
                + &lines("finding", &report.findings)
                + &lines("warning", &report.warnings)
                + &format!("{findings}, {warnings}.")
        })
    }
}
