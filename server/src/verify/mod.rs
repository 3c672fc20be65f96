//! Verifies a whole journal, the data against that journal, or a single receipt.
//!
//! [`verify`] takes a database and the certificates to trust, and returns a [`Report`]. Whoever can
//! write to the database can edit the journal's tables, so what they hold is checked against
//! signatures and hashes. Damage is a [`Finding`], and does not stop the verification.
//!
//! - `records` checks the stored acts and the statements of pruning.
//! - `entries` checks each entry, the Merkle tree and the checkpoints.
//! - `data` compares the tables' rows with what the journal last recorded.
//!   `triggered` tells it what triggers may have changed since.
//! - `receipt` checks one saved receipt, with no database.

mod data;
mod entries;
mod receipt;
mod records;
mod triggered;

use secss_shared::protocol::proof::Checkpoint;
use secss_signing::{Party, Pinned};
use serde::Serialize;

pub use entries::entry_fault;
pub use receipt::{ReceiptReport, verify_receipt};

use crate::database::{Access, Database, introspect};

/// The most findings of one kind, and the most notes, that a report lists. Further findings are
/// only counted, and further notes are dropped.
const MAX_LISTED: usize = 100;

/// The pinned certificates against which signatures are checked.
pub struct PinnedCertificates {
    /// The certificates that may sign replies, checkpoints and statements of pruning.
    pub registry: Pinned,
    /// The certificates that may sign acts.
    pub officials: Pinned,
}

/// One way in which a journal, the data or a receipt differs from what was signed or recorded.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Finding {
    /// The kind of damage.
    pub kind: Kind,
    /// The index in the tree of the entry concerned, if there is one and it is sealed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<u64>,
    /// The `id` in `secss_journal` of the entry concerned, if it is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<u64>,
    /// The finding as a sentence.
    pub message: String,
}

/// The kinds of finding.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// An entry does not fit its signature, commitment or leaf, or the leaves do not give a signed
    /// root.
    Altered,
    /// An entry is gone, or was emptied without a signed statement of pruning.
    Removed,
    /// An entry is not where it was sealed.
    Reordered,
    /// The tree's stored hashes are wrong, a checkpoint is missing, or a checkpoint or a statement
    /// of pruning is badly signed.
    Tree,
    /// The journal does not start with the entries of a checkpoint that somebody kept, or that
    /// checkpoint is badly signed.
    Rewritten,
    /// An act is altered, gone, badly signed or out of order.
    Act,
    /// A row differs from what the journal last recorded of it.
    Data,
    /// A part of a receipt does not verify.
    Receipt,
}

/// The result of verifying a journal.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    /// Whether there are no findings.
    pub sound: bool,
    /// The number of entries checked, unsealed and pruned ones included.
    pub entries: u64,
    /// The number of entries that are not in the tree yet.
    pub unsealed: u64,
    /// The number of emptied entries that a signed statement of pruning covers.
    pub pruned: u64,
    /// The number of stored acts checked.
    pub acts: usize,
    /// The number of stored checkpoints checked.
    pub checkpoints: u64,
    /// The latest stored checkpoint, if there is one.
    pub latest: Option<Checkpoint>,
    /// The number of rows compared with the journal, or `None` without `--data`.
    pub rows_compared: Option<u64>,
    /// The findings in the tree's order, with those about the data last.
    pub findings: Vec<Finding>,
    /// The number of findings beyond those listed.
    pub more_findings: u64,
    /// Remarks that do not make the journal unsound.
    pub notes: Vec<String>,
    /// The signers who were accepted only because no certificate was pinned for their role.
    pub taken_on_faith: Vec<Party>,
}

/// What to verify beyond the journal itself, and where to report progress.
pub struct Scope<'a> {
    /// Checkpoints that were kept outside the database. Only these can reveal a journal that was
    /// rebuilt, or cut short together with its checkpoints.
    pub kept: Vec<Checkpoint>,
    /// Whether to compare the tables' rows with the journal too.
    pub data: bool,
    /// A callback that gets the name of what is being checked, the amount done, and the total.
    pub progress: &'a dyn Fn(&'static str, u64, u64),
}

/// Checks the journal, and the data if `scope` asks for it.
///
/// Everything is read from one snapshot, so gateways may go on serving. Damage goes into the
/// report, and an error means that the checks could not be completed.
pub async fn verify(
    database: &dyn Database,
    mut pinned: PinnedCertificates,
    scope: Scope<'_>,
) -> anyhow::Result<Report> {
    let structure = match scope.data {
        true => Some((database.catalog().await?, introspect::definitions(database).await?)),
        false => None,
    };
    let mut snapshot = database.begin(Access::Read).await?;
    let mut report = Report::default();
    let records = records::check(&mut *snapshot, &mut pinned, &mut report).await?;
    entries::check(&mut *snapshot, &records, &mut pinned.registry, &scope, &mut report).await?;
    if let Some((catalog, definitions)) = &structure {
        data::check(
            &mut *snapshot,
            (catalog, definitions),
            &records.pruned_tables,
            &scope,
            &mut report,
        )
        .await?;
    }
    snapshot.rollback().await?;
    report
        .findings
        .sort_by_key(|finding| (finding.kind == Kind::Data, finding.entry.unwrap_or(u64::MAX)));
    report.sound = report.findings.is_empty();
    report.taken_on_faith = pinned.on_faith();
    Ok(report)
}

impl PinnedCertificates {
    /// Returns the signers who were accepted without a pinned certificate, the registry's first.
    fn on_faith(self) -> Vec<Party> {
        [self.registry.on_faith, self.officials.on_faith].concat()
    }
}

impl Kind {
    /// Returns a finding of this kind that names no entry.
    fn because(self, message: impl Into<String>) -> Finding {
        Finding { kind: self, entry: None, id: None, message: message.into() }
    }

    /// Returns a finding about an entry. `what` continues the sentence after the entry's name, as
    /// in "is missing".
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
    /// Adds a finding, or only counts it once its kind has reached the limit.
    ///
    /// The limit is for each kind, so that a flood of one kind cannot crowd out another.
    fn add_finding(&mut self, finding: Finding) {
        let alike = self.findings.iter().filter(|listed| listed.kind == finding.kind);
        match alike.count() < MAX_LISTED {
            true => self.findings.push(finding),
            false => self.more_findings += 1,
        }
    }

    /// Adds a note, unless the list of notes is full.
    fn add_note(&mut self, note: String) {
        if self.notes.len() < MAX_LISTED {
            self.notes.push(note);
        }
    }
}
