//! Reads an act's XML into an [`Act`], and checks it against the database's catalog.

mod attributes;
mod audience;
mod decode;
mod guards;
mod permissions;
mod profiles;
mod restrictions;
mod roles;
mod settings;
mod trust;
mod visibility;
mod waivers;
mod xml;

use self::xml::Reader;
use crate::act::{Act, Faults, Settings, Visibility, all_permissions, index_guards};
use crate::catalog::Catalog;
use crate::dialect::Dialect;
use crate::names::Names;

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
        let mut names = Names::new(catalog, dialect);

        let root = reader.root(&document);
        let sections = settings::sections(root);
        let settings = settings::read(root, &sections);
        names.opened_functions = settings::opened_functions(&sections);
        let tables = permissions::tables(&sections, &mut names);
        let restrictions = restrictions::read(&sections, &names);
        let roles = roles::read(&sections, &settings.trust, &names);
        let permissions = permissions::read(&tables, &restrictions, &roles, &names);
        let profiles = profiles::read(&sections, &roles, &settings.trust, &names);
        let guards = guards::read(&sections, &roles, &names);

        let waivers = waivers::read(&sections);
        reader.finish()?;
        let has_masks = all_permissions(&permissions).any(|each| each.visibility.mask().is_some());
        let has_counts = all_permissions(&permissions)
            .any(|it| matches!(it.visibility, Visibility::Count { .. }));
        let restrictions = restrictions.into_values().flatten().collect();
        Ok(Self {
            settings,
            names,
            restrictions,
            permissions,
            roles,
            profiles,
            guard_index: index_guards(&guards),
            guards,
            waivers,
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
        let document = xml::parse(&text)?;
        let reader = Reader::new(&text);
        let root = reader.root(&document);
        let settings = settings::read(root, &settings::sections(root));
        Ok((settings, read(document.root_element()), reader.finish().err()))
    }
}
