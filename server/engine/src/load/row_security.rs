//! Finds the rules that row-level security would blind.
//!
//! A rule is meant to see every row. If the database hid some from the gateway's account, a rule
//! such as `NOT IN (…)` would pass what it should refuse, and an effect would charge nobody.

use std::sync::Arc;

use secss_shared::Place;

use crate::act::{Act, GuardKind, Mask, Visibility, all_permissions};
use crate::bind::{Rule, bind_effect};
use crate::catalog::{Nature, Table};
use crate::suggest::quoted;
use crate::tree::Mentions;

/// Returns a fault for each rule that uses a table whose rows the gateway's account may not all see
/// or, for an effect, change.
pub(super) fn blinded_rules(act: &Act) -> Vec<(Place, String)> {
    let mut faults = Vec::new();
    let mut report = |place: Place, table: &Table| {
        let message = format!(
            "Row-level security on {} would hide rows from this rule. Give the gateway's account \
             BYPASSRLS, or a policy that opens every row to it.",
            quoted(&table.name)
        );
        if !faults.contains(&(place, message.clone())) {
            faults.push((place, message));
        }
    };
    for (place, rule) in rules(act) {
        if let Some(table) = first_hidden(act, &rule.mentions) {
            report(place, table);
        }
    }
    for guard in &act.guards {
        match &guard.kind {
            GuardKind::Effect { moment, writes, .. } => {
                for write in writes {
                    if act
                        .names
                        .definitions
                        .of(&write.table)
                        .is_some_and(|own| own.has_protected_rows)
                    {
                        report(guard.place, &write.table);
                    }
                    if let Ok((mentions, ..)) = bind_effect(&write.statement, &act.names, *moment)
                        && let Some(table) = first_hidden(act, &mentions)
                    {
                        report(guard.place, table);
                    }
                }
            }
            // A reference to a hidden row would find no deed on it.
            GuardKind::Separation { first, via, .. }
                if !via.is_empty() && hides_rows(act, &first.table) =>
            {
                report(guard.place, &first.table);
            }
            _ => {}
        }
    }
    faults
}

/// Returns the SQL of every condition, role and mask, each with its place.
fn rules(act: &Act) -> impl Iterator<Item = (Place, &Rule)> {
    let masks =
        all_permissions(&act.permissions).filter_map(|permission| match &permission.visibility {
            Visibility::Masked(mask) if let Mask::Expression { rule, .. } = &**mask => {
                Some((permission.place, rule))
            }
            _ => None,
        });
    (act.rules_on_rows().map(|restriction| (restriction.place, &restriction.rule)))
        .chain(act.lookups().map(|(_, lookup)| (lookup.place, &lookup.rule)))
        .chain(masks)
}

/// Returns the first mentioned table or view that hides rows from the gateway.
fn first_hidden<'m>(act: &Act, mentions: &'m Mentions) -> Option<&'m Arc<Table>> {
    mentions.values().map(|mention| &mention.table).find(|table| hides_rows(act, table))
}

/// Returns whether a table hides rows from the gateway, or a view does so at any depth. What a view
/// sees of its own tables depends on its owner, and is already part of the view's definition.
fn hides_rows(act: &Act, table: &Table) -> bool {
    let is_marked =
        |table: &Table| act.names.definitions.of(table).is_some_and(|own| own.has_hidden_rows);
    let sources = act.names.sources_of(table).unwrap_or_default();
    is_marked(table)
        || sources.iter().any(|(source, _)| source.nature == Nature::View && is_marked(source))
}
