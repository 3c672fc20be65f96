//! Plans the checks that the act's guards and effects require before and after one statement.
//!
//! Takes an authorised statement, and returns a [`GuardPlan`] that holds the guards that apply to
//! it and the queries that they need. Nothing here touches the database: the server runs the
//! queries, and hands the results back to be judged.
//!
//! - `subject` tells which guards a statement falls under.
//! - `claims` describes what a request uses of its `Quota` and `Apart` guards.
//! - `deeds` works out what each `Separation` records or forbids.
//! - `estimate` estimates a statement's cost and the size of its result.
//! - `footprint` holds that estimate or the exact size, and gives each guard its share.

mod claims;
mod deeds;
mod estimate;
mod footprint;
mod subject;

use std::ops::RangeInclusive;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

pub use claims::{Claim, Extent};
pub(crate) use claims::{apart_refusal, quotas};
pub use deeds::{Duty, Separations, Task};
pub use footprint::{Actuals, Amount, Footprint};
pub use subject::ReadStage;
pub(crate) use subject::Subject;

use self::estimate::Estimator;
use crate::act::{Deed, Guard, GuardKind};
use crate::authorise::{Access, Predicate, Signer};
use crate::bind::compared_columns;
use crate::catalog::Table;
use crate::operation::{Moment, Operation};
use crate::print::{self, Reach, Sql};
use crate::tree::{Mention, SourceId};
use crate::value::{Rows, Value};
use crate::variables::{Measures, Variables};

/// One guard's test: queries that give one number each, whose sum must lie in a range.
#[derive(Clone)]
pub struct Check {
    /// The queries to run. Their rows go to [`Self::judge`] together.
    pub queries: Vec<Sql>,
    /// The sums with which the check passes.
    allowed: RangeInclusive<i64>,
    /// The refusal to give for any other sum.
    refusal: Refusal,
}

/// The guards and effects that apply to one statement, with the queries that they need.
pub struct GuardPlan<'a> {
    /// The signer of the statement.
    pub(crate) signer: Signer<'a>,
    /// The `Require`, `Quota` and `Effect` rules that apply, and the conditional obligations that
    /// the signer has not accepted.
    pub(crate) applied: Vec<Applied<'a>>,
    /// A check for each `Region` whose rows the statement may reach.
    regions: Vec<Check>,
    /// The obligations that apply, and that the signer has accepted.
    accepted: Vec<&'a Guard>,
    /// The estimator, if an estimate is needed now, or would be to charge a read that fails.
    estimator: Option<Estimator>,
    /// Whether a rule or a dry run needs the estimate before the statement runs.
    needs_estimate: bool,
    /// For each `Apart`, the indexes of those of its fields that the statement uses.
    pub(crate) apart_fields: Vec<(&'a Guard, Vec<usize>)>,
    /// For each mention whose reading is a deed, the query for the rows that the statement may
    /// read, and the duties to carry out on those rows.
    pub reached: Vec<(Sql, Separations)>,
}

/// A guard or effect that applies to a statement. It applies once, even if the statement both
/// writes and reads what it is for.
pub(crate) struct Applied<'a> {
    /// The guard or effect.
    pub guard: &'a Guard,
    /// The first stage at which the statement reads under it, or `None` if it only writes.
    pub reads_from: Option<ReadStage>,
}

impl Check {
    /// Returns the `Id` of the guard that the check enforces.
    pub fn rule(&self) -> &str {
        self.refusal.rule.as_deref().unwrap_or_default()
    }

    /// Refuses unless the numbers in `answer` add up to an allowed sum.
    ///
    /// `answer` must hold one row for each query, with an integer first. A missing row, a NULL or
    /// an overflow is refused too, so that an unexpected answer cannot pass the guard.
    pub fn judge(&self, answer: &Rows) -> Result<(), Refusal> {
        let add = |sum: i64, row: &Vec<Value>| match row.first() {
            Some(Value::Integer(number)) => sum.checked_add(*number),
            _ => None,
        };
        let is_complete = answer.len() == self.queries.len();
        match answer.iter().try_fold(0, add) {
            Some(sum) if is_complete && self.allowed.contains(&sum) => Ok(()),
            _ => Err(self.refusal.clone()),
        }
    }
}

