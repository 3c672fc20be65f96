//! The verifiers: of a whole journal, of the data against it, and of one receipt.

mod data;
mod entries;
mod receipt;
mod records;

use secss_shared::protocol::proof::Checkpoint;
use secss_signing::{Party, Pinned};
use serde::Serialize;

pub use entries::entry_fault;
pub use receipt::{Testimony, examine_receipt};

use crate::database::{Access, Database};

/// Of findings, and of notes. More are only counted.
const MAX_LISTED: usize = 100;

/// The certificates to trust.
pub struct Witnesses {
    pub registry: Pinned,
    pub officials: Pinned,
}

/// Something that is not as it was signed.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Finding {
    pub kind: Kind,
    /// The entry's index in the tree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<u64>,
    /// The entry's `id` in `secss_journal`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<u64>,
    pub message: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Altered,
    Removed,
    Reordered,
    /// The stored hashes, or a checkpoint.
    Tree,
    /// The journal is not the one of a checkpoint that somebody kept.
    Rewritten,
    Act,
    Data,
    Receipt,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    pub sound: bool,
    pub entries: u64,
    pub unsealed: u64,
    pub pruned: u64,
    pub acts: usize,
    pub checkpoints: u64,
    pub latest: Option<Checkpoint>,
    /// With `--data`.
    pub rows_compared: Option<u64>,
    /// Those about entries come first, in the tree's order.
    pub findings: Vec<Finding>,
    pub more_findings: u64,
    pub notes: Vec<String>,
    pub taken_on_faith: Vec<Party>,
}

/// What to verify beyond the journal itself.
pub struct Scope<'a> {
    pub kept: Vec<Checkpoint>,
    pub data: bool,
    /// Is told what is being done, and how much of how much.
    pub progress: &'a dyn Fn(&'static str, u64, u64),
}

/// Checks the journal on one snapshot, so gateways may go on serving.
pub async fn verify(
    database: &dyn Database,
    mut witnesses: Witnesses,
    scope: Scope<'_>,
) -> anyhow::Result<Report> {
    let catalog = if scope.data { Some(database.catalog().await?) } else { None };
    let mut snapshot = database.begin(Access::Read).await?;
    let mut report = Report::default();
    let known = records::check(&mut *snapshot, &mut witnesses, &mut report).await?;
    entries::check(&mut *snapshot, &known, &mut witnesses.registry, &scope, &mut report).await?;
    if let Some(catalog) = catalog {
        data::check(&mut *snapshot, &catalog, &known.pruned_tables, &scope, &mut report).await?;
    }
    snapshot.rollback().await?;
    report.findings.sort_by_key(|it| (it.kind == Kind::Data, it.entry.unwrap_or(u64::MAX)));
    report.sound = report.findings.is_empty();
    report.taken_on_faith = witnesses.on_faith();
    Ok(report)
}

impl Witnesses {
    fn on_faith(self) -> Vec<Party> {
        [self.registry.on_faith, self.officials.on_faith].concat()
    }
}

impl Kind {
    fn because(self, message: impl Into<String>) -> Finding {
        Finding { kind: self, entry: None, id: None, message: message.into() }
    }

    /// `what` goes on from the entry's name, as in "is missing".
    fn of_entry(self, entry: Option<u64>, id: Option<u64>, what: &str) -> Finding {
        let name = match (entry, id) {
            (Some(entry), Some(id)) => format!("Entry {entry} (id {id})"),
            (Some(entry), None) => format!("Entry {entry}"),
            (None, id) => format!("The unsealed entry with id {}", id.unwrap_or_default()),
        };
        Finding { kind: self, entry, id, message: format!("{name} {what}.") }
    }
}

impl Report {
    fn find(&mut self, finding: Finding) {
        let alike = self.findings.iter().filter(|each| each.kind == finding.kind);
        match alike.count() < MAX_LISTED {
            true => self.findings.push(finding),
            false => self.more_findings += 1,
        }
    }

    fn note(&mut self, note: String) {
        if self.notes.len() < MAX_LISTED {
            self.notes.push(note);
        }
    }
}
