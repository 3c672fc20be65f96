//! Commits the entries of reads and refusals in groups, so that many share one flush to disk.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::Entry;
use crate::database::{Access, Cause, Database, Failure};

const MAX_GROUP: usize = 128;
/// The entries of one INSERT, whose text then stays prepared, and what each may take.
const AT_ONCE: usize = 32;
const SMALL_BYTES: usize = 32 * 1024;

type Waiting = (Entry, oneshot::Sender<Result<bool, Failure>>);

pub(super) struct Committer(mpsc::Sender<Waiting>);

impl Committer {
    pub fn start(database: Arc<dyn Database>, patience: Duration) -> Self {
        let (sender, mut receiver) = mpsc::channel::<Waiting>(MAX_GROUP);
        tokio::spawn(async move {
            let mut group = Vec::new();
            while receiver.recv_many(&mut group, MAX_GROUP).await > 0 {
                let done =
                    tokio::time::timeout(patience, commit_with_retries(&*database, &mut group))
                        .await;
                let mut added =
                    done.unwrap_or_else(|_| Err(Cause::Away.into())).map(Vec::into_iter);
                for (_, waiting) in group.drain(..) {
                    let _ = waiting.send(
                        added
                            .as_mut()
                            .map(|each| each.next() == Some(true))
                            .map_err(|failure| failure.clone()),
                    );
                }
            }
        });
        Self(sender)
    }

    /// Whether the entry is new. It is durable when this returns.
    pub async fn commit(&self, entry: Entry) -> Result<bool, Failure> {
        let (sender, receiver) = oneshot::channel();
        self.0.send((entry, sender)).await.map_err(|_| Cause::Away)?;
        receiver.await.map_err(|_| Cause::Away)?
    }
}

async fn commit_with_retries(
    database: &dyn Database,
    group: &mut Vec<Waiting>,
) -> Result<Vec<bool>, Failure> {
    loop {
        match commit(database, group).await {
            Err(failure) if failure.cause == Cause::Conflict => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(1..10))).await
            }
            done => return done,
        }
    }
}

async fn commit(database: &dyn Database, group: &mut Vec<Waiting>) -> Result<Vec<bool>, Failure> {
    let mut transaction = database.begin(Access::Journal).await?;
    // Whoever stopped waiting was told to send the request again, which an entry would now refuse.
    group.retain(|(_, waiting)| !waiting.is_closed());
    let entries: Vec<&Entry> = group.iter().map(|(entry, _)| entry).collect();
    let is_small = |it: &&Entry| {
        it.content.sql.len() + it.content.signature.len() < SMALL_BYTES && it.changes.parts() == 0
    };
    if database.is_remote() && entries.len() > 1 && entries.iter().all(is_small) {
        let mut are_new = true;
        for some in entries.chunks(AT_ONCE) {
            are_new = are_new && Entry::add_all(some, &mut *transaction).await?;
        }
        if are_new {
            return transaction.commit().await.map(|()| vec![true; entries.len()]);
        }
        // Only one by one do they tell which has come before.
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
