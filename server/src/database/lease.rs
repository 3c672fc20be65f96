//! Lends pooled connections to transactions on PostgreSQL and MariaDB, and cancels abandoned work.
//!
//! [`Pools::lease`] returns a [`Lease`] whose transaction has begun. A lease that is ended gives
//! its connection back. A lease that is dropped has its session terminated on the server, so that a
//! request that ran out of time stops using the database.

use std::time::{Duration, Instant};

use futures_util::{Stream, TryStreamExt};
use secss_engine::{Rows, Sql, Value};
use sqlx::ConnectOptions;

use super::hosts::{Driver, Hosts, Session};
use super::pool::{Pool, PoolSlot};
use super::{Access, Budget, Cause, Failure};

/// The longest statement that is kept prepared. Without a bound, any signer could make the cache of
/// prepared statements take a great deal of memory.
const MAX_CACHED_BYTES: usize = 8 * 1024;
/// How long a connection may be idle and still be used unchecked. After that the server may have
/// closed it.
const PING_AFTER_IDLE: Duration = Duration::from_millis(50);
/// The size of the pool for requests.
const REQUEST_CONNECTIONS: u32 = 16;
/// The size of the pool for [`Access::Journal`].
const JOURNAL_CONNECTIONS: u32 = 3;
/// How long the gateway tries to terminate an abandoned session.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// The connections to a database server: a pool for requests, and a small one that the journal has
/// to itself, so that slow requests cannot keep entries from being written.
pub(super) struct Pools<C: Driver> {
    hosts: Hosts<C>,
    /// The statements that each new connection runs first; see [`Hosts::connect`].
    setup: String,
    requests: Pool<Session<C>>,
    journal: Pool<Session<C>>,
}

/// A connection that one transaction is using. If the lease is dropped without [`Lease::end`], its
/// work is cancelled and the connection is closed.
pub(super) struct Lease<C: Driver> {
    /// The session and its slot, until the lease gives them up.
    held: Option<(Session<C>, PoolSlot<Session<C>>)>,
    /// Whether dropping the lease terminates the session on the server.
    may_cancel: bool,
    is_in_transaction: bool,
    /// Whether the connection may go back to the pool. One that was used for [`Access::Schema`] may
    /// not, since MariaDB makes that whole session writable. Nor may one for [`Access::Scratch`],
    /// whose temporary tables would go on hiding the real ones.
    is_reusable: bool,
    /// Whether a query was given up midway. The database may then still be sending an answer that
    /// nobody reads, so the connection cannot be used again.
    interrupted: bool,
}

impl<C: Driver> Pools<C> {
    /// Creates empty pools. Connections are made when they are first needed, and each runs `setup`.
    pub fn new(hosts: Hosts<C>, setup: String) -> Self {
        Self {
            hosts,
            setup,
            requests: Pool::new(REQUEST_CONNECTIONS),
            journal: Pool::new(JOURNAL_CONNECTIONS),
        }
    }

    /// Waits for a slot in the pool for `access`, and returns a working connection.
    ///
    /// `begin` holds the statements that start the transaction, if there is to be one. If their
    /// last row starts with a number, that becomes the session's number, since a pooler can give
    /// each transaction another session.
    pub async fn lease(&self, access: Access, begin: Option<&str>) -> Result<Lease<C>, Failure> {
        let slot =
            if access == Access::Journal { &self.journal } else { &self.requests }.slot().await?;
        loop {
            let (mut session, is_new) = match slot.take() {
                Some(session) => (session, false),
                None => (self.hosts.connect(&self.setup).await?, true),
            };
            // `begin` itself shows whether the connection still works, which saves a ping.
            let begun = match begin {
                Some(begin) => session.connection.run(begin.to_owned()).await,
                None if session.last_used.elapsed() < PING_AFTER_IDLE => Ok(None),
                None => session.connection.ping().await.map(|()| None).map_err(Failure::from),
            };
            match begun {
                Ok(number) => {
                    session.number = number.unwrap_or(session.number);
                    let held = Some((session, slot));
                    let is_in_transaction = begin.is_some();
                    return Ok(Lease {
                        held,
                        may_cancel: true,
                        is_in_transaction,
                        is_reusable: !matches!(access, Access::Schema | Access::Scratch),
                        interrupted: false,
                    });
                }
                Err(failure) if is_new || failure.cause != Cause::Unreachable => {
                    return Err(failure);
                }
                // The idle connection was dead. Drop it, and try the next one or a new one.
                Err(_) => {}
            }
        }
    }

