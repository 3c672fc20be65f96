//! Checks each entry against its signature and its leaf, and the leaves against every checkpoint.
//!
//! Reads the entries, the stored tree and the checkpoints side by side, a page at a time, so that
//! memory does not grow with the journal. The tree is rebuilt leaf by leaf, and its root is
//! compared with each checkpoint when it reaches that size. Findings go into the report.

use std::collections::VecDeque;

use secss_engine::Value;
use secss_shared::merkle::{Frontier, Hash};
use secss_shared::protocol::proof::Checkpoint;
use secss_signing::Pinned;

use super::records::Records;
use super::{Kind, Report, Scope};
use crate::database::{Cells, Failure, Transaction, count};
use crate::journal::tree::{self, CHECKPOINTS};
use crate::journal::{Order, Stored, Walk};

/// Finding where a leaf belongs reads the whole tree, so it is done only while the report has fewer
/// findings than this.
const MAX_SEARCHES: usize = 3;

/// The state of one pass over the journal.
struct EntryVerifier<'a> {
    snapshot: &'a mut dyn Transaction,
    records: &'a Records,
    registry: &'a mut Pinned,
    report: &'a mut Report,
    /// The tree as rebuilt so far. Its size is the index of the next leaf.
    frontier: Frontier,
    /// The size of the last checkpoint whose root matched, or `None` if a later one did not match.
    verified_size: Option<u64>,
}

/// Reads a table whose first column counts up, a page at a time.
struct PagedRows {
    /// The two parts of the query for a page, whose parameter is the first number to return.
    query: [&'static str; 2],
    /// The number at which the next page starts, or `None` once the table is exhausted.
    next: Option<u64>,
    /// The rows that have been fetched and not yet taken, each with its number.
    rows: VecDeque<(u64, Cells)>,
}

/// Checks the sealed entries with the tree and the checkpoints, and then the unsealed entries, each
/// by itself.
pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    records: &Records,
    registry: &mut Pinned,
    scope: &Scope<'_>,
    report: &mut Report,
) -> Result<(), Failure> {
    report.latest = tree::latest(snapshot).await?;
    let total = snapshot.number("SELECT count(*) FROM secss_journal", Vec::new()).await?;
    let total = total.unwrap_or_default();
    let mut verifier = EntryVerifier {
        snapshot,
        records,
        registry,
        report,
        frontier: Frontier::default(),
        verified_size: Some(0),
    };
    verifier.check_sealed(scope, total).await?;

    let mut unsealed = Walk::new(Order::Unsealed);
    while let Some(page) = unsealed.page(verifier.snapshot).await? {
        for entry in page {
            verifier.check_content(&entry);
            verifier.report.unsealed += 1;
        }
        (scope.progress)("entries", verifier.report.entries, total);
    }
    // An entry with a made-up leaf index is reached by neither pass, and only the count reveals it.
    if let Some(strays @ 1..) = total.checked_sub(report.entries) {
        let message =
            format!("{strays} of the journal's entries claim a place that the tree does not have.");
        report.add_finding(Kind::Reordered.because(message));
    }
    Ok(())
}

/// Returns what is wrong with an entry taken by itself, as words that follow the entry's name.
///
/// The signature must cover the SQL, and give the recorded identity and request key. The content
/// must match the commitment. Whether the entry is the one that was sealed is not checked here.
pub fn entry_fault(entry: &Stored) -> Option<String> {
    let content = &entry.content;
    Some(match secss_signing::verify(&content.signature, content.sql.as_bytes()) {
        Err(_) => "its SQL and its signature do not go together",
        Ok(verified) if verified.certificate().identity() != content.identity => {
            "it names another signer"
        }
        Ok(verified) if verified.key() != entry.key => "it names another request",
        Ok(_) if !entry.is_as_committed() => "its content is not what the registry committed to",
        Ok(_) => return None,
    })
    .map(|why| format!("was altered: {why}"))
}

