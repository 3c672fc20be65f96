//! Implements `secss serve`, which opens a registry and serves it until the process is told to
//! stop.
//!
//! The act's signature and the TLS files are checked and the `Registry` is opened before any port
//! is bound, so a gateway that cannot work never accepts a request. This module owns what belongs
//! to the process: the log, the listeners and the signals.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use clap::Args;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use super::flags::Serving;
use super::{Verdict, output, signals};
use crate::acts::SignedAct;
use crate::database::LargeAnswers;
use crate::http::{self, RateLimit};
use crate::registry::{Config, Registry};

// The flags of `secss serve`. `secss demo` fills them in for an example registry.
#[derive(Args)]
pub struct Serve {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    pub(super) database: String,
    /// The act; the official's signature lies beside it, with .p7s added to its name
    #[arg(long, env = "SECSS_ACT", value_name = "FILE")]
    pub(super) act: PathBuf,
    /// The certificates that may sign the act
    #[arg(long, env = "SECSS_OFFICIAL", value_name = "FILE")]
    pub(super) official: PathBuf,
    /// The folder for the registry's key and certificate, made on the first start
    #[arg(long, env = "SECSS_STATE", value_name = "DIR")]
    pub(super) state: PathBuf,
    #[command(flatten)]
    pub(super) serving: Serving,
}

impl Serve {
    /// Opens the registry, serves it, and closes it again, even if a listener could not be bound.
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let Self { database, act, official, state, serving } = self;
        serving.start_log();
        let config = Config {
            database,
            act: SignedAct::read(&act, &official)?,
            act_path: act,
            officials_path: official,
            revocation_paths: serving.crl.clone(),
            limits: serving.limits(),
            large_answers: LargeAnswers::default(),
        };
        let tls = serving.tls_cert.as_ref().zip(serving.tls_key.as_ref());
        let tls = tls.map(|(chain, key)| http::tls::acceptor(chain, key)).transpose()?;
        let load_key = |holder: &str| serving.key.load(&state, Some(holder));
        let registry = Arc::new(Registry::open(config, load_key).await?);

        let served = serve_until_stopped(&registry, tls, serving).await;
        registry.close().await;
        served.map(|()| Verdict::Sound)
    }
}

/// Listens and announces the address. Returns once a signal to stop has come and the requests in
/// progress have been answered.
async fn serve_until_stopped(
    registry: &Arc<Registry>,
    tls: Option<TlsAcceptor>,
    serving: Serving,
) -> anyhow::Result<()> {
    let listener = listen(serving.listen, "--listen").await?;
    // The handlers are installed before the address is announced. Otherwise a signal sent right
    // after the announcement would kill the process.
    let stop = signals::stop()?;
    let reloading = Arc::clone(registry);
    tokio::spawn(signals::on_hangup(move || reloading.reload())?);
    if let Some(address) = serving.metrics_listen {
        let listener = listen(address, "--metrics-listen").await?;
        tracing::info!("the metrics are at http://{}/metrics", listener.local_addr()?);
        tokio::spawn(http::serve_metrics(listener, Arc::clone(&registry.metrics)));
    }
    let scheme = if tls.is_some() { "https" } else { "http" };
    // A closed standard output is no reason not to serve.
    let _ = output::say(&format!("SecSS is serving at {scheme}://{}/", listener.local_addr()?));

    let rate_limit = RateLimit::new(serving.rate_limit, serving.trusted_proxy);
    http::serve(listener, tls, Arc::clone(registry), rate_limit, stop).await;
    Ok(())
}

/// Binds `address`. The error names the `flag` with which the user can choose another.
async fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    let bound = TcpListener::bind(address).await;
    bound.with_context(|| format!("cannot listen on {address}; choose another address with {flag}"))
}
