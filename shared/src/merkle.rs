//! The Merkle tree of RFC 9162, section 2.1: its root, and its two kinds of proof.

use std::ops::Range;

use sha2::{Digest, Sha256};

pub type Hash = [u8; 32];

/// A tree's size and its root.
pub type Head = (u64, Hash);

pub fn leaf_hash(leaf: &[u8]) -> Hash {
    Sha256::new().chain_update([0]).chain_update(leaf).finalize().into()
}

fn node_hash(left: &Hash, right: &Hash) -> Hash {
    Sha256::new().chain_update([1]).chain_update(left).chain_update(right).finalize().into()
}

/// A whole subtree: the 2^`height` leaves that end with the leaf `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subtree {
    pub last: u64,
    pub height: usize,
}

/// The subtrees of which one node of a tree consists, the largest first.
pub fn subtrees(leaves: Range<u64>) -> Vec<Subtree> {
    let mut start = leaves.start;
    let mut all = Vec::new();
    while let Some(height) = leaves.end.saturating_sub(start).checked_ilog2() {
        start += 1 << height;
        all.push(Subtree { last: start - 1, height: height as usize });
    }
    all
}

/// The hash of the node that has these subtrees.
pub fn join(subtrees: &[Hash]) -> Hash {
    let joined = subtrees.iter().rev().copied().reduce(|right, left| node_hash(&left, &right));
    joined.unwrap_or_else(|| Sha256::digest([]).into())
}

/// All that is needed to go on from a tree: the hashes of its [`subtrees`].
#[derive(Clone, Default)]
pub struct Frontier {
    pub size: u64,
    pub subtrees: Vec<Hash>,
}

impl Frontier {
    /// Adds a leaf, and gives the hashes of the subtrees that end with it, by their height.
    pub fn push(&mut self, leaf: Hash) -> Vec<Hash> {
        let mut top = leaf;
        let mut completed = vec![leaf];
        for _ in 0..self.size.trailing_ones() {
            top = node_hash(&self.subtrees.pop().unwrap_or_default(), &top);
            completed.push(top);
        }
        self.subtrees.push(top);
        self.size += 1;
        completed
    }

    pub fn head(&self) -> Head {
        (self.size, join(&self.subtrees))
    }
}

/// The nodes whose hashes prove that a tree of `size` has a leaf at `index`, from the bottom up.
pub fn inclusion_path(index: u64, size: u64) -> Vec<Range<u64>> {
    descend(index, size, |node| node.end - node.start <= 1).1
}

/// The nodes whose hashes prove that a tree of size `new` starts with the one of size `old`.
pub fn consistency_path(old: u64, new: u64) -> Vec<Range<u64>> {
    if old == 0 || old > new {
        return Vec::new();
    }
    let (last, siblings) = descend(old - 1, new, |node| node.end == old);
    // A verifier has the old root already.
    Some(last).filter(|node| node.start > 0).into_iter().chain(siblings).collect()
}

pub fn proves_inclusion(leaf: Hash, index: u64, path: &[Hash], (size, root): Head) -> bool {
    let nodes = inclusion_path(index, size);
    let climb = |own: Hash, (node, other): (&Range<u64>, &Hash)| match node.start > index {
        true => node_hash(&own, other),
        false => node_hash(other, &own),
    };
    index < size && nodes.len() == path.len() && nodes.iter().zip(path).fold(leaf, climb) == root
}

pub fn proves_consistency(old: Head, path: &[Hash], new: Head) -> bool {
    let nodes = consistency_path(old.0, new.0);
    if old.0 > new.0 || nodes.len() != path.len() {
        return false;
    }
    let mut first = old.1;
    let mut second = old.1;
    for (node, hash) in nodes.iter().zip(path) {
        (first, second) = match node {
            node if node.end == old.0 => (*hash, *hash),
            node if node.start >= old.0 => (first, node_hash(&second, hash)),
            _ => (node_hash(hash, &first), node_hash(hash, &second)),
        };
    }
    if old.0 == 0 { old.1 == join(&[]) } else { (first, second) == (old.1, new.1) }
}

/// Goes from the root toward a leaf, and gives the node at which it stopped, and the siblings passed.
fn descend(
    leaf: u64,
    size: u64,
    is_reached: impl Fn(&Range<u64>) -> bool,
) -> (Range<u64>, Vec<Range<u64>>) {
    let mut node = 0..size;
    let mut siblings = Vec::new();
    while !is_reached(&node)
        && let Some(height) = (node.end - node.start - 1).checked_ilog2()
    {
        let middle = node.start + (1 << height);
        let left = node.start..middle;
        let right = middle..node.end;
        let (own, sibling) = if leaf < middle { (left, right) } else { (right, left) };
        siblings.insert(0, sibling);
        node = own;
    }
    (node, siblings)
}
