//! Compares each row with what the journal last recorded of it.
//!
//! The journal is read from its end, so the first word on a row is the last one.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use secss_engine::catalog::{Catalog, Table};
use secss_engine::write::image_of;
use serde_json::Value as Json;

use super::{Finding, Kind, Report, Scope};
use crate::database::Transaction;
use crate::journal::changes::{self, Change, Heading, from_json, to_json};
use crate::journal::{Order, Stored, Walk};

const MAX_SUSPECTS: usize = 50_000;

type Image<'a> = Option<&'a Vec<Json>>;

struct Check<'a> {
    snapshot: &'a mut dyn Transaction,
    catalog: &'a Catalog,
    report: &'a mut Report,
    /// For each row's key, how the next change found the row. Hashes keep this to a few bytes a row.
    later: HashMap<u64, Found>,
    hasher: RandomState,
    /// For each table, the rows that could not be compared, and why.
    skipped: BTreeMap<(String, String), u64>,
    /// The keys that later writes took from tables with cascades or triggers.
    vanished: HashSet<String>,
    /// Rows that a cascade could have changed, which is known only once all have been seen.
    suspects: Vec<Suspect>,
}

struct Suspect {
    finding: Finding,
    /// The values by which it could have referred to another row.
    links: Vec<String>,
    key: Vec<String>,
}

/// How a row differs.
enum Difference {
    Deleted,
    Columns(Vec<usize>),
    Other(&'static str),
}

#[derive(Clone, Copy)]
struct Found {
    columns: u32,
    image: u32,
}

pub(super) async fn check(
    snapshot: &mut dyn Transaction,
    catalog: &Catalog,
    pruned: &BTreeMap<String, u64>,
    scope: &Scope<'_>,
    report: &mut Report,
) -> anyhow::Result<()> {
    let last =
        snapshot.number("SELECT max(id) FROM secss_journal", Vec::new()).await?.unwrap_or_default();
    report.rows_compared = Some(0);
    let (later, hasher, skipped, vanished, suspects) = Default::default();
    let mut check = Check { snapshot, catalog, report, later, hasher, skipped, vanished, suspects };
    let mut walk = Walk::new(Order::NewestFirst).only("changes <> ''", []);
    while let Some(page) = walk.page(check.snapshot).await? {
        for entry in page {
            for (heading, rows) in changes::read(&entry.changes).iter().rev() {
                let is_superseded = pruned
                    .get(&heading.table)
                    .is_some_and(|last| entry.leaf.is_some_and(|leaf| leaf < *last));
                match check.table(heading) {
                    _ if is_superseded => {
                        check.skip(heading, rows, "a later write to it is pruned")
                    }
                    _ if heading.key.is_empty() => check.skip(heading, rows, "it has no key"),
                    table => check.statement(&entry, (heading, table), rows).await?,
                }
            }
            (scope.progress)("rows", last.saturating_sub(entry.id), last);
        }
    }
    check.settle_suspects();
    for ((table, why), count) in check.skipped {
        report.notes.insert(
            0,
            format!("Of the changes to {table}, {count} could not be compared, since {why}."),
        );
    }
    Ok(())
}

impl<'a> Check<'a> {
    fn table(&self, heading: &Heading) -> Option<&'a Table> {
        let (schema, name) = &heading.path;
        let schema = schema.as_ref().unwrap_or(&self.catalog.default_schema);
        self.catalog.tables.iter().find(|table| table.schema == *schema && table.name == *name)
    }

    fn skip(&mut self, heading: &Heading, rows: &[Change], why: &str) {
        *self.skipped.entry((heading.table.clone(), why.to_owned())).or_default() +=
            rows.len() as u64;
    }

