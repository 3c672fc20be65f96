//! What a whole request adds to the usage that `Quota` and `Apart` remember.

use std::time::Duration;

use secss_shared::{Code, Refusal};

use crate::act::{Guard, GuardKind, Quota};
use crate::authorise::Signer;

pub struct Claim<'a> {
    pub(crate) guard: &'a Guard,
    pub extent: Extent,
}

pub enum Extent {
    /// With the indexes of the statements that count.
    Quota(Quota, Vec<usize>),
    /// The names of the fields that the request uses, and of the others.
    Apart { window: Duration, used: Vec<String>, others: Vec<String> },
}

impl Claim<'_> {
    pub fn id(&self) -> &str {
        &self.guard.id
    }

    /// `wait` is how long it takes until the oldest use leaves the window.
    pub fn refusal(&self, wait: Duration) -> Refusal {
        match self.extent {
            Extent::Apart { .. } => linked(self.guard),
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

/// Every quota that binds the signer, with its `Id`.
pub(crate) fn quotas(signer: Signer<'_>) -> Vec<(String, Quota)> {
    let quota = |guard: &Guard| match guard.kind {
        GuardKind::Quota(quota) => Some((guard.id.clone(), quota)),
        _ => None,
    };
    signer.guards().filter_map(quota).collect()
}

pub(crate) fn linked(guard: &Guard) -> Refusal {
    let sentence = "keeps fields apart, and with this request you would have used them all. \
        Leave one out.";
    guard.refusal(Code::Restricted, sentence)
}
