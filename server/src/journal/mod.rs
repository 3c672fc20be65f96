//! The journal: one entry for each verified request, sealed into a Merkle tree. `docs/journal.md` has its format.
//!
//! An entry's unique key is also the check against repeats.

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
pub use format::{check_format, migrate};
pub use walk::{Order, Walk};

use self::group::Committer;
use crate::database::{Access, Cause, Database, Failure};

pub struct Journal {
    database: Arc<dyn Database>,
    committer: Committer,
    patience: Duration,
}

/// What the journal knows of a request that came before.
pub struct First {
    pub identity: String,
    pub act_hash: String,
    pub writes: bool,
    /// `None` once it is pruned.
    pub outcome: Option<Outcome>,
    pub reply_hash: String,
    pub commitment: String,
}

impl Journal {
    pub fn open(database: Arc<dyn Database>, patience: Duration) -> Self {
        let patience = patience.max(Duration::from_secs(5));
        Self { committer: Committer::start(Arc::clone(&database), patience), database, patience }
    }

    /// Adds the entry in a commit that it shares with others. False if its key is there already.
    pub async fn add(&self, entry: Entry) -> Result<bool, Failure> {
        let added = self.committer.commit(entry);
        tokio::time::timeout(self.patience, added).await.map_err(|_| Cause::Conflict)?
    }

    pub async fn find(&self, key: &str) -> Result<First, Failure> {
        const FIND: &str = "SELECT identity, act_hash, writes, outcome, reply_hash, commitment \
            FROM secss_journal WHERE request_key = ?";
        let found = self.database.rows(Access::Journal, &[FIND], vec![key.into()]);
        let found = tokio::time::timeout(self.patience, found).await.map_err(|_| Cause::Away)?;
        let mut row = found?.pop().ok_or(Cause::Conflict)?;
        Ok(First {
            identity: row.text(),
            act_hash: row.text(),
            writes: row.number() == Some(1),
            outcome: serde_json::from_str(&row.text()).ok(),
            reply_hash: row.text(),
            commitment: row.text(),
        })
    }

    /// Every certificate that has signed for the registry, in PEM.
    pub async fn certificates(&self) -> Result<Vec<String>, Failure> {
        let all = ["SELECT pem FROM secss_certificates ORDER BY identity"];
        let rows = self.database.rows(Access::Journal, &all, Vec::new());
        let rows = tokio::time::timeout(self.patience, rows).await.map_err(|_| Cause::Away)?;
        Ok(rows?.iter_mut().map(|row| row.text()).collect())
    }
}

/// Records a certificate that is about to sign for the registry.
pub async fn announce(database: &dyn Database, certificate: &Certificate) -> Result<(), Failure> {
    let values = [Value::Text(certificate.identity()), Value::Text(certificate.pem())];
    database.add("INTO secss_certificates (identity, pem) VALUES (?, ?)", &values).await.map(drop)
}

/// Whether some gateway has announced this certificate.
pub async fn has_signed(
    database: &dyn Database,
    certificate: &Certificate,
) -> Result<bool, Failure> {
    let find = ["SELECT 1 FROM secss_certificates WHERE identity = ?"];
    Ok(!database
        .rows(Access::Read, &find, vec![Value::Text(certificate.identity())])
        .await?
        .is_empty())
}

/// An instant as the journal writes it, which sorts as text.
pub fn instant(instant: jiff::Timestamp) -> String {
    format!("{instant:.3}")
}

/// An instant as people give one, in UTC unless it says otherwise.
pub fn read_instant(text: &str) -> Result<jiff::Timestamp, &'static str> {
    let in_utc = |_| jiff::tz::Offset::UTC.to_timestamp(text.parse()?);
    text.parse()
        .or_else(in_utc)
        .map_err(|_| "give a date or a time, such as 2026-12-01 or 2026-12-01T08:00:00Z")
}
