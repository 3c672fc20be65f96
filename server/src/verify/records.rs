//! Checks what entries rest on: the acts, and the registry's statements of what it pruned.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use secss_engine::Act;

use super::{Kind, Report, Witnesses};
use crate::acts::store;
use crate::database::{Failure, Transaction, count};
use crate::journal::prune::Pruning;

#[derive(Default)]
pub(super) struct Known {
    pub acts: BTreeSet<String>,
    /// The last leaf of each pruned run, by its first.
    pruned: BTreeMap<u64, u64>,
    /// For each table, the leaf of the last pruned entry that changed it.
    pub pruned_tables: BTreeMap<String, u64>,
}

impl Known {
    pub fn was_pruned(&self, leaf: u64) -> bool {
        self.pruned.range(..=leaf).next_back().is_some_and(|(_, last)| leaf <= *last)
    }
}

pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    witnesses: &mut Witnesses,
    report: &mut Report,
) -> Result<Known, Failure> {
    let mut known = Known::default();
    let mut floor = None;
    for listed in store::list(snapshot).await? {
        let Some((act, _)) = store::fetch(snapshot, &listed.hash).await? else { continue };
        let settings = Act::settings_in(&act.file).unwrap_or_default();
        let serial = settings.serial;
        let due = settings.valid_from.unwrap_or_default().max(Timestamp::now());
        let fault = match witnesses.officials.check(&act.signature, &act.file) {
            _ if act.hash() != listed.hash => Some("was altered".to_owned()),
            Err(why) => Some(format!("has no good signature: {why}")),
            _ if serial != listed.serial => Some("is listed under another serial".to_owned()),
            _ if listed.from.duration_since(due).as_mins() > 0 => {
                Some("is listed as not yet in force".into())
            }
            _ if floor.is_some() && serial <= floor => {
                Some("was put back after a later one".into())
            }
            _ => None,
        };
        if let Some(fault) = fault {
            report.find(Kind::Act.because(format!("The act {} {fault}.", listed.hash)));
        }
        floor = floor.max(serial);
        report.acts = report.acts + 1;
        known.acts.insert(listed.hash);
    }

    const PAGE: &str = "SELECT first_leaf, statement, signature FROM secss_prunings \
        WHERE first_leaf >= ? ORDER BY first_leaf LIMIT 100";
    let mut next = Some(0);
    while let Some(first) = next.take() {
        for mut row in snapshot.rows(&[PAGE], vec![count(first)]).await? {
            next = row.number().map(|leaf| leaf + 1);
            let statement = row.text();
            let signed = witnesses.registry.check(&row.bytes(), statement.as_bytes());
            let signed = signed.map_err(|why| why.to_string());
            match signed.and_then(|_| Pruning::read(&statement).ok_or("it is none".to_owned())) {
                Ok(pruning) => {
                    known.pruned.extend(pruning.leaves);
                    for (table, id) in pruning.tables {
                        let last = known.pruned_tables.entry(table).or_default();
                        *last = id.max(*last);
                    }
                }
                Err(why) => report
                    .find(Kind::Tree.because(format!("A statement of pruning is no good: {why}."))),
            }
        }
    }
    Ok(known)
}
