//! Checks the records that entries rely on: the acts, and the registry's statements of pruning.
//!
//! Reads both from a snapshot and adds any findings to the report. Returns what the checks of the
//! entries and of the data need to know about them.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use secss_engine::Act;

use super::{Kind, PinnedCertificates, Report};
use crate::acts::store;
use crate::database::{Failure, Transaction, count};
use crate::journal::prune::Pruning;

/// What the stored acts and the verified statements of pruning say.
#[derive(Default)]
pub(super) struct Records {
    /// The hashes of the stored acts, including any that have a finding of their own.
    pub acts: BTreeSet<String>,
    /// The runs of pruned entries, as a map from each run's first leaf to its last.
    pruned: BTreeMap<u64, u64>,
    /// For each table, the leaf of the last pruned entry that changed it.
    pub pruned_tables: BTreeMap<String, u64>,
}

impl Records {
    /// Returns whether a verified statement of pruning covers this leaf.
    pub fn was_pruned(&self, leaf: u64) -> bool {
        self.pruned.range(..=leaf).next_back().is_some_and(|(_, last)| leaf <= *last)
    }
}

/// Verifies each stored act and each statement of pruning, and returns what they say.
pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    pinned: &mut PinnedCertificates,
    report: &mut Report,
) -> Result<Records, Failure> {
    let mut records = Records::default();
    // Serials must rise. An older act still has a good signature, so only its serial shows that
    // somebody has put it back.
    let mut highest_serial = None;
    for listed in store::list(snapshot).await? {
        let Some((act, _)) = store::fetch(snapshot, &listed.hash).await? else { continue };
        let settings = Act::settings_in(&act.file).unwrap_or_default();
        let serial = settings.serial;
        // No signature covers the listed serial and start, so both are compared with the signed
        // file. A start later than is due would hold the act back, and keep the one before it in
        // force.
        let latest_start = settings.valid_from.unwrap_or_default().max(Timestamp::now());
        let fault = match pinned.officials.check(&act.signature, &act.file) {
            _ if act.hash() != listed.hash => Some("was altered".to_owned()),
            Err(why) => Some(format!("has no good signature: {why}")),
            _ if serial != listed.serial => Some("is listed under another serial".to_owned()),
            _ if listed.from.duration_since(latest_start).as_mins() > 0 => {
                Some("is listed as not yet in force".into())
            }
            _ if highest_serial.is_some() && serial <= highest_serial => {
                Some("was put back after a later one".into())
            }
            _ => None,
        };
        if let Some(fault) = fault {
            report.add_finding(Kind::Act.because(format!("The act {} {fault}.", listed.hash)));
        }
        highest_serial = highest_serial.max(serial);
        report.acts += 1;
        records.acts.insert(listed.hash);
    }

    const PAGE: &str = "SELECT first_leaf, statement, signature FROM secss_prunings \
        WHERE first_leaf >= ? ORDER BY first_leaf LIMIT 100";
    let mut next = Some(0);
    while let Some(first) = next.take() {
        for mut row in snapshot.rows(&[PAGE], vec![count(first)]).await? {
            next = row.number().map(|leaf| leaf + 1);
            let statement = row.text();
            let signed = pinned.registry.check(&row.bytes(), statement.as_bytes());
            let signed = signed.map_err(|why| why.to_string());
            // Only a statement that the registry signed excuses an emptied entry. Otherwise anybody
            // who can write to the database could erase entries and call that pruning.
            match signed.and_then(|_| Pruning::read(&statement).ok_or("it is none".to_owned())) {
                Ok(pruning) => {
                    records.pruned.extend(pruning.leaves);
                    for (table, leaf) in pruning.tables {
                        let last = records.pruned_tables.entry(table).or_default();
                        *last = leaf.max(*last);
                    }
                }
                Err(why) => report.add_finding(
                    Kind::Tree.because(format!("A statement of pruning is no good: {why}.")),
                ),
            }
        }
    }
    Ok(records)
}
