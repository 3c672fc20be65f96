//! Goes through the tree leaf by leaf: each entry against its signature and its leaf, and the leaves
//! against every checkpoint.

use std::collections::VecDeque;

use secss_engine::Value;
use secss_shared::merkle::{Frontier, Hash};
use secss_shared::protocol::proof::Checkpoint;
use secss_signing::Pinned;

use super::records::Known;
use super::{Kind, Report, Scope};
use crate::database::{Cells, Failure, Transaction, count};
use crate::journal::tree::{self, CHECKPOINTS};
use crate::journal::{Order, Stored, Walk};

/// Finding where a leaf belongs reads the whole tree, so it is done for the first few only.
const MAX_SEARCHES: usize = 3;

struct Check<'a> {
    snapshot: &'a mut dyn Transaction,
    known: &'a Known,
    registry: &'a mut Pinned,
    report: &'a mut Report,
    frontier: Frontier,
    /// The size of the last checkpoint that held, unless a later one has failed.
    vouched: Option<u64>,
}

/// The rows of a table whose first column counts up, a page at a time.
struct Feed {
    query: [&'static str; 2],
    next: Option<u64>,
    rows: VecDeque<(u64, Cells)>,
}

pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    known: &Known,
    registry: &mut Pinned,
    scope: &Scope<'_>,
    report: &mut Report,
) -> Result<(), Failure> {
    report.latest = tree::latest(snapshot).await?;
    let total = snapshot.number("SELECT count(*) FROM secss_journal", Vec::new()).await?;
    let total = total.unwrap_or_default();
    let mut check = Check {
        snapshot,
        known,
        registry,
        report,
        frontier: Frontier::default(),
        vouched: Some(0),
    };
    check.sealed(scope, total).await?;

    let mut unsealed = Walk::new(Order::Unsealed);
    while let Some(page) = unsealed.page(check.snapshot).await? {
        for entry in page {
            check.content(&entry);
            check.report.unsealed += 1;
        }
        (scope.progress)("entries", check.report.entries, total);
    }
    if let Some(strays @ 1..) = total.checked_sub(report.entries) {
        let message =
            format!("{strays} of the journal's entries claim a place that the tree does not have.");
        report.find(Kind::Reordered.because(message));
    }
    Ok(())
}

/// What is wrong with an entry taken by itself.
pub fn entry_fault(entry: &Stored) -> Option<String> {
    let content = &entry.content;
    Some(match secss_signing::verify(&content.signature, content.sql.as_bytes()) {
        Err(_) => "its SQL and its signature do not go together",
        Ok(it) if it.certificate().identity() != content.identity => "it names another signer",
        Ok(it) if it.key() != entry.key => "it names another request",
        Ok(_) if !entry.is_as_committed() => "its content is not what the registry committed to",
        Ok(_) => return None,
    })
    .map(|why| format!("was altered: {why}"))
}

