//! The gateway's own SQL on its `secss_*` tables, written once for all backends with `?` for values.

use secss_engine::{Rows, Sql, Value};

use super::{Access, Budget, Database, Failure, Transaction, despite_conflicts};

/// A row's values, taken from the left. What has another type, after tampering, is empty.
pub struct Cells(std::vec::IntoIter<Value>);

impl dyn Transaction + '_ {
    /// Rows for the gateway itself, under no limit.
    pub async fn all(&mut self, sql: &Sql) -> Result<Rows, Failure> {
        Ok(self.query(sql, &mut Budget::unlimited()).await?.rows)
    }

    pub async fn rows(
        &mut self,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<Vec<Cells>, Failure> {
        let sql = Sql::own(parts, values, self.dialect());
        Ok(self.all(&sql).await?.into_iter().map(Cells::from).collect())
    }

    /// The first value of the first row, if that is a count.
    pub async fn number(
        &mut self,
        sql: &'static str,
        values: Vec<Value>,
    ) -> Result<Option<u64>, Failure> {
        Ok(self.rows(&[sql], values).await?.first_mut().and_then(Cells::number))
    }

    pub async fn run(
        &mut self,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<u64, Failure> {
        let sql = Sql::own(parts, values, self.dialect());
        self.execute(&sql).await
    }

    /// Runs `INSERT` with the rest given, and says whether the row's key was new.
    pub async fn add(&mut self, into: &'static str, values: Vec<Value>) -> Result<bool, Failure> {
        Ok(self.add_all(&[into], values).await? == 1)
    }

    /// The same for several rows, of which it counts the new ones.
    pub async fn add_all(
        &mut self,
        into: &[&'static str],
        values: Vec<Value>,
    ) -> Result<u64, Failure> {
        let (start, end) = self.backend_sql().insert_if_new;
        self.run(&[&[start], into, &[end]].concat(), values).await
    }
}

/// `start`, which ends with the first item, and `more` for each other of `count`.
pub fn repeated(start: &'static str, more: &'static str, count: usize) -> Vec<&'static str> {
    let mut parts = vec![start];
    parts.resize(count, more);
    parts
}

impl dyn Database + '_ {
    /// One query in a transaction of its own.
    pub async fn rows(
        &self,
        access: Access,
        parts: &[&'static str],
        values: Vec<Value>,
    ) -> Result<Vec<Cells>, Failure> {
        let mut transaction = self.begin(access).await?;
        let rows = transaction.rows(parts, values).await;
        // A connection that is dropped would have to be made anew.
        let _ = transaction.rollback().await;
        rows
    }

    /// Adds one row in a transaction of its own, and says whether its key was new.
    pub async fn add(&self, into: &'static str, values: &[Value]) -> Result<bool, Failure> {
        despite_conflicts(|| async {
            let mut transaction = self.begin(Access::Journal).await?;
            let is_new = transaction.add(into, values.to_vec()).await?;
            transaction.commit().await.map(|()| is_new)
        })
        .await
    }
}

pub fn count(number: u64) -> Value {
    Value::Integer(i64::try_from(number).unwrap_or(i64::MAX))
}

impl From<Vec<Value>> for Cells {
    fn from(row: Vec<Value>) -> Self {
        Self(row.into_iter())
    }
}

impl Cells {
    pub fn text(&mut self) -> String {
        match self.0.next() {
            Some(Value::Text(text)) => text,
            _ => String::new(),
        }
    }

    pub fn bytes(&mut self) -> Vec<u8> {
        match self.0.next() {
            Some(Value::Bytes(bytes)) => bytes,
            _ => Vec::new(),
        }
    }

    pub fn number(&mut self) -> Option<u64> {
        match self.0.next() {
            Some(Value::Integer(whole)) => whole.try_into().ok(),
            // A sum is a decimal on the database servers.
            Some(Value::Decimal(digits)) => digits.parse().ok(),
            _ => None,
        }
    }
}