    /// Waits until every connection is back, and closes them all.
    pub async fn close(&self) {
        for pool in [&self.requests, &self.journal] {
            for session in pool.close().await {
                let _ = session.connection.close().await;
            }
        }
    }
}

impl<C: Driver> Lease<C> {
    /// Returns the connection. Fails once a query on it has been interrupted.
    pub fn connection(&mut self) -> Result<&mut C, Failure> {
        let held = self.held.as_mut().filter(|_| !self.interrupted);
        held.map(|(session, _)| &mut session.connection).ok_or(Cause::Unreachable.into())
    }

    /// Returns the number by which the server knows the session.
    pub fn session(&self) -> u64 {
        self.held.as_ref().map_or(0, |(session, _)| session.number)
    }

    /// Passes a query's result through, and marks the lease as interrupted if the failure may have
    /// left rows unread.
    pub fn note_result<T>(&mut self, result: Result<T, Failure>) -> Result<T, Failure> {
        let causes = [Cause::TooManyRows, Cause::TooBig, Cause::NoReplyMemory, Cause::Unreachable];
        self.interrupted |= result.as_ref().is_err_and(|failure| causes.contains(&failure.cause));
        result
    }

    /// Ends the transaction, if there is one, with `statement`. Returns the connection to its pool
    /// if it can be used again.
    pub async fn end(mut self, statement: &str) -> Result<(), Failure> {
        let must_end = self.is_in_transaction;
        // From here on only an interrupted query is cancelled. Cancelling a commit that is waiting
        // for its standby would make the commit visible before the standby has it.
        self.may_cancel = self.interrupted;
        let connection = self.connection()?;
        let ended =
            if must_end { connection.run(statement.to_owned()).await.map(drop) } else { Ok(()) };
        // A COMMIT that the database refuses has ended the transaction all the same.
        if !ended.as_ref().is_err_and(|failure| failure.cause == Cause::Unreachable)
            && self.is_reusable
            && let Some((mut session, slot)) = self.held.take()
        {
            // Otherwise sqlx would keep a buffer as large as the largest row that it ever read.
            session.connection.shrink_buffers();
            slot.put_back(Session { last_used: Instant::now(), ..session });
        }
        ended
    }
}

impl<C: Driver> Drop for Lease<C> {
    fn drop(&mut self) {
        let held = self.held.take().filter(|_| self.may_cancel);
        let (Some((session, slot)), Ok(runtime)) = (held, tokio::runtime::Handle::try_current())
        else {
            return;
        };
        let host = std::sync::Arc::clone(&session.host);
        let number = session.number;
        // The abandoned connection may be busy, so a second one to the same host terminates it.
        let cancel = async move {
            let mut canceller = host.connect().await?;
            canceller.run(C::terminate_sql(number)).await?;
            Ok::<(), Failure>(canceller.close().await?)
        };
        // The abandoned connection stays open until the attempt is over, so that the server cannot
        // give its number to another session, which would then be terminated instead.
        runtime.spawn(async move {
            let _ = tokio::time::timeout(CANCEL_TIMEOUT, cancel).await;
            drop((session, slot));
        });
    }
}

/// Returns whether a statement is short enough to be kept prepared.
pub(super) fn is_worth_caching(sql: &Sql) -> bool {
    sql.text().len() <= MAX_CACHED_BYTES
}

/// Decodes rows and charges them to the budget as they arrive, so that an answer that exceeds the
/// budget is never held in memory.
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
