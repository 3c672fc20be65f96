//! Adds up what the statements of one request claim of their quotas and `Apart` guards.
//!
//! Takes the planned steps, and returns claims that the server checks against the usage which it
//! remembers from earlier requests.

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::Refusal;

use super::Step;
use crate::act::{Guard, GuardKind};
use crate::guards::{Claim, Extent, apart_refusal};

/// Returns one claim for each quota that the steps count against, and for each `Apart` with a
/// window whose fields they use.
///
/// Refuses a request that by itself uses all the fields of an `Apart`. The statements are taken
/// together, so that splitting a read into several does not evade the guard.
pub fn claims<'a>(steps: &[Step<'a>]) -> Result<Vec<Claim<'a>>, Refusal> {
    // The indexes are those of statements for a quota, and those of its fields for an `Apart`.
    let mut uses_by_guard: BTreeMap<&str, (&Guard, BTreeSet<usize>)> = BTreeMap::new();
    for (index, Step { watch, .. }) in steps.iter().enumerate() {
        let quotas = watch.guards().filter(|guard| matches!(guard.kind, GuardKind::Quota { .. }));
        for (guard, indexes) in
            quotas.map(|guard| (guard, vec![index])).chain(watch.apart_fields.clone())
        {
            uses_by_guard.entry(&guard.id).or_insert((guard, BTreeSet::new())).1.extend(indexes);
        }
    }
    let mut claims = Vec::new();
    for (guard, indexes) in uses_by_guard.into_values().filter(|(_, indexes)| !indexes.is_empty()) {
        let extent = match &guard.kind {
            GuardKind::Quota { quota, .. } => Extent::Quota(*quota, indexes.into_iter().collect()),
            GuardKind::Apart { fields, .. } if indexes.len() == fields.len() => {
                Err(apart_refusal(guard))?
            }
            GuardKind::Apart { fields, window: Some(window) } => {
                let field_names = |is_used: bool| {
                    let selected = fields
                        .iter()
                        .zip(0..)
                        .filter(|(_, index)| indexes.contains(index) == is_used);
                    selected
                        .map(|((table, column), _)| format!("{}.{}", table.name, column.name))
                        .collect()
                };
                Extent::Apart {
                    window: *window,
                    used: field_names(true),
                    others: field_names(false),
                }
            }
            _ => continue,
        };
        claims.push(Claim { guard, extent });
    }
    Ok(claims)
}
