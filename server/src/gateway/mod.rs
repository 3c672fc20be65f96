//! A request's whole way: verify, parse, bind, authorise, print, execute, record, sign.

pub(crate) mod admission;
mod body;
mod exchange;
mod meter;
mod queue;
mod transact;

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::time::Instant;

use jiff::Timestamp;
use secss_engine::{Standing, claims, plan};
use secss_shared::encoding::{fingerprint, to_base64};
use secss_shared::{Code, Refusal};
use secss_signing::{SigningKey, since_1970};

pub use body::read_request;

use self::exchange::{Exchange, Rendered};
use self::queue::RequestQueue;
use crate::acts::{ActSchedule, ActVersion, LoadedAct};
use crate::database::{Cause, Database, LargeAnswers, ReplyMemory};
use crate::execute::{Job, Limits};
use crate::guard_state::usage::Usage;
use crate::guard_state::{self, Principals};
use crate::journal::Journal;
use crate::metrics::Metrics;
use crate::trust::Revocations;

/// One registry, served.
pub(crate) struct Gateway {
    pub limits: Limits,
    pub database: Arc<dyn Database>,
    pub queue: RequestQueue,
    schedule: Arc<ActSchedule>,
    revocations: Arc<Revocations>,
    journal: Journal,
    metrics: Arc<Metrics>,
    large_answers: LargeAnswers,
    key: Arc<SigningKey>,
    /// Writers that have lost a conflict take turns, so that they cannot keep undoing each other.
    turnstile: tokio::sync::Mutex<()>,
    /// The minute in which old usage was last cleared.
    swept: AtomicI64,
}

pub(crate) struct SignedReply {
    pub status: u16,
    /// In seconds, for a status that invites another try.
    pub retry_after: u64,
    body: Vec<u8>,
    /// Base64 of the registry's signature over `body`.
    pub signature: String,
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

/// A request that has run.
enum Decided {
    /// It changed nothing, and its entry is yet to be added.
    Unrecorded(Rendered),
    /// Its entry was committed with its changes.
    Committed(Rendered),
    /// The journal had its key, so it was undone.
    Repeated,
}

impl Gateway {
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
            turnstile: Default::default(),
            swept: AtomicI64::default(),
        }
    }

    /// The act that is in force now.
    pub fn version(&self) -> ActVersion {
        self.schedule.at(Timestamp::now())
    }

    /// Answers the body of a `POST /query`, under the one act that is in force as it starts.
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
        let recorded =
            match decided.or_else(|refusal| exchange.refuse(refusal).map(Decided::Unrecorded)) {
                Ok(decided) => self.record(decided, &exchange).await,
                Err(refusal) => Err(refusal),
            };
        let reply = recorded.or_else(|refusal| exchange.turn_away(refusal)).map_err(|_| NoReply)?;
        exchange.log(&reply, address, started.elapsed());
        self.sign(reply, exchange.memory, started)
    }

    /// Refuses a request that was not read.
    pub fn turn_away(&self, refusal: Refusal) -> Result<SignedReply, NoReply> {
        let exchange = Exchange::new(&self.version().hash, self.large_answers.for_request());
        let reply = exchange.turn_away(refusal).map_err(|_| NoReply)?;
        self.sign(reply, exchange.memory, Instant::now())
    }

    async fn decide(
        &self,
        body: &[u8],
        (loaded, now): (&LoadedAct, Timestamp),
        address: IpAddr,
        exchange: &mut Exchange,
    ) -> Result<Decided, Refusal> {
        let act = &loaded.act;
        let request = read_request(body)?;
        exchange.note_sql(&request.sql);
        let verified = admission::verify(request, &act.settings)?;
        let key =
            verified.signed.as_ref().map(|it| fingerprint(it.verified.certificate().key_info()));
        let _slot = self
            .queue
            .take(key.clone().unwrap_or_else(|| guard_state::subscriber(address)))
            .await?;
        let parsed = secss_engine::parse(&verified.sql, act.dialect());
        exchange.note_request(&verified, parsed.as_ref().ok())?;
        let admitted = admission::admit(&verified, loaded, &self.revocations, now, address)?;
        let statements = admitted.allow(parsed?)?;
        let variables = &admitted.variables;
        let inquiry = self.inquire(Standing::inquiry(act, variables)?).await?;
        let standing = Standing::of(act, variables, inquiry.as_ref().map_or(&[], |(_, row)| row))?;
        let steps = plan(&statements, act, variables, &standing, &mut exchange.tables)?;
        drop(statements);

        let principals = Principals::of(variables, key, address);
        let request = exchange.key().map_or_else(|| fastrand::u128(..).to_string(), str::to_owned);
        let usage = Usage { claims: claims(&steps)?, principals: &principals, request, now };
        let job = Job { steps, inquiry, usage, dry_run: variables.dry_run, has_run: false.into() };
        exchange.note_effects(job.steps.iter().any(|step| step.watch.changes_data()));
        match (self.metered(&job, exchange).await, exchange.key()) {
            // A request that has run before gets its first outcome, whatever is left of a quota.
            (Err(refusal), Some(key))
                if refusal.code == Code::QuotaExceeded && self.journal.find(key).await.is_ok() =>
            {
                Ok(Decided::Repeated)
            }
            (decided, _) => decided,
        }
    }

    /// No reply to a verified request leaves before its entry is durable.
    async fn record(&self, decided: Decided, exchange: &Exchange) -> Result<Rendered, Refusal> {
        match decided {
            Decided::Committed(reply) => return Ok(reply),
            Decided::Unrecorded(mut reply) => {
                let Some(entry) = reply.entry.take() else { return Ok(reply) };
                if self.journal.add(*entry).await.map_err(journal_is_away)? {
                    return Ok(reply);
                }
            }
            Decided::Repeated => {}
        }
        let key = exchange.key().ok_or_else(|| Cause::Conflict.refusal())?;
        exchange.replay(self.journal.find(key).await.map_err(journal_is_away)?)
    }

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
        Ok(SignedReply {
            status: reply.status(),
            retry_after: reply.outcome.refusal().and_then(|it| it.retry_after).unwrap_or(1),
            signature: to_base64(&signature),
            body: reply.body,
            _memory: memory,
        })
    }

    /// The certificates that sign replies, in PEM, this gateway's first.
    pub async fn certificates(&self) -> String {
        let own = self.key.certificate().pem();
        let all = self.journal.certificates().await;
        let others = all.into_iter().flatten().filter(|pem| *pem != own);
        others.fold(own.clone(), |all, pem| all + &pem)
    }

    /// No verifier would accept what is signed under a certificate that has expired.
    fn check_key(&self, now: Timestamp) -> Result<(), Refusal> {
        let why = "The registry's own certificate has expired. Tell the operator.";
        let is_valid = self.key.certificate().is_valid_at(since_1970(now));
        is_valid.then_some(()).ok_or_else(|| Code::Unavailable.because(why))
    }

    /// Whether a request could be served now.
    pub async fn check_health(&self) -> Result<(), Refusal> {
        self.check_key(Timestamp::now())?;
        if let Some(lapse) = self.version().loaded()?.act.settings.lapse_at(Timestamp::now()) {
            return Err(Code::Unavailable.because(lapse));
        }
        self.journal.certificates().await.map(drop).map_err(journal_is_away)
    }
}

/// Whatever went wrong with the journal, it is no fault of the request's.
pub(crate) fn journal_is_away(failure: crate::database::Failure) -> Refusal {
    tracing::warn!("the journal is unavailable: {failure}");
    Cause::Away.refusal()
}
