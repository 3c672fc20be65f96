//! Whose request is worked on next. Nobody gets more than a share, and a queue that stalls is sent away.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use secss_shared::{Code, Refusal};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout};

/// Requests beyond these wait unparsed, which bounds the memory that plans take.
const AT_ONCE: usize = 64;
/// Half of SQLite's readers, so that one person's slow reads leave the other half.
const EACH: usize = 4;
const WAITING: usize = 1_024;

pub(crate) struct RequestQueue {
    all: Arc<Queue>,
    /// Of those who have a request under way.
    own: Mutex<HashMap<String, Arc<Queue>>>,
    time_limit: Duration,
}

struct Queue {
    places: Arc<Semaphore>,
    /// When a place was last given out.
    moved: Mutex<Instant>,
}

pub(crate) struct Slot<'t> {
    requests: &'t RequestQueue,
    person: String,
    queue: Option<Arc<Queue>>,
    places: Vec<OwnedSemaphorePermit>,
}

impl RequestQueue {
    pub fn new(time_limit: Duration) -> Self {
        Self { all: Queue::new(AT_ONCE), own: Mutex::default(), time_limit }
    }

    /// `person` is a signer's key, or else an address.
    pub async fn take(&self, person: String) -> Result<Slot<'_>, Refusal> {
        let queue =
            Arc::clone(lock(&self.own).entry(person.clone()).or_insert_with(|| Queue::new(EACH)));
        let mut slot = Slot { requests: self, person, queue: Some(queue), places: Vec::new() };
        let deadline = Instant::now() + self.time_limit;
        let busy = |whose: &str| {
            Code::Unavailable.because(format!("{whose} Send the same request again shortly."))
        };
        if let Some(queue) = &slot.queue {
            let place = queue.enter(self.time_limit, deadline).await;
            slot.places
                .push(place.ok_or_else(|| busy("Too many of your requests are under way."))?);
        }
        let place = Arc::clone(&self.all).enter(self.time_limit, deadline).await;
        slot.places.push(place.ok_or_else(|| busy("The registry is too busy."))?);
        Ok(slot)
    }
}

impl Queue {
    fn new(places: usize) -> Arc<Self> {
        Arc::new(Self {
            places: Arc::new(Semaphore::new(places)),
            moved: Mutex::new(Instant::now()),
        })
    }

    /// Each who waits holds one reference to the queue.
    async fn enter(
        self: &Arc<Self>,
        time_limit: Duration,
        deadline: Instant,
    ) -> Option<OwnedSemaphorePermit> {
        if Arc::strong_count(self) > WAITING {
            return None;
        }
        let mut wanted = std::pin::pin!(Arc::clone(&self.places).acquire_owned());
        let patience = time_limit / 5;
        loop {
            if let Ok(place) = timeout(patience, &mut wanted).await {
                *lock(&self.moved) = Instant::now();
                return place.ok();
            }
            if lock(&self.moved).elapsed() >= patience || Instant::now() >= deadline {
                return None;
            }
        }
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let mut own = lock(&self.requests.own);
        if self.queue.take().is_some_and(|queue| Arc::strong_count(&queue) <= 2) {
            own.remove(&self.person);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
