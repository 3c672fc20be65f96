//! Shows one table a page at a time, with the choice of columns, filters and order.
//!
//! The choices become a `SELECT`, which is sent as one of the page's own reads whenever it or the
//! data changes.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::protocol::outline::{Field, Reach, Table};
use secss_shared::sql::Backend;
use secss_shared::{Cell, Column, StatementResult};

use super::filter::{Filter, filters};
use super::row::Editing;
use super::sql::{self, PAGE_SIZE};
use crate::controls::{Button, Check, Task, folded, list, listing, live, note};
use crate::outcome::{Outcome, verdict};
use crate::results::{cell, downloads};
use crate::route::Tab;
use crate::signing::SigningFlow;

const PARTIAL_COLUMNS_NOTE: &str = "A column with * is open only in some rows. The act shows a row only if \
    every chosen column is open in it, so fewer columns can mean more rows.";

/// The state that the rows and headings of a table's view need.
#[derive(Clone, Copy)]
struct Browsing {
    table: StoredValue<Arc<Table>>,
    editing: Editing,
    /// The name of the field to sort by, and whether the order is descending.
    order: RwSignal<Option<(String, bool)>>,
    /// The number of the page shown, counted from 0.
    page: RwSignal<usize>,
}

/// Draws the card for one table. The caller draws it anew when the act or the reader changes.
pub(super) fn browse(table: Table, backend: Backend) -> AnyView {
    let flow = expect_context::<SigningFlow>();
    let task = Task::new();
    let table = Arc::new(table);
    let reader = flow.reader().map(|reader| reader.identity.id());
    let reach = |field: &Field| field.reach("SELECT", reader.as_deref());
    let widest = table.widest_read(reader.as_deref());
    let readable: Vec<Field> =
        table.fields.iter().filter(|field| reach(field) > Reach::Never).cloned().collect();
    // Only the fields that show the most rows start ticked, since a narrower one would hide rows.
    let shown: Vec<_> =
        readable.iter().map(|field| RwSignal::new(reach(field) == widest)).collect();
    let checkbox = |(field, value): (&Field, &RwSignal<bool>)| {
        let star = if reach(field) == Reach::Some { " *" } else { "" };
        let masked = if field.is_masked(reader.as_deref()) { " (masked)" } else { "" };
        view! { <Check label=format!("{}{masked}{star}", field.name) value=*value /> }
    };
    let columns = (
        list(readable.iter().zip(&shown).map(checkbox)),
        readable
            .iter()
            .any(|field| reach(field) == Reach::Some)
            .then(|| note(PARTIAL_COLUMNS_NOTE)),
    );

    let browsing = Browsing {
        table: StoredValue::new(Arc::clone(&table)),
        editing: Editing::new(Arc::clone(&table), backend, task.busy),
        order: RwSignal::default(),
        page: RwSignal::default(),
    };
    let conditions = RwSignal::new(Vec::<Filter>::new());
    let filters =
        (!readable.is_empty()).then(|| filters(&readable, conditions, browsing.page, backend));
    let title = format!("Columns ({} of {} readable)", readable.len(), table.fields.len());
    let query = Memo::new(move |_| {
        let chosen = readable.iter().zip(&shown).filter(|(_, shown)| shown.get());
        let fields: Vec<&Field> = chosen.map(|(field, _)| field).collect();
        let table = browsing.table.get_value();
        let order = browsing.order.get();
        let order = order.and_then(|(name, descending)| Some((table.field(&name)?, descending)));
        // Sorting by a field uses it, so an order on an unticked field could still hide rows.
        let order = order.filter(|(field, _)| fields.contains(field));
        let conditions: Vec<String> =
            conditions.read().iter().map(|filter| filter.sql.clone()).collect();
        (!fields.is_empty())
            .then(|| sql::select(&table, &fields, &conditions, order, browsing.page.get()))
    });

    let answer = RwSignal::new(None);
    let subject = Tab::Tables.subject();
    // This holds the last query sent, and the count of changes at that time.
    let last_sent = StoredValue::new(None);
    let meaning = format!("Show a page of {}.", table.name);
    Effect::new(move || {
        let wanted = query.get().map(|sql| (sql, flow.changes.get()));
        if subject.read().is_none() || last_sent.get_value() == wanted {
            return;
        }
        last_sent.set_value(wanted.clone());
        let meaning = meaning.clone();
        task.run(async move {
            let outcome = match wanted.clone() {
                Some((sql, _)) => Some(flow.read(sql, Some(meaning)).await),
                None => None,
            };
            // A slow answer must not replace a later one.
            if last_sent.try_get_value() == Some(wanted) {
                answer.set(outcome);
            }
            Ok(())
        });
    });
    let rows = move || match answer.get() {
        Some(Outcome::Done(reply)) => {
            list(reply.results.first().map(|result| browsing.rows(result)))
        }
        Some(outcome) => verdict(&outcome, true),
        None if widest == Reach::Never => note("The act shows you nothing of this table."),
        None if query.read().is_none() => note("Choose a column to see."),
        None => note("Reading…"),
    };
    // After a refusal there are no headings with which to undo the order.
    let refresh = move || {
        if matches!(*answer.read(), Some(Outcome::Refused(_))) {
            browsing.order.set(None);
        }
        *flow.changes.write() += 1;
    };
    let busy = Signal::derive(move || Some(task.busy.get().to_string()));
    view! {
        <div class="card browse" aria-busy=busy>
            <header>
                <h3>{table.name.clone()}</h3>
                <Button label="Refresh" class="small" action=refresh />
                {browsing.editing.add_button()}
            </header>
            {browsing.editing.view()}
            {filters}
            {folded(title, columns)}
            {live(rows)}
            {folded("The SQL of this page", listing("SQL", live(move || query.get())))}
        </div>
    }
    .into_any()
}

