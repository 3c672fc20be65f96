//! Warns of rules that bind less than they seem to.
//!
//! These are restrictions that never refuse, filters that cover only some columns of a table, and
//! writes and guards that a new certificate gets past.

use std::collections::BTreeSet;

use secss_shared::Place;

use super::{Review, TableAccess};
use crate::act::{Concern, GuardKind, Holder, Permission, Visibility};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::review::listed;
use crate::suggest::quoted;

impl Review<'_> {
    /// Warns of each restriction that no permission applies, and of each that never refuses because
    /// another permission gives the same signers the field without it.
    pub(super) fn ineffective_restrictions(&mut self) {
        let act = self.act;
        let mut applied = BTreeSet::new();
        for (table, operation) in
            act.tables().flat_map(|table| Operation::ALL.map(|operation| (table, operation)))
        {
            for (column, permission) in act.permissions_on(table, operation) {
                for restriction in &permission.restrictions {
                    applied.insert(&restriction.id);
                    let wider = |column: &Column| {
                        self.wider(table, column, operation, permission, &restriction.id)
                    };
                    // A DELETE needs every field, so the restriction still binds it if any one
                    // field has no wider permission.
                    let binds_elsewhere =
                        || table.columns.iter().any(|other| wider(other).is_none());
                    if let Some(Place { line, .. }) = wider(column)
                        && !(operation == Operation::Delete && binds_elsewhere())
                    {
                        let id = quoted(&restriction.id);
                        let field = quoted(&self.field_name(table, column));
                        self.warn(
                            Concern::MootRestriction,
                            restriction.id.clone(),
                            permission.place,
                            format!("{id} never refuses {operation} on {field}: the permission on line {line} gives the same signers more."),
                            format!("Apply {id} there too, or take the field out of that permission."),
                        );
                    }
                }
            }
        }
        for unused in
            act.restrictions.iter().filter(|restriction| !applied.contains(&restriction.id))
        {
            self.warn(
                Concern::UnusedRestriction,
                unused.id.clone(),
                unused.place,
                format!("No permission applies {}, so it binds nobody.", quoted(&unused.id)),
                format!(
                    "Put <Apply-Restriction ref=\"#{}\"/> into a permission, or remove it.",
                    unused.id
                ),
            );
        }
    }

    /// Returns the place of a permission that gives all that `narrow` does, to the same signers or
    /// more, and lacks the restriction `id`.
    fn wider(
        &self,
        table: &Table,
        column: &Column,
        operation: Operation,
        narrow: &Permission,
        id: &str,
    ) -> Option<Place> {
        let roles = &self.act.roles;
        let includes = |wide: &Holder| match (wide, &narrow.holder) {
            (Holder::Anybody, _) => true,
            (Holder::Identity(one), Holder::Identity(other)) => one == other,
            (Holder::Owner(one), Holder::Owner(other)) => one == other,
            (Holder::Role(junior), Holder::Role(role)) => roles.closure([role]).contains(junior),
            (Holder::Role(role), Holder::Identity(identity)) => {
                roles.closure(roles.named.get(identity).into_iter().flatten()).contains(role)
            }
            _ => false,
        };
        let mut permissions = self.act.permissions(table, column, operation);
        let wide = permissions.find(|wide| {
            matches!(wide.visibility, Visibility::Plain)
                && wide.restrictions.iter().all(|restriction| {
                    restriction.id != id && narrow.restrictions.contains(restriction)
                })
                && includes(&wide.holder)
        });
        wide.map(|wide| wide.place)
    }

    /// Warns if one readable column hides rows that another shows, so that the signer can still
    /// tell that those rows exist.
    pub(super) fn partial_filter(&mut self, access: TableAccess<'_>) {
        let readable = access.open(Operation::Select);
        for (filtered, row_filter) in &readable {
            let filters: Vec<Option<&Predicate>> = row_filter.necessary().map(Some).collect();
            // `None` stands for the row filter as a whole. Even if its alternatives share no
            // predicate, it hides rows that an unfiltered column shows.
            for filter in filters.into_iter().chain((!row_filter.is_always_open()).then_some(None))
            {
                let lacks = |other: &RowFilter| {
                    filter.map_or(other.is_always_open(), |predicate| !other.needs(predicate))
                };
                let unfiltered: Vec<_> =
                    readable.iter().filter(|(_, other)| lacks(other)).collect();
                let Some((_, first)) = unfiltered.first() else { continue };
                let name =
                    filter.map_or("a filter".to_owned(), |predicate| quoted(&predicate.label()));
                let table = self.act.names.label(access.table);
                let who = access.who;
                let message = format!(
                    "For {who}, {name} hides rows of {} in {}, but not in {}.",
                    quoted(&table),
                    quoted(&filtered.name),
                    listed(unfiltered.iter().map(|(column, _)| &column.name)),
                );
                let fix = "If the rows themselves are secret, filter every readable column.";
                return self.warn(
                    Concern::PartialFilter,
                    table,
                    first.place(),
                    message,
                    fix.into(),
                );
            }
        }
    }

    /// Warns if a stranger may write to the table under no rule that asks who signs.
    pub(super) fn open_writes(&mut self, stranger: TableAccess<'_>) {
        let writes = [Operation::Insert, Operation::Update, Operation::Delete].into_iter();
        let open: Vec<_> = writes
            .filter_map(|operation| {
                Some((operation, stranger.impersonal_permission(operation, None)?))
            })
            .collect();
        let Some((_, place)) = open.first() else { return };
        let types: Vec<_> = open.iter().map(|(operation, _)| operation.keyword()).collect();
        let table = self.act.names.label(stranger.table);
        let message = format!(
            "Anybody who makes a certificate may {} rows of {}.",
            types.join("/"),
            quoted(&table)
        );
        let fix = "Give the permission to a role, or set anyCertificate=\"false\" in <Trust>.";
        self.warn(Concern::OpenWrite, table, *place, message, fix.into());
    }

    /// Warns of each `Quota`, `Separation` and `Apart` on the table that a stranger can escape.
    /// These guards remember a person, and a new certificate is a new person.
    pub(super) fn fresh_pseudonyms(&mut self, stranger: TableAccess<'_>) {
        let is_here = |table: &Table| std::ptr::eq(table, &**stranger.table);
        for guard in &self.act.guards {
            let (is_open, fix_start) = match &guard.kind {
                GuardKind::Quota { quota, .. } if !quota.per_address => {
                    let mut types = guard.operations.iter();
                    let is_open = guard.table.as_deref().is_none_or(is_here)
                        && types.any(|operation| {
                            stranger.impersonal_permission(*operation, None).is_some()
                        });
                    (is_open, "Count per=\"address\" instead, give")
                }
                GuardKind::Separation { then, .. } => {
                    let open =
                        stranger.impersonal_permission(then.operation, then.field.as_deref());
                    (is_here(&then.table) && open.is_some(), "Give")
                }
                GuardKind::Apart { fields, window: Some(_) } => {
                    let mut fields_here = fields.iter().filter(|(table, _)| is_here(table));
                    let is_open = fields_here.any(|field| {
                        stranger.impersonal_permission(Operation::Select, Some(&field.1)).is_some()
                    });
                    (is_open, "Give")
                }
                _ => continue,
            };
            if is_open {
                self.warn(
                    Concern::FreshPseudonym,
                    guard.id.clone(),
                    guard.place,
                    format!("Whoever meets {} can make a new certificate and go on.", quoted(&guard.id)),
                    format!("{fix_start} the permission to a role, or set anyCertificate=\"false\" in <Trust>."),
                );
            }
        }
    }
}

impl TableAccess<'_> {
    /// Returns the place of a permission for `operation` whose predicates do not depend on who
    /// signs. The permission must be on `field` if one is given, and a `DELETE` needs one on every
    /// field.
    ///
    /// An owner's predicate does not hold back an `INSERT`, since anybody can name themselves as
    /// the owner of a new row.
    fn impersonal_permission(self, operation: Operation, field: Option<&Column>) -> Option<Place> {
        let is_impersonal = |predicate: &Predicate| match predicate {
            Predicate::Owner(_) => operation == Operation::Insert,
            _ => predicate
                .restrictions()
                .iter()
                .all(|restriction| restriction.rule.personal_uses() == 0),
        };
        let open = self.open(operation);
        let mut places = open.iter().map(|(column, row_filter)| {
            let alternative = row_filter
                .alternatives
                .iter()
                .find(|alternative| alternative.predicates.iter().all(is_impersonal));
            (column, alternative.map(|alternative| alternative.permission.place))
        });
        match operation {
            Operation::Delete => places.try_fold(None, |_, (_, place)| place.map(Some))?,
            _ => places.find_map(|(column, place)| {
                place.filter(|_| field.is_none_or(|wanted| *wanted == ***column))
            }),
        }
    }
}
