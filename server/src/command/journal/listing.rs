//! `secss journal search` and `secss journal export`, which print entries as they find them.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::Args;
use secss_shared::encoding::to_base64;
use secss_shared::protocol::directives;
use serde_json::{Map, Value, json};

use super::Common;
use super::criteria::Choice;
use crate::acts::store;
use crate::command::Verdict;
use crate::command::output::{self, Progress, counted, quote, tame};
use crate::database::{Access, Database, Transaction};
use crate::file;
use crate::journal::changes::Heading;
use crate::journal::search::Criteria;
use crate::journal::{Order, Outcome, Stored, instant, tree};

#[derive(Args)]
pub struct Search {
    #[command(flatten)]
    pub(super) common: Common,
    /// Show the changed rows, hidden values too
    #[arg(long)]
    changes: bool,
    /// Start with the latest entry
    #[arg(long)]
    newest_first: bool,
    /// Stop after this many
    #[arg(long, value_name = "ENTRIES")]
    limit: Option<u64>,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub(super) common: Common,
    /// Write to this new file, which only its owner can read, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    choice: Choice,
}

impl Search {
    pub(super) async fn run(self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let json = self.common.json;
        let order = if self.newest_first { Order::NewestFirst } else { Order::OldestFirst };
        let mut snapshot = database.begin(Access::Read).await?;
        let mut opening = "[";
        let print = |entry: &Stored| {
            let changes = self.changes.then(|| criteria.changes(entry));
            match json {
                true => {
                    let line = format!(
                        "{}\n{}",
                        std::mem::replace(&mut opening, ","),
                        summary(entry, changes)
                    );
                    output::write(line.as_bytes())
                }
                false => output::write(in_words(entry, changes.unwrap_or_default()).as_bytes()),
            }
        };
        let found = each(&mut *snapshot, &criteria, (order, self.limit), print).await?;
        snapshot.rollback().await?;
        output::say(&match (json, found) {
            (true, 0) => "[]".to_owned(),
            (true, _) => "\n]".to_owned(),
            (false, _) => format!("{}.", counted(found, "entry", "entries")),
        })?;
        Ok(Verdict::Sound)
    }
}

impl Export {
    pub(super) async fn run(self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let Some(path) = self.out else {
            export(database, &criteria, |line| output::write(format!("{line}\n").as_bytes()))
                .await?;
            return Ok(Verdict::Sound);
        };
        let name = path.display();
        let unwritable = || format!("cannot write {}", path.display());
        ensure!(!path.exists(), "{name} is there already; choose another name");
        let mut file = BufWriter::new(file::beside(&path).with_context(unwritable)?);
        let count =
            export(database, &criteria, |line| writeln!(file, "{line}").with_context(unwritable))
                .await?;
        let file = file.into_inner().with_context(unwritable)?;
        file.as_file().sync_all().with_context(unwritable)?;
        file.persist_noclobber(&path).with_context(unwritable)?;
        let words = || format!("Wrote {} to {name}.", counted(count, "entry", "entries"));
        output::report(
            self.common.json,
            &json!({ "Entries": count, "File": name.to_string() }),
            words,
        )?;
        Ok(Verdict::Sound)
    }
}

async fn export(
    database: &dyn Database,
    criteria: &Criteria,
    mut write: impl FnMut(Value) -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
    let mut snapshot = database.begin(Access::Read).await?;
    write(
        json!({ "Kind": "journal", "Format": 1, "Checkpoint": tree::latest(&mut *snapshot).await? }),
    )?;
    for listed in store::list(&mut *snapshot).await? {
        let Some((act, _)) = store::fetch(&mut *snapshot, &listed.hash).await? else { continue };
        let file = to_base64(&act.file);
        let signature = to_base64(&act.signature);
        write(json!({
            "Kind": "act", "Hash": listed.hash, "Serial": listed.serial, "From": instant(listed.from),
            "Act": file, "ActSignature": signature,
        }))?;
    }
    let whole = |entry: &Stored| {
        let it = &entry.content;
        write(json!({
            "Kind": "entry", "Entry": entry.leaf, "Id": entry.id, "Request": entry.key,
            "Reply": entry.reply_hash, "Commitment": entry.commitment, "Pruned": entry.is_pruned(),
            "Salt": it.salt, "Time": it.recorded_at, "Identity": it.identity, "SQL": it.sql,
            "Pkcs7": to_base64(&it.signature), "Act": it.act_hash, "Writes": it.writes, "Code": it.code,
            "Outcome": it.outcome, "Tables": it.tables, "Rows": it.rows, "Bytes": it.bytes,
            "Changes": entry.changes,
        }))
    };
    let count = each(&mut *snapshot, criteria, (Order::OldestFirst, None), whole).await?;
    snapshot.rollback().await?;
    Ok(count)
}

