//! `secss serve`: checks everything that a registry stands on, and then listens.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::Args;
use jiff::Timestamp;
use tokio::net::TcpListener;

use super::flags::Serving;
use super::{Verdict, output};
use crate::acts::{self, Reloader, SignedAct};
use crate::gateway::Gateway;
use crate::http::{self, Door};
use crate::journal::seal::Sealer;
use crate::trust::Revocations;
use crate::{database, journal};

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
    pub(super) async fn run(self) -> anyhow::Result<Verdict> {
        let Self { database: url, act, official, state, serving } = self;
        serving.start_log();
        let signed = SignedAct::read(&act, &official)?;
        let tls = serving.tls_cert.as_ref().zip(serving.tls_key.as_ref());
        let tls = tls.map(|(chain, key)| http::tls::acceptor(chain, key)).transpose()?;
        migrate(&url).await?;
        let database = database::open(&url, serving.time_limit).await?;
        let (reloader, schedule) =
            Reloader::start(Arc::clone(&database), (act, official), signed).await?;

        let version = schedule.at(Timestamp::now());
        let settings = &version.loaded()?.act.settings;
        let revocations = Arc::new(Revocations::load(serving.crl.clone(), &settings.trust)?);
        let holder = settings.registry.as_deref().unwrap_or("SecSS registry");
        let key = Arc::new(serving.key.load(&state, Some(holder))?);
        journal::announce(&*database, key.certificate())
            .await
            .context("cannot record the registry's certificate")?;
        let mut sealer = Sealer::new(Arc::clone(&database), Arc::clone(&key));
        sealer.begin().await;

        let listener = listen(serving.listen, "--listen").await?;
        let stop = http::stop_signal()?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let greeting = format!("SecSS is serving at {scheme}://{}/", listener.local_addr()?);
        if let Some(address) = serving.metrics_listen {
            let listener = listen(address, "--metrics-listen").await?;
            tracing::info!("the metrics are at http://{}/metrics", listener.local_addr()?);
            tokio::spawn(http::serve_metrics(listener));
        }
        let watching =
            tokio::spawn(acts::watch(reloader, Arc::clone(&schedule), Arc::clone(&revocations))?);
        // A closed standard output is no reason not to serve.
        let _ = output::say(&greeting);

        let gateway =
            Gateway::new(Arc::clone(&database), schedule, revocations, key, serving.limits());
        let door = Door::new(gateway, serving.rate_limit, serving.trusted_proxy);
        let (stopped, has_stopped) = tokio::sync::oneshot::channel();
        let sealing = tokio::spawn(sealer.keep_up(has_stopped));
        http::serve(listener, tls, door, stop).await;

        watching.abort();
        let _ = stopped.send(());
        let _ = tokio::time::timeout(Duration::from_secs(3), sealing).await;
        let _ = tokio::time::timeout(Duration::from_secs(2), database.close()).await;
        Ok(Verdict::Sound)
    }
}

/// On connections of its own, since a migration may take longer than a request.
pub(super) async fn migrate(url: &str) -> anyhow::Result<()> {
    let database = database::open(url, database::UNHURRIED).await?;
    let migrated = journal::migrate(&*database).await;
    database.close().await;
    migrated
}

async fn listen(address: SocketAddr, flag: &str) -> anyhow::Result<TcpListener> {
    let bound = TcpListener::bind(address).await;
    bound.with_context(|| format!("cannot listen on {address}; choose another address with {flag}"))
}
