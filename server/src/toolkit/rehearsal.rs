//! Takes an official's trial requests the way of real ones, in one transaction that is never committed.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context, bail};
use jiff::Timestamp;
use secss_engine::review::{Grounds, explain};
use secss_engine::{Act, Parsed, Sql, Standing, Step, Variables, Work, claims, parse, plan};
use secss_shared::{Code, Refusal, StatementResult};

use crate::database::{Access, Cause, Database, Failure, LargeAnswers, Transaction};
use crate::execute::{Execution, Halt, Job, Limits, amount};
use crate::gateway::admission;
use crate::guard_state::usage::Usage;
use crate::guard_state::{self, Principals};
use crate::toolkit::person::Person;

const LIMITS: Limits = Limits {
    time: Duration::MAX,
    rows: Limits::ROWS,
    changes: Limits::ROWS,
    reply_bytes: Limits::REPLY_BYTES,
};

const LOST: &str = "an earlier request has ended the transaction, by a trigger's rollback or an answer that \
                    was too large; nothing was kept. Make that request the last of its file";

pub struct Rehearsal<'a> {
    pub(super) transaction: Box<dyn Transaction>,
    pub(super) act: &'a Act,
    check_deferred: Option<&'static str>,
    requests: u64,
    /// The transaction may have ended by itself, and whatever ran now would be committed.
    is_lost: bool,
}

pub struct Rehearsed {
    pub grounds: Grounds,
    /// What ran, or else what would have run first.
    pub sql: Vec<String>,
    pub outcome: Result<Vec<StatementResult>, Refusal>,
}

/// A request as it stands before the act.
pub(super) struct Case {
    pub parsed: Parsed,
    pub variables: Variables,
    pub standing: Standing,
    pub principals: Principals,
}

impl<'a> Rehearsal<'a> {
    /// Nobody has used a quota or done a deed yet, and tokens have fixed keys.
    pub async fn begin(
        database: &dyn Database,
        act: &'a Act,
        access: Access,
    ) -> anyhow::Result<Self> {
        let mut rehearsal = Self::on_real_guard_state(database, act, access).await?;
        if act.keeps_guard_state() {
            let made = rehearsal.transaction.script(guard_state::BLANK).await;
            made.context("cannot create the temporary tables for quotas, deeds and tokens")?;
        }
        Ok(rehearsal)
    }

    pub async fn on_real_guard_state(
        database: &dyn Database,
        act: &'a Act,
        access: Access,
    ) -> Result<Self, Failure> {
        let transaction = database.begin(access).await?;
        let check_deferred = database.backend_sql().check_deferred;
        Ok(Self { transaction, act, check_deferred, requests: 0, is_lost: false })
    }

    pub fn transaction(&mut self) -> &mut dyn Transaction {
        &mut *self.transaction
    }

    pub async fn mark(&mut self, name: &'static str) -> Result<(), Failure> {
        self.steer(&format!("SAVEPOINT {name}")).await
    }

    /// Undoes all since the latest mark of this name, and forgets the mark.
    pub async fn undo(&mut self, name: &'static str) -> Result<(), Failure> {
        self.steer(&format!("ROLLBACK TO SAVEPOINT {name}; RELEASE SAVEPOINT {name}")).await
    }

    async fn steer(&mut self, statements: &str) -> Result<(), Failure> {
        if self.is_lost {
            return Err(Failure::because(Cause::Away, LOST));
        }
        let done = self.transaction.script(statements).await;
        self.is_lost = done.is_err();
        done
    }

    pub async fn end(self) {
        // If this fails the connection is closed, which undoes the work just as well.
        let _ = self.transaction.rollback().await;
    }

    /// Without a person, the SQL is the official's own, which no rule binds.
    pub async fn request(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
    ) -> anyhow::Result<Rehearsed> {
        let mut rehearsed =
            Rehearsed { grounds: Grounds::default(), sql: Vec::new(), outcome: Ok(Vec::new()) };
        self.mark("request").await?;
        let mut is_kept = false;
        let ended = self.take(person, sql, now, (&mut rehearsed, &mut is_kept)).await;
        // This request's outcome holds even if the transaction is lost, which the next one finds.
        let _ = match is_kept {
            true => self.steer("RELEASE SAVEPOINT request").await,
            false => self.undo("request").await,
        };
        Ok(Rehearsed { outcome: outcome(ended)?, ..rehearsed })
    }

