//! Audits of who can do what, and of who did.

pub mod grants;
pub mod history;
pub mod page;
pub mod workflow;

use secss_engine::catalog::{Column, Fill};
use secss_engine::{Deed, Operation};

use crate::database::introspect::Account;

/// Whether these accounts together have the privileges for a deed.
fn can_do(accounts: &[&Account], deed: &Deed) -> bool {
    let has =
        |column: &Column| accounts.iter().any(|it| it.has(&deed.table, column, deed.operation));
    let is_needed = |column: &Column| {
        let is_required =
            deed.operation == Operation::Insert && !column.nullable && column.fill == Fill::Null;
        is_required || deed.field.as_deref() == Some(column)
    };
    let mut columns = deed.table.columns.iter();
    columns.clone().all(|it| !is_needed(it) || has(it)) && columns.any(|it| has(it))
}

fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
