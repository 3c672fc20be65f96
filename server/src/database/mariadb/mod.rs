//! Implements the database traits for MariaDB, on one server or a Galera cluster.
//!
//! MariaDB cuts some answers short with only a warning, and this module turns those warnings into
//! errors. It also detects a transaction that Galera has rolled back without saying so.
//! `settings.sql` pins each session's settings, and the `binary` module decodes rows.

mod binary;

use std::time::Duration;

use anyhow::{Context, ensure};
use async_trait::async_trait;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use secss_engine::catalog::Catalog;
use secss_engine::dialect::{self, Dialect};
use secss_engine::{Sql, Value};
use sqlx::mysql::{MySqlArguments, MySqlConnectOptions, MySqlConnection};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Column, Connection as _, Executor, MySql, Row, SqlSafeStr, Statement};

use self::binary::ColumnType;
use super::catalog::Listings;
use super::hosts::{Driver, Hosts};
use super::lease::{Lease, Pools, collect, is_worth_caching};
use super::{Access, Answer, BackendSql, Budget, Cause, Database, Failure, Transaction};

/// Clears the warnings of earlier statements, which only a statement that uses a table does. It
/// also returns the session's number.
const CLEAR_WARNINGS: &str = "SELECT CONNECTION_ID() FROM (SELECT 1) AS one";

/// Returns the session's ID, or NULL on a read-only server.
const SESSION_NUMBER: &str = "SELECT IF(@@global.read_only, NULL, CONNECTION_ID())";

/// Updates the row that all writing requests share on Galera. Galera detects conflicts only between
/// writes, so without this row two nodes could each pass a check that the other's write breaks.
const COMMON_ROW: &str = "UPDATE secss_locks SET turns = turns + 1 WHERE number = 0";

/// The most that a packet takes for its own header, or for a value's type and length.
const VALUE_OVERHEAD_BYTES: usize = 16;

const BACKEND_SQL: BackendSql = BackendSql {
    counter: "INTEGER AUTO_INCREMENT PRIMARY KEY",
    insert_if_new: ("INSERT IGNORE ", ""),
    has_schemas: false,
    check_deferred: None,
    migrations: &[
        include_str!("journal-1.sql"),
        include_str!("journal-2.sql"),
        include_str!("journal-3.sql"),
    ],
    definitions: include_str!("definitions.sql"),
    accounts: &[include_str!("accounts.sql"), include_str!("privileges.sql")],
};

/// A MariaDB database.
pub(super) struct MariaDb {
    pools: Pools<MySqlConnection>,
    default_schema: String,
    /// Whether the server is a node of a Galera cluster.
    is_galera: bool,
    /// The server's `innodb_flush_log_at_trx_commit`.
    flush_at_commit: i64,
    /// The server's `max_allowed_packet`.
    max_packet_bytes: usize,
}

/// A transaction on MariaDB.
struct Connection {
    lease: Lease<MySqlConnection>,
    /// Whether Galera may roll the transaction back in favour of another node's, without an error.
    may_abort_silently: bool,
    max_packet_bytes: usize,
}

