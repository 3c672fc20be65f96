//! Opens, runs and closes one registry.
//!
//! A [`Registry`] owns all of a registry's state: its gateway, the tasks that seal its journal and
//! reload its acts, and its metrics. A process can thus hold many. The listener, TLS, signals and
//! the log belong to the process, and are not here.

#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use secss_signing::SigningKey;
use tokio::sync::{Notify, oneshot};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::acts::{self, Reloader, SignedAct};
use crate::database::{self, LargeAnswers};
use crate::execute::Limits;
use crate::gateway::Gateway;
use crate::journal::{self, seal::Sealer};
use crate::metrics::Metrics;
use crate::trust::Revocations;

/// How long closing waits for the last entries to be sealed.
const LAST_SEAL_TIMEOUT: Duration = Duration::from_secs(3);
/// How long closing waits for the database's connections to come back.
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// The settings from which a registry is opened.
pub(crate) struct Config {
    /// The database's URL.
    pub database: String,
    /// The act to take up, whose signature has been checked.
    pub act: SignedAct,
    /// The act's file, which is watched for amendments.
    pub act_path: PathBuf,
    /// The file of the certificates that may sign an act.
    pub officials_path: PathBuf,
    /// The files of revocation lists.
    pub revocation_paths: Vec<PathBuf>,
    /// The limits on each request's work.
    pub limits: Limits,
    /// The limit on how many large answers are held at once, which all the process's registries
    /// share.
    pub large_answers: LargeAnswers,
}

/// One running registry.
pub(crate) struct Registry {
    /// Answers the registry's requests.
    pub gateway: Gateway,
    /// Counts what this registry, and no other, has done.
    pub metrics: Arc<Metrics>,
    /// Wakes the reloading task, and has it read its files again.
    reload: Arc<Notify>,
    /// The background tasks, or `None` once the registry is closed.
    tasks: Mutex<Option<Tasks>>,
}

/// The background tasks of a registry.
struct Tasks {
    reloading: JoinHandle<()>,
    sealing: JoinHandle<()>,
    /// Dropping this sender makes the sealing task seal once more, and end.
    stop_sealing: oneshot::Sender<()>,
}

impl Registry {
    /// Migrates the database, takes up the act, signs a first checkpoint and starts the tasks.
    ///
    /// `load_key` is given the registry's name, for the certificate of a key that it has to create.
    pub async fn open(
        config: Config,
        load_key: impl FnOnce(&str) -> anyhow::Result<SigningKey>,
    ) -> anyhow::Result<Self> {
        let act = Some(config.act.file.as_slice());
        migrate(&config.database, act).await?;
        let database = database::open(&config.database, config.limits.time, act).await?;
        if let Some(warning) = database.warning() {
            tracing::warn!("{warning}");
        }
        let metrics = Arc::new(Metrics::new());
        let paths = (config.act_path, config.officials_path);
        let (reloader, schedule) =
            Reloader::start(Arc::clone(&database), paths, config.act, Arc::clone(&metrics)).await?;

        let version = schedule.at(Timestamp::now());
        let settings = &version.loaded()?.act.settings;
        let revocations = Arc::new(Revocations::load(config.revocation_paths, &settings.trust)?);
        let key = Arc::new(load_key(settings.registry.as_deref().unwrap_or("SecSS registry"))?);
        journal::record_certificate(&*database, key.certificate())
            .await
            .context("cannot record the registry's certificate")?;
        let mut sealer = Sealer::new(Arc::clone(&database), Arc::clone(&key));
        sealer.begin().await;

        let reload = Arc::new(Notify::new());
        let watch = acts::watch(
            reloader,
            Arc::clone(&schedule),
            Arc::clone(&revocations),
            Arc::clone(&reload),
        );
        let (stop_sealing, stop_requested) = oneshot::channel();
        let tasks = Tasks {
            reloading: tokio::spawn(watch),
            sealing: tokio::spawn(sealer.run_until_stopped(Arc::clone(&metrics), stop_requested)),
            stop_sealing,
        };
        let gateway = Gateway::new(
            database,
            schedule,
            revocations,
            key,
            config.limits,
            Arc::clone(&metrics),
            config.large_answers,
        );
        Ok(Self { gateway, metrics, reload, tasks: Mutex::new(Some(tasks)) })
    }

    /// Has the act and the revocation lists read again, even if their files look unchanged.
    pub fn reload(&self) {
        self.reload.notify_one();
    }

    /// Stops the tasks, seals the last entries and disconnects. Later requests are `unavailable`.
    pub async fn close(&self) {
        if let Some(sealing) = self.stop_tasks() {
            let _ = timeout(LAST_SEAL_TIMEOUT, sealing).await;
        }
        let _ = timeout(DISCONNECT_TIMEOUT, self.gateway.database.close()).await;
    }

    /// Tells the tasks to stop. Returns the sealing task, which ends after one more round, or
    /// `None` if the tasks were already stopped.
    fn stop_tasks(&self) -> Option<JoinHandle<()>> {
        let tasks = self.tasks.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        tasks.reloading.abort();
        drop(tasks.stop_sealing);
        Some(tasks.sealing)
    }
}

/// A registry that is dropped without being closed leaves no task running either.
impl Drop for Registry {
    fn drop(&mut self) {
        self.stop_tasks();
    }
}

/// Brings the tables of the registry that has this `act` to the present format.
///
/// It uses connections of its own, since a migration may take longer than a request is allowed.
pub(crate) async fn migrate(url: &str, act: Option<&[u8]>) -> anyhow::Result<()> {
    let database = database::open(url, database::COMMAND_TIME_LIMIT, act).await?;
    let migrated = journal::migrate(&*database).await;
    database.close().await;
    migrated
}
