//! SQL to take into the editor: examples made from the registry's tables, and what was run before.

use leptos::prelude::*;
use secss_shared::protocol::outline::{Outline, Reach, Table};

use crate::browser::{address, focus_soon, remember, remembered};
use crate::controls::{Button, list, live, note};
use crate::identity::Keyring;
use crate::playground;
use crate::registry::Registry;

const MAX_ENTRIES: usize = 30;
/// The browser gives a site only a few megabytes. Longer SQL is still under Receipts.
const MAX_ENTRY_BYTES: usize = 32 * 1024;
const EXAMPLE_TABLES: usize = 3;

pub fn examples(sql: RwSignal<String>) -> AnyView {
    let (registry, keyring) = (expect_context::<Registry>(), expect_context::<Keyring>());
    let entries = move || {
        let me = keyring.chosen().map(|chosen| chosen.id());
        shelf("Examples", made_up(&registry.outline(), me.as_deref()), sql)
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

/// What was run at this registry, the latest first.
#[derive(Clone, Copy)]
pub struct History(RwSignal<Vec<String>>);

impl History {
    pub fn recall() -> Self {
        Self(RwSignal::new(Self::stored()))
    }

    /// Starts from what is stored, to which another window may have added.
    pub fn add(self, sql: &str) {
        let mut entries = Self::stored();
        entries.insert(0, sql.to_owned());
        let mut is_first = true;
        entries.retain(|each| {
            (std::mem::take(&mut is_first) || each != sql) && each.len() <= MAX_ENTRY_BYTES
        });
        entries.truncate(MAX_ENTRIES);
        self.store(entries);
    }

    pub fn view(self, sql: RwSignal<String>) -> AnyView {
        let entries = move || {
            let titled = |each: String| (each.chars().take(80).collect(), each);
            let entries: Vec<_> = self.0.get().into_iter().map(titled).collect();
            if entries.is_empty() {
                return note("What you run is listed here.");
            }
            let clear = move || self.store(Vec::new());
            (
                shelf("History", entries, sql),
                view! { <Button label="Clear the history" class="small" action=clear /> },
            )
                .into_any()
        };
        view! { <h3>"History"</h3>{live(entries)} }.into_any()
    }

    fn stored() -> Vec<String> {
        let text = remembered(&Self::name()).unwrap_or_default();
        serde_json::from_slice(text.as_bytes()).unwrap_or_default()
    }

    fn store(self, entries: Vec<String>) {
        remember(&Self::name(), &serde_json::to_string(&entries).unwrap_or_default());
        self.0.set(entries);
    }

    fn name() -> String {
        format!("secss-history {}", address())
    }
}

fn shelf(name: &'static str, entries: Vec<(String, String)>, sql: RwSignal<String>) -> AnyView {
    let entry = |(label, text): (String, String)| {
        let take = move || {
            sql.set(text.clone());
            focus_soon(|| document().query_selector("sql-editor").ok()?);
        };
        view! { <li><Button label class="plain" action=take /></li> }
    };
    view! { <ul class="shelf" aria-label=name>{list(entries.into_iter().map(entry))}</ul> }
        .into_any()
}
