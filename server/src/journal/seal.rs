//! Gives new entries their places in the tree, under a signed checkpoint.
//!
//! Any number of gateways may do so at once: a leaf is a primary key, so only one of them commits.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use secss_engine::Value;
use secss_shared::encoding::{from_base64, to_base64};
use secss_shared::merkle::{self, Frontier, Head};
use secss_shared::protocol::proof::{self, Checkpoint};
use secss_signing::SigningKey;
use tokio::sync::oneshot;

use super::tree::{frontier, hashes, latest};
use crate::database::{Access, Cause, Database, Failure, Transaction, count, repeated};
use crate::metrics::Metrics;

const PAUSE: Duration = Duration::from_secs(1);
/// The entries under one checkpoint. On SQLite, requests that write wait for them.
const MAX_ENTRIES: u64 = 1000;
/// The rows of one INSERT, whose text then stays prepared.
const ROWS_AT_ONCE: usize = 100;
const ATTEMPTS: u32 = 50;

pub struct Sealer {
    database: Arc<dyn Database>,
    key: Arc<SigningKey>,
    /// The last tree that this process has seen. It signs none that does not start with it.
    seen: Option<Head>,
}

impl Sealer {
    pub fn new(database: Arc<dyn Database>, key: Arc<SigningKey>) -> Self {
        Self { database, key, seen: None }
    }

    /// A new journal has a checkpoint from the start. A fault here is met again, and then reported.
    pub async fn begin(&mut self) {
        let _ = tokio::time::timeout(Duration::from_secs(5), self.round()).await;
    }

    /// Seals again and again, and once more when the gateway has stopped.
    pub async fn keep_up(mut self, metrics: Arc<Metrics>, mut has_stopped: oneshot::Receiver<()>) {
        let mut reported = String::new();
        let mut is_last = false;
        while !is_last {
            is_last = tokio::time::timeout(PAUSE, &mut has_stopped).await.is_ok();
            match self.seal_all(|_| {}).await {
                Ok((checkpoint, _)) => {
                    metrics.sealed(checkpoint.size);
                    reported.clear();
                }
                Err(error) => {
                    metrics.seal_failures.inc();
                    if std::mem::replace(&mut reported, error.to_string()) != error.to_string() {
                        tracing::error!("cannot seal the journal: {error}");
                    }
                }
            }
        }
    }

    /// Seals what there is now, and gives the latest checkpoint, and how many entries this call sealed.
    pub async fn seal_all(&mut self, progress: impl Fn(u64)) -> anyhow::Result<(Checkpoint, u64)> {
        let mut sealed = 0;
        let mut attempts = 0;
        loop {
            let round = tokio::time::timeout(Duration::from_secs(30), self.round()).await;
            match round.unwrap_or_else(|_| Err(Failure::from(Cause::Away).into())) {
                Ok((checkpoint, added)) if added < MAX_ENTRIES => {
                    return Ok((checkpoint, sealed + added));
                }
                Ok((_, added)) => (sealed, attempts) = (sealed + added, 0),
                Err(error) if attempts < ATTEMPTS && error.downcast_ref().is_some_and(is_race) => {
                    attempts += 1;
                }
                Err(error) => return Err(error),
            }
            progress(sealed);
            tokio::time::sleep(Duration::from_millis(fastrand::u64(1..20))).await;
        }
    }

    async fn round(&mut self) -> anyhow::Result<(Checkpoint, u64)> {
        // All is read on one snapshot, and without holding up any writer.
        let mut reading = self.database.begin(Access::Read).await?;
        let read = self.read(&mut *reading).await;
        reading.rollback().await?;
        let (mut frontier, entries) = match read? {
            (Some(latest), _, entries) if entries.is_empty() => return Ok((latest, 0)),
            (_, frontier, entries) => (frontier, entries),
        };

        let is_valid =
            self.key.certificate().is_valid_at(secss_signing::since_1970(Timestamp::now()));
        ensure!(
            is_valid,
            "the registry's certificate has expired; start the gateway with a new one"
        );
        let first = frontier.size;
        let mut rows = Vec::new();
        for (id, hash) in &entries {
            rows.extend([count(frontier.size), count(*id)]);
            rows.push(Value::Bytes(frontier.push(*hash).concat()));
        }
        let (size, root) = frontier.head();
        let time = super::instant(Timestamp::now());
        let mut checkpoint =
            Checkpoint { size, root: to_base64(&root), time, signature: String::new() };
        let signature = self.key.sign(checkpoint.text().as_bytes())?;
        checkpoint.signature = to_base64(&signature);

        let mut writing = self.database.begin(Access::Journal).await?;
        let ids: Vec<u64> = entries.iter().map(|(id, _)| *id).collect();
        match write(&mut *writing, &rows, (first, &ids), &checkpoint, signature).await {
            Ok(()) => writing.commit().await?,
            Err(failure) => {
                let _ = writing.rollback().await;
                return Err(failure.into());
            }
        }
        self.seen = Some((size, root));
        Ok((checkpoint, ids.len() as u64))
    }

