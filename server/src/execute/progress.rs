//! Tracks how far a job has got, outside the transaction that runs it.
//!
//! The transaction may fail, run out of time or be abandoned at any point. [`Progress`] outlives
//! it, and tells which reads had begun and must still be paid for.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use secss_engine::Rows;
use secss_engine::guards::{Actuals, Footprint, ReadStage};

/// How far a job has got.
#[derive(Default)]
pub(crate) struct Progress {
    /// Whether some read or write, in any attempt, got past the guards before it.
    has_run: AtomicBool,
    /// Whether a write is judging and storing rows, which no expression of the signer's can
    /// prolong.
    is_storing: AtomicBool,
    /// The statements of the latest attempt that got past the guards before them, and are to pay
    /// for what they read.
    reads: Mutex<Vec<PaidRead>>,
}

/// The reading part of one statement, which costs the signer something.
#[derive(Clone)]
pub(super) struct PaidRead {
    /// The statement's position in the request, counted from 0.
    pub index: usize,
    /// The estimate that was made before the statement, if a rule needed one.
    pub estimate: Option<Footprint>,
    /// The rows that the statement reached, for each mention whose reading is a deed.
    pub reached: Vec<Rows>,
    /// The last stage that has begun, if any has.
    pub stage: Option<ReadStage>,
    /// What has been read, or `None` while a query is under way.
    pub actuals: Option<Actuals>,
}

impl Progress {
    /// Returns whether some read or write got past the guards before it. If none did, a refused
    /// request is not counted against its quotas.
    pub fn has_run(&self) -> bool {
        self.has_run.load(Ordering::Relaxed)
    }

    /// Returns whether a write is judging and storing its rows at this moment.
    pub fn is_storing(&self) -> bool {
        self.is_storing.load(Ordering::Relaxed)
    }

    /// Forgets the reads of an earlier attempt, whose outcome nobody was told.
    pub(super) fn start_attempt(&self) {
        self.set_storing(false);
        self.reads().clear();
    }

    /// Notes that a read or write has got past the guards before it.
    pub(super) fn start_statement(&self, read: Option<PaidRead>) {
        self.has_run.store(true, Ordering::Relaxed);
        self.reads().extend(read);
    }

    /// Notes that a write starts or stops judging and storing rows.
    pub(super) fn set_storing(&self, is_storing: bool) {
        self.is_storing.store(is_storing, Ordering::Relaxed);
    }

    /// Notes that the statement at `index` starts a query.
    pub(super) fn start_reading(&self, index: usize, stage: ReadStage) {
        if let Some(read) = self.reads().last_mut().filter(|read| read.index == index) {
            read.stage = Some(stage);
            read.actuals = None;
        }
    }

    /// Notes what the statement at `index` has read so far, now that no query is under way.
    pub(super) fn finish_reading(&self, index: usize, actuals: Actuals) {
        if let Some(read) = self.reads().last_mut().filter(|read| read.index == index) {
            read.actuals = Some(actuals);
        }
    }

    /// Locks and returns the reads of the latest attempt.
    pub(super) fn reads(&self) -> MutexGuard<'_, Vec<PaidRead>> {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
