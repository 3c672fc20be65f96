//! Defines a journal entry, the salted commitment to it, and its row in `secss_journal`.
//!
//! The gateway fills in a [`Content`], and writes it as an [`Entry`]. A row that is read back is a
//! [`Stored`], which can be checked against its commitment.

use secss_engine::Value;
use secss_shared::encoding::to_base64;
use secss_shared::protocol::directives::Directives;
use secss_shared::protocol::proof;
use secss_shared::{Refusal, merkle};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::changes::Recorder;
use crate::database::{Cells, Failure, Transaction, count, repeated};

/// Everything that an entry's commitment covers, except the changed rows. Pruning empties it.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Content {
    /// Random bytes in Base64. The commitment is in the reply, and without a salt a signer could
    /// test guesses at the hidden values in the changed rows against it.
    pub salt: String,
    /// The time of the reply, as `journal::instant` formats it.
    pub recorded_at: String,
    /// The identity of the signer, even under a mandate.
    pub identity: String,
    /// The SQL exactly as it was signed, with its directives.
    pub sql: String,
    /// The signer's CMS signature over the SQL, as it was received.
    pub signature: Vec<u8>,
    /// The hash of the act under which the request was decided.
    pub act_hash: String,
    /// 1 if the request counts as a write, so that a repeat gets this outcome again. 0 for a read,
    /// whose repeat is refused.
    pub writes: u64,
    /// `ok`, or the code of the refusal.
    pub code: String,
    /// The [`Outcome`], in JSON.
    pub outcome: String,
    /// The names of the tables that the statements use, as a JSON array.
    pub tables: String,
    /// The number of rows in the reply.
    pub rows: u64,
    /// The size of the reply's rows in JSON.
    pub bytes: u64,
}

/// How a request ended. It holds none of the rows that the request read.
#[derive(Serialize, Deserialize)]
pub enum Outcome {
    /// The request was permitted, and ran.
    Done {
        /// The number of rows that each statement affected.
        counts: Vec<u64>,
        /// Whether the request was a dry run, whose changes were undone.
        dry_run: bool,
    },
    /// The request was refused.
    Refused(Refusal),
}

/// An entry that is yet to be written.
pub struct Entry {
    /// The request's key, which is unique in the journal and so detects a repeat.
    pub key: String,
    /// The hash of the reply's body.
    pub reply_hash: String,
    /// The commitment to `content` and `changes`, which the reply holds.
    pub commitment: String,
    /// The request and its outcome.
    pub content: Content,
    /// The rows that the request changed.
    pub changes: Recorder,
}

/// An entry as it was read from the database. Nothing in it has been verified.
pub struct Stored {
    /// The row's number in `secss_journal`. The numbers may have gaps, and no signature covers
    /// them.
    pub id: u64,
    /// The entry's index in the tree, or `None` until it is sealed.
    pub leaf: Option<u64>,
    /// The request's key.
    pub key: String,
    /// The hash of the reply's body.
    pub reply_hash: String,
    /// The commitment to `content` and `changes`. It is empty in an entry from format 1.
    pub commitment: String,
    /// The request and its outcome, which are empty if the entry is pruned.
    pub content: Content,
    /// The changed rows as lines of JSON. A `Walk` joins all their parts here.
    pub changes: String,
    /// The number of further parts of the changes, which are in `secss_changes`.
    pub(super) more_changes: u64,
}

/// The columns of `secss_journal`, in the order in which [`Stored::read`] takes them.
pub(super) const COLUMNS: &str = "id, leaf, request_key, reply_hash, commitment, salt, recorded_at, \
    identity, sql_text, signature, act_hash, writes, code, outcome, tables_used, rows_returned, \
    bytes_returned, changes, more_changes";

/// The assignments that prune an entry. Their one parameter is the empty signature.
pub(super) const EMPTIED: &str = "salt = '', recorded_at = '', identity = '', sql_text = '', \
    signature = ?, act_hash = '', writes = 0, code = '', outcome = '', tables_used = '', \
    rows_returned = 0, bytes_returned = 0, changes = '', more_changes = 0";

impl Content {
    /// Returns the commitment to this content, in Base64. `changes` is the SHA-256 of the changed
    /// rows.
    ///
    /// The commitment is the SHA-256 of a fixed label, the fields and `changes`, each as a
    /// netstring. A netstring starts with its length, so bytes cannot be moved from one field to
    /// the next without changing the hash.
    pub fn commitment(&self, changes: &[u8]) -> String {
        let [writes, rows, bytes] =
            [self.writes, self.rows, self.bytes].map(|number| number.to_string());
        let fields: [&[u8]; 14] = [
            b"secss entry 1",
            self.salt.as_ref(),
            self.recorded_at.as_ref(),
            self.identity.as_ref(),
            self.sql.as_ref(),
            &self.signature,
            self.act_hash.as_ref(),
            writes.as_ref(),
            self.code.as_ref(),
            self.outcome.as_ref(),
            self.tables.as_ref(),
            rows.as_ref(),
            bytes.as_ref(),
            changes,
        ];
        let add_netstring = |hash: Sha256, field: &[u8]| {
            hash.chain_update(format!("{}:", field.len())).chain_update(field).chain_update(",")
        };
        to_base64(&fields.into_iter().fold(Sha256::new(), add_netstring).finalize())
    }

    /// Parses the outcome. Returns `None` if the entry is pruned or the text is not valid.
    pub fn outcome(&self) -> Option<Outcome> {
        serde_json::from_str(&self.outcome).ok()
    }

