//! One entry: what it holds, the salted commitment to that, and its row in `secss_journal`.

use secss_engine::Value;
use secss_shared::encoding::to_base64;
use secss_shared::protocol::directives::Directives;
use secss_shared::protocol::proof;
use secss_shared::{Refusal, merkle};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::changes::Recorder;
use crate::database::{Cells, Failure, Transaction, count, repeated};

/// All that the commitment covers, but for the changed rows. Pruning empties it.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Content {
    pub salt: String,
    pub recorded_at: String,
    pub identity: String,
    pub sql: String,
    pub signature: Vec<u8>,
    pub act_hash: String,
    /// 1 if a repeat gets this outcome again. A repeated read is refused.
    pub writes: u64,
    /// `ok`, or the refusal's code.
    pub code: String,
    /// An [`Outcome`] in JSON.
    pub outcome: String,
    /// A list in JSON.
    pub tables: String,
    pub rows: u64,
    pub bytes: u64,
}

/// How a request ended, without anything that it read.
#[derive(Serialize, Deserialize)]
pub enum Outcome {
    Done { counts: Vec<u64>, dry_run: bool },
    Refused(Refusal),
}

/// An entry that is yet to be written.
pub struct Entry {
    pub key: String,
    pub reply_hash: String,
    pub commitment: String,
    pub content: Content,
    pub changes: Recorder,
}

/// An entry as the database has it.
pub struct Stored {
    pub id: u64,
    /// Its index in the tree, once it is sealed.
    pub leaf: Option<u64>,
    pub key: String,
    pub reply_hash: String,
    /// Empty in an entry from format 1.
    pub commitment: String,
    pub content: Content,
    pub changes: String,
    pub(super) more_changes: u64,
}

pub(super) const COLUMNS: &str = "id, leaf, request_key, reply_hash, commitment, salt, recorded_at, \
    identity, sql_text, signature, act_hash, writes, code, outcome, tables_used, rows_returned, \
    bytes_returned, changes, more_changes";

pub(super) const EMPTIED: &str = "salt = '', recorded_at = '', identity = '', sql_text = '', \
    signature = ?, act_hash = '', writes = 0, code = '', outcome = '', tables_used = '', \
    rows_returned = 0, bytes_returned = 0, changes = '', more_changes = 0";

impl Content {
    /// SHA-256 over netstrings of the fields, the last being the SHA-256 of the changed rows.
    pub fn commitment(&self, changes: &[u8]) -> String {
        let [writes, rows, bytes] = [self.writes, self.rows, self.bytes].map(|it| it.to_string());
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
        let add = |hash: Sha256, field: &[u8]| {
            hash.chain_update(format!("{}:", field.len())).chain_update(field).chain_update(",")
        };
        to_base64(&fields.into_iter().fold(Sha256::new(), add).finalize())
    }

    pub fn outcome(&self) -> Option<Outcome> {
        serde_json::from_str(&self.outcome).ok()
    }

    /// For whom the signer asked to act. The signed SQL says it, so no column does.
    pub fn client(&self) -> Option<String> {
        Directives::read(&self.sql).ok()?.client()
    }

    pub fn chooses_roles(&self) -> bool {
        Directives::read(&self.sql).is_ok_and(|line| line.role.is_some())
    }

    pub fn tables(&self) -> Vec<String> {
        serde_json::from_str(&self.tables).unwrap_or_default()
    }
}

impl Outcome {
    pub fn code(&self) -> String {
        self.refusal().map_or("ok".to_owned(), |refusal| refusal.code.name())
    }

    pub fn refusal(&self) -> Option<&Refusal> {
        match self {
            Self::Done { .. } => None,
            Self::Refused(refusal) => Some(refusal),
        }
    }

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
    /// False if its key is there already.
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

    /// Adds their rows in `secss_journal` with one statement. False if some key is there already.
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
            let more = changes.parts().saturating_sub(1);
            values.extend([content.writes, content.rows, content.bytes, more].map(count));
        }
        let parts = repeated(INTO, ", (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", entries.len());
        Ok(transaction.add_all(&parts, values).await? == entries.len() as u64)
    }
}

impl Stored {
    /// Reads [`COLUMNS`].
    pub(super) fn read(mut row: Cells) -> Self {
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

    pub fn is_pruned(&self) -> bool {
        self.content == Content::default() && self.changes.is_empty()
    }

    /// Whether its content is what its commitment was made of.
    pub fn is_as_committed(&self) -> bool {
        self.commitment.is_empty() && self.changes.is_empty()
            || self.content.commitment(&Sha256::digest(&self.changes)) == self.commitment
    }

    pub fn leaf_hash(&self) -> merkle::Hash {
        proof::leaf(&self.key, &self.reply_hash, &self.commitment)
    }
}
