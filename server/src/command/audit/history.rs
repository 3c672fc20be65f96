//! Implements `secss audit history`, which reports each signer's use of a registry from its
//! journal.
//!
//! Given an act, it also replays the entries under that act, and reports each request that the act
//! would have refused as a violation. With `--follow`, it keeps reading new entries and prints a
//! line for each event.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use clap::Args;
use jiff::Timestamp;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{self, counted, tame};
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::{Access, Database, count};
use crate::file;
use crate::journal::search::Criteria;
use crate::journal::{Order, Walk, check_format, read_instant};
use crate::toolkit::audit::history::{self, Event, Use};
use crate::toolkit::audit::page::page;
use crate::toolkit::draft::Draft;
use crate::toolkit::replay::{Replay, ReplayMode};

/// The most signers, and the most violations, that the text report lists.
const MAX_SHOWN: usize = 50;
/// The most characters of a certificate's name that the table shows after the identity.
const NAME_CHARS: usize = 12;
/// How long `--follow` waits before it looks for new entries again.
const POLL_INTERVAL: Duration = Duration::from_millis(500);

// The flags of `secss audit history`.
#[derive(Args)]
pub struct History {
    /// An act to put past requests to; without one, only the use is reported
    #[arg(value_name = "ACT")]
    pub(super) file: Option<PathBuf>,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// Only violations of the rule with this Id
    #[arg(long, value_name = "ID", requires = "file")]
    rule: Vec<String>,

    /// Only entries from this date or time on
    #[arg(long, value_name = "TIME", value_parser = read_instant)]
    since: Option<Timestamp>,

    /// Only entries before this date or time
    #[arg(long, value_name = "TIME", value_parser = read_instant, conflicts_with = "follow")]
    before: Option<Timestamp>,

    /// Also write the report as one page with charts
    #[arg(long, value_name = "FILE", conflicts_with = "follow")]
    html: Option<PathBuf>,

    /// Go on, with a line for each new violation, refusal and unusual signer
    #[arg(long)]
    follow: bool,

    #[command(flatten)]
    report_flags: ReportFlags,
}

/// The state of a pass through the journal, which `--follow` resumes again and again.
struct Reading<'a> {
    database: &'a dyn Database,
    /// The act against which entries are judged, with its replay, if an act was given.
    judge: Option<(&'a Draft, Replay<'a>)>,
    /// The usage and the violations found so far.
    history: history::History,
    /// The index of the leaf after the last one that was read.
    next_leaf: u64,
}

impl History {
    /// Reads the journal and prints the report. Violations are findings, and unusual signers are
    /// warnings.
    ///
    /// With `--follow`, this prints events instead, and returns only on an error.
    pub(super) async fn run(
        &self,
        act_file: Option<&ActFile>,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        check_format(database).await?;
        let draft = match act_file {
            Some(act_file) => Some(self.report_flags.load(act_file, database).await?),
            None => None,
        };
        let mut reading =
            Reading { database, judge: None, history: Default::default(), next_leaf: 0 };
        if let Some(draft) = &draft {
            for id in &self.rule {
                ensure!(
                    draft.act.clauses().iter().any(|clause| clause.id == *id),
                    "--rule: the act has no rule {id:?}"
                );
            }
            let replay = Replay::begin(database, draft, ReplayMode::Then).await?;
            let is_selected = |id: &&String| self.rule.is_empty() || self.rule.contains(id);
            reading.history.undecidable =
                replay.undecidable.iter().filter(is_selected).cloned().collect();
            reading.judge = Some((draft, replay));
        }
        // Following reads only sealed entries, whose order is final. Among unsealed entries, one
        // that commits late could appear before the position already reached, and be missed.
        let order = if self.follow { Order::Sealed } else { Order::OldestFirst };
        self.read(&mut reading, order, false).await?;
        if self.follow {
            output::remark(
                &(self.notes(&reading.history).join("\n") + "\nWaiting for new entries."),
            );
            loop {
                tokio::time::sleep(POLL_INTERVAL).await;
                self.read(&mut reading, Order::Sealed, true).await?;
            }
        }
        let history = &reading.history;
        let notes = self.notes(&reading.history);
        if let Some(path) = &self.html {
            file::write(path, page(history, &notes).as_bytes())?;
        }
        let unusual = history.signers.values().filter(|signer| !signer.unusual.is_empty()).count();
        self.report_flags.conclude(history, [history.violations.len(), unusual], || {
            in_words(history) + &notes.join("\n")
        })
    }

