//! Hidden values that the outcome of a write tells of.

use std::sync::Arc;

use super::{Review, View};
use crate::act::{Concern, Restriction, Visibility};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Fill, Index, Kind, Table};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::tree::Expr;

impl Review<'_> {
    pub(super) fn leaks(&mut self, view: View<'_>) {
        for operation in [Operation::Insert, Operation::Update, Operation::Delete] {
            let open = view.open(operation);
            let predicates = open
                .iter()
                .flat_map(|(_, it)| &it.alternatives)
                .flat_map(|alternative| &alternative.predicates);
            let mut restrictions: Vec<_> = predicates.flat_map(Predicate::restrictions).collect();
            restrictions.sort_by_key(|restriction| restriction.place);
            restrictions.dedup();
            restrictions.into_iter().for_each(|each| self.by_refusal(view, operation, each));
            if operation != Operation::Delete {
                let assignable = view.assignable(operation);
                let keys = view.table.indexes.iter().filter(|index| index.unique);
                keys.for_each(|index| self.by_key(view, operation, &assignable, index));
            }
        }
    }

    /// A rule that reads nothing of the row tells a signer one bit, and cannot be steered to more.
    fn by_refusal(&mut self, view: View<'_>, operation: Operation, restriction: &Restriction) {
        let fields = restriction.rule.row_fields();
        let looked_up = restriction.rule.mentions.values().filter(|_| !fields.is_empty());
        let looked_up = looked_up.flat_map(|it| it.used.keys().map(|column| (&it.table, column)));
        let stored =
            fields.iter().filter(|_| operation != Operation::Insert).map(|it| (view.table, *it));
        let is_assigned = |column| view.assignable(operation).iter().any(|(own, _)| *own == column);
        let stored =
            stored.filter(|(_, it)| !(restriction.rule.fields.contains(*it) && is_assigned(*it)));
        for (table, column) in looked_up.chain(stored) {
            // What an unlisted table says of the signer is taken to be no secret from them.
            let is_own = !self.act.names.is_public(table) && restriction.rule.personal_uses() > 0;
            if !is_own && !shows(view, table, column) {
                let name = self.name(table, column);
                let message = format!(
                    "{} reads {}, which is hidden from {}. Dry runs of {operation} can find its values.",
                    quoted(&restriction.id),
                    quoted(&name),
                    view.who
                );
                let fix = "Let the rule read a coarser column, or limit the tries with a <Quota>.";
                self.warn(Concern::RevealedByRefusal, name, restriction.place, message, fix.into());
            }
        }
    }

    fn by_key(
        &mut self,
        view: View<'_>,
        operation: Operation,
        assignable: &[(&Arc<Column>, RowFilter)],
        index: &Index,
    ) {
        let is_named =
            |column: &Column| index.columns.iter().any(|it| it.as_ref() == Some(&column.name));
        // The catalog does not say what an expression reads, and most read text.
        let may_be_read =
            |it: &Column| index.columns.contains(&None) && matches!(it.kind, Kind::Text { .. });
        let parts: Vec<_> =
            assignable.iter().filter(|(it, _)| is_named(it) || may_be_read(it)).collect();
        // With such a part in the key, no other signer's row can have the same.
        let is_private = |column: &Arc<Column>| {
            let is_owner =
                |it: &Predicate| matches!(it, Predicate::Owner(owner) if owner == column);
            let is_counted = operation == Operation::Insert
                && matches!(column.fill, Fill::Counter | Fill::CounterAlways);
            let mut all = view.signer.permissions(view.table, column, operation);
            parts
                .iter()
                .all(|(part, it)| *part != column && (is_counted || it.necessary().any(is_owner)))
                || all
                    .any(|each| matches!(each.preset, Some(Expr::Variable(it)) if it.is_personal()))
        };
        if view.table.columns.iter().any(|column| is_named(column) && is_private(column)) {
            return;
        }
        // A row with the same key passes such a predicate just as the new one did, and so is no secret.
        let is_shared = |predicate: &Predicate| {
            let is_part = |column: &Arc<Column>| is_named(column);
            let reads_only_key = match predicate {
                Predicate::Owner(column) => is_part(column),
                _ => predicate
                    .restrictions()
                    .iter()
                    .all(|it| it.rule.row_fields().into_iter().all(is_part)),
            };
            reads_only_key && parts.iter().any(|(_, row_filter)| row_filter.needs(predicate))
        };
        for (column, row_filter) in &parts {
            let mut reads = view.signer.permissions(view.table, column, Operation::Select);
            let is_seen = reads.any(|each| {
                let mut plain = RowFilter::default();
                plain.widen(std::iter::once(each), &[]);
                matches!(each.visibility, Visibility::Plain) && plain.necessary().all(is_shared)
            });
            if !is_seen {
                let name = self.name(view.table, column);
                let message = format!(
                    "{} is in a unique key, so a refused {operation} tells {} that a hidden row has a value.",
                    quoted(&name),
                    view.who
                );
                let fix =
                    "Let the database or a preset fill it, or add the row's owner to the key.";
                self.warn(Concern::RevealedByKey, name, row_filter.place(), message, fix.into());
            }
        }
    }
}

/// Whether the signer can read the column's plain value in any row.
fn shows(view: View<'_>, table: &Table, column: &Column) -> bool {
    let mut reads = view.signer.permissions(table, column, Operation::Select);
    reads.any(|each| matches!(each.visibility, Visibility::Plain))
}
