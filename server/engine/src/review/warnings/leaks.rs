//! Warns of hidden values that a signer can find out from whether a write is refused.
//!
//! A refusal tells one bit, and a dry run gives that bit without changing anything. So a signer who
//! can vary the row that is written can search for a value that a restriction, a unique key or a
//! `CHECK` compares it with.

use std::sync::Arc;

use super::{Review, TableAccess};
use crate::act::{Concern, Restriction, Visibility};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Fill, Index, Kind, Table};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::tree::Expr;

impl Review<'_> {
    /// Checks the restrictions, unique keys and `CHECK`s that the signer's writes to the table
    /// meet.
    pub(super) fn leaks(&mut self, access: TableAccess<'_>) {
        self.revealed_by_check(access);
        for operation in [Operation::Insert, Operation::Update, Operation::Delete] {
            let open = access.open(operation);
            let predicates = open
                .iter()
                .flat_map(|(_, row_filter)| &row_filter.alternatives)
                .flat_map(|alternative| &alternative.predicates);
            let mut restrictions: Vec<_> = predicates.flat_map(Predicate::restrictions).collect();
            restrictions.sort_by_key(|restriction| restriction.place);
            restrictions.dedup();
            restrictions
                .into_iter()
                .for_each(|restriction| self.revealed_by_refusal(access, operation, restriction));
            if operation != Operation::Delete {
                let assignable = access.assignable(operation);
                let keys = access.table.indexes.iter().filter(|index| index.unique);
                keys.for_each(|index| self.revealed_by_key(access, operation, &assignable, index));
            }
        }
    }

    /// Warns of each column that a restriction on a write reads, and that is hidden from the
    /// signer.
    fn revealed_by_refusal(
        &mut self,
        access: TableAccess<'_>,
        operation: Operation,
        restriction: &Restriction,
    ) {
        let fields = restriction.rule.row_fields();
        // A rule that reads nothing of the row tells a signer one bit, and cannot be steered to
        // tell more.
        let looked_up = restriction.rule.mentions.values().filter(|_| !fields.is_empty());
        let looked_up = looked_up
            .flat_map(|mention| mention.used.keys().map(|column| (&mention.table, column)));
        // The row's own fields can reveal stored values too, unless the row is new or the rule
        // reads a value that the signer assigns.
        let stored = fields
            .iter()
            .filter(|_| operation != Operation::Insert)
            .map(|field| (access.table, *field));
        let is_assigned =
            |column| access.assignable(operation).iter().any(|(assigned, _)| *assigned == column);
        let stored = stored.filter(|(_, field)| {
            !(restriction.rule.fields.contains(*field) && is_assigned(*field))
        });
        for (table, column) in looked_up.chain(stored) {
            // What an unlisted table says about the signer is taken to be no secret from that
            // signer.
            let is_about_signer =
                !self.act.names.is_public(table) && restriction.rule.personal_uses() > 0;
            if !is_about_signer && !is_readable(access, table, column) {
                let name = self.field_name(table, column);
                let message = format!(
                    "{} reads {}, which is hidden from {}. Dry runs of {operation} can find its values.",
                    quoted(&restriction.id),
                    quoted(&name),
                    access.who
                );
                let fix = "Let the rule read a coarser column, or limit the tries with a <Quota>.";
                self.warn(Concern::RevealedByRefusal, name, restriction.place, message, fix.into());
            }
        }
    }

    /// Warns of each hidden or masked column that a `CHECK` names beside one that the signer can
    /// update.
    fn revealed_by_check(&mut self, access: TableAccess<'_>) {
        let Some(own) = self.act.names.definitions.of(access.table) else { return };
        for names in &own.checks {
            let is_checked = |column: &Column| names.contains(&column.name.to_lowercase());
            for (varied, row_filter) in
                access.assignable(Operation::Update).iter().filter(|(column, _)| is_checked(column))
            {
                // A column that is open wherever the signer can update is no secret.
                let is_seen = |column: &Column| {
                    let reads = access.signer.permissions(access.table, column, Operation::Select);
                    let mut plain = RowFilter::default();
                    plain.widen(
                        reads.filter(|permission| {
                            matches!(permission.visibility, Visibility::Plain)
                        }),
                        &[],
                    );
                    let reached = access.open(Operation::Select);
                    plain.covers(row_filter)
                        || reached.iter().all(|(_, readable)| plain.covers(readable))
                };
                for column in access
                    .table
                    .columns
                    .iter()
                    .filter(|column| column != varied && is_checked(column) && !is_seen(column))
                {
                    let name = self.field_name(access.table, column);
                    let message = format!(
                        "A CHECK ties {} to {}, which {} may change. Dry runs of UPDATE can \
                         find its values.",
                        quoted(&name),
                        quoted(&varied.name),
                        access.who
                    );
                    let fix =
                        "Take that UPDATE away, drop the CHECK, or limit the tries with a <Quota>.";
                    self.warn(
                        Concern::RevealedByCheck,
                        name,
                        row_filter.place(),
                        message,
                        fix.into(),
                    );
                }
            }
        }
    }

    /// Warns of each column of a unique index in which the signer can try values, and so learn from
    /// a conflict that a hidden row has one.
    fn revealed_by_key(
        &mut self,
        access: TableAccess<'_>,
        operation: Operation,
        assignable: &[(&Arc<Column>, RowFilter)],
        index: &Index,
    ) {
        let is_in_index =
            |column: &Column| index.columns.iter().any(|name| name.as_ref() == Some(&column.name));
        // The catalog does not say which columns an index's expression reads, and most read text.
        let may_be_read = |column: &Column| {
            index.columns.contains(&None) && matches!(column.kind, Kind::Text { .. })
        };
        let key_parts: Vec<_> = assignable
            .iter()
            .filter(|(column, _)| is_in_index(column) || may_be_read(column))
            .collect();
        // No other signer's row can have the same key if one of its columns is a counter, must hold
        // the signer's identity, or is preset to a variable that says who signs.
        let is_private = |column: &Arc<Column>| {
            let is_owner = |predicate: &Predicate| match predicate {
                Predicate::Owner(owner) => owner == column,
                _ => false,
            };
            let is_counter = operation == Operation::Insert
                && matches!(column.fill, Fill::Counter | Fill::CounterAlways);
            let mut permissions = access.signer.permissions(access.table, column, operation);
            let is_not_chosen = key_parts.iter().all(|(part, row_filter)| {
                *part != column && (is_counter || row_filter.necessary().any(is_owner))
            });
            is_not_chosen
                || permissions.any(|permission| match permission.preset {
                    Some(Expr::Variable(variable)) => variable.is_personal(),
                    _ => false,
                })
        };
        if access.table.columns.iter().any(|column| is_in_index(column) && is_private(column)) {
            return;
        }
        // If the write needs a predicate that reads only the key, a row with the same key passes it
        // too. Such a predicate therefore cannot hide the conflicting row.
        let is_shared = |predicate: &Predicate| {
            let is_part = |column: &Arc<Column>| is_in_index(column);
            let reads_only_key = match predicate {
                Predicate::Owner(column) => is_part(column),
                _ => predicate
                    .restrictions()
                    .iter()
                    .all(|restriction| restriction.rule.row_fields().into_iter().all(is_part)),
            };
            reads_only_key && key_parts.iter().any(|(_, row_filter)| row_filter.needs(predicate))
        };
        for (column, row_filter) in &key_parts {
            let mut reads = access.signer.permissions(access.table, column, Operation::Select);
            let is_seen = reads.any(|permission| {
                let mut plain = RowFilter::default();
                plain.widen(std::iter::once(permission), &[]);
                matches!(permission.visibility, Visibility::Plain)
                    && plain.necessary().all(is_shared)
            });
            if !is_seen {
                let name = self.field_name(access.table, column);
                let message = format!(
                    "{} is in a unique key, so a refused {operation} tells {} that a hidden row has a value.",
                    quoted(&name),
                    access.who
                );
                let fix =
                    "Let the database or a preset fill it, or add the row's owner to the key.";
                self.warn(Concern::RevealedByKey, name, row_filter.place(), message, fix.into());
            }
        }
    }
}

/// Returns whether the signer can read the column's plain value in at least some rows.
fn is_readable(access: TableAccess<'_>, table: &Table, column: &Column) -> bool {
    let mut reads = access.signer.permissions(table, column, Operation::Select);
    reads.any(|permission| matches!(permission.visibility, Visibility::Plain))
}
