//! Runs a planned request as one transaction, within the time limit and again after a conflict.
//!
//! Takes a [`Job`], and returns how it was [`Decided`]. A write commits together with its journal
//! entry, which is what makes it take effect at most once. Reads, dry runs and refusals are rolled
//! back, and the caller records them. A slow write gives way to those who wait for its locks.

use std::time::Duration;

use secss_engine::{Sql, Value};
use secss_shared::{Code, Refusal};
use tokio::time::{Instant, timeout, timeout_at};

use super::courtesy::Courtesy;
use super::exchange::{Exchange, Rendered, Results};
use super::{Decided, Gateway};
use crate::database::{Access, Budget, Cause, Transaction};
use crate::execute::{Execution, Halt, Job};

/// The least time that a commit or a rollback is given, however short the time limit is.
const MIN_ENDING_TIMEOUT: Duration = Duration::from_secs(5);

/// What a transaction does with a job.
#[derive(Clone, Copy)]
pub(super) enum Task<'t> {
    /// Runs the job's statements.
    Run,
    /// Charges the reads of a run that was undone, and replies with how that run ended.
    ChargeReads(&'t Result<Results, Refusal>),
}

impl Task<'_> {
    /// Returns whether the task's changes are to be committed.
    fn commits(self, job: &Job<'_>) -> bool {
        job.writes() && (!job.dry_run || matches!(self, Self::ChargeReads(_)))
    }
}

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
        let answer = timeout(self.limits.time, ask).await;
        let row = answer.map_err(|_| Cause::Conflict.refusal())??.rows.pop();
        Ok(Some((sql, row.unwrap_or_default())))
    }

    /// Does `task` in a transaction, and tries again after each conflict until `deadline`.
    ///
    /// A request that is too slow by itself gets `limit_exceeded`, which settles it. One that lost
    /// its time to other requests gets `unavailable`, and may be sent again.
    pub(super) async fn transact(
        &self,
        job: &Job<'_>,
        task: Task<'_>,
        exchange: &Exchange,
        deadline: Instant,
    ) -> Result<Decided, Halt> {
        let mut courtesy = Courtesy::new(self.limits.time);
        let mut has_conflicted = false;
        loop {
            let started = Instant::now();
            let attempted = self.attempt(job, task, exchange, (deadline, &mut courtesy)).await;
            if job.writes() && self.database.write_time_limit().is_some() {
                courtesy.rest_after(started.elapsed()).await;
            }
            match attempted {
                Err(Halt::Conflict) if Instant::now() < deadline => {
                    has_conflicted = true;
                    courtesy.wait_for_retry(&self.retry_lock, deadline).await?;
                }
                Err(Halt::GaveWay) if courtesy.may_try_again(deadline) => {
                    courtesy.stand_back().await
                }
                Err(Halt::OutOfTime { .. }) if has_conflicted => {
                    return Err(Cause::Conflict.refusal().into());
                }
                Err(Halt::GaveWay | Halt::OutOfTime { .. })
                    if courtesy.is_slow() && !has_conflicted =>
                {
                    return Err(Cause::TooSlow.refusal().into());
                }
                Err(halt @ Halt::Narrowed(_)) => return Err(halt),
                Err(halt) => return Err(halt.into_refusal().into()),
                Ok(decided) => return Ok(decided),
            }
        }
    }

    /// Does `task` once, in a new transaction. Commits a successful write that is not a dry run, or
    /// the charges for a write's reads, and rolls back everything else.
    async fn attempt(
        &self,
        job: &Job<'_>,
        task: Task<'_>,
        exchange: &Exchange,
        (deadline, courtesy): (Instant, &mut Courtesy<'_>),
    ) -> Result<Decided, Halt> {
        let writes = job.writes();
        let begin = self.database.begin(job.access());
        let mut transaction = timeout_at(deadline, begin)
            .await
            .map_err(|_| Halt::Refused(Cause::Unreachable.refusal()))??;

        // Where a write holds up all other writers, as on SQLite, it gets less time.
        let write_time_limit = if writes { self.database.write_time_limit() } else { None };
        let time_allowed = write_time_limit.unwrap_or(self.limits.time).min(self.limits.time);
        let time_left = deadline.saturating_duration_since(Instant::now());
        let session = transaction.session();
        let work =
            timeout(time_allowed.min(time_left), self.work(&mut *transaction, job, task, exchange));
        let out_of_time = Halt::OutOfTime { waited: time_left < time_allowed / 2 };
        let in_the_way = courtesy.until_in_the_way(&*self.database, session, &job.progress);
        // Returning early drops the transaction, which cancels its work in the database.
        let result = tokio::select! {
            biased;
            result = work => result.map_err(|_| out_of_time)?,
            () = in_the_way, if writes => return Err(Halt::GaveWay),
        };

        let ending = async {
            match result {
                Ok(reply) if task.commits(job) => self.commit(transaction, reply).await,
                result => match transaction.rollback().await {
                    // The database had already aborted the transaction, so its result cannot be
                    // relied on.
                    Err(failure) if failure.cause == Cause::Conflict => Err(Halt::Conflict),
                    // After any other failure the connection is closed, which undoes the work too.
                    _ => result.map(Decided::Unrecorded),
                },
            }
        };
        timeout(self.limits.time.max(MIN_ENDING_TIMEOUT), ending)
            .await
            .map_err(|_| Halt::Refused(Cause::Unreachable.refusal()))?
    }

    /// Does `task` on `transaction`, and builds the reply. The transaction is left open.
    async fn work(
        &self,
        transaction: &mut dyn Transaction,
        job: &Job<'_>,
        task: Task<'_>,
        exchange: &Exchange,
    ) -> Result<Rendered, Halt> {
        // Where a write transaction alone is not serializable, every writer first updates one
        // common row. Otherwise two requests could together break a rule that each obeys alone.
        if job.writes()
            && let Some(statement) = self.database.serialising_statement()
        {
            transaction.run(&[statement], Vec::new()).await?;
        }
        let mut execution = Execution::new(transaction, self.limits, job, exchange.memory.clone());
        let reply = match task {
            Task::Run => run(&mut execution, exchange).await?,
            Task::ChargeReads(ending) => {
                let changes = execution.charge_reads().await?;
                match ending.clone() {
                    Ok(results) => exchange.accept(results, changes, job.dry_run)?,
                    Err(refusal) => exchange.refuse_with_changes(refusal, changes)?,
                }
            }
        };
        let reply = Rendered { charges: execution.charges, ..reply };
        if reply.body.len() > self.limits.reply_bytes {
            return Err(Cause::TooBig.refusal().into());
        }
        // A write is charged in its own transaction, so that exceeding a quota undoes the write.
        if job.usage.has_quotas() && task.commits(job) {
            job.usage.charge::<Halt>(transaction, &reply.charges).await?;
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

/// Runs the statements of an execution's job, and builds the reply.
async fn run(execution: &mut Execution<'_>, exchange: &Exchange) -> Result<Rendered, Halt> {
    let job = execution.job;
    // The plan rests on roles and a mandate that were read before this transaction began. Without
    // reading them again, a signer could use a role that has just been withdrawn.
    if let Some((sql, row)) = &job.inquiry
        && execution.transaction.all(sql).await?.first() != Some(row)
    {
        let why = "Your roles or mandate changed just now. Send the same request again.";
        return Err(Code::Unavailable.because(why).into());
    }
    let (results, changes) = execution.run().await?;
    // A dry run never commits, so it would miss the constraints that are checked only then.
    if job.dry_run
        && let Some(check) = execution.transaction.backend_sql().check_deferred
    {
        execution.transaction.script(check).await?;
    }
    let dry_results = if job.dry_run { results.clone() } else { Results::new() };
    Ok(Rendered { dry_results, ..exchange.accept(results, changes, job.dry_run)? })
}
