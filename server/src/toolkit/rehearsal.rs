//! Runs an official's requests under a draft act, in one transaction that is never committed.
//!
//! Takes SQL and the [`Person`] who is supposed to send it. The request is admitted, planned and
//! executed by the code that a gateway uses, but no signature is checked and nothing is journalled.
//! Returns the outcome, with the permissions and rules that applied and the SQL that ran.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, bail};
use jiff::Timestamp;
use secss_engine::review::{Grounds, explain};
use secss_engine::{
    Act, Parsed, Sql, Standing, Standings, Step, Value, Variables, Work, claims, parse,
};
use secss_shared::{Code, Refusal, StatementResult};

use crate::database::{Access, Cause, Database, Failure, LargeAnswers, Transaction};
use crate::execute::{Execution, Halt, Job, Limits};
use crate::gateway::admission;
use crate::guard_state::usage::Usage;
use crate::guard_state::{self, Principals};
use crate::toolkit::person::Person;

/// The limits on a rehearsed request: the default ones on size, and none on time.
const LIMITS: Limits = Limits {
    time: Duration::MAX,
    rows: Limits::ROWS,
    changes: Limits::ROWS,
    reply_bytes: Limits::REPLY_BYTES,
};

/// The message for any request that comes after the transaction may have ended.
const TRANSACTION_LOST: &str = "an earlier request has ended the transaction, by a trigger's rollback or an answer that \
                    was too large; nothing was kept. Make that request the last of its file";

/// An open transaction in which requests run one after another, each seeing what the earlier ones
/// did.
pub struct Rehearsal<'a> {
    /// The transaction that holds all of the rehearsal's work.
    pub(super) transaction: Box<dyn Transaction>,
    /// The act under which requests are decided.
    pub(super) act: &'a Act,
    /// The statement that checks deferred constraints at once, if the backend has one.
    check_deferred: Option<&'static str>,
    /// The number of requests so far, which gives each one its own key in the guard state.
    requests: u64,
    /// Whether the transaction may have ended by itself. Any further statement would then be
    /// committed to the real data, so none may run.
    is_lost: bool,
}

/// What became of one rehearsed request.
pub struct Rehearsed {
    /// The roles, permissions and rules that applied to the request.
    pub grounds: Grounds,
    /// The SQL that ran. If none did, this is the SQL that would have run first.
    pub sql: Vec<String>,
    /// Each statement's result, or the refusal that a gateway would have given.
    pub outcome: Result<Vec<StatementResult>, Refusal>,
}

/// A request that has been parsed and admitted, and is ready to be planned.
pub(super) struct AdmittedRequest {
    /// The request's statements.
    pub parsed: Parsed,
    /// What rules can read about the request, such as its signer and its time.
    pub variables: Variables,
    /// The roles, mandate and profiles that count for the signer.
    pub standings: Standings,
    /// The query for live roles and the mandate, with the answer from which the standing came.
    inquiry: Option<(Sql, Vec<Value>)>,
    /// What quotas and separations count the request against.
    pub principals: Principals,
}

impl<'a> Rehearsal<'a> {
    /// Begins a rehearsal on blank guard state: nobody has used a quota or done a deed yet, and
    /// tokens have fixed keys.
    ///
    /// If the act keeps guard state, temporary tables hide the real ones. This fails if the
    /// database account may not create them.
    pub async fn begin(
        database: &dyn Database,
        act: &'a Act,
        access: Access,
    ) -> anyhow::Result<Self> {
        let mut rehearsal = Self::on_real_guard_state(database, act, access).await?;
        if act.keeps_guard_state() {
            let created = rehearsal.transaction.script(guard_state::BLANK).await;
            created.context("cannot create the temporary tables for quotas, deeds and tokens")?;
        }
        Ok(rehearsal)
    }

    /// Begins a rehearsal that sees the registry's real usage, deeds and keys of tokens.
    pub async fn on_real_guard_state(
        database: &dyn Database,
        act: &'a Act,
        access: Access,
    ) -> Result<Self, Failure> {
        let transaction = database.begin(access).await?;
        let check_deferred = database.backend_sql().check_deferred;
        Ok(Self { transaction, act, check_deferred, requests: 0, is_lost: false })
    }

    /// Returns the rehearsal's transaction, for SQL that is not part of a request.
    pub fn transaction(&mut self) -> &mut dyn Transaction {
        &mut *self.transaction
    }

    /// Sets a savepoint, to which [`Self::roll_back_to`] can return.
    pub async fn savepoint(&mut self, name: &'static str) -> Result<(), Failure> {
        self.control_transaction(&format!("SAVEPOINT {name}")).await
    }

