//! Records one entry for each request whose signature was verified, and seals the entries into a
//! Merkle tree.
//!
//! An entry's key is unique, so adding an entry is also the check that a request has not come
//! before. `docs/journal.md` describes the stored format.
//!
//! - `entry` defines an entry and its commitment, and `changes` records the rows that it changed.
//! - `group` commits the entries of reads and refusals in groups.
//! - `seal` adds entries to the tree and signs checkpoints, and `tree` reads proofs from the tree.
//! - `walk` reads entries page by page, `search` filters them, and `history` answers
//!   `SHOW HISTORY`.
//! - `prune` empties entries, and `format` creates and upgrades the gateway's tables.

pub mod changes;
mod entry;
mod format;
mod group;
pub mod history;
pub mod prune;
pub mod seal;
pub mod search;
pub mod tree;
mod walk;

use std::sync::Arc;
use std::time::Duration;

use secss_engine::Value;
use secss_shared::pki::certificate::Certificate;

pub use entry::{Content, Entry, Outcome, Stored};
pub use format::{check_format, has_served, migrate};
pub use walk::{Order, Walk};

use self::group::Committer;
use crate::database::{Access, Cause, Database, Failure};

/// The least time that the journal gets for an operation, however short the limit for requests is.
const MIN_TIME_LIMIT: Duration = Duration::from_secs(5);

/// A gateway's access to the journal, through which it adds entries and looks up repeated requests.
pub struct Journal {
    database: Arc<dyn Database>,
    committer: Committer,
    /// How long one operation may take.
    time_limit: Duration,
}

/// What the journal recorded when a request first came, from which a repeat is answered.
pub struct FirstAnswer {
    /// The identity of the signer.
    pub identity: String,
    /// The hash of the act under which the request was decided.
    pub act_hash: String,
    /// Whether the request counted as a write, whose outcome a repeat gets again.
    pub writes: bool,
    /// How the request ended, or `None` if the entry is pruned or its outcome cannot be read.
    pub outcome: Option<Outcome>,
    /// The hash of the first reply's body.
    pub reply_hash: String,
    /// The commitment to the entry.
    pub commitment: String,
}

impl Journal {
    /// Starts the task that commits entries in groups. Each operation gets `time_limit`, but at
    /// least five seconds.
    pub fn open(database: Arc<dyn Database>, time_limit: Duration) -> Self {
        let time_limit = time_limit.max(MIN_TIME_LIMIT);
        Self {
            committer: Committer::start(Arc::clone(&database), time_limit),
            database,
            time_limit,
        }
    }

    /// Adds an entry in a commit that it shares with other entries, and returns once that commit is
    /// durable. Returns false if an entry with the same key exists.
    pub async fn add(&self, entry: Entry) -> Result<bool, Failure> {
        let added = self.committer.commit(entry);
        tokio::time::timeout(self.time_limit, added).await.map_err(|_| Cause::Conflict)?
    }

    /// Returns what was recorded for the request with this key. Fails with a conflict if there is
    /// no such entry, so that the signer is told to send the request again.
    pub async fn find(&self, key: &str) -> Result<FirstAnswer, Failure> {
        const FIND: &str = "SELECT identity, act_hash, writes, outcome, reply_hash, commitment \
            FROM secss_journal WHERE request_key = ?";
        let found = self.database.rows(Access::Journal, &[FIND], vec![key.into()]);
        let found =
            tokio::time::timeout(self.time_limit, found).await.map_err(|_| Cause::Unreachable)?;
        let mut row = found?.pop().ok_or(Cause::Conflict)?;
        Ok(FirstAnswer {
            identity: row.text(),
            act_hash: row.text(),
            writes: row.number() == Some(1),
            outcome: serde_json::from_str(&row.text()).ok(),
            reply_hash: row.text(),
            commitment: row.text(),
        })
    }

    /// Returns, in PEM, every certificate that a gateway of this registry has started with.
    pub async fn certificates(&self) -> Result<Vec<String>, Failure> {
        let query = ["SELECT pem FROM secss_certificates ORDER BY identity"];
        let rows = self.database.rows(Access::Journal, &query, Vec::new());
        let rows =
            tokio::time::timeout(self.time_limit, rows).await.map_err(|_| Cause::Unreachable)?;
        Ok(rows?.iter_mut().map(|row| row.text()).collect())
    }
}

/// Records a certificate that is about to sign for the registry, unless it is recorded already.
pub async fn record_certificate(
    database: &dyn Database,
    certificate: &Certificate,
) -> Result<(), Failure> {
    let values = [Value::Text(certificate.identity()), Value::Text(certificate.pem())];
    database.add("INTO secss_certificates (identity, pem) VALUES (?, ?)", &values).await.map(drop)
}

/// Returns whether some gateway has recorded this certificate with [`record_certificate`].
pub async fn has_signed(
    database: &dyn Database,
    certificate: &Certificate,
) -> Result<bool, Failure> {
    let query = ["SELECT 1 FROM secss_certificates WHERE identity = ?"];
    Ok(!database
        .rows(Access::Read, &query, vec![Value::Text(certificate.identity())])
        .await?
        .is_empty())
}

/// Formats an instant as the journal stores it: in UTC with three decimals, so that the text sorts
/// in the order of time.
pub fn instant(instant: jiff::Timestamp) -> String {
    format!("{instant:.3}")
}

/// Parses a date or a time that a person typed, which is in UTC unless it gives an offset. The
/// error is a hint for that person.
pub fn read_instant(text: &str) -> Result<jiff::Timestamp, &'static str> {
    let in_utc = |_| jiff::tz::Offset::UTC.to_timestamp(text.parse()?);
    text.parse()
        .or_else(in_utc)
        .map_err(|_| "give a date or a time, such as 2026-12-01 or 2026-12-01T08:00:00Z")
}
