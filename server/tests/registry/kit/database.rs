//! Connects to a database directly, so that a test can set up, inspect or tamper with its data.
//!
//! Takes SQL, and returns rows of text on every backend.

use std::sync::{LazyLock, Mutex};

use sqlx::{
    AssertSqlSafe, Connection, MySqlConnection, PgConnection, Row, SqliteConnection, TypeInfo,
    ValueRef,
};
use tokio::runtime::Runtime;

use super::Backend;

/// Runs sqlx's futures, since the tests themselves are synchronous.
static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

/// One open connection to a test database, which bypasses the gateway and the act.
pub struct Database {
    /// The kind of database.
    pub backend: Backend,
    /// The URL that a gateway or a command is given. A test may change it, for example to use
    /// another account, and the open connection is not affected.
    pub url: String,
    connection: Mutex<BackendConnection>,
}

enum BackendConnection {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MariaDb(MySqlConnection),
}

impl Database {
    /// Connects to `url`, or returns `None` if the connection fails for any reason.
    pub fn connect(backend: Backend, url: String) -> Option<Self> {
        let connection = match backend {
            Backend::Sqlite => {
                BackendConnection::Sqlite(RUNTIME.block_on(SqliteConnection::connect(&url)).ok()?)
            }
            Backend::Postgres => {
                BackendConnection::Postgres(RUNTIME.block_on(PgConnection::connect(&url)).ok()?)
            }
            Backend::MariaDb => {
                BackendConnection::MariaDb(RUNTIME.block_on(MySqlConnection::connect(&url)).ok()?)
            }
        };
        let database = Self { backend, url, connection: Mutex::new(connection) };
        if backend == Backend::MariaDb {
            // sqlx makes `||` concatenate, which it does not in MariaDB's own dialect.
            database.run("SET sql_mode = DEFAULT");
        }
        Some(database)
    }

    /// Opens another connection to the same database.
    pub fn reconnect(&self) -> Self {
        Self::connect(self.backend, self.url.clone()).unwrap()
    }

    /// Runs one or more statements and returns their rows as text. Panics if the database reports
    /// an error.
    pub fn run(&self, sql: &str) -> Vec<Vec<String>> {
        self.try_run(sql).unwrap_or_else(|error| panic!("{sql}: {error}"))
    }

    /// Creates a trigger on each row, which runs one statement. `when` is such as `AFTER INSERT`.
    pub fn trigger(&self, when: &str, table: &str, statement: &str) {
        let name = format!("{table}_{}", when.to_lowercase().replace(' ', "_"));
        let head = format!("CREATE TRIGGER {name} {when} ON {table} FOR EACH ROW");
        self.run(&match self.backend {
            Backend::Sqlite | Backend::MariaDb => format!("{head} BEGIN {statement}; END"),
            Backend::Postgres => format!(
                "CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {statement}; RETURN NEW; END $$;
                 {head} EXECUTE FUNCTION {name}()"
            ),
        });
    }

    /// Returns the single value that a query yields. Several values are joined with no separator.
    pub fn value(&self, sql: &str) -> String {
        self.run(sql).concat().concat()
    }

    /// Runs one or more statements, and returns their rows or the database's error. Each value is
    /// in the database's own text form, and NULL is the text `NULL`.
    pub fn try_run(&self, sql: &str) -> Result<Vec<Vec<String>>, sqlx::Error> {
        let query = sqlx::raw_sql(AssertSqlSafe(sql));
        Ok(match &mut *self.connection.lock().unwrap() {
            BackendConnection::Sqlite(connection) => rows_as_text(
                &RUNTIME.block_on(query.fetch_all(connection))?,
                |row, index| match row.try_get_raw(index)?.type_info().name() {
                    "REAL" => Ok(row.try_get_unchecked::<f64, _>(index)?.to_string().into_bytes()),
                    _ => row.try_get_unchecked(index),
                },
            ),
            BackendConnection::Postgres(connection) => {
                rows_as_text(&RUNTIME.block_on(query.fetch_all(connection))?, |row, index| {
                    row.try_get_unchecked(index).map(String::into_bytes)
                })
            }
            BackendConnection::MariaDb(connection) => {
                rows_as_text(&RUNTIME.block_on(query.fetch_all(connection))?, |row, index| {
                    row.try_get_unchecked(index)
                })
            }
        })
    }
}

/// Converts each value to text, using `bytes` to read the values that are not NULL.
fn rows_as_text<R: Row>(
    rows: &[R],
    bytes: impl Fn(&R, usize) -> Result<Vec<u8>, sqlx::Error>,
) -> Vec<Vec<String>>
where
    usize: sqlx::ColumnIndex<R>,
{
    let text = |row: &R, index| match row.try_get_raw(index).unwrap().is_null() {
        true => "NULL".to_owned(),
        false => String::from_utf8_lossy(&bytes(row, index).unwrap()).into_owned(),
    };
    rows.iter().map(|row| (0..row.len()).map(|index| text(row, index)).collect()).collect()
}
