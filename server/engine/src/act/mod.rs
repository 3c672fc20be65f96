//! The act: a registry's whole law, read from XML and checked against the database's catalog.

mod audience;
mod decode;
mod fault;
mod guard;
mod guards;
mod outline;
mod permission;
mod permissions;
mod probes;
mod profiles;
mod provisions;
mod restrictions;
mod roles;
mod settings;
mod sight;
mod trust;
mod waivers;
mod xml;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::Place;

pub use fault::Faults;
pub use guard::{Deed, Moment, Quota};
pub(crate) use guard::{Demand, Guard, OwnWrite};
pub use permission::Operation;
pub(crate) use permission::{Holder, Permission, Restriction};
pub use probes::Probe;
pub(crate) use profiles::Profile;
pub(crate) use roles::{Exclusive, RoleSet};
pub(crate) use sight::{Mask, Sight};
pub use trust::Trust;
pub use waivers::Concern;

use self::profiles::Profiles;
use self::roles::Roles;
use self::xml::Reader;
use crate::catalog::{Catalog, Column, Table};
use crate::dialect::Dialect;
use crate::standing::Standing;
use crate::vocabulary::{TableKey, Vocabulary, key_of};

/// An act that has been checked whole. What it does not grant is refused.
#[derive(Debug)]
pub struct Act {
    pub settings: Settings,
    pub(crate) vocabulary: Vocabulary,
    pub(crate) restrictions: Vec<Arc<Restriction>>,
    permissions: Permissions,
    pub(crate) roles: Roles,
    pub(crate) profiles: Profiles,
    pub(crate) guards: Vec<Guard>,
    /// The indexes of the guards that concern each table, by its address, and under `None` of those for any.
    guard_index: BTreeMap<Option<usize>, Vec<usize>>,
    pub(crate) waivers: Vec<waivers::Waiver>,
    pub(crate) own_standing: Standing,
    pub(crate) has_masks: bool,
    pub(crate) has_counts: bool,
    text: String,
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
type Permissions = BTreeMap<TableKey, BTreeMap<usize, Vec<Arc<Permission>>>>;

impl Act {
    /// Reads an act's file, and reports all of its faults at once.
    pub fn load(
        file: &[u8],
        catalog: Catalog,
        dialect: &'static dyn Dialect,
    ) -> Result<Self, Faults> {
        let text = decode::decode(file)?;
        let document = xml::parse(&text)?;
        let reader = Reader::new(&text);
        let mut vocabulary = Vocabulary::new(catalog, dialect);

        let root = reader.root(&document);
        let sections = settings::sections(root);
        let settings = settings::read(root, &sections);
        vocabulary.opened_functions = settings::opened_functions(&sections);
        let tables = permissions::tables(&sections, &mut vocabulary);
        let restrictions = restrictions::read(&sections, &vocabulary);
        let roles = roles::read(&sections, &settings.trust, &vocabulary);
        let permissions = permissions::read(&tables, &restrictions, &roles, &vocabulary);
        let profiles = profiles::read(&sections, &roles, &settings.trust, &vocabulary);
        let guards = guards::read(&sections, &roles, &vocabulary);

        let waivers = waivers::read(&sections);
        reader.finish()?;
        let has_masks = all_of(&permissions).any(|each| each.sight.mask().is_some());
        let has_counts = all_of(&permissions).any(|it| matches!(it.sight, Sight::Count { .. }));
        let restrictions = restrictions.into_values().flatten().collect();
        Ok(Self {
            settings,
            vocabulary,
            restrictions,
            permissions,
            roles,
            profiles,
            guard_index: guard::index(&guards),
            guards,
            waivers,
            own_standing: Standing::of_the_act(),
            has_masks,
            has_counts,
            text: text.clone(),
        })
    }

    /// What an act says about itself, read without a database and so without checking the rest.
    pub fn settings_in(file: &[u8]) -> Option<Settings> {
        Self::skim(file, |_| ()).ok().map(|(settings, (), _)| settings)
    }

    /// The same, unless its root, its sections or its trust have faults.
    pub fn checked_settings_in(file: &[u8]) -> Result<Settings, Faults> {
        let (settings, (), faults) = Self::skim(file, |_| ())?;
        faults.map_or(Ok(settings), Err)
    }

    pub(crate) fn skim<T>(
        file: &[u8],
        read: impl FnOnce(roxmltree::Node<'_, '_>) -> T,
    ) -> Result<(Settings, T, Option<Faults>), Faults> {
        let text = decode::decode(file)?;
        let (document, reader) = (xml::parse(&text)?, Reader::new(&text));
        let root = reader.root(&document);
        let settings = settings::read(root, &settings::sections(root));
        Ok((settings, read(document.root_element()), reader.finish().err()))
    }

    /// The tables that exist for signers.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.vocabulary.public.values().map(AsRef::as_ref)
    }

    pub fn default_schema(&self) -> &str {
        &self.vocabulary.default_schema
    }

    pub fn dialect(&self) -> &'static dyn Dialect {
        self.vocabulary.dialect
    }

    /// Whether it needs the keys in `secss_secrets`.
    pub fn has_tokens(&self) -> bool {
        all_of(&self.permissions).any(|each| each.sight.mask() == Some("token"))
    }

    /// Whether it needs any of the tables in which guards remember.
    pub fn keeps_ledger(&self) -> bool {
        let remembers = |it: &Guard| {
            matches!(it.demand, Demand::Quota(_) | Demand::Apart { .. } | Demand::Separation { .. })
        };
        self.has_tokens() || self.guards.iter().any(remembers)
    }

    /// Faults found later, shown against the act's text.
    pub fn faults(&self, found: Vec<(Place, String)>) -> Faults {
        Faults::new(&self.text, found)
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

fn all_of(permissions: &Permissions) -> impl Iterator<Item = &Arc<Permission>> {
    permissions.values().flat_map(BTreeMap::values).flatten()
}

type Operations = BTreeSet<Operation>;
