//! Restrictions that a signer can get round.

use std::sync::Arc;

use super::{Review, View};
use crate::act::{Concern, Restriction};
use crate::authorise::Predicate;
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::suggest::quoted;

impl Review<'_> {
    pub(super) fn bypasses(&mut self, view: View<'_>) {
        let readable = view.open(Operation::Select);
        let filters_all = |predicate: &Predicate| {
            readable.iter().all(|(_, row_filter)| row_filter.needs(predicate))
        };
        for operation in Operation::ALL {
            for (column, row_filter) in view.open(operation) {
                for predicate in row_filter.necessary() {
                    let Predicate::Restriction(restriction) = predicate else { continue };
                    // An UPDATE reaches only readable rows, so a filter on all of them cannot be left.
                    if operation != Operation::Select || !filters_all(predicate) {
                        self.by_update(view, predicate, restriction);
                    }
                    self.by_lookup(view, restriction);
                    if operation == Operation::Insert {
                        self.by_omission(view, column, predicate, restriction);
                    }
                }
            }
        }
    }

    fn by_update(&mut self, view: View<'_>, predicate: &Predicate, restriction: &Restriction) {
        let read = restriction.rule.row_fields();
        let is_read = |column: &Arc<Column>| read.contains(column);
        // Another rule on the field is taken to replace it, unless it ties that field to a second.
        let is_free = |column: &Arc<Column>, predicates: &[Predicate]| {
            let watches =
                |it: &Predicate| it.restrictions().iter().any(|it| it.rule.fields.contains(column));
            !predicates.contains(predicate)
                && (restriction.rule.fields.iter().any(|it| it != column)
                    && restriction.rule.fields.contains(column)
                    || !predicates.iter().any(watches))
        };
        for (column, row_filter) in
            view.assignable(Operation::Update).iter().filter(|it| is_read(it.0))
        {
            let Some(alternative) = row_filter
                .alternatives
                .iter()
                .find(|alternative| is_free(column, &alternative.predicates))
            else {
                continue;
            };
            let id = quoted(&restriction.id);
            let field = quoted(&self.name(view.table, column));
            self.warn(
                Concern::DodgeByUpdate,
                restriction.id.clone(),
                alternative.permission.place,
                format!(
                    "{id} reads {field}, which {} may change without it, before or afterwards.",
                    view.who
                ),
                format!("Apply {id} to UPDATE of {field} too, or take that permission away."),
            );
        }
    }

    fn by_lookup(&mut self, view: View<'_>, restriction: &Restriction) {
        for mention in
            restriction.rule.mentions.values().filter(|it| !Arc::ptr_eq(&it.table, view.table))
        {
            let open = View { table: &mention.table, ..view }.assignable(Operation::Update);
            let free = open
                .iter()
                .find(|(column, it)| mention.used.contains_key(*column) && it.is_always_open());
            let Some((column, row_filter)) = free else { continue };
            let id = quoted(&restriction.id);
            let field = quoted(&self.name(&mention.table, column));
            self.warn(
                Concern::DodgeByUpdate,
                restriction.id.clone(),
                row_filter.place(),
                format!("{id} looks up {field}, which {} may change freely.", view.who),
                "Restrict that UPDATE, or give it to others.".to_owned(),
            );
        }
    }

    fn by_omission(
        &mut self,
        view: View<'_>,
        field: &Arc<Column>,
        predicate: &Predicate,
        restriction: &Restriction,
    ) {
        let open = view.open(Operation::Insert);
        let is_judged = |column: &Arc<Column>| {
            let mut all = view.signer.permissions(view.table, column, Operation::Insert);
            column.fill != Fill::Null || !column.nullable || all.any(|each| each.preset.is_some())
        };
        let can_avoid = open.iter().all(|(column, it)| !it.needs(predicate) || !is_judged(column))
            && open.iter().any(|(_, row_filter)| !row_filter.needs(predicate));
        if can_avoid && !restriction.rule.allows_null(field) {
            let id = quoted(&restriction.id);
            let name = quoted(&self.name(view.table, field));
            self.warn(
                Concern::DodgeByOmission,
                restriction.id.clone(),
                view.row_filter(field, Operation::Insert).place(),
                format!("An INSERT by {} that leaves out {name} is not put to {id}.", view.who),
                format!("Apply {id} to a required field too. If NULL is fine, say so with nulls=\"allow\" or IS NULL OR."),
            );
        }
    }
}
