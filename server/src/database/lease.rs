//! What PostgreSQL and MariaDB do alike with a connection from sqlx's pool.

use futures_util::future::BoxFuture;
use futures_util::{Stream, TryStreamExt};
use secss_engine::{Rows, Sql, Value};
use sqlx::pool::{Pool, PoolConnection, PoolOptions};

use super::{Access, Budget, Cause, Failure};

/// Longer statements are not kept prepared, or strangers would decide how much memory that takes.
const MAX_CACHED_BYTES: usize = 8 * 1024;

/// A connection that is in a transaction. Unless it is released, its work is cancelled and it is closed.
pub(super) struct Lease<DB: sqlx::Database> {
    connection: Option<PoolConnection<DB>>,
    cancel: Option<BoxFuture<'static, ()>>,
    /// The database may still be sending an answer that nobody reads.
    pub interrupted: bool,
}

impl<DB: sqlx::Database> Lease<DB> {
    pub fn new(connection: PoolConnection<DB>) -> Self {
        Self { connection: Some(connection), cancel: None, interrupted: false }
    }

    pub fn cancel_by(&mut self, cancel: impl Future<Output = ()> + Send + 'static) {
        self.cancel = Some(Box::pin(cancel));
    }

    pub fn connection(&mut self) -> Result<&mut DB::Connection, Failure> {
        self.connection.as_deref_mut().filter(|_| !self.interrupted).ok_or(Cause::Away.into())
    }

    pub fn release(mut self) {
        // sqlx would keep the room that the largest row ever needed.
        if let Some(mut connection) = self.connection.take() {
            sqlx::Connection::shrink_buffers(&mut *connection);
        }
    }
}

impl<DB: sqlx::Database> Drop for Lease<DB> {
    fn drop(&mut self) {
        let (Some(mut connection), cancel) = (self.connection.take(), self.cancel.take()) else {
            return;
        };
        connection.close_on_drop();
        if let (Some(cancel), Ok(runtime)) = (cancel, tokio::runtime::Handle::try_current()) {
            // The connection stays open until then, so that its number can be nobody else's.
            runtime.spawn(async move {
                let _ = tokio::time::timeout(std::time::Duration::from_secs(2), cancel).await;
                drop(connection);
            });
        }
    }
}

/// A database server's connections: those for requests, and a few that the journal has to itself.
pub(super) struct Pools<DB: sqlx::Database> {
    requests: Pool<DB>,
    journal: Pool<DB>,
}

impl<DB: sqlx::Database> Pools<DB> {
    pub fn new(
        pool: PoolOptions<DB>,
        connection: <DB::Connection as sqlx::Connection>::Options,
    ) -> Self {
        Self {
            requests: pool.clone().max_connections(16).connect_lazy_with(connection.clone()),
            journal: pool.max_connections(3).connect_lazy_with(connection),
        }
    }

    pub fn of(&self, access: Access) -> &Pool<DB> {
        if access == Access::Journal { &self.journal } else { &self.requests }
    }

    pub async fn close(&self) {
        self.requests.close().await;
        self.journal.close().await;
    }
}

pub(super) fn is_worth_caching(sql: &Sql) -> bool {
    sql.text().len() <= MAX_CACHED_BYTES
}

/// Decodes rows as they arrive, so that an answer past the budget is never held.
pub(super) async fn collect<Row>(
    mut stream: impl Stream<Item = Result<Row, sqlx::Error>> + Unpin,
    budget: &mut Budget,
    decode: impl Fn(&Row) -> Result<Vec<Value>, Failure>,
) -> Result<Rows, Failure> {
    let mut rows = Rows::new();
    while let Some(row) = stream.try_next().await? {
        budget.take(decode(&row)?, &mut rows).await?;
    }
    Ok(rows)
}

/// Whether the gateway broke off reading, and not the database.
pub(super) fn is_broken_off<T>(result: &Result<T, Failure>) -> bool {
    result.as_ref().is_err_and(|failure| {
        matches!(failure.cause, Cause::TooManyRows | Cause::TooBig | Cause::Crowded)
    })
}
