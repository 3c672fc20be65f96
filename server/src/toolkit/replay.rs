//! Judges the journal's entries under another act, to find those that it would have refused.
//!
//! Takes entries in their order, and returns the draft's refusal of each, if there is one. An
//! entry's statements are planned and not run: guards and restrictions are checked against the
//! counts and rows that the journal recorded. Only temporary guard state is written.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use secss_engine::catalog::Column;
use secss_engine::guards::{Actuals, Amount, Footprint};
use secss_engine::write::Write;
use secss_engine::{Moment, Rows, Value, Work};
use secss_shared::Refusal;

use super::rehearsal::{Rehearsal, outcome};
use crate::database::{Access, Database, count};
use crate::execute::{Halt, estimate, run_check};
use crate::guard_state::usage::Charges;
use crate::guard_state::{Principals, deeds};
use crate::journal::changes::{self, Change, Heading, from_json};
use crate::journal::{Outcome, Stored};
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;

/// Which data a replay may rely on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReplayMode {
    /// Judges each request as if it came again, on the data as it is today.
    Now,
    /// Judges each request by what the journal recorded at the time. Guards that read the data are
    /// skipped, since the journal does not hold the data's past.
    Then,
}

/// A pass over journal entries under one draft. Usage and deeds carry over from entry to entry.
pub struct Replay<'a> {
    rehearsal: Rehearsal<'a>,
    draft: &'a Draft,
    mode: ReplayMode,
    /// The `Id`s of the rules that only the data of the time could decide. The set is empty in
    /// [`ReplayMode::Now`].
    pub undecidable: BTreeSet<String>,
}

impl<'a> Replay<'a> {
    /// Begins a replay on blank guard state.
    pub async fn begin(
        database: &dyn Database,
        draft: &'a Draft,
        mode: ReplayMode,
    ) -> anyhow::Result<Self> {
        let clauses = draft.act.clauses().into_iter();
        let undecidable = clauses
            .filter(|clause| clause.reads_data && mode == ReplayMode::Then)
            .map(|clause| clause.id);
        let rehearsal = Rehearsal::begin(database, &draft.act, Access::Scratch).await?;
        Ok(Self { rehearsal, draft, mode, undecidable: undecidable.collect() })
    }

    /// Starts a new transaction, so that the database need not keep one snapshot for the whole of a
    /// long replay. The commit keeps only temporary guard state, since nothing else is written.
    pub async fn refresh(&mut self) -> anyhow::Result<()> {
        Ok(self.rehearsal.transaction.script("COMMIT; BEGIN").await?)
    }

    /// Ends the replay and rolls back its transaction.
    pub async fn end(self) {
        self.rehearsal.end().await;
    }

    /// Returns the draft's refusal of an entry, supposing that its signer also holds `role`.
    ///
    /// Returns `None` if the draft allows the request. Also returns `None`, without judging, if the
    /// request was refused or was a dry run, or if the entry's outcome, time or signature cannot be
    /// read or verified. Fails if the database is busy or unavailable.
    pub async fn judge(
        &mut self,
        entry: &Stored,
        role: Option<&String>,
    ) -> anyhow::Result<Option<Refusal>> {
        let content = &entry.content;
        let (Some(Outcome::Done { counts, dry_run: false }), Ok(time)) =
            (content.outcome(), content.recorded_at.parse())
        else {
            return Ok(None);
        };
        let Some(mut person) = Person::of_entry(content, time, self.draft) else { return Ok(None) };
        person.persona.roles.extend(role.cloned());
        self.rehearsal.savepoint("entry").await?;
        let ended = outcome(self.check_entry(entry, &person, &counts, time).await)?;
        // The guard state is kept even after a refusal, since the request was in fact carried out.
        // It is undone only if the savepoint cannot be released, as after a failed statement on
        // PostgreSQL.
        if self.rehearsal.transaction.script("RELEASE SAVEPOINT entry").await.is_err() {
            self.rehearsal.roll_back_to("entry").await?;
        }
        Ok(ended.err())
    }

