//! Holds the steps that `secss act` and `secss audit` share.
//!
//! These commands open a database, load an act that need not be signed, and print a report whose
//! findings and warnings decide the exit status. The work in between is done by `crate::toolkit`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use secss_engine::Faults;
use serde::Serialize;
use serde_json::json;

use super::{Verdict, output};
use crate::database::{self, Database};
use crate::file;
use crate::toolkit::draft::Draft;

/// How long a finished command waits for the database's connections to close.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// The error for an act whose faults have already been printed. It only sets the exit status.
#[derive(Debug, thiserror::Error)]
#[error("the act has faults")]
pub struct Faulty;

// The flag `--database`, for the commands that require it.
#[derive(Args)]
pub struct DatabaseFlag {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long = "database", env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    pub url: String,
}

// The flags that decide a report's format, and whether warnings affect the exit status.
#[derive(Args, Clone, Copy)]
pub struct ReportFlags {
    /// Print JSON
    #[arg(long)]
    pub json: bool,

    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,
}

/// An act's file, which is read only once, so that it may be a pipe.
pub struct ActFile {
    /// The path by which reports name the act.
    pub path: PathBuf,
    /// The file's bytes.
    pub content: Vec<u8>,
}

impl ActFile {
    /// Reads the act at `path`.
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { path: path.to_owned(), content: file::read(path, "the act")? })
    }
}

/// Reads the act at `path`, and runs `work` on it as [`with_database`] does.
pub async fn with_act(
    url: &str,
    path: &Path,
    work: impl AsyncFnOnce(&ActFile, &dyn Database) -> anyhow::Result<Verdict>,
) -> anyhow::Result<Verdict> {
    let act = ActFile::read(path)?;
    with_database(url, Some(&act), async |database| work(&act, database).await).await
}

/// Opens the database at `url`, runs `work` on it, and closes it whether or not the work succeeds.
/// The file of an `act` tells which of the database's registries is meant.
pub async fn with_database(
    url: &str,
    act: Option<&ActFile>,
    work: impl AsyncFnOnce(&dyn Database) -> anyhow::Result<Verdict>,
) -> anyhow::Result<Verdict> {
    let content = act.map(|act| act.content.as_slice());
    let database: Arc<dyn Database> =
        database::open(url, database::COMMAND_TIME_LIMIT, content).await?;
    let verdict = work(&*database).await;
    let _ = tokio::time::timeout(CLOSE_TIMEOUT, database.close()).await;
    verdict
}

impl ReportFlags {
    /// Loads the act against the database, without checking for a signature.
    ///
    /// If the act has faults, prints them and fails with [`Faulty`].
    pub async fn load(self, act: &ActFile, database: &dyn Database) -> anyhow::Result<Draft> {
        let loaded = Draft::load(&act.content, database).await?;
        loaded.map_err(|faults| self.reject(&act.path, &faults))
    }

    /// Prints the faults of the act at `path`, and returns the error with which the command should
    /// end: [`Faulty`], unless printing itself failed.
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

    /// Prints the report and returns the verdict for `counts`, the numbers of findings and
    /// warnings.
    ///
    /// The JSON is `report` with the field `Sound` added. The text comes from `words`, and is
    /// escaped line by line.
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

    /// Returns the verdict for these numbers of findings and warnings. Warnings count only under
    /// `--strict`.
    pub fn verdict(self, [findings, warnings]: [usize; 2]) -> Verdict {
        Verdict::of(findings == 0 && !(self.strict && warnings > 0))
    }
}