impl<'a> GuardPlan<'a> {
    /// Returns a plan in which no guard or effect applies.
    pub(crate) fn none(signer: Signer<'a>) -> Self {
        Self {
            signer,
            applied: Vec::new(),
            needs_estimate: false,
            regions: Vec::new(),
            accepted: Vec::new(),
            estimator: None,
            apart_fields: Vec::new(),
            reached: Vec::new(),
        }
    }

    /// Finds the guards and effects that apply to a statement, and prints the queries that they
    /// need.
    ///
    /// Refuses a statement under an unconditional obligation that the signer has not accepted, and
    /// an unsigned read that would set off an effect or be recorded as a deed.
    pub(crate) fn of(subject: Subject<'_>, access: &Access<'a>) -> Result<Self, Refusal> {
        let signer = access.signer;
        let mut plan = Self::none(access.signer);
        if signer.act.guards.is_empty() && !signer.variables.dry_run {
            return Ok(plan);
        }
        let written = if let Subject::Write(write) = subject { Some(&write.table) } else { None };
        for guard in signer
            .guards_on(access.mentions().values().map(|mention| &mention.table).chain(written))
        {
            match &guard.kind {
                GuardKind::Region { .. } => plan.add_region_check(guard, subject, access)?,
                GuardKind::Apart { fields, .. }
                    if [Operation::Select, subject.operation()]
                        .iter()
                        .any(|own| guard.operations.contains(own)) =>
                {
                    let is_used = |(table, column): &(Arc<Table>, _)| {
                        let mut mentions = access.mentions().values();
                        mentions.any(|mention| {
                            Arc::ptr_eq(&mention.table, table) && mention.used.contains_key(column)
                        })
                    };
                    let used = fields.iter().enumerate().filter(|(_, field)| is_used(field));
                    plan.apart_fields.push((guard, used.map(|(index, _)| index).collect()));
                }
                GuardKind::Apart { .. } | GuardKind::Separation { .. } => {}
                _ => {
                    let reads_from = subject.reads_under(guard, access);
                    if reads_from.is_some() || subject.writes_under(guard) {
                        plan.add_guard(Applied { guard, reads_from })?;
                    }
                }
            }
        }
        // Reading can be a deed. The rows of `RETURNING` are left to `Write::separations`.
        for (id, mention) in access.mentions().iter().filter(|(id, _)| !subject.returns(**id)) {
            let does = |deed: &Deed| subject.reads_as(deed, *id, mention);
            let separations = Separations::of(signer, &mention.table, &does, &|_| false);
            if !separations.duties.is_empty() {
                plan.reached.push((
                    print::reach(*id, Reach::Rows(&separations.columns), access)?,
                    separations,
                ));
            }
        }
        // A read that changes data must act only once and be in the journal, and both need a
        // signature.
        if plan.changes_data() && signer.variables.identity.is_none() {
            return Err(Code::SignatureMissing
                .because("The act keeps a record of this read, so it must be signed."));
        }
        plan.needs_estimate = signer.variables.dry_run || plan.guards().any(needs_estimate);
        if plan.needs_estimate || plan.charges_reads(ReadStage::Returning) {
            plan.estimator = Some(Estimator::of(subject, access)?);
        }
        Ok(plan)
    }

    /// Adds a guard that applies to the statement.
    ///
    /// An obligation that the signer has accepted needs no check. One that is not accepted is
    /// refused at once, unless it has a condition, which the database must evaluate first.
    fn add_guard(&mut self, applied: Applied<'a>) -> Result<(), Refusal> {
        let guard = applied.guard;
        let variables = self.signer.variables;
        if let GuardKind::Obligation(condition) = &guard.kind {
            // Acceptance counts only in a signed request, where it binds somebody.
            if variables.identity.is_some() && variables.accepts(&guard.id) {
                self.accepted.push(guard);
                return Ok(());
            }
            if condition.is_none() {
                return Err(obligation_refusal(guard));
            }
        }
        self.applied.push(applied);
        Ok(())
    }

