//! Runs the gateway's own SQL on its `secss_*` tables.
//!
//! That SQL is written once for all backends, with `?` for each parameter. Its text is joined from
//! `&'static str` parts, so nothing that a signer sends can become SQL. Rows come back as
//! [`Cells`].

use secss_engine::{Rows, Sql, Value};

use super::{Access, Budget, Database, Failure, Transaction, retry_on_conflict};

/// A row whose values are read one at a time, from left to right.
///
/// A value of an unexpected type reads as empty. After tampering a row can therefore still be read,
/// and the verifier can report it.
pub struct Cells(std::vec::IntoIter<Value>);

impl dyn Transaction + '_ {
    /// Runs a query without any budget, for rows that the gateway itself needs.
    pub async fn all(&mut self, sql: &Sql) -> Result<Rows, Failure> {
        Ok(self.query(sql, &mut Budget::unlimited()).await?.rows)
    }

    /// Joins `parts` into a query, runs it with `values` as its parameters, and returns all rows.
    pub async fn rows(
        &mut self,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<Vec<Cells>, Failure> {
        let sql = Sql::own(parts, values, self.dialect());
        Ok(self.all(&sql).await?.into_iter().map(Cells::from).collect())
    }

    /// Runs a query and returns its first value, or `None` unless that is a non-negative integer.
    pub async fn number(
        &mut self,
        sql: &'static str,
        values: Vec<Value>,
    ) -> Result<Option<u64>, Failure> {
        Ok(self.rows(&[sql], values).await?.first_mut().and_then(Cells::number))
    }

    /// Joins `parts` into a statement, runs it, and returns the number of rows that it matched.
    pub async fn run(
        &mut self,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<u64, Failure> {
        let sql = Sql::own(parts, values, self.dialect());
        self.execute(&sql).await
    }

    /// Inserts one row unless its key exists, and returns whether the row was inserted. `into` is
    /// the statement from `INTO` onwards.
    pub async fn add(&mut self, into: &'static str, values: Vec<Value>) -> Result<bool, Failure> {
        Ok(self.add_all(&[into], values).await? == 1)
    }

    /// Inserts the rows whose keys do not exist yet, and returns how many were inserted. `into`
    /// holds the parts of the statement from `INTO` onwards.
    pub async fn add_all(
        &mut self,
        into: &[&'static str],
        values: Vec<Value>,
    ) -> Result<u64, Failure> {
        let (start, end) = self.backend_sql().insert_if_new;
        self.run(&[&[start], into, &[end]].concat(), values).await
    }
}

/// Returns the parts of a statement that lists `count` items: `start`, which ends with the first
/// item, and then `more` once for each further item.
pub fn repeated(start: &'static str, more: &'static str, count: usize) -> Vec<&'static str> {
    let mut parts = vec![start];
    parts.resize(count, more);
    parts
}

impl dyn Database + '_ {
    /// Runs one query in a transaction of its own, and returns all rows.
    pub async fn rows(
        &self,
        access: Access,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<Vec<Cells>, Failure> {
        let mut transaction = self.begin(access).await?;
        let rows = transaction.rows(parts, values).await;
        // Rolling back returns the connection to the pool, whereas dropping would close it.
        let _ = transaction.rollback().await;
        rows
    }

    /// Returns whether a query about one session finds a row. A failure counts as no row.
    pub(super) async fn finds_for_session(&self, query: &'static str, session: u64) -> bool {
        let rows = self.rows(Access::Journal, &[query], vec![count(session)]).await;
        rows.is_ok_and(|rows| !rows.is_empty())
    }

    /// Inserts one row in a transaction of its own unless its key exists, and returns whether the
    /// row was inserted. Tries again after a conflict.
    pub async fn add(&self, into: &'static str, values: &[Value]) -> Result<bool, Failure> {
        retry_on_conflict(|| async {
            let mut transaction = self.begin(Access::Journal).await?;
            let is_new = transaction.add(into, values.to_vec()).await?;
            transaction.commit().await.map(|()| is_new)
        })
        .await
    }
}

/// Converts a count to an SQL integer, saturating at `i64::MAX`.
pub fn count(number: u64) -> Value {
    Value::Integer(i64::try_from(number).unwrap_or(i64::MAX))
}

impl From<Vec<Value>> for Cells {
    fn from(row: Vec<Value>) -> Self {
        Self(row.into_iter())
    }
}

impl Cells {
    /// Takes the next value as text, which is empty if the value has another type.
    pub fn text(&mut self) -> String {
        match self.0.next() {
            Some(Value::Text(text)) => text,
            _ => String::new(),
        }
    }

    /// Takes the next value as bytes, which are empty if the value has another type.
    pub fn bytes(&mut self) -> Vec<u8> {
        match self.0.next() {
            Some(Value::Bytes(bytes)) => bytes,
            _ => Vec::new(),
        }
    }

    /// Takes the next value as a number. Returns `None` for NULL and for anything else that is not
    /// a non-negative integer.
    pub fn number(&mut self) -> Option<u64> {
        match self.0.next() {
            Some(Value::Integer(integer)) => integer.try_into().ok(),
            // PostgreSQL and MariaDB return a sum of integers as a decimal.
            Some(Value::Decimal(digits)) => digits.parse().ok(),
            _ => None,
        }
    }
}
