//! Each statement's result, as a table.

use leptos::prelude::*;
use secss_shared::{Cell, Column, Reply, StatementResult};
use serde_json::Value;

use crate::outcome::Rewrite;

/// The rows that are drawn at first, and with each press of the button.
const PAGE: usize = 500;

#[component]
pub fn Results(reply: Reply) -> impl IntoView {
    view! {
        <div class="verdict done" role="status"><h3>"Done"</h3><p>{reply.feedback}</p></div>
        {reply.results.into_iter().map(|result| view! { <Statement result /> }).collect_view()}
    }
}

#[component]
fn Statement(result: StatementResult) -> impl IntoView {
    let StatementResult {
        requested_sql: requested,
        executed_sql: executed,
        affected_rows,
        columns,
        rows,
    } = result;
    let (count, verb) =
        if columns.is_empty() { (affected_rows, " changed") } else { (rows.len() as u64, "") };
    let title = requested.clone();
    let table = (!columns.is_empty()).then(|| view! { <Table columns rows /> });
    let rewrite = (!executed.is_empty()).then(|| {
        view! { <details><summary>"How the act rewrote it"</summary><Rewrite requested executed /></details> }
    });
    view! {
        <article class="card result">
            <header><code>{title}</code><span class="note">{format!("{count} row{}{verb}", if count == 1 { "" } else { "s" })}</span></header>
            {table}
            {rewrite}
        </article>
    }
}

#[component]
fn Table(columns: Vec<Column>, rows: Vec<Vec<Cell>>) -> impl IntoView {
    let (total, shown) = (rows.len(), RwSignal::new(PAGE));
    let heading = |column: Column| view! { <th scope="col" title=column.r#type>{column.name}</th> };
    let row = |row: &Vec<Cell>| view! { <tr>{row.iter().map(cell).collect_view()}</tr> };
    view! {
        <div class="scroll" tabindex="0">
            <table>
                <thead><tr>{columns.into_iter().map(heading).collect_view()}</tr></thead>
                <tbody>{move || rows.iter().take(shown.get()).map(row).collect_view()}</tbody>
            </table>
        </div>
        <Show when=move || shown.get() < total>
            <button on:click=move |_| *shown.write() += PAGE>{move || format!("Show more ({} of {total} shown)", shown.get())}</button>
        </Show>
    }
}

fn cell(cell: &Cell) -> impl IntoView + use<> {
    let (class, text) = match &cell.value {
        Value::Null => ("null", "NULL".to_owned()),
        Value::String(text) => ("text", text.clone()),
        other => ("number", other.to_string()),
    };
    view! { <td class=class>{text}</td> }
}
