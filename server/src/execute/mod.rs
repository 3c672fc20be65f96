//! Takes a request's steps on one transaction, as the engine lays them out.

mod guards;
mod job;
mod json;
mod write;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use secss_engine::{Heading, Measures, Moment, Sql, Step, Work};
use secss_shared::{Column, Refusal, StatementResult};

pub(crate) use guards::{estimate, take};
pub(crate) use job::{Halt, Job, Limits};
pub(crate) use json::{Table, unwritable};

use self::guards::coarse;
use crate::database::{Answer, Budget, Failure, ReplyMemory, Transaction};
use crate::journal::changes::Recorder;
use crate::journal::history;

pub(crate) struct Execution<'t> {
    pub transaction: &'t mut dyn Transaction,
    pub job: &'t Job<'t>,
    /// What the reply may still hold.
    returned: Budget,
    pub changes_left: usize,
    /// The distinct statements that the present step has run.
    pub executed: Vec<String>,
    changes: Recorder,
}

impl<'t> Execution<'t> {
    pub fn new(
        transaction: &'t mut dyn Transaction,
        limits: Limits,
        job: &'t Job<'t>,
        memory: Arc<ReplyMemory>,
    ) -> Self {
        let returned = Budget {
            rows: limits.rows,
            bytes: limits.reply_bytes,
            memory: Some(memory),
            ..Budget::unlimited()
        };
        Self {
            transaction,
            job,
            returned,
            changes_left: limits.changes,
            executed: Vec::new(),
            changes: Recorder::default(),
        }
    }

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

    async fn step(&mut self, step: &Step<'_>) -> Result<StatementResult<Table>, Halt> {
        let headings = match &step.work {
            Work::Answer(answer) => &answer.headings,
            Work::History(history) => &history.headings,
            Work::Quotas(quotas) => &quotas.headings,
            Work::Read(_, headings) => headings,
            Work::Write(write) => write.headings(),
        };
        let estimate = self.before(&step.watch).await?;
        let is_data = matches!(step.work, Work::Read(..) | Work::Write(_));
        self.job.has_run.fetch_or(is_data, Ordering::Relaxed);
        let started = Instant::now();
        self.returned.bytes_per_row = Table::bytes_per_row(headings);
        let (affected_rows, answer) = match &step.work {
            Work::Answer(answer) => {
                for row in &answer.rows {
                    self.returned.spend(row).await?;
                }
                (0, Answer { types: Vec::new(), rows: answer.rows.clone() })
            }
            Work::History(page) => {
                let rows = history::rows(self.transaction, page, &mut self.returned).await?;
                (0, Answer { types: Vec::new(), rows })
            }
            Work::Quotas(quotas) => {
                let rows = self.job.usage.statement(self.transaction, quotas).await?;
                (0, Answer { types: Vec::new(), rows })
            }
            Work::Read(sql, _) if self.job.dry_run => {
                self.note(sql);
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
            estimate: estimate.filter(|_| dry_run).map(|it| coarse(it, &step.watch)),
        };
        let has_facts = !dry_run || matches!(step.work, Work::Write(_));
        if has_facts && !step.watch.is_idle() {
            let [rows, bytes] = amount(&result)?;
            let facts = Measures { rows, bytes, millis, ..estimate.unwrap_or_default() };
            self.pass(&step.watch, Moment::After, facts).await?;
        }
        if dry_run {
            result.rows = Table::default();
        }
        Ok(result)
    }

    /// Rows for the signer, which count against the reply's limits.
    async fn read(&mut self, sql: &Sql) -> Result<Answer, Failure> {
        self.note(sql);
        self.transaction.query(sql, &mut self.returned).await
    }

    fn note(&mut self, sql: &Sql) {
        let shown = sql.shown();
        if !self.executed.contains(&shown) {
            self.executed.push(shown);
        }
    }
}

/// A statement's rows and bytes, as guards count them.
pub(crate) fn amount(result: &StatementResult<Table>) -> Result<[u64; 2], Refusal> {
    Ok([result.affected_rows.max(result.rows.len() as u64), result.rows.bytes()?])
}

/// A column's type is the database's, or else the catalog's, or else that of its first value.
fn columns(headings: &[Heading], answer: &Answer, dry_run: bool) -> Vec<Column> {
    let shown = if dry_run { &[] } else { answer.rows.as_slice() };
    let column = |(index, heading): (usize, &Heading)| {
        let of_values = || shown.iter().find_map(|row| row.get(index)?.type_name());
        let name = answer.types.get(index).copied().flatten().or(heading.kind).or_else(of_values);
        Column { name: heading.name.clone(), r#type: name.unwrap_or("unknown").to_owned() }
    };
    headings.iter().enumerate().map(column).collect()
}
