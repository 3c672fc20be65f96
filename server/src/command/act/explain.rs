//! Implements `secss act explain`, which shows how an act would decide one request.
//!
//! It takes an act, SQL and a description of the signer, and rehearses the request in a transaction
//! that is rolled back. It prints the permissions and rules that applied, the SQL that ran, and the
//! outcome.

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
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::{Access, Database};
use crate::guard_state;
use crate::journal::{has_served, read_instant};
use crate::toolkit::person::Person;
use crate::toolkit::rehearsal::{Rehearsal, Rehearsed};

// The flags of `secss act explain`.
#[derive(Args)]
pub struct Explain {
    /// The act
    pub(super) file: PathBuf,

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
    /// Rehearses the request and prints the grounds for its outcome. A refusal is a finding.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        let typed = self.statements.typed()?;
        let draft = self.report_flags.load(act_file, database).await?;
        let person = Person::read("somebody", &self.who, Path::new(""), &draft).context("--as")?;
        let mut directives = Directives::read(&typed)?;
        self.capacity.fill(&mut directives)?;
        // No line is added unless there are directives, so that line numbers match the typed SQL.
        let sql =
            if directives == Directives::default() { typed } else { directives.before(&typed) };
        // If a gateway has served on this database, its guard state tells who did which deed and
        // what is left of each quota. Otherwise the rehearsal starts with an empty guard state.
        let mut rehearsal = match draft.act.keeps_guard_state() && has_served(database).await? {
            true => Rehearsal::on_real_guard_state(database, &draft.act, Access::Write).await?,
            false => Rehearsal::begin(database, &draft.act, Access::Write).await?,
        };
        // A gateway would create the keys of tokens as it took the act up.
        if draft.act.has_tokens() {
            guard_state::add_secrets(rehearsal.transaction()).await?;
        }
        let rehearsed =
            rehearsal.request(Some(&person), &sql, self.at.unwrap_or_else(Timestamp::now)).await;
        rehearsal.end().await;

        let Rehearsed { grounds, sql, outcome } = rehearsed?;
        let results = outcome.as_deref().unwrap_or_default();
        let refusal = outcome.as_ref().err();
        let returned: usize = results.iter().map(|result| result.rows.len()).sum();
        let changed: u64 = results.iter().map(|result| result.affected_rows).sum();
        let report = json!({
            "Identity": person.persona.identity, "Roles": grounds.roles, "Permissions": grounds.fields,
            "Rules": grounds.rules, "SQL": sql, "Returned": returned, "Changed": changed, "Error": refusal,
        });
        self.report_flags.conclude(&report, [usize::from(refusal.is_some()), 0], || {
            let ending = match refusal {
                None => format!("Permitted: it would return {returned} and change {changed} of the rows. It was rolled back."),
                Some(refusal) => {
                    let rule = refusal.rule.as_ref().map(|rule| format!(" by {}", tame(rule))).unwrap_or_default();
                    let justification = refusal.justification.as_deref().map(tame).unwrap_or_default();
                    format!("Refused{rule} ({}): {}\n{justification}", refusal.code.name(), tame(&refusal.message))
                }
            };
            let sql = section("SQL", sql.iter().map(|text| quote(text)).collect::<Vec<_>>().join("\n"));
            in_words(&grounds, person.persona.identity.as_deref()) + &sql + &ending
        })
    }
}

/// Returns the signer, the roles, the permissions on each field and the applied rules as text.
fn in_words(grounds: &Grounds, identity: Option<&str>) -> String {
    let roles = if grounds.roles.is_empty() { "none".to_owned() } else { grounds.roles.join(", ") };
    let field = |usage: &FieldUse| {
        let heading =
            tame(&format!("{} on {} ({})", usage.r#type, usage.table, usage.fields.join(", ")));
        let lines = [("matches", &usage.matched), ("not for this signer", &usage.unmatched)];
        let lines: String = lines
            .iter()
            .flat_map(|(label, grants)| grants.iter().map(move |grant| grant_line(label, grant)))
            .collect();
        format!(
            "  {heading}\n{}",
            if lines.is_empty() { "    the act has no such permission\n" } else { &lines }
        )
    };
    let rules = grounds
        .rules
        .iter()
        .map(|rule| format!("  line {}: {} {}\n", rule.line, rule.kind, tame(&rule.id)));
    format!("Signer: {}\nRoles:  {roles}\n\n", identity.unwrap_or("none"))
        + &section("Permissions", grounds.fields.iter().map(field).collect())
        + &section("Rules applied", rules.collect())
}

/// Returns one line for a permission: its line in the act, its holder, and what qualifies it.
fn grant_line(label: &str, grant: &Grant) -> String {
    let qualifiers = [
        (!grant.restrictions.is_empty())
            .then(|| format!(", where {}", grant.restrictions.join(" and "))),
        grant.mask.as_ref().map(|mask| format!(", masked as {mask}")),
        grant.only_counts.then(|| ", counts only".to_owned()),
        grant.preset.then(|| ", preset".to_owned()),
    ];
    tame(&format!(
        "    {label}: line {}, {}{}",
        grant.line,
        grant.holder,
        String::from_iter(qualifiers.into_iter().flatten())
    )) + "\n"
}

/// Returns `lines` under a title, or nothing if there are no lines.
fn section(title: &str, lines: String) -> String {
    if lines.is_empty() { lines } else { format!("{title}\n{lines}\n") }
}
