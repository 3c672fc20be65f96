//! Draws the filters that narrow a table's rows, and the form that adds one.

use leptos::prelude::*;
use secss_shared::protocol::outline::Field;
use secss_shared::sql::Backend;

use super::sql::{self, COMPARISONS};
use crate::controls::{Button, Choice, Form, Input, Problem, Task, list, live};

/// One condition that the rows must meet.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Filter {
    /// The condition in SQL.
    pub sql: String,
    /// The condition in words, as its chip shows it.
    words: String,
}

/// Draws the form for a new filter on one of `fields`, and a removable chip for each of `filters`.
/// Any change to the filters sets `page` back to the first.
pub(super) fn filters(
    fields: &[Field],
    filters: RwSignal<Vec<Filter>>,
    page: RwSignal<usize>,
    backend: Backend,
) -> AnyView {
    let names: Vec<_> =
        fields.iter().map(|field| (field.name.clone(), field.name.clone())).collect();
    let first = fields.first().map(|field| field.name.clone()).unwrap_or_default();
    let name = RwSignal::new(first);
    let comparison = RwSignal::new("=".to_owned());
    let value = RwSignal::new(String::new());
    let comparisons = COMPARISONS.map(|(sql, words)| (sql.to_owned(), words.to_owned())).to_vec();
    let takes_no_value = Signal::derive(move || comparison.read().starts_with("IS"));
    let task = Task::new();
    let fields = fields.to_vec();
    let add = move || {
        let field = fields.iter().find(|field| field.name == name.get());
        let chosen = COMPARISONS.into_iter().find(|(sql, _)| *sql == comparison.get());
        let (Some(field), Some((comparison, words))) = (field, chosen) else { return };
        let typed = if takes_no_value.get() { String::new() } else { value.get() };
        task.report(sql::condition(field, comparison, &typed, backend).map(|sql| {
            filters.write().push(Filter { sql, words: format!("{} {words} {typed}", field.name) });
            value.set(String::new());
            page.set(0);
        }));
    };
    let chip = move |filter: Filter| {
        let words = filter.words.trim_end().to_owned();
        let remove = move || {
            filters.write().retain(|other| *other != filter);
            page.set(0);
        };
        view! { <Button label=format!("{words} ×") name=format!("Remove the filter {words}") class="chip" action=remove /> }
    };
    view! {
        <Form class="filter" submit=add>
            <Choice label="Column" value=name options=names />
            <Choice label="Comparison" value=comparison options=comparisons />
            <Input label="Value" value disabled=takes_no_value />
            <Button label="Filter" />
        </Form>
        <Problem task />
        <div class="chips">{live(move || list(filters.get().into_iter().map(chip)))}</div>
    }
    .into_any()
}
