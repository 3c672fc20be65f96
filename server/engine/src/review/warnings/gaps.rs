//! Rules that bind less than they seem to.

use std::collections::BTreeSet;

use secss_shared::Place;

use super::{Review, View};
use crate::act::{Concern, GuardKind, Holder, Permission, Visibility};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::review::listed;
use crate::suggest::quoted;

impl Review<'_> {
    pub(super) fn idle_restrictions(&mut self) {
        let act = self.act;
        let mut applied = BTreeSet::new();
        for (table, operation) in act.tables().flat_map(|it| Operation::ALL.map(|each| (it, each)))
        {
            for (column, permission) in act.permissions_on(table, operation) {
                for restriction in &permission.restrictions {
                    applied.insert(&restriction.id);
                    let wider = |column: &Column| {
                        self.wider(table, column, operation, permission, &restriction.id)
                    };
                    let binds_elsewhere = || table.columns.iter().any(|it| wider(it).is_none());
                    if let Some(Place { line, .. }) = wider(column)
                        && !(operation == Operation::Delete && binds_elsewhere())
                    {
                        let id = quoted(&restriction.id);
                        let field = quoted(&self.name(table, column));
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
        for idle in act.restrictions.iter().filter(|each| !applied.contains(&each.id)) {
            self.warn(
                Concern::UnusedRestriction,
                idle.id.clone(),
                idle.place,
                format!("No permission applies {}, so it binds nobody.", quoted(&idle.id)),
                format!(
                    "Put <Apply-Restriction ref=\"#{}\"/> into a permission, or remove it.",
                    idle.id
                ),
            );
        }
    }

    /// A permission that gives all that `narrow` does, and lacks the restriction `id`.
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
        let mut all = self.act.permissions(table, column, operation);
        let wide = all.find(|wide| {
            matches!(wide.visibility, Visibility::Plain)
                && wide
                    .restrictions
                    .iter()
                    .all(|it| it.id != id && narrow.restrictions.contains(it))
                && includes(&wide.holder)
        });
        wide.map(|wide| wide.place)
    }

    pub(super) fn partial_filter(&mut self, view: View<'_>) {
        let readable = view.open(Operation::Select);
        for (filtered, row_filter) in &readable {
            let filters: Vec<Option<&Predicate>> = row_filter.necessary().map(Some).collect();
            // Several filters, of which any one will do, still hide rows that another column shows.
            for filter in filters.into_iter().chain((!row_filter.is_always_open()).then_some(None))
            {
                let lacks = |other: &RowFilter| {
                    filter.map_or(other.is_always_open(), |it| !other.needs(it))
                };
                let bare: Vec<_> = readable.iter().filter(|(_, other)| lacks(other)).collect();
                let Some((_, first)) = bare.first() else { continue };
                let name =
                    filter.map_or("a filter".to_owned(), |predicate| quoted(&predicate.label()));
                let table = self.act.names.label(view.table);
                let who = view.who;
                let message = format!(
                    "For {who}, {name} hides rows of {} in {}, but not in {}.",
                    quoted(&table),
                    quoted(&filtered.name),
                    listed(bare.iter().map(|(column, _)| &column.name)),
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

    pub(super) fn open_writes(&mut self, stranger: View<'_>) {
        let writes = [Operation::Insert, Operation::Update, Operation::Delete].into_iter();
        let open: Vec<_> =
            writes.filter_map(|it| Some((it, stranger.for_anybody(it, None)?))).collect();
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

    pub(super) fn fresh_pseudonyms(&mut self, stranger: View<'_>) {
        let is_here = |table: &Table| std::ptr::eq(table, &**stranger.table);
        for guard in &self.act.guards {
            let (is_open, other_fix) = match &guard.kind {
                GuardKind::Quota(quota) if !quota.per_address => {
                    let mut types = guard.operations.iter();
                    let is_open = guard.table.as_deref().is_none_or(is_here)
                        && types.any(|each| stranger.for_anybody(*each, None).is_some());
                    (is_open, "Count per=\"address\" instead, give")
                }
                GuardKind::Separation { then, .. } => {
                    let open = stranger.for_anybody(then.operation, then.field.as_deref());
                    (is_here(&then.table) && open.is_some(), "Give")
                }
                GuardKind::Apart { fields, window: Some(_) } => {
                    let mut own = fields.iter().filter(|(table, _)| is_here(table));
                    (
                        own.any(|it| {
                            stranger.for_anybody(Operation::Select, Some(&it.1)).is_some()
                        }),
                        "Give",
                    )
                }
                _ => continue,
            };
            if is_open {
                self.warn(
                    Concern::FreshPseudonym,
                    guard.id.clone(),
                    guard.place,
                    format!("Whoever meets {} can make a new certificate and go on.", quoted(&guard.id)),
                    format!("{other_fix} the permission to a role, or set anyCertificate=\"false\" in <Trust>."),
                );
            }
        }
    }
}

impl View<'_> {
    /// A permission for this that no predicate ties to who signs. A new row's owner is whoever says so.
    fn for_anybody(self, operation: Operation, field: Option<&Column>) -> Option<Place> {
        let is_impersonal = |predicate: &Predicate| match predicate {
            Predicate::Owner(_) => operation == Operation::Insert,
            _ => predicate.restrictions().iter().all(|each| each.rule.personal_uses() == 0),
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
                place.filter(|_| field.is_none_or(|it| *it == ***column))
            }),
        }
    }
}
