//! Runs work on an SQLite connection without stalling the async runtime.
//!
//! SQLite's calls block. A [`Link`] runs brief work on the caller's thread, and all other work on a
//! thread that may block. A statement uses up *fuel* as it runs and is interrupted when none is
//! left, which both bounds brief work and cancels abandoned work.

use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};

use crate::database::pool::{Pool, PoolSlot, lock};
use crate::database::{Cause, Failure};

/// The most memory that SQLite may use for all connections together. SQLite runs inside the
/// gateway, so without this limit one expression could fill the gateway's memory.
const MAX_HEAP_BYTES: i64 = 128 * 1024 * 1024;
/// The size limit for a value or a statement, so that no value is built that is larger than a reply
/// can be.
const MAX_VALUE_BYTES: i32 = 16 * 1024 * 1024;
/// How long a statement waits for a lock that another connection holds.
pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(1);
/// The number of steps of SQLite's virtual machine that use up one unit of fuel.
const STEPS_PER_FUEL: i32 = 50;

/// An open connection, with the counter through which its statements are interrupted.
pub(super) struct PooledConnection {
    connection: Connection,
    /// The fuel that is left. The running statement is interrupted when it reaches zero.
    fuel: Arc<AtomicI64>,
}

/// A connection taken from a pool for one transaction.
///
/// Dropping the link interrupts its statement and rolls its work back. Only then is its slot in the
/// pool free.
pub(super) struct Link {
    held: Arc<Mutex<Held>>,
    /// The connection's fuel, which must be reachable while a task has `held` locked.
    fuel: Arc<AtomicI64>,
}

/// The connection and its slot, which a link shares with its running task. Whichever of the two
/// ends last returns the connection to the pool.
struct Held {
    pooled: Option<PooledConnection>,
    slot: PoolSlot<PooledConnection>,
}

impl Link {
    /// Waits for a slot in the pool, and takes an idle connection or opens a new one with `flags`.
    pub async fn acquire(
        pool: &Pool<PooledConnection>,
        path: &Path,
        flags: OpenFlags,
    ) -> Result<Self, Failure> {
        let slot = pool.slot().await?;
        let pooled = match slot.take() {
            Some(pooled) => pooled,
            None => {
                let path = path.to_owned();
                tokio::task::spawn_blocking(move || open(&path, flags))
                    .await
                    .map_err(|_| Cause::Unreachable)??
            }
        };
        let fuel = Arc::clone(&pooled.fuel);
        Ok(Self { held: Arc::new(Mutex::new(Held { pooled: Some(pooled), slot })), fuel })
    }

    /// Runs a task on the caller's thread. The task fails as too slow if it uses more than `fuel`.
    pub fn run_inline<T>(
        &self,
        fuel: i64,
        task: impl FnOnce(&Connection) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        // A spawned task whose future was dropped may still be running, and waiting for it would
        // block the runtime.
        let held = self.held.try_lock().map_err(|_| Cause::Unreachable)?;
        self.fuel.store(fuel, Ordering::Relaxed);
        task(&held.pooled.as_ref().ok_or(Cause::Unreachable)?.connection)
    }

    /// Starts a task on a thread that may block, with unlimited fuel, and returns a future of its
    /// result. The task starts at once, before the future is polled.
    pub fn spawn<
        T: Send + 'static,
        F: FnOnce(&Connection) -> Result<T, Failure> + Send + 'static,
    >(
        &self,
        task: F,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, F> {
        self.fuel.store(i64::MAX, Ordering::Relaxed);
        let held = Arc::clone(&self.held);
        let handle = tokio::task::spawn_blocking(move || {
            task(&lock(&held).pooled.as_ref().ok_or(Cause::Unreachable)?.connection)
        });
        async { handle.await.map_err(|_| Cause::Unreachable)? }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Taking the fuel away interrupts a statement that is still running.
        self.fuel.store(0, Ordering::Relaxed);
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let Some(pooled) = self.pooled.take() else { return };
        // The rollback needs fuel too. If it fails, the connection is closed and not reused.
        pooled.fuel.store(i64::MAX, Ordering::Relaxed);
        if pooled.connection.is_autocommit() || pooled.connection.execute_batch("ROLLBACK").is_ok()
        {
            self.slot.put_back(pooled);
        }
    }
}

/// Opens a connection with the gateway's settings, limits and functions.
fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<PooledConnection> {
    let mut connection =
        Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(100);
    connection.pragma_update(None, "foreign_keys", true)?;
    // A commit must be on disk before a reply acknowledges it.
    connection.pragma_update(None, "synchronous", "FULL")?;
    connection.pragma_update(None, "hard_heap_limit", MAX_HEAP_BYTES)?;
    if flags.contains(OpenFlags::SQLITE_OPEN_READ_WRITE) {
        // Writes to the journal's indexes are scattered over many pages. With a larger cache and
        // rarer WAL checkpoints, a page is copied to the database file once for many changes.
        connection.pragma_update(None, "cache_size", -16_000)?;
        connection.pragma_update(None, "wal_autocheckpoint", 10_000)?;
    }
    for limit in [Limit::SQLITE_LIMIT_LENGTH, Limit::SQLITE_LIMIT_SQL_LENGTH] {
        connection.set_limit(limit, MAX_VALUE_BYTES)?;
    }
    super::functions::add(&mut connection)?;
    let fuel = Arc::new(AtomicI64::new(i64::MAX));
    let fuel_left = Arc::clone(&fuel);
    connection.progress_handler(
        STEPS_PER_FUEL,
        Some(move || fuel_left.fetch_sub(1, Ordering::Relaxed) <= 0),
    )?;
    Ok(PooledConnection { connection, fuel })
}
