//! Draws the result of each statement in a reply, with buttons that save it as CSV or JSON.
//!
//! `grid` draws the rows.

mod grid;

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::protocol::export;
use secss_shared::{Reply, StatementResult};

pub use grid::{cell, text_of};

use self::grid::grid;
use crate::browser::save;
use crate::controls::{Button, Problem, Task, code, counted, folded, list, note};
use crate::outcome::rewrite;

/// Draws a card for each statement's result.
pub fn results(reply: &Reply) -> AnyView {
    list(reply.results.iter().map(|result| statement(Arc::new(result.clone()))))
}

/// Draws one statement's SQL, its count of rows, the rows themselves and how the act rewrote it.
fn statement(result: Arc<StatementResult>) -> AnyView {
    let has_rows = !result.columns.is_empty();
    let count = match has_rows {
        true => counted(result.rows.len(), "row"),
        false => counted(result.affected_rows as usize, "row") + " changed",
    };
    let rewritten = !result.executed_sql.is_empty();
    view! {
        <article class="card result">
            <header>
                {code(result.requested_sql.chars().take(300).collect())}
                {note(count)}
                {has_rows.then(|| downloads("result", &result))}
            </header>
            {has_rows.then(|| grid(Arc::clone(&result)))}
            {rewritten.then(|| folded("How the act rewrote it", rewrite(&result)))}
        </article>
    }
    .into_any()
}

/// Draws the buttons that save `result` as a CSV or JSON file called `name`.
pub fn downloads(name: &str, result: &Arc<StatementResult>) -> AnyView {
    // Excel reads a file as UTF-8 only if it starts with a byte-order mark.
    let csv = |result: &StatementResult| format!("\u{feff}{}", export::csv(result));
    let task = Task::new();
    let button = |label: &'static str, write: fn(&StatementResult) -> String| {
        let name = name.to_owned();
        let result = Arc::clone(result);
        let action = move || {
            task.report(save(&name, &label.to_ascii_lowercase(), write(&result).as_bytes()))
        };
        view! { <Button label name=format!("Save as {label}") class="small" action /> }
    };
    (button("CSV", csv), button("JSON", export::json), view! { <Problem task /> }).into_any()
}
