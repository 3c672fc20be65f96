//! Runs a write: collects its rows, has the rules judge them, stores them and records them.

use secss_engine::write::{Batch, CheckedBatch, Image, Returning, Verdict, Write};
use secss_engine::{Rows, Sql, Value};
use secss_shared::Refusal;

use super::{Execution, Halt};
use crate::database::{Answer, Budget, Failure};
use crate::guard_state::deeds;
use crate::journal::changes::Side;

/// What a write may hold in memory for each value that it collects.
const COLLECTED_VALUE_BYTES: usize = size_of::<Value>();
const COLLECTED_BYTES: usize = 32 * 1024 * 1024;

impl Execution<'_> {
    pub async fn write(&mut self, write: &Write<'_>) -> Result<(u64, Answer), Halt> {
        let bytes_per_row = write.collected_width() * COLLECTED_VALUE_BYTES;
        let mut budget = Budget {
            bytes: COLLECTED_BYTES,
            bytes_per_row,
            strict: true,
            memory: self.returned.memory.clone(),
            ..Budget::unlimited()
        };
        let mut collected = Rows::new();
        for sql in write.reads() {
            self.note(sql);
            collected.extend(self.transaction.query(sql, &mut budget).await?.rows);
        }

        let mut affected = 0;
        let mut returned = Answer::default();
        let mut first = 0;
        let separations = write.separations();
        let mut region_limits = write.region_limits();
        let is_traced = !separations.duties.is_empty();
        for batch in write.batches(collected, self.changes_left)? {
            let checked = self.judge(batch).await?;
            if checked.is_empty() {
                continue;
            }
            self.returning(checked.returning()?, &mut returned).await?;
            if first == 0 && !self.job.dry_run {
                self.changes
                    .start(write.table(), write.label(), write.default_schema())
                    .map_err(Failure::from)?;
            }
            self.record(Side::Before, first, checked.before()?).await?;
            let before = self.rows_of(is_traced.then(|| checked.traced(&separations))).await?;
            let rows = checked.len();
            let (count, keys) = self.change(&checked.change()?).await?;
            let written = checked.written(count, keys)?;
            if let Some(confirmation) = written.confirmation()? {
                written.confirm(self.ask(&confirmation).await?)?;
            }
            for limit in &mut region_limits {
                limit.admit(&self.rows_of(Some(written.inside(limit))).await?)?;
            }
            let after = self.rows_of(is_traced.then(|| written.traced(&separations))).await?;
            let principals = self.job.usage.principals;
            deeds::settle::<Halt>(self.transaction, &separations, (&before, &after), principals)
                .await?;
            self.returning(written.returning()?, &mut returned).await?;
            self.record(Side::After, first, written.after()?).await?;
            affected = affected + count;
            first = first + rows as u64;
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

    async fn judge<'w>(&mut self, mut batch: Batch<'w>) -> Result<CheckedBatch<'w>, Halt> {
        loop {
            let answer = match batch.check()? {
                Some(check) => self.ask(&check).await?,
                None => Rows::new(),
            };
            let trial = match batch.judge(answer)? {
                Verdict::Lawful(checked) => return Ok(checked),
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
}
