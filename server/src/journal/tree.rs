//! The stored tree and its checkpoints, and the proofs that are read from them.
//!
//! `secss_tree` has a row for each leaf, with the hashes of the whole subtrees that end with it.

use std::collections::BTreeMap;
use std::ops::Range;

use secss_shared::encoding::to_base64;
use secss_shared::merkle::{self, Frontier, Hash, Head, Subtree};
use secss_shared::protocol::proof::{Checkpoint, Consistency, Inclusion};

use super::Stored;
use crate::database::{Cells, Failure, Transaction, count};

pub const CHECKPOINTS: &str = "SELECT size, root, sealed_at, signature FROM secss_checkpoints ";

/// Why there is no proof.
#[derive(Debug, thiserror::Error)]
pub enum Unproved {
    #[error("The journal has no entry for this request.")]
    NoEntry,
    #[error("The entry is not sealed yet. Ask again in a second.")]
    NotYet,
    #[error("The tree has only {0} entries. Give sizes up to that, the smaller first.")]
    Beyond(u64),
    #[error("The stored tree is damaged; `secss journal verify` tells where.")]
    Damaged,
    #[error(transparent)]
    Database(#[from] Failure),
}

/// Reads the rest of a row of [`CHECKPOINTS`].
pub fn checkpoint(size: u64, mut row: Cells) -> Checkpoint {
    Checkpoint { size, root: row.text(), time: row.text(), signature: to_base64(&row.bytes()) }
}

pub async fn latest(transaction: &mut dyn Transaction) -> Result<Option<Checkpoint>, Failure> {
    let rows = transaction.rows(&[CHECKPOINTS, "ORDER BY size DESC LIMIT 1"], Vec::new()).await?;
    Ok(rows.into_iter().next().map(|mut row| checkpoint(row.number().unwrap_or(u64::MAX), row)))
}

/// Proves the request's entry against the latest checkpoint.
pub async fn inclusion(
    transaction: &mut dyn Transaction,
    key: &str,
) -> Result<Inclusion, Unproved> {
    let find = ["SELECT leaf FROM secss_journal WHERE request_key = ?"];
    let mut entry =
        transaction.rows(&find, vec![key.into()]).await?.pop().ok_or(Unproved::NoEntry)?;
    let index = entry.number().ok_or(Unproved::NotYet)?;
    let checkpoint = latest(transaction).await?.filter(|latest| index < latest.size);
    let checkpoint = checkpoint.ok_or(Unproved::Damaged)?;
    let path = hashes(transaction, merkle::inclusion_path(index, checkpoint.size)).await?;
    Ok(Inclusion { index, path: in_base64(&path), checkpoint })
}

/// Whether the entry is the one that the tree under `head` has at the leaf that it claims.
pub async fn is_in_place(
    transaction: &mut dyn Transaction,
    entry: &Stored,
    head: Head,
) -> Result<bool, Unproved> {
    let Some(index) = entry.leaf.filter(|index| *index < head.0) else { return Ok(false) };
    let path = hashes(transaction, merkle::inclusion_path(index, head.0)).await?;
    Ok(merkle::proves_inclusion(entry.leaf_hash(), index, &path, head))
}

/// `to` is the latest size unless it is given.
pub async fn consistency(
    transaction: &mut dyn Transaction,
    from: u64,
    to: Option<u64>,
) -> Result<Consistency, Unproved> {
    let size = latest(transaction).await?.map_or(0, |latest| latest.size);
    let to = Some(to.unwrap_or(size)).filter(|to| (from..=size).contains(to));
    let to = to.ok_or(Unproved::Beyond(size))?;
    let path = hashes(transaction, merkle::consistency_path(from, to)).await?;
    Ok(Consistency { from, to, path: in_base64(&path) })
}

pub(super) async fn frontier(
    transaction: &mut dyn Transaction,
    size: u64,
) -> Result<Frontier, Unproved> {
    let whole = |part: Subtree| part.last + 1 - (1 << part.height)..part.last + 1;
    let nodes = merkle::subtrees(0..size).into_iter().map(whole).collect();
    Ok(Frontier { size, subtrees: hashes(transaction, nodes).await? })
}

/// The hashes of these nodes.
pub(super) async fn hashes(
    transaction: &mut dyn Transaction,
    nodes: Vec<Range<u64>>,
) -> Result<Vec<Hash>, Unproved> {
    let nodes: Vec<Vec<Subtree>> = nodes.into_iter().map(merkle::subtrees).collect();
    let leaves: Vec<_> = nodes.iter().flatten().map(|part| count(part.last)).collect();
    let mut parts = vec!["SELECT leaf, hashes FROM secss_tree WHERE leaf IN (-1"];
    parts.extend(leaves.iter().map(|_| ", ?").chain([")"]));
    let rows = transaction.rows(&parts, leaves).await?;
    let rows: BTreeMap<_, _> =
        rows.into_iter().map(|mut row| (row.number(), row.bytes())).collect();
    let stored =
        |part: &Subtree| rows.get(&Some(part.last))?.as_chunks().0.get(part.height).copied();
    let node = |parts: &Vec<Subtree>| {
        Some(merkle::join(&parts.iter().map(stored).collect::<Option<Vec<_>>>()?))
    };
    nodes.iter().map(node).collect::<Option<_>>().ok_or(Unproved::Damaged)
}

fn in_base64(path: &[Hash]) -> Vec<String> {
    path.iter().map(|hash| to_base64(hash)).collect()
}