    /// Returns the client for whom the signer asked to act under a mandate. The client has no
    /// column, because the signed SQL names it.
    pub fn client(&self) -> Option<String> {
        Directives::read(&self.sql).ok()?.client()
    }

    /// Returns whether the request picked its roles with the `role=` directive.
    pub fn chooses_roles(&self) -> bool {
        Directives::read(&self.sql).is_ok_and(|directives| directives.role.is_some())
    }

    /// Returns the names of the tables used, or none if the entry is pruned or the text is not
    /// valid.
    pub fn tables(&self) -> Vec<String> {
        serde_json::from_str(&self.tables).unwrap_or_default()
    }
}

impl Outcome {
    /// Returns `ok`, or the name of the refusal's code.
    pub fn code(&self) -> String {
        self.refusal().map_or("ok".to_owned(), |refusal| refusal.code.name())
    }

    /// Returns the refusal, if the request was refused.
    pub fn refusal(&self) -> Option<&Refusal> {
        match self {
            Self::Done { .. } => None,
            Self::Refused(refusal) => Some(refusal),
        }
    }

    /// Returns the total of rows that the request changed, which is zero for a refusal or a dry
    /// run.
    pub fn rows_changed(&self) -> u64 {
        match self {
            Self::Done { counts, dry_run: false } => {
                counts.iter().copied().fold(0, u64::saturating_add)
            }
            _ => 0,
        }
    }
}

impl Entry {
    /// Inserts the entry with all parts of its changes. Returns false, and inserts nothing, if an
    /// entry with the same key exists.
    ///
    /// A write adds its entry in its own transaction, so that both are committed or neither is.
    /// That is what keeps a signed write from taking effect twice.
    pub async fn add_to(&self, transaction: &mut dyn Transaction) -> Result<bool, Failure> {
        const PART: &str =
            "INSERT INTO secss_changes (request_key, part, changes) VALUES (?, ?, ?)";
        if !Self::add_all(&[self], transaction).await? {
            return Ok(false);
        }
        for part in 1..self.changes.parts() {
            let text = Value::Text(self.changes.part(part)?);
            transaction.run(&[PART], vec![self.key.as_str().into(), count(part), text]).await?;
        }
        Ok(true)
    }

    /// Inserts the entries into `secss_journal` with one statement, each with only the first part
    /// of its changes. Returns false if some key existed, in which case the other entries are
    /// inserted all the same.
    pub(super) async fn add_all(
        entries: &[&Self],
        transaction: &mut dyn Transaction,
    ) -> Result<bool, Failure> {
        const INTO: &str = "INTO secss_journal (request_key, reply_hash, commitment, salt, \
            recorded_at, identity, sql_text, act_hash, code, outcome, tables_used, changes, signature, \
            writes, rows_returned, bytes_returned, more_changes) \
            VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)";
        let mut values = Vec::with_capacity(17 * entries.len());
        for Self { key, reply_hash, commitment, content, changes } in entries {
            let texts = [
                key,
                reply_hash,
                commitment,
                &content.salt,
                &content.recorded_at,
                &content.identity,
                &content.sql,
                &content.act_hash,
                &content.code,
                &content.outcome,
                &content.tables,
            ];
            values.extend(texts.map(|text| Value::Text(text.clone())));
            values.extend([Value::Text(changes.part(0)?), Value::Bytes(content.signature.clone())]);
            let more_parts = changes.parts().saturating_sub(1);
            values.extend([content.writes, content.rows, content.bytes, more_parts].map(count));
        }
        let parts = repeated(INTO, ", (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", entries.len());
        Ok(transaction.add_all(&parts, values).await? == entries.len() as u64)
    }
}

impl Stored {
    /// Takes an entry from a row of [`COLUMNS`], with only the first part of its changes.
    pub(super) fn read(mut row: Cells) -> Self {
        // An unreadable number becomes `u64::MAX` rather than zero, which could be the true value
        // and would hide the tampering.
        let number = |row: &mut Cells| row.number().unwrap_or(u64::MAX);
        Self {
            id: number(&mut row),
            leaf: row.number(),
            key: row.text(),
            reply_hash: row.text(),
            commitment: row.text(),
            content: Content {
                salt: row.text(),
                recorded_at: row.text(),
                identity: row.text(),
                sql: row.text(),
                signature: row.bytes(),
                act_hash: row.text(),
                writes: number(&mut row),
                code: row.text(),
                outcome: row.text(),
                tables: row.text(),
                rows: number(&mut row),
                bytes: number(&mut row),
            },
            changes: row.text(),
            more_changes: number(&mut row),
        }
    }

    /// Returns whether the entry has been emptied. It does not check that a signed pruning covers
    /// the entry.
    pub fn is_pruned(&self) -> bool {
        self.content == Content::default() && self.changes.is_empty()
    }

    /// Returns whether the content and the changes match the commitment. An entry from format 1 has
    /// no commitment, and passes if it has no changes either.
    pub fn is_as_committed(&self) -> bool {
        self.commitment.is_empty() && self.changes.is_empty()
            || self.content.commitment(&Sha256::digest(&self.changes)) == self.commitment
    }

    /// Returns the entry's hash in the tree. It is made only of fields that pruning keeps.
    pub fn leaf_hash(&self) -> merkle::Hash {
        proof::leaf(&self.key, &self.reply_hash, &self.commitment)
    }
}
