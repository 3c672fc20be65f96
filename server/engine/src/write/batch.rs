//! Groups the rows of a write into batches that can be judged and stored together.
//!
//! Takes the converted rows, and returns batches in the same order. A batch needs one query to
//! judge it and one statement to store it, however many rows it has. This file also finds a batch's
//! rows by their keys, before and after the write.

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use super::requirements::Requirements;
use super::rows::Row;
use crate::authorise::Predicate;
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::print::{self, RowSet, Sql};
use crate::value::{Rows, Value};

/// The most rows in a batch on a backend where each row is printed as a branch of a `UNION`.
const MAX_UNIONS: usize = 250;
/// The most bytes of values in such a batch, well below MariaDB's `max_allowed_packet`.
const MAX_UNION_BYTES: usize = 1024 * 1024;
/// The most values in a batch, which leaves room under the printer's limit on parameters.
const MAX_CELLS: usize = 30_000;

/// Rows of one write that are judged and stored together, and have not passed the rules yet.
pub struct Batch<'w> {
    /// The write to which the rows belong.
    pub(super) write: &'w Write<'w>,
    /// What the act requires of each row.
    pub(super) requirements: Arc<Requirements>,
    /// The columns for which every row has a value, in the table's order.
    pub(super) columns: Vec<Arc<Column>>,
    /// The rows, in the order in which they were collected.
    pub(super) rows: Vec<Row>,
    /// Whether a trial has supplied the values that only the database knows.
    pub(super) tried: bool,
}

/// Splits the rows into batches, keeping their order. Neighbouring rows share a batch if they have
/// values for the same columns, as far as the batch's capacity allows.
pub(super) fn split<'w>(write: &'w Write<'w>, rows: Vec<Row>) -> Vec<Batch<'w>> {
    let mut batches = Vec::<Batch<'w>>::new();
    let mut capacity = 0;
    let mut requirements_by_columns: BTreeMap<Vec<Arc<Column>>, Arc<Requirements>> =
        BTreeMap::new();
    let is_union = !write.access.signer.act.dialect().traits().standard_values;
    let max_bytes = if is_union { MAX_UNION_BYTES } else { usize::MAX };
    let mut batch_bytes = 0;
    for row in rows {
        let row_bytes: usize = row.key.iter().chain(row.values.values()).map(Value::length).sum();
        batch_bytes += row_bytes;
        match batches.last_mut() {
            Some(last)
                if last.rows.len() < capacity
                    && batch_bytes <= max_bytes
                    && row.values.keys().eq(&last.columns) =>
            {
                last.rows.push(row)
            }
            _ => {
                batch_bytes = row_bytes;
                let columns: Vec<Arc<Column>> = row.values.keys().cloned().collect();
                let requirements = requirements_by_columns
                    .entry(columns.clone())
                    .or_insert_with(|| Arc::new(Requirements::of(write, &columns)));
                let batch = Batch {
                    write,
                    requirements: Arc::clone(requirements),
                    columns,
                    rows: vec![row],
                    tried: false,
                };
                capacity = batch.capacity();
                batches.push(batch);
            }
        }
    }
    batches
}

impl<'w> Batch<'w> {
    /// Returns the most rows that the batch may hold. That is 1 if one row could change what a rule
    /// says of the next, or if the rows could not be found again after a joint write.
    fn capacity(&self) -> usize {
        let table = &self.write.bound.table;
        let operation = self.write.bound.operation;
        // Where a rule reads the written table, or the write has side effects, rows could each pass
        // and yet break the rule together. Each must then be judged after the one before it is
        // stored.
        let depends_on_order = |predicate: &Predicate| {
            table.ripples
                || predicate.restrictions().iter().any(|restriction| restriction.rule.reads(table))
        };
        let reads_back =
            self.write.bound.returning.is_some() || !self.requirements.predicates.is_empty();
        let one_at_a_time = match operation {
            Operation::Insert => self.columns.is_empty() || (table.key.is_empty() && reads_back),
            _ => table.key.is_empty() || self.gets_unknown_keys(),
        };
        if one_at_a_time || self.requirements.predicates.iter().any(depends_on_order) {
            return 1;
        }
        // Storing the rows in one statement also lets them refer to each other, as they could in
        // the signer's own statement.
        let width =
            table.identifying().len() + self.columns.len() + self.requirements.unknown.len();
        let max_rows = if self.write.access.signer.act.dialect().traits().standard_values {
            usize::MAX
        } else {
            MAX_UNIONS
        };
        (MAX_CELLS / width.max(1)).clamp(1, max_rows)
    }

