//! Connects the console's signals to the `<sql-editor>` element.
//!
//! The element's script is built from `app/editor`, and is loaded only with the console. It takes
//! the text, the dialect, the schema and any mistake as attributes, and fires `edit` and `run`.

use leptos::prelude::*;
use secss_shared::Refusal;
use secss_shared::protocol::outline::{Field, Table};
use serde_json::Value;
use web_sys::CustomEvent;

use crate::controls::Action;
use crate::error::Result;
use crate::registry::Registry;

/// Draws the SQL editor, bound to `sql`. It underlines the place of the refusal in `mistake`, and
/// calls `run` on Ctrl+Enter.
#[component]
pub fn Editor(
    sql: RwSignal<String>,
    mistake: RwSignal<Option<Refusal>>,
    #[prop(into)] run: Action,
) -> AnyView {
    let registry = expect_context::<Registry>();
    let _ = load_script();
    let attribute = |value: Box<dyn Fn() -> Option<String> + Send + Sync>| Signal::derive(value);
    let text = attribute(Box::new(move || Some(sql.get())));
    let dialect = attribute(Box::new(move || Some(registry.outline().backend.name().to_owned())));
    let schema =
        attribute(Box::new(move || Some(json_list(&registry.outline().tables, table_json))));
    let mistake = attribute(Box::new(move || {
        let refusal = mistake.get()?;
        let place = refusal.place()?;
        let message = json(&refusal.message);
        Some(format!(r#"{{"line":{},"column":{},"message":{message}}}"#, place.line, place.column))
    }));
    let edited = move |event: CustomEvent| sql.set(event.detail().as_string().unwrap_or_default());
    view! {
        <sql-editor
            text=text dialect=dialect schema=schema mistake=mistake
            on:edit=edited on:run=move |_: CustomEvent| run.call()
        />
    }
    .into_any()
}

/// Adds the editor's script to the page.
fn load_script() -> Result<()> {
    let script = document().create_element("script")?;
    script.set_attribute("type", "module")?;
    script.set_attribute("src", "editor.js")?;
    document().body().map(|body| body.append_child(&script)).transpose()?;
    Ok(())
}

/// Returns a table as JSON, in the form of `Table` in `app/editor/scope.ts`.
fn table_json(table: &Table) -> String {
    let field = |Field { name, sql, declared, .. }: &Field| {
        format!(r#"{{"name":{},"sql":{},"type":{}}}"#, json(name), json(sql), json(declared))
    };
    let name = json(&table.name);
    let sql = json(&table.sql);
    let columns = json_list(&table.fields, field);
    format!(r#"{{"name":{name},"sql":{sql},"columns":{columns}}}"#)
}

/// Returns a value that formats as a quoted and escaped JSON string.
fn json(text: &str) -> Value {
    text.into()
}

/// Returns a JSON array of `items`, each of which `write` turns into JSON.
fn json_list<T>(items: &[T], write: fn(&T) -> String) -> String {
    format!("[{}]", items.iter().map(write).collect::<Vec<_>>().join(","))
}
