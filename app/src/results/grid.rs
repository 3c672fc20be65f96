//! Draws the rows of a result as a table.
//!
//! A long result is windowed: only the rows around the visible ones are drawn, and empty rows of
//! the right height stand in for the rest.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::{Cell, StatementResult};
use serde_json::Value;

use crate::controls::{list, live};

/// The most rows that are drawn in full, and whose text may wrap. A longer result is windowed.
const MAX_UNWINDOWED_ROWS: usize = 200;
/// The height of a windowed row in pixels. It must match `.windowed` in the styles.
const ROW_HEIGHT: usize = 32;
/// How many rows the window moves at a time. It reaches at least this far beyond the visible rows.
const WINDOW_STEP: usize = 10;
/// How many rows the window holds.
const WINDOW_ROWS: usize = 50;
/// The most characters that a windowed column is made wide enough for.
const MAX_COLUMN_CHARACTERS: usize = 48;

/// Draws a result's headings and rows in a scrolling table.
pub(super) fn grid(result: Arc<StatementResult>) -> AnyView {
    let total = result.rows.len();
    let is_windowed = total > MAX_UNWINDOWED_ROWS;
    let first_drawn = RwSignal::new(0_usize);
    let scrolled = move |event: web_sys::Event| {
        let top = event_target::<web_sys::Element>(&event).scroll_top() as usize;
        let wanted = (top / ROW_HEIGHT / WINDOW_STEP).saturating_sub(1) * WINDOW_STEP;
        if is_windowed && wanted != first_drawn.get_untracked() {
            first_drawn.set(wanted);
        }
    };
    let heading = |(index, column): (usize, &secss_shared::Column)| {
        // Widths are fixed from all rows, or they would change as the window moves.
        let width = is_windowed.then(|| {
            let lengths = result.rows.iter().filter_map(|row| row.get(index)).map(length);
            lengths.chain([column.name.len()]).max().unwrap_or_default()
        });
        let width = width.map(|width| format!("{}ch", width.min(MAX_COLUMN_CHARACTERS) + 5));
        view! { <th scope="col" title=column.r#type.clone() style:width=width>{column.name.clone()}</th> }
    };
    let headings = list(result.columns.iter().enumerate().map(heading));
    let body = move || {
        let (from, count) = if is_windowed { (first_drawn.get(), WINDOW_ROWS) } else { (0, total) };
        let row = |(row, number): (&Vec<Cell>, usize)| {
            let cells = list(row.iter().map(|value| cell(value, is_windowed)));
            view! { <tr aria-rowindex=number.to_string()>{cells}</tr> }
        };
        // ARIA counts rows from 1, and the headings are the first.
        let rows = list(result.rows.iter().zip(2..).skip(from).take(count).map(row));
        (gap(from), rows, gap(total.saturating_sub(from + count)))
    };
    view! {
        <div class="scroll" tabindex="0" role="group" aria-label="Rows" on:scroll=scrolled>
            <table class=if is_windowed { "windowed" } else { "" } aria-rowcount=(total + 1).to_string()>
                <thead><tr aria-rowindex="1">{headings}</tr></thead>
                <tbody>{live(body)}</tbody>
            </table>
        </div>
    }
    .into_any()
}

/// Draws an empty row that is as high as `rows` rows that are not drawn.
fn gap(rows: usize) -> Option<AnyView> {
    let height = Some(format!("{}px", rows * ROW_HEIGHT));
    (rows > 0).then(|| view! { <tr aria-hidden="true" style:height=height></tr> }.into_any())
}

/// Draws one cell. If the cell `may_be_cut` off, a long text is shown whole on hover.
pub fn cell(cell: &Cell, may_be_cut: bool) -> AnyView {
    let class = match cell.value {
        Value::Null => "null",
        Value::String(_) => "text",
        _ => "number",
    };
    let text = text_of(&cell.value).unwrap_or("NULL".to_owned());
    let title = (may_be_cut && text.len() > MAX_COLUMN_CHARACTERS).then(|| text.clone());
    view! { <td class=class title=title>{text}</td> }.into_any()
}

/// Returns a value as text, without quotes around a string, or `None` for NULL.
pub fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// Returns the length of a cell's text in bytes, as an estimate of its width.
fn length(cell: &Cell) -> usize {
    cell.value.as_str().map_or_else(|| cell.value.to_string().len(), str::len)
}
