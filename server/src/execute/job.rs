//! Describes the work of one transaction, the limits on it, and why it can end early.

use std::time::Duration;

use secss_engine::{Narrowing, Sql, Step, Value, Work};
use secss_shared::Refusal;

use super::Progress;
use crate::database::{Access, Cause, Failure};
use crate::guard_state::usage::Usage;

/// A planned request: all that one transaction has to do.
pub(crate) struct Job<'a> {
    /// One step for each statement, in order.
    pub steps: Vec<Step<'a>>,
    /// The query for live roles and the mandate, with the answer from which the steps were planned.
    pub inquiry: Option<(Sql, Vec<Value>)>,
    /// What the request counts against quotas and `Apart` rules.
    pub usage: Usage<'a>,
    /// Whether the work is to be rolled back even if it succeeds.
    pub dry_run: bool,
    /// How far the work has got.
    pub progress: Progress,
}

impl<'a> Job<'a> {
    /// Creates a job that has not begun.
    pub fn new(
        steps: Vec<Step<'a>>,
        inquiry: Option<(Sql, Vec<Value>)>,
        usage: Usage<'a>,
        dry_run: bool,
    ) -> Self {
        Self { steps, inquiry, usage, dry_run, progress: Progress::default() }
    }

    /// Returns the cheapest kind of transaction that the job can run in.
    pub fn access(&self) -> Access {
        match self.steps.as_slice() {
            _ if self.writes() => Access::Write,
            // One light query with nothing around it sees one snapshot without a transaction.
            [Step { work: Work::Read(sql, _), watch, .. }]
                if sql.is_light() && watch.is_idle() && self.inquiry.is_none() && !self.dry_run =>
            {
                Access::Single
            }
            _ => Access::Read,
        }
    }

    /// Returns whether the job changes data, by a statement, an effect or a recorded deed.
    pub fn writes(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step.work, Work::Write(_)) || step.watch.changes_data())
    }
}

/// The limits on one request's work.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The longest that the work may take, including retries.
    pub time: Duration,
    /// The most rows that a request may return.
    pub rows: usize,
    /// The most rows that a request may change.
    pub changes: usize,
    /// The largest size of a reply's body.
    pub reply_bytes: usize,
}

impl Limits {
    /// The default limit on the rows that a request returns, and on those that it changes.
    pub const ROWS: usize = 10_000;
    /// The default limit on the size of a reply.
    pub const REPLY_BYTES: usize = 16 * 1024 * 1024;
}

/// Why a job ended early.
pub(crate) enum Halt {
    /// A rule, a limit or the database refused the request.
    Refused(Refusal),
    /// Another transaction was in the way, so the job may be tried again.
    Conflict,
    /// The request's own work took a role away, so it must be undone and planned again.
    Narrowed(Narrowing),
    /// The work was abandoned because it was slow, and others were waiting for its locks.
    GaveWay,
    /// The work reached its time limit.
    OutOfTime {
        /// Whether most of the time had been spent before the work began.
        waited: bool,
    },
}

impl Halt {
    /// Returns the refusal for a job that is not tried again.
    pub fn into_refusal(self) -> Refusal {
        match self {
            Self::Refused(refusal) => refusal,
            Self::OutOfTime { waited: false } => Cause::TooSlow.refusal(),
            // The time went to other requests, so this one may well succeed later.
            Self::Conflict
            | Self::Narrowed(_)
            | Self::GaveWay
            | Self::OutOfTime { waited: true } => Cause::Conflict.refusal(),
        }
    }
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
