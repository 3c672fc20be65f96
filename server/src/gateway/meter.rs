//! Counts a request against its quotas and `Apart` rules, around the transaction that runs it.
//!
//! The request is entered in `secss_usage` before it runs, in a separate transaction. Once one of
//! its statements has run, it counts even if it fails. Otherwise a signer could probe the data with
//! failing requests for free. Its rows and bytes are charged before the reply is released.
//! If its work is undone, by a failure or as a dry run, a further transaction charges its reads.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::Refusal;
use tokio::time::Instant;

use super::exchange::Exchange;
use super::transact::Task;
use super::{Decided, Gateway};
use crate::database::{Access, Cause};
use crate::execute::{Halt, Job};
use crate::guard_state::usage::{self, Charges, Usage};

/// The length of the period in which a gateway deletes expired usage at most once.
const SWEEP_SECONDS: i64 = 60;

impl Gateway {
    /// Runs `job` as `transact` does, and counts it against the quotas and `Apart` rules that
    /// apply.
    ///
    /// Refuses the request if it would break one of them, even if its rows have already been read.
    pub(super) async fn run_metered(
        &self,
        (act, job): (&Act, &Job<'_>),
        exchange: &Exchange,
        deadline: Instant,
    ) -> Result<Decided, Halt> {
        let usage = &job.usage;
        let mut entered = Vec::new();
        if !usage.claims.is_empty() {
            self.sweep();
            entered = self.update_usage(usage, None).await?;
        }
        let mut decided = self.transact(job, Task::Run, exchange, deadline).await;

        let undone = match &mut decided {
            _ if !job.has_reads_to_charge() => None,
            Err(Halt::Refused(refusal)) if act.charges_for(refusal) => Some(Err(refusal.clone())),
            Ok(Decided::Unrecorded(reply)) if job.dry_run => {
                Some(Ok(std::mem::take(&mut reply.dry_results)))
            }
            _ => None,
        };
        // If the reads cannot be charged, the signer is told that, and not how the request ended.
        if let Some(ending) = &undone {
            let deadline = Instant::now() + self.limits.time;
            decided = self.transact(job, Task::ChargeReads(ending), exchange, deadline).await;
        }

        match &decided {
            // No statement reached the data, so the request is taken out of the count again.
            Err(_) if !job.progress.has_run() && !entered.is_empty() => {
                // If the release fails, the request stays counted, which errs on the safe side.
                let release = usage.release(&*self.database, &entered);
                let _ = tokio::time::timeout(self.limits.time, release).await;
            }
            // A read is charged here. A write has been charged in its own transaction.
            Ok(Decided::Unrecorded(reply)) if usage.has_quotas() && !job.dry_run => {
                self.update_usage(usage, Some(&reply.charges)).await?;
            }
            _ => {}
        }
        decided
    }

    /// Adds `charges` to the request's quotas, or with `None` enters the request before it runs.
    ///
    /// Uses a transaction of its own, and retries conflicts until the time limit. Returns the
    /// accounts in which the request was newly entered, which is none when charging.
    async fn update_usage(
        &self,
        usage: &Usage<'_>,
        charges: Option<&Charges>,
    ) -> Result<Vec<String>, Refusal> {
        let attempt = || async {
            let mut transaction = self.database.begin(Access::Journal).await?;
            let updated = match charges {
                Some(charges) => {
                    usage.charge(&mut *transaction, charges).await.map(|()| Vec::new())
                }
                None => usage.reserve::<Halt>(&mut *transaction).await,
            };
            transaction.end(if updated.is_ok() { "COMMIT" } else { "ROLLBACK" }).await?;
            updated
        };
        let retrying = async {
            loop {
                match attempt().await {
                    Ok(entered) => return Ok(entered),
                    Err(Halt::Refused(refusal)) => return Err(refusal),
                    Err(_) => tokio::time::sleep(Duration::from_millis(fastrand::u64(1..8))).await,
                }
            }
        };
        tokio::time::timeout(self.limits.time, retrying)
            .await
            .map_err(|_| Cause::Conflict.refusal())?
    }

    /// Starts a task that deletes expired usage, unless one was started in the present period.
    fn sweep(&self) {
        let period = Timestamp::now().as_second() / SWEEP_SECONDS;
        if self.last_sweep_minute.swap(period, Ordering::Relaxed) != period {
            let database = Arc::clone(&self.database);
            tokio::spawn(async move {
                if let Err(failure) = usage::sweep(&*database).await {
                    tracing::warn!("cannot clear old usage: {failure}");
                }
            });
        }
    }
}
