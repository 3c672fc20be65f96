//! Reads `<Profiles>`: to whom each profile applies, and what it allows.
//!
//! Takes the act's sections, with the roles, authorities and tables to which a profile can refer.
//! Returns [`Profiles`], with the conditions bound.

use std::sync::Arc;

use super::attributes::{columns, justification, listed_table, operations};
use super::restrictions::on_rows;
use super::xml::{BOOLEANS, Element, single};
use crate::act::{Allow, Audience, Profile, Profiles, Restriction, Roles, Side, Trust};
use crate::names::Names;

/// Returns the act's profiles. Records a fault if `requireApp` is set and no profile names an
/// application, since no request could then run.
pub(super) fn read(
    sections: &[Element<'_>],
    roles: &Roles,
    trust: &Trust,
    names: &Names,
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
        profile.allows = allows.filter_map(|part| allow(*part, &profile, names)).collect();
        Arc::new(profile)
    };
    let all: Vec<_> = section.children(&["Profile"]).into_iter().map(profile).collect();
    let required = require_app.filter(|text| text.keyword(&BOOLEANS) == Some(true));
    if let Some(text) = &required
        && all.iter().all(|profile| profile.app.is_none())
    {
        text.fault("No request could run, since no profile names an `app`. Add one.");
    }
    Profiles { all, require_app: required.is_some() }
}

/// Reads one `<Allow>` of `profile`. Its condition gets the profile's `Id` and justification, so
/// that a refusal names the profile.
fn allow(element: Element<'_>, profile: &Profile, names: &Names) -> Option<Allow> {
    let [table, fields, types] = element.attributes(["table", "fields", "type"]);
    let condition = single(&element.children(&["condition"]), "condition");
    let operations = element.required(types, "type").and_then(|types| operations(&types));
    let name = element.required(table, "table");
    let fields = element.required(fields, "fields");
    let table = listed_table(&name?, names)?;
    let columns = columns(&table, &fields?);
    let operations = operations?;
    let condition = match condition {
        Some(element) => {
            let rule = on_rows(element, &table, operations.clone(), &profile.id, names)?;
            let justification = profile.justification.clone();
            Some(Arc::new(Restriction { side: Side::Both, justification, ..rule }))
        }
        None => None,
    };
    Some(Allow { table, columns, operations, condition })
}
