//! Bounds how many connections are open, and keeps the idle ones for reuse.
//!
//! A caller waits for a [`PoolSlot`], and then takes an idle connection or opens a new one itself.
//! The connection that was returned last is the next to be taken.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Cause, Failure};

/// A bounded set of connections of type `C`.
pub(super) struct Pool<C> {
    size: u32,
    /// One permit for each connection that may be in use.
    permits: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<C>>>,
    /// Each caller who waits for a slot holds a clone of this, so its count tells how many do.
    waiting: Arc<()>,
}

/// The right to use one connection. Dropping the slot lets the next caller in.
pub(super) struct PoolSlot<C> {
    idle: Arc<Mutex<Vec<C>>>,
    _permit: OwnedSemaphorePermit,
}

impl<C> Pool<C> {
    /// Creates an empty pool that allows `size` connections at once.
    pub fn new(size: u32) -> Self {
        Self {
            size,
            permits: Arc::new(Semaphore::new(size as usize)),
            idle: Arc::default(),
            waiting: Arc::default(),
        }
    }

    /// Waits for a free slot. Fails if the pool has been closed.
    pub async fn slot(&self) -> Result<PoolSlot<C>, Failure> {
        let _waiting = Arc::clone(&self.waiting);
        let permit =
            Arc::clone(&self.permits).acquire_owned().await.map_err(|_| Cause::Unreachable)?;
        Ok(PoolSlot { idle: Arc::clone(&self.idle), _permit: permit })
    }

    /// Returns whether somebody is waiting for a slot.
    pub fn has_waiters(&self) -> bool {
        Arc::strong_count(&self.waiting) > 1
    }

    /// Waits until every slot is free, closes the pool for good, and returns the idle connections
    /// for the caller to close.
    pub async fn close(&self) -> Vec<C> {
        let _all_permits = self.permits.acquire_many(self.size).await;
        self.permits.close();
        std::mem::take(&mut lock(&self.idle))
    }
}

impl<C> PoolSlot<C> {
    /// Takes the most recently used idle connection, if there is one.
    pub fn take(&self) -> Option<C> {
        lock(&self.idle).pop()
    }

    /// Makes a connection available for reuse. It must not be inside a transaction.
    pub fn put_back(&self, connection: C) {
        lock(&self.idle).push(connection);
    }
}

/// Locks a mutex, even if a thread panicked while holding it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
