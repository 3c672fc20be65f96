//! Judges the rows of a write by the act's rules, before they are stored.
//!
//! [`Batch::check`] prints a query that evaluates each predicate on each row, with the row's new
//! values bound. [`Batch::judge`] takes the answer, and refuses the write if any row fails.
//! Otherwise it gives a [`CheckedBatch`], which nothing else can make. `write::requirements` says
//! which predicates a row must pass, and words the refusal.
//!
//! A rule may read a value that only the database can make, such as a default. The rows are then
//! written in a [`Trial`] that is rolled back, and are judged again with the values that it found.

use std::sync::Arc;

use secss_shared::Refusal;

use super::CheckedBatch;
use super::batch::{Batch, by_index, rows_shifted};
use super::masked::MaskedAssignment;
use crate::authorise::Predicate;
use crate::catalog::Column;
use crate::print::{Question, Sql};
use crate::value::{Rows, Value};

/// The result of judging a batch in which no row was refused.
pub enum Verdict<'w> {
    /// Every row passed, and the batch may be stored.
    Lawful(CheckedBatch<'w>),
    /// A rule reads a default or a generated value, which a trial must first find out.
    Undecided(Trial<'w>),
}

/// A write to be made and rolled back, to learn the values that the database gives the rows.
pub struct Trial<'w>(Batch<'w>);

impl<'w> Batch<'w> {
    /// Returns the predicates that can be evaluated with the values known so far. After a trial,
    /// that is all of them.
    fn decidable_predicates(&self) -> Vec<&Predicate> {
        self.requirements
            .predicates
            .iter()
            .filter(|predicate| self.tried || !self.requirements.needs_trial(predicate))
            .collect()
    }

    /// Returns the columns of which only the database can tell whether they keep a new value whole.
    fn doubtful_columns(&self) -> Vec<&Arc<Column>> {
        let dialect = self.write.access.signer.act.dialect();
        self.columns.iter().filter(|column| dialect.fit_condition(column).is_some()).collect()
    }

    /// Returns the query that evaluates the predicates on each row, and then tests whether its
    /// values fit their columns and whether they are masks, or `None` if there is nothing to ask.
    pub fn check(&self) -> Result<Option<Sql>, Refusal> {
        let doubtful = self.doubtful_columns();
        let masked = self.write.masked_assignments();
        let mut questions: Vec<Question<'_>> =
            self.decidable_predicates().into_iter().map(Question::Passes).collect();
        questions.extend(doubtful.iter().copied().map(Question::Fits));
        questions.extend(masked.iter().flat_map(MaskedAssignment::questions));
        if questions.is_empty() {
            return Ok(None);
        }
        // Only the values that the questions read are sent, but a table of rows needs some column.
        let mut sent = self.checked_columns();
        sent.extend(doubtful.into_iter().cloned());
        sent.sort();
        sent.dedup();
        if sent.is_empty() {
            sent.extend(self.columns.first().cloned());
        }
        self.row_set().with_only(&sent).ask(&questions, self.write.access.signer).map(Some)
    }

    /// Judges the rows in order by the answer to [`Self::check`], which is empty if there was no
    /// query.
    ///
    /// Refuses the write at the first row that fails. A row that is missing from the answer is
    /// dropped if an earlier row's cascade may have deleted it, and otherwise refuses the write.
    pub fn judge(mut self, answer: Rows) -> Result<Verdict<'w>, Refusal> {
        let predicates = self.decidable_predicates();
        let undecided = predicates.len() < self.requirements.predicates.len();
        let mut answers = by_index(answer);
        let doubtful = self.doubtful_columns();
        let masked = self.write.masked_assignments();
        if predicates.is_empty() && doubtful.is_empty() && masked.is_empty() {
            answers = (0..self.rows.len()).map(|index| (index, Vec::new())).collect();
        }
        for outcomes in answers.values() {
            let mut fits = doubtful.iter().zip(outcomes.iter().skip(predicates.len()));
            if let Some((column, _)) = fits.find(|(_, fit)| **fit != Value::Integer(1)) {
                let wanted = format!("a value that fits {}", column.declared);
                return Err(self.write.would_change(column, &wanted));
            }
        }
        for outcomes in answers.values() {
            let outcome = |predicate: &Predicate| {
                predicates
                    .iter()
                    .zip(outcomes)
                    .find(|(asked, _)| **asked == predicate)
                    .map(|(_, outcome)| outcome)
            };
            // `assumed` stands in for the outcome of each predicate that must wait for the trial.
            let verdict = |assumed: bool| {
                self.requirements.judge(|predicate| {
                    outcome(predicate).map_or(assumed, |outcome| *outcome == Value::Integer(1))
                })
            };
            // If those predicates could change the verdict or its reason, the judging after the
            // trial decides. A row that fails either way is refused without a trial.
            if undecided && verdict(true) != verdict(false) {
                break;
            }
            verdict(false)?;
        }
        for (row, outcomes) in self.rows.iter().zip(answers.values()).filter(|_| !undecided) {
            let shown = outcomes.get(predicates.len() + doubtful.len()..).unwrap_or_default();
            for (assignment, answers) in masked.iter().zip(shown.chunks(2)) {
                if let Some(new) = row.values.get(&assignment.column) {
                    assignment.judge(self.write, new, answers)?;
                }
            }
        }

        // A row without an answer was not found, and so was not judged. It must not be written.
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
    /// Returns the statement to try. The caller must roll it back, since its rows have not passed
    /// the rules yet.
    pub fn change(&self) -> Result<Sql, Refusal> {
        self.0.change()
    }

    /// Returns the query for the values that the database made, given the rows that
    /// [`Self::change`] returned. It must run before the rollback.
    pub fn read_back(&self, returned: Rows) -> Result<Sql, Refusal> {
        let questions: Vec<Question<'_>> =
            self.0.requirements.unknown.iter().map(Question::Stored).collect();
        self.0.stored(&self.0.keys_after(returned))?.ask(&questions, self.0.write.access.signer)
    }

    /// Returns the batch with the values that [`Self::read_back`] found, to be judged again.
    /// Refuses the write if a row was not found.
    ///
    /// The real write assigns those values wherever a column can be assigned, so a default that
    /// changes each time cannot differ from the one that was judged.
    pub fn learn(self, answer: Rows) -> Result<Batch<'w>, Refusal> {
        let mut batch = self.0;
        let generated = by_index(answer);
        if generated.len() != batch.rows.len() {
            return Err(rows_shifted());
        }
        for (row, values) in batch.rows.iter_mut().zip(generated.into_values()) {
            row.values.extend(batch.requirements.unknown.iter().cloned().zip(values));
        }
        batch.columns.extend(batch.requirements.unknown.iter().cloned());
        // A row keeps its values in the order of their columns, and this list must match.
        batch.columns.sort();
        Ok(Batch { tried: true, ..batch })
    }
}