/// Prints the entries that meet the criteria, and counts them.
async fn each(
    snapshot: &mut dyn Transaction,
    criteria: &Criteria,
    (order, limit): (Order, Option<u64>),
    mut print: impl FnMut(&Stored) -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
    let last =
        snapshot.number("SELECT max(id) FROM secss_journal", Vec::new()).await?.unwrap_or_default();
    let mut walk = criteria.walk(order);
    let bar = Progress::new();
    let mut found = 0;
    while Some(found) != limit
        && let Some(mut page) = walk.page(snapshot).await?
    {
        let reached = page.last().map_or(last, |entry| entry.id);
        page.retain(|entry| criteria.admit(entry));
        page.truncate(
            limit.and_then(|limit| usize::try_from(limit - found).ok()).unwrap_or(usize::MAX),
        );
        bar.aside(|| page.iter().try_for_each(&mut print))?;
        bar.show(
            "entries",
            if order == Order::NewestFirst { last.saturating_sub(reached) } else { reached },
            last,
        );
        found += page.len() as u64;
    }
    Ok(found)
}

type Changes = Vec<(Heading, Vec<crate::journal::changes::Change>)>;

fn summary(entry: &Stored, changes: Option<Changes>) -> Value {
    let it = &entry.content;
    let outcome = entry.content.outcome();
    if entry.is_pruned() {
        return json!({ "Entry": entry.leaf, "Id": entry.id, "Request": entry.key, "Pruned": true });
    }
    json!({
        "Entry": entry.leaf, "Id": entry.id, "Request": entry.key, "Time": it.recorded_at,
        "Identity": it.identity, "For": it.client(), "SQL": it.sql, "Act": it.act_hash, "Outcome": it.code,
        "Rule": outcome.as_ref().and_then(|outcome| outcome.refusal()?.rule.as_ref()),
        "Tables": it.tables(), "Rows": it.rows, "Bytes": it.bytes,
        "Changed": outcome.as_ref().map(Outcome::rows_changed), "Changes": changes.as_ref().map(rows),
    })
}

fn rows(changes: &Changes) -> Vec<Value> {
    let mut all = Vec::new();
    for (heading, rows) in changes {
        let named = |row: &Vec<Value>| {
            heading.columns.iter().cloned().zip(row.clone()).collect::<Map<_, _>>()
        };
        all.extend(rows.iter().map(|row| {
            json!({
                "Table": heading.table,
                "Key": row.after.as_ref().or(row.before.as_ref()).map(|row| heading.name_of(row)),
                "Before": row.before.as_ref().map(named),
                "After": row.after.as_ref().map(named),
            })
        }));
    }
    all
}

fn in_words(entry: &Stored, changes: Changes) -> String {
    let it = &entry.content;
    let outcome = entry.content.outcome();
    let place = entry.leaf.map_or("Unsealed entry".to_owned(), |leaf| format!("Entry {leaf}"));
    if entry.is_pruned() {
        return format!("{place} (id {}) is pruned.\n\n", entry.id);
    }
    let ending = match &outcome {
        Some(Outcome::Done { dry_run: true, .. }) => "ok, as a dry run".to_owned(),
        Some(done @ Outcome::Done { .. }) => {
            format!("ok, {} changed, {} returned", done.rows_changed(), it.rows)
        }
        Some(Outcome::Refused(refusal)) => {
            format!("{} {}", it.code, refusal.rule.as_deref().unwrap_or_default())
        }
        None => it.code.clone(),
    };
    let head = format!(
        "{place} (id {}), {}, {}{}: {}",
        entry.id,
        it.recorded_at,
        it.identity,
        it.client().map(|client| format!(" for {client}")).unwrap_or_default(),
        ending.trim_end()
    );
    let mut text = format!("{}\n{}", tame(&head), quote(directives::split(&it.sql).1.trim()));
    for row in rows(&changes) {
        for side in ["Before", "After"] {
            let table = row.get("Table").and_then(Value::as_str);
            let values = row.get(side).filter(|it| !it.is_null());
            text.extend(table.zip(values).map(|(table, values)| {
                format!("  {side:6} {} {}\n", tame(table), tame(&values.to_string()))
            }));
        }
    }
    text + "\n"
}
