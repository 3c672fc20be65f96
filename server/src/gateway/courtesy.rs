//! Keeps one request's transaction from holding up the others.
//!
//! A write holds locks while the signer's queries run, and those can be made as slow as the time
//! limit. So a write that has read for a while gives way as soon as somebody waits for it, and is
//! tried again later. Requests that conflicted take turns to retry, and a slow one loses its turn.

use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard};
use tokio::time::{Instant, sleep, timeout_at};

use crate::database::Database;
use crate::execute::{Halt, Progress};

/// The longest that a write may read while others wait for it, under the default time limit or a
/// longer one. Under a shorter limit it is a fifth of that.
const MAX_PATIENCE: Duration = Duration::from_secs(1);
/// How often a running write is looked at.
const TICK: Duration = Duration::from_millis(50);

/// A little more than the longest that SQLite sleeps between two tries for a lock.
const REST: Duration = Duration::from_millis(120);

/// What one request owes to the others, from one attempt to the next.
pub(super) struct Courtesy<'g> {
    /// How long the next attempt may read before it must give way. It doubles each time that one
    /// does, so that a write of moderate length still gets done in a busy registry.
    patience: Duration,
    max_patience: Duration,
    /// How long the request has read, over all its attempts.
    total_reading: Duration,
    /// The turn to retry after a conflict, if the request holds it.
    retry_turn: Option<MutexGuard<'g, ()>>,
}

impl<'g> Courtesy<'g> {
    /// Starts for a request that has this time limit.
    pub fn new(time_limit: Duration) -> Self {
        let max_patience = MAX_PATIENCE.min(time_limit / 5);
        Self {
            patience: max_patience / 4,
            max_patience,
            total_reading: Duration::ZERO,
            retry_turn: None,
        }
    }

    /// Waits for the turn to retry after a conflict. Retries run one at a time, so that they cannot
    /// keep aborting each other.
    pub async fn wait_for_retry(
        &mut self,
        lock: &'g Mutex<()>,
        deadline: Instant,
    ) -> Result<(), Halt> {
        // The turn is given up between attempts, so that one blocked writer holds up nobody for
        // long. The random pause keeps rivals from retrying in step.
        self.retry_turn = None;
        sleep(Duration::from_millis(fastrand::u64(..4))).await;
        let turn = timeout_at(deadline, lock.lock()).await;
        self.retry_turn = Some(turn.map_err(|_| Halt::Conflict.into_refusal())?);
        Ok(())
    }

    /// Pauses after giving way, for as long as the write was allowed to read.
    pub async fn stand_back(&mut self) {
        sleep(self.patience).await;
        self.patience = self.max_patience.min(self.patience * 2);
    }

    /// Returns whether there is time to stand back, and then to try again.
    pub fn may_try_again(&self, deadline: Instant) -> bool {
        Instant::now() + self.patience < deadline
    }

    /// Returns whether the write has read for twice as long as any may while others wait. If it
    /// then runs out of time, the fault is its own.
    pub fn is_slow(&self) -> bool {
        self.total_reading > self.max_patience * 2
    }

    /// Pauses after a long write on a database with one writer. Other processes only poll for that
    /// lock, and would miss the moment between two writes of one signer.
    pub async fn rest_after(&mut self, elapsed: Duration) {
        if elapsed > self.max_patience / 4 {
            self.retry_turn = None;
            sleep(REST).await;
        }
    }

    /// Returns once the write in `session` has used up its patience on reading, and somebody waits
    /// for its locks. Judging and storing rows does not count, since the limit on rows bounds that.
    pub async fn until_in_the_way(
        &mut self,
        database: &dyn Database,
        session: u64,
        progress: &Progress,
    ) {
        let started = Instant::now();
        let mut reading = Duration::ZERO;
        loop {
            sleep(TICK).await;
            if started.elapsed() > self.patience {
                self.retry_turn = None;
            }
            if !progress.is_storing() {
                reading += TICK;
                self.total_reading += TICK;
                if reading > self.patience && database.has_waiters(session).await {
                    return;
                }
            }
        }
    }
}
