//! Remembers the SQL that was run in the console, and offers it again.
//!
//! The history is a JSON list in `localStorage`, one for each registry's address.

use leptos::prelude::*;

use super::snippets::snippets;
use crate::browser::{load_local, registry_address, store_local};
use crate::controls::{Button, Task, live, note};
use crate::error::Result;

const MAX_ENTRIES: usize = 30;
/// The longest SQL that is remembered, since a browser gives a site only a few megabytes. Longer
/// SQL can still be found under Receipts.
const MAX_ENTRY_BYTES: usize = 32 * 1024;

/// The SQL that was run at this registry, the latest first.
#[derive(Clone, Copy)]
pub struct History(RwSignal<Vec<String>>);

impl History {
    /// Loads the history from `localStorage`.
    pub fn load() -> Self {
        Self(RwSignal::new(Self::stored()))
    }

    /// Puts `sql` first in the history unless it is too long, and removes any earlier copy of it.
    pub fn add(self, sql: &str) -> Result<()> {
        // Another window may have added entries, so this starts from what is stored.
        let mut entries = Self::stored();
        entries.retain(|entry| entry != sql);
        entries.insert(0, sql.to_owned());
        entries.retain(|entry| entry.len() <= MAX_ENTRY_BYTES);
        entries.truncate(MAX_ENTRIES);
        self.store(entries)
    }

    /// Draws the history. Pressing an entry puts it into `sql`, and `task` shows a failure to clear
    /// it.
    pub fn view(self, sql: RwSignal<String>, task: Task) -> AnyView {
        let entries = move || {
            let titled = |entry: String| (entry.chars().take(80).collect(), entry);
            let entries: Vec<_> = self.0.get().into_iter().map(titled).collect();
            if entries.is_empty() {
                return note("What you run is listed here.");
            }
            let clear = move || task.report(self.store(Vec::new()));
            (
                snippets("History", entries, sql),
                view! { <Button label="Clear the history" class="small" action=clear /> },
            )
                .into_any()
        };
        view! { <h3>"History"</h3>{live(entries)} }.into_any()
    }

    /// Returns the stored entries, or none if they are missing or malformed.
    fn stored() -> Vec<String> {
        let text = load_local(&Self::storage_key()).unwrap_or_default();
        serde_json::from_slice(text.as_bytes()).unwrap_or_default()
    }

    fn store(self, entries: Vec<String>) -> Result<()> {
        store_local(&Self::storage_key(), &serde_json::to_string(&entries)?);
        self.0.set(entries);
        Ok(())
    }

    /// Returns the key in `localStorage` of this registry's history.
    fn storage_key() -> String {
        format!("secss-history {}", registry_address())
    }
}
