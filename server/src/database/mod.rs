//! Gives the gateway one interface to SQLite, PostgreSQL and MariaDB.
//!
//! [`open`] turns a URL into a [`Database`], which begins [`Transaction`]s. A transaction takes
//! SQL, and returns rows within a [`Budget`] or else a [`Failure`].
//!
//! - `sqlite`, `postgres` and `mariadb` each implement the two traits for one backend.
//! - `pool` bounds the connections. For database servers, `hosts` makes them and `lease` lends
//!   them.
//! - `budget` limits the rows and bytes of an answer.
//! - `failure` classifies errors, `driver_errors` converts those of the drivers, and `retry`
//!   repeats a transaction after a conflict.
//! - `catalog` assembles tables, columns and indexes. `introspect` lists the database's own
//!   objects and accounts.
//! - `own` runs the gateway's own SQL on its `secss_*` tables.

mod budget;
mod catalog;
mod driver_errors;
mod failure;
mod hosts;
pub mod introspect;
mod lease;
mod mariadb;
mod own;
mod pool;
mod postgres;
mod retry;
mod sqlite;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use async_trait::async_trait;
use secss_engine::catalog::Catalog;
use secss_engine::dialect::Dialect;
use secss_engine::{Rows, Sql};

pub use budget::{Budget, LargeAnswers, ReplyMemory};
pub use failure::{Cause, Failure};
pub use own::{Cells, count, repeated};
pub use retry::retry_on_conflict;

/// The time limit for migrations and commands: a day, which in practice is no limit.
pub const COMMAND_TIME_LIMIT: Duration = Duration::from_secs(86_400);

/// Opens the database at `url`, with the backend that the URL's scheme names.
///
/// A database server is told to stop any statement shortly after `time_limit`, so that no work runs
/// on for long even if the gateway dies. Where a database can hold several registries, the file of
/// an `act` tells which one is meant.
pub async fn open(
    url: &str,
    time_limit: Duration,
    act: Option<&[u8]>,
) -> anyhow::Result<Arc<dyn Database>> {
    let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
    let database: Arc<dyn Database> = match scheme.to_lowercase().as_str() {
        "sqlite" => Arc::new(
            sqlite::Sqlite::open(rest)
                .with_context(|| format!("cannot open the SQLite database {rest}"))?,
        ),
        "postgres" | "postgresql" => Arc::new(
            postgres::Postgres::open(&format!("postgres://{rest}"), time_limit, act)
                .await
                .context("cannot connect to PostgreSQL")?,
        ),
        "mysql" | "mariadb" => Arc::new(
            mariadb::MariaDb::open(&format!("mysql://{rest}"), time_limit)
                .await
                .context("cannot connect to MariaDB")?,
        ),
        _ => bail!("--database must start with sqlite://, postgres:// or mysql://"),
    };
    Ok(database)
}

/// An open database with its pools of connections, shared by all requests of a registry.
#[async_trait]
pub trait Database: Send + Sync {
    /// Returns the dialect in which the engine must print SQL for this database.
    fn dialect(&self) -> &'static dyn Dialect;

    /// Returns this backend's variant of the gateway's own SQL.
    fn backend_sql(&self) -> &'static BackendSql;

    /// Returns what the operator should know about settings that put the journal at risk.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Returns whether each statement costs a round trip to a server.
    fn is_remote(&self) -> bool {
        true
    }

    /// Returns how long a request may take to write, on a backend where one writer blocks all
    /// others.
    fn write_time_limit(&self) -> Option<Duration> {
        None
    }

    /// Returns the statement that every writing request must run first, on a database where
    /// [`Access::Write`] alone is not serializable. It updates one shared row, so that any two
    /// concurrent writes conflict.
    fn serialising_statement(&self) -> Option<&'static str> {
        None
    }

    /// Reads the catalog. The gateway's own `secss_*` tables are left out.
    async fn catalog(&self) -> Result<Catalog, Failure>;

    /// Makes the persistent settings that a gateway needs. Commands that only inspect the database
    /// do not call this, and so leave its settings as they are.
    async fn prepare_to_serve(&self) -> Result<(), Failure> {
        Ok(())
    }

    /// Returns the statement after which a transaction finds and creates tables only in the schema
    /// of this registry's `secss_*` tables, on a backend where another registry's could be in
    /// reach.
    fn own_schema_statement(&self) -> Option<String> {
        None
    }

    /// Marks the `secss_*` tables as this registry's, on a backend where accounts search for them.
    async fn label_own_tables(&self) -> Result<(), Failure> {
        Ok(())
    }

    /// Waits for a free connection, and begins a transaction of the given kind on it.
    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure>;

    /// Returns whether another transaction seems to wait for a lock of the one in this
    /// [session](Transaction::session). If the database does not say, nobody waits.
    async fn has_waiters(&self, session: u64) -> bool;

    /// Waits until no connection is in use, and closes them all.
    async fn close(&self);
}