    /// Undoes everything since the latest savepoint of this name, and releases that savepoint.
    pub async fn roll_back_to(&mut self, name: &'static str) -> Result<(), Failure> {
        self.control_transaction(&format!("ROLLBACK TO SAVEPOINT {name}; RELEASE SAVEPOINT {name}"))
            .await
    }

    /// Runs statements that manage savepoints, unless the transaction is lost.
    ///
    /// If they fail, the savepoint has probably gone with the whole transaction, so the transaction
    /// counts as lost from then on.
    async fn control_transaction(&mut self, statements: &str) -> Result<(), Failure> {
        if self.is_lost {
            return Err(Failure::because(Cause::Unreachable, TRANSACTION_LOST));
        }
        let done = self.transaction.script(statements).await;
        self.is_lost = done.is_err();
        done
    }

    /// Rolls back everything that the rehearsal did.
    pub async fn end(self) {
        // If this fails the connection is closed, which undoes the work just as well.
        let _ = self.transaction.rollback().await;
    }

    /// Decides and runs one request at the time `now`. Later requests see what it changed.
    ///
    /// Without a person, the SQL is the official's own, which no rule binds. A refusal is part of
    /// the result. The call fails only if the database is busy or unavailable, or the transaction
    /// is lost.
    pub async fn request(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
    ) -> anyhow::Result<Rehearsed> {
        let mut rehearsed =
            Rehearsed { grounds: Grounds::default(), sql: Vec::new(), outcome: Ok(Vec::new()) };
        self.savepoint("request").await?;
        let mut is_kept = false;
        let ended = self.decide(person, sql, now, (&mut rehearsed, &mut is_kept)).await;
        // This request's outcome stands even if the transaction is lost. The next request then
        // fails.
        let _ = match is_kept {
            true => self.control_transaction("RELEASE SAVEPOINT request").await,
            false => self.roll_back_to("request").await,
        };
        Ok(Rehearsed { outcome: outcome(ended)?, ..rehearsed })
    }

    /// Parses and admits a request as a gateway would, and works out the signer's standing.
    ///
    /// Without a person, the request gets the act's own standing and skips admission.
    pub(super) async fn admit(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
    ) -> Result<AdmittedRequest, Halt> {
        self.requests += 1;
        let act = self.act;
        let parsed = parse(sql, self.act.dialect())?;
        let Some(Person { persona, key, address, objection }) = person else {
            let variables = Variables { now, ..Variables::default() };
            let principals = Principals::of(&variables, None, Person::ADDRESS);
            return Ok(AdmittedRequest {
                parsed,
                variables,
                standings: Standings::new(Standing::of_the_act()),
                inquiry: None,
                principals,
            });
        };
        if let Some(refusal) = objection {
            return Err(refusal.clone().into());
        }
        if persona.identity.is_none() {
            admission::check_unsigned(&act.settings)?;
        }
        let signer = (persona.identity.clone(), persona.vouched.clone());
        let admitted = admission::apply_directives(sql, signer, &act.settings, now, *address)?;
        let parsed = admitted.allow(parsed)?;
        let variables = admitted.variables;
        // Live roles and mandates depend on the data, so the database is asked about them.
        let mut inquiry = None;
        if let Some(sql) = Standing::inquiry(act, &variables)? {
            let answer = self.transaction.all(&sql).await?.concat();
            inquiry = Some((sql, answer));
        }
        let answer = inquiry.as_ref().map_or(&[][..], |(_, answer)| answer);
        let standings =
            Standings::new(Standing::supposing(act, &variables, answer, &persona.roles)?);
        let principals =
            Principals::of(&variables, key.clone().or(persona.identity.clone()), *address);
        Ok(AdmittedRequest { parsed, variables, standings, inquiry, principals })
    }

