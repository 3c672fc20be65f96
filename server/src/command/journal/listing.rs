//! Implements `secss journal search` and `secss journal export`, which print the journal's entries.
//!
//! Both read one snapshot a page at a time and print entries as they find them, so the journal need
//! not fit in memory. `search` prints summaries. `export` writes whole entries, with their salts
//! and hidden values, from which each commitment can be computed again.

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

// The flags of `secss journal search`.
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

// The flags of `secss journal export`.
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
    /// Prints the entries that match, as text with a count at the end or as one JSON array.
    pub(super) async fn run(self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let json = self.common.json;
        let order = if self.newest_first { Order::NewestFirst } else { Order::OldestFirst };
        let mut snapshot = database.begin(Access::Read).await?;
        // The array is written piece by piece: `[` goes before the first entry, and `,` before each
        // later one.
        let mut separator = "[";
        let print = |entry: &Stored| {
            let changes = self.changes.then(|| criteria.changes(entry));
            match json {
                true => {
                    let line = format!(
                        "{}\n{}",
                        std::mem::replace(&mut separator, ","),
                        summary(entry, changes)
                    );
                    output::write(line.as_bytes())
                }
                false => output::write(in_words(entry, changes.unwrap_or_default()).as_bytes()),
            }
        };
        let found = for_each_entry(&mut *snapshot, &criteria, (order, self.limit), print).await?;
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
    /// Writes the export to standard output, or to the new file in `--out`.
    pub(super) async fn run(self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let criteria = Criteria::from(self.choice);
        let Some(path) = self.out else {
            export(database, &criteria, |line| output::write(format!("{line}\n").as_bytes()))
                .await?;
            return Ok(Verdict::Sound);
        };
        let name = path.display();
        let cannot_write = || format!("cannot write {}", path.display());
        ensure!(!path.exists(), "{name} is there already; choose another name");
        // The export holds hidden values, so it goes to a temporary file that only its owner can
        // read. The file gets its name once it is complete, so a failure leaves no partial export.
        let mut file = BufWriter::new(file::temporary_beside(&path).with_context(cannot_write)?);
        let count =
            export(database, &criteria, |line| writeln!(file, "{line}").with_context(cannot_write))
                .await?;
        let file = file.into_inner().with_context(cannot_write)?;
        file.as_file().sync_all().with_context(cannot_write)?;
        file.persist_noclobber(&path).with_context(cannot_write)?;
        let words = || format!("Wrote {} to {name}.", counted(count, "entry", "entries"));
        output::report(
            self.common.json,
            &json!({ "Entries": count, "File": name.to_string() }),
            words,
        )?;
        Ok(Verdict::Sound)
    }
}

/// Passes each line of the export to `write`, and returns the number of entries.
///
/// The first line holds the latest checkpoint. Then come all stored acts, and then the entries that
/// meet the criteria, all from one snapshot.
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
    let write_entry = |entry: &Stored| {
        let content = &entry.content;
        write(json!({
            "Kind": "entry", "Entry": entry.leaf, "Id": entry.id, "Request": entry.key,
            "Reply": entry.reply_hash, "Commitment": entry.commitment, "Pruned": entry.is_pruned(),
            "Salt": content.salt, "Time": content.recorded_at, "Identity": content.identity,
            "SQL": content.sql, "Pkcs7": to_base64(&content.signature), "Act": content.act_hash,
            "Writes": content.writes, "Code": content.code, "Outcome": content.outcome,
            "Tables": content.tables, "Rows": content.rows, "Bytes": content.bytes,
            "Changes": entry.changes,
        }))
    };
    let count =
        for_each_entry(&mut *snapshot, criteria, (Order::OldestFirst, None), write_entry).await?;
    snapshot.rollback().await?;
    Ok(count)
}

