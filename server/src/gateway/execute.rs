//! Takes a request's steps on one transaction, as the engine lays them out.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use secss_engine::write::{Batch, Image, Lawful, Returning, Verdict, Write};
use secss_engine::{Heading, Measures, Moment, Rows, Sql, Step, Value, Work};
use secss_shared::{Column, Refusal, StatementResult};

use super::Limits;
use super::guard::coarse;
use super::json::Table;
use super::transact::Job;
use crate::database::{Answer, Budget, Cause, Failure, Room, Transaction};
use crate::journal::changes::{Recorder, Side};
use crate::journal::history;
use crate::ledger::deeds;

/// What a write may hold in memory for each value that it collects.
const COLLECTED_VALUE_BYTES: usize = size_of::<Value>();
const COLLECTED_BYTES: usize = 32 * 1024 * 1024;

/// Why the steps ended early.
pub(super) enum Halt {
    Refused(Refusal),
    /// Another transaction was in the way.
    Conflict,
    /// `waited` if most of the time went before the work began.
    OutOfTime {
        waited: bool,
    },
}

pub(super) struct Execution<'t> {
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
        room: Arc<Room>,
    ) -> Self {
        let returned = Budget {
            rows: limits.rows,
            bytes: limits.reply_bytes,
            room: Some(room),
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
        let (millis, dry_run) = (started.elapsed().as_millis() as u64, self.job.dry_run);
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
            let [rows, bytes] = amount(&result);
            let facts = Measures { rows, bytes, millis, ..estimate.unwrap_or_default() };
            self.pass(&step.watch, Moment::After, facts).await?;
        }
        if dry_run {
            result.rows = Table::default();
        }
        Ok(result)
    }

    pub async fn write(&mut self, write: &Write<'_>) -> Result<(u64, Answer), Halt> {
        let bytes_per_row = write.collected_width() * COLLECTED_VALUE_BYTES;
        let mut budget = Budget {
            bytes: COLLECTED_BYTES,
            bytes_per_row,
            strict: true,
            room: self.returned.room.clone(),
            ..Budget::unlimited()
        };
        let mut collected = Rows::new();
        for sql in write.reads() {
            self.note(sql);
            collected.extend(self.transaction.query(sql, &mut budget).await?.rows);
        }

        let (mut affected, mut returned, mut first) = (0, Answer::default(), 0);
        let (separations, mut borders) = (write.separations(), write.borders());
        let is_traced = !separations.duties.is_empty();
        for batch in write.batches(collected, self.changes_left)? {
            let lawful = self.judge(batch).await?;
            if lawful.is_empty() {
                continue;
            }
            self.returning(lawful.returning()?, &mut returned).await?;
            if first == 0 && !self.job.dry_run {
                self.changes
                    .start(write.table(), write.label(), write.default_schema())
                    .map_err(Failure::from)?;
            }
            self.record(Side::Before, first, lawful.before()?).await?;
            let before = self.rows_of(is_traced.then(|| lawful.traced(&separations))).await?;
            let (rows, (count, keys)) = (lawful.len(), self.change(&lawful.change()?).await?);
            let written = lawful.written(count, keys)?;
            if let Some(confirmation) = written.confirmation()? {
                written.confirm(self.ask(&confirmation).await?)?;
            }
            for border in &mut borders {
                border.admit(&self.rows_of(Some(written.inside(border))).await?)?;
            }
            let after = self.rows_of(is_traced.then(|| written.traced(&separations))).await?;
            let persons = self.job.usage.persons;
            deeds::settle::<Halt>(self.transaction, &separations, (&before, &after), persons)
                .await?;
            self.returning(written.returning()?, &mut returned).await?;
            self.record(Side::After, first, written.after()?).await?;
            (affected, first) = (affected + count, first + rows as u64);
        }
        self.changes_left =
            self.changes_left.saturating_sub(usize::try_from(affected).unwrap_or(usize::MAX));
        Ok((affected, returned))
    }

    async fn rows_of(&mut self, image: Option<Result<Image, Refusal>>) -> Result<Rows, Halt> {
        Ok(match image.transpose()? {
            Some(Image::ToRead(sql)) => self.transaction.all(&sql).await?,
            Some(Image::Known(rows)) => rows,
            None => Rows::new(),
        })
    }

    /// These reads are the journal's, and so are not part of `ExecutedSQL`.
    async fn record(&mut self, side: Side, first: u64, image: Image) -> Result<(), Failure> {
        let changes = self.changes.clone();
        let add = move |row: &[Value]| changes.add(side, first, row);
        match image {
            _ if self.job.dry_run => Ok(()),
            Image::Known(rows) => Ok(rows.iter().try_for_each(|row| add(row))?),
            Image::ToRead(sql) => {
                let mut budget = Budget { sink: Some(Box::new(add)), ..Budget::unlimited() };
                self.transaction.query(&sql, &mut budget).await.map(drop)
            }
        }
    }

    async fn judge<'w>(&mut self, mut batch: Batch<'w>) -> Result<Lawful<'w>, Halt> {
        loop {
            let answer = match batch.check()? {
                Some(check) => self.ask(&check).await?,
                None => Rows::new(),
            };
            let trial = match batch.judge(answer)? {
                Verdict::Lawful(lawful) => return Ok(lawful),
                Verdict::Undecided(trial) => trial,
            };
            self.transaction.script("SAVEPOINT trial").await?;
            let (_, keys) = self.change(&trial.change()?).await?;
            let made = self.ask(&trial.read_back(keys)?).await?;
            self.transaction.script("ROLLBACK TO SAVEPOINT trial; RELEASE SAVEPOINT trial").await?;
            batch = trial.learn(made)?;
        }
    }

    async fn returning(
        &mut self,
        returning: Option<Returning>,
        returned: &mut Answer,
    ) -> Result<(), Halt> {
        if let Some(returning) = returning {
            let answer = self.read(&returning.sql).await?;
            returning.accept(&answer.rows)?;
            returned.types = answer.types;
            returned.rows.extend(answer.rows);
        }
        Ok(())
    }

    /// Rows for the signer, which count against the reply's limits.
    async fn read(&mut self, sql: &Sql) -> Result<Answer, Failure> {
        self.note(sql);
        self.transaction.query(sql, &mut self.returned).await
    }

    /// Rows for the engine, at most one for each row being written.
    async fn ask(&mut self, sql: &Sql) -> Result<Rows, Failure> {
        self.note(sql);
        self.transaction.all(sql).await
    }

    async fn change(&mut self, sql: &Sql) -> Result<(u64, Rows), Failure> {
        if sql.returns_key() {
            return self.ask(sql).await.map(|keys| (keys.len() as u64, keys));
        }
        self.note(sql);
        Ok((self.transaction.execute(sql).await?, Rows::new()))
    }

    fn note(&mut self, sql: &Sql) {
        let shown = sql.shown();
        if !self.executed.contains(&shown) {
            self.executed.push(shown);
        }
    }
}

/// A statement's rows and bytes, as guards count them.
pub(super) fn amount(result: &StatementResult<Table>) -> [u64; 2] {
    [result.affected_rows.max(result.rows.len() as u64), result.rows.bytes()]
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

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        match failure.cause {
            Cause::Conflict => Self::Conflict,
            _ => Self::Refused(failure.into()),
        }
    }
}