impl Check<'_> {
    async fn sealed(&mut self, scope: &Scope<'_>, total: u64) -> Result<(), Failure> {
        let nodes = [
            "SELECT leaf, entry_id, hashes FROM secss_tree ",
            "WHERE leaf >= ? ORDER BY leaf LIMIT 1000",
        ];
        let mut nodes = Feed::new(nodes);
        let mut walk = Walk::new(Order::Sealed);
        let mut checkpoints = Feed::new([CHECKPOINTS, "WHERE size >= ? ORDER BY size LIMIT 200"]);
        let mut entries = VecDeque::new();
        let mut kept = scope.kept.clone();
        let size = self.report.latest.as_ref().map_or(0, |latest| latest.size);
        loop {
            let index = self.frontier.size;
            if let Some(row) = checkpoints.take(index, self.snapshot).await? {
                self.checkpoint(&tree::checkpoint(index, row));
            }
            kept.extract_if(.., |each| each.size == index).for_each(|each| self.kept(&each));
            if entries.is_empty() {
                entries.extend(walk.page(self.snapshot).await?.into_iter().flatten());
                (scope.progress)("entries", self.report.entries, total);
            }
            let entry = entries.pop_front_if(|entry: &mut Stored| entry.leaf == Some(index));
            match (entry, nodes.take(index, self.snapshot).await?) {
                (None, None) => break,
                (entry, node) => self.leaf(entry, node).await?,
            }
        }
        let reached = self.frontier.size;
        if reached < size {
            let what = format!("was removed, with its leaf, and a checkpoint has {size} entries");
            self.report.find(Kind::Removed.of_entry(Some(reached), None, &what));
        } else if reached > size {
            let what = "and those after it were sealed, but their checkpoints are gone";
            self.report.find(Kind::Tree.of_entry(Some(size), None, what));
        } else if self.report.latest.is_none() && total == 0 && self.report.acts > 0 {
            self.report.find(
                Kind::Removed
                    .because("The journal was emptied: not even its first checkpoint is left."),
            );
        }
        kept.iter().for_each(|each| self.kept(each));
        Ok(())
    }

    /// The tree goes on with the stored leaf where there is one, so that one fault is one finding.
    async fn leaf(&mut self, entry: Option<Stored>, node: Option<Cells>) -> Result<(), Failure> {
        let index = Some(self.frontier.size);
        let (id, hashes) = node.map(|mut row| (row.number(), row.bytes())).unwrap_or_default();
        let stored: Option<Hash> = hashes.first_chunk().copied();
        let own = entry.as_ref().map(Stored::leaf_hash);
        let is_intact = self.frontier.push(stored.or(own).unwrap_or_default()).concat() == hashes;
        let Some((entry, own)) = entry.zip(own) else {
            self.report.find(Kind::Removed.of_entry(index, id, "was removed"));
            return Ok(());
        };
        let is_sound = self.content(&entry);
        let (kind, what) = match stored {
            Some(stored) if stored != own && !is_sound => return Ok(()),
            Some(stored) if stored != own => {
                match self.place_of(own, id == Some(entry.id)).await? {
                    Some(place) => (Kind::Reordered, format!("was reordered: {place}")),
                    None => {
                        (Kind::Altered, "was altered: it is not the one that was sealed".to_owned())
                    }
                }
            }
            Some(_) if id != Some(entry.id) => {
                (Kind::Reordered, "was reordered: it had another id".into())
            }
            _ if is_intact || self.vouched.is_none() => return Ok(()),
            _ => {
                (Kind::Tree, "has other hashes in secss_tree than the leaves up to it give".into())
            }
        };
        self.report.find(kind.of_entry(index, Some(entry.id), &what));
        Ok(())
    }

    async fn place_of(&mut self, leaf: Hash, has_its_id: bool) -> Result<Option<String>, Failure> {
        if self.report.findings.len() >= MAX_SEARCHES {
            return Ok((!has_its_id).then(|| "another entry was sealed in its place".to_owned()));
        }
        const SEARCH: &str = "SELECT leaf FROM secss_tree WHERE substr(hashes, 1, 32) = ?";
        let place = self.snapshot.number(SEARCH, vec![Value::Bytes(leaf.into())]).await?;
        Ok(place.map(|place| format!("it was sealed as entry {place}")))
    }

    /// Whether the entry is sound by itself.
    fn content(&mut self, entry: &Stored) -> bool {
        self.report.entries += 1;
        let act = &entry.content.act_hash;
        let fault = match entry.is_pruned() {
            true if entry.leaf.is_some_and(|leaf| self.known.was_pruned(leaf)) => {
                self.report.pruned += 1;
                None
            }
            true => Some((
                Kind::Removed,
                "was emptied, and the registry has signed no pruning of it".into(),
            )),
            false => entry_fault(entry).map(|what| (Kind::Altered, what)).or_else(|| {
                // Format 1 kept no acts.
                (!self.known.acts.contains(act) && !entry.commitment.is_empty())
                    .then(|| (Kind::Act, format!("was judged under the act {act}, which is gone")))
            }),
        };
        fault
            .map(|(kind, what)| self.report.find(kind.of_entry(entry.leaf, Some(entry.id), &what)))
            .is_none()
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        let size = checkpoint.size;
        self.report.checkpoints += 1;
        if let Err(why) = self.registry.check_checkpoint(checkpoint) {
            self.report.find(
                Kind::Tree.because(format!("The checkpoint of {size} entries is no good: {why}.")),
            );
        } else if checkpoint.head() == Some(self.frontier.head()) {
            self.vouched = Some(size);
        } else if let Some(first) = self.vouched.take() {
            let what = format!(
                "or one of those up to entry {} was altered, removed or reordered, with its leaf: \
                 they do not give the root that was signed at {}",
                size.saturating_sub(1),
                checkpoint.time
            );
            self.report.find(Kind::Altered.of_entry(Some(first), None, &what));
        }
    }

    fn kept(&mut self, kept: &Checkpoint) {
        let Checkpoint { size, time, .. } = kept;
        let head = self.frontier.head();
        let name = format!("the kept checkpoint of size {size}, signed at {time}");
        let message = match self.registry.check_checkpoint(kept) {
            Err(why) => format!("The signature of {name}, is no good: {why}."),
            Ok(_) if kept.head() == Some(head) => {
                return self.report.note(format!("The journal goes on from {name}."));
            }
            Ok(_) if head.0 < *size => format!(
                "The journal was cut short or rebuilt: its tree has {} entries, fewer than {name}.",
                head.0
            ),
            Ok(_) => {
                format!("The journal was rewritten: it does not start with the entries of {name}.")
            }
        };
        self.report.find(Kind::Rewritten.because(message));
    }
}

impl Feed {
    fn new(query: [&'static str; 2]) -> Self {
        Self { query, next: Some(0), rows: VecDeque::new() }
    }

    /// The rest of the row with this number. The numbers asked for only go up.
    async fn take(
        &mut self,
        number: u64,
        snapshot: &mut dyn Transaction,
    ) -> Result<Option<Cells>, Failure> {
        if self.rows.is_empty()
            && let Some(first) = self.next
        {
            let rows = snapshot.rows(&self.query, vec![count(first)]).await?.into_iter();
            self.rows.extend(rows.filter_map(|mut row| Some((row.number()?, row))));
            self.next = self.rows.back().map(|(last, _)| last + 1);
        }
        Ok(self.rows.pop_front_if(|(own, _)| *own == number).map(|(_, row)| row))
    }
}
