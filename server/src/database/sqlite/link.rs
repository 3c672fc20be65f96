//! Connections that each live on a thread of their own, since SQLite's calls block.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use rusqlite::functions::FunctionFlags;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use sha2::{Digest, Sha256};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::database::{Cause, Failure};

/// For all connections together, so that no expression can fill the gateway's memory.
const HEAP_BYTES: i64 = 128 * 1024 * 1024;

type Task = Box<dyn FnOnce(&mut Connection) + Send>;

pub(super) struct Pool {
    path: PathBuf,
    flags: OpenFlags,
    size: u32,
    places: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<mpsc::Sender<Task>>>>,
}

/// When it is dropped, its thread finishes the present task, rolls back, and only then frees the place.
pub(super) struct Link {
    thread: mpsc::Sender<Task>,
    place: Option<OwnedSemaphorePermit>,
    idle: Arc<Mutex<Vec<mpsc::Sender<Task>>>>,
}

impl Pool {
    pub fn new(path: &str, flags: OpenFlags, size: u32) -> Self {
        let places = Arc::new(Semaphore::new(size as usize));
        Self { path: path.into(), flags, size, places, idle: Arc::default() }
    }

    pub async fn acquire(&self) -> Result<Link, Failure> {
        let place = Arc::clone(&self.places).acquire_owned().await.map_err(|_| Cause::Away)?;
        let idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let thread = match idle {
            Some(thread) => thread,
            None => self.connect().await?,
        };
        Ok(Link { thread, place: Some(place), idle: Arc::clone(&self.idle) })
    }

    /// Waits for the connections, so that the last of them can fold the log into the file.
    pub async fn close(&self) {
        let _all = self.places.acquire_many(self.size).await;
        self.places.close();
        let idle = std::mem::take(&mut *self.idle.lock().unwrap_or_else(PoisonError::into_inner));
        for thread in idle {
            let (done, is_done) = oneshot::channel::<()>();
            let _ = thread.send(Box::new(|_| ON_EXIT.set(Some(done))));
            drop(thread);
            let _ = is_done.await;
        }
    }

    async fn connect(&self) -> Result<mpsc::Sender<Task>, Failure> {
        let ((thread, tasks), (opened, is_open)) = (mpsc::channel::<Task>(), oneshot::channel());
        let (path, flags) = (self.path.clone(), self.flags);
        std::thread::Builder::new().name("sqlite".to_owned()).spawn(move || {
            match open(&path, flags) {
                Ok(mut connection) => {
                    let _ = opened.send(Ok(()));
                    tasks.into_iter().for_each(|task| task(&mut connection));
                }
                Err(error) => drop(opened.send(Err(error))),
            }
            drop(ON_EXIT.take());
        })?;
        is_open.await.map_err(|_| Cause::Away)??;
        Ok(thread)
    }
}

thread_local! {
    /// Dropped once the thread's connection is closed.
    static ON_EXIT: std::cell::Cell<Option<oneshot::Sender<()>>> = const { std::cell::Cell::new(None) };
}

impl Link {
    /// Starts the task at once. The future gives its result.
    pub fn run<
        T: Send + 'static,
        F: FnOnce(&mut Connection) -> Result<T, Failure> + Send + 'static,
    >(
        &self,
        task: F,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, F> {
        let (done, result) = oneshot::channel();
        let _ = self.thread.send(Box::new(|connection| drop(done.send(task(connection)))));
        async { result.await.map_err(|_| Cause::Away)? }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let (thread, place, idle) =
            (self.thread.clone(), self.place.take(), Arc::clone(&self.idle));
        let _ = self.thread.send(Box::new(move |connection| {
            let is_clean = connection.progress_handler(0, None::<fn() -> bool>).is_ok()
                && (connection.is_autocommit() || connection.execute_batch("ROLLBACK").is_ok());
            if is_clean {
                idle.lock().unwrap_or_else(PoisonError::into_inner).push(thread);
            }
            drop(place);
        }));
    }
}

fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(Duration::from_secs(1))?;
    connection.set_prepared_statement_cache_capacity(100);
    connection.pragma_update(None, "foreign_keys", true)?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    connection.pragma_update(None, "hard_heap_limit", HEAP_BYTES)?;
    let pure = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("secss_sha256", 1, pure, |call| {
        Ok(match call.get_raw(0) {
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
                Some(hex::encode(Sha256::digest(bytes)))
            }
            _ => None,
        })
    })?;
    Ok(connection)
}
