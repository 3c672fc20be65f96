//! Draws one table's permissions, with a row for each field and a column for each statement type.

use leptos::prelude::*;
use secss_shared::protocol::outline::{Field, Permission, Table};

use super::VERBS;
use crate::controls::{code, link, list, live, note};
use crate::identity::Keyring;
use crate::route::Tab;

/// Draws the card with the permissions on `table`.
pub(super) fn matrix(table: &Table) -> AnyView {
    let row = |field: &Field| {
        let cells = list(VERBS.map(|(verb, _)| cell(table, field, verb)));
        view! { <tr><th scope="row">{code(field.name.clone())}</th>{cells}</tr> }
    };
    let headings = VERBS.map(|(_, word)| view! { <th scope="col">{word}</th> });
    view! {
        <div class="card scroll matrix" tabindex="0" role="group" aria-label=table.name.clone()>
            <table>
                <caption>{table.name.clone()}</caption>
                <thead><tr><th scope="col">"Field"</th>{list(headings)}</tr></thead>
                <tbody>{list(table.fields.iter().map(row))}</tbody>
            </table>
        </div>
    }
    .into_any()
}

/// Draws the permissions for statements of type `verb` on one field, or "Nobody" if none can apply.
fn cell(table: &Table, field: &Field, verb: &str) -> AnyView {
    // A row is deleted whole, so permission to delete only some of its fields grants nothing.
    let is_possible = match verb {
        "SELECT" => true,
        "DELETE" => {
            table.writable
                && table.fields.iter().all(|other| other.permissions_to(verb).next().is_some())
        }
        _ => table.writable && field.assignable,
    };
    let permissions = field.permissions_to(verb).filter(|_| is_possible);
    // A permission to delete concerns the whole row, so only the first field shows its
    // justification.
    let is_repeated = |granted: &Permission| {
        verb == "DELETE"
            && table
                .fields
                .first()
                .is_some_and(|first| first != field && first.permissions.contains(granted))
    };
    let permissions: Vec<AnyView> =
        permissions.map(|granted| permission(granted, verb, !is_repeated(granted))).collect();
    let (class, content) = if permissions.is_empty() {
        ("closed", "Nobody".into_any())
    } else {
        ("open", list(permissions))
    };
    view! { <td class=class>{content}</td> }.into_any()
}

/// Draws one permission: whom it serves, its restrictions, any preset, mask or limit to counts, and
/// its justification if `shows_justification` is set.
fn permission(permission: &Permission, verb: &str, shows_justification: bool) -> AnyView {
    let keyring = expect_context::<Keyring>();
    let user = permission.user.clone();
    let grantee = match user.strip_prefix('@') {
        Some(column) => ("Whoever is the row's ", code(column.to_owned())).into_any(),
        None if let Some(role) = &permission.role => {
            ("The role ", link(Tab::Rules.link_to(role), role.clone())).into_any()
        }
        None if user == "anon" => "Everybody".into_any(),
        None => live(move || match keyring.find(&user) {
            Some(identity) => format!("You, as {}", identity.name()).into_any(),
            None => code(user.clone()),
        }),
    };
    let rule = |(index, id): (usize, &String)| {
        (if index == 0 { " if " } else { " and " }, link(Tab::Rules.link_to(id), id.clone()))
    };
    let is_preset = permission.preset && matches!(verb, "INSERT" | "UPDATE");
    let remarks = is_preset.then(|| "The registry fills it in.".to_owned());
    let masked = permission.mask.as_ref().map(|mask| format!("Masked as {mask}."));
    let counted =
        permission.count_at_least.map(|minimum| format!("Only counts, of {minimum} or more."));
    let remarks = remarks
        .into_iter()
        .chain(masked)
        .chain(counted)
        .chain(permission.justification.clone().filter(|_| shows_justification))
        .map(note);
    view! { <div>{grantee}{list(permission.restrictions.iter().enumerate().map(rule))}{list(remarks)}</div> }
        .into_any()
}