impl MariaDb {
    /// Connects once to learn the default schema, the server's limits and whether it runs Galera.
    ///
    /// Fails if the server is MySQL, or if the URL names no database.
    pub async fn open(url: &str, time_limit: Duration) -> anyhow::Result<Self> {
        let hosts = Hosts::<MySqlConnection>::read(url, |options: MySqlConnectOptions| {
            options.charset("utf8mb4")
        })?;
        let mut first = hosts.connect(SESSION_NUMBER).await?.connection;
        let (schema, version, flush_at_commit, packet): (Option<String>, String, i64, i64) =
            sqlx::query_as(
                "SELECT DATABASE(), VERSION(), CAST(@@innodb_flush_log_at_trx_commit AS SIGNED), \
             CAST(@@max_allowed_packet AS SIGNED)",
            )
            .fetch_one(&mut first)
            .await?;
        let galera = first.fetch_all(sqlx::raw_sql(
            "SHOW GLOBAL VARIABLES WHERE variable_name = 'wsrep_on' AND value = 'ON'",
        ));
        let is_galera = !galera.await?.is_empty();
        first.close().await?;
        ensure!(
            version.contains("MariaDB"),
            "the server is MySQL {version}, which lacks INSERT … RETURNING; use MariaDB 10.11 or later"
        );
        let default_schema = schema.context("the URL names no database; end it with /NAME")?;

        // The gateway enforces the time limit itself. The server's limit is a second longer, and
        // stops the work if the gateway has died.
        let server_timeout = (time_limit + Duration::from_secs(1)).as_secs_f64().to_string();
        let settings = include_str!("settings.sql").replace("{seconds}", &server_timeout);
        // With `wsrep_sync_wait`, a node catches up with all that the others have committed before
        // it reads. The empty transaction makes a node that is cut off fail at once.
        let catch_up = if is_galera {
            "SET SESSION wsrep_sync_wait = 1; START TRANSACTION; COMMIT;"
        } else {
            ""
        };
        let setup = format!("{settings}; {catch_up} {SESSION_NUMBER}");
        Ok(Self {
            pools: Pools::new(hosts, setup),
            default_schema,
            is_galera,
            flush_at_commit,
            max_packet_bytes: usize::try_from(packet)?,
        })
    }
}

impl Driver for MySqlConnection {
    fn run(&mut self, statements: String) -> BoxFuture<'_, Result<Option<u64>, Failure>> {
        Box::pin(async move {
            let rows = self.fetch_all(sqlx::raw_sql(AssertSqlSafe(statements))).await?;
            Ok(rows.last().and_then(|row| row.try_get_unchecked::<&str, _>(0).ok()?.parse().ok()))
        })
    }

    fn terminate_sql(number: u64) -> String {
        format!("KILL CONNECTION {number}")
    }
}

#[async_trait]
impl Database for MariaDb {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::MariaDb
    }

    fn backend_sql(&self) -> &'static BackendSql {
        &BACKEND_SQL
    }

    async fn catalog(&self) -> Result<Catalog, Failure> {
        let listings = Listings::read(
            self,
            [include_str!("tables.sql"), include_str!("columns.sql"), include_str!("indexes.sql")],
        )
        .await?;
        Ok(listings.assemble(&self.default_schema, self.dialect(), &[]))
    }

    async fn begin(&self, access: Access) -> Result<Box<dyn Transaction>, Failure> {
        let begin = match access {
            Access::Single => None,
            Access::Read => Some("TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"),
            Access::Write => Some("TRANSACTION ISOLATION LEVEL SERIALIZABLE, READ WRITE"),
            Access::Journal | Access::Scratch => Some("TRANSACTION READ WRITE"),
            Access::Schema => Some("SESSION TRANSACTION READ WRITE"),
        };
        let begin = begin.map(|mode| format!("SET {mode}; START TRANSACTION; {CLEAR_WARNINGS}"));
        Ok(Box::new(Connection {
            lease: self.pools.lease(access, begin.as_deref()).await?,
            may_abort_silently: self.is_galera && matches!(access, Access::Write | Access::Journal),
            max_packet_bytes: self.max_packet_bytes,
        }))
    }

    fn warning(&self) -> Option<String> {
        let flush_at_commit = self.flush_at_commit;
        (flush_at_commit != 1).then(|| {
            format!("innodb_flush_log_at_trx_commit is {flush_at_commit}, so a power cut can lose acknowledged writes")
        })
    }

    fn serialising_statement(&self) -> Option<&'static str> {
        self.is_galera.then_some(COMMON_ROW)
    }

    async fn has_waiters(&self, session: u64) -> bool {
        <dyn Database>::finds_for_session(self, include_str!("waiters.sql"), session).await
    }

    async fn close(&self) {
        self.pools.close().await;
    }
}

