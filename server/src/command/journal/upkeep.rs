//! `secss journal seal` and `secss journal prune`, which sign as the registry.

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
use crate::journal::tree::{self, Unproved};
use crate::journal::{self, Order, prune};
use crate::verify::entry_fault;

#[derive(Args)]
pub struct Seal {
    #[command(flatten)]
    pub(super) common: Common,
    #[command(flatten)]
    signing: Signing,
}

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
    pub(super) async fn run(self, database: &Arc<dyn Database>) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let key = self.signing.key()?;
        ensure!(
            criteria != Criteria::default(),
            "say which entries to prune, as with --before or --signer"
        );
        let mut walk = criteria.walk(Order::OldestFirst);
        let mut head = None;
        if !self.dry_run {
            let Some((checkpoint, _)) = seal(database, Arc::clone(&key)).await? else {
                return Ok(Verdict::Finding);
            };
            walk = criteria.walk(Order::Sealed).only("leaf < ?", [count(checkpoint.size)]);
            head = checkpoint.head();
        }
        let mut walk = walk.only("identity <> ''", []);
        let bar = Progress::new();
        let mut pruned = 0;
        let mut spared = Vec::new();
        loop {
            let mut reading = database.begin(Access::Read).await?;
            let Some(found) = walk.page(&mut *reading).await? else {
                break reading.rollback().await?;
            };
            let size = head.map_or(0, |(size, _)| size);
            bar.show("entries", found.last().and_then(|last| last.leaf).unwrap_or(size), size);
            let mut page = Vec::new();
            // Pruning what was tampered with would destroy the evidence, or sign away another entry's leaf.
            for entry in found.into_iter().filter(|entry| criteria.admit(entry)) {
                let is_in_place = match head {
                    Some(head) => tree::is_in_place(&mut *reading, &entry, head).await?,
                    None => true,
                };
                if is_in_place && entry_fault(&entry).is_none() {
                    page.push(entry)
                } else {
                    spared.push(entry.id)
                }
            }
            reading.rollback().await?;
            pruned += page.len() as u64;
            if !self.dry_run {
                prune::prune(&**database, &key, &page).await?;
            }
        }
        drop(bar);
        output::report(
            self.common.json,
            &json!({ "Pruned": pruned, "DryRun": self.dry_run, "Altered": spared }),
            || {
                let verb = if self.dry_run { "Would prune" } else { "Pruned" };
                let done = format!("{verb} {}.", counted(pruned, "entry", "entries"));
                match spared.len() {
                    0 => done,
                    count => format!(
                        "{done} Left {count} that were altered; run `secss journal verify`."
                    ),
                }
            },
        )?;
        Ok(Verdict::of(spared.is_empty()))
    }
}

impl Signing {
    fn key(&self) -> anyhow::Result<Arc<SigningKey>> {
        self.key.load(&self.state.clone().unwrap_or_default(), None).map(Arc::new)
    }
}

/// `None` if the stored tree is not fit to sign, which has then been said.
async fn seal(
    database: &Arc<dyn Database>,
    key: Arc<SigningKey>,
) -> anyhow::Result<Option<(Checkpoint, u64)>> {
    let count = ["SELECT count(*) FROM secss_journal WHERE leaf IS NULL"];
    let mut waiting = database.rows(Access::Read, &count, Vec::new()).await?;
    let waiting = waiting.first_mut().and_then(|row| row.number());
    let bar = Progress::new();
    ensure!(
        journal::has_signed(&**database, key.certificate()).await?,
        "no gateway of this registry has used this key; check --state and --registry-key"
    );
    let mut sealer = Sealer::new(Arc::clone(database), key);
    let sealed = sealer.seal_all(|done| bar.show("entries", done, waiting.unwrap_or(done))).await;
    drop(bar);
    match sealed {
        Err(error)
            if error.is::<seal::Refusal>()
                || matches!(error.downcast_ref(), Some(Unproved::Damaged)) =>
        {
            output::remark(&format!("Nothing was sealed: {error}"));
            Ok(None)
        }
        sealed => sealed.map(Some),
    }
}
