//! Draws the buttons and forms that add, edit and delete a row.
//!
//! A form offers the fields that the outline says the visitor may write. What is typed becomes one
//! statement, which goes to the signing dialog.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::protocol::outline::{Field, Reach, Table};
use secss_shared::sql::Backend;
use secss_shared::{Cell, Column};

use super::sql::{self, Assignment};
use crate::controls::{Button, Check, Form, Input, Modal, Problem, Task, keyed, list, live, note};
use crate::error::{Error, Result};
use crate::identity::Keyring;
use crate::outcome::{Outcome, verdict};
use crate::results::text_of;
use crate::signing::SigningFlow;

/// Stands in for the identity of a visitor who has none yet, and can create one while signing.
const SOMEBODY: &str = "somebody";

/// The state of the changes to one table's rows.
#[derive(Clone, Copy)]
pub(super) struct Editing {
    table: StoredValue<Arc<Table>>,
    backend: Backend,
    flow: SigningFlow,
    keyring: Keyring,
    task: Task,
    /// Whether other rows are being loaded. A row's buttons do nothing meanwhile, since they could
    /// come to stand for one of those rows.
    is_stale: RwSignal<bool>,
    /// The row whose form is open. It has no cells if the form adds a row.
    open: RwSignal<Option<Vec<Cell>>>,
    /// How the last change ended, unless it was cancelled.
    last: RwSignal<Option<Outcome>>,
}

/// One field of the form, with what has been typed into it.
struct Entry {
    field: Field,
    /// The field's present value, where `Some(None)` is NULL. It is `None` for a new row, and for a
    /// column that is not shown.
    before: Option<Option<String>>,
    text: RwSignal<String>,
    is_null: RwSignal<bool>,
}

/// Draws the Edit and Delete buttons for a row.
type Actions = Box<dyn Fn(&[Cell]) -> AnyView>;

impl Editing {
    /// Creates the state for `table`, with no form open. `is_stale` is true while rows are being
    /// loaded.
    pub fn new(table: Arc<Table>, backend: Backend, is_stale: RwSignal<bool>) -> Self {
        let flow = expect_context();
        let keyring = expect_context();
        Self {
            table: StoredValue::new(table),
            backend,
            flow,
            keyring,
            task: Task::new(),
            is_stale,
            open: RwSignal::default(),
            last: RwSignal::default(),
        }
    }

    /// Draws the button for a new row, if the act may let the visitor add one.
    pub fn add_button(self) -> AnyView {
        live(move || {
            let add = move || self.open.set(Some(Vec::new()));
            (!self.fields("INSERT").is_empty())
                .then(|| view! { <Button label="Add a row" class="primary small" action=add /> })
        })
    }

    /// Returns the function that draws a row's buttons.
    ///
    /// Returns `None` unless `columns` include the table's whole key, by which a statement finds
    /// the row, and the act may let the visitor edit or delete.
    pub fn actions(self, columns: &[Column]) -> Option<Actions> {
        let is_shown = |field: &&Field| columns.iter().any(|column| column.name == field.name);
        self.table.get_value().key().filter(|key| key.iter().all(is_shown))?;
        let may_edit = !self.fields("UPDATE").is_empty();
        let may_delete = !self.fields("DELETE").is_empty();
        let draw = move |row: &[Cell]| {
            let name = self.name_of(row);
            let edited = row.to_vec();
            let deleted = row.to_vec();
            let edit = move || self.open.set((!self.is_stale.get()).then(|| edited.clone()));
            let delete = move || {
                if !self.is_stale.get() {
                    self.delete(&deleted)
                }
            };
            view! {
                {may_edit.then(|| view! { <Button label="Edit" name=format!("Edit {name}") class="small" action=edit  /> })}
                {may_delete.then(|| view! { <Button label="Delete" name=format!("Delete {name}") class="small" action=delete  /> })}
            }
            .into_any()
        };
        (may_edit || may_delete).then(|| Box::new(draw) as Actions)
    }

    /// Draws the form while it is open, and otherwise how the last change ended.
    pub fn view(self) -> AnyView {
        let last =
            move || Some(verdict(&self.last.get().filter(|_| self.open.read().is_none())?, true));
        let is_open = move || self.open.read().as_ref().map(|_| String::new());
        (live(last), keyed(is_open, move |_| self.open.get().map(|row| self.form(row)))).into_any()
    }

    /// Returns the fields that the visitor may write, in at least some rows, with a statement of
    /// type `verb`.
    fn fields(self, verb: &str) -> Vec<Field> {
        let identity = self.keyring.chosen().map_or(SOMEBODY.to_owned(), |chosen| chosen.id());
        let table = self.table.get_value();
        let is_writable =
            |field: &&Field| table.write_reach(field, verb, Some(&identity)) > Reach::Never;
        table.fields.iter().filter(is_writable).cloned().collect()
    }

