//! The tree against RFC 9162's own definitions, written out as they stand.
#![cfg(test)]

use std::ops::Range;

use secss_shared::merkle::{self, Frontier, Hash};
use sha2::{Digest, Sha256};

const LARGEST: usize = 300;

/// The largest power of two below `n`.
fn k(n: usize) -> usize {
    (0..).map(|power| 1 << power).take_while(|each| *each < n).last().unwrap()
}

/// Section 2.1.1.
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

/// Section 2.1.3.1.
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

/// Section 2.1.4.1.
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

/// The leaves, what a journal stores with each, and the head at each size.
struct Grown {
    leaves: Vec<Vec<u8>>,
    stored: Vec<Vec<Hash>>,
    heads: Vec<merkle::Head>,
}

impl Grown {
    fn new() -> Self {
        let leaves: Vec<_> = (0..LARGEST).map(|number| number.to_string().into_bytes()).collect();
        let mut frontier = Frontier::default();
        let mut stored = Vec::new();
        let mut heads = vec![frontier.head()];
        for leaf in &leaves {
            stored.push(frontier.push(merkle::leaf_hash(leaf)));
            heads.push(frontier.head());
        }
        Self { leaves, stored, heads }
    }

    fn hashes(&self, nodes: Vec<Range<u64>>) -> Vec<Hash> {
        let stored = |part: merkle::Subtree| self.stored[part.last as usize][part.height];
        let node = |node| {
            merkle::join(&merkle::subtrees(node).into_iter().map(stored).collect::<Vec<_>>())
        };
        nodes.into_iter().map(node).collect()
    }
}

/// The proof with one hash altered, with one too few, and with one too many.
fn spoiled(proof: &[Hash], choice: usize) -> Vec<Vec<Hash>> {
    let mut all = vec![[proof, &[[0; 32]]].concat()];
    if !proof.is_empty() {
        all.extend([proof.to_vec(), proof[1..].to_vec()]);
        all[1][choice % proof.len()][0] ^= 1;
    }
    all
}

#[test]
fn the_root_is_the_rfcs_at_every_size() {
    let grown = Grown::new();
    for n in 0..=LARGEST {
        assert_eq!(grown.heads[n], (n as u64, mth(&grown.leaves[..n])));
    }
}

#[test]
fn every_inclusion_proof_is_the_rfcs_and_proves_nothing_else() {
    let grown = Grown::new();
    for (m, n) in (1..=LARGEST).flat_map(|n| (0..n).map(move |m| (m, n))) {
        let proof = grown.hashes(merkle::inclusion_path(m as u64, n as u64));
        assert_eq!(proof, path(m, &grown.leaves[..n]), "{m} of {n}");
        let holds = |index: usize, proof: &[Hash]| {
            merkle::proves_inclusion(grown.stored[m][0], index as u64, proof, grown.heads[n])
        };
        assert!(holds(m, &proof) && !holds(m + 1, &proof), "{m} of {n}");
        assert!(!spoiled(&proof, m).iter().any(|proof| holds(m, proof)), "{m} of {n}");
    }
}

#[test]
fn every_consistency_proof_is_the_rfcs_and_proves_nothing_else() {
    let grown = Grown::new();
    for (m, n) in (1..=LARGEST).flat_map(|n| (1..=n).map(move |m| (m, n))) {
        let proof = grown.hashes(merkle::consistency_path(m as u64, n as u64));
        assert_eq!(proof, subproof(m, &grown.leaves[..n], true), "{m} to {n}");
        let old = grown.heads[m];
        let new = grown.heads[n];
        assert!(merkle::proves_consistency(old, &proof, new), "{m} to {n}");
        assert!(!merkle::proves_consistency((old.0, [7; 32]), &proof, new), "{m} to {n}");
        assert!(!merkle::proves_consistency(old, &proof, (new.0, [7; 32])), "{m} to {n}");
        assert!(
            !spoiled(&proof, m).iter().any(|proof| merkle::proves_consistency(old, proof, new))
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
