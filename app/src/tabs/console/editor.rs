//! The bridge to `<sql-editor>`, whose script in `app/editor` loads only with the console.

use leptos::prelude::*;
use secss_shared::Refusal;
use secss_shared::protocol::outline::{Field, Table};
use serde_json::Value;
use web_sys::CustomEvent;

use crate::controls::Action;
use crate::error::Result;
use crate::registry::Registry;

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

fn load_script() -> Result<()> {
    let script = document().create_element("script")?;
    script.set_attribute("type", "module")?;
    script.set_attribute("src", "editor.js")?;
    document().body().map(|body| body.append_child(&script)).transpose()?;
    Ok(())
}

fn table_json(table: &Table) -> String {
    let field = |Field { name, sql, declared, .. }: &Field| {
        format!(r#"{{"name":{},"sql":{},"type":{}}}"#, json(name), json(sql), json(declared))
    };
    let name = json(&table.name);
    let sql = json(&table.sql);
    let columns = json_list(&table.fields, field);
    format!(r#"{{"name":{name},"sql":{sql},"columns":{columns}}}"#)
}

fn json(text: &str) -> Value {
    text.into()
}

fn json_list<T>(items: &[T], write: fn(&T) -> String) -> String {
    format!("[{}]", items.iter().map(write).collect::<Vec<_>>().join(","))
}
