//! The act: a registry's whole law, read from XML and checked against the database's catalog.

mod audience;
mod fault;
mod guard;
mod outline;
mod permission;
mod profiles;
mod provisions;
mod roles;
mod trust;
mod visibility;
mod waivers;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::Place;

pub(crate) use audience::Audience;
pub use fault::Faults;
pub use guard::{Deed, Quota};
pub(crate) use guard::{Guard, GuardKind, OwnWrite, index_guards};
pub(crate) use permission::{Holder, Permission, Restriction};
pub(crate) use profiles::{Allow, Profile, Profiles};
pub(crate) use roles::{Exclusive, Lookup, Role, RoleSet, Roles};
pub use trust::Trust;
pub(crate) use visibility::{Mask, Visibility};
pub use waivers::Concern;
pub(crate) use waivers::Waiver;

use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::names::{Names, TableKey, key_of};
use crate::operation::Operation;

/// An act that has been checked whole. What it does not grant is refused.
#[derive(Debug)]
pub struct Act {
    pub settings: Settings,
    pub(crate) names: Names,
    pub(crate) restrictions: Vec<Arc<Restriction>>,
    pub(crate) permissions: Permissions,
    pub(crate) roles: Roles,
    pub(crate) profiles: Profiles,
    pub(crate) guards: Vec<Guard>,
    /// The indexes of the guards that concern each table, by its address, and under `None` of those for any.
    pub(crate) guard_index: BTreeMap<Option<usize>, Vec<usize>>,
    pub(crate) waivers: Vec<Waiver>,
    pub(crate) has_masks: bool,
    pub(crate) has_counts: bool,
    pub(crate) text: String,
}

/// What an act says about itself and about signatures.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub registry: Option<String>,
    pub serial: Option<u64>,
    pub valid_from: Option<Timestamp>,
    pub valid_until: Option<Timestamp>,
    pub trust: Trust,
}

/// For each table and each column's position, the permissions in the act's order.
pub(crate) type Permissions = BTreeMap<TableKey, BTreeMap<usize, Vec<Arc<Permission>>>>;

impl Act {
    /// The tables that exist for signers.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.names.public.values().map(AsRef::as_ref)
    }

    pub fn default_schema(&self) -> &str {
        &self.names.default_schema
    }

    pub fn dialect(&self) -> &'static dyn Dialect {
        self.names.dialect
    }

    /// Whether it needs the keys in `secss_secrets`.
    pub fn has_tokens(&self) -> bool {
        all_permissions(&self.permissions).any(|each| each.visibility.mask() == Some("token"))
    }

    /// Whether it needs any of the tables in which guards remember.
    pub fn keeps_guard_state(&self) -> bool {
        let remembers = |it: &Guard| {
            matches!(
                it.kind,
                GuardKind::Quota(_) | GuardKind::Apart { .. } | GuardKind::Separation { .. }
            )
        };
        self.has_tokens() || self.guards.iter().any(remembers)
    }

    /// Faults found later, shown against the act's text.
    pub fn faults(&self, found: Vec<(Place, String)>) -> Faults {
        Faults::new(&self.text, found)
    }

    /// Restrictions, the conditions of profiles, and regions.
    pub(crate) fn rules_on_rows(&self) -> impl Iterator<Item = &Arc<Restriction>> {
        let allows = self.profiles.all.iter().flat_map(|profile| &profile.allows);
        let regions = self.guards.iter().filter_map(|guard| match &guard.kind {
            GuardKind::Region { area, .. } => Some(area),
            _ => None,
        });
        self.restrictions.iter().chain(allows.flat_map(|allow| &allow.condition)).chain(regions)
    }

    /// The questions about no row, each with its role's name or its rule's `Id`.
    pub(crate) fn lookups(&self) -> impl Iterator<Item = (&str, &Lookup)> {
        (self.roles.live.iter().map(|(role, lookup)| (&**role, lookup)))
            .chain(self.roles.delegation.iter().map(|lookup| ("Delegation", lookup)))
            .chain(self.guards.iter().filter_map(|it| Some((&*it.id, it.condition()?))))
    }

    /// The guards that may concern a statement on these tables, in the act's order.
    pub(crate) fn guards_on<'t>(
        &self,
        tables: impl IntoIterator<Item = &'t Arc<Table>>,
    ) -> impl Iterator<Item = &Guard> {
        let keys = tables.into_iter().map(|table| Some(Arc::as_ptr(table).addr())).chain([None]);
        let indexes: BTreeSet<usize> =
            keys.filter_map(|key| self.guard_index.get(&key)).flatten().copied().collect();
        indexes.into_iter().filter_map(|index| self.guards.get(index))
    }

    /// The permissions of one type on one field, in the act's order.
    pub(crate) fn permissions<'a>(
        &'a self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let all =
            self.permissions.get(&key_of(table)).and_then(|fields| fields.get(&column.position));
        all.into_iter()
            .flatten()
            .filter(move |permission| permission.operations.contains(&operation))
    }
}

impl Settings {
    /// Why the act is not in force at this instant, if it is not.
    pub fn lapse_at(&self, now: Timestamp) -> Option<String> {
        match (self.valid_from, self.valid_until) {
            (Some(from), _) if now < from => Some(format!("The act takes effect only at {from}.")),
            (_, Some(until)) if now >= until => Some(format!("The act expired at {until}.")),
            _ => None,
        }
    }
}

pub(crate) fn all_permissions(permissions: &Permissions) -> impl Iterator<Item = &Arc<Permission>> {
    permissions.values().flat_map(BTreeMap::values).flatten()
}
