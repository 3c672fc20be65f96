//! Draws the Tables tab, which browses and edits any registry's tables from the outline alone.
//!
//! `browse` shows a table's rows, `filter` narrows them, and `row` has the forms that change them.
//! `sql` writes the statements for all three.

mod browse;
mod filter;
mod row;
mod sql;

use leptos::prelude::*;
use secss_shared::protocol::outline::Table;

use self::browse::browse;
use crate::controls::{keyed, list, live, note};
use crate::registry::Registry;
use crate::route::Tab;
use crate::signing::{ReadingConsent, SigningFlow};

/// Draws the Tables tab: the list of tables, and the one that the address names.
#[component]
pub fn Tables() -> AnyView {
    let registry = expect_context::<Registry>();
    let flow = expect_context::<SigningFlow>();
    let subject = Tab::Tables.subject();
    // The chosen table stays chosen while the visitor is on another tab.
    let chosen = Memo::new(move |before: Option<&Option<String>>| {
        let outline = registry.outline();
        let exists = |name: &String| outline.tables.iter().any(|table| table.name == *name);
        let first = outline.tables.first().map(|table| table.name.clone());
        subject.get().filter(exists).or(before.cloned().flatten().filter(exists)).or(first)
    });
    let link = move |table: &Table| {
        let current = (chosen.get().as_ref() == Some(&table.name)).then_some("page");
        view! { <a href=Tab::Tables.link_to(&table.name) aria-current=current>{table.name.clone()}</a> }
    };
    let links = move || match registry.outline().tables.as_slice() {
        [] => note("The act names no table."),
        tables => list(tables.iter().map(link)),
    };
    // What may be read depends on the act and on who reads, so either change draws the table anew.
    let view_key = move || {
        let reader = flow.reader().map(|reader| reader.identity.id()).unwrap_or_default();
        let view_key = format!("{}{reader}{}", flow.permissions_key(), chosen.get()?);
        flow.can_read().then_some(view_key)
    };
    let table = move |_| {
        let outline = registry.outline();
        let name = chosen.get()?;
        let table = outline.tables.iter().find(|table| table.name == name)?;
        Some(browse(table.clone(), outline.backend))
    };
    view! {
        <ReadingConsent />
        <div class="split">
            <nav class="side card" aria-label="Tables">{live(links)}</nav>
            <div class="work">{keyed(view_key, table)}</div>
        </div>
    }
    .into_any()
}
