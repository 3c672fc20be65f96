//! `secss act diff`.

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
use crate::command::toolkit::ReportFlags;
use crate::database::{Access, Database};
use crate::file;
use crate::journal::{Order, Stored, Walk, check_format};
use crate::toolkit::audit::history::Event;
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;
use crate::toolkit::replay::{Replay, ReplayMode};

const SHOWN: usize = 20;

#[derive(Args)]
pub struct Diff {
    /// The present act
    old: PathBuf,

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

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
struct RowCount {
    who: String,
    table: String,
    fields: Vec<String>,
    opened: i64,
    closed: i64,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct PastReads {
    tried: usize,
    refused: usize,
    examples: Vec<Event>,
}

impl Diff {
    pub(super) async fn run(&self, database: Option<&dyn Database>) -> anyhow::Result<Verdict> {
        let old = file::read(&self.old, "the act")?;
        let new = file::read(&self.new, "the act")?;
        let mut drafts = Vec::new();
        let mut rows = None;
        let mut reads = None;
        if let Some(database) = database {
            let both = [
                self.report_flags.load(&self.old, database).await?,
                self.report_flags.load(&self.new, database).await?,
            ];
            rows = Some(self.rows(&both, database).await?);
            if check_format(database).await.is_ok() {
                reads = Some(self.past_reads(&both, database).await?);
            }
            drafts.extend(both);
        }
        let changes = changes([&old, &new], &drafts.iter().map(|it| &it.act).collect::<Vec<_>>());
        let changes = changes.map_err(|(at, it)| {
            self.report_flags.reject(if at == 0 { &self.old } else { &self.new }, &it)
        })?;
        let differences = changes.iter().filter(|it| it.direction != Direction::Note).count()
            + rows.as_ref().map_or(0, Vec::len)
            + reads.as_ref().map_or(0, |it| it.refused);
        let report = json!({ "Changes": changes, "Rows": rows, "PastReads": reads });
        self.report_flags.conclude(&report, [0, differences], || {
            in_words(&changes, rows.as_deref(), reads.as_ref())
        })
    }

    async fn rows(
        &self,
        [old, new]: &[Draft; 2],
        database: &dyn Database,
    ) -> anyhow::Result<Vec<RowCount>> {
        let mut labels = BTreeSet::new();
        let personas = new.act.personas().into_iter().chain(old.act.personas());
        let mut cases: Vec<_> = personas
            .filter(|it| labels.insert(it.label.clone()))
            .map(|it| ([it.clone(), it], false))
            .collect();
        cases.push(([(); 2].map(|()| Persona::invented("each row's owner", Vec::new())), true));
        let unsigned = Persona { label: "whoever does not sign".to_owned(), ..Persona::default() };
        cases.push(([unsigned.clone(), unsigned], false));
        for who in &self.who {
            let under = |draft| Person::read(who, who, Path::new(""), draft).map(|it| it.persona);
            cases.push((
                [under(old).or_else(|_| under(new))?, under(new).or_else(|_| under(old))?],
                false,
            ));
        }
        let mut counts = Vec::new();
        let mut transaction = database.begin(Access::Read).await?;
        for ([was, is], for_owners) in &cases {
            for shift in shifts([&old.act, &new.act], [was, is], *for_owners, Timestamp::now())? {
                if let [Value::Integer(opened), Value::Integer(closed)] =
                    *transaction.all(&shift.sql).await?.concat()
                    && opened + closed > 0
                {
                    counts.push(RowCount {
                        who: is.label.clone(),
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

    /// A read that the old act would refuse by now too is not the amendment's doing.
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
            let is_read = |it: &Stored| {
                parse(&it.content.sql, database.dialect()).is_ok_and(|it| !it.writes())
            };
            reads.extend(page.into_iter().filter(is_read));
        }
        transaction.rollback().await?;
        reads.truncate(self.reads);
        reads.reverse();
        let mut verdicts = [Vec::new(), Vec::new()];
        for (draft, verdicts) in drafts.iter().zip(&mut verdicts) {
            let mut replay = Replay::begin(database, draft, ReplayMode::Now).await?;
            for entry in &reads {
                verdicts.push(replay.judge(entry, None).await?);
            }
            replay.end().await;
        }
        let [before, after] = verdicts;
        let both = reads.iter().zip(before).zip(after).filter(|((_, before), _)| before.is_none());
        let refused: Vec<_> =
            both.filter_map(|((entry, _), after)| Some(Event::of(entry, &after?))).collect();
        Ok(PastReads {
            tried: reads.len(),
            refused: refused.len(),
            examples: refused.into_iter().rev().take(SHOWN).collect(),
        })
    }
}

fn in_words(changes: &[Change], rows: Option<&[RowCount]>, reads: Option<&PastReads>) -> String {
    let mut text = String::new();
    for group in changes.chunk_by(|one, other| one.direction == other.direction) {
        text += match group.first().map(|it| it.direction) {
            Some(Direction::Gain) => "Gains\n",
            Some(Direction::Loss) => "Losses\n",
            Some(Direction::Change) => "Changes that may do either\n",
            _ => "Notes\n",
        };
        text.extend(
            group.iter().map(|it| format!("  {}\n", tame(&it.text))).chain(["\n".to_owned()]),
        );
    }
    if changes.iter().all(|it| it.direction == Direction::Note) {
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
    text + &examples.iter().map(|it| format!("  {}\n", tame(&it.to_string()))).collect::<String>()
}
