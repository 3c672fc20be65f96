//! Runs a planned request as one transaction, within the time limit and again after a conflict.
//!
//! Takes a [`Job`], and returns how it was [`Decided`]. A write commits together with its journal
//! entry, which is what makes it take effect at most once. Reads, dry runs and refusals are rolled
//! back, and the caller records them.

use std::time::Duration;

use secss_engine::{Sql, Value};
use secss_shared::{Code, Refusal};
use tokio::time::{Instant, timeout_at};

use super::exchange::{Exchange, Rendered};
use super::{Decided, Gateway};
use crate::database::{Access, Budget, Cause, Transaction};
use crate::execute::{Execution, Halt, Job, amount};

/// The least time that a commit or a rollback is given, however short the time limit is.
const MIN_ENDING_TIMEOUT: Duration = Duration::from_secs(5);

impl Gateway {
    /// Runs the query for the signer's live roles and mandate, if there is one.
    ///
    /// Returns the query with its one row, so that the request's transaction can repeat the query
    /// and compare the answers.
    pub(super) async fn inquire(
        &self,
        sql: Option<Sql>,
    ) -> Result<Option<(Sql, Vec<Value>)>, Refusal> {
        let Some(sql) = sql else { return Ok(None) };
        let ask = async {
            let mut transaction = self.database.begin(Access::Single).await?;
            let answer = transaction.query(&sql, &mut Budget::unlimited()).await;
            let _ = transaction.rollback().await;
            answer
        };
        let answer = tokio::time::timeout(self.limits.time, ask).await;
        let row = answer.map_err(|_| Cause::Conflict.refusal())??.rows.pop();
        Ok(Some((sql, row.unwrap_or_default())))
    }

    /// Runs `job` in a transaction, and retries after each conflict until the time limit.
    ///
    /// A request that is too slow by itself gets `limit_exceeded`, which settles it. One that lost
    /// its time to other requests gets `unavailable`, and may be sent again.
    pub(super) async fn transact(
        &self,
        job: &Job<'_>,
        exchange: &Exchange,
    ) -> Result<Decided, Refusal> {
        let deadline = Instant::now() + self.limits.time;
        let mut retry_guard = None;
        loop {
            match self.attempt(job, exchange, deadline).await {
                Ok(decided) => return Ok(decided),
                Err(Halt::Refused(refusal)) => return Err(refusal),
                Err(Halt::OutOfTime { waited: false }) if retry_guard.is_none() => {
                    return Err(Cause::TooSlow.refusal());
                }
                // The time was spent waiting for others, so the request may well succeed later.
                Err(Halt::OutOfTime { .. }) => return Err(Cause::Conflict.refusal()),
                Err(Halt::Conflict) if Instant::now() >= deadline => {
                    return Err(Cause::Conflict.refusal());
                }
                Err(Halt::Conflict) => {}
            }
            // The lock is released between attempts, so that one blocked writer holds up nobody for
            // long. The random pause keeps rivals from retrying in step.
            drop(retry_guard.take());
            tokio::time::sleep(Duration::from_millis(fastrand::u64(..4))).await;
            retry_guard = Some(
                timeout_at(deadline, self.retry_lock.lock())
                    .await
                    .map_err(|_| Cause::Conflict.refusal())?,
            );
        }
    }

