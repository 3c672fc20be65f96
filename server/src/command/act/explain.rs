//! `secss act explain`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use jiff::Timestamp;
use secss_engine::review::{FieldUse, Grant, Grounds};
use secss_shared::protocol::directives::Directives;
use serde_json::json;

use crate::command::Verdict;
use crate::command::flags::{Capacity, Statements};
use crate::command::output::{quote, tame};
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::{Access, Database};
use crate::journal::{check_format, read_instant};
use crate::toolkit::person::Person;
use crate::toolkit::rehearsal::{Rehearsal, Rehearsed};

#[derive(Args)]
pub struct Explain {
    /// The act
    file: PathBuf,

    #[command(flatten)]
    statements: Statements,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    /// An identity, a certificate's file, role:NAME, stranger or unsigned
    #[arg(long = "as", value_name = "WHO", allow_hyphen_values = true)]
    who: String,

    /// At this date or time, in place of now
    #[arg(long, value_name = "TIME", value_parser = read_instant)]
    at: Option<Timestamp>,

    #[command(flatten)]
    capacity: Capacity,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Explain {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let typed = self.statements.typed()?;
        let draft = self.report_flags.load(&self.file, database).await?;
        let person = Person::read("somebody", &self.who, Path::new(""), &draft).context("--as")?;
        let mut line = Directives::read(&typed)?;
        self.capacity.fill(&mut line)?;
        let sql = if line == Directives::default() { typed } else { line.before(&typed) };
        // A registry that has served knows who did which deed, and what is left of each quota.
        let mut rehearsal = match check_format(database).await {
            Ok(()) => Rehearsal::on_real_guard_state(database, &draft.act, Access::Write).await?,
            Err(_) => Rehearsal::begin(database, &draft.act, Access::Write).await?,
        };
        let rehearsed =
            rehearsal.request(Some(&person), &sql, self.at.unwrap_or_else(Timestamp::now)).await;
        rehearsal.end().await;

        let Rehearsed { grounds, sql, outcome } = rehearsed?;
        let results = outcome.as_deref().unwrap_or_default();
        let refusal = outcome.as_ref().err();
        let returned: usize = results.iter().map(|it| it.rows.len()).sum();
        let changed: u64 = results.iter().map(|it| it.affected_rows).sum();
        let report = json!({
            "Identity": person.persona.identity, "Roles": grounds.roles, "Permissions": grounds.fields,
            "Rules": grounds.rules, "SQL": sql, "Returned": returned, "Changed": changed, "Error": refusal,
        });
        self.report_flags.conclude(&report, [refusal.iter().count(), 0], || {
            let ending = match refusal {
                None => format!("Permitted: it would return {returned} and change {changed} of the rows. It was rolled back."),
                Some(it) => {
                    let rule = it.rule.as_ref().map(|rule| format!(" by {}", tame(rule))).unwrap_or_default();
                    let why = it.justification.as_deref().map(tame).unwrap_or_default();
                    format!("Refused{rule} ({}): {}\n{why}", it.code.name(), tame(&it.message))
                }
            };
            let sql = section("SQL", sql.iter().map(|text| quote(text)).collect::<Vec<_>>().join("\n"));
            in_words(&grounds, person.persona.identity.as_deref()) + &sql + &ending
        })
    }
}

fn in_words(grounds: &Grounds, identity: Option<&str>) -> String {
    let roles = if grounds.roles.is_empty() { "none".to_owned() } else { grounds.roles.join(", ") };
    let field = |it: &FieldUse| {
        let heading = tame(&format!("{} on {} ({})", it.r#type, it.table, it.fields.join(", ")));
        let lines = [("matches", &it.matched), ("not for this signer", &it.unmatched)];
        let lines: String = lines
            .iter()
            .flat_map(|(label, all)| all.iter().map(move |it| grant(label, it)))
            .collect();
        format!(
            "  {heading}\n{}",
            if lines.is_empty() { "    the act has no such permission\n" } else { &lines }
        )
    };
    let rules = grounds
        .rules
        .iter()
        .map(|it| format!("  line {}: {} {}\n", it.line, it.kind, tame(&it.id)));
    format!("Signer: {}\nRoles:  {roles}\n\n", identity.unwrap_or("none"))
        + &section("Permissions", grounds.fields.iter().map(field).collect())
        + &section("Rules applied", rules.collect())
}

fn grant(label: &str, it: &Grant) -> String {
    let terms = [
        (!it.restrictions.is_empty()).then(|| format!(", where {}", it.restrictions.join(" and "))),
        it.mask.as_ref().map(|mask| format!(", masked as {mask}")),
        it.only_counts.then(|| ", counts only".to_owned()),
        it.preset.then(|| ", preset".to_owned()),
    ];
    tame(&format!(
        "    {label}: line {}, {}{}",
        it.line,
        it.holder,
        String::from_iter(terms.into_iter().flatten())
    )) + "\n"
}

fn section(title: &str, lines: String) -> String {
    if lines.is_empty() { lines } else { format!("{title}\n{lines}\n") }
}
