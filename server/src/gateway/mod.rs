//! A request's whole way: verify, parse, bind, authorise, print, execute, record, sign.

mod admission;
mod body;
mod exchange;
mod execute;
mod json;
mod transact;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::encoding::{fingerprint, to_base64};
use secss_shared::{Code, Refusal};

pub use body::read_request;

use self::exchange::{Exchange, Rendered};
use crate::database::{Cause, Database, Room};
use crate::journal::Journal;
use crate::signature::SigningKey;

/// One registry, served.
pub(crate) struct Gateway {
    pub published: Published,
    pub limits: Limits,
    /// The body of `GET /outline`.
    pub outline: axum::body::Bytes,
    act: Act,
    act_hash: String,
    database: Arc<dyn Database>,
    journal: Journal,
    key: SigningKey,
    /// Writers that have lost a conflict take turns, so that they cannot keep undoing each other.
    turnstile: tokio::sync::Mutex<()>,
}

/// The act's file and its signature in DER.
pub(crate) struct Published {
    pub act: Vec<u8>,
    pub signature: Vec<u8>,
}

/// The limits on one request's work.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub time: Duration,
    pub rows: usize,
    pub changes: usize,
    pub reply_bytes: usize,
}

pub(crate) struct SignedReply {
    pub status: u16,
    body: Vec<u8>,
    /// Base64 of the registry's signature over `body`.
    pub signature: String,
    _room: Arc<Room>,
}

impl AsRef<[u8]> for SignedReply {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

/// A request that has run.
enum Decided {
    /// It changed nothing, and still needs its entry.
    Unrecorded(Rendered),
    /// Its entry was committed with its changes.
    Committed(Rendered),
    /// The journal had its key, so it was undone.
    Repeated,
}

impl Gateway {
    pub fn new(
        act: Act,
        published: Published,
        database: Arc<dyn Database>,
        journal: Journal,
        key: SigningKey,
        limits: Limits,
    ) -> Self {
        let act_hash = fingerprint(&published.act);
        Self {
            outline: serde_json::to_vec(&act.outline(act_hash.clone())).unwrap_or_default().into(),
            published,
            limits,
            act,
            act_hash,
            database,
            journal,
            key,
            turnstile: tokio::sync::Mutex::default(),
        }
    }

    /// Answers the body of a `POST /query`.
    pub async fn answer(&self, body: &[u8], address: IpAddr) -> SignedReply {
        let mut exchange = Exchange::new(&self.act_hash);
        let decided = self.decide(body, address, &mut exchange).await;
        let decided =
            decided.unwrap_or_else(|refusal| Decided::Unrecorded(exchange.refuse(refusal)));
        let reply = self.record(decided, &exchange).await;
        self.sign(reply.unwrap_or_else(|refusal| exchange.refuse(refusal)), exchange.room)
    }

    /// Refuses a request that was not read.
    pub fn turn_away(&self, refusal: Refusal) -> SignedReply {
        self.sign(Exchange::new(&self.act_hash).refuse(refusal), Arc::default())
    }

    async fn decide(
        &self,
        body: &[u8],
        address: IpAddr,
        exchange: &mut Exchange,
    ) -> Result<Decided, Refusal> {
        let request = read_request(body)?;
        exchange.note_sql(&request.sql);
        let verified = admission::verify(request, &self.act.settings)?;
        let parsed = secss_engine::parse(&verified.sql, self.act.dialect());
        exchange.note_request(&verified, parsed.as_ref().ok());
        let admitted = admission::admit(&verified, &self.act.settings, Timestamp::now(), address)?;
        let steps = secss_engine::plan(admitted.allow(parsed?)?, &self.act, &admitted.variables)?;
        self.transact(&steps, admitted.dry_run, exchange).await
    }

    /// No reply to a verified request leaves before its entry is durable.
    async fn record(&self, decided: Decided, exchange: &Exchange) -> Result<Rendered, Refusal> {
        let is_settled = match &decided {
            Decided::Committed(_) => true,
            Decided::Repeated => false,
            Decided::Unrecorded(reply) => match exchange.entry(reply) {
                Some(entry) => self.journal.add(entry).await.map_err(journal_is_away)?,
                None => true,
            },
        };
        match (decided, exchange.key()) {
            (Decided::Committed(reply) | Decided::Unrecorded(reply), _) if is_settled => Ok(reply),
            (_, Some(key)) => {
                exchange.replay(self.journal.find(key).await.map_err(journal_is_away)?)
            }
            (_, None) => Err(Cause::Conflict.refusal()),
        }
    }

    fn sign(&self, reply: Rendered, room: Arc<Room>) -> SignedReply {
        let signature = self
            .key
            .sign(&reply.body)
            .inspect_err(|error| tracing::error!("cannot sign a reply: {error}"));
        SignedReply {
            status: reply.status(),
            signature: to_base64(&signature.unwrap_or_default()),
            body: reply.body,
            _room: room,
        }
    }

    /// The certificates that sign replies, in PEM, this gateway's first.
    pub async fn certificates(&self) -> String {
        let own = self.key.certificate().pem();
        let others = self
            .journal
            .certificates()
            .await
            .unwrap_or_default()
            .into_iter()
            .filter(|pem| *pem != own);
        others.fold(own.clone(), |all, pem| all + &pem)
    }

    /// Whether a request could be served now.
    pub async fn check_health(&self) -> Result<(), Refusal> {
        if let Some(lapse) = self.act.settings.lapse_at(Timestamp::now()) {
            return Err(Code::Unavailable.because(lapse));
        }
        self.journal.certificates().await.map(drop).map_err(journal_is_away)
    }

    pub async fn close(&self) {
        self.database.close().await;
    }
}

/// Whatever went wrong with the journal, it is no fault of the request's.
fn journal_is_away(failure: crate::database::Failure) -> Refusal {
    tracing::warn!("the journal is unavailable: {failure}");
    Cause::Away.refusal()
}
