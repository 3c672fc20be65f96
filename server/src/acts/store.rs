//! `secss_acts`: every act that the registry has taken up, in order.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_engine::Value;

use super::SignedAct;
use crate::database::{Access, Database, Failure, Transaction, count};
use crate::journal::instant;

/// For each schema and each of the act's tables in it, the columns that it had when the act was taken up.
pub type Columns = BTreeMap<String, BTreeMap<String, Vec<String>>>;

#[derive(Clone, PartialEq, Eq)]
pub struct Listed {
    pub number: u64,
    pub hash: String,
    pub serial: Option<u64>,
    pub from: Timestamp,
}

/// The oldest first.
pub async fn list(transaction: &mut dyn Transaction) -> Result<Vec<Listed>, Failure> {
    let all = ["SELECT number, hash, serial, in_force_from FROM secss_acts ORDER BY number"];
    let rows = transaction.rows(&all, Vec::new()).await?.into_iter();
    let listed = rows.map(|mut row| Listed {
        number: row.number().unwrap_or_default(),
        hash: row.text(),
        serial: row.text().parse().ok(),
        from: row.text().parse().unwrap_or_default(),
    });
    Ok(listed.collect())
}

pub async fn listed(database: &dyn Database) -> Result<Vec<Listed>, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let all = list(&mut *transaction).await;
    let _ = transaction.rollback().await;
    all
}

/// The act of this hash, as it was last taken up.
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

pub async fn fetched(
    database: &dyn Database,
    hash: &str,
) -> Result<Option<(SignedAct, Option<Columns>)>, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let found = fetch(&mut *transaction, hash).await;
    let _ = transaction.rollback().await;
    found
}

/// False if another gateway has taken the number meanwhile.
pub(super) async fn add(
    database: &dyn Database,
    listed: &Listed,
    act: &SignedAct,
    columns: &Columns,
) -> anyhow::Result<bool> {
    const ACT: &str = "INTO secss_acts (number, hash, serial, in_force_from, table_columns, content, \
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
    Ok(database.add(ACT, &values).await?)
}

/// The highest serial of these acts, which the next one must pass.
pub fn highest(acts: &[Listed]) -> Option<u64> {
    acts.iter().filter_map(|act| act.serial).max()
}
