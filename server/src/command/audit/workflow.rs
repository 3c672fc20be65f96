//! `secss audit workflow`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::{Args, ValueEnum};

use super::Gateways;
use crate::command::Verdict;
use crate::command::output::tame;
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::{Database, introspect};
use crate::toolkit::audit::workflow::{MAX_STEPS, Step, solve, under_grants, under_the_act};

#[derive(Args)]
pub struct Workflow {
    /// The act
    file: PathBuf,

    /// In order, each as "TYPE table" or "TYPE table.column"
    #[arg(required = true)]
    steps: Vec<String>,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// Whose permissions count; the act's separations of duty hold either way
    #[arg(long, default_value = "act")]
    under: LoadedAct,

    #[command(flatten)]
    gateways: Gateways,

    #[command(flatten)]
    report_flags: ReportFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum LoadedAct {
    Act,
    Grants,
}

impl Workflow {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        ensure!(self.steps.len() <= MAX_STEPS, "give at most {MAX_STEPS} steps");
        let draft = self.report_flags.load(&self.file, database).await?;
        let steps =
            self.steps.iter().map(|step| draft.act.deed(step)).collect::<Result<Vec<_>, _>>()?;
        let candidates = match self.under {
            LoadedAct::Act => under_the_act(&draft.act, &draft.members(database).await?, &steps),
            LoadedAct::Grants => {
                let accounts = introspect::accounts(database)
                    .await?
                    .context("SQLite has no grants; leave out --under")?;
                under_grants(&draft.act, &accounts, &self.gateways.among(&accounts)?, &steps)
            }
        };
        let report = solve(&draft.act, &self.steps, &steps, &candidates);
        self.report_flags.conclude(&report, [usize::from(!report.possible), 0], || {
            let steps = report.steps.iter().zip(1..).map(|(step, number)| in_words(step, number));
            let reasons = report.reasons.iter().map(|reason| format!("\n  {}", tame(reason)));
            let verdict = if report.possible {
                "\nThe workflow can be carried out."
            } else {
                "\nNobody can carry it out:"
            };
            steps.chain([verdict.to_owned()]).chain(reasons).collect()
        })
    }
}

fn in_words(it: &Step, number: usize) -> String {
    let more = (it.more_candidates > 0).then(|| format!("and {} more", it.more_candidates));
    let others = it.candidates.iter().filter(|name| Some(*name) != it.by.as_ref()).chain(&more);
    let lines = (it.by.iter().map(|name| ("by", name.clone())))
        .chain(it.role.iter().map(|role| ("with", format!("role={role}"))))
        .chain(
            (!it.conditions.is_empty())
                .then(|| ("if", Vec::from_iter(it.conditions.clone()).join(", "))),
        )
        .chain(others.map(|name| (if it.by.is_some() { "also" } else { "can" }, name.clone())));
    lines.fold(format!("{number}. {}\n", tame(&it.step)), |all, (label, text)| {
        all + &format!("   {label:<5}{}\n", tame(&text))
    })
}
