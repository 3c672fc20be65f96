//! Implements the database traits for SQLite, with one connection that writes and several that
//! read.
//!
//! Having a single writer makes writes serializable. `link` decides on which thread a connection's
//! work runs, `catalog` reads the schema, and `functions` adds the SQL functions that this build of
//! SQLite lacks.

mod catalog;
mod functions;
mod link;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use async_trait::async_trait;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, OpenFlags, Row, Statement, params_from_iter};
use secss_engine::catalog::Catalog;
use secss_engine::dialect::{self, Dialect};
use secss_engine::{Rows, Sql, Value};
use tokio::sync::mpsc;

use self::link::{BUSY_TIMEOUT, Link, PooledConnection};
use super::budget::json_length;
use super::lease::is_worth_caching;
use super::pool::Pool;
use super::{Access, Answer, BackendSql, Budget, Cause, Database, Failure, Transaction};

/// The number of read-only connections.
const READERS: u32 = 8;
/// How many bytes of rows are decoded before they are passed on to be charged to the budget.
const CHUNK_BYTES: usize = 64 * 1024;
/// The fuel for a light query on the caller's thread, which lasts some tenths of a millisecond. A
/// query that needs more starts again on a thread that may block.
const INLINE_FUEL: i64 = 200;
/// The fuel for work that must not be interrupted.
const UNLIMITED_FUEL: i64 = i64::MAX;

const BACKEND_SQL: BackendSql = BackendSql {
    counter: "INTEGER PRIMARY KEY AUTOINCREMENT",
    insert_if_new: ("INSERT ", " ON CONFLICT DO NOTHING"),
    has_schemas: true,
    check_deferred: None,
    migrations: &[
        include_str!("journal-1.sql"),
        include_str!("journal-2.sql"),
        include_str!("journal-3.sql"),
    ],
    definitions: include_str!("definitions.sql"),
    accounts: &[],
};

/// An SQLite database file.
pub(super) struct Sqlite {
    path: PathBuf,
    readers: Pool<PooledConnection>,
    writer: Pool<PooledConnection>,
}

impl Sqlite {
    /// Checks that the file exists, so that a mistyped path is reported at once. Connections are
    /// opened when they are first needed.
    pub fn open(path: &str) -> anyhow::Result<Self> {
        ensure!(std::path::Path::new(path).is_file(), "there is no such file");
        Ok(Self { path: path.into(), readers: Pool::new(READERS), writer: Pool::new(1) })
    }

    /// Takes a read-only connection for an access that only reads, and otherwise waits for the one
    /// writer.
    async fn link(&self, access: Access) -> Result<Link, Failure> {
        match access {
            Access::Read | Access::Single => {
                Link::acquire(&self.readers, &self.path, OpenFlags::SQLITE_OPEN_READ_ONLY).await
            }
            _ => Link::acquire(&self.writer, &self.path, OpenFlags::SQLITE_OPEN_READ_WRITE).await,
        }
    }
}

#[async_trait]
impl Database for Sqlite {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::Sqlite
    }

    fn backend_sql(&self) -> &'static BackendSql {
        &BACKEND_SQL
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn write_time_limit(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }

    async fn catalog(&self) -> Result<Catalog, Failure> {
        self.link(Access::Read).await?.spawn(catalog::read).await
    }

    /// Switches the file to WAL mode, in which readers and the writer do not wait for each other.
    async fn prepare_to_serve(&self) -> Result<(), Failure> {
        let link = self.link(Access::Write).await?;
        link.spawn(|connection| Ok(connection.pragma_update(None, "journal_mode", "WAL")?)).await
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure> {
        let link = self.link(access).await?;
        match access {
            Access::Single => {}
            Access::Read | Access::Scratch => {
                link.run_inline(UNLIMITED_FUEL, |connection| run(connection, "BEGIN"))?
            }
            Access::Write | Access::Journal | Access::Schema => {
                // The write lock is usually free, so first try to take it here without waiting.
                // Only if another process holds it is a blocking thread needed.
                let try_begin = |connection: &Connection| {
                    connection.busy_timeout(Duration::ZERO)?;
                    let begun = run(connection, "BEGIN IMMEDIATE");
                    connection.busy_timeout(BUSY_TIMEOUT)?;
                    Ok(begun.is_ok())
                };
                if !link.run_inline(UNLIMITED_FUEL, try_begin)? {
                    link.spawn(|connection| run(connection, "BEGIN IMMEDIATE")).await?;
                }
            }
        }
        Ok(Box::new(link))
    }

    /// Sees only this process's transactions. For those of others, the write time limit applies.
    async fn has_waiters(&self, _: u64) -> bool {
        self.writer.has_waiters()
    }

    /// Closes the writer last, so that it can checkpoint the write-ahead log into the file.
    async fn close(&self) {
        drop(self.readers.close().await);
        drop(self.writer.close().await);
    }
}

