//! Counts a request against its quotas and `Apart` rules, around the transaction that runs it.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use jiff::Timestamp;
use secss_shared::Refusal;

use super::exchange::Exchange;
use super::{Decided, Gateway};
use crate::database::{Access, Cause};
use crate::execute::{Halt, Job};
use crate::guard_state::usage::{self, Usage};

const SWEEP_SECONDS: i64 = 60;

impl Gateway {
    pub(super) async fn metered(
        &self,
        job: &Job<'_>,
        exchange: &Exchange,
    ) -> Result<Decided, Refusal> {
        let usage = &job.usage;
        if usage.claims.is_empty() {
            return self.transact(job, exchange).await;
        }
        self.sweep();
        let entered = self.book(usage, None).await?;
        let decided = self.transact(job, exchange).await;
        match &decided {
            Err(_) if !job.has_run.load(Ordering::Relaxed) => {
                // If this fails the request counts, which errs on the safe side.
                let release = usage.release(&*self.database, &entered);
                let _ = tokio::time::timeout(self.limits.time, release).await;
            }
            // A write has paid in its own transaction.
            Ok(Decided::Unrecorded(reply)) if usage.has_quotas() && !job.dry_run => {
                self.book(usage, Some(&reply.amounts)).await?;
            }
            _ => {}
        }
        decided
    }

    /// Reserves, or else charges these amounts, in a transaction of its own.
    async fn book(
        &self,
        usage: &Usage<'_>,
        amounts: Option<&[[u64; 2]]>,
    ) -> Result<Vec<String>, Refusal> {
        let attempt = || async {
            let mut transaction = self.database.begin(Access::Journal).await?;
            let booked = match amounts {
                Some(amounts) => {
                    usage.charge(&mut *transaction, amounts).await.map(|()| Vec::new())
                }
                None => usage.reserve::<Halt>(&mut *transaction).await,
            };
            transaction.end(if booked.is_ok() { "COMMIT" } else { "ROLLBACK" }).await?;
            booked
        };
        let persist = async {
            loop {
                match attempt().await {
                    Ok(entered) => return Ok(entered),
                    Err(Halt::Refused(refusal)) => return Err(refusal),
                    Err(_) => tokio::time::sleep(Duration::from_millis(fastrand::u64(1..8))).await,
                }
            }
        };
        tokio::time::timeout(self.limits.time, persist)
            .await
            .map_err(|_| Cause::Conflict.refusal())?
    }

    fn sweep(&self) {
        let period = Timestamp::now().as_second() / SWEEP_SECONDS;
        if self.swept.swap(period, Ordering::Relaxed) != period {
            let database = Arc::clone(&self.database);
            tokio::spawn(async move {
                if let Err(failure) = usage::sweep(&*database).await {
                    tracing::warn!("cannot clear old usage: {failure}");
                }
            });
        }
    }
}
