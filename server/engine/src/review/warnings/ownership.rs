//! Warns of rows that can change hands: taken by a stranger, or planted on somebody else.
//!
//! A row is somebody's by a column that `user="@column"` names, or by a restriction that asks who
//! signs. An UPDATE of such a column must be tested on both of its sides.

use std::sync::Arc;

use super::{Review, TableAccess};
use crate::act::{Concern, Holder, Restriction, Side};
use crate::authorise::Predicate;
use crate::catalog::Column;
use crate::operation::Operation;
use crate::suggest::quoted;

impl Review<'_> {
    /// Checks each column that the signer can write, and that says whose a row is.
    ///
    /// A role that may reassign rows under no rule is taken to be meant to, so that is reported
    /// only of a stranger.
    pub(super) fn changes_of_owner(&mut self, access: TableAccess<'_>, is_stranger: bool) {
        let chosen = access.assignable(Operation::Update);
        for (column, row_filter) in access.open(Operation::Update) {
            let is_chosen = chosen.iter().any(|(own, _)| *own == column);
            let mut permissions =
                access.signer.permissions(access.table, column, Operation::Update);
            if !is_chosen && permissions.all(|permission| permission.preset.is_none()) {
                continue;
            }
            for alternative in &row_filter.alternatives {
                let predicates = &alternative.predicates;
                let place = alternative.permission.place;
                let name = self.field_name(access.table, column);
                let field = quoted(&name);
                let who = access.who;
                let owner_rule = |side: Side| {
                    personal_rules(predicates)
                        .find(|rule| rule.side == side && rule.rule.fields.contains(column))
                };

                let unruled =
                    (is_stranger && predicates.is_empty() && self.names_owner(access, column))
                        .then_some(None);
                if let Some(rule) = owner_rule(Side::New).map(Some).or(unruled)
                    && !predicates.iter().any(keeps_to_own_rows)
                    && access.reaches_rows_of_others()
                {
                    let message = format!("By an UPDATE of {field}, {who} can take over any row.");
                    let fix = rule.map_or(
                        format!("Give that permission to user=\"@{}\", or to a role.", column.name),
                        |rule| {
                            format!(
                                "Give {} on=\"both\". As it is, it tests only the new row.",
                                quoted(&rule.id)
                            )
                        },
                    );
                    self.warn(Concern::RowTakeover, name.clone(), place, message, fix);
                }

                let is_owners = predicates.contains(&Predicate::Owner(Arc::clone(column)))
                    || owner_rule(Side::Old).is_some();
                if is_chosen
                    && is_owners
                    && !predicates.iter().any(|predicate| tests_new_value(predicate, column))
                {
                    let message = format!(
                        "By an UPDATE of {field}, {who} can plant their own row on anybody else."
                    );
                    let fix = "Leave that field out of the UPDATE permission, or restrict it \
                               with on=\"both\".";
                    self.warn(Concern::RowGiveaway, name, place, message, fix.into());
                }
            }
        }
        if is_stranger {
            self.planted_by_insert(access);
        }
    }

    /// Warns if the signer can insert a row under anybody's name.
    fn planted_by_insert(&mut self, access: TableAccess<'_>) {
        for (column, row_filter) in access.assignable(Operation::Insert) {
            if row_filter.is_always_open() && self.names_owner(access, column) {
                let name = self.field_name(access.table, column);
                let message = format!(
                    "By an INSERT of {}, {} can plant a row on anybody else.",
                    quoted(&name),
                    access.who
                );
                let fix = "Give that field preset=\"@sx_identity\".";
                self.warn(Concern::RowGiveaway, name, row_filter.place(), message, fix.into());
            }
        }
    }

    /// Returns whether the column names an owner who may change or delete the row.
    fn names_owner(&self, access: TableAccess<'_>, column: &Arc<Column>) -> bool {
        let mut permissions = [Operation::Update, Operation::Delete]
            .into_iter()
            .flat_map(|operation| self.act.permissions_on(access.table, operation));
        permissions.any(
            |(_, permission)| matches!(&permission.holder, Holder::Owner(owner) if owner == column),
        )
    }
}

impl TableAccess<'_> {
    /// Returns whether the signer can read, and so update, rows under no rule that asks who signs.
    fn reaches_rows_of_others(self) -> bool {
        let is_personal = |predicate: &Predicate| {
            matches!(predicate, Predicate::Owner(_))
                || personal_rules(std::slice::from_ref(predicate)).next().is_some()
        };
        let readable = self.open(Operation::Select);
        let mut alternatives = readable.iter().flat_map(|(_, row_filter)| &row_filter.alternatives);
        alternatives.any(|alternative| !alternative.predicates.iter().any(is_personal))
    }
}

/// Returns the restrictions among `predicates` that ask who signs.
fn personal_rules(predicates: &[Predicate]) -> impl Iterator<Item = &Restriction> {
    predicates
        .iter()
        .flat_map(Predicate::restrictions)
        .map(Arc::as_ref)
        .filter(|rule| rule.rule.personal_uses() > 0)
}

/// Returns whether the predicate ties the signer to the row as it was before an UPDATE.
fn keeps_to_own_rows(predicate: &Predicate) -> bool {
    matches!(predicate, Predicate::Owner(_))
        || personal_rules(std::slice::from_ref(predicate))
            .any(|rule| rule.side != Side::New || !rule.rule.old_fields().is_empty())
}

/// Returns whether the predicate has a say in the value that an UPDATE gives the column.
fn tests_new_value(predicate: &Predicate, column: &Arc<Column>) -> bool {
    predicate
        .restrictions()
        .iter()
        .any(|rule| rule.side != Side::Old && rule.rule.fields.contains(column))
}