    /// A statement can move one row to the key that another has left, so rows are taken by key.
    async fn statement(
        &mut self,
        entry: &Stored,
        (heading, table): (&Heading, Option<&Table>),
        rows: &[Change],
    ) -> anyhow::Result<()> {
        let mut keys: BTreeMap<u64, (Image<'_>, Image<'_>)> = BTreeMap::new();
        let key =
            |row: Image<'_>| Some(self.hasher.hash_one((&heading.path, heading.key_of(row?)?)));
        for (before, after) in rows.iter().map(|row| (row.before.as_ref(), row.after.as_ref())) {
            key(before).into_iter().for_each(|key| keys.entry(key).or_default().0 = before);
            key(after).into_iter().for_each(|key| keys.entry(key).or_default().1 = after);
        }
        if let Some(gone) =
            heading.columns.iter().find(|name| table.is_some_and(|it| it.column(name).is_none()))
        {
            self.skip(heading, rows, &format!("its column {gone} is gone; the other columns were"));
        }
        let texts = |values: Option<Vec<&Json>>| {
            values.into_iter().flatten().map(Json::to_string).collect::<Vec<_>>()
        };
        for (key, (before, after)) in keys {
            let Some(row) = after.or(before) else { continue };
            let name = || format!("The row {} of {}", heading.name_of(row), heading.table);
            let earlier = self.found(heading, before);
            let left = self.found(heading, after);
            let when = || format!("at {} (id {})", entry.content.recorded_at, entry.id);
            if after.is_none() && table.is_some_and(|table| table.ripples) {
                self.vanished.extend(texts(heading.key_of(row)));
            }
            match self.later.insert(key, earlier) {
                Some(next) if next.columns == left.columns && next.image != left.image => {
                    let when = when();
                    self.report.note(format!("{} changed outside the journal after the write {when}, and a later write has recorded it anew.", name()));
                }
                Some(_) => {}
                None => {
                    self.report.rows_compared = self.report.rows_compared.map(|count| count + 1);
                    let Some(difference) =
                        self.difference(heading, table, row, after.is_some()).await?
                    else {
                        continue;
                    };
                    let (how, links) = match difference {
                        Difference::Deleted => {
                            ("was deleted outside the journal".to_owned(), row.iter().collect())
                        }
                        Difference::Other(how) => (how.to_owned(), Vec::new()),
                        Difference::Columns(changed) => {
                            let names: Vec<&str> = changed
                                .iter()
                                .filter_map(|at| Some(heading.columns.get(*at)?.as_str()))
                                .collect();
                            let link = changed
                                .first()
                                .filter(|_| changed.len() == 1)
                                .and_then(|at| row.get(*at));
                            (format!("differs in {}", names.join(", ")), link.into_iter().collect())
                        }
                    };
                    let message =
                        format!("{} {how}; the journal last recorded it {}.", name(), when());
                    let finding = Finding {
                        entry: entry.leaf,
                        id: Some(entry.id),
                        ..Kind::Data.because(message)
                    };
                    let links = texts(Some(links));
                    let key = texts(heading.key_of(row));
                    match self.vanished.is_empty() || self.suspects.len() >= MAX_SUSPECTS {
                        true => self.report.find(finding),
                        false => self.suspects.push(Suspect { finding, links, key }),
                    }
                }
            }
        }
        Ok(())
    }

    /// A row that held the key of one that a recorded write took away may have followed it, and so may its own dependants.
    fn settle_suspects(&mut self) {
        loop {
            let follows =
                |it: &mut Suspect| it.links.iter().any(|link| self.vanished.contains(link));
            let explained: Vec<Suspect> = self.suspects.extract_if(.., follows).collect();
            if explained.is_empty() {
                break;
            }
            for Suspect { finding, key, .. } in explained {
                self.report.note(
                    finding.message + " A foreign key's action on a recorded write would do that.",
                );
                self.vanished.extend(key);
            }
        }
        std::mem::take(&mut self.suspects).into_iter().for_each(|it| self.report.find(it.finding));
    }

    fn found(&self, heading: &Heading, image: Image<'_>) -> Found {
        let image = self.hasher.hash_one(image);
        Found { columns: self.hasher.hash_one(&heading.columns) as u32, image: image as u32 }
    }

    /// Names columns, and never values, which may be hidden ones.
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
        let differs = |(at, (name, value)): (usize, (&String, &Json))| {
            (stored.as_ref()?.get(name)? != value).then_some((at, heading.key.contains(name)))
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
