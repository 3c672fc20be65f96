//! Holds a loaded act as data, and answers simple questions about its rules.
//!
//! `Act::load`, in `load/`, builds an [`Act`] from XML and checks it against the database's
//! catalog. The later stages read the act and never change it. The files here divide it as follows:
//!
//! - `permission` and `visibility` hold what is granted on each field, and how much a read shows.
//! - `roles`, `profiles` and `audience` hold the rules that depend on who signs.
//! - `guard` holds the guards and effects, which concern whole statements.
//! - `trust` says which certificates may sign.
//! - `waivers` names the warnings about an act, and holds the official's answers to them.
//! - `fault` reports what is wrong with an act.
//! - `outline` and `provisions` describe the act to clients.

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
use secss_shared::{Code, Place, Refusal};

pub(crate) use audience::Audience;
pub use fault::Faults;
pub use guard::{Deed, Quota};
pub(crate) use guard::{EffectWrite, Guard, GuardKind, index_guards};
pub(crate) use permission::{Holder, Permission, Restriction, Side};
pub(crate) use profiles::{Allow, Profile, Profiles};
pub(crate) use roles::{Exclusive, Lookup, Role, RoleSet, Roles};
pub use trust::Trust;
pub(crate) use visibility::{Coarseness, Mask, Visibility};
pub use waivers::Concern;
pub(crate) use waivers::Waiver;

use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::names::{Names, TableKey, key_of};
use crate::operation::Operation;

/// An act that has loaded without a fault, with every name resolved against the catalog.
///
/// Whatever the act does not grant is refused.
#[derive(Debug)]
pub struct Act {
    /// The act's registry name, serial, period of validity and trust in certificates.
    pub settings: Settings,
    /// The database's schemas and tables, and which of them exist for signers.
    pub(crate) names: Names,
    /// Every `<Restriction>`, in the order of their `Id`s.
    pub(crate) restrictions: Vec<Arc<Restriction>>,
    /// The permissions on each field.
    pub(crate) permissions: Permissions,
    /// For each table, the columns besides its primary key whose comparisons narrow an estimate,
    /// although its reads are charged.
    pub(crate) estimate_by: BTreeMap<TableKey, Vec<Arc<Column>>>,
    /// The roles, their members, and the rule for mandates.
    pub(crate) roles: Roles,
    /// The profiles, which narrow what the permissions grant.
    pub(crate) profiles: Profiles,
    /// The guards in the act's order, followed by the effects.
    pub(crate) guards: Vec<Guard>,
    /// The positions in `guards` of the guards on each table. A key is the address of the table's
    /// `Arc`, or `None` for the guards that apply to any table.
    pub(crate) guard_index: BTreeMap<Option<usize>, Vec<usize>>,
    /// The official's reasons for accepting certain warnings.
    pub(crate) waivers: Vec<Waiver>,
    /// Whether any permission has a mask. If none has, requests skip the search for one.
    pub(crate) has_masks: bool,
    /// Whether any permission has `only="count"`. If none has, requests skip the search for one.
    pub(crate) has_counts: bool,
    /// The act's decoded XML, from which fault reports quote.
    pub(crate) text: String,
}

/// What an act says about itself and about signatures, which can be read without a database.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The registry's name, which a request's `registry=` directive must equal.
    pub registry: Option<String>,
    /// The version number. A later act needs a higher one, so that an old act cannot be put back.
    pub serial: Option<u64>,
    /// The instant at which the act takes effect, if it names one.
    pub valid_from: Option<Timestamp>,
    /// The instant at which the act expires, if it names one.
    pub valid_until: Option<Timestamp>,
    /// Which certificates may sign, and whether reads need a signature.
    pub trust: Trust,
}

/// The permissions on each field in the act's order, by table and then by the column's position.
pub(crate) type Permissions = BTreeMap<TableKey, BTreeMap<usize, Vec<Arc<Permission>>>>;

