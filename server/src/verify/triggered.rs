//! Tells which differences between the journal and the data a trigger could have made.
//!
//! The journal has the rows that a request wrote, and not those that its triggers wrote in turn. So
//! a column that a trigger of a later write assigns may differ from its record, and no other may.

use std::collections::BTreeSet;

use secss_engine::Operation;
use secss_engine::catalog::{Fill, Table};
use secss_engine::definitions::{Definitions, IndirectWrite};
use secss_engine::dialect::Dialect;

use crate::journal::changes::Change;

/// What the triggers of the recorded writes met so far may have written.
pub(super) struct Triggered<'a> {
    definitions: &'a Definitions,
    dialect: &'static dyn Dialect,
    /// The schemas, tables and statement types of those recorded writes.
    recorded: BTreeSet<(&'a str, &'a str, Operation)>,
    writes: BTreeSet<IndirectWrite>,
}

impl<'a> Triggered<'a> {
    /// Starts with no write met.
    pub fn new(definitions: &'a Definitions, dialect: &'static dyn Dialect) -> Self {
        Self { definitions, dialect, recorded: BTreeSet::new(), writes: BTreeSet::new() }
    }

    /// Adds the triggers of a recorded statement, which changed these rows of `table`.
    pub fn add(&mut self, table: &'a Table, rows: &[Change]) {
        for row in rows {
            let operation = match (&row.before, &row.after) {
                (None, _) => Operation::Insert,
                (_, None) => Operation::Delete,
                _ => Operation::Update,
            };
            if self.recorded.insert((&table.schema, &table.name, operation)) {
                self.writes.extend(self.definitions.indirect_writes(
                    table,
                    operation,
                    self.dialect,
                ));
            }
        }
    }

    /// Returns whether triggers may have changed all these columns of a row of `table`.
    pub fn may_have_changed<'n>(
        &self,
        table: &Table,
        mut names: impl Iterator<Item = &'n String>,
    ) -> bool {
        // Stamps and computed columns change along with any other.
        let follows = |name: &str| {
            table.column(name).is_some_and(|column| {
                column.fill == Fill::Computed || self.definitions.is_stamped(table, column)
            })
        };
        let is_replaced = self.may(Operation::Delete, table, None) && self.may_have_added(table);
        is_replaced
            || names
                .all(|name| self.may(Operation::Update, table, (!follows(name)).then_some(name)))
    }

    /// Returns whether a trigger may have deleted a row of `table`.
    pub fn may_have_removed(&self, table: &Table) -> bool {
        self.may(Operation::Delete, table, None)
    }

    /// Returns whether a trigger may have inserted a row into `table`.
    pub fn may_have_added(&self, table: &Table) -> bool {
        self.may(Operation::Insert, table, None)
    }

    fn may(&self, operation: Operation, table: &Table, column: Option<&str>) -> bool {
        self.writes.iter().any(|write| write.may_be(operation, table, column))
    }
}
