//! An act, examined for its official: drafted, warned of, explained, compared and audited.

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

/// Names in backticks, with commas between.
fn listed<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    names.into_iter().map(|name| crate::suggest::quoted(name)).collect::<Vec<_>>().join(", ")
}

/// Gathers the values of equal keys, in the order in which the keys first come.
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
