//! Offers examples of SQL for the editor, made from the registry's tables.

use leptos::prelude::*;
use secss_shared::protocol::outline::{Outline, Reach, Table};

use super::snippets::snippets;
use crate::controls::live;
use crate::identity::Keyring;
use crate::registry::Registry;
use crate::tabs::playground;

const EXAMPLE_TABLES: usize = 3;

pub fn examples(sql: RwSignal<String>) -> AnyView {
    let registry = expect_context::<Registry>();
    let keyring = expect_context::<Keyring>();
    let entries = move || {
        let me = keyring.chosen().map(|chosen| chosen.id());
        snippets("Examples", made_up(&registry.outline(), me.as_deref()), sql)
    };
    view! { <h3>"Examples"</h3>{live(entries)} }.into_any()
}

fn made_up(outline: &Outline, me: Option<&str>) -> Vec<(String, String)> {
    let own = |(title, sql): (&str, &str)| (title.to_owned(), sql.to_owned());
    let mut examples = vec![own(("What may I do?", "SHOW GRANTS"))];
    if playground::is_playground(outline) {
        examples.extend(playground::EXAMPLES.map(own));
        return examples;
    }
    let about = |table: &Table| {
        let widest = table.widest_read(me).max(Reach::Some);
        let readable = table.fields.iter().filter(|each| each.reach("SELECT", me) == widest);
        let fields = readable.map(|each| &*each.sql).collect::<Vec<_>>().join(", ");
        let Table { name, sql, .. } = table;
        (!fields.is_empty()).then(|| {
            [
                (format!("Some rows of {name}"), format!("SELECT {fields}\nFROM {sql}\nLIMIT 20")),
                (format!("Count {name}"), format!("SELECT count(*) FROM {sql}")),
            ]
        })
    };
    examples.extend(outline.tables.iter().filter_map(about).take(EXAMPLE_TABLES).flatten());
    examples
}