impl EntryVerifier<'_> {
    /// Goes through the tree in order, checking each leaf, and each stored or kept checkpoint when
    /// the tree reaches its size. Then checks that the tree ends where the latest checkpoint says.
    async fn check_sealed(&mut self, scope: &Scope<'_>, total: u64) -> Result<(), Failure> {
        let nodes = [
            "SELECT leaf, entry_id, hashes FROM secss_tree ",
            "WHERE leaf >= ? ORDER BY leaf LIMIT 1000",
        ];
        let mut nodes = PagedRows::new(nodes);
        let mut walk = Walk::new(Order::Sealed);
        let mut checkpoints =
            PagedRows::new([CHECKPOINTS, "WHERE size >= ? ORDER BY size LIMIT 200"]);
        let mut entries = VecDeque::new();
        let mut kept = scope.kept.clone();
        let size = self.report.latest.as_ref().map_or(0, |latest| latest.size);
        loop {
            let index = self.frontier.size;
            if let Some(row) = checkpoints.take(index, self.snapshot).await? {
                self.check_stored_checkpoint(&tree::checkpoint(index, row));
            }
            kept.extract_if(.., |checkpoint| checkpoint.size == index)
                .for_each(|checkpoint| self.check_kept_checkpoint(&checkpoint));
            if entries.is_empty() {
                entries.extend(walk.page(self.snapshot).await?.into_iter().flatten());
                (scope.progress)("entries", self.report.entries, total);
            }
            let entry = entries.pop_front_if(|entry: &mut Stored| entry.leaf == Some(index));
            match (entry, nodes.take(index, self.snapshot).await?) {
                (None, None) => break,
                (entry, node) => self.check_leaf(entry, node).await?,
            }
        }
        let reached = self.frontier.size;
        if reached < size {
            let what = format!("was removed, with its leaf, and a checkpoint has {size} entries");
            self.report.add_finding(Kind::Removed.of_entry(Some(reached), None, &what));
        } else if reached > size {
            let what = "and those after it were sealed, but their checkpoints are gone";
            self.report.add_finding(Kind::Tree.of_entry(Some(size), None, what));
        } else if self.report.latest.is_none() && total == 0 && self.report.acts > 0 {
            self.report.add_finding(
                Kind::Removed
                    .because("The journal was emptied: not even its first checkpoint is left."),
            );
        }
        // Any kept checkpoint that is left is larger than the tree, and must not go unreported.
        kept.iter().for_each(|checkpoint| self.check_kept_checkpoint(checkpoint));
        Ok(())
    }

    /// Adds the next leaf to the rebuilt tree, and compares its entry with its row of `secss_tree`.
    /// Either of the two may be missing.
    ///
    /// The tree goes on with the stored leaf where there is one, so that one altered entry gives
    /// one finding and does not also fail every later checkpoint. A stored leaf that was forged
    /// along with its entry still fails the next checkpoint.
    async fn check_leaf(
        &mut self,
        entry: Option<Stored>,
        node: Option<Cells>,
    ) -> Result<(), Failure> {
        let index = Some(self.frontier.size);
        let (id, hashes) = node.map(|mut row| (row.number(), row.bytes())).unwrap_or_default();
        let stored: Option<Hash> = hashes.first_chunk().copied();
        let computed = entry.as_ref().map(Stored::leaf_hash);
        let is_intact =
            self.frontier.push(stored.or(computed).unwrap_or_default()).concat() == hashes;
        let Some((entry, computed)) = entry.zip(computed) else {
            self.report.add_finding(Kind::Removed.of_entry(index, id, "was removed"));
            return Ok(());
        };
        let is_sound = self.check_content(&entry);
        let (kind, what) = match stored {
            // The entry has just got a finding of its own.
            Some(stored) if stored != computed && !is_sound => return Ok(()),
            Some(stored) if stored != computed => {
                match self.place_of(computed, id == Some(entry.id)).await? {
                    Some(place) => (Kind::Reordered, format!("was reordered: {place}")),
                    None => {
                        (Kind::Altered, "was altered: it is not the one that was sealed".to_owned())
                    }
                }
            }
            Some(_) if id != Some(entry.id) => {
                (Kind::Reordered, "was reordered: it had another id".into())
            }
            // After a checkpoint has failed, wrong hashes are a consequence that needs no finding.
            _ if is_intact || self.verified_size.is_none() => return Ok(()),
            _ => {
                (Kind::Tree, "has other hashes in secss_tree than the leaves up to it give".into())
            }
        };
        self.report.add_finding(kind.of_entry(index, Some(entry.id), &what));
        Ok(())
    }

    /// Returns words on where a misplaced entry was sealed, or `None` if it seems to have been
    /// altered and not moved.
    ///
    /// Once the searches are used up, an entry counts as moved if the tree has another `id` in its
    /// place.
    async fn place_of(&mut self, leaf: Hash, has_its_id: bool) -> Result<Option<String>, Failure> {
        if self.report.findings.len() >= MAX_SEARCHES {
            return Ok((!has_its_id).then(|| "another entry was sealed in its place".to_owned()));
        }
        const SEARCH: &str = "SELECT leaf FROM secss_tree WHERE substr(hashes, 1, 32) = ?";
        let place = self.snapshot.number(SEARCH, vec![Value::Bytes(leaf.into())]).await?;
        Ok(place.map(|place| format!("it was sealed as entry {place}")))
    }

    /// Counts an entry, checks it by itself, and returns whether it is sound.
    ///
    /// An emptied entry is sound only if a signed statement of pruning covers it.
    fn check_content(&mut self, entry: &Stored) -> bool {
        self.report.entries += 1;
        let act = &entry.content.act_hash;
        let fault = match entry.is_pruned() {
            true if entry.leaf.is_some_and(|leaf| self.records.was_pruned(leaf)) => {
                self.report.pruned += 1;
                None
            }
            true => Some((
                Kind::Removed,
                "was emptied, and the registry has signed no pruning of it".into(),
            )),
            false => entry_fault(entry).map(|what| (Kind::Altered, what)).or_else(|| {
                // An entry with no commitment is from journal format 1, which stored no acts.
                (!self.records.acts.contains(act) && !entry.commitment.is_empty())
                    .then(|| (Kind::Act, format!("was judged under the act {act}, which is gone")))
            }),
        };
        let Some((kind, what)) = fault else { return true };
        self.report.add_finding(kind.of_entry(entry.leaf, Some(entry.id), &what));
        false
    }

    /// Checks a stored checkpoint's signature, and its root against the rebuilt tree.
    ///
    /// Of a run of roots that do not match, only the first is reported. The damage lies between
    /// that checkpoint and the last one that matched.
    fn check_stored_checkpoint(&mut self, checkpoint: &Checkpoint) {
        let size = checkpoint.size;
        self.report.checkpoints += 1;
        if let Err(why) = self.registry.check_checkpoint(checkpoint) {
            self.report.add_finding(
                Kind::Tree.because(format!("The checkpoint of {size} entries is no good: {why}.")),
            );
        } else if checkpoint.head() == Some(self.frontier.head()) {
            self.verified_size = Some(size);
        } else if let Some(first) = self.verified_size.take() {
            let what = format!(
                "or one of those up to entry {} was altered, removed or reordered, with its leaf: \
                 they do not give the root that was signed at {}",
                size.saturating_sub(1),
                checkpoint.time
            );
            self.report.add_finding(Kind::Altered.of_entry(Some(first), None, &what));
        }
    }

    /// Checks a checkpoint that was kept outside the database against the rebuilt tree.
    ///
    /// A journal that was rebuilt, or cut short with its checkpoints, is consistent in itself. Only
    /// this comparison reveals it.
    fn check_kept_checkpoint(&mut self, kept: &Checkpoint) {
        let Checkpoint { size, time, .. } = kept;
        let head = self.frontier.head();
        let name = format!("the kept checkpoint of size {size}, signed at {time}");
        let message = match self.registry.check_checkpoint(kept) {
            Err(why) => format!("The signature of {name}, is no good: {why}."),
            Ok(_) if kept.head() == Some(head) => {
                return self.report.add_note(format!("The journal goes on from {name}."));
            }
            Ok(_) if head.0 < *size => format!(
                "The journal was cut short or rebuilt: its tree has {} entries, fewer than {name}.",
                head.0
            ),
            Ok(_) => {
                format!("The journal was rewritten: it does not start with the entries of {name}.")
            }
        };
        self.report.add_finding(Kind::Rewritten.because(message));
    }
}

impl PagedRows {
    fn new(query: [&'static str; 2]) -> Self {
        Self { query, next: Some(0), rows: VecDeque::new() }
    }

    /// Returns the other columns of the row with this number, or `None` if there is no such row.
    ///
    /// The caller must ask for the numbers in rising order, and skip none.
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
        Ok(self.rows.pop_front_if(|(row_number, _)| *row_number == number).map(|(_, row)| row))
    }
}
