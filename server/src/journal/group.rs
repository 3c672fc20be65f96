//! Commits the entries of reads and refusals in groups, so that many share one flush to disk.
//!
//! Requests hand their entries to a [`Committer`]. Its task commits all that are waiting in one
//! transaction, and tells each request whether its entry was new.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::Entry;
use crate::database::{Access, Cause, Database, Failure};

/// The most entries in one commit, and the most that wait in the queue.
const MAX_GROUP: usize = 128;
/// The most entries in one `INSERT`, which keeps its text short enough to stay prepared.
const ENTRIES_PER_INSERT: usize = 32;
/// The size of SQL and signature below which an entry may share an `INSERT` with others.
const SMALL_BYTES: usize = 32 * 1024;

/// An entry, and the channel on which its request waits to hear whether the entry was new.
type Waiting = (Entry, oneshot::Sender<Result<bool, Failure>>);

/// The queue of the task that commits entries. The task ends once this is dropped and the queue is
/// empty.
pub(super) struct Committer(mpsc::Sender<Waiting>);

impl Committer {
    /// Spawns the task. A group that is not committed within `time_limit` fails as a whole.
    pub fn start(database: Arc<dyn Database>, time_limit: Duration) -> Self {
        let (sender, mut receiver) = mpsc::channel::<Waiting>(MAX_GROUP);
        tokio::spawn(async move {
            let mut group = Vec::new();
            while receiver.recv_many(&mut group, MAX_GROUP).await > 0 {
                let result =
                    tokio::time::timeout(time_limit, commit_with_retries(&*database, &mut group))
                        .await;
                let mut added =
                    result.unwrap_or_else(|_| Err(Cause::Unreachable.into())).map(Vec::into_iter);
                for (_, responder) in group.drain(..) {
                    let _ = responder.send(
                        added
                            .as_mut()
                            .map(|results| results.next() == Some(true))
                            .map_err(|failure| failure.clone()),
                    );
                }
            }
        });
        Self(sender)
    }

    /// Queues an entry, and returns whether it was new. A new entry is durable by the time this
    /// returns.
    pub async fn commit(&self, entry: Entry) -> Result<bool, Failure> {
        let (sender, receiver) = oneshot::channel();
        self.0.send((entry, sender)).await.map_err(|_| Cause::Unreachable)?;
        receiver.await.map_err(|_| Cause::Unreachable)?
    }
}

/// Commits the group, and tries again after every conflict. The caller bounds the time.
async fn commit_with_retries(
    database: &dyn Database,
    group: &mut Vec<Waiting>,
) -> Result<Vec<bool>, Failure> {
    loop {
        match commit(database, group).await {
            Err(failure) if failure.cause == Cause::Conflict => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(1..10))).await
            }
            result => return result,
        }
    }
}

/// Removes from the group the entries that nobody waits for, and commits the rest in one
/// transaction. Returns, for each remaining entry, whether it was new.
async fn commit(database: &dyn Database, group: &mut Vec<Waiting>) -> Result<Vec<bool>, Failure> {
    let mut transaction = database.begin(Access::Journal).await?;
    // A signer whose request stopped waiting was told to send it again. If its entry were written,
    // that second try would be refused as a repeat.
    group.retain(|(_, responder)| !responder.is_closed());
    let entries: Vec<&Entry> = group.iter().map(|(entry, _)| entry).collect();
    let is_small = |entry: &&Entry| {
        entry.content.sql.len() + entry.content.signature.len() < SMALL_BYTES
            && entry.changes.parts() == 0
    };
    // On a database server, inserting many entries with one statement saves round trips.
    if database.is_remote() && entries.len() > 1 && entries.iter().all(is_small) {
        let mut all_new = true;
        for chunk in entries.chunks(ENTRIES_PER_INSERT) {
            all_new = all_new && Entry::add_all(chunk, &mut *transaction).await?;
        }
        if all_new {
            return transaction.commit().await.map(|()| vec![true; entries.len()]);
        }
        // Some key existed already, and only inserting the entries one by one shows which.
        transaction.rollback().await?;
        transaction = database.begin(Access::Journal).await?;
    }
    let mut added = Vec::new();
    for entry in entries {
        added.push(entry.add_to(&mut *transaction).await?);
    }
    transaction.commit().await?;
    Ok(added)
}