impl Act {
    /// Returns the tables that the act lists, which are the only ones that exist for signers.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.names.public.values().map(AsRef::as_ref)
    }

    /// Returns the database's name for the schema in which a bare table name is looked up first.
    pub fn default_schema(&self) -> &str {
        &self.names.default_schema
    }

    /// Returns the SQL dialect for which the act was loaded.
    pub fn dialect(&self) -> &'static dyn Dialect {
        self.names.dialect
    }

    /// Returns whether any permission masks with tokens, which need the keys in `secss_secrets`.
    pub fn has_tokens(&self) -> bool {
        all_permissions(&self.permissions)
            .any(|permission| permission.visibility.mask() == Some("token"))
    }

    /// Returns whether the act needs the tables of guard state: usage, deeds or the keys of tokens.
    pub fn keeps_guard_state(&self) -> bool {
        let is_stateful = |guard: &Guard| {
            matches!(
                guard.kind,
                GuardKind::Quota { .. } | GuardKind::Apart { .. } | GuardKind::Separation { .. }
            )
        };
        self.has_tokens() || self.guards.iter().any(is_stateful)
    }

    /// Returns whether a request that ends in this refusal pays for the reads that it had begun.
    ///
    /// A refusal by a guard, a quota or a permission is free, and so is a temporary one. Any other
    /// can be made to depend on what was read, as an expression that fails on one value does.
    pub fn charges_for(&self, refusal: &Refusal) -> bool {
        match refusal.code {
            Code::NotPermitted => false,
            Code::Restricted => {
                self.restrictions.iter().any(|rule| refusal.rule.as_ref() == Some(&rule.id))
            }
            code => code.is_outcome(),
        }
    }

    /// Turns problems that were found after loading into [`Faults`] that quote the act's text.
    pub fn faults(&self, found: Vec<(Place, String)>) -> Faults {
        Faults::new(&self.text, found)
    }

    /// Returns every rule that tests a row: restrictions, the conditions of profiles, and regions.
    pub(crate) fn rules_on_rows(&self) -> impl Iterator<Item = &Arc<Restriction>> {
        let allows = self.profiles.all.iter().flat_map(|profile| &profile.allows);
        let regions = self.guards.iter().filter_map(|guard| match &guard.kind {
            GuardKind::Region { area, .. } => Some(area),
            _ => None,
        });
        self.restrictions.iter().chain(allows.flat_map(|allow| &allow.condition)).chain(regions)
    }

    /// Returns every rule that tests no row: live roles, the delegation and guards' conditions.
    ///
    /// Each comes with the name of its role, the word `Delegation`, or the `Id` of its guard.
    pub(crate) fn lookups(&self) -> impl Iterator<Item = (&str, &Lookup)> {
        (self.roles.live.iter().map(|(role, lookup)| (&**role, lookup)))
            .chain(self.roles.delegation.iter().map(|lookup| ("Delegation", lookup)))
            .chain(self.guards.iter().filter_map(|guard| Some((&*guard.id, guard.condition()?))))
    }

    /// Returns the guards and effects that may apply to a statement on `tables`, in the act's
    /// order. The caller must still check their statement types and exemptions.
    pub(crate) fn guards_on<'t>(
        &self,
        tables: impl IntoIterator<Item = &'t Arc<Table>>,
    ) -> impl Iterator<Item = &Guard> {
        let keys = tables.into_iter().map(|table| Some(Arc::as_ptr(table).addr())).chain([None]);
        let indexes: BTreeSet<usize> =
            keys.filter_map(|key| self.guard_index.get(&key)).flatten().copied().collect();
        indexes.into_iter().filter_map(|index| self.guards.get(index))
    }

    /// Returns the permissions for one statement type on one field, in the act's order.
    pub(crate) fn permissions<'a>(
        &'a self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let granted =
            self.permissions.get(&key_of(table)).and_then(|fields| fields.get(&column.position));
        granted
            .into_iter()
            .flatten()
            .filter(move |permission| permission.operations.contains(&operation))
    }
}

impl Settings {
    /// Returns a sentence that says why the act is not in force at `now`, or `None` if it is.
    pub fn lapse_at(&self, now: Timestamp) -> Option<String> {
        match (self.valid_from, self.valid_until) {
            (Some(from), _) if now < from => Some(format!("The act takes effect only at {from}.")),
            (_, Some(until)) if now >= until => Some(format!("The act expired at {until}.")),
            _ => None,
        }
    }
}

/// Returns the permissions of every field. One that covers several fields comes once for each.
pub(crate) fn all_permissions(permissions: &Permissions) -> impl Iterator<Item = &Arc<Permission>> {
    permissions.values().flat_map(BTreeMap::values).flatten()
}
