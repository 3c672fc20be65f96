//! Implements `secss journal seal` and `secss journal prune`, which sign as the registry.
//!
//! Sealing adds the waiting entries to the tree and signs a checkpoint. Pruning seals first, and
//! then empties the chosen entries for good under a signed statement. Neither signs for a tree that
//! is damaged.

use std::sync::Arc;

use anyhow::ensure;
use clap::Args;
use secss_shared::protocol::proof::Checkpoint;
use secss_signing::SigningKey;
use serde_json::json;

use super::criteria::Choice;
use super::{Common, Signing};
use crate::command::Verdict;
use crate::command::output::{self, Progress, counted};
use crate::database::{Access, Database, count};
use crate::journal::seal::{self, Sealer};
use crate::journal::search::Criteria;
use crate::journal::tree::{self, ProofError};
use crate::journal::{self, Order, prune};
use crate::verify::entry_fault;

// The flags of `secss journal seal`.
#[derive(Args)]
pub struct Seal {
    #[command(flatten)]
    pub(super) common: Common,
    #[command(flatten)]
    signing: Signing,
}

// The flags of `secss journal prune`.
#[derive(Args)]
pub struct Prune {
    #[command(flatten)]
    pub(super) common: Common,
    #[command(flatten)]
    signing: Signing,
    /// Only count the entries
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    choice: Choice,
}

impl Seal {
    /// Seals the waiting entries and prints the checkpoint. A tree that is unfit to sign is a
    /// finding.
    pub(super) async fn run(self, database: &Arc<dyn Database>) -> anyhow::Result<Verdict> {
        let Some((checkpoint, sealed)) = seal(database, self.signing.key()?).await? else {
            return Ok(Verdict::Finding);
        };
        output::report(self.common.json, &checkpoint, || {
            let Checkpoint { size, root, .. } = &checkpoint;
            format!(
                "Sealed {}. The checkpoint has size {size} and root {root}.",
                counted(sealed, "entry", "entries")
            )
        })?;
        Ok(Verdict::Sound)
    }
}

impl Prune {
    /// Empties the chosen entries, or only counts them under `--dry-run`.
    ///
    /// An entry that was altered is left as it is, and is a finding. A dry run does not seal, and
    /// so does not check the entries against the tree.
    pub(super) async fn run(self, database: &Arc<dyn Database>) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let key = self.signing.key()?;
        // With no criteria, every entry would match and the whole journal would be emptied.
        ensure!(
            criteria != Criteria::default(),
            "say which entries to prune, as with --before or --signer"
        );
        let mut walk = criteria.walk(Order::OldestFirst);
        let mut head = None;
        // Only entries under the new checkpoint are pruned, since only they can be proved to be the
        // ones that were sealed.
        if !self.dry_run {
            let Some((checkpoint, _)) = seal(database, Arc::clone(&key)).await? else {
                return Ok(Verdict::Finding);
            };
            walk = criteria.walk(Order::Sealed).only("leaf < ?", [count(checkpoint.size)]);
            head = checkpoint.head();
        }
        // An entry that is already pruned has an empty identity.
        let mut walk = walk.only("identity <> ''", []);
        let bar = Progress::new();
        let mut pruned = 0;
        let mut altered_ids = Vec::new();
        loop {
            let mut snapshot = database.begin(Access::Read).await?;
            let Some(found) = walk.page(&mut *snapshot).await? else {
                break snapshot.rollback().await?;
            };
            let size = head.map_or(0, |(size, _)| size);
            bar.show("entries", found.last().and_then(|last| last.leaf).unwrap_or(size), size);
            let mut intact = Vec::new();
            // Pruning an altered entry would destroy the evidence of tampering. If the entry claims
            // another entry's leaf, the registry would also sign that the other one was pruned.
            for entry in found.into_iter().filter(|entry| criteria.admit(entry)) {
                let is_in_place = match head {
                    Some(head) => tree::is_in_place(&mut *snapshot, &entry, head).await?,
                    None => true,
                };
                if is_in_place && entry_fault(&entry).is_none() {
                    intact.push(entry)
                } else {
                    altered_ids.push(entry.id)
                }
            }
            snapshot.rollback().await?;
            pruned += intact.len() as u64;
            if !self.dry_run {
                prune::prune(&**database, &key, &intact).await?;
            }
        }
        drop(bar);
        output::report(
            self.common.json,
            &json!({ "Pruned": pruned, "DryRun": self.dry_run, "Altered": altered_ids }),
            || {
                let verb = if self.dry_run { "Would prune" } else { "Pruned" };
                let done = format!("{verb} {}.", counted(pruned, "entry", "entries"));
                match altered_ids.len() {
                    0 => done,
                    count => format!(
                        "{done} Left {count} that were altered; run `secss journal verify`."
                    ),
                }
            },
        )?;
        Ok(Verdict::of(altered_ids.is_empty()))
    }
}

impl Signing {
    /// Loads the registry's key. Unlike a gateway, these commands never create one.
    fn key(&self) -> anyhow::Result<Arc<SigningKey>> {
        self.key.load(&self.state.clone().unwrap_or_default(), None).map(Arc::new)
    }
}

/// Seals all waiting entries, and returns the latest checkpoint and the number of entries sealed.
///
/// If the stored tree is unfit to sign, prints the reason and returns `None`. Fails if no gateway
/// of this registry has used `key`.
async fn seal(
    database: &Arc<dyn Database>,
    key: Arc<SigningKey>,
) -> anyhow::Result<Option<(Checkpoint, u64)>> {
    let count_unsealed = ["SELECT count(*) FROM secss_journal WHERE leaf IS NULL"];
    let mut waiting = database.rows(Access::Read, &count_unsealed, Vec::new()).await?;
    let waiting = waiting.first_mut().and_then(|row| row.number());
    let bar = Progress::new();
    // A checkpoint under the wrong key, such as another registry's, would stay in the journal and
    // fail every verification that pins this registry's certificates.
    ensure!(
        journal::has_signed(&**database, key.certificate()).await?,
        "no gateway of this registry has used this key; check --state and --registry-key"
    );
    let mut sealer = Sealer::new(Arc::clone(database), key);
    let sealed = sealer.seal_all(|done| bar.show("entries", done, waiting.unwrap_or(done))).await;
    drop(bar);
    match sealed {
        Err(error)
            if error.is::<seal::TreeFault>()
                || matches!(error.downcast_ref(), Some(ProofError::Damaged)) =>
        {
            output::remark(&format!("Nothing was sealed: {error}"));
            Ok(None)
        }
        sealed => sealed.map(Some),
    }
}