/// A connection inside a transaction.
///
/// Dropping it cancels its work in the database and rolls that work back, which is how callers
/// enforce a time limit.
#[async_trait]
pub trait Transaction: Send {
    /// Returns the dialect in which the engine must print SQL for this transaction.
    fn dialect(&self) -> &'static dyn Dialect;

    /// Returns this backend's variant of the gateway's own SQL.
    fn backend_sql(&self) -> &'static BackendSql;

    /// Returns the number by which the database knows the transaction's session, or 0 if it has
    /// none.
    fn session(&self) -> u64;

    /// Runs a statement that returns rows, and fails as soon as the rows exceed the budget.
    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure>;

    /// Runs a statement, and returns the number of rows that it matched.
    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure>;

    /// Runs statements that take no parameters, such as a savepoint or a migration.
    ///
    /// The text is sent as it is, so it must never hold anything that a signer wrote.
    async fn script(&mut self, statements: &str) -> Result<(), Failure>;

    /// Ends the transaction with `statement`, which is `COMMIT` or `ROLLBACK`, and returns the
    /// connection to its pool.
    async fn end(self: Box<Self>, statement: &'static str) -> Result<(), Failure>;

    /// Commits the transaction, and returns the connection to its pool.
    async fn commit(self: Box<Self>) -> Result<(), Failure> {
        self.end("COMMIT").await
    }

    /// Rolls the transaction back, and returns the connection to its pool.
    async fn rollback(self: Box<Self>) -> Result<(), Failure> {
        self.end("ROLLBACK").await
    }
}

/// The purpose of a transaction, which decides its isolation level and its pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only reads, and sees one snapshot throughout.
    Read,
    /// Runs one light query, for which the backend may skip `BEGIN` and `ROLLBACK`.
    Single,
    /// Writes for a request. It is serializable, so that concurrent requests cannot together break
    /// a rule that each obeys alone.
    Write,
    /// Works on the gateway's own tables. On a database server it has a separate pool, so that it
    /// never waits for a connection that a request holds.
    Journal,
    /// Runs scripts that create tables. On MariaDB each such statement ends the transaction.
    Schema,
    /// Sees one snapshot and may write temporary tables, without blocking other writers.
    Scratch,
}

/// The gateway's own SQL, where it differs between backends.
pub struct BackendSql {
    /// The column definition of an integer primary key that the database numbers automatically.
    pub counter: &'static str,
    /// The text before `INTO` and the text after the rows, which together form an `INSERT` that
    /// skips rows whose keys exist.
    pub insert_if_new: (&'static str, &'static str),
    /// Whether the catalog's other schemas belong to this database. On MariaDB they are other
    /// people's databases.
    pub has_schemas: bool,
    /// The statement that checks deferred constraints at once, if the backend has one. A dry run
    /// needs it, because it never reaches the commit that would check them.
    pub check_deferred: Option<&'static str>,
    /// The scripts that bring the gateway's tables to each format version, from 1 on.
    pub migrations: &'static [&'static str],
    /// The query that [`introspect::definitions`] runs.
    pub definitions: &'static str,
    /// The queries that [`introspect::accounts`] runs, in order. A backend without accounts has
    /// none.
    pub accounts: &'static [&'static str],
}

/// The result of one query.
#[derive(Debug, Default)]
pub struct Answer {
    /// The name of each column's type, where the database reports one. SQLite leaves the list
    /// empty.
    pub types: Vec<Option<&'static str>>,
    /// The rows, unless the budget's sink took them.
    pub rows: Rows,
}
