//! A bounded set of connections, of which the last one returned is the next one taken.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Cause, Failure};

pub(super) struct Pool<C> {
    size: u32,
    places: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<C>>>,
}

/// The right to have one connection open.
pub(super) struct Place<C> {
    idle: Arc<Mutex<Vec<C>>>,
    _permit: OwnedSemaphorePermit,
}

impl<C> Pool<C> {
    pub fn new(size: u32) -> Self {
        Self { size, places: Arc::new(Semaphore::new(size as usize)), idle: Arc::default() }
    }

    pub async fn place(&self) -> Result<Place<C>, Failure> {
        let permit = Arc::clone(&self.places).acquire_owned().await.map_err(|_| Cause::Away)?;
        Ok(Place { idle: Arc::clone(&self.idle), _permit: permit })
    }

    /// Waits until all connections are back, and gives them up for good.
    pub async fn close(&self) -> Vec<C> {
        let _all = self.places.acquire_many(self.size).await;
        self.places.close();
        std::mem::take(&mut lock(&self.idle))
    }
}

impl<C> Place<C> {
    pub fn take(&self) -> Option<C> {
        lock(&self.idle).pop()
    }

    pub fn put_back(&self, connection: C) {
        lock(&self.idle).push(connection);
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
