//! One database, reached directly and not through the gateway.

use std::sync::{LazyLock, Mutex};

use sqlx::{
    AssertSqlSafe, Connection, MySqlConnection, PgConnection, Row, SqliteConnection, TypeInfo,
    ValueRef,
};
use tokio::runtime::Runtime;

use super::Backend;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

pub struct Database {
    pub backend: Backend,
    pub url: String,
    link: Mutex<Link>,
}

enum Link {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MariaDb(MySqlConnection),
}

impl Database {
    pub fn connect(backend: Backend, url: String) -> Option<Self> {
        let link = match backend {
            Backend::Sqlite => {
                Link::Sqlite(RUNTIME.block_on(SqliteConnection::connect(&url)).ok()?)
            }
            Backend::Postgres => {
                Link::Postgres(RUNTIME.block_on(PgConnection::connect(&url)).ok()?)
            }
            Backend::MariaDb => {
                Link::MariaDb(RUNTIME.block_on(MySqlConnection::connect(&url)).ok()?)
            }
        };
        let database = Self { backend, url, link: Mutex::new(link) };
        if backend == Backend::MariaDb {
            // sqlx makes `||` concatenate, which it does not in MariaDB's own dialect.
            database.run("SET sql_mode = DEFAULT");
        }
        Some(database)
    }

    /// Another connection to the same database.
    pub fn reconnect(&self) -> Self {
        Self::connect(self.backend, self.url.clone()).unwrap()
    }

    pub fn run(&self, sql: &str) -> Vec<Vec<String>> {
        self.try_run(sql).unwrap_or_else(|error| panic!("{sql}: {error}"))
    }

    /// The one value that a query gives.
    pub fn value(&self, sql: &str) -> String {
        self.run(sql).concat().concat()
    }

    /// The rows, in the database's own text, with `NULL` for NULL.
    pub fn try_run(&self, sql: &str) -> Result<Vec<Vec<String>>, sqlx::Error> {
        let query = sqlx::raw_sql(AssertSqlSafe(sql));
        Ok(match &mut *self.link.lock().unwrap() {
            Link::Sqlite(link) => texts(&RUNTIME.block_on(query.fetch_all(link))?, |row, index| {
                match row.try_get_raw(index)?.type_info().name() {
                    "REAL" => Ok(row.try_get_unchecked::<f64, _>(index)?.to_string().into_bytes()),
                    _ => row.try_get_unchecked(index),
                }
            }),
            Link::Postgres(link) => {
                texts(&RUNTIME.block_on(query.fetch_all(link))?, |row, index| {
                    row.try_get_unchecked(index).map(String::into_bytes)
                })
            }
            Link::MariaDb(link) => {
                texts(&RUNTIME.block_on(query.fetch_all(link))?, |row, index| {
                    row.try_get_unchecked(index)
                })
            }
        })
    }
}

fn texts<R: Row>(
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
