//! Implements `secss audit scenarios`, which prints a test for each separation of duty in an act.
//!
//! Each scenario tries to violate one `<Separation>` or `<Exclusive>`, and expects that rule's
//! refusal. The output is a file for `secss act test`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{remark, tame};
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::Database;
use crate::toolkit::drafting::counterexample::{Counterexample, search};

// The flags of `secss audit scenarios`.
#[derive(Args)]
pub struct Scenarios {
    /// The act
    pub(super) file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Scenarios {
    /// Searches for the scenarios and prints them. A rule for which none was found is a warning.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        let found = search(&self.report_flags.load(act_file, database).await?, database).await?;
        let obstacle_note = |attempt: &Counterexample| {
            Some(tame(&format!(
                "No scenario for {}: {}.",
                attempt.rule,
                attempt.obstacle.as_ref()?
            )))
        };
        let obstacles: Vec<String> = found.iter().filter_map(obstacle_note).collect();
        if !self.report_flags.json {
            obstacles.iter().for_each(|line| remark(line));
        }
        self.report_flags.conclude(&json!({ "Scenarios": found }), [0, obstacles.len()], || {
            let heading = match found.is_empty() {
                true => "# The act has no <Separation> or <Exclusive>.\n",
                false => "# Each scenario tries to violate one rule, and passes for as long as that rule refuses.\n",
            };
            let scenarios = found
                .iter()
                .filter_map(|attempt| Some(format!("\n{}", attempt.scenario.as_ref()?)));
            let comments = obstacles.iter().map(|line| format!("# {line}\n"));
            [heading.to_owned()].into_iter().chain(comments).chain(scenarios).collect()
        })
    }
}
