//! Describes the work of one transaction, the limits on it, and why it can end early.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use secss_engine::{Sql, Step, Value, Work};
use secss_shared::Refusal;

use crate::database::{Access, Cause, Failure};
use crate::guard_state::usage::Usage;

/// What a transaction is for.
pub(crate) struct Job<'a> {
    pub steps: Vec<Step<'a>>,
    /// The query for live roles and the mandate, and the answer on which the steps rest.
    pub inquiry: Option<(Sql, Vec<Value>)>,
    pub usage: Usage<'a>,
    pub dry_run: bool,
    /// Whether some statement got past the guards before it.
    pub has_run: AtomicBool,
}

impl Job<'_> {
    pub fn access(&self) -> Access {
        match self.steps.as_slice() {
            _ if self.writes() => Access::Write,
            [Step { work: Work::Read(sql, _), watch, .. }]
                if sql.is_light() && watch.is_idle() && self.inquiry.is_none() && !self.dry_run =>
            {
                Access::Single
            }
            _ => Access::Read,
        }
    }

    pub fn writes(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step.work, Work::Write(_)) || step.watch.changes_data())
    }
}

/// The limits on one request's work.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub time: Duration,
    pub rows: usize,
    pub changes: usize,
    pub reply_bytes: usize,
}

impl Limits {
    pub const ROWS: usize = 10_000;
    pub const REPLY_BYTES: usize = 16 * 1024 * 1024;
}

/// Why the steps ended early.
pub(crate) enum Halt {
    Refused(Refusal),
    /// Another transaction was in the way.
    Conflict,
    /// `waited` if most of the time went before the work began.
    OutOfTime {
        waited: bool,
    },
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        match failure.cause {
            Cause::Conflict => Self::Conflict,
            _ => Self::Refused(failure.into()),
        }
    }
}
