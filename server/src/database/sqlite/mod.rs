//! SQLite: one connection that writes, several that only read, and a flag that interrupts each.

mod catalog;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::ensure;
use async_trait::async_trait;
use secss_engine::catalog::Catalog;
use secss_engine::dialect::{self, Dialect};
use secss_engine::{Sql, Value};
use sqlx::query::Query;
use sqlx::sqlite::{
    SqliteArguments, SqliteConnectOptions, SqliteJournalMode, SqlitePool, SqlitePoolOptions,
    SqliteRow, SqliteSynchronous,
};
use sqlx::{AssertSqlSafe, Executor, Row, TypeInfo, ValueRef};

use super::lease::{Lease, collect, is_broken_off, is_worth_caching};
use super::{Access, Answer, Budget, Cause, Database, Failure, Transaction, Words};

const READERS: u32 = 8;
/// For all connections together, so that no expression can fill the gateway's memory.
const HEAP_BYTES: &str = "134217728";

const WORDS: Words = Words {
    counter: "INTEGER PRIMARY KEY AUTOINCREMENT",
    check_deferred: None,
    migrations: &[include_str!("journal-1.sql"), include_str!("journal-2.sql")],
};

pub(super) struct Sqlite {
    readers: SqlitePool,
    writer: SqlitePool,
}

struct Connection {
    lease: Lease<sqlx::Sqlite>,
    _interrupt: Interrupt,
}

/// Stops the running statement when it is dropped.
struct Interrupt(Arc<AtomicBool>);

impl Sqlite {
    pub async fn open(path: &str) -> anyhow::Result<Self> {
        ensure!(std::path::Path::new(path).is_file(), "there is no such file");
        let options = SqliteConnectOptions::new()
            .filename(path)
            .foreign_keys(true)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(Duration::from_secs(1))
            .row_buffer_size(8)
            .pragma("hard_heap_limit", HEAP_BYTES);
        let options = sqlx::ConnectOptions::disable_statement_logging(options);
        let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
        // In WAL mode readers and the writer do not wait for each other.
        let writer = pool(1)
            .connect_with(options.clone().journal_mode(SqliteJournalMode::Wal))
            .await
            .map_err(Failure::from)?;
        Ok(Self { readers: pool(READERS).connect_lazy_with(options.read_only(true)), writer })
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
        catalog::read(&mut *self.readers.acquire().await?).await
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure> {
        let (pool, begin) = match access {
            Access::Read => (&self.readers, "BEGIN"),
            Access::Write | Access::Journal => (&self.writer, "BEGIN IMMEDIATE"),
        };
        let mut lease = Lease::new(pool.acquire().await?);
        let stopped = Arc::new(AtomicBool::new(false));
        let interrupt = Interrupt(Arc::clone(&stopped));
        lease
            .connection()?
            .lock_handle()
            .await?
            .set_progress_handler(50, move || !stopped.load(Ordering::Relaxed));
        lease.connection()?.execute(begin).await?;
        Ok(Box::new(Connection { lease, _interrupt: interrupt }))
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
        let rows = collect(bound(sql).fetch(self.lease.connection()?), budget, decode).await;
        self.lease.interrupted = is_broken_off(&rows);
        Ok(Answer { types: Vec::new(), rows: rows? })
    }

    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure> {
        Ok(bound(sql).execute(self.lease.connection()?).await?.rows_affected())
    }

    async fn script(&mut self, statements: &str) -> Result<(), Failure> {
        self.lease.connection()?.execute(sqlx::raw_sql(AssertSqlSafe(statements))).await?;
        Ok(())
    }

    async fn end(mut self: Box<Self>, statement: &'static str) -> Result<(), Failure> {
        self.script(statement).await?;
        self.lease.connection()?.lock_handle().await?.remove_progress_handler();
        self.lease.release();
        Ok(())
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn bound(sql: &Sql) -> Query<'static, sqlx::Sqlite, SqliteArguments> {
    let query = sqlx::query(AssertSqlSafe(sql.text())).persistent(is_worth_caching(sql));
    sql.parameters().iter().fold(query, |query, value| match value {
        Value::Null => query.bind(None::<i64>),
        Value::Boolean(truth) => query.bind(truth),
        Value::Integer(whole) => query.bind(whole),
        Value::Float(float) => query.bind(float),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => query.bind(text),
        Value::Bytes(bytes) => query.bind(bytes),
    })
}

fn decode(row: &SqliteRow) -> Result<Vec<Value>, Failure> {
    let value = |index: usize| {
        let raw = row.try_get_raw(index)?;
        Ok(match raw.type_info().name() {
            _ if raw.is_null() => Value::Null,
            "INTEGER" => Value::Integer(row.try_get_unchecked(index)?),
            "REAL" => Value::Float(row.try_get_unchecked(index)?),
            // Text that is not UTF-8 is shown as the bytes that it is.
            "TEXT" => String::from_utf8(row.try_get_unchecked(index)?)
                .map_or_else(|other| Value::Bytes(other.into_bytes()), Value::Text),
            _ => Value::Bytes(row.try_get_unchecked(index)?),
        })
    };
    (0..row.len()).map(value).collect()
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
