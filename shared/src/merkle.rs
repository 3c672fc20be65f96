//! Computes the roots and proofs of the journal's Merkle tree, as in RFC 9162, section 2.1.
//!
//! The module stores nothing, and names a node by the range of leaves below it. To build a tree,
//! push leaves on to a [`Frontier`] and store the hashes that it returns. To make a proof, get its
//! nodes from [`inclusion_path`] or [`consistency_path`], split each node into [`subtrees`], and
//! [`join`] their stored hashes. [`proves_inclusion`] and [`proves_consistency`] check a proof.

use std::ops::Range;

use sha2::{Digest, Sha256};

/// The SHA-256 hash of a leaf or a node.
pub type Hash = [u8; 32];

/// A tree's number of leaves and its root hash.
pub type Head = (u64, Hash);

/// Returns the hash of a leaf with this content.
///
/// Leaves are hashed after the byte 0 and inner nodes after the byte 1, so that an inner node
/// cannot be passed off as a leaf in a forged proof.
pub fn leaf_hash(leaf: &[u8]) -> Hash {
    Sha256::new().chain_update([0]).chain_update(leaf).finalize().into()
}

fn node_hash(left: &Hash, right: &Hash) -> Hash {
    Sha256::new().chain_update([1]).chain_update(left).chain_update(right).finalize().into()
}

/// A complete subtree: the 2^`height` leaves that end with the leaf `last`.
///
/// Its hash never changes as the tree grows, and so can be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subtree {
    /// The index of the subtree's last leaf, counted from 0.
    pub last: u64,
    /// The subtree's height, which is 0 for a single leaf.
    pub height: usize,
}

/// Splits the node over `leaves` into the complete subtrees that make it up, the largest first.
pub fn subtrees(leaves: Range<u64>) -> Vec<Subtree> {
    let mut start = leaves.start;
    let mut parts = Vec::new();
    while let Some(height) = leaves.end.saturating_sub(start).checked_ilog2() {
        start += 1 << height;
        parts.push(Subtree { last: start - 1, height: height as usize });
    }
    parts
}

/// Returns a node's hash, given the hashes of its [`subtrees`] with the largest first.
///
/// With no subtrees, the result is the root of the empty tree.
pub fn join(subtrees: &[Hash]) -> Hash {
    let joined = subtrees.iter().rev().copied().reduce(|right, left| node_hash(&left, &right));
    joined.unwrap_or_else(|| Sha256::digest([]).into())
}

/// The right edge of a tree, which is all that is needed to append leaves and compute the root.
#[derive(Clone, Default)]
pub struct Frontier {
    /// The number of leaves in the tree.
    pub size: u64,
    /// The hashes of the complete subtrees that make up the tree, the largest first. There must be
    /// one for each bit that is set in `size`.
    pub subtrees: Vec<Hash>,
}

impl Frontier {
    /// Appends a leaf's hash, and returns the hashes of the complete subtrees that end with that
    /// leaf.
    ///
    /// The result is indexed by height, so it starts with `leaf` itself.
    pub fn push(&mut self, leaf: Hash) -> Vec<Hash> {
        let mut top = leaf;
        let mut completed = vec![leaf];
        // Subtrees of equal height merge, as the carry does when 1 is added to `size` in binary.
        for _ in 0..self.size.trailing_ones() {
            top = node_hash(&self.subtrees.pop().unwrap_or_default(), &top);
            completed.push(top);
        }
        self.subtrees.push(top);
        self.size += 1;
        completed
    }

    /// Returns the tree's size and root.
    pub fn head(&self) -> Head {
        (self.size, join(&self.subtrees))
    }
}

/// Returns the nodes whose hashes prove that a tree of `size` leaves has a certain leaf at `index`,
/// from the bottom up.
pub fn inclusion_path(index: u64, size: u64) -> Vec<Range<u64>> {
    descend(index, size, |node| node.end - node.start <= 1).1
}

/// Returns the nodes whose hashes prove that a tree of `new` leaves starts with the tree of `old`
/// leaves, from the bottom up.
///
/// The path is empty if `old` is 0, or is not less than `new`.
pub fn consistency_path(old: u64, new: u64) -> Vec<Range<u64>> {
    if old == 0 || old > new {
        return Vec::new();
    }
    let (last, siblings) = descend(old - 1, new, |node| node.end == old);
    // A node that starts at leaf 0 is the whole old tree, whose root the verifier already has.
    let starting_node = (last.start > 0).then_some(last);
    starting_node.into_iter().chain(siblings).collect()
}

/// Returns whether `path` proves that the tree with this size and root has the hash `leaf` at
/// `index`.
pub fn proves_inclusion(leaf: Hash, index: u64, path: &[Hash], (size, root): Head) -> bool {
    let nodes = inclusion_path(index, size);
    let climb = |hash: Hash, (node, sibling): (&Range<u64>, &Hash)| match node.start > index {
        true => node_hash(&hash, sibling),
        false => node_hash(sibling, &hash),
    };
    // Without the first test, a proof of the last leaf would hold for every index beyond it.
    // Without the second, `zip` would accept a path that stops short or has hashes left over.
    index < size && nodes.len() == path.len() && nodes.iter().zip(path).fold(leaf, climb) == root
}

/// Returns whether `path` proves that the tree `new` starts with the leaves of the tree `old`.
///
/// Every tree starts with the empty tree, so if `old` has size 0, only its own root is checked.
pub fn proves_consistency(old: Head, path: &[Hash], new: Head) -> bool {
    let nodes = consistency_path(old.0, new.0);
    if old.0 > new.0 || nodes.len() != path.len() {
        return false;
    }
    // Both roots are computed from the same hashes, which shows that the trees share those nodes.
    let mut old_root = old.1;
    let mut new_root = old.1;
    for (node, hash) in nodes.iter().zip(path) {
        (old_root, new_root) = match node {
            // The old tree's last complete subtree is where both computations start.
            node if node.end == old.0 => (*hash, *hash),
            // A sibling on the right holds only new leaves.
            node if node.start >= old.0 => (old_root, node_hash(&new_root, hash)),
            // A sibling on the left belongs to both trees.
            _ => (node_hash(hash, &old_root), node_hash(hash, &new_root)),
        };
    }
    if old.0 == 0 { old.1 == join(&[]) } else { (old_root, new_root) == (old.1, new.1) }
}

/// Walks from the root towards `leaf` until a node satisfies `is_reached` or is a single leaf.
///
/// Returns that node, and the siblings of the nodes on the way, from the bottom up.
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
        // The left child's size is the largest power of two below the node's size.
        let middle = node.start + (1 << height);
        let left = node.start..middle;
        let right = middle..node.end;
        let (child, sibling) = if leaf < middle { (left, right) } else { (right, left) };
        siblings.insert(0, sibling);
        node = child;
    }
    (node, siblings)
}
