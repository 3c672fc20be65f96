//! The servers that a URL names, and connecting to the first that can take writes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::{ConnectOptions, Connection};

use super::{Cause, Failure};

/// For each host, where there is another to try.
const PATIENCE: Duration = Duration::from_secs(2);

/// What differs between the database servers' connections.
pub(super) trait Wire: Connection + Sized + 'static {
    /// Runs statements without values, and gives the number that the last row starts with, if it does.
    fn run(&mut self, statements: String) -> BoxFuture<'_, Result<Option<u64>, Failure>>;

    /// The statement that ends the session of this number.
    fn termination(number: u64) -> String;
}

pub(super) struct Hosts<C: Wire> {
    pub all: Vec<Arc<C::Options>>,
    /// The one to try first.
    preferred: AtomicUsize,
}

pub(super) struct Session<C: Wire> {
    pub connection: C,
    pub host: Arc<C::Options>,
    /// The server's own for it.
    pub number: u64,
    pub last_used: Instant,
}

impl<C: Wire> Hosts<C> {
    /// Reads a URL with commas between its hosts, as in `postgres://me@one:5432,two:5432/name`.
    pub fn read(url: &str, adjust: impl Fn(C::Options) -> C::Options) -> Result<Self, sqlx::Error> {
        let (scheme, rest) = url.split_once("://").unwrap_or_default();
        let (authority, path) =
            rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len())).unwrap_or_default();
        let (account, hosts) = authority
            .split_at_checked(authority.rfind('@').map_or(0, |at| at + 1))
            .unwrap_or_default();
        let options = |host: &str| {
            let options: C::Options = format!("{scheme}://{account}{host}{path}").parse()?;
            Ok(Arc::new(adjust(options.disable_statement_logging())))
        };
        let all = hosts.split(',').map(options).collect::<Result<_, sqlx::Error>>()?;
        Ok(Self { all, preferred: AtomicUsize::new(0) })
    }

    /// `greeting` must end by giving the session's number, or NULL on a server that takes no writes.
    pub async fn connect(&self, greeting: &str) -> Result<Session<C>, Failure> {
        let mut failure = Cause::Away.into();
        let first = self.preferred.load(Ordering::Relaxed);
        let patience = if self.all.len() > 1 { PATIENCE } else { 15 * PATIENCE };
        for (index, host) in self.all.iter().enumerate().cycle().skip(first).take(self.all.len()) {
            let greet = async {
                let mut connection = host.connect().await?;
                let unfit = || {
                    Failure::because(
                        Cause::Away,
                        "the server is a standby, or not part of its cluster",
                    )
                };
                let number = connection.run(greeting.to_owned()).await?.ok_or_else(unfit)?;
                Ok(Session {
                    connection,
                    host: Arc::clone(host),
                    number,
                    last_used: Instant::now(),
                })
            };
            let silent = |_| Failure::because(Cause::Away, "the server does not answer");
            match tokio::time::timeout(patience, greet).await.map_err(silent).flatten() {
                Ok(session) => return Ok(session),
                Err(other) => failure = other,
            }
            self.preferred.store((index + 1) % self.all.len(), Ordering::Relaxed);
        }
        Err(failure)
    }
}
