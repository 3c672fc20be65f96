//! What the official's commands share: their flags, the database, and a draft that must load.

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use secss_engine::Faults;
use serde::Serialize;
use serde_json::json;

use super::{Verdict, output};
use crate::database::{self, Database};
use crate::file;
use crate::toolkit::draft::Draft;

/// An act's faults have been printed.
#[derive(Debug, thiserror::Error)]
#[error("the act has faults")]
pub struct Faulty;

#[derive(Args)]
pub struct DatabaseFlag {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long = "database", env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    pub url: String,
}

#[derive(Args, Clone, Copy)]
pub struct ReportFlags {
    /// Print JSON
    #[arg(long)]
    pub json: bool,

    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,
}

/// Does the work on the database, and closes that however it ends.
pub async fn at(
    url: &str,
    work: impl AsyncFnOnce(&dyn Database) -> anyhow::Result<Verdict>,
) -> anyhow::Result<Verdict> {
    let database: Arc<dyn Database> = database::open(url, database::UNHURRIED).await?;
    let verdict = work(&*database).await;
    let _ = tokio::time::timeout(std::time::Duration::from_secs(2), database.close()).await;
    verdict
}

impl ReportFlags {
    pub async fn load(self, path: &Path, database: &dyn Database) -> anyhow::Result<Draft> {
        let loaded = Draft::load(&file::read(path, "the act")?, database).await?;
        loaded.map_err(|faults| self.reject(path, &faults))
    }

    /// Prints the faults.
    pub fn reject(self, path: &Path, faults: &Faults) -> anyhow::Error {
        let name = path.display().to_string();
        let errors: Vec<_> = (faults.list())
            .map(|(place, message)| json!({ "File": name, "Line": place.line, "Column": place.column, "Message": message }))
            .collect();
        let count = output::counted(errors.len() as u64, "error", "errors");
        let report = json!({ "Sound": false, "Errors": errors, "Warnings": [] });
        let printed = output::report(self.json, &report, || {
            output::tame_lines(&format!("{}\n{count}.", faults.report(&name)))
        });
        printed.err().unwrap_or(Faulty.into())
    }

    /// Prints the report, with `Sound` added to its JSON.
    pub fn conclude(
        self,
        report: &impl Serialize,
        counts: [usize; 2],
        words: impl FnOnce() -> String,
    ) -> anyhow::Result<Verdict> {
        let mut report = serde_json::to_value(report)?;
        let verdict = self.verdict(counts);
        if let Some(fields) = report.as_object_mut() {
            fields.insert("Sound".to_owned(), matches!(verdict, Verdict::Sound).into());
        }
        output::report(self.json, &report, || output::tame_lines(&words()))?;
        Ok(verdict)
    }

    pub fn verdict(self, [findings, warnings]: [usize; 2]) -> Verdict {
        Verdict::of(findings == 0 && !(self.strict && warnings > 0))
    }
}
