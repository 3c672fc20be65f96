//! Implements `secss act diff`, which says who gains and who loses what when one act replaces
//! another.
//!
//! The two acts' rules are always compared. With a database, the command also counts the stored
//! rows that become readable or unreadable, and replays the journal's latest reads under both acts.
//! Every difference counts as a warning.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use jiff::Timestamp;
use secss_engine::review::{Change, Direction, Persona, changes, shifts};
use secss_engine::{Value, parse};
use serde::Serialize;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{ActFile, ReportFlags};
use crate::database::{Access, Database};
use crate::journal::{Order, Stored, Walk, has_served};
use crate::toolkit::audit::history::Event;
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;
use crate::toolkit::replay::{Replay, ReplayMode};

/// The most newly refused reads that the report lists.
const MAX_EXAMPLES: usize = 20;

// The flags of `secss act diff`.
#[derive(Args)]
pub struct Diff {
    /// The present act
    pub(super) old: PathBuf,

    /// The act to replace it
    new: PathBuf,

    /// Also check both, count the rows that open or close, and try the journal's reads
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    pub(super) database: Option<String>,

    /// Count rows for this signer too: an identity, a certificate's file or role:NAME
    #[arg(long = "as", value_name = "WHO", requires = "database", allow_hyphen_values = true)]
    who: Vec<String>,

    /// How many of the journal's latest reads to try
    #[arg(long, value_name = "COUNT", default_value_t = 10_000)]
    reads: usize,

    #[command(flatten)]
    report_flags: ReportFlags,
}

/// How the new act changes the rows in which one kind of signer may read some fields of a table.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
struct RowCount {
    /// The label of the kind of signer.
    who: String,
    table: String,
    fields: Vec<String>,
    /// The number of rows that only the new act lets the signer read.
    opened: i64,
    /// The number of rows that only the old act lets the signer read.
    closed: i64,
}

/// The result of replaying the journal's latest reads under both acts.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct PastReads {
    /// The number of reads that were replayed.
    tried: usize,
    /// The number of reads that only the new act refuses.
    refused: usize,
    /// The latest of the refused reads, the newest first.
    examples: Vec<Event>,
}

impl Diff {
    /// Compares the two acts and prints the differences. Without a `database`, only their texts are
    /// compared.
    pub(super) async fn run(
        &self,
        old: &ActFile,
        database: Option<&dyn Database>,
    ) -> anyhow::Result<Verdict> {
        let new = ActFile::read(&self.new)?;
        let mut drafts = Vec::new();
        let mut rows = None;
        let mut reads = None;
        if let Some(database) = database {
            let both = [
                self.report_flags.load(old, database).await?,
                self.report_flags.load(&new, database).await?,
            ];
            rows = Some(self.count_rows(&both, database).await?);
            // A database on which no gateway has served has no journal to replay.
            if has_served(database).await? {
                reads = Some(self.past_reads(&both, database).await?);
            }
            drafts.extend(both);
        }
        let loaded: Vec<_> = drafts.iter().map(|draft| &draft.act).collect();
        let changes =
            changes([&old.content, &new.content], &loaded).map_err(|(index, faults)| {
                self.report_flags.reject(if index == 0 { &self.old } else { &self.new }, &faults)
            })?;
        let differences =
            changes.iter().filter(|change| change.direction != Direction::Note).count()
                + rows.as_ref().map_or(0, Vec::len)
                + reads.as_ref().map_or(0, |reads| reads.refused);
        let report = json!({ "Changes": changes, "Rows": rows, "PastReads": reads });
        self.report_flags.conclude(&report, [0, differences], || {
            in_words(&changes, rows.as_deref(), reads.as_ref())
        })
    }