#[async_trait]
impl Transaction for Link {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::Sqlite
    }

    fn backend_sql(&self) -> &'static BackendSql {
        &BACKEND_SQL
    }

    fn session(&self) -> u64 {
        0
    }

    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure> {
        let mut answer = Answer::default();
        if let Some(rows) = self.try_inline(sql)? {
            for row in rows {
                budget.take(row, &mut answer.rows).await?;
            }
            return Ok(answer);
        }
        // The channel holds one chunk, so the query cannot run far ahead of the budget. When the
        // budget fails, the receiver is dropped, and the query stops at its next chunk.
        let (sender, mut receiver) = mpsc::channel(1);
        let sql = sql.clone();
        let done = self.spawn(move |connection| {
            let send = |rows| sender.blocking_send(rows).map_err(|_| Cause::Unreachable.into());
            with_statement(connection, &sql, |statement| fetch(statement, &sql, &send))
                .and_then(send)
        });
        while let Some(rows) = receiver.recv().await {
            for row in rows {
                budget.take(row, &mut answer.rows).await?;
            }
        }
        done.await.map(|()| answer)
    }

    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure> {
        let execute = |connection: &Connection, sql: &Sql| {
            with_statement(connection, sql, |statement| {
                Ok(statement.execute(params_from_iter(sql.parameters().iter().map(encode)))? as u64)
            })
        };
        if sql.is_light() {
            return self.run_inline(UNLIMITED_FUEL, |connection| execute(connection, sql));
        }
        let sql = sql.clone();
        self.spawn(move |connection| execute(connection, &sql)).await
    }

    async fn script(&mut self, statements: &str) -> Result<(), Failure> {
        let statements = statements.to_owned();
        self.spawn(move |connection| Ok(connection.execute_batch(&statements)?)).await
    }

    async fn end(self: Box<Self>, statement: &'static str) -> Result<(), Failure> {
        self.spawn(|connection| run(connection, statement)).await
    }

    /// Drops the link, which rolls the transaction back.
    async fn rollback(self: Box<Self>) -> Result<(), Failure> {
        Ok(())
    }
}

impl Link {
    /// Runs a light query on the caller's thread. Returns `None` if the query is not light, runs
    /// out of fuel or returns more than one chunk, and so has to run on a thread that may block.
    fn try_inline(&self, sql: &Sql) -> Result<Option<Rows>, Failure> {
        // A statement that writes is never tried here, because interrupting it would roll back the
        // whole transaction.
        if !sql.is_light() || sql.returns_key() {
            return Ok(None);
        }
        let give_up = |_| Err(Cause::TooSlow.into());
        match self.run_inline(INLINE_FUEL, |connection| {
            with_statement(connection, sql, |statement| fetch(statement, sql, &give_up))
        }) {
            Err(failure) if failure.cause == Cause::TooSlow => Ok(None),
            other => other.map(Some),
        }
    }
}

/// Runs one statement that has no parameters and returns no rows.
fn run(connection: &Connection, statement: &str) -> Result<(), Failure> {
    Ok(connection.prepare_cached(statement)?.execute([]).map(drop)?)
}

/// Prepares a statement, through the cache unless it is too long, and runs `task` on it.
fn with_statement<T>(
    connection: &Connection,
    sql: &Sql,
    task: impl FnOnce(&mut Statement<'_>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    match is_worth_caching(sql) {
        true => task(&mut *connection.prepare_cached(sql.text())?),
        false => task(&mut connection.prepare(sql.text())?),
    }
}

/// Runs a query, and passes its rows to `send_chunk` whenever they exceed [`CHUNK_BYTES`]. Returns
/// the rows that remain at the end.
fn fetch(
    statement: &mut Statement<'_>,
    sql: &Sql,
    send_chunk: &dyn Fn(Rows) -> Result<(), Failure>,
) -> Result<Rows, Failure> {
    let mut cursor = statement.query(params_from_iter(sql.parameters().iter().map(encode)))?;
    let mut rows = Rows::new();
    let mut bytes = 0;
    while let Some(row) = cursor.next()? {
        let row = decode(row)?;
        bytes += row.iter().map(|value| size_of::<Value>() + json_length(value)).sum::<usize>();
        rows.push(row);
        if bytes > CHUNK_BYTES {
            send_chunk(std::mem::take(&mut rows))?;
            bytes = 0;
        }
    }
    Ok(rows)
}

/// Converts a value to a parameter. Booleans become integers, and decimals and timestamps become
/// text.
fn encode(value: &Value) -> ToSqlOutput<'_> {
    ToSqlOutput::Borrowed(match value {
        Value::Null => ValueRef::Null,
        Value::Boolean(boolean) => ValueRef::Integer((*boolean).into()),
        Value::Integer(integer) => ValueRef::Integer(*integer),
        Value::Float(float) => ValueRef::Real(*float),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => text.as_str().into(),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
    })
}

/// Converts a row to values, each by the type that SQLite stored it with.
fn decode(row: &Row<'_>) -> rusqlite::Result<Vec<Value>> {
    let value = |index: usize| {
        Ok(match row.get_ref(index)? {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(integer) => Value::Integer(integer),
            ValueRef::Real(float) => Value::Float(float),
            // Text that is not valid UTF-8 is returned as bytes, so that nothing is lost.
            ValueRef::Text(bytes) => String::from_utf8(bytes.to_vec())
                .map_or_else(|error| Value::Bytes(error.into_bytes()), Value::Text),
            ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
        })
    };
    (0..row.as_ref().column_count()).map(value).collect()
}

/// Classifies an error by SQLite's extended result code, whose low byte is the primary code. Most
/// errors share the code `SQLITE_ERROR` (1), and can be told apart only by their messages.
pub(super) fn cause(code: i32, message: &str) -> Cause {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| message.starts_with(prefix));
    match (code & 0xff, code) {
        // The primary codes are 5 BUSY, 6 LOCKED, 7 NOMEM, 9 INTERRUPT, 18 TOOBIG, 19 CONSTRAINT
        // and 20 MISMATCH.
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
        _ => Cause::Unreachable,
    }
}
