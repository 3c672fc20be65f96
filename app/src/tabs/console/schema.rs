//! Draws the tables as a tree, with what the chosen identity may do with each column.
//!
//! The marks come from the outline, and only inform. The registry decides each request.

use leptos::prelude::*;
use secss_shared::protocol::outline::{Field, Reach, Table};

use crate::controls::{code, folded, keyed, list, note};
use crate::identity::Keyring;
use crate::registry::Registry;
use crate::signing::SigningFlow;
use crate::tabs::rules::VERBS;

/// Draws the tree, and draws it anew when the act, the capacity or the identity changes.
#[component]
pub fn Schema() -> AnyView {
    let registry = expect_context::<Registry>();
    let keyring = expect_context::<Keyring>();
    let flow = expect_context::<SigningFlow>();
    let chosen_id = move || keyring.chosen().map(|chosen| chosen.id());
    let tree = move |_| {
        let identity = chosen_id();
        let table = |table: &Table| {
            let fields = list(
                table.fields.iter().map(|field| field_item(table, field, identity.as_deref())),
            );
            folded(table.name.clone(), view! { <ul>{fields}</ul> })
        };
        list(registry.outline().tables.iter().map(table))
    };
    let view_key =
        move || Some(format!("{}{}", flow.permissions_key(), chosen_id().unwrap_or_default()));
    view! {
        <h3>"What you may do"</h3>
        <div class="tree">{keyed(view_key, tree)}</div>
        {note("* in some rows only: your own, or those that pass a rule.")}
    }
    .into_any()
}

/// Draws a column with a badge for each thing that `identity` may do with it. A star means in some
/// rows only.
fn field_item(table: &Table, field: &Field, identity: Option<&str>) -> AnyView {
    let mark = |(verb, label): (&str, &str)| {
        let reach = match verb {
            "SELECT" => field.reach(verb, identity),
            _ => table.write_reach(field, verb, identity),
        };
        let star = if reach == Reach::Some { "*" } else { "" };
        (reach != Reach::Never).then(|| (format!("{}{star}", label.to_ascii_lowercase()), "badge"))
    };
    let mut marks: Vec<_> = VERBS.into_iter().filter_map(mark).collect();
    if field.reach("SELECT", identity) == Reach::Never {
        marks.insert(0, ("hidden".to_owned(), "badge bad"));
    }
    marks.extend(field.is_masked(identity).then(|| ("masked".to_owned(), "badge bad")));
    let marks = marks.into_iter().map(|(text, class)| view! { <span class=class>{text}</span> });
    view! {
        <li>
            {code(field.name.clone())}
            <span class="note">{field.declared.clone()}</span>
            <span class="marks">{list(marks)}</span>
        </li>
    }
    .into_any()
}
