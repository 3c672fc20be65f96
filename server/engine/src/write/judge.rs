//! Judges the rows of a write by the act's rules.

use secss_shared::Refusal;

use super::CheckedBatch;
use super::batch::{Batch, by_index, rows_shifted};
use crate::authorise::Predicate;
use crate::print::{Question, Sql};
use crate::value::{Rows, Value};

/// What a check found, short of a refusal.
pub enum Verdict<'w> {
    Lawful(CheckedBatch<'w>),
    /// A rule reads a default or a generated value, so the database must first make it.
    Undecided(Trial<'w>),
}

/// A write to be made and rolled back, to learn the values that the database gives the rows.
pub struct Trial<'w>(Batch<'w>);

impl<'w> Batch<'w> {
    /// The predicates that can be put to the database now.
    fn predicates(&self) -> Vec<&Predicate> {
        self.requirements
            .predicates
            .iter()
            .filter(|predicate| self.tried || !self.requirements.is_late(predicate))
            .collect()
    }

    /// The query that predicates the rows, unless nothing is to be asked.
    pub fn check(&self) -> Result<Option<Sql>, Refusal> {
        let questions: Vec<Question<'_>> =
            self.predicates().into_iter().map(Question::Passes).collect();
        // A table of rows needs some column.
        let mut read = self.checked_columns();
        read.extend(self.columns.first().filter(|_| read.is_empty()).cloned());
        let ask = || self.row_set().with_only(&read).ask(&questions, self.write.access.signer);
        (!questions.is_empty()).then(ask).transpose()
    }

    /// Judges the rows in order, by the answer to [`Self::check`].
    pub fn judge(mut self, answer: Rows) -> Result<Verdict<'w>, Refusal> {
        let predicates = self.predicates();
        let undecided = predicates.len() < self.requirements.predicates.len();
        let mut answers = by_index(answer);
        if predicates.is_empty() {
            answers = (0..self.rows.len()).map(|index| (index, Vec::new())).collect();
        }
        for answer in answers.values() {
            let outcome = |predicate: &Predicate| {
                predicates
                    .iter()
                    .zip(answer)
                    .find(|(asked, _)| **asked == predicate)
                    .map(|(_, outcome)| outcome)
            };
            let verdict = |assumed: bool| {
                self.requirements.judge(|predicate| {
                    outcome(predicate).map_or(assumed, |outcome| *outcome == Value::Integer(1))
                })
            };
            // Where a predicate that has to wait could change the verdict or its reason, the trial decides.
            if undecided && verdict(true) != verdict(false) {
                break;
            }
            verdict(false)?;
        }
        if answers.len() < self.rows.len() {
            if !self.may_lose_rows() {
                return Err(rows_shifted());
            }
            self.rows = self
                .rows
                .into_iter()
                .enumerate()
                .filter(|(index, _)| answers.contains_key(index))
                .map(|(_, row)| row)
                .collect();
        }
        Ok(if undecided {
            Verdict::Undecided(Trial(self))
        } else {
            Verdict::Lawful(CheckedBatch(self))
        })
    }
}

impl<'w> Trial<'w> {
    /// The write to try. It must be rolled back.
    pub fn change(&self) -> Result<Sql, Refusal> {
        self.0.change()
    }

    /// The query for the values that the database made, given what the write returned.
    pub fn read_back(&self, returned: Rows) -> Result<Sql, Refusal> {
        let questions: Vec<Question<'_>> =
            self.0.requirements.unknown.iter().map(Question::Stored).collect();
        self.0.stored(&self.0.keys_after(returned))?.ask(&questions, self.0.write.access.signer)
    }

    /// The same rows with those values, which the real write will repeat.
    pub fn learn(self, answer: Rows) -> Result<Batch<'w>, Refusal> {
        let mut batch = self.0;
        let made = by_index(answer);
        if made.len() != batch.rows.len() {
            return Err(rows_shifted());
        }
        for (row, made) in batch.rows.iter_mut().zip(made.into_values()) {
            row.values.extend(batch.requirements.unknown.iter().cloned().zip(made));
        }
        batch.columns.extend(batch.requirements.unknown.iter().cloned());
        batch.columns.sort();
        Ok(Batch { tried: true, ..batch })
    }
}
