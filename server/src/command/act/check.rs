//! Implements `secss act check`, which reports an act's errors and warnings.
//!
//! It loads the act against a database. An error, or an expiry date that has passed, is a finding.
//! An act without errors is then reviewed for warnings, of which those that it waives do not count.

use std::path::PathBuf;

use clap::Args;
use secss_engine::review::Warning;
use serde_json::{Value, json};

use crate::acts;
use crate::command::Verdict;
use crate::command::output::{counted, tame};
use crate::command::toolkit::{ActFile, DatabaseFlag, ReportFlags};
use crate::database::Database;

// The flags of `secss act check`.
#[derive(Args)]
pub struct Check {
    /// The act
    pub(super) file: PathBuf,

    #[command(flatten)]
    pub(super) database: DatabaseFlag,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Check {
    /// Checks the act against `database`, and prints its errors or else its warnings.
    pub(super) async fn run(
        &self,
        act_file: &ActFile,
        database: &dyn Database,
    ) -> anyhow::Result<Verdict> {
        let draft = self.report_flags.load(act_file, database).await?;
        if let Some(until) =
            draft.act.settings.valid_until.filter(|until| *until <= jiff::Timestamp::now())
        {
            let fault = (
                secss_shared::Place::START,
                format!("The act expired at {until}. Give it a later `validUntil`."),
            );
            return Err(self.report_flags.reject(&self.file, &draft.act.faults(vec![fault])));
        }
        let warnings = acts::warnings(&draft.act, database).await?;
        let (waived, unwaived): (Vec<_>, Vec<_>) =
            warnings.iter().partition(|warning| warning.waived.is_some());
        let name = self.file.display().to_string();
        let as_json = |group: &[&Warning]| -> Vec<Value> {
            let object = |warning: &&Warning| {
                json!({
                    "Code": warning.concern.code(), "About": warning.about, "File": name,
                    "Line": warning.place.line, "Column": warning.place.column,
                    "Message": warning.message, "Fix": warning.fix, "Reason": warning.waived,
                })
            };
            group.iter().map(object).collect()
        };
        let report =
            json!({ "Errors": [], "Warnings": as_json(&unwaived), "Waived": as_json(&waived) });
        self.report_flags.conclude(&report, [0, unwaived.len()], || {
            let with_place = |warning: &&Warning| {
                let about = tame(&warning.about);
                let message = tame(&warning.message);
                let fix = tame(&warning.fix);
                let code = warning.concern.code();
                let text = format!("warning {code} about {about}\n      {message}\n      Fix: {fix}");
                (warning.place, text)
            };
            let advice = "If one is intended, say why in <Waivers><Waive code=\"…\" about=\"…\">…</Waive></Waivers>.";
            let count = counted(unwaived.len() as u64, "warning", "warnings");
            let summary = format!("No errors, {count}, {} waived.", waived.len());
            if unwaived.is_empty() {
                return summary;
            }
            // Warnings are printed in the same form as errors, with their places in the act.
            let faults = draft.act.faults(unwaived.iter().map(with_place).collect());
            format!("{}\n{summary}\n{advice}", faults.report(&name))
        })
    }
}
