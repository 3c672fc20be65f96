//! Rows that can be checked and written together, and their check.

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

/// The rows of a batch where each is a branch of a `UNION`.
const MAX_UNIONS: usize = 250;
/// The bytes of values in such a batch, well below MariaDB's `max_allowed_packet`.
const MAX_UNION_BYTES: usize = 1024 * 1024;
const MAX_CELLS: usize = 30_000;

/// Rows that have not been judged yet.
pub struct Batch<'w> {
    pub(super) write: &'w Write<'w>,
    pub(super) requirements: Arc<Requirements>,
    /// The columns for which every row has a value.
    pub(super) columns: Vec<Arc<Column>>,
    pub(super) rows: Vec<Row>,
    /// Whether a trial has supplied the values that only the database knows.
    pub(super) tried: bool,
}

/// Rows go together unless one could change what a rule says of the next, or how it is found.
pub(super) fn split<'w>(write: &'w Write<'w>, rows: Vec<Row>) -> Vec<Batch<'w>> {
    let mut batches = Vec::<Batch<'w>>::new();
    let mut size = 0;
    let mut known: BTreeMap<Vec<Arc<Column>>, Arc<Requirements>> = BTreeMap::new();
    let is_union = !write.access.signer.act.dialect().traits().standard_values;
    let max_bytes = if is_union { MAX_UNION_BYTES } else { usize::MAX };
    let mut batch_bytes = 0;
    for row in rows {
        let row_bytes: usize = row.key.iter().chain(row.values.values()).map(Value::length).sum();
        batch_bytes += row_bytes;
        match batches.last_mut() {
            Some(last)
                if last.rows.len() < size
                    && batch_bytes <= max_bytes
                    && row.values.keys().eq(&last.columns) =>
            {
                last.rows.push(row)
            }
            _ => {
                batch_bytes = row_bytes;
                let columns: Vec<Arc<Column>> = row.values.keys().cloned().collect();
                let requirements = known
                    .entry(columns.clone())
                    .or_insert_with(|| Arc::new(Requirements::of(write, &columns)));
                let batch = Batch {
                    write,
                    requirements: Arc::clone(requirements),
                    columns,
                    rows: vec![row],
                    tried: false,
                };
                size = batch.capacity();
                batches.push(batch);
            }
        }
    }
    batches
}

impl<'w> Batch<'w> {
    fn capacity(&self) -> usize {
        let table = &self.write.bound.table;
        let operation = self.write.bound.operation;
        let depends_on_order = |predicate: &Predicate| {
            table.ripples
                || predicate.restrictions().iter().any(|restriction| restriction.rule.reads(table))
        };
        let reads_back =
            self.write.bound.returning.is_some() || !self.requirements.predicates.is_empty();
        let alone = match operation {
            Operation::Insert => self.columns.is_empty() || (table.key.is_empty() && reads_back),
            _ => table.key.is_empty() || self.gets_unknown_keys(),
        };
        if alone || self.requirements.predicates.iter().any(depends_on_order) {
            return 1;
        }
        // One statement for all rows also lets them refer to each other, as in the signer's own.
        let width =
            table.identifying().len() + self.columns.len() + self.requirements.unknown.len();
        let most = if self.write.access.signer.act.dialect().traits().standard_values {
            usize::MAX
        } else {
            MAX_UNIONS
        };
        (MAX_CELLS / width.max(1)).clamp(1, most)
    }

    /// Whether only the database can tell the keys that the rows have once they are written.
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

    /// An earlier row's cascade may have deleted a row already, but has no right to move one.
    pub(super) fn may_lose_rows(&self) -> bool {
        self.write.bound.table.ripples && self.write.bound.operation != Operation::Update
    }

    /// The rows, found by the keys that they have before the write.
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

    pub(super) fn change(&self) -> Result<Sql, Refusal> {
        let bound = &self.write.bound;
        let signer = self.write.access.signer;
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

    /// The rows' keys after the write, from what it returned or else from what it assigned.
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

    /// The rows under the keys that they have after the write.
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

/// The answers to [`RowSet::ask`], by the row's index.
pub(super) fn by_index(answer: Rows) -> BTreeMap<usize, Vec<Value>> {
    let split = |row: Vec<Value>| {
        let mut cells = row.into_iter();
        let Some(Value::Integer(index)) = cells.next() else { return None };
        Some((usize::try_from(index).ok()?, cells.collect()))
    };
    answer.into_iter().filter_map(split).collect()
}

pub(super) fn rows_shifted() -> Refusal {
    Code::EvaluationFailed.because(
        "The database did not write the rows as they were checked: a trigger, a cascade or a \
         conversion changed them. Nothing was changed. Give values that the columns hold exactly, \
         or ask the operator.",
    )
}