    /// Plans an entry's SQL, checks each statement's guards and recorded rows, and charges the
    /// quotas. `counts` holds the number of rows that each statement changed.
    async fn check_entry(
        &mut self,
        entry: &Stored,
        person: &Person,
        counts: &[u64],
        time: Timestamp,
    ) -> Result<(), Halt> {
        let request = self.rehearsal.admit(Some(person), &entry.content.sql, time).await?;
        let steps = request.standings.plan(
            &request.parsed,
            &self.draft.act,
            &request.variables,
            &mut BTreeSet::new(),
        )?;
        let usage = self.rehearsal.usage(&request, &steps)?;
        // The journal has only the request's total of rows and bytes returned, so the statements
        // that return rows share it equally.
        let read_count =
            steps.iter().filter(|step| !matches!(step.work, Work::Write(_))).count().max(1) as u64;
        let mut charges = Charges::default();
        let mut recorded = changes::read(&entry.changes).into_iter();
        // The first refusal is held back until the end, so that the deeds of later statements are
        // still recorded.
        let mut verdict = Ok(());
        for (step, changed) in steps.iter().zip(counts) {
            let [rows, bytes] = match &step.work {
                Work::Write(write) => {
                    let is_of_this_write = |(heading, rows): &(Heading, Vec<Change>)| {
                        heading.table == write.label() && rows.len() as u64 == *changed
                    };
                    if let Some((heading, rows)) =
                        (*changed > 0).then(|| recorded.find(is_of_this_write)).flatten()
                    {
                        verdict = verdict.and(
                            self.check_rows(write, &heading, &rows, &request.principals).await,
                        );
                    }
                    [*changed, 0]
                }
                _ => [entry.content.rows, entry.content.bytes].map(|total| total / read_count),
            };
            let transaction = &mut *self.rehearsal.transaction;
            let guards = &step.watch;
            let estimated = match self.mode {
                ReplayMode::Now if guards.needs_estimate() => {
                    estimate(transaction, guards).await?.unwrap_or_default()
                }
                _ => Footprint::default(),
            };
            let measured = estimated
                .measured(Actuals { result: Amount { rows, bytes }, ..Actuals::default() });
            charges.add(guards, &measured);
            for (moment, footprint) in [(Moment::Before, estimated), (Moment::After, measured)] {
                for check in guards.checks_at(moment, &footprint)? {
                    if !self.undecidable.contains(check.rule()) {
                        verdict = verdict.and(run_check(transaction, &check).await);
                    }
                }
            }
        }
        verdict?;
        usage.reserve::<Halt>(&mut *self.rehearsal.transaction).await?;
        usage.charge(&mut *self.rehearsal.transaction, &charges).await
    }

    /// Checks the recorded rows of one write against the separations, which also records its deeds,
    /// and then against the restrictions that need no other data.
    async fn check_rows(
        &mut self,
        write: &Write<'_>,
        heading: &Heading,
        rows: &[Change],
        principals: &Principals,
    ) -> Result<(), Halt> {
        // Picks columns out of a recorded image by name. A column that was not recorded is NULL.
        let values =
            |side: &Option<Vec<serde_json::Value>>, columns: &[Arc<Column>]| -> Vec<Value> {
                let Some(row) = side else { return Vec::new() };
                let value = |column: &Arc<Column>| {
                    row.get(heading.columns.iter().position(|name| *name == column.name)?)
                };
                columns.iter().map(|column| value(column).map_or(Value::Null, from_json)).collect()
            };
        let transaction = &mut *self.rehearsal.transaction;
        let separations = write.separations();
        let mut before = Rows::new();
        let mut after = Rows::new();
        // Each row starts with its index, which pairs its image before with its image after.
        for (row, index) in rows.iter().zip(0..) {
            for (side, images) in [(&row.before, &mut before), (&row.after, &mut after)] {
                if side.is_some() {
                    images.push([vec![count(index)], values(side, &separations.columns)].concat());
                }
            }
        }
        deeds::settle::<Halt>(transaction, &separations, (&before, &after), principals).await?;
        let recheck = write.recheck();
        let columns = &write.table().columns;
        for row in rows {
            if let Some(sql) =
                recheck.check(&values(&row.before, columns), &values(&row.after, columns))?
            {
                recheck.judge(&transaction.all(&sql).await?)?;
            }
        }
        Ok(())
    }
}
