//! Settles the time that `ON UPDATE CURRENT_TIMESTAMP` will store, before a batch is judged.
//!
//! Left to the database, such a column would change after the rules had judged its old value, and a
//! row without a key could not be found again. So the gateway asks for the new value, and assigns
//! it.

use std::sync::Arc;

use secss_shared::Refusal;

use super::batch::{Batch, by_index, rows_shifted};
use crate::catalog::Column;
use crate::operation::Operation;
use crate::print::{Question, Sql};
use crate::value::Rows;

impl Batch<'_> {
    /// Returns the query for the values that the database would stamp on the rows, or `None` if it
    /// stamps none that matter. Its answer goes to [`Self::with_stamps`].
    pub fn stamps(&self) -> Result<Option<Sql>, Refusal> {
        let stamped = self.stamped_columns();
        // A column that is set to its default may well change.
        let is_changed = !self.write.bound.reset.is_empty();
        let questions: Vec<Question<'_>> =
            stamped.iter().map(|column| Question::Stamp { column, is_changed }).collect();
        (!questions.is_empty())
            .then(|| self.row_set().ask(&questions, self.write.access.signer))
            .transpose()
    }

    /// Returns the batch with the values that [`Self::stamps`] found among those to assign.
    pub fn with_stamps(mut self, answer: Rows) -> Result<Self, Refusal> {
        let stamped = self.stamped_columns();
        let answers = by_index(answer);
        if answers.len() != self.rows.len() {
            return Err(rows_shifted());
        }
        for (row, values) in self.rows.iter_mut().zip(answers.into_values()) {
            row.values.extend(stamped.iter().cloned().zip(values));
        }
        self.columns.extend(stamped);
        self.columns.sort();
        Ok(self)
    }

    /// Returns the stamped columns that the write leaves to the database, if a rule judges the rows
    /// or the column helps to find them.
    fn stamped_columns(&self) -> Vec<Arc<Column>> {
        let table = &self.write.bound.table;
        let definitions = &self.write.access.signer.act.names.definitions;
        let is_left = |column: &&Arc<Column>| {
            self.write.bound.operation == Operation::Update
                && definitions.is_stamped(table, column)
                && !self.columns.contains(column)
                && !self.requirements.unknown.contains(column)
                && (!self.requirements.predicates.is_empty()
                    || table.identifying().contains(column))
        };
        table.columns.iter().filter(is_left).cloned().collect()
    }
}
