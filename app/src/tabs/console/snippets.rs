//! Shows a list of buttons, each of which puts some SQL into the editor.

use leptos::prelude::*;

use crate::browser::focus_soon;
use crate::controls::{Button, list};

/// Draws a button for each entry, which is a label and the text that the button puts into `sql`.
/// `name` names the list for screen readers.
pub fn snippets(
    name: &'static str,
    entries: Vec<(String, String)>,
    sql: RwSignal<String>,
) -> AnyView {
    let entry = |(label, text): (String, String)| {
        let put_in_editor = move || {
            sql.set(text.clone());
            focus_soon(|| document().query_selector("sql-editor").ok()?);
        };
        view! { <li><Button label class="plain" action=put_in_editor /></li> }
    };
    view! { <ul class="snippets" aria-label=name>{list(entries.into_iter().map(entry))}</ul> }
        .into_any()
}
