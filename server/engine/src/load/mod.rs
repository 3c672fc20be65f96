//! Reads an act's XML into an [`Act`], and checks it against the database's catalog.
//!
//! Takes the bytes of the file, a [`Catalog`] and a dialect. Returns the act, or its [`Faults`].
//! The act's signature is not checked here.
//!
//! A reader that meets a mistake records a fault and carries on, with `None` or a stand-in value,
//! so that one run reports every fault. No stand-in can reach a request, because a single fault
//! makes the whole load fail.
//!
//! - `decode` turns the bytes into text.
//! - `xml` parses the text, and gives the readers strict access to elements and attributes.
//! - `attributes`, `audience` and `visibility` read values that stand within other elements.
//! - `settings` reads the root element and the small sections.
//! - `row_security` finds the rules from which the database would hide rows.
//! - Each other file reads the section that it is named after.

mod attributes;
mod audience;
mod decode;
mod guards;
mod permissions;
mod profiles;
mod restrictions;
mod roles;
mod row_security;
mod settings;
mod trust;
mod visibility;
mod waivers;
mod xml;

use self::xml::Reader;
use crate::act::{Act, Faults, Settings, Visibility, all_permissions, index_guards};
use crate::catalog::Catalog;
use crate::definitions::Definitions;
use crate::dialect::Dialect;
use crate::names::Names;

impl Act {
    /// Reads an act's file, and resolves its names and SQL against `catalog`.
    ///
    /// Fails with all of the act's faults at once, unless the file cannot even be read as XML. Only
    /// the database can tell whether a rule's functions exist and its types fit, so the caller
    /// should also run [`Act::probes`].
    pub fn load(
        file: &[u8],
        catalog: Catalog,
        dialect: &'static dyn Dialect,
    ) -> Result<Self, Faults> {
        Self::load_with(file, catalog, Definitions::default(), dialect)
    }

    /// Loads an act as [`Self::load`] does, for a database that has these objects of its own.
    ///
    /// Without them, the act cannot allow for the database's views, triggers, operators and
    /// row-level security.
    pub fn load_with(
        file: &[u8],
        catalog: Catalog,
        definitions: Definitions,
        dialect: &'static dyn Dialect,
    ) -> Result<Self, Faults> {
        let text = decode::decode(file)?;
        let document = xml::parse(&text)?;
        let reader = Reader::new(&text);
        let mut names = Names::new(catalog, definitions, dialect);

        let root = reader.root(&document);
        let sections = settings::sections(root);
        let settings = settings::read(root, &sections);
        names.opened_functions = settings::opened_functions(&sections);
        // The order matters. The act's tables must be known before any rule's SQL is bound, and
        // restrictions and roles before the rules that refer to them.
        let tables = permissions::tables(&sections, &mut names);
        let restrictions = restrictions::read(&sections, &names);
        let roles = roles::read(&sections, &settings.trust, &names);
        let permissions = permissions::read(&tables, &restrictions, &roles, &names);
        let profiles = profiles::read(&sections, &roles, &settings.trust, &names);
        let guards = guards::read(&sections, &roles, &names);

        let waivers = waivers::read(&sections);
        // The readers leave out or replace whatever had a fault, so an act with any fault must not
        // be used: it could lack a restriction or a guard.
        reader.finish()?;
        let has_masks =
            all_permissions(&permissions).any(|permission| permission.visibility.mask().is_some());
        let has_counts = all_permissions(&permissions)
            .any(|permission| matches!(permission.visibility, Visibility::Count(_)));
        let restrictions = restrictions.into_values().flatten().collect();
        let act = Self {
            settings,
            names,
            restrictions,
            permissions,
            estimate_by: permissions::estimate_by(&tables),
            roles,
            profiles,
            guard_index: index_guards(&guards),
            guards,
            waivers,
            has_masks,
            has_counts,
            text: text.clone(),
        };
        let blinded = row_security::blinded_rules(&act);
        if blinded.is_empty() { Ok(act) } else { Err(act.faults(blinded)) }
    }

    /// Returns an act's settings, read without a database and so without checking the rest.
    ///
    /// Returns `None` if the file cannot be read as XML. Other faults are ignored, and a faulty
    /// setting may then have its default value.
    pub fn settings_in(file: &[u8]) -> Option<Settings> {
        Self::skim(file, |_| ()).ok().map(|(settings, (), _)| settings)
    }

    /// Returns the names that an act gives its schemas, read without a database. A file that cannot
    /// be read as XML has none.
    pub fn schemas_in(file: &[u8]) -> Vec<String> {
        let names = Self::skim(file, |root| {
            let schemas = root
                .descendants()
                .filter(|node| node.tag_name().name().eq_ignore_ascii_case("Schema"));
            let names = schemas
                .flat_map(|schema| schema.attributes())
                .filter(|attribute| attribute.name().eq_ignore_ascii_case("name"));
            names.map(|name| name.value().trim().to_owned()).collect()
        });
        names.map(|(_, names, _)| names).unwrap_or_default()
    }

    /// Returns an act's settings, read without a database.
    ///
    /// Fails if the file cannot be read as XML, or if there are faults in the root element, the
    /// names of its sections, `<Trust>` or `<Connection>`. The other sections' contents are not
    /// checked.
    pub fn checked_settings_in(file: &[u8]) -> Result<Settings, Faults> {
        let (settings, (), faults) = Self::skim(file, |_| ())?;
        faults.map_or(Ok(settings), Err)
    }

    /// Reads an act's settings without a database, and calls `read` on its root element.
    ///
    /// Returns the settings, the result of `read`, and any faults in the settings. Fails only if
    /// the file cannot be read as XML.
    pub(crate) fn skim<T>(
        file: &[u8],
        read: impl FnOnce(roxmltree::Node<'_, '_>) -> T,
    ) -> Result<(Settings, T, Option<Faults>), Faults> {
        let text = decode::decode(file)?;
        let document = xml::parse(&text)?;
        let reader = Reader::new(&text);
        let root = reader.root(&document);
        let settings = settings::read(root, &settings::sections(root));
        Ok((settings, read(document.root_element()), reader.finish().err()))
    }
}
