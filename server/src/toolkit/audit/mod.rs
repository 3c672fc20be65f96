//! Audits who can do what, and who did what.
//!
//! - `grants` compares the database's own accounts with the act.
//! - `workflow` finds who could take each step of a workflow.
//! - `history` sums up the journal by signer, and lists the requests that an act would have
//!   refused.
//! - `page` renders that history as HTML.

pub mod grants;
pub mod history;
pub mod page;
pub mod workflow;

use secss_engine::catalog::{Column, Fill};
use secss_engine::{Deed, Operation};

use crate::database::introspect::Account;

/// Returns whether these accounts together have the database privileges for a deed.
///
/// They need the privilege on the deed's field, on each column that an `INSERT` must fill, and in
/// any case on at least one column.
fn can_do(accounts: &[&Account], deed: &Deed) -> bool {
    let has_privilege = |column: &Column| {
        accounts.iter().any(|account| account.has(&deed.table, column, deed.operation))
    };
    let is_needed = |column: &Column| {
        let is_required =
            deed.operation == Operation::Insert && !column.nullable && column.fill == Fill::Null;
        is_required || deed.field.as_deref() == Some(column)
    };
    let mut columns = deed.table.columns.iter();
    columns.clone().all(|column| !is_needed(column) || has_privilege(column))
        && columns.any(|column| has_privilege(column))
}

/// Joins names with commas, each in backticks.
fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