    pub(super) async fn case(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
    ) -> Result<Case, Halt> {
        let act = self.act;
        let parsed = parse(sql, self.act.dialect())?;
        let Some(Person { persona, key, address, objection }) = person else {
            let variables = Variables { now, ..Variables::default() };
            let principals = Principals::of(&variables, None, Person::ADDRESS);
            return Ok(Case { parsed, variables, standing: Standing::of_the_act(), principals });
        };
        objection.clone().map_or(Ok(()), Err)?;
        if persona.identity.is_none() {
            admission::check_unsigned(&act.settings)?;
        }
        let signer = (persona.identity.clone(), persona.vouched.clone());
        let admitted = admission::direct(sql, signer, &act.settings, now, *address)?;
        let parsed = admitted.allow(parsed)?;
        let variables = admitted.variables;
        let answer = match Standing::inquiry(act, &variables)? {
            Some(sql) => self.transaction.all(&sql).await?.concat(),
            None => Vec::new(),
        };
        let standing = Standing::supposing(act, &variables, &answer, &persona.roles)?;
        let principals =
            Principals::of(&variables, key.clone().or(persona.identity.clone()), *address);
        Ok(Case { parsed, variables, standing, principals })
    }

    pub(super) fn usage<'c>(
        &mut self,
        case: &'c Case,
        steps: &[Step<'c>],
    ) -> Result<Usage<'c>, Refusal> {
        self.requests += 1;
        let request = self.requests.to_string();
        let now = case.variables.now;
        Ok(Usage { claims: claims(steps)?, principals: &case.principals, request, now })
    }

    /// `is_kept` once the request has got far enough to count in the ledger.
    async fn take(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
        (rehearsed, is_kept): (&mut Rehearsed, &mut bool),
    ) -> Result<Vec<StatementResult>, Halt> {
        let act = self.act;
        let case = self.case(person, sql, now).await?;
        let Case { parsed, variables, standing, .. } = &case;
        rehearsed.grounds = explain(parsed, act, variables, standing);
        let steps = plan(parsed, act, variables, standing, &mut BTreeSet::new())?;
        rehearsed.sql = steps.iter().flat_map(first_reads).map(Sql::shown).collect();
        let usage = self.usage(&case, &steps)?;
        usage.reserve::<Halt>(&mut *self.transaction).await?;
        let job =
            Job { steps, inquiry: None, usage, dry_run: variables.dry_run, has_run: false.into() };

        self.mark("statements").await?;
        let results = self.run(&job, &mut rehearsed.sql).await;
        if results.is_err() || job.dry_run {
            let _ = self.undo("statements").await;
        }
        *is_kept = results.is_ok() || job.has_run.load(Ordering::Relaxed);
        results
    }

    async fn run(
        &mut self,
        job: &Job<'_>,
        sql: &mut Vec<String>,
    ) -> Result<Vec<StatementResult>, Halt> {
        let mut execution = Execution::new(
            &mut *self.transaction,
            LIMITS,
            job,
            LargeAnswers::default().for_request(),
        );
        let ran = execution.run().await;
        if !execution.executed.is_empty() {
            *sql = execution.executed;
        }
        let (results, _) = ran?;
        *sql =
            results.iter().map(|it| it.executed_sql.clone()).filter(|it| !it.is_empty()).collect();
        if let Some(check) = self.check_deferred {
            self.mark("deferred").await?;
            self.transaction.script(check).await?;
            self.undo("deferred").await?;
        }
        if !job.dry_run {
            let amounts: Vec<_> = results.iter().map(amount).collect::<Result<_, _>>()?;
            job.usage.charge::<Halt>(&mut *self.transaction, &amounts).await?;
        }
        let as_replied = serde_json::to_value(results).and_then(serde_json::from_value);
        Ok(as_replied.map_err(|_| Cause::Evaluation.refusal())?)
    }
}

/// Trouble with the database is no verdict of the act's.
pub(super) fn outcome<T>(ended: Result<T, Halt>) -> anyhow::Result<Result<T, Refusal>> {
    match ended {
        Ok(done) => Ok(Ok(done)),
        Err(Halt::Refused(refusal)) if refusal.code != Code::Unavailable => Ok(Err(refusal)),
        Err(Halt::Refused(_)) => {
            bail!("the database is away, or its account lacks a privilege for this")
        }
        Err(_) => bail!("the database is busy; try again, or use a copy of it"),
    }
}

fn first_reads<'s>(step: &'s Step<'_>) -> &'s [Sql] {
    match &step.work {
        Work::Read(sql, _) => std::slice::from_ref(sql),
        Work::Write(write) => write.reads(),
        _ => &[],
    }
}
