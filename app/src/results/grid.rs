//! A result's table. Of a long one, only the rows in sight are drawn.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::{Cell, StatementResult};
use serde_json::Value;

use crate::controls::{list, live};

/// Up to this many rows are all drawn, and may wrap.
const MAX_UNWINDOWED_ROWS: usize = 200;
/// In pixels; `.windowed` in the styles gives every row this height.
const ROW_HEIGHT: usize = 32;
/// The drawn rows move on by a step at a time, and reach at least a step beyond the view.
const WINDOW_STEP: usize = 10;
const WINDOW_ROWS: usize = 50;
const MAX_COLUMN_CHARACTERS: usize = 48;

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
        // Widths are fixed beforehand, or they would change with the rows in sight.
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

/// Takes the place of rows that are not drawn.
fn gap(rows: usize) -> Option<AnyView> {
    let height = Some(format!("{}px", rows * ROW_HEIGHT));
    (rows > 0).then(|| view! { <tr aria-hidden="true" style:height=height></tr> }.into_any())
}

/// A cell that may be `cut` off shows its whole text on hover.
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

pub fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

fn length(cell: &Cell) -> usize {
    cell.value.as_str().map_or_else(|| cell.value.to_string().len(), str::len)
}
