//! Reads and writes `secss_acts`, the table of every act that the registry has taken up.
//!
//! Rows are only added, and are numbered in order. Nothing here checks a hash or a signature, so a
//! caller that relies on an act must do that itself.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_engine::Value;

use super::SignedAct;
use crate::database::{Access, Cause, Database, Failure, Transaction, count};
use crate::journal::instant;

/// The columns that the act's tables had when it was taken up, by schema and then by table. The
/// default schema has an empty name.
pub type Columns = BTreeMap<String, BTreeMap<String, Vec<String>>>;

/// A row of `secss_acts`, without the act's content.
#[derive(Clone, PartialEq, Eq)]
pub struct ListedAct {
    /// The act's position in the registry's history, counted from 1.
    pub number: u64,
    /// The SHA-256 of the act's file, in Base64.
    pub hash: String,
    /// The act's `serial`, if it has one.
    pub serial: Option<u64>,
    /// When the act takes effect, according to the gateway that took it up.
    pub from: Timestamp,
}

/// Returns every act that has been taken up, the oldest first.
pub async fn list(transaction: &mut dyn Transaction) -> Result<Vec<ListedAct>, Failure> {
    let query = ["SELECT number, hash, serial, in_force_from FROM secss_acts ORDER BY number"];
    let rows = transaction.rows(&query, Vec::new()).await?.into_iter();
    let acts = rows.map(|mut row| ListedAct {
        number: row.number().unwrap_or_default(),
        hash: row.text(),
        serial: row.text().parse().ok(),
        from: row.text().parse().unwrap_or_default(),
    });
    Ok(acts.collect())
}

/// Runs [`list`] in a transaction of its own.
pub async fn listed(database: &dyn Database) -> Result<Vec<ListedAct>, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let acts = list(&mut *transaction).await;
    let _ = transaction.rollback().await;
    acts
}

/// Returns the act with this hash as it was last taken up, or `None` if there is no such act.
///
/// The act comes with its stored columns, which are `None` if they cannot be read.
pub async fn fetch(
    transaction: &mut dyn Transaction,
    hash: &str,
) -> Result<Option<(SignedAct, Option<Columns>)>, Failure> {
    const FETCH: &str = "SELECT content, signature, table_columns FROM secss_acts WHERE hash = ? \
        ORDER BY number DESC LIMIT 1";
    Ok(transaction.rows(&[FETCH], vec![hash.into()]).await?.pop().map(|mut row| {
        let act = SignedAct { file: row.bytes(), signature: row.bytes() };
        (act, serde_json::from_str(&row.text()).ok())
    }))
}

/// Runs [`fetch`] in a transaction of its own.
pub async fn fetched(
    database: &dyn Database,
    hash: &str,
) -> Result<Option<(SignedAct, Option<Columns>)>, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let found = fetch(&mut *transaction, hash).await;
    let _ = transaction.rollback().await;
    found
}

/// Returns the columns with which the act with this hash is in force or waiting. For any other act
/// the result is empty, since it would get the columns of the day on which it is taken up.
pub async fn frozen_columns(database: &dyn Database, hash: &str) -> Result<Columns, Failure> {
    let acts = match listed(database).await {
        Err(failure) if matches!(failure.cause, Cause::Missing | Cause::Forbidden) => Vec::new(),
        acts => acts?,
    };
    let present = acts.iter().rposition(|act| act.from <= Timestamp::now()).unwrap_or_default();
    if acts.iter().skip(present).all(|act| act.hash != hash) {
        return Ok(Columns::new());
    }
    Ok(fetched(database, hash).await?.and_then(|(_, columns)| columns).unwrap_or_default())
}

/// Stores `act` under the number in `listed`. Returns false, and stores nothing, if another gateway
/// has taken that number meanwhile.
pub(super) async fn add(
    database: &dyn Database,
    listed: &ListedAct,
    act: &SignedAct,
    columns: &Columns,
) -> anyhow::Result<bool> {
    const INTO_ACTS: &str = "INTO secss_acts (number, hash, serial, in_force_from, table_columns, content, \
        signature) VALUES (?, ?, ?, ?, ?, ?, ?)";
    let values = [
        count(listed.number),
        listed.hash.as_str().into(),
        Value::Text(listed.serial.map(|serial| serial.to_string()).unwrap_or_default()),
        Value::Text(instant(listed.from)),
        Value::Text(serde_json::to_string(columns)?),
        Value::Bytes(act.file.clone()),
        Value::Bytes(act.signature.clone()),
    ];
    Ok(database.add(INTO_ACTS, &values).await?)
}

/// Returns the highest serial among `acts`, which the next act must exceed.
pub fn highest_serial(acts: &[ListedAct]) -> Option<u64> {
    acts.iter().filter_map(|act| act.serial).max()
}
