//! Adds up what the statements of one request claim of their quotas and `Apart` rules.

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::Refusal;

use super::Step;
use crate::act::{Guard, GuardKind};
use crate::guards::{Claim, Extent, linked};

/// Refuses a request that by itself uses all the fields of an `Apart`.
pub fn claims<'a>(steps: &[Step<'a>]) -> Result<Vec<Claim<'a>>, Refusal> {
    let mut parts: BTreeMap<&str, (&Guard, BTreeSet<usize>)> = BTreeMap::new();
    for (index, Step { watch, .. }) in steps.iter().enumerate() {
        let quotas = watch.guards.iter().filter(|guard| matches!(guard.kind, GuardKind::Quota(_)));
        for (guard, own) in quotas.map(|guard| (*guard, vec![index])).chain(watch.links.clone()) {
            parts.entry(&guard.id).or_insert((guard, BTreeSet::new())).1.extend(own);
        }
    }
    let mut claims = Vec::new();
    for (guard, indexes) in parts.into_values().filter(|(_, indexes)| !indexes.is_empty()) {
        let extent = match &guard.kind {
            GuardKind::Quota(quota) => Extent::Quota(*quota, indexes.into_iter().collect()),
            GuardKind::Apart { fields, .. } if indexes.len() == fields.len() => Err(linked(guard))?,
            GuardKind::Apart { fields, window: Some(window) } => {
                let named = |is_used: bool| {
                    let own =
                        fields.iter().zip(0..).filter(|(_, at)| indexes.contains(at) == is_used);
                    own.map(|((table, column), _)| format!("{}.{}", table.name, column.name))
                        .collect()
                };
                Extent::Apart { window: *window, used: named(true), others: named(false) }
            }
            _ => continue,
        };
        claims.push(Claim { guard, extent });
    }
    Ok(claims)
}
