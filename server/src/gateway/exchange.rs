//! What is known of one request so far, and the reply and the journal's entry that follow from it.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::Parsed;
use secss_shared::encoding::{fingerprint, to_base64};
use secss_shared::protocol::directives::Directives;
use secss_shared::{Code, Receipt, Refusal, Reply, StatementResult};
use secss_signing::random;

use super::admission::VerifiedRequest;
use crate::database::{Cause, ReplyMemory};
use crate::execute::{Table, unwritable};
use crate::journal::changes::Recorder;
use crate::journal::{self, Content, Entry, First, Outcome};

type Results = Vec<StatementResult<Table>>;

pub(super) struct Exchange {
    receipt: Receipt,
    /// The start of its entry, once its signature is verified.
    signed: Option<Content>,
    statements: Vec<String>,
    /// SQL that could not be read counts as a write, whose refusal is given again.
    writes: bool,
    pub tables: BTreeSet<String>,
    pub memory: Arc<ReplyMemory>,
}

/// A reply's bytes.
pub(super) struct Rendered {
    pub body: Vec<u8>,
    pub outcome: Outcome,
    /// What must be in the journal before the reply leaves.
    pub entry: Option<Box<Entry>>,
    pub rows: u64,
    /// Each statement's rows and bytes, where a quota counts them.
    pub amounts: Vec<[u64; 2]>,
}

impl Exchange {
    pub fn new(act_hash: &str, memory: Arc<ReplyMemory>) -> Self {
        Self {
            receipt: Receipt { act: act_hash.to_owned(), ..Receipt::default() },
            signed: None,
            statements: Vec::new(),
            writes: true,
            tables: BTreeSet::new(),
            memory,
        }
    }

    pub fn note_sql(&mut self, sql: &str) {
        self.receipt.sql = Some(fingerprint(sql.as_bytes()));
        tracing::debug!(sql_hash = self.receipt.sql, sql = ?sql, "a request has come");
    }

    pub fn note_request(
        &mut self,
        request: &VerifiedRequest,
        parsed: Option<&Parsed>,
    ) -> Result<(), Refusal> {
        self.writes = parsed.is_none_or(Parsed::writes);
        self.statements = parsed.map(Parsed::texts).unwrap_or_default();
        let Some(signed) = &request.signed else { return Ok(()) };
        let identity = signed.verified.certificate().identity();
        self.receipt.identity = Some(identity.clone());
        self.receipt.client = Directives::read(&request.sql).ok().and_then(|line| line.client());
        self.receipt.request = Some(signed.verified.key().to_owned());
        self.signed = Some(Content {
            salt: to_base64(&random::<32>().map_err(|_| Cause::Away.refusal())?),
            identity,
            sql: request.sql.clone(),
            signature: signed.bytes.clone(),
            act_hash: self.receipt.act.clone(),
            writes: self.writes.into(),
            ..Content::default()
        });
        Ok(())
    }

    /// A read with an effect is answered again as a write is: with its outcome, and no rows.
    pub fn note_effects(&mut self, has_effects: bool) {
        if let Some(signed) = self.signed.as_mut().filter(|_| has_effects) {
            signed.writes = 1;
        }
    }

    pub fn key(&self) -> Option<&str> {
        self.receipt.request.as_deref()
    }

    pub fn accept(
        &self,
        results: Results,
        changes: Recorder,
        dry_run: bool,
    ) -> Result<Rendered, Refusal> {
        let counts = results.iter().map(|result| result.affected_rows).collect();
        self.conclude(Outcome::Done { counts, dry_run }, results, changes)
    }

    /// A refusal with an entry, unless the request may be sent again.
    pub fn refuse(&self, refusal: Refusal) -> Result<Rendered, Refusal> {
        match refusal.code.is_outcome() {
            true => self.conclude(Outcome::Refused(refusal), Vec::new(), Recorder::default()),
            false => self.turn_away(refusal),
        }
    }

    /// A refusal without an entry.
    pub fn turn_away(&self, refusal: Refusal) -> Result<Rendered, Refusal> {
        self.render(Outcome::Refused(refusal), Vec::new(), self.receipt.clone(), now())
    }

