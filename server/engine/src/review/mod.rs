//! Helps an official to draft, check, explain, compare and audit acts.
//!
//! Nothing here decides a request. The functions take acts and return reports, or SQL for the
//! toolkit to run.
//!
//! - `draft` writes a first act for a database.
//! - `warnings` finds the weaknesses of an act that loads.
//! - `explain` lists the permissions and rules that apply to a request.
//! - `amendment` compares the texts of two acts, which `summary` reads.
//! - `shift` prints queries that count the rows that a new act opens or closes.
//! - `organisation` tells audits about roles, separations and who can do which deed.
//! - `persona` makes the hypothetical signers for whom an act is examined.
//! - `rule_inputs` finds the fields, variables and lookups that a rule uses.

mod amendment;
mod draft;
mod explain;
mod organisation;
mod persona;
mod rule_inputs;
mod shift;
mod summary;
mod warnings;

pub use amendment::{Change, Direction, changes};
pub use draft::{DraftRole, Plan, draft};
pub use explain::{Clause, FieldUse, Grant, Grounds, explain};
pub use organisation::{Ability, Exclusion, Members, Separation};
pub use persona::Persona;
pub use shift::{Shift, shifts};
pub use warnings::{SideEffect, Warning};

pub use crate::act::Concern;
#[doc(hidden)]
pub use crate::compat::review::*;

/// Formats names for a message, each in backticks, with commas between them.
fn listed<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    names.into_iter().map(|name| crate::suggest::quoted(name)).collect::<Vec<_>>().join(", ")
}

/// Gathers the values that have equal keys. The groups keep the order in which their keys first
/// appear.
fn grouped<K: PartialEq, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in pairs {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}