#[async_trait]
impl Transaction for Connection {
    fn dialect(&self) -> &'static dyn Dialect {
        &dialect::MariaDb
    }

    fn backend_sql(&self) -> &'static BackendSql {
        &BACKEND_SQL
    }

    fn session(&self) -> u64 {
        self.lease.session()
    }

    async fn query(&mut self, sql: &Sql, budget: &mut Budget) -> Result<Answer, Failure> {
        self.check_size(sql)?;
        let answer = fetch(self.lease.connection()?, sql, budget).await;
        let answer = self.lease.note_result(answer);
        self.conflict_if_aborted(answer).await
    }

    async fn execute(&mut self, sql: &Sql) -> Result<u64, Failure> {
        self.check_size(sql)?;
        let done =
            with_parameters(sql.text().to_owned(), sql).execute(self.lease.connection()?).await;
        self.conflict_if_aborted(done.map(|result| result.rows_affected()).map_err(Failure::from))
            .await
    }

    async fn script(&mut self, statements: &str) -> Result<(), Failure> {
        let done = self.lease.connection()?.run(statements.to_owned()).await;
        self.conflict_if_aborted(done.map(drop)).await
    }

    async fn end(mut self: Box<Self>, statement: &'static str) -> Result<(), Failure> {
        // A COMMIT of a transaction that Galera has rolled back would succeed, and a write that was
        // lost would be acknowledged.
        let still_open = self.check_still_open().await;
        let ended = self.lease.end(if still_open.is_ok() { statement } else { "ROLLBACK" }).await;
        still_open.and(ended)
    }
}

impl Connection {
    /// Refuses a statement whose values do not fit in one packet. Otherwise the server would close
    /// the connection, and the signer would be told to send the same request again.
    fn check_size(&self, sql: &Sql) -> Result<(), Failure> {
        let values = sql.parameters().iter().map(|value| value.length() + VALUE_OVERHEAD_BYTES);
        if values.sum::<usize>() + VALUE_OVERHEAD_BYTES > self.max_packet_bytes {
            let detail = "the statement's values are larger than max_allowed_packet";
            return Err(Failure::because(Cause::TooBig, detail));
        }
        Ok(())
    }

    /// Fails with a conflict if Galera has rolled the transaction back and lost the error.
    ///
    /// Outside a transaction the session is read-only, so no statement after such a rollback can
    /// have written anything.
    async fn check_still_open(&mut self) -> Result<(), Failure> {
        if self.may_abort_silently
            && self.lease.connection()?.run("SELECT @@in_transaction".to_owned()).await? != Some(1)
        {
            return Err(Cause::Conflict.into());
        }
        Ok(())
    }

    /// Passes a result through, but turns an unclassified failure into a conflict if the
    /// transaction is gone. The statement may then well succeed in a new transaction.
    async fn conflict_if_aborted<T>(&mut self, result: Result<T, Failure>) -> Result<T, Failure> {
        if result.as_ref().is_err_and(|failure| failure.cause == Cause::Evaluation) {
            self.check_still_open().await?;
        }
        result
    }
}

/// Runs a query, decodes its rows within the budget, and checks the warnings that it may have
/// raised.
async fn fetch(
    connection: &mut MySqlConnection,
    sql: &Sql,
    budget: &mut Budget,
) -> Result<Answer, Failure> {
    let described = connection.prepare(AssertSqlSafe(sql.text()).into_sql_str()).await?;
    let type_names =
        described.columns().iter().map(|column| ColumnType::of(column.type_info()).name());
    // Preparing a statement caches it, however long it is.
    if !is_worth_caching(sql) {
        connection.clear_cached_statements().await?;
    }
    let wrapped = binary::with_size_check(sql, described.columns(), budget);
    let has_size_check = wrapped.is_some();
    let stream = with_parameters(wrapped.unwrap_or_else(|| sql.text().to_owned()), sql)
        .fetch(&mut *connection);
    let rows = collect(stream, budget, |row| binary::decode(row, has_size_check)).await?;
    if sql.may_warn() {
        check_warnings(connection, budget.strict).await?;
    }
    Ok(Answer { types: type_names.collect(), rows })
}

