//! Warns of a listed view, partition or related table that gives another table's rows without its
//! rules.
//!
//! Guards, row filters and masks belong to the table that they name. They do not follow its rows
//! into a view, nor up or down PostgreSQL's partitions and inheritance.

use std::sync::Arc;

use super::{Review, TableAccess};
use crate::act::{Concern, Guard, GuardKind};
use crate::catalog::{Column, Nature, Table};
use crate::definitions::View;
use crate::operation::Operation;
use crate::suggest::quoted;

/// A listed table whose rows can also be had through another, which is the door.
struct Behind<'b> {
    table: &'b Arc<Table>,
    /// The query that reads the table, if the door is a view.
    query: Option<&'b View>,
    /// How the door relates to the table, in words that stand between their names.
    relation: &'static str,
}

impl<'a> Review<'a> {
    /// Checks whether the table gives the signer what a rule on a related table withholds.
    pub(super) fn side_doors(&mut self, door: TableAccess<'_>) {
        let all = if door.table.nature == Nature::View {
            &[Operation::Select][..]
        } else {
            &Operation::ALL
        };
        let open: Vec<_> = all
            .iter()
            .filter_map(|operation| Some((*operation, door.open(*operation).first()?.1.place())))
            .collect();
        for behind in self.tables_behind(door.table) {
            for (operation, place) in &open {
                let guard = door
                    .signer
                    .guards_on([behind.table])
                    .find(|guard| is_escaped(guard, door, &behind, *operation));
                let lacking = guard
                    .map(|guard| quoted(&guard.id))
                    .or_else(|| loosened(door, &behind, *operation));
                let Some(lacking) = lacking else { continue };
                let name = self.act.names.label(door.table);
                let other = quoted(&self.act.names.label(behind.table));
                let message = format!(
                    "{} {} {other}, and gives {} {operation} on it without {lacking}.",
                    quoted(&name),
                    behind.relation,
                    door.who
                );
                let fix = "Take one of the two out of the act, or put both under the same rules.";
                self.warn(Concern::SideDoor, name, *place, message, fix.into());
            }
        }
    }

    /// Returns the act's other tables that share rows with `door`.
    fn tables_behind(&self, door: &Table) -> Vec<Behind<'a>> {
        let names = &self.act.names;
        let others = names.public.values().filter(|other| !std::ptr::eq(door, &***other));
        let Some(sources) = names.sources_of(door) else {
            let relation = "has a query that this account may not see, so it may read";
            return others.map(|table| Behind { table, query: None, relation }).collect();
        };
        let is_related = |one: &Table, other: &Table| {
            std::ptr::eq(one, other)
                || names.descends_from(one, other)
                || names.descends_from(other, one)
        };
        let mut found = Vec::new();
        if door.nature != Nature::View && !names.definitions.has_inheritance() {
            return found;
        }
        for table in others {
            let read = sources.iter().filter(|(source, _)| is_related(source, table));
            found.extend(read.map(|(_, query)| Behind {
                table,
                query: Some(query),
                relation: "reads",
            }));
            if is_related(door, table) {
                found.push(Behind { table, query: None, relation: "shares rows with" });
            }
        }
        found
    }
}

impl Behind<'_> {
    /// Returns whether the door may give this column of the table.
    fn exposes(&self, column: &Column) -> bool {
        self.query.is_none_or(|query| query.may_read(column))
    }
}

/// Returns whether a statement of this type escapes the guard by using the door.
fn is_escaped(
    guard: &Guard,
    door: TableAccess<'_>,
    behind: &Behind<'_>,
    operation: Operation,
) -> bool {
    let is_behind = |table: &Arc<Table>| Arc::ptr_eq(table, behind.table);
    let is_here =
        guard.table.as_ref().is_some_and(is_behind) && guard.operations.contains(&operation);
    match &guard.kind {
        GuardKind::Apart { fields, .. } => {
            operation == Operation::Select
                && fields.iter().any(|(table, column)| is_behind(table) && behind.exposes(column))
        }
        GuardKind::Separation { first, then, .. } => [first, then].iter().any(|deed| {
            is_behind(&deed.table)
                && deed.operation == operation
                && deed.field.iter().all(|column| behind.exposes(column))
        }),
        // A second quota would keep a second account, and so does not close the door.
        GuardKind::Quota { .. } => is_here,
        _ => {
            let is_twin = |own: &Guard| {
                own.name == guard.name && own.table.is_some() && own.operations.contains(&operation)
            };
            is_here && !door.signer.guards_on([door.table]).any(is_twin)
        }
    }
}

/// Returns in words what the permissions on the table withhold, and those on the door do not.
///
/// A table that is closed to the signer altogether is taken to be opened through the door on
/// purpose.
fn loosened(door: TableAccess<'_>, behind: &Behind<'_>, operation: Operation) -> Option<String> {
    let mut direct = TableAccess { table: behind.table, ..door }.open(operation);
    let mut unfiltered = door.open(operation);
    unfiltered.retain(|(_, row_filter)| row_filter.is_always_open());
    if direct.is_empty() || unfiltered.is_empty() {
        return None;
    }
    let is_masked = |table: &Table, column: &Column| {
        operation == Operation::Select && door.signer.column_mask(table, column).is_some()
    };
    for (own, _) in unfiltered.iter().filter(|(own, _)| !is_masked(door.table, own)) {
        let Some(column) = behind.table.column(&own.name).filter(|column| behind.exposes(column))
        else {
            continue;
        };
        if is_masked(behind.table, column) || direct.iter().all(|(open, _)| *open != column) {
            return Some(format!("the limits on {}", quoted(&column.name)));
        }
    }
    direct.retain(|(column, row_filter)| behind.exposes(column) && !row_filter.is_always_open());
    (!direct.is_empty()).then(|| "its row filter".to_owned())
}