    /// Adds a check that counts the rows of a `Region` that the statement reaches.
    ///
    /// Only the statement's plain comparisons on the region's own columns narrow the count. If a
    /// filter on another column did, whether the statement is refused would reveal that column's
    /// values inside the region.
    fn add_region_check(
        &mut self,
        guard: &Guard,
        subject: Subject<'_>,
        access: &Access<'_>,
    ) -> Result<(), Refusal> {
        let GuardKind::Region { area, .. } = &guard.kind else { return Ok(()) };
        let is_guarded = |id: SourceId, mention: &Mention| {
            let is_written = subject.targets(id) && guard.operations.contains(&subject.operation());
            Arc::ptr_eq(&mention.table, &area.table)
                && !subject.returns(id)
                && (is_written || guard.operations.contains(&Operation::Select))
        };
        let mut queries = Vec::new();
        for (id, mention) in
            access.mentions().iter().filter(|(id, mention)| is_guarded(**id, mention))
        {
            let is_on_region_columns = |comparison: &&_| {
                compared_columns(comparison).iter().all(|column| area.rule.fields.contains(*column))
            };
            let comparisons: Vec<_> =
                mention.comparisons.iter().filter(is_on_region_columns).collect();
            let reach = Reach::Region(&Predicate::Restriction(Arc::clone(area)), &comparisons);
            queries.push(print::reach(*id, reach, access)?);
        }
        if !queries.is_empty() {
            self.regions.push(Check {
                queries,
                allowed: 0..=tolerance(guard),
                refusal: region_refusal(guard),
            });
        }
        Ok(())
    }

    /// Returns whether the plan changes data through an effect or a deed, even if the statement
    /// itself only reads.
    pub fn changes_data(&self) -> bool {
        let is_effect = |guard: &Guard| matches!(guard.kind, GuardKind::Effect { .. });
        self.guards().any(is_effect) || !self.reached.is_empty()
    }

