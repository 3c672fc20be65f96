//! `secss act check`.

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use secss_engine::review::Warning;
use serde_json::{Value, json};

use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{DatabaseFlag, ReportFlags};
use crate::database::{Database, introspect};

#[derive(Args)]
pub struct Check {
    /// The act
    file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Check {
    pub(super) async fn run(&self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let draft = self.report_flags.load(&self.file, database).await?;
        if let Some(until) =
            draft.act.settings.valid_until.filter(|until| *until <= jiff::Timestamp::now())
        {
            let fault = (
                secss_shared::Place::START,
                format!("The act expired at {until}. Give it a later `validUntil`."),
            );
            return Err(self.report_flags.reject(&self.file, &draft.act.faults(vec![fault])));
        }
        let side_effects = introspect::side_effects(database)
            .await
            .context("cannot list cascades and triggers")?;
        let all = draft.act.warnings(&side_effects, &draft.members(database).await?);
        let (waived, open): (Vec<_>, Vec<_>) = all.iter().partition(|it| it.waived.is_some());
        let name = self.file.display().to_string();
        let as_json = |all: &[&Warning]| -> Vec<Value> {
            let one = |it: &&Warning| {
                json!({
                    "Code": it.concern.code(), "About": it.about, "File": name, "Line": it.place.line,
                    "Column": it.place.column, "Message": it.message, "Fix": it.fix, "Reason": it.waived,
                })
            };
            all.iter().map(one).collect()
        };
        let report =
            json!({ "Errors": [], "Warnings": as_json(&open), "Waived": as_json(&waived) });
        self.report_flags.conclude(&report, [0, open.len()], || {
            let placed = |it: &&Warning| {
                let [about, message, fix] = [&it.about, &it.message, &it.fix].map(|text| tame(text));
                (it.place, format!("warning {} about {about}\n      {message}\n      Fix: {fix}", it.concern.code()))
            };
            let advice = "If one is intended, say why in <Waivers><Waive code=\"…\" about=\"…\">…</Waive></Waivers>.";
            let summary = format!("No errors, {}, {} waived.", counted(open.len() as u64, "warning", "warnings"), waived.len());
            match open.is_empty() {
                true => summary,
                false => format!("{}\n{summary}\n{advice}", draft.act.faults(open.iter().map(placed).collect()).report(&name)),
            }
        })
    }
}
