//! Follows a write through the triggers and cascades that it sets off.
//!
//! Takes a table and a statement type, and returns what triggers may then write anywhere. The
//! journal records none of that, so a verifier needs to know it.

use std::collections::BTreeSet;

use super::{Definitions, Path, TableDefinitions};
use crate::catalog::Table;
use crate::dialect::Dialect;
use crate::operation::Operation;

/// A write that a trigger may make.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IndirectWrite {
    table: Path,
    operation: Operation,
    /// The columns that an `UPDATE` assigns in lower case, or `None` if it may be any.
    columns: Option<BTreeSet<String>>,
}

impl IndirectWrite {
    /// Returns whether the write may be of this type on this table, and assign `column` if one is
    /// given.
    pub fn may_be(&self, operation: Operation, table: &Table, column: Option<&str>) -> bool {
        let assigned = self.columns.as_ref().zip(column);
        self.operation == operation
            && self.table.may_name(table)
            && assigned.is_none_or(|(columns, column)| columns.contains(&column.to_lowercase()))
    }
}

impl Definitions {
    /// Returns what triggers may write when a statement of this type writes `table`, apart from the
    /// rows that the statement writes itself.
    pub fn indirect_writes(
        &self,
        table: &Table,
        operation: Operation,
        dialect: &dyn Dialect,
    ) -> BTreeSet<IndirectWrite> {
        let mut found = BTreeSet::new();
        let mut seen = BTreeSet::new();
        // The flag marks the statement's own write, whose rows are read after its triggers have
        // run.
        let mut pending = vec![(Path::to(&table.schema, &table.name), operation, true)];
        while let Some((path, operation, is_direct)) = pending.pop() {
            if !seen.insert((path.clone(), operation, is_direct)) {
                continue;
            }
            for own in self.named(&path) {
                for trigger in
                    own.triggers.iter().filter(|trigger| trigger.operations.contains(&operation))
                {
                    let behaviour = self.behaviour(trigger, dialect);
                    if !is_direct && !behaviour.assigned.is_empty() {
                        found.insert(IndirectWrite {
                            table: path.clone(),
                            operation,
                            columns: Some(behaviour.assigned),
                        });
                    }
                    for write in behaviour
                        .writes
                        .into_iter()
                        .filter(|write| !(is_direct && write.keeps_to_own_row(table)))
                    {
                        pending.push((write.table.clone(), write.operation, false));
                        found.insert(IndirectWrite {
                            table: write.table,
                            operation: write.operation,
                            columns: write.columns,
                        });
                    }
                }
                for cascade in own.cascades.iter().filter(|cascade| cascade.operation == operation)
                {
                    let child = Path { schema: None, name: cascade.child.to_lowercase() };
                    // An action on `DELETE` may set the reference to NULL instead.
                    pending.extend(
                        [operation, Operation::Update].map(|action| (child.clone(), action, false)),
                    );
                }
            }
        }
        found
    }

    /// Returns the objects of each table that `path` could stand for.
    fn named<'d>(&'d self, path: &'d Path) -> impl Iterator<Item = &'d TableDefinitions> {
        self.tables.iter().flat_map(move |(schema, tables)| {
            tables.iter().filter(move |(name, _)| path.may_mean(schema, name)).map(|(_, own)| own)
        })
    }
}
