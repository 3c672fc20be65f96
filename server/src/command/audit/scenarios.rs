//! `secss audit scenarios`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{remark, tame};
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::Database;
use crate::toolkit::drafting::counterexample::{Counterexample, search};

#[derive(Args)]
pub struct Scenarios {
    /// The act
    file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Scenarios {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let found = search(&self.report_flags.load(&self.file, database).await?, database).await?;
        let lack = |it: &Counterexample| {
            Some(tame(&format!("No scenario for {}: {}.", it.rule, it.obstacle.as_ref()?)))
        };
        let lacking: Vec<String> = found.iter().filter_map(lack).collect();
        lacking.iter().filter(|_| !self.report_flags.json).for_each(|line| remark(line));
        self.report_flags.conclude(&json!({ "Scenarios": found }), [0, lacking.len()], || {
            let heading = match found.is_empty() {
                true => "# The act has no <Separation> or <Exclusive>.\n",
                false => "# Each scenario tries to violate one rule, and passes for as long as that rule refuses.\n",
            };
            let scenarios = found.iter().filter_map(|it| Some(format!("\n{}", it.scenario.as_ref()?)));
            [heading.to_owned()].into_iter().chain(lacking.iter().map(|it| format!("# {it}\n"))).chain(scenarios).collect()
        })
    }
}