    /// Names a row by its key for the visitor, as in `item 3`.
    fn name_of(self, row: &[Cell]) -> String {
        let part = |(field, value): Assignment<'_>| {
            format!("{} {}", field.name, value.unwrap_or_default())
        };
        key_of(&self.table.get_value(), row).into_iter().map(part).collect::<Vec<_>>().join(", ")
    }

    fn delete(self, row: &[Cell]) {
        let table = self.table.get_value();
        let meaning = format!("Delete the row with {} from {}.", self.name_of(row), table.name);
        self.propose(sql::delete(&table, &key_of(&table, row), self.backend), meaning);
    }

    /// Hands a change to the signing dialog, or shows why its SQL could not be written.
    ///
    /// The form stays open until the change is made, so that a refusal loses nothing that was
    /// typed.
    fn propose(self, sql: Result<String>, meaning: String) {
        self.last.set(None);
        self.task.run(async move {
            let outcome = self.flow.propose(&sql?, meaning).await;
            if matches!(outcome, Outcome::Done(_)) {
                self.open.try_set(None);
            }
            self.last
                .try_set(Some(outcome).filter(|outcome| !matches!(outcome, Outcome::Cancelled)));
            Ok(())
        });
    }

    /// Draws the form that edits `row`, or that adds a row if `row` is empty.
    fn form(self, row: Vec<Cell>) -> AnyView {
        let table = self.table.get_value();
        let is_new = row.is_empty();
        let fields = self.fields(if is_new { "INSERT" } else { "UPDATE" });
        let entries: Vec<Entry> = fields.into_iter().map(|field| Entry::new(field, &row)).collect();
        let inputs = list(entries.iter().map(|entry| entry.view(is_new)));
        let (title, meaning) = match is_new {
            true => ("Add a row", format!("Add a row to {}.", table.name)),
            false => (
                "Edit a row",
                format!("Change the row with {} in {}.", self.name_of(&row), table.name),
            ),
        };
        let purpose = note(meaning.clone());
        let submit = move || {
            let values: Vec<Assignment<'_>> = entries.iter().filter_map(Entry::change).collect();
            let is_missing = |entry: &&Entry| entry.is_required() && entry.change().is_none();
            let sql = match (is_new, entries.iter().find(is_missing)) {
                (true, Some(entry)) => Err(Error(format!("{} needs a value.", entry.field.name))),
                (true, None) => sql::insert(&table, &values, self.backend),
                _ if values.is_empty() => Err("Nothing is changed yet.".into()),
                _ => sql::update(&table, &values, &key_of(&table, &row), self.backend),
            };
            self.propose(sql, meaning.clone());
        };
        self.last.set(None);
        self.task.report(Ok(()));
        let close = move || drop(self.open.try_set(None));
        view! {
            <Modal title cancel=close>
                <Form submit>
                    {purpose}
                    {inputs}
                    <Problem task=self.task />
                    {live(move || self.last.get().map(|outcome| verdict(&outcome, false)))}
                    <footer><Button label="Cancel" action=close /><Button label="Continue" class="primary" /></footer>
                </Form>
            </Modal>
        }
        .into_any()
    }
}

impl Entry {
    fn new(field: Field, row: &[Cell]) -> Self {
        let before = value_of(&field, row);
        let text = RwSignal::new(before.clone().flatten().unwrap_or_default());
        Self { field, text, is_null: RwSignal::new(before == Some(None)), before }
    }

    /// Returns whether a new row must be given a value for the field.
    fn is_required(&self) -> bool {
        !self.field.nullable && !self.field.filled
    }

    /// Returns the assignment for the field, or `None` if the visitor has not changed it.
    ///
    /// A field whose present value is unknown counts as unchanged while it is empty.
    fn change(&self) -> Option<Assignment<'_>> {
        let value = if self.is_null.get() { None } else { Some(self.text.get()) };
        let is_same = value == self.before.clone().unwrap_or(Some(String::new()));
        (!is_same).then_some((&self.field, value))
    }

    /// Draws the field's input and type, and a checkbox for NULL where an empty input would not
    /// give it.
    fn view(&self, is_new: bool) -> AnyView {
        let Self { field, text, is_null, before } = self;
        let placeholder = match before {
            Some(_) => "",
            None if !is_new => "unchanged",
            None if field.filled => "filled in by the registry",
            None if field.nullable => "optional",
            None => "required",
        };
        let kind = if matches!(&*field.r#type, "text" | "json") { "lines" } else { "text" };
        let format = match &*field.r#type {
            "date" => ", as 2030-12-31",
            "timestamp" => ", as 2030-12-31 23:59:00",
            "boolean" => ", true or false",
            "bytes" => ", in Base64",
            _ => "",
        };
        let null = (field.nullable && (!is_new || field.filled))
            .then(|| view! { <Check label=format!("{} is NULL", field.name) value=*is_null /> });
        view! {
            <div class="entry">
                <Input label=field.name.clone() value=*text kind placeholder disabled=*is_null />
                {note(format!("{}{format}", field.declared))}
                {null}
            </div>
        }
        .into_any()
    }
}

/// Returns the field's value in `row` as text. `Some(None)` is NULL, and `None` a missing column.
fn value_of(field: &Field, row: &[Cell]) -> Option<Option<String>> {
    row.iter().find(|cell| cell.name == field.name).map(|cell| text_of(&cell.value))
}

/// Returns the fields of the table's key with their values in `row`, or nothing if it has no key.
fn key_of<'a>(table: &'a Table, row: &[Cell]) -> Vec<Assignment<'a>> {
    let key = table.key().unwrap_or_default();
    key.into_iter().map(|field| (field, value_of(field, row).flatten())).collect()
}
