//! Runs the steps that the engine has planned for a request, on one transaction.
//!
//! Takes a [`Job`] and an open transaction. Returns each statement's result and the changed rows
//! for the journal, or a [`Halt`]. The caller begins and ends the transaction.
//!
//! - `job` describes the work, its limits and why it can end early.
//! - `guards` runs the checks and effects before and after a statement.
//! - `write` runs an `INSERT`, `UPDATE` or `DELETE`.
//! - `progress` tracks how far a job has got, and `charges` makes an undone job pay for its reads.
//! - `json` writes rows as they appear in a reply.

mod charges;
mod guards;
mod job;
mod json;
mod progress;
mod write;

use std::sync::Arc;
use std::time::Instant;

use secss_engine::guards::{Actuals, Amount, ReadStage};
use secss_engine::{Heading, Moment, Sql, Step, Work};
use secss_shared::{Column, Refusal, StatementResult};

pub(crate) use guards::{estimate, run_check};
pub(crate) use job::{Halt, Job, Limits};
pub(crate) use json::{Table, unwritable};
pub(crate) use progress::Progress;

use self::guards::rounded_estimate;
use self::progress::PaidRead;
use crate::database::{Answer, Budget, Failure, ReplyMemory, Transaction};
use crate::guard_state::usage::Charges;
use crate::journal::changes::Recorder;
use crate::journal::history;

/// One run of a job on a transaction, with what is left of its limits.
pub(crate) struct Execution<'t> {
    /// The transaction on which every statement runs.
    pub transaction: &'t mut dyn Transaction,
    /// The steps to run.
    pub job: &'t Job<'t>,
    /// The rows and bytes that the reply may still hold.
    reply_budget: Budget,
    /// The number of rows that the request may still change.
    pub changes_left: usize,
    /// The distinct statements that the present step has run, for the reply's `ExecutedSQL`.
    pub executed: Vec<String>,
    /// Collects the changed rows for the journal.
    changes: Recorder,
    /// Whether changed rows are collected, which they are not if they will be rolled back.
    records_changes: bool,
    /// What the statements so far have used of their quotas.
    pub charges: Charges,
}

impl<'t> Execution<'t> {
    /// Prepares to run `job` within `limits`, and to count the memory of its rows in `memory`.
    ///
    /// The caller enforces the time limit.
    pub fn new(
        transaction: &'t mut dyn Transaction,
        limits: Limits,
        job: &'t Job<'t>,
        memory: Arc<ReplyMemory>,
    ) -> Self {
        let reply_budget = Budget {
            rows: limits.rows,
            bytes: limits.reply_bytes,
            memory: Some(memory),
            ..Budget::unlimited()
        };
        Self {
            transaction,
            job,
            reply_budget,
            changes_left: limits.changes,
            executed: Vec::new(),
            changes: Recorder::default(),
            records_changes: !job.dry_run,
            charges: Charges::default(),
        }
    }

    /// Runs the steps in order, and returns their results with the changed rows.
    ///
    /// Stops at the first step that fails. A refusal that settles the request is given the number
    /// and position of its statement.
    pub async fn run(&mut self) -> Result<(Vec<StatementResult<Table>>, Recorder), Halt> {
        let mut results = Vec::new();
        self.job.progress.start_attempt();
        let mut has_changed_data = false;
        for (index, step) in self.job.steps.iter().enumerate() {
            let locate = |halt| located(halt, step, index);
            if has_changed_data {
                self.check_standing(step, index).await.map_err(locate)?;
            }
            results.push(self.step(step, index).await.map_err(locate)?);
            has_changed_data = matches!(step.work, Work::Write(_)) || step.watch.changes_data();
        }
        Ok((results, self.changes.clone()))
    }

    /// Asks again for the signer's live roles and mandate, and halts if the step was planned under
    /// more than remains. Otherwise a signer could go on using a role that an effect has just taken
    /// away.
    async fn check_standing(&mut self, step: &Step<'_>, index: usize) -> Result<(), Halt> {
        let Some((inquiry, _)) = &self.job.inquiry else { return Ok(()) };
        let answer = self.transaction.all(inquiry).await?.concat();
        step.narrowing(index, &answer)?.map_or(Ok(()), |narrowing| Err(Halt::Narrowed(narrowing)))
    }

