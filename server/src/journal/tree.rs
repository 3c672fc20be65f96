//! Reads checkpoints and proofs from the stored Merkle tree.
//!
//! `secss_tree` has a row for each leaf, with the hash of every complete subtree that ends with
//! that leaf, the leaf's own first. Any node of a proof can be joined from a few such subtrees, so
//! one query fetches a whole proof.

use std::collections::BTreeMap;
use std::ops::Range;

use secss_shared::encoding::to_base64;
use secss_shared::merkle::{self, Frontier, Hash, Head, Subtree};
use secss_shared::protocol::proof::{Checkpoint, Consistency, Inclusion};

use super::Stored;
use crate::database::{Cells, Failure, Transaction, count};

/// The start of a query for checkpoints, to which the caller appends its clauses.
pub const CHECKPOINTS: &str = "SELECT size, root, sealed_at, signature FROM secss_checkpoints ";

/// The reason why a proof cannot be given.
#[derive(Debug, thiserror::Error)]
pub enum ProofError {
    /// The journal has no entry with the given key.
    #[error("The journal has no entry for this request.")]
    NoEntry,
    /// The entry exists, but has not been sealed.
    #[error("The entry is not sealed yet. Ask again in a second.")]
    NotYet,
    /// The requested sizes are out of order, or exceed the tree's size, which the variant holds.
    #[error("The tree has only {0} entries. Give sizes up to that, the smaller first.")]
    Beyond(u64),
    /// A hash or a checkpoint that must exist is missing.
    #[error("The stored tree is damaged; `secss journal verify` tells where.")]
    Damaged,
    /// The database failed.
    #[error(transparent)]
    Database(#[from] Failure),
}

/// Builds a checkpoint from a row of [`CHECKPOINTS`], whose first value, `size`, the caller has
/// already taken.
pub fn checkpoint(size: u64, mut row: Cells) -> Checkpoint {
    Checkpoint { size, root: row.text(), time: row.text(), signature: to_base64(&row.bytes()) }
}

/// Returns the checkpoint of the largest tree, if there is one. Its signature is not checked.
pub async fn latest(transaction: &mut dyn Transaction) -> Result<Option<Checkpoint>, Failure> {
    let rows = transaction.rows(&[CHECKPOINTS, "ORDER BY size DESC LIMIT 1"], Vec::new()).await?;
    Ok(rows.into_iter().next().map(|mut row| checkpoint(row.number().unwrap_or(u64::MAX), row)))
}

/// Returns the proof that the tree of the latest checkpoint includes the entry with this key.
pub async fn inclusion(
    transaction: &mut dyn Transaction,
    key: &str,
) -> Result<Inclusion, ProofError> {
    let query = ["SELECT leaf FROM secss_journal WHERE request_key = ?"];
    let mut entry =
        transaction.rows(&query, vec![key.into()]).await?.pop().ok_or(ProofError::NoEntry)?;
    let index = entry.number().ok_or(ProofError::NotYet)?;
    let checkpoint = latest(transaction).await?.filter(|latest| index < latest.size);
    let checkpoint = checkpoint.ok_or(ProofError::Damaged)?;
    let path = hashes(transaction, merkle::inclusion_path(index, checkpoint.size)).await?;
    Ok(Inclusion { index, path: in_base64(&path), checkpoint })
}

/// Returns whether the tree with this `head` holds the entry at the leaf that the entry claims. An
/// entry that was not sealed under `head` gives false.
pub async fn is_in_place(
    transaction: &mut dyn Transaction,
    entry: &Stored,
    head: Head,
) -> Result<bool, ProofError> {
    let Some(index) = entry.leaf.filter(|index| *index < head.0) else { return Ok(false) };
    let path = hashes(transaction, merkle::inclusion_path(index, head.0)).await?;
    Ok(merkle::proves_inclusion(entry.leaf_hash(), index, &path, head))
}

/// Returns the proof that the tree of size `to` starts with the tree of size `from`. By default,
/// `to` is the size of the latest checkpoint.
pub async fn consistency(
    transaction: &mut dyn Transaction,
    from: u64,
    to: Option<u64>,
) -> Result<Consistency, ProofError> {
    let size = latest(transaction).await?.map_or(0, |latest| latest.size);
    let to = Some(to.unwrap_or(size)).filter(|to| (from..=size).contains(to));
    let to = to.ok_or(ProofError::Beyond(size))?;
    let path = hashes(transaction, merkle::consistency_path(from, to)).await?;
    Ok(Consistency { from, to, path: in_base64(&path) })
}

/// Loads the frontier of the tree of this size: the hashes of its largest complete subtrees, which
/// suffice to compute its root and to append leaves.
pub(super) async fn frontier(
    transaction: &mut dyn Transaction,
    size: u64,
) -> Result<Frontier, ProofError> {
    let leaf_range = |subtree: Subtree| subtree.last + 1 - (1 << subtree.height)..subtree.last + 1;
    let nodes = merkle::subtrees(0..size).into_iter().map(leaf_range).collect();
    Ok(Frontier { size, subtrees: hashes(transaction, nodes).await? })
}

/// Returns the hash of each node, which is given as the range of leaves under it. Fails as damaged
/// if a stored hash is missing.
pub(super) async fn hashes(
    transaction: &mut dyn Transaction,
    nodes: Vec<Range<u64>>,
) -> Result<Vec<Hash>, ProofError> {
    let nodes: Vec<Vec<Subtree>> = nodes.into_iter().map(merkle::subtrees).collect();
    let leaves: Vec<_> = nodes.iter().flatten().map(|subtree| count(subtree.last)).collect();
    // No leaf is -1. It keeps the list valid SQL when there are no leaves to fetch.
    let mut parts = vec!["SELECT leaf, hashes FROM secss_tree WHERE leaf IN (-1"];
    parts.extend(leaves.iter().map(|_| ", ?").chain([")"]));
    let rows = transaction.rows(&parts, leaves).await?;
    let rows: BTreeMap<_, _> =
        rows.into_iter().map(|mut row| (row.number(), row.bytes())).collect();
    let stored_hash = |subtree: &Subtree| {
        rows.get(&Some(subtree.last))?.as_chunks().0.get(subtree.height).copied()
    };
    let node_hash = |subtrees: &Vec<Subtree>| {
        Some(merkle::join(&subtrees.iter().map(stored_hash).collect::<Option<Vec<_>>>()?))
    };
    nodes.iter().map(node_hash).collect::<Option<_>>().ok_or(ProofError::Damaged)
}

fn in_base64(path: &[Hash]) -> Vec<String> {
    path.iter().map(|hash| to_base64(hash)).collect()
}
