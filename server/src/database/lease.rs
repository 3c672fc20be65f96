//! What PostgreSQL and MariaDB do alike with their connections.

use std::time::{Duration, Instant};

use futures_util::{Stream, TryStreamExt};
use secss_engine::{Rows, Sql, Value};
use sqlx::ConnectOptions;

use super::hosts::{Hosts, Session, Wire};
use super::pool::{Place, Pool};
use super::{Access, Budget, Cause, Failure};

/// Longer statements are not kept prepared, or strangers would decide how much memory that takes.
const MAX_CACHED_BYTES: usize = 8 * 1024;
/// A connection that has been idle for longer may have been closed meanwhile.
const TRUSTED_FOR: Duration = Duration::from_millis(50);

/// A database server's connections: those for requests, and a few that the journal has to itself.
pub(super) struct Pools<C: Wire> {
    hosts: Hosts<C>,
    greeting: String,
    requests: Pool<Session<C>>,
    journal: Pool<Session<C>>,
}

/// A connection at work. Unless it is released, its work is cancelled and it is closed.
pub(super) struct Lease<C: Wire> {
    held: Option<(Session<C>, Place<Session<C>>)>,
    may_cancel: bool,
    is_in_transaction: bool,
    is_reusable: bool,
    /// The database may still be sending an answer that nobody reads.
    interrupted: bool,
}

impl<C: Wire> Pools<C> {
    pub fn new(hosts: Hosts<C>, greeting: String) -> Self {
        Self { hosts, greeting, requests: Pool::new(16), journal: Pool::new(3) }
    }

    /// `begin` starts the transaction, if there is to be one. It may give the session's number anew.
    pub async fn lease(&self, access: Access, begin: Option<&str>) -> Result<Lease<C>, Failure> {
        let place =
            if access == Access::Journal { &self.journal } else { &self.requests }.place().await?;
        loop {
            let (mut session, is_new) = match place.take() {
                Some(session) => (session, false),
                None => (self.hosts.connect(&self.greeting).await?, true),
            };
            let begun = match begin {
                Some(begin) => session.connection.run(begin.to_owned()).await,
                None if session.last_used.elapsed() < TRUSTED_FOR => Ok(None),
                None => session.connection.ping().await.map(|()| None).map_err(Failure::from),
            };
            match begun {
                Ok(number) => {
                    session.number = number.unwrap_or(session.number);
                    let held = Some((session, place));
                    let is_in_transaction = begin.is_some();
                    return Ok(Lease {
                        held,
                        may_cancel: true,
                        is_in_transaction,
                        is_reusable: access != Access::Schema,
                        interrupted: false,
                    });
                }
                Err(failure) if is_new || failure.cause != Cause::Away => return Err(failure),
                Err(_) => {}
            }
        }
    }

    pub async fn close(&self) {
        for pool in [&self.requests, &self.journal] {
            for session in pool.close().await {
                let _ = session.connection.close().await;
            }
        }
    }
}

impl<C: Wire> Lease<C> {
    pub fn connection(&mut self) -> Result<&mut C, Failure> {
        let held = self.held.as_mut().filter(|_| !self.interrupted);
        held.map(|(session, _)| &mut session.connection).ok_or(Cause::Away.into())
    }

    /// Notes how a query ended.
    pub fn note<T>(&mut self, result: Result<T, Failure>) -> Result<T, Failure> {
        let causes = [Cause::TooManyRows, Cause::TooBig, Cause::Crowded, Cause::Away];
        self.interrupted |= result.as_ref().is_err_and(|failure| causes.contains(&failure.cause));
        result
    }

    /// Runs the last statement, and gives the connection back.
    pub async fn end(mut self, statement: &str) -> Result<(), Failure> {
        let is_due = self.is_in_transaction;
        // To cancel a commit that waits for its standby would show it before it is safe.
        self.may_cancel = self.interrupted;
        let connection = self.connection()?;
        let ended =
            if is_due { connection.run(statement.to_owned()).await.map(drop) } else { Ok(()) };
        // A COMMIT that the database refuses has ended the transaction all the same.
        if !ended.as_ref().is_err_and(|failure| failure.cause == Cause::Away)
            && self.is_reusable
            && let Some((mut session, place)) = self.held.take()
        {
            // sqlx would keep the room that the largest row ever needed.
            session.connection.shrink_buffers();
            place.put_back(Session { last_used: Instant::now(), ..session });
        }
        ended
    }
}

impl<C: Wire> Drop for Lease<C> {
    fn drop(&mut self) {
        let held = self.held.take().filter(|_| self.may_cancel);
        let (Some((session, place)), Ok(runtime)) = (held, tokio::runtime::Handle::try_current())
        else {
            return;
        };
        let host = std::sync::Arc::clone(&session.host);
        let number = session.number;
        let cancel = async move {
            let mut other = host.connect().await?;
            other.run(C::termination(number)).await?;
            Ok::<(), Failure>(other.close().await?)
        };
        // The connection stays open until then, so that its number can be nobody else's.
        runtime.spawn(async move {
            let _ = tokio::time::timeout(Duration::from_secs(2), cancel).await;
            drop((session, place));
        });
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
