//! Rows that passed their rules: writing them, confirming what was stored, and `RETURNING`.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::batch::{Batch, by_index, rows_shifted};
use crate::catalog::Column;
use crate::operation::Operation;
use crate::print::{self, Question, RowSet, Sql};
use crate::value::{Rows, Value};

/// Rows that may be written.
pub struct CheckedBatch<'w>(pub(super) Batch<'w>);

/// Rows that have been written, in a transaction that may still have to be rolled back.
pub struct Written<'w> {
    pub(super) batch: Batch<'w>,
    pub(super) keys: Rows,
}

/// The read for `RETURNING`, which must find every row open.
pub struct Returning {
    pub sql: Sql,
    rows: usize,
}

impl CheckedBatch<'_> {
    /// Whether no row is left, since an earlier row's cascade deleted them.
    pub fn is_empty(&self) -> bool {
        self.0.rows.is_empty()
    }

    /// A `DELETE`'s `RETURNING`, which reads the rows as they were.
    pub fn returning(&self) -> Result<Option<Returning>, Refusal> {
        match self.0.write.bound.operation {
            Operation::Delete => self.0.returning(|| Ok(self.0.row_set())),
            _ => Ok(None),
        }
    }

    pub fn change(&self) -> Result<Sql, Refusal> {
        self.0.change()
    }
}

impl Written<'_> {
    /// The query that compares what the rules read with what was stored, if they read anything new.
    pub fn confirmation(&self) -> Result<Option<Sql>, Refusal> {
        let checked = self.batch.checked_columns();
        let questions: Vec<Question<'_>> = checked.iter().map(Question::Holds).collect();
        let ask = || {
            self.batch
                .stored(&self.keys)?
                .with_only(&checked)
                .ask(&questions, self.batch.write.access.signer)
        };
        (!questions.is_empty()).then(ask).transpose()
    }

    /// Refuses the write unless the answer to [`Self::confirmation`] shows every value as checked.
    pub fn confirm(&self, answer: Rows) -> Result<(), Refusal> {
        let confirmed = by_index(answer)
            .into_values()
            .filter(|row| row.iter().all(|same| *same == Value::Integer(1)));
        if confirmed.count() == self.batch.rows.len() { Ok(()) } else { Err(rows_shifted()) }
    }

    /// An `INSERT`'s or `UPDATE`'s `RETURNING`, which reads the rows as stored.
    pub fn returning(&self) -> Result<Option<Returning>, Refusal> {
        match self.batch.write.bound.operation {
            Operation::Delete => Ok(None),
            _ => self.batch.returning(|| self.batch.stored(&self.keys)),
        }
    }
}

impl Returning {
    /// Refuses the write if the read left a row out.
    pub fn accept(&self, rows: &Rows) -> Result<(), Refusal> {
        if rows.len() == self.rows {
            return Ok(());
        }
        Err(Code::NotPermitted.because("RETURNING names a field that you may not read in one of the written rows. Leave it out."))
    }
}

impl Batch<'_> {
    /// The columns with new values that a predicate read.
    pub(super) fn checked_columns(&self) -> Vec<Arc<Column>> {
        let read: BTreeSet<_> = self
            .requirements
            .predicates
            .iter()
            .flat_map(|predicate| self.requirements.read_by(predicate))
            .collect();
        self.columns.iter().filter(|column| read.contains(column)).cloned().collect()
    }

    fn returning<'r>(
        &'r self,
        rows: impl FnOnce() -> Result<RowSet<'r>, Refusal>,
    ) -> Result<Option<Returning>, Refusal> {
        let Some(returning) = &self.write.bound.returning else { return Ok(None) };
        let mut rows = rows()?;
        rows.columns = &[];
        rows.rows.iter_mut().for_each(|row| row.truncate(rows.key.len()));
        let sql =
            print::read(&returning.query, &self.write.access, Some((returning.mention, &rows)))?;
        Ok(Some(Returning { sql, rows: rows.rows.len() }))
    }
}

impl<'w> CheckedBatch<'w> {
    /// Takes note of what [`Self::change`] did: how many rows it changed, and what it returned.
    pub fn written(self, affected: u64, returned: Rows) -> Result<Written<'w>, Refusal> {
        let expected = self.0.rows.len() as u64;
        // More rows than were judged means that the key is one no longer.
        if affected > expected || (affected < expected && !self.0.may_lose_rows()) {
            return Err(rows_shifted());
        }
        Ok(Written { keys: self.0.keys_after(returned), batch: self.0 })
    }
}
