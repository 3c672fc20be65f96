//! Reads `<Profiles>`, which grant nothing and narrow what the permissions grant.

use std::sync::Arc;

use secss_shared::Place;

use super::audience::Audience;
use super::guards::listed_table;
use super::permissions::{columns, justification, operations};
use super::restrictions::on_rows;
use super::roles::Roles;
use super::xml::{Element, TRUTH, single};
use super::{Operation, Operations, Restriction, Trust};
use crate::catalog::{Column, Table};
use crate::vocabulary::{Vocabulary, key_of};

#[derive(Debug, Default)]
pub(crate) struct Profiles {
    pub all: Vec<Arc<Profile>>,
    pub require_app: bool,
}

#[derive(Debug)]
pub(crate) struct Profile {
    pub id: String,
    pub place: Place,
    pub audience: Audience,
    pub role: Option<String>,
    pub app: Option<String>,
    pub allows: Vec<Allow>,
    pub justification: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Allow {
    pub table: Arc<Table>,
    pub columns: Vec<Arc<Column>>,
    pub operations: Operations,
    /// It has the profile's `Id` and justification.
    pub condition: Option<Arc<Restriction>>,
}

impl Profile {
    /// Those of its `<Allow>`s that cover this use of a field.
    pub fn allowing(
        &self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> impl Iterator<Item = &Allow> {
        self.allows.iter().filter(move |allow| {
            allow.operations.contains(&operation)
                && allow.columns.contains(column)
                && key_of(&allow.table) == key_of(table)
        })
    }
}

pub(super) fn read(
    sections: &[Element<'_>],
    roles: &Roles,
    trust: &Trust,
    vocabulary: &Vocabulary,
) -> Profiles {
    let Some(section) = single(sections, "Profiles") else { return Profiles::default() };
    let [require_app] = section.attributes(["requireApp"]);
    let profile = |element: Element<'_>| {
        let [id, role, app, user, authority, organization, unit] =
            element.attributes(["Id", "role", "app", "user", "authority", "organization", "unit"]);
        let parts = element.children(&["Allow", "justification"]);
        let mut profile = Profile {
            id: element.rule_id(id).unwrap_or_default(),
            place: element.place(),
            audience: Audience::read([user, authority, organization, unit, None], trust),
            role: role.and_then(|name| roles.called(&name.value, &name)),
            app: app.map(|name| name.word()),
            allows: Vec::new(),
            justification: justification(&parts),
        };
        let allows = parts.iter().filter(|part| part.name == "Allow");
        profile.allows = allows.filter_map(|part| allow(*part, &profile, vocabulary)).collect();
        Arc::new(profile)
    };
    let all: Vec<_> = section.children(&["Profile"]).into_iter().map(profile).collect();
    let required = require_app.filter(|text| text.keyword(&TRUTH) == Some(true));
    if let Some(text) = required.as_ref().filter(|_| all.iter().all(|each| each.app.is_none())) {
        text.fault("No request could run, since no profile names an `app`. Add one.");
    }
    Profiles { all, require_app: required.is_some() }
}

fn allow(element: Element<'_>, profile: &Profile, vocabulary: &Vocabulary) -> Option<Allow> {
    let [table, fields, types] = element.attributes(["table", "fields", "type"]);
    let condition = single(&element.children(&["condition"]), "condition");
    let operations = element.required(types, "type").and_then(|types| operations(&types));
    let (name, fields) = (element.required(table, "table"), element.required(fields, "fields"));
    let table = listed_table(&name?, vocabulary)?;
    let (columns, operations) = (columns(&table, &fields?), operations?);
    let condition = match condition {
        Some(element) => {
            let rule = on_rows(element, &table, operations.clone(), &profile.id, vocabulary)?;
            Some(Arc::new(Restriction { justification: profile.justification.clone(), ..rule }))
        }
        None => None,
    };
    Some(Allow { table, columns, operations, condition })
}
