//! SQLite: one connection that writes, several that only read, and a flag that interrupts each.

mod catalog;
mod link;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::ensure;
use async_trait::async_trait;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{OpenFlags, Row, Statement, params_from_iter};
use secss_engine::catalog::Catalog;
use secss_engine::dialect::{self, Dialect};
use secss_engine::{Sql, Value};
use tokio::sync::mpsc;

use self::link::{Link, Pool};
use super::lease::is_worth_caching;
use super::{Access, Answer, Budget, Cause, Database, Failure, Transaction, Words};

const READERS: u32 = 8;
/// The rows that may be decoded and not yet counted against a budget.
const ROWS_AHEAD: usize = 8;

const WORDS: Words = Words {
    counter: "INTEGER PRIMARY KEY AUTOINCREMENT",
    check_deferred: None,
    migrations: &[
        include_str!("journal-1.sql"),
        include_str!("journal-2.sql"),
        include_str!("journal-3.sql"),
    ],
    ripples: include_str!("ripples.sql"),
    accounts: &[],
};

pub(super) struct Sqlite {
    readers: Pool,
    writer: Pool,
}

struct Connection {
    _interrupt: Interrupt,
    link: Link,
}

/// Stops the running statement when it is dropped.
struct Interrupt(Arc<AtomicBool>);

impl Sqlite {
    pub async fn open(path: &str) -> anyhow::Result<Self> {
        ensure!(std::path::Path::new(path).is_file(), "there is no such file");
        let writer = Pool::new(path, OpenFlags::SQLITE_OPEN_READ_WRITE, 1);
        // In WAL mode readers and the writer do not wait for each other.
        let link = writer.acquire().await?;
        link.run(|connection| Ok(connection.pragma_update(None, "journal_mode", "WAL")?)).await?;
        Ok(Self { readers: Pool::new(path, OpenFlags::SQLITE_OPEN_READ_ONLY, READERS), writer })
    }
}

#[async_trait]
impl Database for Sqlite {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::Sqlite
    }

    fn words(&self) -> &'static Words {
        &WORDS
    }

    fn write_limit(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }

    async fn catalog(&self) -> Result<Catalog, Failure> {
        self.readers.acquire().await?.run(|connection| catalog::read(connection)).await
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure> {
        let (pool, begin) = match access {
            Access::Read => (&self.readers, "BEGIN"),
            Access::Scratch => (&self.writer, "BEGIN"),
            Access::Write | Access::Journal => (&self.writer, "BEGIN IMMEDIATE"),
        };
        let (link, stopped) = (pool.acquire().await?, Arc::new(AtomicBool::new(false)));
        let transaction = Connection { _interrupt: Interrupt(Arc::clone(&stopped)), link };
        let begun = transaction.link.run(move |connection| {
            connection.progress_handler(50, Some(move || stopped.load(Ordering::Relaxed)))?;
            Ok(connection.execute_batch(begin)?)
        });
        begun.await?;
        Ok(Box::new(transaction))
    }

    async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}

#[async_trait]
impl Transaction for Connection {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::Sqlite
    }

    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure> {
        let (sender, mut receiver) = mpsc::channel(ROWS_AHEAD);
        let done = self.prepared(sql, move |statement, sql| {
            let mut rows =
                statement.query(params_from_iter(sql.parameters().iter().map(encode)))?;
            while let Some(row) = rows.next()? {
                sender.blocking_send(decode(row)?).map_err(|_| Cause::Away)?;
            }
            Ok(())
        });
        let mut answer = Answer::default();
        while let Some(row) = receiver.recv().await {
            budget.take(row, &mut answer.rows).await?;
        }
        done.await.map(|()| answer)
    }

    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure> {
        let done = self.prepared(sql, |statement, sql| {
            Ok(statement.execute(params_from_iter(sql.parameters().iter().map(encode)))? as u64)
        });
        done.await
    }

    async fn script(&mut self, statements: &str) -> Result<(), Failure> {
        let statements = statements.to_owned();
        self.link.run(move |connection| Ok(connection.execute_batch(&statements)?)).await
    }

    async fn end(mut self: Box<Self>, statement: &'static str) -> Result<(), Failure> {
        self.script(statement).await
    }
}

impl Connection {
    fn prepared<T, F>(
        &self,
        sql: &Sql,
        task: F,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Statement<'_>, &Sql) -> Result<T, Failure> + Send + 'static,
    {
        let sql = sql.clone();
        self.link.run(move |connection| match is_worth_caching(&sql) {
            true => task(&mut *connection.prepare_cached(sql.text())?, &sql),
            false => task(&mut connection.prepare(sql.text())?, &sql),
        })
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn encode(value: &Value) -> ToSqlOutput<'_> {
    ToSqlOutput::Borrowed(match value {
        Value::Null => ValueRef::Null,
        Value::Boolean(truth) => ValueRef::Integer((*truth).into()),
        Value::Integer(whole) => ValueRef::Integer(*whole),
        Value::Float(float) => ValueRef::Real(*float),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => text.as_str().into(),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
    })
}

fn decode(row: &Row<'_>) -> rusqlite::Result<Vec<Value>> {
    let value = |index: usize| {
        Ok(match row.get_ref(index)? {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(whole) => Value::Integer(whole),
            ValueRef::Real(float) => Value::Float(float),
            // Text that is not UTF-8 is shown as the bytes that it is.
            ValueRef::Text(bytes) => String::from_utf8(bytes.to_vec())
                .map_or_else(|other| Value::Bytes(other.into_bytes()), Value::Text),
            ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
        })
    };
    (0..row.as_ref().column_count()).map(value).collect()
}

/// From SQLite's extended result code. Its plain errors differ only in their text.
pub(super) fn cause(code: i32, message: &str) -> Cause {
    let starts = |starts: &[&str]| starts.iter().any(|start| message.starts_with(start));
    match (code & 0xff, code) {
        (5 | 6, _) => Cause::Conflict,
        (7 | 18, _) => Cause::TooBig,
        (9, _) => Cause::TooSlow,
        (19, 1555 | 2067 | 2579) => Cause::Unique,
        (19, 787) => Cause::ForeignKey,
        (19, 1299) => Cause::NotNull,
        (19, 3091) | (20, _) => Cause::Evaluation,
        (19, _) => Cause::Check,
        (1, _) if starts(&["integer overflow"]) => Cause::OutOfRange,
        (1, _) if starts(&["no such table", "no such column", "no such collation", "table "]) => {
            Cause::Missing
        }
        (1, _) if starts(&["no such function"]) => Cause::Unsupported,
        (1, _) if starts(&["Expression tree is too large", "too many", "at most"]) => Cause::TooBig,
        (1, _) if starts(&["wrong number of arguments"]) => Cause::Mistyped,
        (1, _) if starts(&["misuse of", "aggregate functions", "HAVING", "a GROUP BY"]) => {
            Cause::Ungrouped
        }
        (1, _)
            if starts(&[
                "near ",
                "unrecognized token",
                "sub-select returns",
                "row value",
                "circular",
                "recursive",
            ]) =>
        {
            Cause::Rejected
        }
        (1, _) if message.contains(" BY term ") => Cause::Rejected,
        (1, _) => Cause::Evaluation,
        _ => Cause::Away,
    }
}
