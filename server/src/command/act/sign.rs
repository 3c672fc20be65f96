//! Implements `secss act sign`, which writes the official's detached signature beside an act.
//!
//! It needs no database, and so checks only the act's root, sections and trust settings. `secss act
//! check` checks the rest.

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use secss_engine::Act;
use secss_shared::encoding::fingerprint;
use serde_json::json;

use crate::command::Verdict;
use crate::command::flags::Password;
use crate::command::output::tame;
use crate::command::toolkit::ReportFlags;
use crate::file;

// The flags of `secss act sign`.
#[derive(Args)]
pub struct Sign {
    /// The act
    file: PathBuf,

    /// The official's key, in PEM, DER or .p12
    #[arg(long, value_name = "FILE")]
    key: PathBuf,

    /// The official's certificate, unless the key's file holds it
    #[arg(long, value_name = "FILE")]
    cert: Vec<PathBuf>,

    #[command(flatten)]
    password: Password,

    #[command(flatten)]
    report_flags: ReportFlags,
}

impl Sign {
    /// Signs the act's exact bytes, and writes the signature to the act's path with `.p7s` added,
    /// replacing any earlier one. An act without a serial gets a warning.
    pub(super) fn run(&self) -> anyhow::Result<Verdict> {
        let act = file::read(&self.file, "the act")?;
        let settings = Act::checked_settings_in(&act)
            .map_err(|faults| self.report_flags.reject(&self.file, &faults))?;
        let key = self.password.open(&self.key, &self.cert)?;
        let path = self.file.with_added_extension("p7s");
        let name = path.display().to_string();
        file::replace(&path, &key.sign(&act)?).with_context(|| format!("cannot write {name}"))?;

        let hash = fingerprint(&act);
        let official = key.certificate();
        let no_serial = "The act has no serial, so an older one can be put back in its place.";
        let warnings: Vec<_> = settings.serial.is_none().then_some(no_serial).into_iter().collect();
        let report = json!({
            "Act": hash, "Serial": settings.serial, "Official": official.identity(), "Signature": name, "Warnings": warnings,
        });
        self.report_flags.conclude(&report, [0, warnings.len()], || {
            let who = format!("{:?} ({})", tame(&official.holder()), official.identity());
            format!("{name} holds the signature of {who} on the act {hash}\n{}", warnings.concat())
        })
    }
}
