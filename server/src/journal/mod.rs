//! The journal: one entry for each verified request. Its unique key is the check against repeats.

mod format;
mod group;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use secss_engine::{Rows, Sql, Value};
use secss_shared::Refusal;
use secss_shared::certificate::Certificate;
use serde::{Deserialize, Serialize};

use self::group::Committer;
use crate::database::{Access, Budget, Cause, Database, Failure, Transaction};

pub struct Journal {
    database: Arc<dyn Database>,
    committer: Committer,
    patience: Duration,
}

pub struct Entry {
    pub key: String,
    pub recorded_at: String,
    pub identity: String,
    pub sql: String,
    pub signature: Vec<u8>,
    pub act_hash: String,
    /// Whether a repeat gets this outcome again. A repeated read is refused.
    pub writes: bool,
    pub outcome: Outcome,
    pub reply_hash: String,
}

/// How a request ended, without anything that it read.
#[derive(Serialize, Deserialize)]
pub enum Outcome {
    Done { counts: Vec<u64>, dry_run: bool },
    Refused(Refusal),
}

/// What the journal knows of a request that came before.
pub struct First {
    pub identity: String,
    pub act_hash: String,
    pub writes: bool,
    pub outcome: Outcome,
}

impl Journal {
    /// Brings the gateway's tables up to date, and records the certificate that will sign.
    pub async fn open(
        database: Arc<dyn Database>,
        certificate: &Certificate,
        patience: Duration,
    ) -> anyhow::Result<Self> {
        format::prepare(&*database, certificate)
            .await
            .context("cannot prepare the tables secss_*")?;
        let patience = patience.max(Duration::from_secs(5));
        Ok(Self {
            committer: Committer::start(Arc::clone(&database), patience),
            database,
            patience,
        })
    }

    /// Adds the entry as part of a request's own transaction. False if its key is there already.
    pub async fn add_within(
        &self,
        transaction: &mut dyn Transaction,
        entry: Entry,
    ) -> Result<bool, Failure> {
        Ok(transaction.execute(&self.insertion(entry)).await? == 1)
    }

    /// Adds the entry in a commit that it shares with others. False if its key is there already.
    pub async fn add(&self, entry: Entry) -> Result<bool, Failure> {
        let added = self.committer.commit(self.insertion(entry));
        tokio::time::timeout(self.patience, added).await.map_err(|_| Cause::Conflict)?
    }

    pub async fn find(&self, key: &str) -> Result<First, Failure> {
        let rows =
            self.read(Sql::fixed(self.database.words().find_entry, vec![key.into()])).await?;
        let Some([Value::Text(identity), Value::Text(act_hash), Value::Text(outcome), writes]) =
            rows.first().map(Vec::as_slice)
        else {
            return Err(Cause::Conflict.into());
        };
        let outcome = serde_json::from_str(outcome).map_err(|_| Cause::Away)?;
        Ok(First {
            identity: identity.clone(),
            act_hash: act_hash.clone(),
            writes: *writes == Value::Integer(1),
            outcome,
        })
    }

    /// Every certificate that has signed for the registry, in PEM.
    pub async fn certificates(&self) -> Result<Vec<String>, Failure> {
        let rows = self
            .read(Sql::fixed("SELECT pem FROM secss_certificates ORDER BY identity", Vec::new()))
            .await?;
        Ok(rows
            .into_iter()
            .flatten()
            .filter_map(|pem| if let Value::Text(pem) = pem { Some(pem) } else { None })
            .collect())
    }

    async fn read(&self, sql: Sql) -> Result<Rows, Failure> {
        let read = async {
            let mut transaction = self.database.begin(Access::Journal).await?;
            let answer = transaction.query(&sql, &mut Budget::unlimited()).await?;
            transaction.rollback().await?;
            Ok(answer.rows)
        };
        tokio::time::timeout(self.patience, read).await.map_err(|_| Cause::Away)?
    }

    fn insertion(&self, entry: Entry) -> Sql {
        let code = match &entry.outcome {
            Outcome::Done { .. } => "ok".to_owned(),
            Outcome::Refused(refusal) => refusal.code.name(),
        };
        let values = vec![
            Value::Text(entry.key),
            Value::Text(entry.recorded_at),
            Value::Text(entry.identity),
            Value::Text(entry.sql),
            Value::Bytes(entry.signature),
            Value::Text(entry.act_hash),
            Value::Integer(entry.writes.into()),
            Value::Text(code),
            Value::Text(serde_json::to_string(&entry.outcome).unwrap_or_default()),
            Value::Text(entry.reply_hash),
        ];
        Sql::fixed(self.database.words().add_entry, values)
    }
}