    /// Runs one statement with the guards and effects before and after it.
    async fn step(
        &mut self,
        step: &Step<'_>,
        index: usize,
    ) -> Result<StatementResult<Table>, Halt> {
        let headings = match &step.work {
            Work::Answer(answer) => &answer.headings,
            Work::History(history) => &history.headings,
            Work::Quotas(quotas) => &quotas.headings,
            Work::Read(_, headings) => headings,
            Work::Write(write) => write.headings(),
        };
        let (estimate, reached) = self.run_before(&step.watch).await?;
        let progress = &self.job.progress;
        // From here on even a failure can tell the signer something of the data, so the request
        // stays counted against its quotas.
        if matches!(step.work, Work::Read(..) | Work::Write(_)) {
            let read = || PaidRead {
                index,
                estimate: estimate.clone(),
                reached,
                stage: None,
                actuals: None,
            };
            progress.start_statement(step.watch.charges_reads(ReadStage::Returning).then(read));
        }
        let is_measured = !step.watch.is_idle() || step.watch.changes_data();
        let mut collected = Amount::default();
        let started = Instant::now();
        self.reply_budget.bytes_per_row = Table::bytes_per_row(headings);
        let (affected_rows, answer) = match &step.work {
            Work::Answer(answer) => {
                for row in &answer.rows {
                    self.reply_budget.spend(row).await?;
                }
                (0, Answer { types: Vec::new(), rows: answer.rows.clone() })
            }
            Work::History(page) => {
                let rows = history::rows(self.transaction, page, &mut self.reply_budget).await?;
                (0, Answer { types: Vec::new(), rows })
            }
            Work::Quotas(quotas) => {
                let rows = self.job.usage.statement(self.transaction, quotas).await?;
                (0, Answer { types: Vec::new(), rows })
            }
            // A dry run authorises a read and shows its SQL, but does not run it.
            Work::Read(sql, _) if self.job.dry_run => {
                self.note_executed(sql);
                (0, Answer::default())
            }
            Work::Read(sql, _) => {
                progress.start_reading(index, ReadStage::Query);
                (0, self.read(sql).await?)
            }
            Work::Write(write) => {
                let done = self.write(write, is_measured.then_some(index)).await?;
                collected = done.collected;
                (done.affected, done.returned)
            }
        };
        let millis = started.elapsed().as_millis() as u64;
        let dry_run = self.job.dry_run;
        let footprint = estimate.unwrap_or_default();
        let mut result = StatementResult {
            requested_sql: step.requested.clone(),
            executed_sql: std::mem::take(&mut self.executed).join(";\n\n"),
            affected_rows,
            columns: columns(headings, &answer, dry_run),
            rows: Table::new(headings, answer.rows),
            estimate: dry_run.then(|| rounded_estimate(footprint.statement(), &step.watch)),
        };
        // A read that was not run has nothing for the guards after it to measure.
        let has_measures = !dry_run || matches!(step.work, Work::Write(_));
        if has_measures && is_measured {
            let actuals = Actuals { result: amount(&result)?, collected, millis };
            progress.finish_reading(index, actuals);
            let footprint = footprint.measured(actuals);
            self.run_guards(&step.watch, Moment::After, &footprint).await?;
            self.charges.add(&step.watch, &footprint);
        }
        // A dry run returns no rows, not even those of a `RETURNING`.
        if dry_run {
            result.rows = Table::default();
        }
        Ok(result)
    }

    /// Runs a query whose rows go to the signer, and so count against the reply's limits.
    async fn read(&mut self, sql: &Sql) -> Result<Answer, Failure> {
        self.note_executed(sql);
        self.transaction.query(sql, &mut self.reply_budget).await
    }

    /// Adds `sql` to the statements that the reply shows, unless it is there already.
    fn note_executed(&mut self, sql: &Sql) {
        let shown = sql.shown();
        if !self.executed.contains(&shown) {
            self.executed.push(shown);
        }
    }
}

/// Returns a statement's rows and bytes, as guards count them.
///
/// The rows are those written or those returned, whichever are more.
fn amount(result: &StatementResult<Table>) -> Result<Amount, Refusal> {
    let rows = result.affected_rows.max(result.rows.len() as u64);
    Ok(Amount { rows, bytes: result.rows.bytes()? })
}

/// Gives a refusal that settles the request the number and position of its statement.
fn located(halt: Halt, step: &Step<'_>, index: usize) -> Halt {
    match halt {
        Halt::Refused(refusal) if refusal.code.is_outcome() => {
            Halt::Refused(refusal.at(step.place).in_statement(index + 1))
        }
        other => other,
    }
}

/// Returns the names and types of a result's columns.
///
/// A column's type is the one that the database names, or else the catalog's, or else that of its
/// first value that is not NULL. A dry run returns no values, so it takes no type from them either.
fn columns(headings: &[Heading], answer: &Answer, dry_run: bool) -> Vec<Column> {
    let visible_rows = if dry_run { &[] } else { answer.rows.as_slice() };
    let column = |(index, heading): (usize, &Heading)| {
        let type_of_values = || visible_rows.iter().find_map(|row| row.get(index)?.type_name());
        let name =
            answer.types.get(index).copied().flatten().or(heading.kind).or_else(type_of_values);
        Column { name: heading.name.clone(), r#type: name.unwrap_or("unknown").to_owned() }
    };
    headings.iter().enumerate().map(column).collect()
}
