//! Runs a write: collects its rows, has the rules judge them, stores them and records them.
//!
//! The engine's [`Write`] supplies each query and judges each answer. This module runs the queries
//! in order, a batch of rows at a time. A refusal can come after rows have been stored, so the
//! caller must then roll the transaction back.

use secss_engine::guards::{Actuals, Amount, ReadStage};
use secss_engine::write::{Batch, CheckedBatch, Image, Returning, Verdict, Write};
use secss_engine::{Rows, Sql, Value};
use secss_shared::Refusal;

use super::json::bytes_of;
use super::{Execution, Halt};
use crate::database::{Answer, Budget, Failure};
use crate::guard_state::deeds;
use crate::journal::changes::Side;

/// The memory that each collected value is counted for, beyond its content.
const COLLECTED_VALUE_BYTES: usize = size_of::<Value>();
/// The most memory that the collected rows of one write may take.
const MAX_COLLECTED_BYTES: usize = 32 * 1024 * 1024;

/// What a write has done.
#[derive(Default)]
pub(super) struct Done {
    /// The number of rows that it changed.
    pub affected: u64,
    /// The rows of its `RETURNING`.
    pub returned: Answer,
    /// What it read to find its rows and their values, if that was measured.
    pub collected: Amount,
}

impl Execution<'_> {
    /// Runs `write`. `measured` is the position of its statement, if guards need to know what it
    /// reads.
    ///
    /// Refuses the write if any row fails a rule, or is not stored exactly as it was judged.
    pub(super) async fn write(
        &mut self,
        write: &Write<'_>,
        measured: Option<usize>,
    ) -> Result<Done, Halt> {
        let progress = &self.job.progress;
        let mut done = Done::default();
        // Collect each row's key and new values, through reads that are authorised like any other.
        let bytes_per_row = write.collected_width() * COLLECTED_VALUE_BYTES;
        let mut budget = Budget {
            bytes: MAX_COLLECTED_BYTES,
            bytes_per_row,
            strict: true,
            memory: self.reply_budget.memory.clone(),
            ..Budget::unlimited()
        };
        let mut collected = Rows::new();
        for sql in write.reads() {
            if let Some(index) = measured {
                progress.start_reading(index, ReadStage::Query);
            }
            self.note_executed(sql);
            collected.extend(self.transaction.query(sql, &mut budget).await?.rows);
        }

        if let Some(index) = measured {
            let copied = write.copied(&collected);
            done.collected = Amount { rows: copied.len() as u64, bytes: bytes_of(&copied)? };
            progress
                .finish_reading(index, Actuals { collected: done.collected, ..Actuals::default() });
        }

        progress.set_storing(true);
        let mut first_row = 0;
        let separations = write.separations();
        let mut region_limits = write.region_limits();
        let has_separations = !separations.duties.is_empty();
        for batch in write.batches(collected, self.changes_left)? {
            let checked = self.judge(batch).await?;
            if checked.is_empty() {
                continue;
            }

            // Read what is needed of the rows as they are: a `DELETE`'s `RETURNING`, the journal's
            // images and the columns that separations look at.
            self.read_returning(checked.returning()?, measured, &mut done).await?;
            if first_row == 0 && self.records_changes {
                self.changes
                    .start(write.table(), write.label(), write.default_schema())
                    .map_err(Failure::from)?;
            }
            self.record_image(Side::Before, first_row, checked.before()?).await?;
            let before =
                self.image_rows(has_separations.then(|| checked.traced(&separations))).await?;

            // Store the rows, and confirm them. The database could round or convert a value, or a
            // trigger could change it, and so store what no rule has judged.
            let rows = checked.len();
            let (count, keys) = self.change(&checked.change()?).await?;
            let written = checked.written(count, keys)?;
            if let Some(confirmation) = written.confirmation()? {
                written.confirm(self.ask(&confirmation).await?)?;
            }

            // Apply the guards that look at the stored rows, and read those for the reply and the
            // journal.
            for limit in &mut region_limits {
                limit.admit(&self.image_rows(Some(written.inside(limit))).await?)?;
            }
            let after =
                self.image_rows(has_separations.then(|| written.traced(&separations))).await?;
            let principals = self.job.usage.principals;
            deeds::settle::<Halt>(self.transaction, &separations, (&before, &after), principals)
                .await?;
            self.read_returning(written.returning()?, measured, &mut done).await?;
            self.record_image(Side::After, first_row, written.after()?).await?;
            done.affected += count;
            first_row += rows as u64;
        }
        self.changes_left =
            self.changes_left.saturating_sub(usize::try_from(done.affected).unwrap_or(usize::MAX));
        progress.set_storing(false);
        Ok(done)
    }

    /// Returns the rows of `image`, from the database unless the engine knows them. Without an
    /// image, returns no rows.
    async fn image_rows(&mut self, image: Option<Result<Image, Refusal>>) -> Result<Rows, Halt> {
        Ok(match image.transpose()? {
            Some(Image::ToRead(sql)) => self.transaction.all(&sql).await?,
            Some(Image::Known(rows)) => rows,
            None => Rows::new(),
        })
    }

    /// Records a batch's rows for the journal, as they are on one `side` of the write. A dry run
    /// records nothing.
    ///
    /// `first_row` is the index of the batch's first row in the statement. These reads are the
    /// journal's, and so are not part of `ExecutedSQL`.
    async fn record_image(
        &mut self,
        side: Side,
        first_row: u64,
        image: Image,
    ) -> Result<(), Failure> {
        let changes = self.changes.clone();
        let add = move |row: &[Value]| changes.add(side, first_row, row);
        match image {
            _ if !self.records_changes => Ok(()),
            Image::Known(rows) => Ok(rows.iter().try_for_each(|row| add(row))?),
            Image::ToRead(sql) => {
                // The rows include hidden columns, so a limit here would tell the signer their
                // size. They are streamed to the recorder instead of being held.
                let mut budget = Budget { sink: Some(Box::new(add)), ..Budget::unlimited() };
                self.transaction.query(&sql, &mut budget).await.map(drop)
            }
        }
    }

    /// Has the rules judge `batch`, and returns it as checked, or refuses the write.
    ///
    /// If a rule reads a default or a generated value, a trial write under a savepoint finds that
    /// value out, and the batch is judged again. Otherwise such a value would escape its rule.
    async fn judge<'w>(&mut self, mut batch: Batch<'w>) -> Result<CheckedBatch<'w>, Halt> {
        if let Some(stamps) = batch.stamps()? {
            batch = batch.with_stamps(self.ask(&stamps).await?)?;
        }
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
            let trial_rows = self.ask(&trial.read_back(keys)?).await?;
            self.transaction.script("ROLLBACK TO SAVEPOINT trial; RELEASE SAVEPOINT trial").await?;
            batch = trial.learn(trial_rows)?;
        }
    }

    /// Runs the read for `RETURNING`, if there is one, and appends its rows to `done`.
    ///
    /// Refuses the write if the signer may not read one of the rows.
    async fn read_returning(
        &mut self,
        returning: Option<Returning>,
        measured: Option<usize>,
        done: &mut Done,
    ) -> Result<(), Halt> {
        if let Some(returning) = returning {
            let progress = &self.job.progress;
            // The signer's expressions run here. Until the statement ends, its reads count as
            // unfinished.
            if let Some(index) = measured {
                progress.start_reading(index, ReadStage::Returning);
            }
            progress.set_storing(false);
            let answer = self.read(&returning.sql).await?;
            progress.set_storing(true);
            returning.accept(&answer.rows)?;
            done.returned.types = answer.types;
            done.returned.rows.extend(answer.rows);
        }
        Ok(())
    }

    /// Runs a query whose rows go to the engine and not to the signer. It needs no budget, since it
    /// returns at most one row for each row being written.
    async fn ask(&mut self, sql: &Sql) -> Result<Rows, Failure> {
        self.note_executed(sql);
        self.transaction.all(sql).await
    }

    /// Runs a statement that changes rows. Returns their number, and their keys if the statement
    /// returns those.
    async fn change(&mut self, sql: &Sql) -> Result<(u64, Rows), Failure> {
        if sql.returns_key() {
            return self.ask(sql).await.map(|keys| (keys.len() as u64, keys));
        }
        self.note_executed(sql);
        Ok((self.transaction.execute(sql).await?, Rows::new()))
    }
}
