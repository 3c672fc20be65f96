//! Offers examples of SQL for the editor, made from the registry's tables.

use leptos::prelude::*;
use secss_shared::protocol::outline::{Outline, Reach, Table};

use super::snippets::snippets;
use crate::controls::live;
use crate::identity::Keyring;
use crate::registry::Registry;
use crate::tabs::playground;

/// The most tables for which examples are generated.
const EXAMPLE_TABLES: usize = 3;

/// Draws the list of examples. Pressing one puts its text into `sql`.
pub fn examples(sql: RwSignal<String>) -> AnyView {
    let registry = expect_context::<Registry>();
    let keyring = expect_context::<Keyring>();
    let entries = move || {
        let identity = keyring.chosen().map(|chosen| chosen.id());
        snippets("Examples", examples_for(&registry.outline(), identity.as_deref()), sql)
    };
    view! { <h3>"Examples"</h3>{live(entries)} }.into_any()
}

/// Returns the title and SQL of each example: the playground's own, or else queries on the first
/// tables that `identity` may read.
fn examples_for(outline: &Outline, identity: Option<&str>) -> Vec<(String, String)> {
    let to_owned = |(title, sql): (&str, &str)| (title.to_owned(), sql.to_owned());
    let mut examples = vec![to_owned(("What may I do?", "SHOW GRANTS"))];
    if playground::is_playground(outline) {
        examples.extend(playground::EXAMPLES.map(to_owned));
        return examples;
    }
    let table_examples = |table: &Table| {
        // The query names only the fields that show the most rows, and never an unreadable one.
        let widest = table.widest_read(identity).max(Reach::Some);
        let readable =
            table.fields.iter().filter(|field| field.reach("SELECT", identity) == widest);
        let fields = readable.map(|field| &*field.sql).collect::<Vec<_>>().join(", ");
        let Table { name, sql, .. } = table;
        (!fields.is_empty()).then(|| {
            [
                (format!("Some rows of {name}"), format!("SELECT {fields}\nFROM {sql}\nLIMIT 20")),
                (format!("Count {name}"), format!("SELECT count(*) FROM {sql}")),
            ]
        })
    };
    examples
        .extend(outline.tables.iter().filter_map(table_examples).take(EXAMPLE_TABLES).flatten());
    examples
}
