//! Warns of restrictions and separations that a signer can get round.
//!
//! A signer may be able to change a field that the restriction reads, to change a column that it
//! looks up in another table, or to leave the restricted field out of an `INSERT`. A separation
//! remembers deeds by a row's key, so a copy of the row has none.

use std::sync::Arc;

use super::{Review, TableAccess};
use crate::act::{Concern, Deed, GuardKind, Restriction};
use crate::authorise::Predicate;
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::suggest::quoted;

impl Review<'_> {
    /// Checks each restriction that stands in every alternative of one of the signer's row filters
    /// on the table.
    pub(super) fn bypasses(&mut self, access: TableAccess<'_>) {
        self.bypass_by_copy(access);
        let readable = access.open(Operation::Select);
        let filters_all = |predicate: &Predicate| {
            readable.iter().all(|(_, row_filter)| row_filter.needs(predicate))
        };
        for operation in Operation::ALL {
            for (column, row_filter) in access.open(operation) {
                for predicate in row_filter.necessary() {
                    let Predicate::Restriction(restriction) = predicate else { continue };
                    // An UPDATE reaches only readable rows. So if a restriction filters every
                    // readable column, the signer cannot update a hidden row to make it pass.
                    if operation != Operation::Select || !filters_all(predicate) {
                        self.bypass_by_update(access, predicate, restriction);
                    }
                    self.bypass_by_lookup(access, restriction);
                    if operation == Operation::Insert {
                        self.bypass_by_omission(access, column, predicate, restriction);
                    }
                }
            }
        }
    }

    /// Warns of each `Separation` whose first deed is an `UPDATE` of the table, if the signer can
    /// insert a row that looks as if that deed were done, and then do the second.
    fn bypass_by_copy(&mut self, access: TableAccess<'_>) {
        for guard in access.signer.guards_on([access.table]) {
            let GuardKind::Separation { first, then, .. } = &guard.kind else { continue };
            if first.operation != Operation::Update || !Arc::ptr_eq(&first.table, access.table) {
                continue;
            }
            let is_field =
                |deed: &Deed, column: &Arc<Column>| deed.field.iter().all(|field| field == column);
            let second = TableAccess { table: &then.table, ..access }.open(then.operation);
            let inserted = access.assignable(Operation::Insert);
            // A restriction that reads the field is taken to keep it at its first value.
            let free = inserted.iter().filter(|(column, _)| is_field(first, column)).find_map(
                |(column, row_filter)| {
                    let reads_field = |predicate: &Predicate| {
                        first.field.is_some()
                            && predicate
                                .restrictions()
                                .iter()
                                .any(|rule| rule.rule.fields.contains(*column))
                    };
                    row_filter
                        .alternatives
                        .iter()
                        .find(|alternative| !alternative.predicates.iter().any(reads_field))
                },
            );
            if let Some(alternative) = free
                && second.iter().any(|(column, _)| is_field(then, column))
            {
                let message = format!(
                    "Nobody has done {} on a copy of a row, which {} may insert. {} does not \
                     bind that copy.",
                    first.wording(),
                    access.who,
                    quoted(&guard.id)
                );
                let fix = "Leave the first deed's field out of INSERT, or give INSERT to others.";
                self.warn(
                    Concern::DodgeByCopy,
                    guard.id.clone(),
                    alternative.permission.place,
                    message,
                    fix.into(),
                );
            }
        }
    }

    /// Warns if the signer can update a field that the restriction reads, without being held to the
    /// restriction.
    fn bypass_by_update(
        &mut self,
        access: TableAccess<'_>,
        predicate: &Predicate,
        restriction: &Restriction,
    ) {
        let read = restriction.rule.row_fields();
        let is_read = |column: &Arc<Column>| read.contains(column);
        // Another restriction on the field is taken to replace this one, unless this one ties the
        // field to a second field.
        let is_free = |column: &Arc<Column>, predicates: &[Predicate]| {
            let reads_column = |other: &Predicate| {
                other.restrictions().iter().any(|applied| applied.rule.fields.contains(column))
            };
            let ties_to_another = restriction.rule.fields.iter().any(|field| field != column)
                && restriction.rule.fields.contains(column);
            !predicates.contains(predicate)
                && (ties_to_another || !predicates.iter().any(reads_column))
        };
        for (column, row_filter) in
            access.assignable(Operation::Update).iter().filter(|field| is_read(field.0))
        {
            let Some(alternative) = row_filter
                .alternatives
                .iter()
                .find(|alternative| is_free(column, &alternative.predicates))
            else {
                continue;
            };
            let id = quoted(&restriction.id);
            let field = quoted(&self.field_name(access.table, column));
            self.warn(
                Concern::DodgeByUpdate,
                restriction.id.clone(),
                alternative.permission.place,
                format!(
                    "{id} reads {field}, which {} may change without it, before or afterwards.",
                    access.who
                ),
                format!("Apply {id} to UPDATE of {field} too, or take that permission away."),
            );
        }
    }

    /// Warns if the restriction looks up a column of another table that the signer can update in
    /// every row.
    fn bypass_by_lookup(&mut self, access: TableAccess<'_>, restriction: &Restriction) {
        for mention in restriction
            .rule
            .mentions
            .values()
            .filter(|mention| !Arc::ptr_eq(&mention.table, access.table))
        {
            let open =
                TableAccess { table: &mention.table, ..access }.assignable(Operation::Update);
            let free = open.iter().find(|(column, row_filter)| {
                mention.used.contains_key(*column) && row_filter.is_always_open()
            });
            let Some((column, row_filter)) = free else { continue };
            let id = quoted(&restriction.id);
            let field = quoted(&self.field_name(&mention.table, column));
            self.warn(
                Concern::DodgeByUpdate,
                restriction.id.clone(),
                row_filter.place(),
                format!("{id} looks up {field}, which {} may change freely.", access.who),
                "Restrict that UPDATE, or give it to others.".to_owned(),
            );
        }
    }

    /// Warns if the signer can avoid a restriction on `INSERT` by leaving out every field that
    /// carries it, unless the restriction says that NULL is fine.
    fn bypass_by_omission(
        &mut self,
        access: TableAccess<'_>,
        field: &Arc<Column>,
        predicate: &Predicate,
        restriction: &Restriction,
    ) {
        let open = access.open(Operation::Insert);
        // A field is judged in every INSERT if it is required, or if the database or a preset fills
        // it.
        let is_judged = |column: &Arc<Column>| {
            let mut permissions =
                access.signer.permissions(access.table, column, Operation::Insert);
            column.fill != Fill::Null
                || !column.nullable
                || permissions.any(|permission| permission.preset.is_some())
        };
        let can_avoid = open
            .iter()
            .all(|(column, row_filter)| !row_filter.needs(predicate) || !is_judged(column))
            && open.iter().any(|(_, row_filter)| !row_filter.needs(predicate));
        if can_avoid && !restriction.rule.allows_null(field) {
            let id = quoted(&restriction.id);
            let name = quoted(&self.field_name(access.table, field));
            self.warn(
                Concern::DodgeByOmission,
                restriction.id.clone(),
                access.row_filter(field, Operation::Insert).place(),
                format!("An INSERT by {} that leaves out {name} is not put to {id}.", access.who),
                format!("Apply {id} to a required field too. If NULL is fine, say so with nulls=\"allow\" or IS NULL OR."),
            );
        }
    }
}
