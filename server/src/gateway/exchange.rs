//! What is known of one request so far, and the reply and the journal's entry that follow from it.

use std::sync::Arc;

use jiff::Timestamp;
use secss_engine::Parsed;
use secss_shared::encoding::fingerprint;
use secss_shared::{Code, Receipt, Refusal, Reply, StatementResult};

use super::admission::VerifiedRequest;
use super::json::Table;
use crate::database::Room;
use crate::journal::{Entry, First, Outcome};

pub(super) struct Exchange {
    receipt: Receipt,
    /// The SQL and its signature, once that is verified.
    signed: Option<(String, Vec<u8>)>,
    statements: Vec<String>,
    /// SQL that could not be read counts as a write, whose refusal is given again.
    pub writes: bool,
    pub room: Arc<Room>,
}

/// A reply's bytes, with what the journal keeps of it.
pub(super) struct Rendered {
    pub body: Vec<u8>,
    date: String,
    outcome: Outcome,
}

impl Exchange {
    pub fn new(act_hash: &str) -> Self {
        Self {
            receipt: Receipt { act: act_hash.to_owned(), ..Receipt::default() },
            signed: None,
            statements: Vec::new(),
            writes: true,
            room: Arc::default(),
        }
    }

    pub fn note_sql(&mut self, sql: &str) {
        self.receipt.sql = Some(fingerprint(sql.as_bytes()));
    }

    pub fn note_request(&mut self, request: &VerifiedRequest, parsed: Option<&Parsed>) {
        self.writes = parsed.is_none_or(Parsed::writes);
        self.statements = parsed.filter(|_| self.writes).map(Parsed::texts).unwrap_or_default();
        if let Some(signed) = &request.signed {
            self.receipt.identity = Some(signed.verified.certificate().identity());
            self.receipt.request = Some(signed.verified.key().to_owned());
            self.signed = Some((request.sql.clone(), signed.bytes.clone()));
        }
    }

    pub fn key(&self) -> Option<&str> {
        self.receipt.request.as_deref()
    }

    pub fn accept(&self, results: Vec<StatementResult<Table>>, dry_run: bool) -> Rendered {
        let counts = results.iter().map(|result| result.affected_rows).collect();
        self.render(Outcome::Done { counts, dry_run }, results, self.receipt.clone(), false)
    }

    pub fn refuse(&self, refusal: Refusal) -> Rendered {
        self.render(Outcome::Refused(refusal), Vec::new(), self.receipt.clone(), false)
    }

    /// The answer to a request that the journal already has.
    pub fn replay(&self, first: First) -> Result<Rendered, Refusal> {
        if !first.writes || Some(&first.identity) != self.receipt.identity.as_ref() {
            return Err(Code::Replayed.because(
                "This signed request has been answered before. To ask again, add a nonce in a first line such as \
                 `-- secss nonce=5f1c09`, and sign anew.",
            ));
        }
        let result = |(requested, count): (&String, &u64)| StatementResult {
            requested_sql: requested.clone(),
            affected_rows: *count,
            ..StatementResult::default()
        };
        let results = match &first.outcome {
            Outcome::Done { counts, .. } => {
                self.statements.iter().zip(counts).map(result).collect()
            }
            Outcome::Refused(_) => Vec::new(),
        };
        Ok(self.render(
            first.outcome,
            results,
            Receipt { act: first.act_hash, ..self.receipt.clone() },
            true,
        ))
    }

    /// The entry for this reply, unless the request is unverified or may be sent again.
    pub fn entry(&self, reply: &Rendered) -> Option<Entry> {
        let outcome = match &reply.outcome {
            Outcome::Done { counts, dry_run } => {
                Outcome::Done { counts: counts.clone(), dry_run: *dry_run }
            }
            Outcome::Refused(refusal) => {
                Outcome::Refused(refusal.code.is_outcome().then(|| refusal.clone())?)
            }
        };
        let (sql, signature) = self.signed.clone()?;
        Some(Entry {
            key: self.receipt.request.clone()?,
            recorded_at: reply.date.clone(),
            identity: self.receipt.identity.clone()?,
            sql,
            signature,
            act_hash: self.receipt.act.clone(),
            writes: self.writes,
            outcome,
            reply_hash: fingerprint(&reply.body),
        })
    }

    fn render(
        &self,
        outcome: Outcome,
        results: Vec<StatementResult<Table>>,
        receipt: Receipt,
        replayed: bool,
    ) -> Rendered {
        let (feedback, error) = match &outcome {
            Outcome::Done { dry_run, .. } => (self.feedback(&results, *dry_run), None),
            Outcome::Refused(refusal) => (refusal.to_string(), Some(refusal.clone())),
        };
        let date = format!("{:.3}", Timestamp::now());
        let reply = Reply {
            ok: error.is_none(),
            feedback,
            generation_date: date.clone(),
            results,
            error,
            replayed,
            receipt,
        };
        Rendered { body: serde_json::to_vec(&reply).unwrap_or_default(), date, outcome }
    }

    fn feedback(&self, results: &[StatementResult<Table>], dry_run: bool) -> String {
        let rows = |count: u64| format!("{count} row{}", if count == 1 { "" } else { "s" });
        let changed = rows(results.iter().map(|result| result.affected_rows).sum());
        let returned = results.iter().map(|result| result.rows.len() as u64).sum();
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
        match &self.outcome {
            Outcome::Done { .. } => 200,
            Outcome::Refused(refusal) => refusal.code.status(),
        }
    }
}
