//! Defines what the journal publishes: signed checkpoints, and proofs against them.
//!
//! These are the JSON forms, with hashes in Base64. The tree's algorithms are in [`merkle`].

use serde::{Deserialize, Serialize};

use super::Reply;
use crate::encoding::{fingerprint, from_base64};
use crate::merkle::{self, Hash, Head};

/// The registry's signed statement of the size and root of its journal's tree at one time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Checkpoint {
    /// The number of entries in the tree.
    pub size: u64,
    /// The tree's root hash, in Base64.
    pub root: String,
    /// The time of signing by the registry's clock, in UTC.
    pub time: String,
    /// The registry's detached CMS signature over [`Self::text`], in Base64.
    pub signature: String,
}

/// A proof that the tree under a checkpoint includes a certain entry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Inclusion {
    /// The position of the entry's leaf in the tree, counted from 0.
    pub index: u64,
    /// The hashes of the siblings on the way from the leaf up to the root, in Base64.
    pub path: Vec<String>,
    /// The checkpoint to whose root the path leads.
    pub checkpoint: Checkpoint,
}

/// A proof that the tree of size `to` starts with the entries of the tree of size `from`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Consistency {
    /// The size of the earlier tree.
    pub from: u64,
    /// The size of the later tree.
    pub to: u64,
    /// The hashes from which both roots can be computed, in Base64.
    pub path: Vec<String>,
}

impl Checkpoint {
    /// Returns the text that the checkpoint's signature covers.
    ///
    /// The registry signs replies with the same key. No reply starts with this text's first line,
    /// so a signature on one cannot be passed off as a signature on the other.
    pub fn text(&self) -> String {
        format!("secss checkpoint 1\n{}\n{}\n{}\n", self.size, self.root, self.time)
    }

    /// Returns the tree's size and decoded root, or `None` if the root is not a hash in Base64.
    pub fn head(&self) -> Option<Head> {
        Some((self.size, hash(&self.root)?))
    }
}

impl Inclusion {
    /// Returns whether the checkpoint's tree includes the entry for `reply`, whose bytes are
    /// `body`.
    ///
    /// The result is false if the proof is malformed, or if the reply has no request key or
    /// commitment. The caller must verify the signatures on the checkpoint and the reply.
    pub fn covers(&self, reply: &Reply, body: &[u8]) -> bool {
        let receipt = &reply.receipt;
        // The journal holds only the first reply to a request, which a replayed reply names.
        let reply_hash = receipt.first_reply.clone().unwrap_or_else(|| fingerprint(body));
        let holds = || {
            let leaf = leaf(receipt.request.as_ref()?, &reply_hash, receipt.commitment.as_ref()?);
            let path = hashes(&self.path)?;
            let head = self.checkpoint.head()?;
            Some(merkle::proves_inclusion(leaf, self.index, &path, head))
        };
        holds() == Some(true)
    }
}

/// Returns the hash of an entry's leaf, given the request's key, the hash of the reply's body and
/// the entry's commitment, all in Base64.
pub fn leaf(request: &str, reply: &str, commitment: &str) -> Hash {
    merkle::leaf_hash(format!("{request}\n{reply}\n{commitment}\n").as_bytes())
}

/// Decodes a proof's path, or returns `None` if any element is not 32 bytes in Base64.
pub fn hashes(path: &[String]) -> Option<Vec<Hash>> {
    path.iter().map(|text| hash(text)).collect()
}

fn hash(text: &str) -> Option<Hash> {
    from_base64(text)?.try_into().ok()
}
