//! Prints the statement that stores rows which passed the rules, and confirms what was stored.
//!
//! A [`CheckedBatch`] gives the statement to run, and with that statement's result becomes
//! [`Written`]. A trigger or a conversion could store a value that no rule saw, so the values that
//! the rules read are then compared with the stored ones. This file also prints `RETURNING`, as an
//! authorised read of the written rows.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::batch::{Batch, by_index, rows_shifted};
use crate::catalog::Column;
use crate::operation::Operation;
use crate::print::{self, Question, RowSet, Sql};
use crate::value::{Rows, Value};

/// Rows that passed the act's rules and may be stored. Only [`Batch::judge`] makes one.
pub struct CheckedBatch<'w>(pub(super) Batch<'w>);

/// Rows that have been written, in a transaction that may still have to be rolled back.
pub struct Written<'w> {
    /// The rows as they were judged.
    pub(super) batch: Batch<'w>,
    /// The rows' keys after the write.
    pub(super) keys: Rows,
}

/// The read for `RETURNING`, in which the signer must be allowed to read every written row.
pub struct Returning {
    /// The query, whose rows must pass [`Self::accept`] before the signer gets them.
    pub sql: Sql,
    /// The number of rows that the query must give.
    rows: usize,
}

impl CheckedBatch<'_> {
    /// Returns whether no row is left to write, because an earlier row's cascade deleted them all.
    pub fn is_empty(&self) -> bool {
        self.0.rows.is_empty()
    }

    /// Returns the read for a `DELETE`'s `RETURNING`, which must run while the rows still exist.
    /// Returns `None` for any other write.
    pub fn returning(&self) -> Result<Option<Returning>, Refusal> {
        match self.0.write.bound.operation {
            Operation::Delete => self.0.returning(|| Ok(self.0.row_set())),
            _ => Ok(None),
        }
    }

    /// Returns the statement that writes the rows. Its result goes to [`Self::written`].
    pub fn change(&self) -> Result<Sql, Refusal> {
        self.0.change()
    }
}

impl Written<'_> {
    /// Returns the query that compares the new values which the rules read with the stored ones, or
    /// `None` if the rules read no new value.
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

    /// Refuses the write unless the answer to [`Self::confirmation`] shows that every value was
    /// stored as it was judged.
    pub fn confirm(&self, answer: Rows) -> Result<(), Refusal> {
        let confirmed = by_index(answer)
            .into_values()
            .filter(|row| row.iter().all(|same| *same == Value::Integer(1)));
        if confirmed.count() == self.batch.rows.len() { Ok(()) } else { Err(rows_shifted()) }
    }

    /// Returns the read for an `INSERT`'s or `UPDATE`'s `RETURNING`, which sees the rows as they
    /// were stored. Returns `None` for any other write.
    pub fn returning(&self) -> Result<Option<Returning>, Refusal> {
        match self.batch.write.bound.operation {
            Operation::Delete => Ok(None),
            _ => self.batch.returning(|| self.batch.stored(&self.keys)),
        }
    }
}

impl Returning {
    /// Refuses the write if a row filter kept one of the written rows out of the read.
    pub fn accept(&self, rows: &Rows) -> Result<(), Refusal> {
        if rows.len() == self.rows {
            return Ok(());
        }
        Err(Code::NotPermitted.because("RETURNING names a field that you may not read in one of the written rows. Leave it out."))
    }
}

impl Batch<'_> {
    /// Returns the columns whose new values some predicate reads.
    pub(super) fn checked_columns(&self) -> Vec<Arc<Column>> {
        let read: BTreeSet<_> = self
            .requirements
            .predicates
            .iter()
            .flat_map(|predicate| self.requirements.read_by(predicate))
            .collect();
        self.columns.iter().filter(|column| read.contains(column)).cloned().collect()
    }

    /// Prints the statement's `RETURNING`, if it has one, as a read of these rows. The read has the
    /// signer's row filters and masks, so a write cannot be used to copy out hidden data.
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
    /// Takes the result of [`Self::change`]: how many rows it changed, and the rows that it
    /// returned.
    ///
    /// Refuses the write if it changed more rows than were judged, or fewer where no side effect
    /// can explain that.
    pub fn written(self, affected: u64, returned: Rows) -> Result<Written<'w>, Refusal> {
        let expected = self.0.rows.len() as u64;
        // If more rows changed, the key has stopped being unique, and rows were written that nobody
        // judged.
        if affected > expected || (affected < expected && !self.0.may_lose_rows()) {
            return Err(rows_shifted());
        }
        Ok(Written { keys: self.0.keys_after(returned), batch: self.0 })
    }
}
