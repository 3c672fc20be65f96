//! Implements `secss audit workflow`, which finds who could take a series of steps on one row.
//!
//! The candidates for each step come from the act's permissions or from the database's grants. The
//! command prints people for all steps who break no separation of duty, or the reasons why there
//! are none.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::{Args, ValueEnum};

use super::Gateways;
use crate::command::Verdict;
use crate::command::output::tame;
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::{Database, introspect};
use crate::toolkit::audit::workflow::{MAX_STEPS, Step, solve, under_grants, under_the_act};

// The flags of `secss audit workflow`.
#[derive(Args)]
pub struct Workflow {
    /// The act
    pub(super) file: PathBuf,

    /// In order, each as "TYPE table" or "TYPE table.column"
    #[arg(required = true)]
    steps: Vec<String>,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// Whose permissions count; the act's separations of duty hold either way
    #[arg(long, default_value = "act")]
    under: PermissionSource,

    #[command(flatten)]
    gateways: Gateways,

    #[command(flatten)]
    report_flags: ReportFlags,
}

// The values of `--under`: the act's permissions, or the database's own grants.
#[derive(Clone, Copy, ValueEnum)]
enum PermissionSource {
    Act,
    Grants,
}

impl Workflow {
    /// Looks for people to take the steps, and prints the result. A workflow that nobody can carry
    /// out is a finding.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        ensure!(self.steps.len() <= MAX_STEPS, "give at most {MAX_STEPS} steps");
        let draft = self.report_flags.load(act_file, database).await?;
        let steps =
            self.steps.iter().map(|step| draft.act.deed(step)).collect::<Result<Vec<_>, _>>()?;
        let candidates = match self.under {
            PermissionSource::Act => under_the_act(
                &draft.act,
                &crate::acts::members(&draft.act, database).await?,
                &steps,
            ),
            PermissionSource::Grants => {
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

/// Describes one step: who takes it, in which role, under which conditions, and who else could.
fn in_words(step: &Step, number: usize) -> String {
    let more = (step.more_candidates > 0).then(|| format!("and {} more", step.more_candidates));
    let others = step.candidates.iter().filter(|name| Some(*name) != step.by.as_ref()).chain(&more);
    let lines = (step.by.iter().map(|name| ("by", name.clone())))
        .chain(step.role.iter().map(|role| ("with", format!("role={role}"))))
        .chain(
            (!step.conditions.is_empty())
                .then(|| ("if", Vec::from_iter(step.conditions.clone()).join(", "))),
        )
        .chain(others.map(|name| (if step.by.is_some() { "also" } else { "can" }, name.clone())));
    lines.fold(format!("{number}. {}\n", tame(&step.step)), |output, (label, text)| {
        output + &format!("   {label:<5}{}\n", tame(&text))
    })
}
