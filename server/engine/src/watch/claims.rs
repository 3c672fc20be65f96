//! What a whole request adds to the usage that `Quota` and `Apart` remember.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use secss_shared::{Code, Refusal};

use crate::act::{Demand, Guard, Quota};
use crate::authorise::Signer;
use crate::plan::Step;

pub struct Claim<'a> {
    guard: &'a Guard,
    pub extent: Extent,
}

pub enum Extent {
    /// With the indexes of the statements that count.
    Quota(Quota, Vec<usize>),
    /// The names of the fields that the request uses, and of the others.
    Apart { window: Duration, used: Vec<String>, others: Vec<String> },
}

impl Claim<'_> {
    pub fn id(&self) -> &str {
        &self.guard.id
    }

    /// `wait` is how long it takes until the oldest use leaves the window.
    pub fn refusal(&self, wait: Duration) -> Refusal {
        match self.extent {
            Extent::Apart { .. } => linked(self.guard),
            Extent::Quota(..) => {
                let sentence = "sets a quota that this request would pass. Ask for less, or wait; \
                    SHOW QUOTAS tells what is left.";
                let mut refusal = self.guard.refusal(Code::QuotaExceeded, sentence);
                refusal.retry_after = Some(wait.as_secs() + 1);
                refusal
            }
        }
    }
}

/// Refuses a request that by itself uses all the fields of an `Apart`.
pub fn claims<'a>(steps: &[Step<'a>]) -> Result<Vec<Claim<'a>>, Refusal> {
    let mut parts: BTreeMap<&str, (&Guard, BTreeSet<usize>)> = BTreeMap::new();
    for (index, Step { watch, .. }) in steps.iter().enumerate() {
        let quotas = watch.guards.iter().filter(|guard| matches!(guard.demand, Demand::Quota(_)));
        for (guard, own) in quotas.map(|guard| (*guard, vec![index])).chain(watch.links.clone()) {
            parts.entry(&guard.id).or_insert((guard, BTreeSet::new())).1.extend(own);
        }
    }
    let mut claims = Vec::new();
    for (guard, indexes) in parts.into_values().filter(|(_, indexes)| !indexes.is_empty()) {
        let extent = match &guard.demand {
            Demand::Quota(quota) => Extent::Quota(*quota, indexes.into_iter().collect()),
            Demand::Apart { fields, .. } if indexes.len() == fields.len() => Err(linked(guard))?,
            Demand::Apart { fields, window: Some(window) } => {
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

/// Every quota that binds the signer, with its `Id`.
pub(crate) fn quotas(signer: Signer<'_>) -> Vec<(String, Quota)> {
    let quota = |guard: &Guard| match guard.demand {
        Demand::Quota(quota) => Some((guard.id.clone(), quota)),
        _ => None,
    };
    signer.guards().filter_map(quota).collect()
}

fn linked(guard: &Guard) -> Refusal {
    let sentence = "keeps fields apart, and with this request you would have used them all. \
        Leave one out.";
    guard.refusal(Code::Restricted, sentence)
}
