//! Compares each row with what the journal last recorded of it.
//!
//! Reads the journal's changes from the newest to the oldest, so the first image met for a row is
//! its latest. That image is compared with the table, and a difference is a finding unless a
//! cascade or a trigger explains it. Rows that were never written through a gateway are not in the
//! journal, and are not checked.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use secss_engine::catalog::{Catalog, Table};
use secss_engine::definitions::Definitions;
use secss_engine::write::image_of;
use serde_json::Value as Json;

use super::triggered::Triggered;
use super::{Finding, Kind, Report, Scope};
use crate::database::Transaction;
use crate::journal::changes::{self, Change, Heading, from_json, to_json};
use crate::journal::{Order, Stored, Walk};

/// The most differences that are held back for a cascade to explain. This bounds memory, and
/// further differences become findings at once.
const MAX_PENDING: usize = 50_000;

/// A whole row before or after a write, or `None` if the row did not exist then.
type Image<'a> = Option<&'a Vec<Json>>;

/// The state of one pass over the journal's changes.
struct DataVerifier<'a> {
    snapshot: &'a mut dyn Transaction,
    catalog: &'a Catalog,
    report: &'a mut Report,
    /// For the hash of each table and key met so far, the row as it was before the oldest change
    /// met. Hashes keep this to a few bytes a row.
    next_images: HashMap<u64, ImageHash>,
    /// A hasher with a random key, so that nobody can prepare rows whose hashes collide.
    hasher: RandomState,
    /// The number of changes that could not be compared, by table and reason.
    skipped: BTreeMap<(String, String), u64>,
    /// The values of the keys that later writes removed from tables with cascades or triggers.
    removed_keys: HashSet<String>,
    /// The differences that a cascade might explain, which is known only once all have been seen.
    pending: Vec<PendingFinding>,
    /// What the triggers of this and later writes may have done.
    triggered: Triggered<'a>,
}

/// A finding that is held back, because a foreign key's action might explain it.
struct PendingFinding {
    finding: Finding,
    /// The recorded values by which the row could have referred to another row.
    links: Vec<String>,
    /// The values of the row's own key, to which further rows could have referred.
    key: Vec<String>,
}

/// How a row in the table differs from its recorded image.
enum Difference {
    /// The row should exist, and does not.
    Deleted,
    /// The recorded columns at these positions hold other values.
    Columns(Vec<usize>),
    /// Any other difference, as words that follow the row's name.
    Other(&'static str),
}

/// Short hashes of an image and of its column names. Two images can be compared only if their
/// columns are the same.
#[derive(Clone, Copy)]
struct ImageHash {
    columns: u32,
    image: u32,
}

/// Compares the latest recorded image of each row with its table, and adds findings and notes to
/// the report. `pruned` has, for each table, the leaf of the last pruned entry that changed it.
pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    (catalog, definitions): (&Catalog, &Definitions),
    pruned: &BTreeMap<String, u64>,
    scope: &Scope<'_>,
    report: &mut Report,
) -> anyhow::Result<()> {
    let last =
        snapshot.number("SELECT max(id) FROM secss_journal", Vec::new()).await?.unwrap_or_default();
    report.rows_compared = Some(0);
    let triggered = Triggered::new(definitions, snapshot.dialect());
    let mut verifier = DataVerifier {
        triggered,
        snapshot,
        catalog,
        report,
        next_images: HashMap::new(),
        hasher: RandomState::new(),
        skipped: BTreeMap::new(),
        removed_keys: HashSet::new(),
        pending: Vec::new(),
    };
    let mut walk = Walk::new(Order::NewestFirst).only("changes <> ''", []);
    while let Some(page) = walk.page(verifier.snapshot).await? {
        for entry in page {
            for (heading, rows) in changes::read(&entry.changes).iter().rev() {
                // A pruned write may have changed any row of its table, so older images may be out
                // of date.
                let is_superseded = pruned
                    .get(&heading.table)
                    .is_some_and(|last| entry.leaf.is_some_and(|leaf| leaf < *last));
                if let Some(table) = verifier.table(heading) {
                    verifier.triggered.add(table, rows);
                }
                match verifier.table(heading) {
                    _ if is_superseded => {
                        verifier.skip(heading, rows, "a later write to it is pruned")
                    }
                    _ if heading.key.is_empty() => verifier.skip(heading, rows, "it has no key"),
                    table => verifier.check_statement(&entry, (heading, table), rows).await?,
                }
            }
            (scope.progress)("rows", last.saturating_sub(entry.id), last);
        }
    }
    verifier.resolve_pending();
    for ((table, why), count) in verifier.skipped {
        report.notes.insert(
            0,
            format!("Of the changes to {table}, {count} could not be compared, since {why}."),
        );
    }
    Ok(())
}