    /// The latest checkpoint, the tree that it signs, and the next entries' ids and leaves.
    async fn read(
        &mut self,
        transaction: &mut dyn Transaction,
    ) -> anyhow::Result<(Option<Checkpoint>, Frontier, Vec<(u64, merkle::Hash)>)> {
        const NEXT: &str = "SELECT id, request_key, reply_hash, commitment FROM secss_journal \
            WHERE leaf IS NULL ORDER BY id LIMIT ?";
        let latest = latest(transaction).await?;
        let entries = transaction.rows(&[NEXT], vec![count(MAX_ENTRIES)]).await?;
        let entries: Vec<_> = (entries.into_iter())
            .filter_map(|mut row| {
                Some((row.number()?, proof::leaf(&row.text(), &row.text(), &row.text())))
            })
            .collect();
        if entries.is_empty()
            && self.seen.is_some()
            && self.seen == latest.as_ref().and_then(Checkpoint::head)
        {
            return Ok((latest, Frontier::default(), entries));
        }

        let frontier = frontier(transaction, latest.as_ref().map_or(0, |it| it.size)).await?;
        let head = frontier.head();
        if let Some(latest) = latest.as_ref().filter(|_| self.seen != Some(head)) {
            let signature = from_base64(&latest.signature).unwrap_or_default();
            secss_signing::verify(&signature, latest.text().as_bytes())
                .context(Refusal::DAMAGED)?;
        }
        ensure!(latest.iter().all(|latest| latest.head() == Some(head)), Refusal::DAMAGED);
        let end = transaction.number("SELECT max(leaf) FROM secss_tree", Vec::new()).await?;
        ensure!(end.map_or(0, |last| last + 1) == head.0, Refusal::DAMAGED);
        if let Some(seen) = self.seen {
            let path = hashes(transaction, merkle::consistency_path(seen.0, head.0)).await?;
            ensure!(merkle::proves_consistency(seen, &path, head), Refusal::FORKED);
        }
        self.seen = Some(head);
        Ok((latest, frontier, entries))
    }
}

/// Why the registry's key will not sign the stored tree.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(&'static str);

impl Refusal {
    const DAMAGED: Self =
        Self("the stored tree is not the one that was last signed; run `secss journal verify`");
    const FORKED: Self = Self(
        "the journal has lost or changed entries since this gateway last saw it; unless the \
         database was restored on purpose, run `secss journal verify --checkpoint` before a restart",
    );
}

async fn write(
    transaction: &mut dyn Transaction,
    rows: &[Value],
    (mut leaf, ids): (u64, &[u64]),
    checkpoint: &Checkpoint,
    signature: Vec<u8>,
) -> Result<(), Failure> {
    for values in rows.chunks(3 * ROWS_AT_ONCE) {
        const NODES: &str = "INSERT INTO secss_tree (leaf, entry_id, hashes) VALUES (?, ?, ?)";
        let parts = repeated(NODES, ", (?, ?, ?)", values.len() / 3);
        transaction.run(&parts, values.to_vec()).await?;
    }
    const PLACE: &str = "UPDATE secss_journal SET leaf = id - ? + ? WHERE id BETWEEN ? AND ?";
    for run in ids.chunk_by(|id, next| id + 1 == *next) {
        let (Some(first), Some(last)) = (run.first(), run.last()) else { continue };
        transaction.run(&[PLACE], [*first, leaf, *first, *last].map(count).into()).await?;
        leaf += run.len() as u64;
    }
    const SIGN: &str =
        "INSERT INTO secss_checkpoints (size, root, sealed_at, signature) VALUES (?, ?, ?, ?)";
    let Checkpoint { size, root, time, .. } = checkpoint;
    let values =
        vec![count(*size), root.as_str().into(), time.as_str().into(), Value::Bytes(signature)];
    transaction.run(&[SIGN], values).await.map(drop)
}

fn is_race(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Conflict | Cause::Unique)
}
