//! Empties entries, for retention and erasure. Their leaves stay, so the tree still verifies.
//!
//! The registry signs which entries it emptied, or anybody with access to the database could hide one so.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_engine::Value;
use secss_signing::SigningKey;
use serde::{Deserialize, Serialize};

use super::entry::EMPTIED;
use super::{Stored, changes, instant};
use crate::database::{Access, Database, count, despite_conflicts};

/// No reply or checkpoint starts like this.
const OPENING: &str = "secss pruning 1\n";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Pruning {
    pub time: String,
    /// The first and the last leaf of each run of entries.
    pub leaves: Vec<(u64, u64)>,
    /// For each table, the leaf of the last of these entries that changed it.
    pub tables: BTreeMap<String, u64>,
}

impl Pruning {
    pub fn read(statement: &str) -> Option<Self> {
        serde_json::from_str(statement.strip_prefix(OPENING)?).ok()
    }
}

/// Prunes sealed entries, given in the tree's order, in one transaction.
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
    let statement = format!("{OPENING}{}\n", serde_json::to_string(&pruning)?);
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
    Ok(despite_conflicts(attempt).await?)
}