impl Browsing {
    /// Draws a page of rows with its footer. `result` has one row too many if another page follows.
    fn rows(self, result: &StatementResult) -> AnyView {
        let mut result = result.clone();
        let has_more = result.rows.len() > PAGE_SIZE;
        let page = self.page.get_untracked();
        result.rows.truncate(PAGE_SIZE);
        let actions = self.editing.actions(&result.columns);
        let row = |row: &Vec<Cell>| {
            let actions =
                actions.as_ref().map(|draw| view! { <td class="actions">{draw(row)}</td> });
            view! { <tr>{list(row.iter().map(|value| cell(value, false)))}{actions}</tr> }
        };
        let range = match result.rows.len() {
            0 => "No rows.".to_owned(),
            count => format!("Rows {} to {}", page * PAGE_SIZE + 1, page * PAGE_SIZE + count),
        };
        let rows = list(result.rows.iter().map(row));
        let headings = list(result.columns.iter().map(|column| self.heading(column)));
        let actions_heading =
            actions.is_some().then(|| view! { <th scope="col" class="actions">"Actions"</th> });
        let name = self.table.get_value().name.clone();
        view! {
            <div class="scroll" tabindex="0" role="group" aria-label="Rows">
                <table><thead><tr>{headings}{actions_heading}</tr></thead><tbody>{rows}</tbody></table>
            </div>
            <footer>
                <p class="note" role="status">{range}</p>
                {downloads(&name, &Arc::new(result))}
                <Button label="Previous" class="small" disabled=page == 0 action=move || self.page.set(page.saturating_sub(1)) />
                <Button label="Next" class="small" disabled=!has_more action=move || self.page.set(page + 1) />
            </footer>
        }
        .into_any()
    }

    /// Draws a column's heading, which sorts by the column when pressed, and reverses the order
    /// when pressed again.
    fn heading(self, column: &Column) -> AnyView {
        let name = column.name.clone();
        let descending = self
            .order
            .get_untracked()
            .filter(|(sorted_by, _)| *sorted_by == name)
            .map(|(_, descending)| descending);
        let sorted =
            descending.map(|descending| if descending { "descending" } else { "ascending" });
        let sort = move || {
            self.order.set(Some((name.clone(), descending == Some(false))));
            self.page.set(0);
        };
        // PostgreSQL cannot sort `json` values.
        let title = match &*column.r#type {
            "json" => column.name.clone().into_any(),
            _ => {
                view! { <Button label=column.name.clone() class="plain" action=sort /> }.into_any()
            }
        };
        view! { <th scope="col" aria-sort=sorted>{title}</th> }.into_any()
    }
}
