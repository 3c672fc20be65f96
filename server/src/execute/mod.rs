//! Runs the steps that the engine has planned for a request, on one transaction.
//!
//! Takes a [`Job`] and an open transaction. Returns each statement's result and the changed rows
//! for the journal, or a [`Halt`]. The caller begins and ends the transaction.
//!
//! - `job` describes the work, its limits and why it can end early.
//! - `guards` runs the checks and effects before and after a statement.
//! - `write` runs an `INSERT`, `UPDATE` or `DELETE`.
//! - `json` writes rows as they appear in a reply.

mod guards;
mod job;
mod json;
mod write;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use secss_engine::{Heading, Measures, Moment, Sql, Step, Work};
use secss_shared::{Column, Refusal, StatementResult};

pub(crate) use guards::{estimate, run_check};
pub(crate) use job::{Halt, Job, Limits};
pub(crate) use json::{Table, unwritable};

use self::guards::rounded_estimate;
use crate::database::{Answer, Budget, Failure, ReplyMemory, Transaction};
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
        }
    }

    /// Runs the steps in order, and returns their results with the changed rows.
    ///
    /// Stops at the first step that fails. A refusal that settles the request is given the number
    /// and position of its statement.
    pub async fn run(&mut self) -> Result<(Vec<StatementResult<Table>>, Recorder), Halt> {
        let mut results = Vec::new();
        for (step, number) in self.job.steps.iter().zip(1..) {
            results.push(self.step(step).await.map_err(|halt| match halt {
                Halt::Refused(refusal) if refusal.code.is_outcome() => {
                    Halt::Refused(refusal.at(step.place).in_statement(number))
                }
                other => other,
            })?);
        }
        Ok((results, self.changes.clone()))
    }

    /// Runs one statement with the guards and effects before and after it.
    async fn step(&mut self, step: &Step<'_>) -> Result<StatementResult<Table>, Halt> {
        let headings = match &step.work {
            Work::Answer(answer) => &answer.headings,
            Work::History(history) => &history.headings,
            Work::Quotas(quotas) => &quotas.headings,
            Work::Read(_, headings) => headings,
            Work::Write(write) => write.headings(),
        };
        let estimate = self.run_before(&step.watch).await?;
        let reaches_data = matches!(step.work, Work::Read(..) | Work::Write(_));
        // From here on even a failure can tell the signer something of the data, so the request
        // stays counted against its quotas.
        self.job.has_run.fetch_or(reaches_data, Ordering::Relaxed);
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
            Work::Read(sql, _) => (0, self.read(sql).await?),
            Work::Write(write) => self.write(write).await?,
        };
        let millis = started.elapsed().as_millis() as u64;
        let dry_run = self.job.dry_run;
        let mut result = StatementResult {
            requested_sql: step.requested.clone(),
            executed_sql: std::mem::take(&mut self.executed).join(";\n\n"),
            affected_rows,
            columns: columns(headings, &answer, dry_run),
            rows: Table::new(headings, answer.rows),
            estimate: estimate
                .filter(|_| dry_run)
                .map(|measures| rounded_estimate(measures, &step.watch)),
        };
        // A read that was not run has nothing for the guards after it to measure.
        let has_measures = !dry_run || matches!(step.work, Work::Write(_));
        if has_measures && !step.watch.is_idle() {
            let [rows, bytes] = amount(&result)?;
            let measures = Measures { rows, bytes, millis, ..estimate.unwrap_or_default() };
            self.run_guards(&step.watch, Moment::After, measures).await?;
        }
        // A dry run is not charged for rows, so it must not return those of a `RETURNING` either.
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
pub(crate) fn amount(result: &StatementResult<Table>) -> Result<[u64; 2], Refusal> {
    Ok([result.affected_rows.max(result.rows.len() as u64), result.rows.bytes()?])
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
