//! Collects what is known of one request, and builds its reply and its journal entry.
//!
//! The gateway notes facts in an [`Exchange`] as the request passes each stage. An outcome then
//! goes in, and a [`Rendered`] reply comes out, with an entry if the request was signed and the
//! outcome settles it.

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
use crate::guard_state::usage::Charges;
use crate::journal::changes::Recorder;
use crate::journal::{self, Content, Entry, FirstAnswer, Outcome};

/// The result of each statement of a request, in order.
pub(super) type Results = Vec<StatementResult<Table>>;

/// What the gateway has learnt of one request so far.
pub(super) struct Exchange {
    /// Ties the reply to the act and to as much of the request as has been read.
    receipt: Receipt,
    /// The part of the journal entry that does not depend on the outcome. It is set once the
    /// signature is verified.
    entry_draft: Option<Content>,
    /// The text of each statement, which a replay quotes.
    statements: Vec<String>,
    /// Whether the request writes. SQL that could not be parsed counts as a write, so that its
    /// refusal is replayed.
    writes: bool,
    /// The tables that the request uses, which planning fills in for the journal entry.
    pub tables: BTreeSet<String>,
    /// Counts the memory that the request's rows take.
    pub memory: Arc<ReplyMemory>,
}

/// A reply that has been written as JSON, and not yet signed.
pub(super) struct Rendered {
    /// The exact bytes to sign and send.
    pub body: Vec<u8>,
    /// Whether the request succeeded or was refused.
    pub outcome: Outcome,
    /// The entry that must be in the journal before the reply is sent.
    pub entry: Option<Box<Entry>>,
    /// The number of rows that the reply returns.
    pub rows: u64,
    /// What the request has used of its quotas.
    pub charges: Charges,
    /// The results of a dry run, from which its reply is built again if its reads are charged.
    pub dry_results: Results,
}

impl Exchange {
    /// Starts the exchange for a request that is judged under the act with the hash `act_hash`.
    pub fn new(act_hash: &str, memory: Arc<ReplyMemory>) -> Self {
        Self {
            receipt: Receipt { act: act_hash.to_owned(), ..Receipt::default() },
            entry_draft: None,
            statements: Vec::new(),
            writes: true,
            tables: BTreeSet::new(),
            memory,
        }
    }

    /// Puts the hash of the request's SQL in the receipt, and logs the SQL at the debug level.
    pub fn note_sql(&mut self, sql: &str) {
        self.receipt.sql = Some(fingerprint(sql.as_bytes()));
        tracing::debug!(sql_hash = self.receipt.sql, sql = ?sql, "a request has come");
    }

