//! Empties entries, for retention and erasure.
//!
//! A pruned entry keeps its key and its hashes, so the tree still verifies and the request cannot
//! run again. The registry signs a [`Pruning`] that lists the entries. Without that signature,
//! anybody who can write to the database could hide an entry by emptying it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_engine::Value;
use secss_signing::SigningKey;
use serde::{Deserialize, Serialize};

use super::entry::EMPTIED;
use super::{Stored, changes, instant};
use crate::database::{Access, Database, count, retry_on_conflict};

/// The first line of a pruning statement. The same key signs replies and checkpoints, and neither
/// starts like this, so a signature over one of them cannot pass for a pruning.
const STATEMENT_PREFIX: &str = "secss pruning 1\n";

/// The registry's statement of which entries it has emptied.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Pruning {
    /// When the entries were pruned.
    pub time: String,
    /// The first and the last leaf of each run of consecutive entries.
    pub leaves: Vec<(u64, u64)>,
    /// For each table, the leaf of the last pruned entry that changed it. The data cannot be
    /// compared with the table's changes up to that leaf.
    pub tables: BTreeMap<String, u64>,
}

impl Pruning {
    /// Parses a pruning statement, without checking its signature. Returns `None` for any other
    /// text.
    pub fn read(statement: &str) -> Option<Self> {
        serde_json::from_str(statement.strip_prefix(STATEMENT_PREFIX)?).ok()
    }
}

/// Empties the entries and stores the signed statement, in one transaction.
///
/// The entries must be sealed and in the tree's order. The caller must have checked that each is
/// the entry that was sealed, since pruning would erase the evidence of an alteration.
pub async fn prune(
    database: &dyn Database,
    key: &SigningKey,
    entries: &[Stored],
) -> anyhow::Result<()> {
    let leaves: Vec<u64> = entries.iter().filter_map(|entry| entry.leaf).collect();
    let Some(first) = leaves.first() else { return Ok(()) };
    let runs = leaves.chunk_by(|leaf, next| leaf + 1 == *next);
    let mut pruning = Pruning {
        time: instant(Timestamp::now()),
        leaves: runs.filter_map(|run| Some((*run.first()?, *run.last()?))).collect(),
        tables: BTreeMap::new(),
    };
    for entry in entries {
        for (heading, _) in changes::read(&entry.changes) {
            let last = pruning.tables.entry(heading.table).or_default();
            *last = entry.leaf.unwrap_or_default().max(*last);
        }
    }
    let statement = format!("{STATEMENT_PREFIX}{}\n", serde_json::to_string(&pruning)?);
    let signature = Value::Bytes(key.sign(statement.as_bytes())?);
    let record = [count(*first), Value::Text(statement), signature];
    let attempt = || async {
        let mut transaction = database.begin(Access::Journal).await?;
        for entry in entries.iter().filter(|entry| entry.more_changes > 0) {
            let parts = ["DELETE FROM secss_changes WHERE request_key = ?"];
            transaction.run(&parts, vec![entry.key.as_str().into()]).await?;
        }
        for (from, to) in &pruning.leaves {
            let parts = ["UPDATE secss_journal SET ", EMPTIED, " WHERE leaf BETWEEN ? AND ?"];
            transaction
                .run(&parts, vec![Value::Bytes(Vec::new()), count(*from), count(*to)])
                .await?;
        }
        let parts =
            ["INSERT INTO secss_prunings (first_leaf, statement, signature) VALUES (?, ?, ?)"];
        transaction.run(&parts, record.to_vec()).await?;
        transaction.commit().await
    };
    Ok(retry_on_conflict(attempt).await?)
}
