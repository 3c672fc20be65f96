//! Implements `secss journal verify`, which checks that the journal has not been tampered with.
//!
//! It reads the pinned certificates and any checkpoints that were kept elsewhere, has
//! `crate::verify` check the journal, and prints the findings.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use secss_shared::protocol::proof::Checkpoint;

use super::Common;
use crate::command::Verdict;
use crate::command::flags::Trusting;
use crate::command::output::{self, Progress, counted, tame};
use crate::command::receipt::read_json;
use crate::database::Database;
use crate::verify::{self, Kind, Report, Scope};

// The flags of `secss journal verify`.
#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub(super) common: Common,
    /// A checkpoint or a receipt that somebody kept. Only this catches a history that was rebuilt from scratch
    #[arg(long, value_name = "FILE")]
    checkpoint: Vec<PathBuf>,
    /// Also report rows that differ from what the journal last recorded
    #[arg(long)]
    data: bool,
    #[command(flatten)]
    trusting: Trusting,
}

impl Verify {
    /// Verifies the journal, and the data too under `--data`, and prints the report.
    pub(super) async fn run(self, database: &dyn Database) -> anyhow::Result<Verdict> {
        let kept = self
            .checkpoint
            .iter()
            .map(|path| checkpoint_in(path))
            .collect::<anyhow::Result<_>>()?;
        let pinned_certificates = self.trusting.pinned_certificates()?;
        let bar = Progress::new();
        let progress = |what, done, total| bar.show(what, done, total);
        let report = verify::verify(
            database,
            pinned_certificates,
            Scope { kept, data: self.data, progress: &progress },
        )
        .await?;
        drop(bar);
        output::report(self.common.json, &report, || self.in_words(&report))?;
        Ok(Verdict::of(report.sound))
    }

    /// Returns the report as text: what was checked, what the check could not catch, and the
    /// findings.
    fn in_words(&self, report: &Report) -> String {
        let mut text = format!(
            "Checked {} ({} unsealed, {} pruned), {} and {}.\n",
            counted(report.entries, "entry", "entries"),
            report.unsealed,
            report.pruned,
            counted(report.checkpoints, "checkpoint", "checkpoints"),
            counted(report.acts as u64, "act", "acts"),
        );
        if let Some(Checkpoint { size, root, time, .. }) = &report.latest {
            text += &tame(&format!(
                "The latest checkpoint has size {size} and root {root}, and was signed at {time}."
            ));
            text += "\n";
        }
        if let Some(rows) = report.rows_compared {
            text += &format!("Compared {} with the data.\n", counted(rows, "row", "rows"));
        }
        if self.checkpoint.is_empty() {
            text += "Without --checkpoint, a journal that was cut short together with its checkpoints, or rebuilt, would pass.\n";
        }
        text += &output::conclusion(&report.findings, &report.notes, &report.taken_on_faith);
        if report.more_findings > 0 {
            text += &format!("- and {} more.\n", report.more_findings);
        }
        if report.findings.iter().any(|finding| finding.kind == Kind::Data) {
            text +=
                "The database's own triggers and cascades change rows outside the journal too.\n";
        }
        text
    }
}

/// Reads the checkpoint in a JSON file, which may be a receipt, a proof of inclusion, a report of
/// this command, or a checkpoint alone.
fn checkpoint_in(path: &Path) -> anyhow::Result<Checkpoint> {
    let document = read_json(path, "a checkpoint")?;
    let pointers = ["/Inclusion/Checkpoint", "/Checkpoint", "/Latest", ""];
    let checkpoint = pointers
        .into_iter()
        .find_map(|pointer| serde_json::from_value(document.pointer(pointer)?.clone()).ok());
    checkpoint.with_context(|| format!("{} holds no checkpoint", path.display()))
}