/// Builds a query from `text`, and binds the parameters of `sql` to it.
fn with_parameters(text: String, sql: &Sql) -> Query<'static, MySql, MySqlArguments> {
    let query = sqlx::query(AssertSqlSafe(text)).persistent(is_worth_caching(sql));
    sql.parameters().iter().fold(query, |query, value| match value {
        Value::Null => query.bind(None::<&str>),
        Value::Boolean(boolean) => query.bind(boolean),
        Value::Integer(integer) => query.bind(integer),
        Value::Float(float) => query.bind(float),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => query.bind(text),
        Value::Bytes(bytes) => query.bind(bytes),
    })
}

/// Fails if the last statement's warnings show that its answer was cut short, which would otherwise
/// pass for a complete answer. With `strict`, it also fails on a division by zero or a bad
/// conversion. The warnings are cleared, so that they are not blamed on the next statement.
async fn check_warnings(connection: &mut MySqlConnection, strict: bool) -> Result<(), Failure> {
    let mut has_warnings = false;
    let mut first_cause = None;
    let mut warnings = connection.fetch(sqlx::raw_sql("SHOW WARNINGS"));
    while let Some(warning) = warnings.try_next().await? {
        has_warnings = true;
        first_cause = first_cause.or(match warning.try_get_unchecked::<u32, _>(1)? {
            // In order: `group_concat` was cut, a value exceeded `max_allowed_packet`, a recursion
            // ended early, or a regular expression was given up.
            1260 | 1301 | 1931 | 1139 => Some(Cause::TooBig),
            1365 if strict => Some(Cause::DivisionByZero),
            1264 | 1265 | 1292 | 1300 | 1411 | 1441 | 1977 if strict => Some(Cause::Evaluation),
            _ => None,
        });
    }
    drop(warnings);
    if has_warnings {
        connection.execute(sqlx::raw_sql(CLEAR_WARNINGS)).await?;
    }
    first_cause.map_or(Ok(()), |cause| Err(cause.into()))
}

/// Classifies an error by its number, or else by the class of its SQLSTATE. The "MariaDB Error Code
/// Reference" lists the numbers.
pub(super) fn cause(number: u16, state: &str) -> Cause {
    match (number, state.get(..2).unwrap_or_default()) {
        (1205 | 1213 | 1020 | 1412 | 1615, _) => Cause::Conflict,
        (1969, _) => Cause::TooSlow,
        (
            1037 | 1038 | 1041 | 1114 | 1116 | 1117 | 1118 | 1153 | 1260 | 1301 | 1390 | 1436
            | 1473 | 4003,
            _,
        ) => Cause::TooBig,
        (1044 | 1142 | 1143 | 1227 | 1370, _) => Cause::Forbidden,
        (
            1021 | 1030 | 1040 | 1047 | 1049 | 1053 | 1180 | 1203 | 1226 | 1290 | 1317 | 1461
            | 1836 | 1927,
            _,
        )
        | (_, "08" | "28") => Cause::Unreachable,
        (1034 | 1135 | 1194 | 1206 | 1637, _) => Cause::Unreachable,
        (1062 | 1586 | 1761 | 1762, _) => Cause::Unique,
        (1216 | 1217 | 1451 | 1452, _) => Cause::ForeignKey,
        (1048 | 1364, _) => Cause::NotNull,
        (4025 | 1644, _) => Cause::Check,
        (1365, _) => Cause::DivisionByZero,
        (1264 | 1406 | 1690, _) => Cause::OutOfRange,
        (1242, _) => Cause::SeveralRows,
        (1210 | 1241 | 1267 | 1270 | 1271 | 1582 | 4078 | 4079, _) => Cause::Mistyped,
        (1055 | 1056 | 1111 | 1140, _) => Cause::Ungrouped,
        (1054 | 1146 | 1115 | 1273 | 1356, _) => Cause::Missing,
        (1235 | 1305, _) => Cause::Unsupported,
        (1139, _) => Cause::Evaluation,
        (_, "42") => Cause::Rejected,
        _ => Cause::Evaluation,
    }
}
