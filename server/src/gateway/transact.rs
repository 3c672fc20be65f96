//! Runs a request as one transaction: within its time, again after a conflict, and with its entry.

use std::time::Duration;

use secss_engine::{Act, Parsed, Sql, Standing, Step, Variables, Work, plan};
use secss_shared::Refusal;
use tokio::time::{Instant, timeout_at};

use super::exchange::{Exchange, Rendered};
use super::execute::{Execution, Halt};
use super::{Decided, Gateway};
use crate::database::{Access, Budget, Cause, Transaction};

/// What a transaction is for.
pub(super) enum Job<'a> {
    Planned(Vec<Step<'a>>),
    /// The plan rests on live roles or a mandate, which must be read in the same transaction.
    Pending {
        statements: &'a Parsed,
        act: &'a Act,
        variables: &'a Variables,
        inquiry: Sql,
    },
}

impl Gateway {
    pub(super) async fn transact(
        &self,
        job: &Job<'_>,
        dry_run: bool,
        exchange: &mut Exchange,
    ) -> Result<Decided, Refusal> {
        let deadline = Instant::now() + self.limits.time;
        let mut turn = None;
        loop {
            match self.attempt(job, dry_run, exchange, deadline).await {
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
        dry_run: bool,
        exchange: &mut Exchange,
        deadline: Instant,
    ) -> Result<Decided, Halt> {
        let writes = match job {
            Job::Planned(steps) => steps.iter().any(|step| matches!(step.work, Work::Write(_))),
            Job::Pending { statements, .. } => statements.writes(),
        };
        let begin = self.database.begin(if writes { Access::Write } else { Access::Read });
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
        let work = self.work(&mut *transaction, job, dry_run, exchange);
        // On a timeout the transaction is dropped, which cancels its work in the database.
        let worked = tokio::time::timeout(allowed.min(left), work)
            .await
            .map_err(|_| Halt::OutOfTime { waited: left < allowed / 2 })?;

        let ending = async {
            match worked {
                Ok(reply) if writes && !dry_run => self.commit(transaction, reply).await,
                worked => {
                    // If this fails the connection is closed, which undoes the work just as well.
                    let _ = transaction.rollback().await;
                    worked.map(Decided::Unrecorded)
                }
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
        dry_run: bool,
        exchange: &mut Exchange,
    ) -> Result<Rendered, Halt> {
        let (standing, planned);
        let steps = match job {
            Job::Planned(steps) => steps,
            Job::Pending { statements, act, variables, inquiry } => {
                let mut answer = transaction.query(inquiry, &mut Budget::unlimited()).await?;
                standing = Standing::of(act, variables, &answer.rows.pop().unwrap_or_default())?;
                planned = plan(statements, act, variables, &standing, &mut exchange.tables)?;
                &planned
            }
        };
        let (results, changes) =
            Execution::new(transaction, self.limits, dry_run, exchange.room.clone())
                .run(steps)
                .await?;
        if let Some(check) = self.database.words().check_deferred.filter(|_| dry_run) {
            transaction.script(check).await?;
        }
        let reply = exchange.accept(results, changes, dry_run);
        if reply.body.len() > self.limits.reply_bytes {
            return Err(Cause::TooBig.refusal().into());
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
