//! Watches for new acts and new revocation lists.
//!
//! One task for each registry polls the operator's files and `secss_acts`, and has whatever changed
//! loaded. A failure is logged and counted, and the task goes on.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::Notify;

use super::{ActSchedule, Reloader};
use crate::database::Failure;
use crate::metrics::Metrics;
use crate::trust::Revocations;

/// The pause between two looks at the files and the database.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long one reload may take, so that a database that hangs cannot stop the task for good.
const RELOAD_TIMEOUT: Duration = Duration::from_secs(60);

/// The real path, size and modification time of each of some files, or `None` for a file that
/// cannot be examined. A different stamp means that the files have changed.
type Stamp = Vec<Option<(PathBuf, u64, SystemTime)>>;

/// Files that are read again once they have changed and then stopped changing.
struct WatchedFiles {
    paths: Vec<PathBuf>,
    /// The stamp at the last poll.
    last_seen: Stamp,
    /// The stamp when the files were last read.
    last_read: Stamp,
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
    let signature = reloader.act_path.with_added_extension("p7s");
    let mut act_files = WatchedFiles::new(vec![
        reloader.act_path.clone(),
        signature,
        reloader.officials_path.clone(),
    ]);
    let mut list_files = WatchedFiles::new(revocations.paths().to_vec());
    async move {
        let mut retry = false;
        let mut last_error = String::new();
        loop {
            let is_requested = tokio::time::timeout(POLL_INTERVAL, reload.notified()).await.is_ok();
            let has_changed = act_files.is_due() || is_requested;
            if has_changed && let Err(error) = with_timeout(reloader.reread()).await {
                // If the database was at fault, the files count as unread, and are tried again.
                if is_transient(&error) {
                    act_files.last_read.clear();
                }
                report(&metrics, &error, "the present act stays in force");
            }
            match with_timeout(reloader.update(&schedule, retry || has_changed)).await {
                Ok(()) => {
                    retry = false;
                    last_error = String::new();
                }
                Err(error) => {
                    retry = is_transient(&error);
                    // An error that persists is reported once, and not at every poll.
                    if std::mem::replace(&mut last_error, error.to_string()) != error.to_string() {
                        report(&metrics, &error, "cannot follow the registry's acts");
                    }
                }
            }
            if (list_files.is_due() || has_changed)
                && let Ok(loaded) = schedule.at(jiff::Timestamp::now()).loaded()
                && let Err(error) = revocations.reload(&loaded.act.settings.trust)
            {
                report(&metrics, &error, "the present revocation lists stay in use");
            }
        }
    }
}

/// Runs `work`, and fails as if the database were unavailable once [`RELOAD_TIMEOUT`] has passed.
async fn with_timeout(work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let unavailable = |_| Failure::from(crate::database::Cause::Unreachable);
    tokio::time::timeout(RELOAD_TIMEOUT, work).await.map_err(unavailable)?
}

/// Returns whether the fault is the database's, so that the same files may load later.
fn is_transient(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Failure>().is_some()
}

/// Counts a failed reload, and logs it with its `consequence` for the registry.
fn report(metrics: &Metrics, error: &anyhow::Error, consequence: &str) {
    metrics.reload_failures.inc();
    tracing::error!("{consequence}: {}", format!("{error:#}").trim_end().replace('\n', "\n    "));
}

impl WatchedFiles {
    /// Starts to watch `paths`. The files count as unread at first, in case they changed while the
    /// gateway started.
    fn new(paths: Vec<PathBuf>) -> Self {
        Self { last_seen: stamp(&paths), last_read: Stamp::new(), paths }
    }

    /// Returns whether the files should be read now, and if so marks them as read.
    ///
    /// They are due if they differ from when they were last read, but not from the last poll.
    /// Waiting for one quiet poll avoids reading a half-written file, or a new act with its old
    /// signature.
    fn is_due(&mut self) -> bool {
        let previous = std::mem::replace(&mut self.last_seen, stamp(&self.paths));
        previous == self.last_seen
            && std::mem::replace(&mut self.last_read, previous) != self.last_seen
    }
}

/// Returns the present stamp of `paths`.
///
/// It includes the real paths, since a deployment may only point a symbolic link at another file.
fn stamp(paths: &[PathBuf]) -> Stamp {
    let stamp_file = |path: &Path| {
        let metadata = path.metadata().ok()?;
        Some((path.canonicalize().ok()?, metadata.len(), metadata.modified().ok()?))
    };
    paths.iter().map(|path| stamp_file(path)).collect()
}