    /// Counts and judges the chosen entries, and then marks the unusual signers.
    ///
    /// If `is_live`, it reads only the leaves that are new since the last call, and prints each
    /// refusal, violation and newly unusual signer.
    async fn read(
        &self,
        reading: &mut Reading<'_>,
        order: Order,
        is_live: bool,
    ) -> anyhow::Result<()> {
        let mut walk: Walk =
            Criteria { since: self.since, before: self.before, ..Criteria::default() }.walk(order);
        if is_live {
            walk = walk.only("leaf >= ?", [count(reading.next_leaf)]);
        }
        let print_if_live = |kind: &str, event: Option<Event>| match event.filter(|_| is_live) {
            Some(event) => self.print_event(kind, json!(event), event.to_string()),
            None => Ok(()),
        };
        let mut transaction = reading.database.begin(Access::Read).await?;
        let entries_before = reading.history.entries;
        while let Some(page) = walk.page(&mut *transaction).await? {
            for entry in &page {
                reading.next_leaf =
                    entry.leaf.map_or(reading.next_leaf, |leaf| leaf.saturating_add(1));
                print_if_live("refusal", reading.history.count(entry))?;
                if let Some((draft, replay)) = &mut reading.judge {
                    print_if_live(
                        "violation",
                        reading.history.judge(entry, (draft, replay), &self.rule).await?,
                    )?;
                }
            }
            // The replay releases its snapshot after each page, or the database would have to keep
            // that snapshot for as long as the command runs.
            if let Some((_, replay)) = &mut reading.judge {
                replay.refresh().await?;
            }
        }
        transaction.rollback().await?;
        let newly_unusual = if reading.history.entries > entries_before {
            reading.history.mark_unusual()
        } else {
            Vec::new()
        };
        if !is_live {
            return Ok(());
        }
        let signers = &reading.history.signers;
        for (identity, signer) in
            newly_unusual.iter().filter_map(|marked| signers.get_key_value(marked))
        {
            let fields = json!({ "Identity": identity, "Unusual": signer.unusual });
            self.print_event(
                "unusual",
                fields,
                format!("{identity}: {}", signer.unusual.join("; ")),
            )?;
        }
        Ok(())
    }

    /// Prints one line for an event of `--follow`: `fields` as JSON with `Kind` added, or else
    /// `kind` and `words`.
    fn print_event(
        &self,
        kind: &str,
        mut fields: serde_json::Value,
        words: String,
    ) -> anyhow::Result<()> {
        if let Some(object) = fields.as_object_mut() {
            object.insert("Kind".to_owned(), kind.into());
        }
        output::say(&if self.report_flags.json {
            fields.to_string()
        } else {
            format!("{kind} {}", tame(&words))
        })
    }

    /// Returns the report's closing lines: the totals, and what could not be judged.
    fn notes(&self, history: &history::History) -> Vec<String> {
        let entries = counted(history.entries, "entry", "entries");
        let signers = counted(history.signers.len() as u64, "signer", "signers");
        let violations = counted(
            history.violations.len() as u64 + history.more_violations,
            "violation",
            "violations",
        );
        let notes = [
            Some(format!("{entries} by {signers}. Names are the certificates' own claims.")),
            self.file.as_ref().map(|path| format!("{violations} of {}.", path.display())),
            (!history.undecidable.is_empty()).then(|| {
                format!(
                    "Not judged, since they read data whose past the journal lacks: {}.",
                    history.undecidable.join(", ")
                )
            }),
            (history.unjudged > 0).then(|| {
                format!(
                    "Not judged, since they rest on a mandate or role that has ended: {}.",
                    counted(history.unjudged, "entry", "entries")
                )
            }),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// Returns the table of usage by signer and table, followed by the unusual signers and the
/// violations.
fn in_words(history: &history::History) -> String {
    let row = |name: String, usage: &Use| {
        [name].into_iter().chain(usage.figures().map(|figure| figure.to_string())).collect()
    };
    let mut rows = Vec::<Vec<String>>::new();
    let mut marks = String::new();
    for (identity, signer) in history.ranking().into_iter().take(MAX_SHOWN) {
        let mark = if signer.unusual.is_empty() { "" } else { "! " };
        let name: String = signer.name.chars().take(NAME_CHARS).collect();
        rows.push(row(tame(&format!("{mark}{identity} {name}")), &signer.total));
        rows.extend(
            signer.tables.iter().map(|(table, usage)| row(format!("  {}", tame(table)), usage)),
        );
        marks.extend(
            signer.unusual.iter().map(|reason| format!("Unusual: {}: {reason}\n", tame(identity))),
        );
    }
    let headings =
        ["Signer and table"].into_iter().chain(Use::HEADINGS).map(str::to_owned).collect();
    let violations = history
        .violations
        .iter()
        .take(MAX_SHOWN)
        .map(|violation| format!("Violation: {}\n", tame(&violation.to_string())));
    let is_cut = history.signers.len().max(history.violations.len()) > MAX_SHOWN;
    let cut = if is_cut {
        format!("Only the first {MAX_SHOWN} are shown; --json has more.\n")
    } else {
        String::new()
    };
    format!("{}\n{marks}{}{cut}", output::grid(&headings, &rows), violations.collect::<String>())
}
