//! Looks for a new act and new revocation lists: in the files, on request, and in the database.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::Notify;

use super::{ActSchedule, Reloader};
use crate::database::Failure;
use crate::metrics::Metrics;
use crate::trust::Revocations;

const PAUSE: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(60);

/// What tells that some files have changed.
type Stamp = Vec<Option<(PathBuf, u64, SystemTime)>>;

/// Files that are read again once they have changed and then come to rest.
struct Watched {
    paths: Vec<PathBuf>,
    seen: Stamp,
    read: Stamp,
}

/// Returns the task that keeps the acts and the revocation lists current. It never ends, and reads
/// all the files again whenever `reload` is notified.
pub fn watch(
    mut reloader: Reloader,
    schedule: Arc<ActSchedule>,
    revocations: Arc<Revocations>,
    reload: Arc<Notify>,
) -> impl Future<Output = ()> {
    let metrics = Arc::clone(&reloader.metrics);
    let signature = reloader.act.with_added_extension("p7s");
    let mut act = Watched::new(vec![reloader.act.clone(), signature, reloader.officials.clone()]);
    let mut lists = Watched::new(revocations.paths().to_vec());
    async move {
        let mut retry = false;
        let mut reported = String::new();
        loop {
            let is_asked = tokio::time::timeout(PAUSE, reload.notified()).await.is_ok();
            let has_changed = act.is_due() || is_asked;
            if has_changed && let Err(error) = within_patience(reloader.reread()).await {
                act.read.retain(|_| !is_passing(&error));
                report(&metrics, &error, "the present act stays in force");
            }
            match within_patience(reloader.update(&schedule, retry || has_changed)).await {
                Ok(()) => (retry, reported) = (false, String::new()),
                Err(error) => {
                    retry = is_passing(&error);
                    if std::mem::replace(&mut reported, error.to_string()) != error.to_string() {
                        report(&metrics, &error, "cannot follow the registry's acts");
                    }
                }
            }
            if (lists.is_due() || has_changed)
                && let Ok(loaded) = schedule.at(jiff::Timestamp::now()).loaded()
                && let Err(error) = revocations.reload(&loaded.act.settings.trust)
            {
                report(&metrics, &error, "the present revocation lists stay in use");
            }
        }
    }
}

async fn within_patience(work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let away = |_| Failure::from(crate::database::Cause::Away);
    tokio::time::timeout(PATIENCE, work).await.map_err(away)?
}

/// Whether the fault is the database's, so that the same files may do later.
fn is_passing(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Failure>().is_some()
}

fn report(metrics: &Metrics, error: &anyhow::Error, consequence: &str) {
    metrics.reload_failures.inc();
    tracing::error!("{consequence}: {}", format!("{error:#}").trim_end().replace('\n', "\n    "));
}

impl Watched {
    /// The files are read once more at first, in case they changed while the gateway started.
    fn new(paths: Vec<PathBuf>) -> Self {
        Self { seen: stamp(&paths), read: Stamp::new(), paths }
    }

    fn is_due(&mut self) -> bool {
        let before = std::mem::replace(&mut self.seen, stamp(&self.paths));
        before == self.seen && std::mem::replace(&mut self.read, before) != self.seen
    }
}

/// The real path is part of it, since a deployment may only turn a link to another file.
fn stamp(paths: &[PathBuf]) -> Stamp {
    let one = |path: &Path| {
        let facts = path.metadata().ok()?;
        Some((path.canonicalize().ok()?, facts.len(), facts.modified().ok()?))
    };
    paths.iter().map(|path| one(path)).collect()
}