    /// Returns the request's claims on `Quota` and `Apart` guards, under its own request key.
    pub(super) fn usage<'c>(
        &self,
        admitted_request: &'c AdmittedRequest,
        steps: &[Step<'c>],
    ) -> Result<Usage<'c>, Refusal> {
        let request = self.requests.to_string();
        let now = admitted_request.variables.now;
        Ok(Usage::new(claims(steps)?, &admitted_request.principals, request, now))
    }

    /// Admits, plans and runs a request, and fills in the grounds and SQL of `rehearsed` as it
    /// goes.
    ///
    /// Sets `is_kept` once the request has got far enough to count in the guard state.
    async fn decide(
        &mut self,
        person: Option<&Person>,
        sql: &str,
        now: Timestamp,
        (rehearsed, is_kept): (&mut Rehearsed, &mut bool),
    ) -> Result<Vec<StatementResult>, Halt> {
        let mut request = self.admit(person, sql, now).await?;
        rehearsed.grounds =
            explain(&request.parsed, self.act, &request.variables, request.standings.first());
        loop {
            match self.attempt(&request, &mut rehearsed.sql, is_kept).await {
                Err(Halt::Narrowed(narrowing)) => request.standings.narrow(narrowing),
                results => return results,
            }
        }
    }

    /// Plans and runs a request once. If its work is undone, its reads are charged as in a gateway.
    async fn attempt(
        &mut self,
        request: &AdmittedRequest,
        sql: &mut Vec<String>,
        is_kept: &mut bool,
    ) -> Result<Vec<StatementResult>, Halt> {
        let AdmittedRequest { parsed, variables, standings, inquiry, .. } = request;
        let steps = standings.plan(parsed, self.act, variables, &mut BTreeSet::new())?;
        *sql = steps.iter().flat_map(first_reads).map(Sql::shown).collect();
        let usage = self.usage(request, &steps)?;
        usage.reserve::<Halt>(&mut *self.transaction).await?;
        let job = Job::new(steps, inquiry.clone(), usage, variables.dry_run);

        // The usage was reserved before this savepoint. As in a gateway, a request that has run
        // therefore counts against its quotas even if its statements are undone.
        self.savepoint("statements").await?;
        let results = self.run(&job, sql).await;
        *is_kept |= results.is_ok() || job.progress.has_run();
        let is_charged = match &results {
            Ok(_) if !job.dry_run => return results,
            Ok(_) => true,
            Err(halt) => matches!(halt, Halt::Refused(refusal) if self.act.charges_for(refusal)),
        };
        if self.roll_back_to("statements").await.is_ok() && is_charged && job.has_reads_to_charge()
        {
            self.savepoint("charges").await?;
            if let Err(halt) = self.charge_reads(&job).await {
                let _ = self.roll_back_to("charges").await;
                return Err(halt);
            }
        }
        results
    }

    /// Charges the reads of a job whose statements were undone.
    async fn charge_reads(&mut self, job: &Job<'_>) -> Result<(), Halt> {
        let mut execution = self.execution(job);
        execution.charge_reads().await?;
        job.usage.charge(execution.transaction, &execution.charges).await
    }

    /// Prepares to run `job` on the rehearsal's transaction.
    fn execution<'t>(&'t mut self, job: &'t Job<'t>) -> Execution<'t> {
        Execution::new(&mut *self.transaction, LIMITS, job, LargeAnswers::default().for_request())
    }

    /// Executes the planned statements, charges their rows and bytes to the quotas, and puts the
    /// SQL that ran in `sql`.
    async fn run(
        &mut self,
        job: &Job<'_>,
        sql: &mut Vec<String>,
    ) -> Result<Vec<StatementResult>, Halt> {
        let mut execution = self.execution(job);
        let ran = execution.run().await;
        let charges = execution.charges;
        if !execution.executed.is_empty() {
            *sql = execution.executed;
        }
        let (results, _) = ran?;
        *sql = results
            .iter()
            .map(|result| result.executed_sql.clone())
            .filter(|executed| !executed.is_empty())
            .collect();
        // No commit will come to check the deferred constraints, so they are checked here. Rolling
        // back to the savepoint makes them deferred again for the next request.
        if let Some(check) = self.check_deferred {
            self.savepoint("deferred").await?;
            self.transaction.script(check).await?;
            self.roll_back_to("deferred").await?;
        }
        if !job.dry_run {
            job.usage.charge::<Halt>(&mut *self.transaction, &charges).await?;
        }
        // A round trip through JSON gives the results in the form in which a client reads them.
        let as_replied = serde_json::to_value(results).and_then(serde_json::from_value);
        Ok(as_replied.map_err(|_| Cause::Evaluation.refusal())?)
    }
}

/// Separates the act's verdict (the inner result) from a failure of the database (the outer one).
///
/// A busy or unavailable database says nothing about the act, and must not pass for a refusal.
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

/// Returns the queries with which a step starts, which are known before anything runs.
fn first_reads<'s>(step: &'s Step<'_>) -> &'s [Sql] {
    match &step.work {
        Work::Read(sql, _) => std::slice::from_ref(sql),
        Work::Write(write) => write.reads(),
        _ => &[],
    }
}
