//! Limits how many requests run at once, in total and for each sender.
//!
//! A sender is the hash of a signer's public key, or the address of an unsigned request. A request
//! waits for a [`Slot`], and holds it while it runs. A write also waits until its sender's other
//! writes have ended. If a queue is full or has stalled, the request is refused with `unavailable`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use secss_shared::{Code, Refusal};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout};

/// The most requests that run at once. The rest wait unparsed, which bounds the memory that plans
/// take.
const MAX_RUNNING: usize = 64;
/// The most requests of one sender that run at once. This is half of SQLite's readers, so that one
/// sender's slow reads leave the other half free.
const MAX_RUNNING_PER_SENDER: usize = 4;
/// The most requests that one queue holds. Further ones are refused at once.
const MAX_WAITING: usize = 1_024;

/// Hands out the slots in which a gateway's requests run.
pub(crate) struct RequestQueue {
    /// The queue that every request passes.
    shared: Arc<Queue>,
    /// A queue for each sender who has a request waiting or running.
    by_sender: Mutex<HashMap<String, Arc<Queue>>>,
    /// Roughly the longest that a request waits for its slot.
    time_limit: Duration,
}

/// A fixed number of permits, given out in the order of arrival.
struct Queue {
    semaphore: Arc<Semaphore>,
    /// The one turn to write, in a sender's queue.
    write_turn: Arc<Semaphore>,
    /// When a permit was last given out, which shows whether the queue has stalled.
    last_admitted: Mutex<Instant>,
}

/// The right to run one request. Dropping it lets the next request in.
pub(crate) struct Slot<'t> {
    requests: &'t RequestQueue,
    sender: String,
    /// The sender's own queue. It is `None` only while the slot is being dropped.
    queue: Option<Arc<Queue>>,
    /// A permit of the sender's queue, and one of the shared queue.
    permits: Vec<OwnedSemaphorePermit>,
    /// The sender's turn to write, once the request has it.
    write_turn: Option<OwnedSemaphorePermit>,
}

impl RequestQueue {
    /// Creates an empty queue, in which a request waits for about `time_limit` at most.
    pub fn new(time_limit: Duration) -> Self {
        Self { shared: Queue::new(MAX_RUNNING), by_sender: Mutex::default(), time_limit }
    }

    /// Waits for a slot for `sender`, which is the hash of a signer's key or else an address.
    ///
    /// Refuses with `unavailable` if the sender's queue or the shared one is full, has stalled, or
    /// does not reach the request within the time limit.
    pub async fn take(&self, sender: String) -> Result<Slot<'_>, Refusal> {
        let queue = Arc::clone(
            lock(&self.by_sender)
                .entry(sender.clone())
                .or_insert_with(|| Queue::new(MAX_RUNNING_PER_SENDER)),
        );
        // The slot exists before the wait, so that its `Drop` also cleans up after a request that
        // is refused or cancelled.
        let mut slot = Slot {
            requests: self,
            sender,
            queue: Some(queue),
            permits: Vec::new(),
            write_turn: None,
        };
        let deadline = Instant::now() + self.time_limit;
        let busy = |reason: &str| {
            Code::Unavailable.because(format!("{reason} Send the same request again shortly."))
        };
        // The sender's own queue comes first, so that one sender's backlog cannot fill the shared
        // queue.
        if let Some(queue) = &slot.queue {
            let permit = queue.enter(self.time_limit, deadline).await;
            slot.permits
                .push(permit.ok_or_else(|| busy("Too many of your requests are under way."))?);
        }
        let permit = Arc::clone(&self.shared).enter(self.time_limit, deadline).await;
        slot.permits.push(permit.ok_or_else(|| busy("The registry is too busy."))?);
        Ok(slot)
    }
}

impl Queue {
    fn new(permits: usize) -> Arc<Self> {
        Arc::new(Self {
            semaphore: Arc::new(Semaphore::new(permits)),
            write_turn: Arc::new(Semaphore::new(1)),
            last_admitted: Mutex::new(Instant::now()),
        })
    }

    /// Waits for a permit. Returns `None` if the queue is full, if it has given out no permit for a
    /// fifth of the time limit, or if `deadline` has passed.
    async fn enter(
        self: &Arc<Self>,
        time_limit: Duration,
        deadline: Instant,
    ) -> Option<OwnedSemaphorePermit> {
        // Each waiting request holds one reference to the queue, so the count measures its length.
        if Arc::strong_count(self) > MAX_WAITING {
            return None;
        }
        // The same future is polled in every round, so the request keeps its position.
        let mut acquiring = std::pin::pin!(Arc::clone(&self.semaphore).acquire_owned());
        let stall_limit = time_limit / 5;
        loop {
            if let Ok(permit) = timeout(stall_limit, &mut acquiring).await {
                *lock(&self.last_admitted) = Instant::now();
                return permit.ok();
            }
            if lock(&self.last_admitted).elapsed() >= stall_limit || Instant::now() >= deadline {
                return None;
            }
        }
    }
}

impl Slot<'_> {
    /// Waits until no other write of the sender's is at work, so that one key cannot hold locks
    /// without a pause. Refuses with `unavailable` after the time limit.
    pub async fn take_write_turn(&mut self) -> Result<(), Refusal> {
        if let (Some(queue), None) = (&self.queue, &self.write_turn) {
            let waiting = Arc::clone(&queue.write_turn).acquire_owned();
            let turn = timeout(self.requests.time_limit, waiting).await.ok().and_then(Result::ok);
            let why =
                "Another write of yours is still at work. Send the same request again shortly.";
            self.write_turn = Some(turn.ok_or_else(|| Code::Unavailable.because(why))?);
        }
        Ok(())
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let mut by_sender = lock(&self.requests.by_sender);
        // If only the map and this slot refer to the sender's queue, it is removed. Otherwise the
        // map would grow with every key and address that was ever seen.
        if self.queue.take().is_some_and(|queue| Arc::strong_count(&queue) <= 2) {
            by_sender.remove(&self.sender);
        }
    }
}

/// Locks `mutex`, even if a thread panicked while holding it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