    /// The answer to a request that the journal already has.
    pub fn replay(&self, first: First) -> Result<Rendered, Refusal> {
        let is_own = first.writes && Some(&first.identity) == self.receipt.identity.as_ref();
        let outcome = first.outcome.filter(|_| is_own).ok_or_else(|| {
            Code::Replayed.because(
                "This signed request has been answered before. To ask again, add a nonce in a first line such as \
                 `-- secss nonce=5f1c09`, and sign anew.",
            )
        })?;
        let result = |(requested, count): (&String, &u64)| StatementResult {
            requested_sql: requested.clone(),
            affected_rows: *count,
            ..StatementResult::default()
        };
        let results = match &outcome {
            Outcome::Done { counts, .. } => {
                self.statements.iter().zip(counts).map(result).collect()
            }
            Outcome::Refused(_) => Vec::new(),
        };
        let receipt = Receipt {
            act: first.act_hash,
            commitment: Some(first.commitment),
            first_reply: Some(first.reply_hash),
            ..self.receipt.clone()
        };
        self.render(outcome, results, receipt, now())
    }

    /// One line, without SQL, values or the refusal's message, which can quote them.
    pub fn log(&self, reply: &Rendered, address: IpAddr, took: Duration) {
        // Looking without a signature leaves no entry either.
        if self.signed.is_none() && reply.outcome.refusal().is_none() {
            return;
        }
        tracing::info!(
            code = reply.outcome.code(),
            rule = reply.outcome.refusal().and_then(|refusal| refusal.rule.as_deref()),
            request = self.receipt.request,
            identity = self.receipt.identity,
            %address,
            returned = reply.rows,
            changed = reply.outcome.rows_changed(),
            millis = took.as_micros() as f64 / 1000.0,
            "answered"
        );
    }

    /// The reply holds the commitment to the entry, and the entry the reply's hash.
    fn conclude(
        &self,
        outcome: Outcome,
        results: Results,
        changes: Recorder,
    ) -> Result<Rendered, Refusal> {
        let (Some(signed), Some(key)) = (&self.signed, &self.receipt.request) else {
            return self.render(outcome, results, self.receipt.clone(), now());
        };
        let content = Content {
            recorded_at: now(),
            code: outcome.code(),
            outcome: serde_json::to_string(&outcome).map_err(unwritable)?,
            tables: serde_json::to_string(&self.tables).map_err(unwritable)?,
            rows: rows_of(&results),
            bytes: results
                .iter()
                .map(|result| result.rows.bytes())
                .sum::<Result<u64, Refusal>>()?,
            ..signed.clone()
        };
        let commitment = content.commitment(&changes.hash());
        let receipt = Receipt { commitment: Some(commitment.clone()), ..self.receipt.clone() };
        let reply = self.render(outcome, results, receipt, content.recorded_at.clone())?;
        let key = key.clone();
        let reply_hash = fingerprint(&reply.body);
        Ok(Rendered {
            entry: Some(Box::new(Entry { key, reply_hash, commitment, content, changes })),
            ..reply
        })
    }

    fn render(
        &self,
        outcome: Outcome,
        results: Results,
        receipt: Receipt,
        date: String,
    ) -> Result<Rendered, Refusal> {
        let feedback = match &outcome {
            Outcome::Done { dry_run, .. } => self.feedback(&results, *dry_run),
            Outcome::Refused(refusal) => refusal.to_string(),
        };
        let error = outcome.refusal().cloned();
        let rows = rows_of(&results);
        let reply = Reply {
            ok: error.is_none(),
            feedback,
            generation_date: date,
            results,
            error,
            replayed: receipt.first_reply.is_some(),
            receipt,
        };
        Ok(Rendered {
            body: serde_json::to_vec(&reply).map_err(unwritable)?,
            outcome,
            entry: None,
            amounts: Vec::new(),
            rows,
        })
    }

    fn feedback(&self, results: &Results, dry_run: bool) -> String {
        let rows = |count: u64| format!("{count} row{}", if count == 1 { "" } else { "s" });
        let changed = rows(results.iter().map(|result| result.affected_rows).sum());
        let returned = rows_of(results);
        match (dry_run, self.writes, returned) {
            (true, true, _) => format!("Dry run: {changed} would be changed."),
            (true, false, _) => "Dry run: the request is permitted.".to_owned(),
            (false, true, 0) => format!("{changed} changed."),
            (false, true, _) => format!("{changed} changed, {} returned.", rows(returned)),
            (false, false, _) => format!("{} returned.", rows(returned)),
        }
    }
}

impl Rendered {
    pub fn status(&self) -> u16 {
        self.outcome.refusal().map_or(200, |refusal| refusal.code.status())
    }
}

fn rows_of(results: &Results) -> u64 {
    results.iter().map(|result| result.rows.len() as u64).sum()
}

fn now() -> String {
    journal::instant(Timestamp::now())
}