    /// Runs `job` once, in a new transaction. Commits a successful write that is not a dry run, and
    /// rolls back everything else.
    async fn attempt(
        &self,
        job: &Job<'_>,
        exchange: &Exchange,
        deadline: Instant,
    ) -> Result<Decided, Halt> {
        let writes = job.writes();
        let dry_run = job.dry_run;
        let begin = self.database.begin(job.access());
        let mut transaction = timeout_at(deadline, begin)
            .await
            .map_err(|_| Halt::Refused(Cause::Unreachable.refusal()))??;

        // Where a write holds up all other writers, as on SQLite, it gets less time.
        let write_time_limit = if writes { self.database.write_time_limit() } else { None };
        let time_allowed = write_time_limit.unwrap_or(self.limits.time).min(self.limits.time);
        let time_left = deadline.saturating_duration_since(Instant::now());
        let work = self.work(&mut *transaction, job, exchange);
        // On a timeout the transaction is dropped, which cancels its work in the database.
        let result = tokio::time::timeout(time_allowed.min(time_left), work)
            .await
            .map_err(|_| Halt::OutOfTime { waited: time_left < time_allowed / 2 })?;

        let ending = async {
            match result {
                Ok(reply) if writes && !dry_run => self.commit(transaction, reply).await,
                result => match transaction.rollback().await {
                    // The database had already aborted the transaction, so its result cannot be
                    // relied on.
                    Err(failure) if failure.cause == Cause::Conflict => Err(Halt::Conflict),
                    // After any other failure the connection is closed, which undoes the work too.
                    _ => result.map(Decided::Unrecorded),
                },
            }
        };
        tokio::time::timeout(self.limits.time.max(MIN_ENDING_TIMEOUT), ending)
            .await
            .map_err(|_| Halt::Refused(Cause::Unreachable.refusal()))?
    }

    /// Runs the job's steps on `transaction`, and builds the reply. The transaction is left open.
    async fn work(
        &self,
        transaction: &mut dyn Transaction,
        job: &Job<'_>,
        exchange: &Exchange,
    ) -> Result<Rendered, Halt> {
        // Where a write transaction alone is not serializable, every writer first updates one
        // common row. Otherwise two requests could together break a rule that each obeys alone.
        if job.writes()
            && let Some(statement) = self.database.serialising_statement()
        {
            transaction.run(&[statement], Vec::new()).await?;
        }
        // The plan rests on roles and a mandate that were read before this transaction began.
        // Without reading them again, a signer could use a role that has just been withdrawn.
        if let Some((sql, row)) = &job.inquiry
            && transaction.all(sql).await?.first() != Some(row)
        {
            let why = "Your roles or mandate changed just now. Send the same request again.";
            return Err(Code::Unavailable.because(why).into());
        }
        let dry_run = job.dry_run;
        let memory = exchange.memory.clone();
        let (results, changes) =
            Execution::new(transaction, self.limits, job, memory).run().await?;
        // A dry run never commits, so it would miss the constraints that are checked only then.
        if dry_run && let Some(check) = self.database.backend_sql().check_deferred {
            transaction.script(check).await?;
        }
        let amounts = if job.usage.has_quotas() {
            results.iter().map(amount).collect::<Result<Vec<_>, Refusal>>()?
        } else {
            Vec::new()
        };
        let reply = Rendered { amounts, ..exchange.accept(results, changes, dry_run)? };
        if reply.body.len() > self.limits.reply_bytes {
            return Err(Cause::TooBig.refusal().into());
        }
        // A write is charged in its own transaction, so that exceeding a quota undoes the write.
        if job.usage.has_quotas() && job.writes() && !dry_run {
            job.usage.charge::<Halt>(transaction, &reply.amounts).await?;
        }
        Ok(reply)
    }

    /// Adds the reply's entry to the journal, and commits it together with the request's changes.
    ///
    /// If the journal already has the request's key, everything is rolled back. This is what keeps
    /// a signed write from taking effect twice, even across gateways.
    async fn commit(
        &self,
        mut transaction: Box<dyn Transaction>,
        mut reply: Rendered,
    ) -> Result<Decided, Halt> {
        // A write without an entry is never committed, since it would leave no evidence.
        let entry = reply.entry.take().ok_or(Halt::Refused(Cause::Unreachable.refusal()))?;
        match entry.add_to(&mut *transaction).await {
            Ok(true) => {
                transaction.commit().await.map(|()| Decided::Committed(reply)).map_err(Halt::from)
            }
            not_added => {
                let _ = transaction.rollback().await;
                match not_added {
                    Ok(_) => Ok(Decided::Repeated),
                    Err(failure) if failure.cause == Cause::Conflict => Err(Halt::Conflict),
                    Err(failure) => Err(super::journal_unavailable(failure).into()),
                }
            }
        }
    }
}
