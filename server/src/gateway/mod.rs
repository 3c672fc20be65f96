//! Takes a request from its HTTP body to the signed reply.
//!
//! `Gateway::answer` is the entry point. It calls `decide`, which verifies, parses, admits, plans
//! and executes the request. It then has the outcome recorded in the journal, and signs the reply.
//! Read `Gateway::decide` first: it calls the stages in order.
//!
//! - `body` reads the JSON of a request.
//! - `admission` checks the signature, the certificate, the signing time and the directives.
//! - `queue` limits how many requests run at once.
//! - `meter` counts a request against its quotas and `Apart` rules.
//! - `transact` runs the planned steps in a transaction, and retries after a conflict.
//! - `courtesy` makes a slow write give way to others.
//! - `exchange` collects what is known of a request, and builds its reply and journal entry.

pub(crate) mod admission;
mod body;
mod courtesy;
mod exchange;
mod meter;
mod queue;
mod transact;

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::time::Instant;

use jiff::Timestamp;
use secss_engine::{Standing, Standings, claims};
use secss_shared::encoding::{fingerprint, to_base64};
use secss_shared::{Code, Refusal};
use secss_signing::{SigningKey, since_1970};

pub use body::read_request;

use self::exchange::{Exchange, Rendered};
use self::queue::RequestQueue;
use crate::acts::{ActSchedule, ActVersion, LoadedAct};
use crate::database::{Cause, Database, LargeAnswers, ReplyMemory};
use crate::execute::{Halt, Job, Limits};
use crate::guard_state::usage::Usage;
use crate::guard_state::{self, Principals};
use crate::journal::Journal;
use crate::metrics::Metrics;
use crate::trust::Revocations;

/// Answers the requests of one registry.
pub(crate) struct Gateway {
    /// The limits on each request's work.
    pub limits: Limits,
    /// The registry's database, which holds the data, the acts and the journal.
    pub database: Arc<dyn Database>,
    /// Limits how many requests run at once. The public routes that query the database share it.
    pub queue: RequestQueue,
    schedule: Arc<ActSchedule>,
    revocations: Arc<Revocations>,
    journal: Journal,
    metrics: Arc<Metrics>,
    large_answers: LargeAnswers,
    /// The registry's key, which signs every reply.
    key: Arc<SigningKey>,
    /// Held by a request while it retries after a conflict. Retries thus run one at a time, and
    /// cannot keep aborting each other.
    retry_lock: tokio::sync::Mutex<()>,
    /// The minute, counted from 1970, in which expired usage was last deleted.
    last_sweep_minute: AtomicI64,
}

/// A reply with the registry's signature, ready to be sent. `as_ref` returns its body.
pub(crate) struct SignedReply {
    /// The HTTP status.
    pub status: u16,
    /// The seconds for `Retry-After`, which is sent only with a status that invites another try.
    pub retry_after: u64,
    body: Vec<u8>,
    /// The registry's detached CMS signature over `body`, in Base64.
    pub signature: String,
    /// Keeps a large reply counted against the process's memory until the body has been sent.
    _memory: Arc<ReplyMemory>,
}

impl AsRef<[u8]> for SignedReply {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

/// A reply could not be written or signed, for a reason that is in the log.
///
/// The client gets nothing that looks like a reply, and sends the same request again. If its write
/// was committed, the journal then gives it the first outcome.
#[derive(Debug)]
pub(crate) struct NoReply;

/// How the run of a request ended, which determines what the journal still needs.
enum Decided {
    /// The request changed nothing. Its entry, if it has one, is yet to be added to the journal.
    Unrecorded(Rendered),
    /// The request's entry was committed together with its changes.
    Committed(Rendered),
    /// The journal already has the request's key, so this run changed nothing.
    Repeated,
}

impl Gateway {
    /// Creates a gateway, and starts the task that commits its journal entries.
    pub fn new(
        database: Arc<dyn Database>,
        schedule: Arc<ActSchedule>,
        revocations: Arc<Revocations>,
        key: Arc<SigningKey>,
        limits: Limits,
        metrics: Arc<Metrics>,
        large_answers: LargeAnswers,
    ) -> Self {
        let journal = Journal::open(Arc::clone(&database), limits.time);
        Self {
            limits,
            database,
            schedule,
            revocations,
            journal,
            metrics,
            large_answers,
            key,
            queue: RequestQueue::new(limits.time),
            retry_lock: Default::default(),
            last_sweep_minute: AtomicI64::default(),
        }
    }

