//! Tests the Merkle tree against the recursive definitions in RFC 9162.
//!
//! The reference functions keep the RFC's names, so that they can be compared with its text: `d` is
//! the list of leaves, `n` is its length, and `m` is a leaf's index or an earlier tree's size.
#![cfg(test)]

use std::ops::Range;

use secss_shared::merkle::{self, Frontier, Hash};
use sha2::{Digest, Sha256};

/// The number of leaves in the largest tree. Every smaller size is tested too.
const MAX_SIZE: usize = 300;

/// Returns the largest power of two below `n`.
fn k(n: usize) -> usize {
    (0..).map(|power| 1 << power).take_while(|power_of_two| *power_of_two < n).last().unwrap()
}

/// Returns the Merkle Tree Hash, `MTH` in section 2.1.1.
fn mth(d: &[Vec<u8>]) -> Hash {
    match d {
        [] => Sha256::digest([]).into(),
        [only] => Sha256::digest([&[0], only.as_slice()].concat()).into(),
        _ => {
            let (left, right) = d.split_at(k(d.len()));
            Sha256::digest([[1].as_slice(), &mth(left), &mth(right)].concat()).into()
        }
    }
}

/// Returns the inclusion proof for the leaf `m`, `PATH` in section 2.1.3.1.
fn path(m: usize, d: &[Vec<u8>]) -> Vec<Hash> {
    if d.len() == 1 {
        return Vec::new();
    }
    let k = k(d.len());
    match m < k {
        true => [path(m, &d[..k]), vec![mth(&d[k..])]].concat(),
        false => [path(m - k, &d[k..]), vec![mth(&d[..k])]].concat(),
    }
}

/// Returns the consistency proof from size `m`, `SUBPROOF` in section 2.1.4.1.
fn subproof(m: usize, d: &[Vec<u8>], b: bool) -> Vec<Hash> {
    if m == d.len() {
        return if b { Vec::new() } else { vec![mth(d)] };
    }
    let k = k(d.len());
    match m <= k {
        true => [subproof(m, &d[..k], b), vec![mth(&d[k..])]].concat(),
        false => [subproof(m - k, &d[k..], false), vec![mth(&d[..k])]].concat(),
    }
}

/// A tree that was built one leaf at a time, as the journal builds it.
struct Tree {
    leaves: Vec<Vec<u8>>,
    /// For each leaf, the hashes of the complete subtrees that end with it, indexed by height.
    stored: Vec<Vec<Hash>>,
    /// The head at each size, from 0 on.
    heads: Vec<merkle::Head>,
}

impl Tree {
    fn new() -> Self {
        let leaves: Vec<_> = (0..MAX_SIZE).map(|number| number.to_string().into_bytes()).collect();
        let mut frontier = Frontier::default();
        let mut stored = Vec::new();
        let mut heads = vec![frontier.head()];
        for leaf in &leaves {
            stored.push(frontier.push(merkle::leaf_hash(leaf)));
            heads.push(frontier.head());
        }
        Self { leaves, stored, heads }
    }

    /// Computes the hash of each node from the stored hashes.
    fn hashes(&self, nodes: Vec<Range<u64>>) -> Vec<Hash> {
        let stored = |part: merkle::Subtree| self.stored[part.last as usize][part.height];
        let node = |node| {
            merkle::join(&merkle::subtrees(node).into_iter().map(stored).collect::<Vec<_>>())
        };
        nodes.into_iter().map(node).collect()
    }
}

/// Returns wrong copies of a proof: with one hash too many and, unless the proof is empty, with one
/// altered and with one too few. `choice` picks the hash to alter.
fn corrupted(proof: &[Hash], choice: usize) -> Vec<Vec<Hash>> {
    let mut variants = vec![[proof, &[[0; 32]]].concat()];
    if !proof.is_empty() {
        variants.extend([proof.to_vec(), proof[1..].to_vec()]);
        variants[1][choice % proof.len()][0] ^= 1;
    }
    variants
}

#[test]
fn the_root_matches_the_rfc_at_every_size() {
    let tree = Tree::new();
    for n in 0..=MAX_SIZE {
        assert_eq!(tree.heads[n], (n as u64, mth(&tree.leaves[..n])));
    }
}

#[test]
fn every_inclusion_proof_matches_the_rfc_and_proves_nothing_else() {
    let tree = Tree::new();
    for (m, n) in (1..=MAX_SIZE).flat_map(|n| (0..n).map(move |m| (m, n))) {
        let proof = tree.hashes(merkle::inclusion_path(m as u64, n as u64));
        assert_eq!(proof, path(m, &tree.leaves[..n]), "{m} of {n}");
        let holds = |index: usize, proof: &[Hash]| {
            merkle::proves_inclusion(tree.stored[m][0], index as u64, proof, tree.heads[n])
        };
        assert!(holds(m, &proof) && !holds(m + 1, &proof), "{m} of {n}");
        assert!(!corrupted(&proof, m).iter().any(|proof| holds(m, proof)), "{m} of {n}");
    }
}

#[test]
fn every_consistency_proof_matches_the_rfc_and_proves_nothing_else() {
    let tree = Tree::new();
    for (m, n) in (1..=MAX_SIZE).flat_map(|n| (1..=n).map(move |m| (m, n))) {
        let proof = tree.hashes(merkle::consistency_path(m as u64, n as u64));
        assert_eq!(proof, subproof(m, &tree.leaves[..n], true), "{m} to {n}");
        let old = tree.heads[m];
        let new = tree.heads[n];
        assert!(merkle::proves_consistency(old, &proof, new), "{m} to {n}");
        assert!(!merkle::proves_consistency((old.0, [7; 32]), &proof, new), "{m} to {n}");
        assert!(!merkle::proves_consistency(old, &proof, (new.0, [7; 32])), "{m} to {n}");
        assert!(
            !corrupted(&proof, m).iter().any(|proof| merkle::proves_consistency(old, proof, new))
        );
    }
}

#[test]
fn absurd_sizes_prove_nothing() {
    for (index, size) in [(0, 0), (u64::MAX, 0), (u64::MAX, u64::MAX), (0, u64::MAX)] {
        assert!(!merkle::proves_inclusion([0; 32], index, &[], (size, [0; 32])));
        assert!(!merkle::proves_consistency((index, [1; 32]), &[], (size, [0; 32])));
    }
}
