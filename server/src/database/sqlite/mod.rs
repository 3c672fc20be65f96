//! SQLite: one connection that writes, and several that only read.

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

use self::link::{LOCK_PATIENCE, Link, Opened};
use super::budget::json_length;
use super::lease::is_worth_caching;
use super::pool::Pool;
use super::{Access, Answer, BackendSql, Budget, Cause, Database, Failure, Transaction};

const READERS: u32 = 8;
/// What may be decoded and not yet counted against a budget.
const BYTES_AHEAD: usize = 64 * 1024;
/// A light query that takes more, some tenths of a millisecond, starts again on a thread of its own.
const BRIEF: i64 = 200;
const ENDLESS: i64 = i64::MAX;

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
    side_effects: include_str!("side_effects.sql"),
    accounts: &[],
};

pub(super) struct Sqlite {
    path: PathBuf,
    readers: Pool<Opened>,
    writer: Pool<Opened>,
}

impl Sqlite {
    pub fn open(path: &str) -> anyhow::Result<Self> {
        ensure!(std::path::Path::new(path).is_file(), "there is no such file");
        Ok(Self { path: path.into(), readers: Pool::new(READERS), writer: Pool::new(1) })
    }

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

    fn write_limit(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }

    async fn catalog(&self) -> Result<Catalog, Failure> {
        self.link(Access::Read).await?.aside(catalog::read).await
    }

    /// In WAL mode readers and the writer do not wait for each other.
    async fn prepare_to_serve(&self) -> Result<(), Failure> {
        let link = self.link(Access::Write).await?;
        link.aside(|connection| Ok(connection.pragma_update(None, "journal_mode", "WAL")?)).await
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure> {
        let link = self.link(access).await?;
        match access {
            Access::Single => {}
            Access::Read | Access::Scratch => link.here(ENDLESS, |it| run(it, "BEGIN"))?,
            Access::Write | Access::Journal | Access::Schema => {
                let at_once = |connection: &Connection| {
                    connection.busy_timeout(Duration::ZERO)?;
                    let begun = run(connection, "BEGIN IMMEDIATE");
                    connection.busy_timeout(LOCK_PATIENCE)?;
                    Ok(begun.is_ok())
                };
                if !link.here(ENDLESS, at_once)? {
                    link.aside(|connection| run(connection, "BEGIN IMMEDIATE")).await?;
                }
            }
        }
        Ok(Box::new(link))
    }

    /// The writer goes last, so that it can fold the log into the file.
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

    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure> {
        let mut answer = Answer::default();
        if let Some(rows) = self.at_once(sql)? {
            for row in rows {
                budget.take(row, &mut answer.rows).await?;
            }
            return Ok(answer);
        }
        let (sender, mut receiver) = mpsc::channel(1);
        let sql = sql.clone();
        let done = self.aside(move |connection| {
            let send = |rows| sender.blocking_send(rows).map_err(|_| Cause::Away.into());
            prepared(connection, &sql, |statement| fetch(statement, &sql, &send)).and_then(send)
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
            prepared(connection, sql, |it| {
                Ok(it.execute(params_from_iter(sql.parameters().iter().map(encode)))? as u64)
            })
        };
        if sql.is_light() {
            return self.here(ENDLESS, |connection| execute(connection, sql));
        }
        let sql = sql.clone();
        self.aside(move |connection| execute(connection, &sql)).await
    }

    async fn script(&mut self, statements: &str) -> Result<(), Failure> {
        let statements = statements.to_owned();
        self.aside(move |connection| Ok(connection.execute_batch(&statements)?)).await
    }

    async fn end(self: Box<Self>, statement: &'static str) -> Result<(), Failure> {
        self.aside(|connection| run(connection, statement)).await
    }

    /// Dropping the link does that.
    async fn rollback(self: Box<Self>) -> Result<(), Failure> {
        Ok(())
    }
}

impl Link {
    /// All the rows, if they can be had without holding up the thread.
    fn at_once(&self, sql: &Sql) -> Result<Option<Rows>, Failure> {
        // To interrupt a statement that writes would undo the whole transaction.
        if !sql.is_light() || sql.returns_key() {
            return Ok(None);
        }
        let give_up = |_| Err(Cause::TooSlow.into());
        match self
            .here(BRIEF, |connection| prepared(connection, sql, |it| fetch(it, sql, &give_up)))
        {
            Err(failure) if failure.cause == Cause::TooSlow => Ok(None),
            other => other.map(Some),
        }
    }
}

fn run(connection: &Connection, statement: &str) -> Result<(), Failure> {
    Ok(connection.prepare_cached(statement)?.execute([]).map(drop)?)
}

fn prepared<T>(
    connection: &Connection,
    sql: &Sql,
    task: impl FnOnce(&mut Statement<'_>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    match is_worth_caching(sql) {
        true => task(&mut *connection.prepare_cached(sql.text())?),
        false => task(&mut connection.prepare(sql.text())?),
    }
}

/// Hands on the rows whenever they have piled up, and gives the rest.
fn fetch(
    statement: &mut Statement<'_>,
    sql: &Sql,
    hand_on: &dyn Fn(Rows) -> Result<(), Failure>,
) -> Result<Rows, Failure> {
    let mut found = statement.query(params_from_iter(sql.parameters().iter().map(encode)))?;
    let mut rows = Rows::new();
    let mut bytes = 0;
    while let Some(row) = found.next()? {
        let row = decode(row)?;
        bytes += row.iter().map(|value| size_of::<Value>() + json_length(value)).sum::<usize>();
        rows.push(row);
        if bytes > BYTES_AHEAD {
            hand_on(std::mem::take(&mut rows))?;
            bytes = 0;
        }
    }
    Ok(rows)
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