/// Calls `print` for each entry that meets the criteria, up to `limit`, and returns their number.
async fn for_each_entry(
    snapshot: &mut dyn Transaction,
    criteria: &Criteria,
    (order, limit): (Order, Option<u64>),
    mut print: impl FnMut(&Stored) -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
    // Ids may have gaps, so the highest id only approximates the total for the progress bar.
    let last_id =
        snapshot.number("SELECT max(id) FROM secss_journal", Vec::new()).await?.unwrap_or_default();
    let mut walk = criteria.walk(order);
    let bar = Progress::new();
    let mut found = 0;
    while Some(found) != limit
        && let Some(mut page) = walk.page(snapshot).await?
    {
        let reached = page.last().map_or(last_id, |entry| entry.id);
        // The walk's SQL applies only some of the criteria. The others need the entry's content.
        page.retain(|entry| criteria.admit(entry));
        page.truncate(
            limit.and_then(|limit| usize::try_from(limit - found).ok()).unwrap_or(usize::MAX),
        );
        bar.aside(|| page.iter().try_for_each(&mut print))?;
        let done =
            if order == Order::NewestFirst { last_id.saturating_sub(reached) } else { reached };
        bar.show("entries", done, last_id);
        found += page.len() as u64;
    }
    Ok(found)
}

/// The rows that an entry changed, grouped under the heading of each statement that wrote them.
type Changes = Vec<(Heading, Vec<crate::journal::changes::Change>)>;

/// Returns an entry as `search --json` shows it. A pruned entry has only its position and key.
fn summary(entry: &Stored, changes: Option<Changes>) -> Value {
    let content = &entry.content;
    let outcome = entry.content.outcome();
    if entry.is_pruned() {
        return json!({ "Entry": entry.leaf, "Id": entry.id, "Request": entry.key, "Pruned": true });
    }
    json!({
        "Entry": entry.leaf, "Id": entry.id, "Request": entry.key, "Time": content.recorded_at,
        "Identity": content.identity, "For": content.client(), "SQL": content.sql,
        "Act": content.act_hash, "Outcome": content.code,
        "Rule": outcome.as_ref().and_then(|outcome| outcome.refusal()?.rule.as_ref()),
        "Tables": content.tables(), "Rows": content.rows, "Bytes": content.bytes,
        "Changed": outcome.as_ref().map(Outcome::rows_changed),
        "Changes": changes.as_ref().map(changes_as_json),
    })
}

/// Returns one object for each changed row, with its table, its key, and its values before and
/// after by column name.
fn changes_as_json(changes: &Changes) -> Vec<Value> {
    let mut objects = Vec::new();
    for (heading, rows) in changes {
        let named = |row: &Vec<Value>| {
            heading.columns.iter().cloned().zip(row.clone()).collect::<Map<_, _>>()
        };
        objects.extend(rows.iter().map(|row| {
            json!({
                "Table": heading.table,
                "Key": row.after.as_ref().or(row.before.as_ref()).map(|row| heading.name_of(row)),
                "Before": row.before.as_ref().map(named),
                "After": row.after.as_ref().map(named),
            })
        }));
    }
    objects
}

/// Returns an entry as escaped text: a heading with the outcome, the SQL without its directive
/// line, and the given changes.
fn in_words(entry: &Stored, changes: Changes) -> String {
    let content = &entry.content;
    let outcome = entry.content.outcome();
    let place = entry.leaf.map_or("Unsealed entry".to_owned(), |leaf| format!("Entry {leaf}"));
    if entry.is_pruned() {
        return format!("{place} (id {}) is pruned.\n\n", entry.id);
    }
    let ending = match &outcome {
        Some(Outcome::Done { dry_run: true, .. }) => "ok, as a dry run".to_owned(),
        Some(done @ Outcome::Done { .. }) => {
            format!("ok, {} changed, {} returned", done.rows_changed(), content.rows)
        }
        Some(Outcome::Refused(refusal)) => {
            format!("{} {}", content.code, refusal.rule.as_deref().unwrap_or_default())
        }
        None => content.code.clone(),
    };
    let head = format!(
        "{place} (id {}), {}, {}{}: {}",
        entry.id,
        content.recorded_at,
        content.identity,
        content.client().map(|client| format!(" for {client}")).unwrap_or_default(),
        ending.trim_end()
    );
    let mut text = format!("{}\n{}", tame(&head), quote(directives::split(&content.sql).1.trim()));
    for row in changes_as_json(&changes) {
        for side in ["Before", "After"] {
            let table = row.get("Table").and_then(Value::as_str);
            let values = row.get(side).filter(|values| !values.is_null());
            text.extend(table.zip(values).map(|(table, values)| {
                format!("  {side:6} {} {}\n", tame(table), tame(&values.to_string()))
            }));
        }
    }
    text + "\n"
}
