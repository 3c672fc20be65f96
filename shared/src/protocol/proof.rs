//! What the journal publishes: signed checkpoints, and proofs against them.

use serde::{Deserialize, Serialize};

use super::Reply;
use crate::encoding::{fingerprint, from_base64};
use crate::merkle::{self, Hash, Head};

/// The registry's word on what its journal held at one time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Checkpoint {
    pub size: u64,
    pub root: String,
    pub time: String,
    /// A detached CMS signature over [`Self::text`], in Base64.
    pub signature: String,
}

/// The proof that the tree under a checkpoint has one entry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Inclusion {
    /// Counted from 0.
    pub index: u64,
    pub path: Vec<String>,
    pub checkpoint: Checkpoint,
}

/// The proof that the tree of size `to` starts with the one of size `from`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Consistency {
    pub from: u64,
    pub to: u64,
    pub path: Vec<String>,
}

impl Checkpoint {
    /// What is signed. No reply starts like this, so neither can pass for the other.
    pub fn text(&self) -> String {
        format!("secss checkpoint 1\n{}\n{}\n{}\n", self.size, self.root, self.time)
    }

    pub fn head(&self) -> Option<Head> {
        Some((self.size, hash(&self.root)?))
    }
}

impl Inclusion {
    /// Whether the checkpoint's tree has the entry for this reply, whose bytes are `body`.
    pub fn covers(&self, reply: &Reply, body: &[u8]) -> bool {
        let receipt = &reply.receipt;
        let first = receipt.first_reply.clone().unwrap_or_else(|| fingerprint(body));
        let holds = || {
            let leaf = leaf(receipt.request.as_ref()?, &first, receipt.commitment.as_ref()?);
            let path = hashes(&self.path)?;
            let head = self.checkpoint.head()?;
            Some(merkle::proves_inclusion(leaf, self.index, &path, head))
        };
        holds() == Some(true)
    }
}

/// The hash of an entry's leaf.
pub fn leaf(request: &str, reply: &str, commitment: &str) -> Hash {
    merkle::leaf_hash(format!("{request}\n{reply}\n{commitment}\n").as_bytes())
}

pub fn hashes(path: &[String]) -> Option<Vec<Hash>> {
    path.iter().map(|each| hash(each)).collect()
}

fn hash(text: &str) -> Option<Hash> {
    from_base64(text)?.try_into().ok()
}
