//! Appends new entries to the journal's Merkle tree, and signs a checkpoint of the result.
//!
//! Each round reads the unsealed entries on one snapshot, checks the stored tree, and then writes
//! the new leaves and the checkpoint in a brief transaction. Any number of gateways may do so at
//! once: a leaf is a primary key, so only one of them commits.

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

/// How long a gateway waits before it looks for new entries again.
const PAUSE: Duration = Duration::from_secs(1);
/// The most entries that one checkpoint adds. On SQLite, requests that write wait while these are
/// stored.
const MAX_ENTRIES: u64 = 1000;
/// The most rows in one `INSERT`, which keeps its text short enough to stay prepared.
const ROWS_PER_INSERT: usize = 100;
/// How many times in a row a round is repeated after losing a race to another gateway.
const ATTEMPTS: u32 = 50;
/// How long the first round may delay a gateway's start.
const FIRST_ROUND_TIMEOUT: Duration = Duration::from_secs(5);
/// How long any later round may take.
const ROUND_TIMEOUT: Duration = Duration::from_secs(30);

/// Seals a registry's journal with the registry's key.
pub struct Sealer {
    database: Arc<dyn Database>,
    key: Arc<SigningKey>,
    /// The size and root of the last tree that this sealer has checked or signed. It signs no tree
    /// that does not extend this one, so a history rewritten in the database gets no signature from
    /// a running gateway.
    seen: Option<Head>,
}

impl Sealer {
    /// Creates a sealer that has seen no tree yet.
    pub fn new(database: Arc<dyn Database>, key: Arc<SigningKey>) -> Self {
        Self { database, key, seen: None }
    }

    /// Runs one round at start, so that even a new journal has a checkpoint. A failure is ignored
    /// here, because [`Self::run_until_stopped`] meets it again and reports it.
    pub async fn begin(&mut self) {
        let _ = tokio::time::timeout(FIRST_ROUND_TIMEOUT, self.round()).await;
    }

    /// Seals new entries about once a second until `has_stopped` fires, and then one last time.
    pub async fn run_until_stopped(
        mut self,
        metrics: Arc<Metrics>,
        mut has_stopped: oneshot::Receiver<()>,
    ) {
        let mut last_error = String::new();
        let mut is_last = false;
        while !is_last {
            is_last = tokio::time::timeout(PAUSE, &mut has_stopped).await.is_ok();
            match self.seal_all(|_| {}).await {
                Ok((checkpoint, _)) => {
                    metrics.sealed(checkpoint.size);
                    last_error.clear();
                }
                Err(error) => {
                    metrics.seal_failures.inc();
                    // An error that persists is logged once, and not every second.
                    if std::mem::replace(&mut last_error, error.to_string()) != error.to_string() {
                        tracing::error!("cannot seal the journal: {error}");
                    }
                }
            }
        }
    }

    /// Seals all unsealed entries, in as many rounds as that takes. Returns the latest checkpoint,
    /// and the number of entries that this call sealed.
    ///
    /// Between rounds, `progress` is called with the number sealed so far.
    pub async fn seal_all(&mut self, progress: impl Fn(u64)) -> anyhow::Result<(Checkpoint, u64)> {
        let mut sealed = 0;
        let mut attempts = 0;
        loop {
            let round = tokio::time::timeout(ROUND_TIMEOUT, self.round()).await;
            match round.unwrap_or_else(|_| Err(Failure::from(Cause::Unreachable).into())) {
                Ok((checkpoint, added)) if added < MAX_ENTRIES => {
                    return Ok((checkpoint, sealed + added));
                }
                Ok((_, added)) => {
                    sealed += added;
                    attempts = 0;
                }
                Err(error) if attempts < ATTEMPTS && error.downcast_ref().is_some_and(is_race) => {
                    attempts += 1;
                }
                Err(error) => return Err(error),
            }
            progress(sealed);
            tokio::time::sleep(Duration::from_millis(fastrand::u64(1..20))).await;
        }
    }

