//! Describes what a request adds to the usage that `Quota` and `Apart` guards remember.
//!
//! [`crate::claims`] makes one [`Claim`] for each such guard that the request uses. The server
//! checks each claim against the usage in the guard state, and records it there.

use std::time::Duration;

use secss_shared::{Code, Refusal};

use crate::act::{Guard, GuardKind, Quota};
use crate::authorise::Signer;

/// What one request uses of one `Quota`, or of one `Apart` that has a window.
pub struct Claim<'a> {
    /// The guard that remembers the usage.
    pub(crate) guard: &'a Guard,
    /// What the request uses.
    pub extent: Extent,
}

/// The part of a request that counts against a guard.
pub enum Extent {
    /// The request uses this quota, through the statements at these indexes.
    Quota(Quota, Vec<usize>),
    /// The request uses some, but not all, of the fields of an `Apart`.
    Apart {
        /// How long a use of a field is remembered.
        window: Duration,
        /// The fields that the request uses, each as `table.column`.
        used: Vec<String>,
        /// The guard's other fields. The request is refused if all of them were used within the
        /// window.
        others: Vec<String>,
    },
}

impl Claim<'_> {
    /// Returns the `Id` of the guard.
    pub fn id(&self) -> &str {
        &self.guard.id
    }

    /// Returns the quota's limit on the rows examined, if it has one.
    pub fn cost_limit(&self) -> Option<u64> {
        match self.guard.kind {
            GuardKind::Quota { cost, .. } => cost,
            _ => None,
        }
    }

    /// Returns the refusal to give if this claim, added to earlier usage, would break the guard.
    ///
    /// `wait` is the time until the oldest use leaves the window. A quota's refusal tells the
    /// signer to retry after that time.
    pub fn refusal(&self, wait: Duration) -> Refusal {
        match self.extent {
            Extent::Apart { .. } => apart_refusal(self.guard),
            Extent::Quota(..) => {
                let sentence = "sets a quota that this request would pass. Ask for less, or wait; \
                    SHOW QUOTAS tells what is left.";
                let mut refusal = self.guard.refusal(Code::QuotaExceeded, sentence);
                refusal.retry_after = Some(wait.as_secs() + 1);
                refusal
            }
        }
    }
}

/// Returns every quota that binds the signer, with its `Id` and its limit on the rows examined.
pub(crate) fn quotas(signer: Signer<'_>) -> impl Iterator<Item = (&String, Quota, Option<u64>)> {
    signer.guards().filter_map(|guard| match guard.kind {
        GuardKind::Quota { quota, cost } => Some((&guard.id, quota, cost)),
        _ => None,
    })
}

/// Returns the refusal for a request that would complete the use of all the fields of an `Apart`.
pub(crate) fn apart_refusal(guard: &Guard) -> Refusal {
    let sentence = "keeps fields apart, and with this request you would have used them all. \
        Leave one out.";
    guard.refusal(Code::Restricted, sentence)
}