    /// Returns the version of the act that is in force now.
    pub fn version(&self) -> ActVersion {
        self.schedule.at(Timestamp::now())
    }

    /// Answers the body of a `POST /query` that came from `address`.
    ///
    /// The whole request is judged under the act that is in force as it starts. A refusal is a
    /// signed reply too, so this fails only if the reply cannot be written or signed.
    pub async fn answer(&self, body: &[u8], address: IpAddr) -> Result<SignedReply, NoReply> {
        let started = Instant::now();
        let now = Timestamp::now();
        let version = self.schedule.at(now);
        let mut exchange = Exchange::new(&version.hash, self.large_answers.for_request());
        let decided = async {
            self.check_key(now)?;
            self.decide(body, (version.loaded()?, now), address, &mut exchange).await
        }
        .await;
        // A refusal is an outcome like any other, and is recorded before it is sent.
        let recorded =
            match decided.or_else(|refusal| exchange.refuse(refusal).map(Decided::Unrecorded)) {
                Ok(decided) => self.record(decided, &exchange).await,
                Err(refusal) => Err(refusal),
            };
        // If recording failed, the outcome is withheld, and the client gets only that refusal.
        let reply = recorded
            .or_else(|refusal| exchange.refuse_without_entry(refusal))
            .map_err(|_| NoReply)?;
        exchange.log(&reply, address, started.elapsed());
        self.sign(reply, exchange.memory, started)
    }

    /// Signs a refusal of a request that was never read, such as one that is too large. The journal
    /// gets no entry.
    pub fn refuse_unread(&self, refusal: Refusal) -> Result<SignedReply, NoReply> {
        let exchange = Exchange::new(&self.version().hash, self.large_answers.for_request());
        let reply = exchange.refuse_without_entry(refusal).map_err(|_| NoReply)?;
        self.sign(reply, exchange.memory, Instant::now())
    }

    /// Takes a request through every stage, up to the end of its transaction.
    ///
    /// Each stage notes what it learns in `exchange`. A refusal at any point thus has a receipt for
    /// as much of the request as was read.
    async fn decide(
        &self,
        body: &[u8],
        (loaded, now): (&LoadedAct, Timestamp),
        address: IpAddr,
        exchange: &mut Exchange,
    ) -> Result<Decided, Refusal> {
        let act = &loaded.act;

        // Read the body, and check the signature over the SQL.
        let request = read_request(body)?;
        exchange.note_sql(&request.sql);
        let verified = admission::verify(request, &act.settings)?;

        // Wait for a slot. Signers are told apart by the hash of the public key, which a renewed
        // certificate keeps. An unsigned request counts against its address.
        let key_hash = verified
            .signed
            .as_ref()
            .map(|signed| fingerprint(signed.verified.certificate().key_info()));
        let sender = key_hash.clone().unwrap_or_else(|| guard_state::address_key(address));
        let mut slot = self.queue.take(sender).await?;

        // Parse, and then check the certificate, the signing time and the directives. The request
        // is noted first, so that a refusal from here on is recorded, and a write that comes again
        // gets its first outcome even once it is stale. A syntax error is reported only to a signer
        // who was admitted.
        let parsed = secss_engine::parse(&verified.sql, act.dialect());
        exchange.note_request(&verified, parsed.as_ref().ok())?;
        let admitted = admission::admit(&verified, loaded, &self.revocations, now, address)?;
        let statements = admitted.allow(parsed?)?;

        // Settle the signer's roles, mandate and profiles. Live roles and mandates take a query.
        let variables = &admitted.variables;
        let inquiry = self.inquire(Standing::inquiry(act, variables)?).await?;
        let standing = Standing::of(act, variables, inquiry.as_ref().map_or(&[], |(_, row)| row))?;

        let mut standings = Standings::new(standing);

        // Usage is entered under the request's key, so a request that comes again counts once. An
        // unsigned request has no key, and gets a random one.
        let principals = Principals::of(variables, key_hash, address);
        let request = exchange.key().map_or_else(|| fastrand::u128(..).to_string(), str::to_owned);
        let mut deadline = None;
        let decided = loop {
            // Bind the names, authorise each field and print new SQL. The signer's text is never
            // run.
            let steps = standings.plan(&statements, act, variables, &mut exchange.tables)?;
            let usage = Usage::new(claims(&steps)?, &principals, request.clone(), now);
            let job = Job::new(steps, inquiry.clone(), usage, variables.dry_run);
            exchange.note_effects(job.steps.iter().any(|step| step.watch.changes_data()));

            // Execute. If the request's own work takes a role away, it is planned again without
            // that.
            if job.writes() {
                slot.take_write_turn().await?;
            }
            let deadline =
                *deadline.get_or_insert_with(|| tokio::time::Instant::now() + self.limits.time);
            match self.run_metered((act, &job), exchange, deadline).await {
                Err(Halt::Narrowed(narrowing)) => {
                    drop(job);
                    standings.narrow(narrowing);
                }
                decided => break decided.map_err(Halt::into_refusal),
            }
        };
        match (decided, exchange.key()) {
            // A request that has run before gets its first outcome, whatever is left of a quota.
            (Err(refusal), Some(key))
                if refusal.code == Code::QuotaExceeded && self.journal.find(key).await.is_ok() =>
            {
                Ok(Decided::Repeated)
            }
            (decided, _) => decided,
        }
    }