impl<'a> DataVerifier<'a> {
    /// Returns the table that a recorded statement wrote, if the catalog still has it.
    fn table(&self, heading: &Heading) -> Option<&'a Table> {
        let (schema, name) = &heading.path;
        let schema = schema.as_ref().unwrap_or(&self.catalog.default_schema);
        self.catalog.tables.iter().find(|table| table.schema == *schema && table.name == *name)
    }

    /// Counts changes that cannot be compared, for a note that gives `why`.
    fn skip(&mut self, heading: &Heading, rows: &[Change], why: &str) {
        *self.skipped.entry((heading.table.clone(), why.to_owned())).or_default() +=
            rows.len() as u64;
    }

    /// Checks the rows that one recorded statement changed.
    ///
    /// A row's latest image is compared with the table, and an older one with what the next write
    /// found. A statement can move one row to the key that another has left, so images are paired
    /// by key and not by row.
    async fn check_statement(
        &mut self,
        entry: &Stored,
        (heading, table): (&Heading, Option<&Table>),
        rows: &[Change],
    ) -> anyhow::Result<()> {
        let mut keys: BTreeMap<u64, (Image<'_>, Image<'_>)> = BTreeMap::new();
        let key =
            |row: Image<'_>| Some(self.hasher.hash_one((&heading.path, heading.key_of(row?)?)));
        for (before, after) in rows.iter().map(|row| (row.before.as_ref(), row.after.as_ref())) {
            if let Some(key) = key(before) {
                keys.entry(key).or_default().0 = before;
            }
            if let Some(key) = key(after) {
                keys.entry(key).or_default().1 = after;
            }
        }
        if let Some(gone) = heading
            .columns
            .iter()
            .find(|name| table.is_some_and(|table| table.column(name).is_none()))
        {
            self.skip(heading, rows, &format!("its column {gone} is gone; the other columns were"));
        }
        let texts = |values: Option<Vec<&Json>>| {
            values.into_iter().flatten().map(Json::to_string).collect::<Vec<_>>()
        };
        for (key, (before, after)) in keys {
            let Some(row) = after.or(before) else { continue };
            let name = || format!("The row {} of {}", heading.name_of(row), heading.table);
            let hash_before = self.hash_image(heading, before);
            let hash_after = self.hash_image(heading, after);
            let when = || format!("at {} (id {})", entry.content.recorded_at, entry.id);
            if after.is_none() && table.is_some_and(|table| table.ripples) {
                self.removed_keys.extend(texts(heading.key_of(row)));
            }
            // If the key was met already, a later write is on record, and it should have found the
            // row as this one left it. Otherwise this is the row's latest image.
            match self.next_images.insert(key, hash_before) {
                Some(next)
                    if next.columns == hash_after.columns && next.image != hash_after.image =>
                {
                    let when = when();
                    self.report.add_note(format!("{} changed outside the journal after the write {when}, and a later write has recorded it anew.", name()));
                }
                Some(_) => {}
                None => {
                    self.report.rows_compared = self.report.rows_compared.map(|count| count + 1);
                    let Some(difference) =
                        self.difference(heading, table, row, after.is_some()).await?
                    else {
                        continue;
                    };
                    let is_triggered = table.is_some_and(|table| match &difference {
                        Difference::Deleted => self.triggered.may_have_removed(table),
                        Difference::Columns(changed) => self.triggered.may_have_changed(
                            table,
                            changed.iter().filter_map(|position| heading.columns.get(*position)),
                        ),
                        Difference::Other(_) => self.triggered.may_have_added(table),
                    });
                    // A cascade can delete a row through any of its values, or change the one
                    // column that refers to another row.
                    let (how, links) = match difference {
                        Difference::Deleted => {
                            ("was deleted outside the journal".to_owned(), row.iter().collect())
                        }
                        Difference::Other(how) => (how.to_owned(), Vec::new()),
                        Difference::Columns(changed) => {
                            let names: Vec<&str> = changed
                                .iter()
                                .filter_map(|position| {
                                    Some(heading.columns.get(*position)?.as_str())
                                })
                                .collect();
                            let link = changed
                                .first()
                                .filter(|_| changed.len() == 1)
                                .and_then(|position| row.get(*position));
                            (format!("differs in {}", names.join(", ")), link.into_iter().collect())
                        }
                    };
                    let message =
                        format!("{} {how}; the journal last recorded it {}.", name(), when());
                    if is_triggered {
                        self.report
                            .add_note(message + " A trigger on a recorded write would do that.");
                        continue;
                    }
                    let finding = Finding {
                        entry: entry.leaf,
                        id: Some(entry.id),
                        ..Kind::Data.because(message)
                    };
                    let links = texts(Some(links));
                    let key = texts(heading.key_of(row));
                    match self.removed_keys.is_empty() || self.pending.len() >= MAX_PENDING {
                        true => self.report.add_finding(finding),
                        false => self.pending.push(PendingFinding { finding, links, key }),
                    }
                }
            }
        }
        Ok(())
    }

    /// Turns the held-back findings that a cascade explains into notes, and reports the rest.
    ///
    /// A row that held a key which a recorded write removed may have been changed by a foreign
    /// key's action. So may the rows that refer to that row, which is why the search repeats.
    fn resolve_pending(&mut self) {
        loop {
            let is_explained = |pending: &mut PendingFinding| {
                pending.links.iter().any(|link| self.removed_keys.contains(link))
            };
            let explained: Vec<PendingFinding> =
                self.pending.extract_if(.., is_explained).collect();
            if explained.is_empty() {
                break;
            }
            for PendingFinding { finding, key, .. } in explained {
                self.report.add_note(
                    finding.message + " A foreign key's action on a recorded write would do that.",
                );
                self.removed_keys.extend(key);
            }
        }
        std::mem::take(&mut self.pending)
            .into_iter()
            .for_each(|pending| self.report.add_finding(pending.finding));
    }

    /// Hashes an image, and the names of its columns.
    fn hash_image(&self, heading: &Heading, image: Image<'_>) -> ImageHash {
        let image = self.hasher.hash_one(image);
        ImageHash { columns: self.hasher.hash_one(&heading.columns) as u32, image: image as u32 }
    }

    /// Reads the row with the key of `recorded`, and returns how it differs, if it does.
    /// `should_exist` is false if the recorded write deleted the row or changed its key.
    ///
    /// The result names columns and never their values, because the act may hide those from whoever
    /// reads the report.
    async fn difference(
        &mut self,
        heading: &Heading,
        table: Option<&Table>,
        recorded: &[Json],
        should_exist: bool,
    ) -> anyhow::Result<Option<Difference>> {
        let key: Option<Vec<_>> =
            heading.key.iter().map(|name| table?.column(name).cloned()).collect();
        let Some((table, key)) = table.zip(key) else {
            return Ok(
                should_exist.then_some(Difference::Other("is gone, with its table or its key"))
            );
        };
        let values: Vec<_> =
            heading.key_of(recorded).into_iter().flatten().map(from_json).collect();
        let sql = image_of(table, &key, &values, self.snapshot.dialect())?;
        let stored = self.snapshot.all(&sql).await?.pop();
        let stored: Option<BTreeMap<&String, Json>> = stored.map(|row| {
            table
                .columns
                .iter()
                .map(|column| &column.name)
                .zip(row.iter().skip(1).map(to_json))
                .collect()
        });
        let differs = |(position, (name, value)): (usize, (&String, &Json))| {
            (stored.as_ref()?.get(name)? != value).then_some((position, heading.key.contains(name)))
        };
        let (changed, in_key): (Vec<usize>, Vec<bool>) =
            heading.columns.iter().zip(recorded).enumerate().filter_map(differs).unzip();
        Ok(match (should_exist, &stored) {
            (true, None) => Some(Difference::Deleted),
            // Under a collation that ignores case, the key finds a row whose key only looks alike.
            (false, Some(_)) if in_key.contains(&true) => None,
            (false, Some(_)) => Some(Difference::Other("was deleted, and is there again")),
            _ => (!changed.is_empty()).then_some(Difference::Columns(changed)),
        })
    }
}