    /// Counts the rows that open or close to reading for each kind of signer, and leaves out the
    /// counts in which nothing changes.
    ///
    /// The kinds are those that either act distinguishes, each row's owner, an unsigned reader, and
    /// everybody in `--as`.
    async fn count_rows(
        &self,
        [old, new]: &[Draft; 2],
        database: &dyn Database,
    ) -> anyhow::Result<Vec<RowCount>> {
        let mut labels = BTreeSet::new();
        let personas = new.act.personas().into_iter().chain(old.act.personas());
        // A case is the signer under the old and the new act, and whether they own each row.
        let mut cases: Vec<_> = personas
            .filter(|persona| labels.insert(persona.label.clone()))
            .map(|persona| ([persona.clone(), persona], false))
            .collect();
        cases.push(([(); 2].map(|()| Persona::invented("each row's owner", Vec::new())), true));
        let unsigned = Persona { label: "whoever does not sign".to_owned(), ..Persona::default() };
        cases.push(([unsigned.clone(), unsigned], false));
        for who in &self.who {
            // A description may fit only one act, as when it names a new role. It then serves for
            // both.
            let under =
                |draft| Person::read(who, who, Path::new(""), draft).map(|person| person.persona);
            cases.push((
                [under(old).or_else(|_| under(new))?, under(new).or_else(|_| under(old))?],
                false,
            ));
        }
        let mut counts = Vec::new();
        let mut transaction = database.begin(Access::Read).await?;
        for ([old_persona, new_persona], for_owners) in &cases {
            for shift in shifts(
                [&old.act, &new.act],
                [old_persona, new_persona],
                *for_owners,
                Timestamp::now(),
            )? {
                if let [Value::Integer(opened), Value::Integer(closed)] =
                    *transaction.all(&shift.sql).await?.concat()
                    && opened + closed > 0
                {
                    counts.push(RowCount {
                        who: new_persona.label.clone(),
                        table: shift.table,
                        fields: shift.fields,
                        opened,
                        closed,
                    });
                }
            }
        }
        transaction.rollback().await?;
        Ok(counts)
    }

    /// Replays the journal's latest successful reads on the present data, and returns those that
    /// only the new act refuses.
    ///
    /// Each read is tried under the old act too. If the old act would also refuse it today, the
    /// amendment is not the cause.
    async fn past_reads(
        &self,
        drafts: &[Draft; 2],
        database: &dyn Database,
    ) -> anyhow::Result<PastReads> {
        let mut transaction = database.begin(Access::Read).await?;
        let mut walk = Walk::new(Order::NewestFirst).only("code = ?", ["ok".into()]);
        let mut reads = Vec::new();
        while reads.len() < self.reads
            && let Some(page) = walk.page(&mut *transaction).await?
        {
            let is_read = |entry: &Stored| {
                parse(&entry.content.sql, database.dialect()).is_ok_and(|parsed| !parsed.writes())
            };
            reads.extend(page.into_iter().filter(is_read));
        }
        transaction.rollback().await?;
        reads.truncate(self.reads);
        // The reads are replayed in their original order, since a guard can depend on earlier ones.
        reads.reverse();
        let mut refusals = [Vec::new(), Vec::new()];
        for (draft, refusals) in drafts.iter().zip(&mut refusals) {
            let mut replay = Replay::begin(database, draft, ReplayMode::Now).await?;
            for entry in &reads {
                refusals.push(replay.judge(entry, None).await?);
            }
            replay.end().await;
        }
        let [before, after] = refusals;
        let passed_before =
            reads.iter().zip(before).zip(after).filter(|((_, before), _)| before.is_none());
        let refused: Vec<_> = passed_before
            .filter_map(|((entry, _), after)| Some(Event::of(entry, &after?)))
            .collect();
        Ok(PastReads {
            tried: reads.len(),
            refused: refused.len(),
            examples: refused.into_iter().rev().take(MAX_EXAMPLES).collect(),
        })
    }
}

/// Returns the report as text. `rows` is `None` without a database, and `reads` without a journal.
fn in_words(changes: &[Change], rows: Option<&[RowCount]>, reads: Option<&PastReads>) -> String {
    let mut text = String::new();
    for group in changes.chunk_by(|one, other| one.direction == other.direction) {
        text += match group.first().map(|change| change.direction) {
            Some(Direction::Gain) => "Gains\n",
            Some(Direction::Loss) => "Losses\n",
            Some(Direction::Change) => "Changes that may do either\n",
            _ => "Notes\n",
        };
        text.extend(
            group
                .iter()
                .map(|change| format!("  {}\n", tame(&change.text)))
                .chain(["\n".to_owned()]),
        );
    }
    if changes.iter().all(|change| change.direction == Direction::Note) {
        text += "Nobody gains or loses anything.\n";
    }
    let Some(rows) = rows else {
        return text + "Without --database, neither act is checked and no rows are counted.";
    };
    text += if rows.is_empty() {
        "No stored row opens or closes to the kinds of signer that were counted. Masks are not counted.\n"
    } else {
        "Readable rows\n"
    };
    for RowCount { who, table, fields, opened, closed } in rows {
        text += &(tame(&format!(
            "  For {who}, {opened} open and {closed} close in {table} ({}).",
            fields.join(", ")
        )) + "\n");
    }
    let Some(PastReads { tried, refused, examples }) = reads else {
        return text + "\nThis database has no journal of past reads.";
    };
    text += &format!(
        "\nOf the journal's latest {}, {refused} would now be refused.\n",
        counted(*tried as u64, "read", "reads")
    );
    text + &examples
        .iter()
        .map(|event| format!("  {}\n", tame(&event.to_string())))
        .collect::<String>()
}