    /// Returns whether only the database can tell the keys that the rows have once they are
    /// written.
    fn gets_unknown_keys(&self) -> bool {
        let is_unknown = |column: &Arc<Column>| {
            column.fill == Fill::Address || self.requirements.unknown.contains(column)
        };
        match self.write.bound.operation {
            Operation::Insert => true,
            Operation::Update => self.write.bound.table.key.iter().any(is_unknown),
            Operation::Delete | Operation::Select => false,
        }
    }

    /// Returns whether a row may go missing without an error, through a trigger or an earlier row's
    /// cascade. An `UPDATE` may lose none, since its missing row may have moved to another key.
    pub(super) fn may_lose_rows(&self) -> bool {
        self.write.bound.table.ripples && self.write.bound.operation != Operation::Update
    }

    /// Returns the rows with their new values, under the keys that they have before the write.
    pub(super) fn row_set(&self) -> RowSet<'_> {
        let table = &self.write.bound.table;
        let key =
            if self.write.bound.operation == Operation::Insert { &[] } else { table.identifying() };
        let rows = self
            .rows
            .iter()
            .map(|row| row.key.iter().chain(row.values.values()).collect())
            .collect();
        RowSet { table, key, columns: &self.columns, rows }
    }

    /// Prints the statement that stores the batch. It is private to `write`, so that the server can
    /// get the statement only from a trial or a checked batch.
    pub(super) fn change(&self) -> Result<Sql, Refusal> {
        let bound = &self.write.bound;
        let signer = self.write.access.signer;
        // Once a trial has found a column's default, the column is assigned that value.
        let reset: Vec<_> = bound
            .reset
            .iter()
            .map(|(column, _)| column)
            .filter(|column| !self.columns.contains(column))
            .cloned()
            .collect();
        let can_return =
            bound.operation == Operation::Insert || !signer.act.dialect().traits().joined_writes;
        print::change(
            bound.operation,
            &self.row_set(),
            &reset,
            self.gets_unknown_keys() && can_return,
            signer,
        )
    }

    /// Returns the rows' keys after the write: those that it returned, or else the old keys with
    /// the assigned values put in.
    pub(super) fn keys_after(&self, returned: Rows) -> Rows {
        if !returned.is_empty() {
            return returned;
        }
        let key = self.write.bound.table.identifying();
        let new_key = |row: &Row| {
            key.iter()
                .zip(&row.key)
                .map(|(column, old)| row.values.get(column).unwrap_or(old).clone())
                .collect()
        };
        self.rows.iter().map(new_key).collect()
    }

    /// Returns the rows with their new values, under the keys that they have after the write.
    /// Refuses the write unless there is one whole key for each row.
    pub(super) fn stored<'r>(&'r self, keys: &'r Rows) -> Result<RowSet<'r>, Refusal> {
        let key = self.write.bound.table.identifying();
        if keys.len() != self.rows.len() || keys.iter().any(|values| values.len() != key.len()) {
            return Err(rows_shifted());
        }
        let rows = self
            .rows
            .iter()
            .zip(keys)
            .map(|(row, key)| key.iter().chain(row.values.values()).collect())
            .collect();
        Ok(RowSet { key, rows, ..self.row_set() })
    }
}

/// Returns the answers to [`RowSet::ask`] by the index of their row, which is taken off each.
pub(super) fn by_index(answer: Rows) -> BTreeMap<usize, Vec<Value>> {
    let split = |row: Vec<Value>| {
        let mut cells = row.into_iter();
        let Some(Value::Integer(index)) = cells.next() else { return None };
        Some((usize::try_from(index).ok()?, cells.collect()))
    };
    answer.into_iter().filter_map(split).collect()
}

/// Returns the refusal for a write whose rows were not found or stored as they were judged.
pub(super) fn rows_shifted() -> Refusal {
    Code::EvaluationFailed.because(
        "The database did not write the rows as they were checked: a trigger, a cascade or a \
         conversion changed them. Nothing was changed. Give values that the columns hold exactly, \
         or ask the operator.",
    )
}
