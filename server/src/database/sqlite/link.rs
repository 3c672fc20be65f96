//! A connection whose brief work runs on the caller's thread, and all other work on one that may block.

use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};

use crate::database::pool::{Place, Pool, lock};
use crate::database::{Cause, Failure};

/// For all connections together, so that no expression can fill the gateway's memory.
const HEAP_BYTES: i64 = 128 * 1024 * 1024;
/// No value is built that is larger than a reply can be.
const VALUE_BYTES: i32 = 16 * 1024 * 1024;
pub(super) const LOCK_PATIENCE: Duration = Duration::from_secs(1);
/// The steps of SQLite's machine that one unit of fuel pays for.
const STEPS: i32 = 50;

pub(super) struct Opened {
    connection: Connection,
    /// A statement is interrupted once this has run out.
    fuel: Arc<AtomicI64>,
}

/// When it is dropped, its statement is interrupted, its work is undone, and only then is its place free.
pub(super) struct Link {
    held: Arc<Mutex<Held>>,
    fuel: Arc<AtomicI64>,
}

struct Held {
    opened: Option<Opened>,
    place: Place<Opened>,
}

impl Link {
    pub async fn acquire(
        pool: &Pool<Opened>,
        path: &Path,
        flags: OpenFlags,
    ) -> Result<Self, Failure> {
        let place = pool.place().await?;
        let opened = match place.take() {
            Some(opened) => opened,
            None => {
                let path = path.to_owned();
                tokio::task::spawn_blocking(move || open(&path, flags))
                    .await
                    .map_err(|_| Cause::Away)??
            }
        };
        let fuel = Arc::clone(&opened.fuel);
        Ok(Self { held: Arc::new(Mutex::new(Held { opened: Some(opened), place })), fuel })
    }

    /// Runs the task now. Past `fuel` it fails as too slow.
    pub fn here<T>(
        &self,
        fuel: i64,
        task: impl FnOnce(&Connection) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        // Work that was given up may still be running.
        let held = self.held.try_lock().map_err(|_| Cause::Away)?;
        self.fuel.store(fuel, Ordering::Relaxed);
        task(&held.opened.as_ref().ok_or(Cause::Away)?.connection)
    }

    /// Starts the task at once. The future gives its result.
    pub fn aside<
        T: Send + 'static,
        F: FnOnce(&Connection) -> Result<T, Failure> + Send + 'static,
    >(
        &self,
        task: F,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, F> {
        self.fuel.store(i64::MAX, Ordering::Relaxed);
        let held = Arc::clone(&self.held);
        let done = tokio::task::spawn_blocking(move || {
            task(&lock(&held).opened.as_ref().ok_or(Cause::Away)?.connection)
        });
        async { done.await.map_err(|_| Cause::Away)? }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.fuel.store(0, Ordering::Relaxed);
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let Some(opened) = self.opened.take() else { return };
        opened.fuel.store(i64::MAX, Ordering::Relaxed);
        if opened.connection.is_autocommit() || opened.connection.execute_batch("ROLLBACK").is_ok()
        {
            self.place.put_back(opened);
        }
    }
}

fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<Opened> {
    let mut connection =
        Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(LOCK_PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(100);
    connection.pragma_update(None, "foreign_keys", true)?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    connection.pragma_update(None, "hard_heap_limit", HEAP_BYTES)?;
    if flags.contains(OpenFlags::SQLITE_OPEN_READ_WRITE) {
        // The journal's indexes are written all over, so a page is best copied home once for many changes.
        connection.pragma_update(None, "cache_size", -16_000)?;
        connection.pragma_update(None, "wal_autocheckpoint", 10_000)?;
    }
    for limit in [Limit::SQLITE_LIMIT_LENGTH, Limit::SQLITE_LIMIT_SQL_LENGTH] {
        connection.set_limit(limit, VALUE_BYTES)?;
    }
    super::functions::add(&mut connection)?;
    let fuel = Arc::new(AtomicI64::new(i64::MAX));
    let left = Arc::clone(&fuel);
    connection.progress_handler(STEPS, Some(move || left.fetch_sub(1, Ordering::Relaxed) <= 0))?;
    Ok(Opened { connection, fuel })
}
