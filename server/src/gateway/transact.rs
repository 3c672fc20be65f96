//! Runs a request as one transaction: within its time, again after a conflict, and with its entry.

use std::time::Duration;

use secss_engine::{Sql, Value};
use secss_shared::{Code, Refusal};
use tokio::time::{Instant, timeout_at};

use super::exchange::{Exchange, Rendered};
use super::{Decided, Gateway};
use crate::database::{Access, Budget, Cause, Transaction};
use crate::execute::{Execution, Halt, Job, amount};

impl Gateway {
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

    pub(super) async fn transact(
        &self,
        job: &Job<'_>,
        exchange: &Exchange,
    ) -> Result<Decided, Refusal> {
        let deadline = Instant::now() + self.limits.time;
        let mut turn = None;
        loop {
            match self.attempt(job, exchange, deadline).await {
                Ok(decided) => return Ok(decided),
                Err(Halt::Refused(refusal)) => return Err(refusal),
                Err(Halt::OutOfTime { waited: false }) if turn.is_none() => {
                    return Err(Cause::TooSlow.refusal());
                }
                // The time went on waiting for others, so the request may well succeed later.
                Err(Halt::OutOfTime { .. }) => return Err(Cause::Conflict.refusal()),
                Err(Halt::Conflict) if Instant::now() >= deadline => {
                    return Err(Cause::Conflict.refusal());
                }
                Err(Halt::Conflict) => {}
            }
            // The turn is given up between attempts, so that one blocked writer holds up nobody for long.
            drop(turn.take());
            tokio::time::sleep(Duration::from_millis(fastrand::u64(..4))).await;
            turn = Some(
                timeout_at(deadline, self.turnstile.lock())
                    .await
                    .map_err(|_| Cause::Conflict.refusal())?,
            );
        }
    }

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
            .map_err(|_| Halt::Refused(Cause::Away.refusal()))??;

        let allowed = self
            .database
            .write_limit()
            .filter(|_| writes)
            .unwrap_or(self.limits.time)
            .min(self.limits.time);
        let left = deadline.saturating_duration_since(Instant::now());
        let work = self.work(&mut *transaction, job, exchange);
        // On a timeout the transaction is dropped, which cancels its work in the database.
        let worked = tokio::time::timeout(allowed.min(left), work)
            .await
            .map_err(|_| Halt::OutOfTime { waited: left < allowed / 2 })?;

        let ending = async {
            match worked {
                Ok(reply) if writes && !dry_run => self.commit(transaction, reply).await,
                worked => match transaction.rollback().await {
                    // The transaction had ended earlier, so what it saw decides nothing.
                    Err(failure) if failure.cause == Cause::Conflict => Err(Halt::Conflict),
                    // After any other failure the connection is closed, which undoes the work too.
                    _ => worked.map(Decided::Unrecorded),
                },
            }
        };
        tokio::time::timeout(self.limits.time.max(Duration::from_secs(5)), ending)
            .await
            .map_err(|_| Halt::Refused(Cause::Away.refusal()))?
    }

    async fn work(
        &self,
        transaction: &mut dyn Transaction,
        job: &Job<'_>,
        exchange: &Exchange,
    ) -> Result<Rendered, Halt> {
        if let Some(statement) = self.database.common_row().filter(|_| job.writes()) {
            transaction.run(&[statement], Vec::new()).await?;
        }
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
        if let Some(check) = self.database.backend_sql().check_deferred.filter(|_| dry_run) {
            transaction.script(check).await?;
        }
        let amounts = results
            .iter()
            .filter(|_| job.usage.has_quotas())
            .map(amount)
            .collect::<Result<_, _>>()?;
        let reply = Rendered { amounts, ..exchange.accept(results, changes, dry_run)? };
        if reply.body.len() > self.limits.reply_bytes {
            return Err(Cause::TooBig.refusal().into());
        }
        if job.usage.has_quotas() && job.writes() && !dry_run {
            job.usage.charge::<Halt>(transaction, &reply.amounts).await?;
        }
        Ok(reply)
    }

    async fn commit(
        &self,
        mut transaction: Box<dyn Transaction>,
        mut reply: Rendered,
    ) -> Result<Decided, Halt> {
        let entry = reply.entry.take().ok_or(Halt::Refused(Cause::Away.refusal()))?;
        match entry.add_to(&mut *transaction).await {
            Ok(true) => {
                transaction.commit().await.map(|()| Decided::Committed(reply)).map_err(Halt::from)
            }
            not_added => {
                let _ = transaction.rollback().await;
                match not_added {
                    Ok(_) => Ok(Decided::Repeated),
                    Err(failure) if failure.cause == Cause::Conflict => Err(Halt::Conflict),
                    Err(failure) => Err(super::journal_is_away(failure).into()),
                }
            }
        }
    }
}
