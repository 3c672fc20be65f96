//! Connects to the first server in a database URL that accepts writes.
//!
//! A URL may list several hosts, such as a primary and its standbys. [`Hosts`] tries them in turn,
//! returns a [`Session`], and remembers which host to try first the next time.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::{ConnectOptions, Connection};

use super::{Cause, Failure};

/// How long to wait for a host when there is another to try.
const FAILOVER_TIMEOUT: Duration = Duration::from_secs(2);
/// How long to wait for a host when the URL names no other.
const SOLE_HOST_TIMEOUT: Duration = Duration::from_secs(30);

/// The operations on a connection that differ between PostgreSQL and MariaDB.
pub(super) trait Driver: Connection + Sized + 'static {
    /// Runs statements without parameters. Returns the first value of the last row, if that is a
    /// number.
    fn run(&mut self, statements: String) -> BoxFuture<'_, Result<Option<u64>, Failure>>;

    /// Returns the statement that terminates the session with this number.
    fn terminate_sql(number: u64) -> String;
}

/// The servers that one database URL names.
pub(super) struct Hosts<C: Driver> {
    /// The connection options for each host, in the URL's order.
    pub all: Vec<Arc<C::Options>>,
    /// The index of the host to try first. It moves on whenever a host fails.
    preferred: AtomicUsize,
}

/// An open connection, with what is needed to terminate it from another connection.
pub(super) struct Session<C: Driver> {
    /// The connection, on which the setup statements have run.
    pub connection: C,
    /// The options of the host that the connection leads to.
    pub host: Arc<C::Options>,
    /// The number by which the server knows this session.
    pub number: u64,
    /// When the connection was opened or last returned to its pool.
    pub last_used: Instant,
}

impl<C: Driver> Hosts<C> {
    /// Parses a URL that may have commas between its hosts, as in
    /// `postgres://me@one:5432,two:5432/name`. `adjust` is applied to each host's options.
    pub fn read(url: &str, adjust: impl Fn(C::Options) -> C::Options) -> Result<Self, sqlx::Error> {
        let (scheme, rest) = url.split_once("://").unwrap_or_default();
        let (authority, path) =
            rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len())).unwrap_or_default();
        let (account, hosts) = authority
            .split_at_checked(authority.rfind('@').map_or(0, |at| at + 1))
            .unwrap_or_default();
        let options = |host: &str| {
            let options: C::Options = format!("{scheme}://{account}{host}{path}").parse()?;
            // Statements can hold a signer's data, which must stay out of the log.
            Ok(Arc::new(adjust(options.disable_statement_logging())))
        };
        let all = hosts.split(',').map(options).collect::<Result<_, sqlx::Error>>()?;
        Ok(Self { all, preferred: AtomicUsize::new(0) })
    }

    /// Connects to the first host that answers in time and accepts writes, starting with the
    /// preferred one. If none does, returns the last host's failure.
    ///
    /// `setup` runs on the new connection. Its last statement must return the session's number, or
    /// NULL on a server that takes no writes.
    pub async fn connect(&self, setup: &str) -> Result<Session<C>, Failure> {
        let mut failure = Cause::Unreachable.into();
        let first = self.preferred.load(Ordering::Relaxed);
        let time_limit = if self.all.len() > 1 { FAILOVER_TIMEOUT } else { SOLE_HOST_TIMEOUT };
        for (index, host) in self.all.iter().enumerate().cycle().skip(first).take(self.all.len()) {
            let attempt = async {
                let mut connection = host.connect().await?;
                let not_writable = || {
                    Failure::because(
                        Cause::Unreachable,
                        "the server is a standby, or not part of its cluster",
                    )
                };
                let number = connection.run(setup.to_owned()).await?.ok_or_else(not_writable)?;
                Ok(Session {
                    connection,
                    host: Arc::clone(host),
                    number,
                    last_used: Instant::now(),
                })
            };
            let timed_out = |_| Failure::because(Cause::Unreachable, "the server does not answer");
            match tokio::time::timeout(time_limit, attempt).await.map_err(timed_out).flatten() {
                Ok(session) => return Ok(session),
                Err(latest) => failure = latest,
            }
            self.preferred.store((index + 1) % self.all.len(), Ordering::Relaxed);
        }
        Err(failure)
    }
}