    /// Seals up to [`MAX_ENTRIES`] entries, and returns the latest checkpoint and how many it
    /// sealed. With nothing to seal, it signs a checkpoint only if there is none yet.
    async fn round(&mut self) -> anyhow::Result<(Checkpoint, u64)> {
        // Everything is read on one snapshot, which blocks no writer.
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

    /// Returns the latest checkpoint, the frontier of the tree that it signs, and the `id` and leaf
    /// hash of each entry to seal next.
    ///
    /// Fails if the stored tree is not the one that the checkpoint signs, or does not extend the
    /// tree last seen. Signing on top of such a tree would vouch for whatever was done to it.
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
        // Nothing has changed and nothing will be signed, so the frontier is not needed.
        if entries.is_empty()
            && self.seen.is_some()
            && self.seen == latest.as_ref().and_then(Checkpoint::head)
        {
            return Ok((latest, Frontier::default(), entries));
        }

        let frontier =
            frontier(transaction, latest.as_ref().map_or(0, |checkpoint| checkpoint.size)).await?;
        let head = frontier.head();
        // A checkpoint that this sealer has not seen must bear a valid signature. Whose signature
        // it is goes unchecked here: gateways may have different keys, and `secss journal verify`
        // checks the signers.
        if let Some(latest) = latest.as_ref().filter(|_| self.seen != Some(head)) {
            let signature = from_base64(&latest.signature).unwrap_or_default();
            secss_signing::verify(&signature, latest.text().as_bytes())
                .context(TreeFault::DAMAGED)?;
        }
        ensure!(latest.iter().all(|latest| latest.head() == Some(head)), TreeFault::DAMAGED);
        // The stored tree must end where the checkpoint does.
        let last_leaf = transaction.number("SELECT max(leaf) FROM secss_tree", Vec::new()).await?;
        ensure!(last_leaf.map_or(0, |last| last + 1) == head.0, TreeFault::DAMAGED);
        if let Some(seen) = self.seen {
            let path = hashes(transaction, merkle::consistency_path(seen.0, head.0)).await?;
            ensure!(merkle::proves_consistency(seen, &path, head), TreeFault::FORKED);
        }
        self.seen = Some(head);
        Ok((latest, frontier, entries))
    }
}

/// The reason why the sealer refuses to sign on top of the stored tree.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct TreeFault(&'static str);

impl TreeFault {
    /// The stored tree does not match the latest checkpoint, or that checkpoint's signature is bad.
    const DAMAGED: Self =
        Self("the stored tree is not the one that was last signed; run `secss journal verify`");
    /// The stored tree does not extend the tree that the sealer last saw.
    const FORKED: Self = Self(
        "the journal has lost or changed entries since this gateway last saw it; unless the \
         database was restored on purpose, run `secss journal verify --checkpoint` before a restart",
    );
}

/// Stores one round: the new rows of `secss_tree`, each entry's leaf, and the checkpoint.
///
/// `rows` holds three values for each new leaf: its index, the entry's `id` and the hashes. The
/// entries with the given `ids` get consecutive leaves, starting at `leaf`.
async fn write(
    transaction: &mut dyn Transaction,
    rows: &[Value],
    (mut leaf, ids): (u64, &[u64]),
    checkpoint: &Checkpoint,
    signature: Vec<u8>,
) -> Result<(), Failure> {
    for values in rows.chunks(3 * ROWS_PER_INSERT) {
        const ADD_LEAVES: &str = "INSERT INTO secss_tree (leaf, entry_id, hashes) VALUES (?, ?, ?)";
        let parts = repeated(ADD_LEAVES, ", (?, ?, ?)", values.len() / 3);
        transaction.run(&parts, values.to_vec()).await?;
    }
    // Consecutive ids get consecutive leaves, so one statement updates a whole run of entries.
    const SET_LEAVES: &str = "UPDATE secss_journal SET leaf = id - ? + ? WHERE id BETWEEN ? AND ?";
    for run in ids.chunk_by(|id, next| id + 1 == *next) {
        let (Some(first), Some(last)) = (run.first(), run.last()) else { continue };
        transaction.run(&[SET_LEAVES], [*first, leaf, *first, *last].map(count).into()).await?;
        leaf += run.len() as u64;
    }
    const ADD_CHECKPOINT: &str =
        "INSERT INTO secss_checkpoints (size, root, sealed_at, signature) VALUES (?, ?, ?, ?)";
    let Checkpoint { size, root, time, .. } = checkpoint;
    let values =
        vec![count(*size), root.as_str().into(), time.as_str().into(), Value::Bytes(signature)];
    transaction.run(&[ADD_CHECKPOINT], values).await.map(drop)
}

/// Returns whether a failure may only mean that another gateway sealed the same entries first.
fn is_race(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Conflict | Cause::Unique)
}
