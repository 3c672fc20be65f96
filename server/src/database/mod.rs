//! What the gateway needs of a database: one pair of traits, and one module for each backend.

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
pub use retry::despite_conflicts;

/// The time limit for migrations and commands, which is as good as none.
pub const UNHURRIED: Duration = Duration::from_secs(86_400);

/// Connects to the database at `url`. No statement outlives `time_limit` by much, even if the gateway dies.
pub async fn open(url: &str, time_limit: Duration) -> anyhow::Result<Arc<dyn Database>> {
    let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
    let database: Arc<dyn Database> = match scheme.to_lowercase().as_str() {
        "sqlite" => Arc::new(
            sqlite::Sqlite::open(rest)
                .with_context(|| format!("cannot open the SQLite database {rest}"))?,
        ),
        "postgres" | "postgresql" => Arc::new(
            postgres::Postgres::open(&format!("postgres://{rest}"), time_limit)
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

#[async_trait]
pub trait Database: Send + Sync {
    fn dialect(&self) -> &'static dyn Dialect;

    fn backend_sql(&self) -> &'static BackendSql;

    /// Returns what the operator should know about settings that put the journal at risk.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Whether each statement costs a round trip.
    fn is_remote(&self) -> bool {
        true
    }

    /// How long a request may hold up all other writers, where it does.
    fn write_limit(&self) -> Option<Duration> {
        None
    }

    /// What a request that writes must run first, where [`Access::Write`] alone is not serializable.
    fn common_row(&self) -> Option<&'static str> {
        None
    }

    /// Every table but the gateway's own.
    async fn catalog(&self) -> Result<Catalog, Failure>;

    /// Makes the lasting settings that a gateway needs, and that a command should not make.
    async fn prepare_to_serve(&self) -> Result<(), Failure> {
        Ok(())
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure>;

    async fn close(&self);
}

/// A connection inside a transaction. Dropping it cancels its work in the database and undoes it.
#[async_trait]
pub trait Transaction: Send {
    fn dialect(&self) -> &'static dyn Dialect;

    fn backend_sql(&self) -> &'static BackendSql;

    /// Runs a statement that returns rows, and stops as soon as they are past the budget.
    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure>;

    /// Runs a statement, and returns the number of rows that it matched.
    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure>;

    /// Runs statements of the gateway's own that have no values, such as a savepoint or a migration.
    async fn script(&mut self, statements: &str) -> Result<(), Failure>;

    /// Runs the last statement, and gives the connection back.
    async fn end(self: Box<Self>, statement: &'static str) -> Result<(), Failure>;

    async fn commit(self: Box<Self>) -> Result<(), Failure> {
        self.end("COMMIT").await
    }

    async fn rollback(self: Box<Self>) -> Result<(), Failure> {
        self.end("ROLLBACK").await
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Read-only, on one snapshot.
    Read,
    /// Read-only, for one light query, which needs no transaction around it.
    Single,
    /// Serializable.
    Write,
    /// The gateway's own writes, which never wait behind requests for a connection of their own.
    Journal,
    /// For scripts that create tables. On MariaDB each such statement ends the transaction.
    Schema,
    /// One snapshot, with room for temporary tables. It holds up no other writer.
    Scratch,
}

/// The gateway's own SQL, where it differs between backends.
pub struct BackendSql {
    /// The type of a primary key that counts by itself.
    pub counter: &'static str,
    /// The words before and after an `INSERT`'s table and rows that make it skip keys already taken.
    pub insert_if_new: (&'static str, &'static str),
    /// Whether the catalog's other schemas belong to this database. On MariaDB they are other
    /// people's databases.
    pub has_schemas: bool,
    /// Makes the constraints that wait for the commit speak now.
    pub check_deferred: Option<&'static str>,
    /// The scripts that bring the gateway's tables to each format version, from 1 on.
    pub migrations: &'static [&'static str],
    /// The query behind [`introspect::side_effects`].
    pub side_effects: &'static str,
    /// The queries behind [`introspect::accounts`], where the backend has accounts.
    pub accounts: &'static [&'static str],
}

#[derive(Debug, Default)]
pub struct Answer {
    /// Each column's type, where the database names one.
    pub types: Vec<Option<&'static str>>,
    pub rows: Rows,
}