    /// Makes sure that the journal has the request's entry, and returns the reply to send.
    ///
    /// No outcome of a verified request leaves before its entry is durable, or a signer could read
    /// data without leaving evidence. If the journal already has the request's key, the reply of
    /// this run is discarded in favour of a replay.
    async fn record(&self, decided: Decided, exchange: &Exchange) -> Result<Rendered, Refusal> {
        match decided {
            Decided::Committed(reply) => return Ok(reply),
            Decided::Unrecorded(mut reply) => {
                let Some(entry) = reply.entry.take() else { return Ok(reply) };
                if self.journal.add(*entry).await.map_err(journal_unavailable)? {
                    return Ok(reply);
                }
            }
            Decided::Repeated => {}
        }
        let key = exchange.key().ok_or_else(|| Cause::Conflict.refusal())?;
        exchange.replay(self.journal.find(key).await.map_err(journal_unavailable)?)
    }

    /// Signs the body of `reply` with the registry's key, and counts the reply in the metrics.
    fn sign(
        &self,
        reply: Rendered,
        memory: Arc<ReplyMemory>,
        started: Instant,
    ) -> Result<SignedReply, NoReply> {
        let signature = self.key.sign(&reply.body).map_err(|error| {
            tracing::error!("cannot sign a reply: {error}");
            NoReply
        })?;
        self.metrics.answered(reply.outcome.code(), started.elapsed());
        let retry_after = reply.outcome.refusal().and_then(|refusal| refusal.retry_after);
        Ok(SignedReply {
            status: reply.status(),
            retry_after: retry_after.unwrap_or(1),
            signature: to_base64(&signature),
            body: reply.body,
            _memory: memory,
        })
    }

    /// Returns the certificates that have signed for the registry, in PEM, this gateway's first.
    ///
    /// If the database does not answer, only this gateway's certificate is returned.
    pub async fn certificates(&self) -> String {
        let own = self.key.certificate().pem();
        let recorded = self.journal.certificates().await;
        let others = recorded.into_iter().flatten().filter(|pem| *pem != own);
        others.fold(own.clone(), |bundle, pem| bundle + &pem)
    }

    /// Refuses to work while the registry's own certificate is not valid, because no verifier would
    /// accept a reply signed under it.
    fn check_key(&self, now: Timestamp) -> Result<(), Refusal> {
        let why = "The registry's own certificate has expired. Tell the operator.";
        if !self.key.certificate().is_valid_at(since_1970(now)) {
            return Err(Code::Unavailable.because(why));
        }
        Ok(())
    }

    /// Checks that a request could be served now: the registry's certificate is valid, the act is
    /// loaded and in force, and the database answers.
    pub async fn check_health(&self) -> Result<(), Refusal> {
        self.check_key(Timestamp::now())?;
        if let Some(lapse) = self.version().loaded()?.act.settings.lapse_at(Timestamp::now()) {
            return Err(Code::Unavailable.because(lapse));
        }
        self.journal.certificates().await.map(drop).map_err(journal_unavailable)
    }
}

/// Logs a failure of the journal, and returns the refusal `unavailable`.
///
/// Whatever went wrong with the journal is no fault of the request, so the client may send it
/// again.
pub(crate) fn journal_unavailable(failure: crate::database::Failure) -> Refusal {
    tracing::warn!("the journal is unavailable: {failure}");
    Cause::Unreachable.refusal()
}