    /// Notes the request's statements and its signer. `parsed` is `None` if the SQL did not parse.
    ///
    /// From here on, a signed request gets a journal entry for its outcome. Fails only if the
    /// system gives no random bytes.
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
        self.receipt.client =
            Directives::read(&request.sql).ok().and_then(|directives| directives.client());
        self.receipt.request = Some(signed.verified.key().to_owned());
        self.entry_draft = Some(Content {
            // The salt keeps anybody from confirming a guess at the entry from its commitment.
            salt: to_base64(&random::<32>().map_err(|_| Cause::Unreachable.refusal())?),
            identity,
            sql: request.sql.clone(),
            signature: signed.bytes.clone(),
            act_hash: self.receipt.act.clone(),
            writes: self.writes.into(),
            ..Content::default()
        });
        Ok(())
    }

    /// Marks the entry as a write's if the request has effects.
    ///
    /// A read with an effect is then replayed as a write is: with its first outcome, and no rows.
    pub fn note_effects(&mut self, has_effects: bool) {
        if has_effects && let Some(draft) = &mut self.entry_draft {
            draft.writes = 1;
        }
    }

    /// Returns the key by which the journal knows the request, or `None` until a signature has been
    /// verified.
    pub fn key(&self) -> Option<&str> {
        self.receipt.request.as_deref()
    }

    /// Builds the reply and the entry of a request that succeeded.
    pub fn accept(
        &self,
        results: Results,
        changes: Recorder,
        dry_run: bool,
    ) -> Result<Rendered, Refusal> {
        let counts = results.iter().map(|result| result.affected_rows).collect();
        self.conclude(Outcome::Done { counts, dry_run }, results, changes)
    }

    /// Builds the reply and the entry of a request that failed, and whose reads were paid for with
    /// these changes.
    pub fn refuse_with_changes(
        &self,
        refusal: Refusal,
        changes: Recorder,
    ) -> Result<Rendered, Refusal> {
        self.conclude(Outcome::Refused(refusal), Vec::new(), changes)
    }

    /// Builds the reply of a request that was refused, with an entry if the refusal settles it.
    ///
    /// A temporary refusal, such as `unavailable`, gets no entry. An entry would use up the
    /// request's key, and the same request could never succeed.
    pub fn refuse(&self, refusal: Refusal) -> Result<Rendered, Refusal> {
        if refusal.code.is_outcome() {
            self.conclude(Outcome::Refused(refusal), Vec::new(), Recorder::default())
        } else {
            self.refuse_without_entry(refusal)
        }
    }

    /// Builds the reply for a refusal that the journal does not record.
    pub fn refuse_without_entry(&self, refusal: Refusal) -> Result<Rendered, Refusal> {
        self.render(Outcome::Refused(refusal), Vec::new(), self.receipt.clone(), now())
    }

    /// Builds the reply to a request that the journal already has.
    ///
    /// A write gets its first outcome again, with the counts but no rows. The refusal `replayed` is
    /// returned for a read, for an entry that has been pruned, and for a request that comes under
    /// another certificate of the same key.
    pub fn replay(&self, first: FirstAnswer) -> Result<Rendered, Refusal> {
        // The request's key does not cover the certificate. Without comparing identities, the
        // receipt could credit one identity with what another did.
        let is_own_write = first.writes && Some(&first.identity) == self.receipt.identity.as_ref();
        let outcome = first.outcome.filter(|_| is_own_write).ok_or_else(|| {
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

    /// Logs one line about the reply.
    ///
    /// The line leaves out the SQL, the values and the refusal's message, which can quote them.
    pub fn log(&self, reply: &Rendered, address: IpAddr, elapsed: Duration) {
        // A successful unsigned read leaves no journal entry, and no line in the log either.
        if self.entry_draft.is_none() && reply.outcome.refusal().is_none() {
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
            millis = elapsed.as_micros() as f64 / 1000.0,
            "answered"
        );
    }

    /// Builds the reply for an outcome, together with the journal entry if the request is signed.
    ///
    /// The reply holds the commitment to the entry, and the entry holds the reply's hash, so
    /// neither can later be swapped for another.
    fn conclude(
        &self,
        outcome: Outcome,
        results: Results,
        changes: Recorder,
    ) -> Result<Rendered, Refusal> {
        let (Some(draft), Some(key)) = (&self.entry_draft, &self.receipt.request) else {
            return self.render(outcome, results, self.receipt.clone(), now());
        };
        let content = Content {
            recorded_at: now(),
            code: outcome.code(),
            outcome: serde_json::to_string(&outcome).map_err(unwritable)?,
            tables: serde_json::to_string(&self.tables).map_err(unwritable)?,
            rows: count_rows(&results),
            bytes: results
                .iter()
                .map(|result| result.rows.bytes())
                .sum::<Result<u64, Refusal>>()?,
            ..draft.clone()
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

    /// Writes the reply as JSON, with no entry attached.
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
        let rows = count_rows(&results);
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
            charges: Charges::default(),
            dry_results: Results::new(),
            rows,
        })
    }

    /// Returns the sentence that tells a person what a successful request did.
    fn feedback(&self, results: &Results, dry_run: bool) -> String {
        let rows = |count: u64| format!("{count} row{}", if count == 1 { "" } else { "s" });
        let changed = rows(results.iter().map(|result| result.affected_rows).sum());
        let returned = count_rows(results);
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
    /// Returns the reply's HTTP status.
    pub fn status(&self) -> u16 {
        self.outcome.refusal().map_or(200, |refusal| refusal.code.status())
    }
}

fn count_rows(results: &Results) -> u64 {
    results.iter().map(|result| result.rows.len() as u64).sum()
}

/// Returns the present time in the journal's format.
fn now() -> String {
    journal::instant(Timestamp::now())
}
