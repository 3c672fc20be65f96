//! Implements `secss act test`, which runs files of scenarios under an act.
//!
//! The requests run in a transaction that is rolled back. A request that does not end as its
//! scenario expects is a finding, and a rule that no request reaches is a warning.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use clap::Args;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::Database;
use crate::file;
use crate::toolkit::drafting::scenario::{self, Line};
use crate::toolkit::drafting::trial::{Mismatch, ScenarioResults};

/// The example at the end of the command's help.
pub(super) const EXAMPLE: &str = "Example:
  secss act test act.xml scenarios.txt --database sqlite://shop.db

where scenarios.txt holds:
  person ada: ada.pem
  at 2027-01-31T12:00
  ada> SELECT nr, total FROM invoices
    1, 80
  ada> UPDATE invoices SET total = 0
    not_permitted";

/// The most lines of one answer, or faults of one file, that are printed as text.
const MAX_LINES_SHOWN: usize = 20;

// The flags of `secss act test`.
#[derive(Args)]
pub struct Test {
    /// The act
    pub(super) file: PathBuf,

    /// Files of scenarios
    #[arg(required = true)]
    scenarios: Vec<PathBuf>,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// A folder with NAME.pem for each person whom the scenarios do not declare
    #[arg(long, value_name = "DIR")]
    people: Option<PathBuf>,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Test {
    /// Runs every file of scenarios, and prints the failures and the rules that none reached.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        let files =
            self.scenarios.iter().map(|path| read(path)).collect::<anyhow::Result<Vec<_>>>()?;
        let draft = self.report_flags.load(act_file, database).await?;
        let mut results = ScenarioResults::default();
        for (path, lines) in self.scenarios.iter().zip(&files) {
            results.run((path, lines), self.people.as_deref(), &draft, database).await?;
        }
        let ScenarioResults { passed, failures, reached } = results;
        let mut unreached = draft.act.clauses();
        unreached.retain(|clause| !reached.contains(&clause.id));
        let report = json!({ "Passed": passed, "Failures": failures, "Unreached": unreached });
        self.report_flags.conclude(&report, [failures.len(), unreached.len()], || {
            let name = self.file.display();
            let unreached_lines = unreached.iter().map(|clause| {
                format!(
                    "{name}:{}: no scenario reaches {} ({})\n",
                    clause.line,
                    tame(&clause.id),
                    clause.kind
                )
            });
            let rules = counted(unreached.len() as u64, "rule", "rules");
            let summary =
                format!("{passed} passed, {} failed, {rules} not reached.", failures.len());
            failures.iter().map(in_words).chain(unreached_lines).chain([summary]).collect()
        })
    }
}

/// Reads a file of scenarios. The error lists the first faulty lines with their numbers.
fn read(path: &Path) -> anyhow::Result<Vec<Line>> {
    let name = path.display();
    let text = file::text(&file::read(path, "the scenarios")?);
    let text =
        text.with_context(|| format!("{name} is neither UTF-8 nor UTF-16; save it as UTF-8"))?;
    scenario::read(&text).map_err(|faults| {
        let lines: String = faults
            .iter()
            .take(MAX_LINES_SHOWN)
            .map(|(line, message)| format!("\n{name}:{line}: {message}"))
            .collect();
        anyhow!("cannot read the scenarios{lines}")
    })
}

/// Describes a failed request, with what was expected and what was found.
fn in_words(mismatch: &Mismatch) -> String {
    let abridged = |lines: &[String]| {
        let omitted = lines.len().saturating_sub(MAX_LINES_SHOWN);
        let more = (omitted > 0).then(|| format!("and {omitted} more"));
        let shown: Vec<_> =
            lines.iter().take(MAX_LINES_SHOWN).map(|line| tame(line)).chain(more).collect();
        if shown.is_empty() { "no rows".to_owned() } else { shown.join("\n            ") }
    };
    let title =
        mismatch.scenario.as_ref().map(|title| format!(" in {title:?}")).unwrap_or_default();
    let message = mismatch
        .message
        .as_ref()
        .map(|text| format!("            {}\n", tame(text)))
        .unwrap_or_default();
    let Mismatch { file, line, who, sql, expected, found, .. } = mismatch;
    format!(
        "{file}:{line}: failed{title}\n  {who}> {sql}\n  expected: {}\n  found:    {}\n{message}\n",
        abridged(expected),
        abridged(found)
    )
}
