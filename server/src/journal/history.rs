//! Answers `SHOW HISTORY` with a signer's own entries.
//!
//! The changed rows are never read here, because they hold columns that may be hidden from the
//! signer.

use secss_engine::{History, Rows, Sql, Value};

use super::Outcome;
use crate::database::{Budget, Cells, Failure, Transaction, count};

const QUERY: &str = "SELECT recorded_at, sql_text, code, outcome, tables_used, rows_returned, \
    request_key, leaf FROM secss_journal WHERE identity = ? ORDER BY id DESC LIMIT ? OFFSET ?";

/// Returns the requested page of the signer's entries, the latest first, with the columns of
/// [`History::COLUMNS`]. A pruned entry has no identity, and so is not listed.
pub async fn rows(
    transaction: &mut dyn Transaction,
    history: &History,
    budget: &mut Budget,
) -> Result<Rows, Failure> {
    let values =
        vec![history.identity.as_str().into(), count(history.limit), count(history.offset)];
    let sql = Sql::own(&[QUERY], values, transaction.dialect());
    let history_row = |row: Vec<Value>| {
        let mut row = Cells::from(row);
        let time = row.text();
        let sql = row.text();
        let code = row.text();
        let outcome: Option<Outcome> = serde_json::from_str(&row.text()).ok();
        let tables: Vec<String> = serde_json::from_str(&row.text()).unwrap_or_default();
        vec![
            Value::Text(time),
            Value::Text(sql),
            Value::Text(code),
            outcome.as_ref().and_then(|outcome| outcome.refusal()?.rule.as_deref()).into(),
            Value::Text(tables.join(", ")),
            row.number().map(count).into(),
            outcome.as_ref().map(Outcome::rows_changed).map(count).into(),
            Value::Text(row.text()),
            row.number().map(count).into(),
        ]
    };
    Ok(transaction.query(&sql, budget).await?.rows.into_iter().map(history_row).collect())
}