    /// Returns whether the statement's reads up to `stage` cost the signer anything: an effect, the
    /// use of a quota, or a deed.
    pub fn charges_reads(&self, stage: ReadStage) -> bool {
        let is_charge = |applied: &Applied<'_>| {
            applied.guard.charges_reads() && applied.reads_from.is_some_and(|first| first <= stage)
        };
        self.applied.iter().any(is_charge) || !self.reached.is_empty()
    }

    /// Returns the guards and effects that apply.
    pub(crate) fn guards(&self) -> impl Iterator<Item = &'a Guard> {
        self.applied.iter().map(|applied| applied.guard)
    }

    /// Returns whether the plan has no checks, effects, quotas or estimate. The deeds in
    /// [`Self::reached`] and the fields of an `Apart` are not considered.
    pub fn is_idle(&self) -> bool {
        self.applied.is_empty() && self.regions.is_empty() && self.estimator.is_none()
    }

    /// Returns the `Id`s of the guards and effects that apply.
    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        let linked =
            self.apart_fields.iter().filter(|(_, used)| !used.is_empty()).map(|(guard, _)| guard);
        (self.guards().chain(self.accepted.iter().chain(linked).copied()).map(|guard| &*guard.id))
            .chain(self.regions.iter().map(Check::rule))
            .chain(self.reached.iter().flat_map(|(_, separations)| separations.rules()))
    }

    /// Returns the tables that the plan's effects write.
    pub(crate) fn effect_tables(&self) -> impl Iterator<Item = &Table> {
        let writes = self.guards().flat_map(|guard| match &guard.kind {
            GuardKind::Effect { writes, .. } => writes.as_slice(),
            _ => &[],
        });
        writes.map(|write| &*write.table)
    }

    /// Returns whether a rule or a dry run needs an estimate before the statement runs.
    pub fn needs_estimate(&self) -> bool {
        self.needs_estimate
    }

    /// Returns the counting queries that [`Self::footprint`] needs. Each gives one number, and
    /// there are none if no estimate can be needed.
    pub fn counts(&self) -> impl Iterator<Item = &Sql> {
        self.estimator.iter().flat_map(|estimator| &estimator.counts).map(|(_, sql)| sql)
    }

    /// Estimates the statement from the results of [`Self::counts`], given in the same order.
    /// Returns `None` if no estimate can be needed.
    pub fn footprint(&self, counts: &[u64]) -> Option<Footprint> {
        let tables = self.guards().filter_map(|guard| guard.table.as_ref());
        Some(self.estimator.as_ref()?.estimate(counts, tables))
    }

    /// Returns the `Id` of each quota that the footprint concerns, with the measures to charge.
    pub fn quota_use(&self, footprint: &Footprint) -> Vec<(&'a str, Measures)> {
        let quotas = self
            .applied
            .iter()
            .filter(|applied| matches!(applied.guard.kind, GuardKind::Quota { .. }));
        quotas
            .filter_map(|applied| Some((&*applied.guard.id, footprint.seen_by(applied)?)))
            .collect()
    }

    /// Returns the `Id`s of the quotas that the statement uses.
    pub fn quotas(&self) -> impl Iterator<Item = &str> {
        let quotas = self.guards().filter(|guard| matches!(guard.kind, GuardKind::Quota { .. }));
        quotas.map(|guard| &*guard.id)
    }

    /// Returns the request's variables with this statement's measures, whether estimated or exact.
    pub fn variables(&self, measures: Measures) -> Variables {
        Variables { measures, ..self.signer.variables.clone() }
    }

    /// Returns the checks that must pass at `moment`: each `Require` for that moment and, before
    /// the statement, the regions and the obligations that were not accepted.
    ///
    /// An undone statement has passed all of these once. Only its `Require`s are tested again,
    /// since they keep its effects from overdrawing an account.
    pub fn checks_at(&self, moment: Moment, footprint: &Footprint) -> Result<Vec<Check>, Refusal> {
        let is_first_look = moment == Moment::Before && !footprint.is_undone();
        let mut checks = if is_first_look { self.regions.clone() } else { Vec::new() };
        for applied in &self.applied {
            let guard = applied.guard;
            let Some(measures) = footprint.seen_by(applied) else { continue };
            // A condition's query gives 1 if it holds, and otherwise 0. A `Require` must hold. An
            // obligation that was not accepted passes only while its condition does not.
            let (condition, allowed, refusal) = match &guard.kind {
                GuardKind::Require(when, condition) if *when == moment => {
                    let unmet = "is not met, so nothing was returned or changed.";
                    (condition, 1..=1, guard.refusal(Code::Restricted, unmet))
                }
                GuardKind::Obligation(Some(condition)) if is_first_look => {
                    (condition, 0..=0, obligation_refusal(guard))
                }
                _ => continue,
            };
            let sql = print::conditions(
                &[(&condition.rule, &self.variables(measures))],
                self.signer.act.dialect(),
            )?;
            checks.push(Check { queries: vec![sql], allowed, refusal });
        }
        Ok(checks)
    }
}

/// Returns whether a quota, a guard's condition or an effect's writes need an estimate. After a
/// statement every measure but the cost is known exactly, and needs none.
fn needs_estimate(guard: &Guard) -> bool {
    let limits_cost = matches!(guard.kind, GuardKind::Quota { cost: Some(_), .. });
    let in_writes = matches!(&guard.kind, GuardKind::Effect { writes, .. } if writes.iter().any(|write| write.needs_estimate));
    limits_cost
        || in_writes
        || guard.condition().is_some_and(|condition| condition.rule.needs_estimate)
}

/// Returns the refusal for an obligation that the request does not accept.
fn obligation_refusal(guard: &Guard) -> Refusal {
    let advice =
        format!("Accept it in a signed first line such as `-- secss accept={}`.", guard.id);
    guard.refusal(Code::Restricted, &format!("is an obligation. {advice}"))
}

/// Returns how many rows of a `Region` one statement may reach, or 0 for any other guard.
pub(crate) fn tolerance(guard: &Guard) -> i64 {
    match guard.kind {
        GuardKind::Region { tolerate, .. } => i64::try_from(tolerate).unwrap_or(i64::MAX),
        _ => 0,
    }
}

/// Returns the refusal for a statement that reaches too many rows of a `Region`.
pub(crate) fn region_refusal(guard: &Guard) -> Refusal {
    let sentence = "protects a region that this statement reaches. Keep out of it, with plain \
        comparisons of the rule's columns with constants.";
    guard.refusal(Code::Restricted, sentence)
}
