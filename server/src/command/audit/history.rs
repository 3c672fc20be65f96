//! `secss audit history`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use clap::Args;
use jiff::Timestamp;
use serde_json::json;

use crate::command::Verdict;
use crate::command::output::{self, counted, tame};
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::{Access, Database, count};
use crate::file;
use crate::journal::search::Criteria;
use crate::journal::{Order, Walk, check_format, read_instant};
use crate::toolkit::audit::history::{self, Event, Use};
use crate::toolkit::audit::page::page;
use crate::toolkit::draft::Draft;
use crate::toolkit::replay::{Replay, ReplayMode};

const SHOWN: usize = 50;

#[derive(Args)]
pub struct History {
    /// An act to put past requests to; without one, only the use is reported
    #[arg(value_name = "ACT")]
    file: Option<PathBuf>,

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

struct Reading<'a> {
    database: &'a dyn Database,
    judge: Option<(&'a Draft, Replay<'a>)>,
    history: history::History,
    /// The leaf after the last one read.
    next: u64,
}

impl History {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        check_format(database).await?;
        let draft = match &self.file {
            Some(path) => Some(self.report_flags.load(path, database).await?),
            None => None,
        };
        let mut reading = Reading { database, judge: None, history: Default::default(), next: 0 };
        if let Some(draft) = &draft {
            for id in &self.rule {
                ensure!(
                    draft.act.clauses().iter().any(|it| it.id == *id),
                    "--rule: the act has no rule {id:?}"
                );
            }
            let replay = Replay::begin(database, draft, ReplayMode::Then).await?;
            let is_asked = |id: &&String| self.rule.is_empty() || self.rule.contains(id);
            reading.history.undecidable =
                replay.undecidable.iter().filter(is_asked).cloned().collect();
            reading.judge = Some((draft, replay));
        }
        // Only sealed entries have an order that a later one cannot slip into.
        self.read(
            &mut reading,
            if self.follow { Order::Sealed } else { Order::OldestFirst },
            false,
        )
        .await?;
        if self.follow {
            output::remark(
                &(self.notes(&reading.history).join("\n") + "\nWaiting for new entries."),
            );
            loop {
                tokio::time::sleep(Duration::from_millis(500)).await;
                self.read(&mut reading, Order::Sealed, true).await?;
            }
        }
        let history = &reading.history;
        let notes = self.notes(&reading.history);
        if let Some(path) = &self.html {
            file::write(path, page(history, &notes).as_bytes())?;
        }
        let unusual = history.signers.values().filter(|it| !it.unusual.is_empty()).count();
        self.report_flags.conclude(history, [history.violations.len(), unusual], || {
            in_words(history) + &notes.join("\n")
        })
    }

    async fn read(
        &self,
        reading: &mut Reading<'_>,
        order: Order,
        is_live: bool,
    ) -> anyhow::Result<()> {
        let mut walk: Walk =
            Criteria { since: self.since, before: self.before, ..Criteria::default() }.walk(order);
        if is_live {
            walk = walk.only("leaf >= ?", [count(reading.next)]);
        }
        let tell = |kind: &str, event: Option<Event>| match event.filter(|_| is_live) {
            Some(event) => self.tell(kind, json!(event), event.to_string()),
            None => Ok(()),
        };
        let mut transaction = reading.database.begin(Access::Read).await?;
        let before = reading.history.entries;
        while let Some(page) = walk.page(&mut *transaction).await? {
            for entry in &page {
                reading.next = entry.leaf.map_or(reading.next, |leaf| leaf.saturating_add(1));
                tell("refusal", reading.history.count(entry))?;
                if let Some((draft, replay)) = &mut reading.judge {
                    tell(
                        "violation",
                        reading.history.judge(entry, (draft, replay), &self.rule).await?,
                    )?;
                }
            }
            if let Some((_, replay)) = &mut reading.judge {
                replay.refresh().await?;
            }
        }
        transaction.rollback().await?;
        let newly =
            if reading.history.entries > before { reading.history.mark() } else { Vec::new() };
        for (identity, signer) in newly
            .iter()
            .filter(|_| is_live)
            .filter_map(|it| reading.history.signers.get_key_value(it))
        {
            let fields = json!({ "Identity": identity, "Unusual": signer.unusual });
            self.tell("unusual", fields, format!("{identity}: {}", signer.unusual.join("; ")))?;
        }
        Ok(())
    }

    fn tell(&self, kind: &str, mut fields: serde_json::Value, words: String) -> anyhow::Result<()> {
        fields.as_object_mut().map(|all| all.insert("Kind".to_owned(), kind.into()));
        output::say(&if self.report_flags.json {
            fields.to_string()
        } else {
            format!("{kind} {}", tame(&words))
        })
    }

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

fn in_words(history: &history::History) -> String {
    let row = |name: String, own: &Use| {
        [name].into_iter().chain(own.figures().map(|it| it.to_string())).collect()
    };
    let mut rows = Vec::<Vec<String>>::new();
    let mut marks = String::new();
    for (identity, signer) in history.ranking().into_iter().take(SHOWN) {
        let mark = if signer.unusual.is_empty() { "" } else { "! " };
        let name: String = signer.name.chars().take(12).collect();
        rows.push(row(tame(&format!("{mark}{identity} {name}")), &signer.total));
        rows.extend(
            signer.tables.iter().map(|(table, own)| row(format!("  {}", tame(table)), own)),
        );
        marks.extend(
            signer.unusual.iter().map(|why| format!("Unusual: {}: {why}\n", tame(identity))),
        );
    }
    let headings =
        ["Signer and table"].into_iter().chain(Use::HEADINGS).map(str::to_owned).collect();
    let violations = history
        .violations
        .iter()
        .take(SHOWN)
        .map(|it| format!("Violation: {}\n", tame(&it.to_string())));
    let is_cut = history.signers.len().max(history.violations.len()) > SHOWN;
    let cut = if is_cut {
        format!("Only the first {SHOWN} are shown; --json has more.\n")
    } else {
        String::new()
    };
    format!("{}\n{marks}{}{cut}", output::grid(&headings, &rows), violations.collect::<String>())
}
