//! Puts the journal's entries to another act. No statement runs, and only a temporary ledger is written.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use secss_engine::catalog::Column;
use secss_engine::write::Write;
use secss_engine::{Measures, Moment, Rows, Value, Work, plan};
use secss_shared::Refusal;

use super::rehearsal::{Rehearsal, outcome};
use crate::database::{Access, Database, count};
use crate::execute::{Halt, estimate, take};
use crate::guard_state::{Principals, deeds};
use crate::journal::changes::{self, Change, Heading, from_json};
use crate::journal::{Outcome, Stored};
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReplayMode {
    /// As if the request came again, on the data as it is.
    Now,
    /// Only by what the journal tells of its time.
    Then,
}

pub struct Replay<'a> {
    rehearsal: Rehearsal<'a>,
    draft: &'a Draft,
    mode: ReplayMode,
    /// The `Id`s of the rules that only the data of the time could decide.
    pub undecidable: BTreeSet<String>,
}

impl<'a> Replay<'a> {
    pub async fn begin(
        database: &dyn Database,
        draft: &'a Draft,
        mode: ReplayMode,
    ) -> anyhow::Result<Self> {
        let clauses = draft.act.clauses().into_iter();
        let undecidable =
            clauses.filter(|it| it.reads_data && mode == ReplayMode::Then).map(|it| it.id);
        let rehearsal = Rehearsal::begin(database, &draft.act, Access::Scratch).await?;
        Ok(Self { rehearsal, draft, mode, undecidable: undecidable.collect() })
    }

    /// Lets go of the snapshot, which the database would otherwise have to keep for as long as this runs.
    pub async fn refresh(&mut self) -> anyhow::Result<()> {
        Ok(self.rehearsal.transaction.script("COMMIT; BEGIN").await?)
    }

    pub async fn end(self) {
        self.rehearsal.end().await;
    }

    /// The act's refusal of an entry that was carried out, whose signer is supposed to hold `role` too.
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
        self.rehearsal.mark("entry").await?;
        let ended = outcome(self.take(entry, &person, &counts, time).await)?;
        // A refusal by the ledger leaves it as it is, since the deed was done all the same.
        if self.rehearsal.transaction.script("RELEASE SAVEPOINT entry").await.is_err() {
            self.rehearsal.undo("entry").await?;
        }
        Ok(ended.err())
    }

    async fn take(
        &mut self,
        entry: &Stored,
        person: &Person,
        counts: &[u64],
        time: Timestamp,
    ) -> Result<(), Halt> {
        let case = self.rehearsal.case(Some(person), &entry.content.sql, time).await?;
        let steps = plan(
            &case.parsed,
            &self.draft.act,
            &case.variables,
            &case.standing,
            &mut BTreeSet::new(),
        )?;
        let usage = self.rehearsal.usage(&case, &steps)?;
        // The journal has only the totals of the statements that return rows.
        let readers =
            steps.iter().filter(|step| !matches!(step.work, Work::Write(_))).count().max(1) as u64;
        let mut amounts = Vec::new();
        let mut recorded = changes::read(&entry.changes).into_iter();
        let mut verdict = Ok(());
        for (step, changed) in steps.iter().zip(counts) {
            let [rows, bytes] = match &step.work {
                Work::Write(write) => {
                    let is_its = |(heading, rows): &(Heading, Vec<Change>)| {
                        heading.table == write.label() && rows.len() as u64 == *changed
                    };
                    if let Some((heading, rows)) =
                        (*changed > 0).then(|| recorded.find(is_its)).flatten()
                    {
                        verdict =
                            verdict.and(self.rows(write, &heading, &rows, &case.principals).await);
                    }
                    [*changed, 0]
                }
                _ => [entry.content.rows, entry.content.bytes].map(|total| total / readers),
            };
            amounts.push([rows, bytes]);
            let transaction = &mut *self.rehearsal.transaction;
            let watch = &step.watch;
            let estimated = match self.mode {
                ReplayMode::Now => estimate(transaction, watch).await?.unwrap_or_default(),
                ReplayMode::Then => Measures::default(),
            };
            for (moment, measures) in [
                (Moment::Before, estimated),
                (Moment::After, Measures { rows, bytes, ..estimated }),
            ] {
                for check in watch.checks(moment, &watch.variables(measures))? {
                    if !self.undecidable.contains(check.rule()) {
                        verdict = verdict.and(take(transaction, &check).await);
                    }
                }
            }
        }
        verdict?;
        usage.reserve::<Halt>(&mut *self.rehearsal.transaction).await?;
        usage.charge(&mut *self.rehearsal.transaction, &amounts).await
    }

    async fn rows(
        &mut self,
        write: &Write<'_>,
        heading: &Heading,
        rows: &[Change],
        principals: &Principals,
    ) -> Result<(), Halt> {
        let values =
            |side: &Option<Vec<serde_json::Value>>, columns: &[Arc<Column>]| -> Vec<Value> {
                let Some(row) = side else { return Vec::new() };
                let value = |column: &Arc<Column>| {
                    row.get(heading.columns.iter().position(|it| *it == column.name)?)
                };
                columns.iter().map(|column| value(column).map_or(Value::Null, from_json)).collect()
            };
        let transaction = &mut *self.rehearsal.transaction;
        let separations = write.separations();
        let mut before = Rows::new();
        let mut after = Rows::new();
        for (row, index) in rows.iter().zip(0..) {
            for (side, all) in [(&row.before, &mut before), (&row.after, &mut after)] {
                all.extend(
                    side.is_some()
                        .then(|| [vec![count(index)], values(side, &separations.columns)].concat()),
                );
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
