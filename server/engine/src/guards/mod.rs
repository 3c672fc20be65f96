//! What the guards and effects ask before and after one statement. The server takes these steps.

mod claims;
mod deeds;
mod estimate;

use std::ops::RangeInclusive;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

pub use claims::{Claim, Extent};
pub(crate) use claims::{linked, quotas};
pub use deeds::{Duty, Separations, Task};

use self::estimate::Estimator;
use crate::act::{Deed, Guard, GuardKind};
use crate::authorise::{Access, Predicate, Signer};
use crate::bind::{BoundWrite, Heading, Supply, compared_columns};
use crate::catalog::Table;
use crate::operation::{Moment, Operation};
use crate::print::{self, Reach, Sql};
use crate::tree::{Mention, Query, SourceId};
use crate::value::{Rows, Value};
use crate::variables::{Measures, Variables};

/// Queries of one number each, whose sum must lie in a range.
#[derive(Clone)]
pub struct Check {
    pub queries: Vec<Sql>,
    allowed: RangeInclusive<i64>,
    refusal: Refusal,
}

/// Empty where no guard or effect applies.
pub struct GuardPlan<'a> {
    pub(crate) signer: Signer<'a>,
    pub(crate) guards: Vec<&'a Guard>,
    regions: Vec<Check>,
    /// The obligations that apply, and that the signer has accepted.
    accepted: Vec<&'a Guard>,
    estimator: Option<Estimator>,
    /// For each `Apart`, the indexes of those of its fields that the statement uses.
    pub(crate) links: Vec<(&'a Guard, Vec<usize>)>,
    /// The rows that the statement may read, where reading is a deed.
    pub reached: Vec<(Sql, Separations)>,
}

/// A statement, as far as guards look at it.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'s> {
    Read(&'s Query, &'s [Heading]),
    Write(&'s BoundWrite),
}

impl Check {
    pub fn rule(&self) -> &str {
        self.refusal.rule.as_deref().unwrap_or_default()
    }

    pub fn judge(&self, answer: &Rows) -> Result<(), Refusal> {
        let add = |sum: i64, row: &Vec<Value>| match row.first() {
            Some(Value::Integer(number)) => sum.checked_add(*number),
            _ => None,
        };
        match answer.iter().try_fold(0, add).filter(|_| answer.len() == self.queries.len()) {
            Some(sum) if self.allowed.contains(&sum) => Ok(()),
            _ => Err(self.refusal.clone()),
        }
    }
}

impl<'a> GuardPlan<'a> {
    pub(crate) fn none(signer: Signer<'a>) -> Self {
        let (guards, regions, accepted, links, reached) = Default::default();
        Self { signer, guards, regions, accepted, estimator: None, links, reached }
    }

    pub(crate) fn of(subject: Subject<'_>, access: &Access<'a>) -> Result<Self, Refusal> {
        let signer = access.signer;
        let mut plan = Self::none(access.signer);
        if signer.act.guards.is_empty() {
            return Ok(plan);
        }
        let written = if let Subject::Write(write) = subject { Some(&write.table) } else { None };
        for guard in signer.guards_on(access.mentions().values().map(|it| &it.table).chain(written))
        {
            match &guard.kind {
                GuardKind::Region { .. } => plan.add_region_check(guard, subject, access)?,
                GuardKind::Apart { fields, .. } if subject.meets(guard, access, true) => {
                    let is_used = |(table, column): &(Arc<Table>, _)| {
                        let mut all = access.mentions().values();
                        all.any(|it| Arc::ptr_eq(&it.table, table) && it.used.contains_key(column))
                    };
                    let used = fields.iter().enumerate().filter(|(_, field)| is_used(field));
                    plan.links.push((guard, used.map(|(index, _)| index).collect()));
                }
                GuardKind::Apart { .. } | GuardKind::Separation { .. } => {}
                _ if subject.meets(guard, access, false) => plan.admit(guard)?,
                _ => {}
            }
        }
        // What a write reads of its own rows is settled with those rows.
        for (id, mention) in access.mentions().iter().filter(|(id, _)| !subject.is_own(**id)) {
            let does = |deed: &Deed| {
                deed.operation == Operation::Select
                    && deed.field.iter().all(|it| mention.used.contains_key(it))
            };
            let duties = Separations::of(signer, &mention.table, &does, &|_| false);
            if !duties.duties.is_empty() {
                plan.reached
                    .push((print::reach(*id, Reach::Rows(&duties.columns), access)?, duties));
            }
        }
        if plan.changes_data() && signer.variables.identity.is_none() {
            return Err(Code::SignatureMissing
                .because("The act keeps a record of this read, so it must be signed."));
        }
        if signer.variables.dry_run || plan.guards.iter().any(|guard| needs_estimate(guard)) {
            plan.estimator = Some(Estimator::of(subject, access)?);
        }
        Ok(plan)
    }

    fn admit(&mut self, guard: &'a Guard) -> Result<(), Refusal> {
        let variables = self.signer.variables;
        if let GuardKind::Obligation(condition) = &guard.kind {
            if variables.identity.is_some() && variables.accepts(&guard.id) {
                self.accepted.push(guard);
                return Ok(());
            }
            if condition.is_none() {
                return Err(unaccepted(guard));
            }
        }
        self.guards.push(guard);
        Ok(())
    }

    /// Which rows a statement reaches must not depend on anything but their place in the region.
    fn add_region_check(
        &mut self,
        guard: &Guard,
        subject: Subject<'_>,
        access: &Access<'_>,
    ) -> Result<(), Refusal> {
        let GuardKind::Region { area, .. } = &guard.kind else { return Ok(()) };
        let is_watched = |id: SourceId, mention: &Mention| {
            let is_written = subject.targets(id) && guard.operations.contains(&subject.operation());
            Arc::ptr_eq(&mention.table, &area.table)
                && !subject.returns(id)
                && (is_written || guard.operations.contains(&Operation::Select))
        };
        let mut queries = Vec::new();
        for (id, mention) in access.mentions().iter().filter(|(id, it)| is_watched(**id, it)) {
            let on_its_columns = |comparison: &&_| {
                compared_columns(comparison).iter().all(|column| area.rule.fields.contains(*column))
            };
            let comparisons: Vec<_> = mention.comparisons.iter().filter(on_its_columns).collect();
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

    /// Whether it changes data, even if its statement only reads.
    pub fn changes_data(&self) -> bool {
        let is_effect = |guard: &&Guard| matches!(guard.kind, GuardKind::Effect { .. });
        self.guards.iter().any(is_effect) || !self.reached.is_empty()
    }

    pub fn is_idle(&self) -> bool {
        self.guards.is_empty() && self.regions.is_empty() && self.estimator.is_none()
    }

    /// The `Id`s of the guards and effects that apply.
    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        let linked = self.links.iter().filter(|(_, used)| !used.is_empty()).map(|(it, _)| it);
        (self.guards.iter().chain(&self.accepted).chain(linked).map(|guard| &*guard.id))
            .chain(self.regions.iter().map(Check::rule))
            .chain(self.reached.iter().flat_map(|(_, separations)| separations.rules()))
    }

    /// The tables that its effects write.
    pub(crate) fn written(&self) -> impl Iterator<Item = &Table> {
        let writes = self.guards.iter().flat_map(|guard| match &guard.kind {
            GuardKind::Effect { writes, .. } => writes.as_slice(),
            _ => &[],
        });
        writes.map(|write| &*write.table)
    }

    /// The queries of one number each, from which [`Self::estimate`] works.
    pub fn counts(&self) -> impl Iterator<Item = &Sql> {
        self.estimator.iter().flat_map(|estimator| &estimator.counts).map(|(_, sql)| sql)
    }

    pub fn estimate(&self, counts: &[u64]) -> Option<Measures> {
        Some(self.estimator.as_ref()?.estimate(counts))
    }

    /// The `Id`s of the quotas that the statement uses.
    pub fn quotas(&self) -> impl Iterator<Item = &str> {
        let quotas = self.guards.iter().filter(|guard| matches!(guard.kind, GuardKind::Quota(_)));
        quotas.map(|guard| &*guard.id)
    }

    /// The request's variables, with what is known of this statement.
    pub fn variables(&self, measures: Measures) -> Variables {
        Variables { measures, ..self.signer.variables.clone() }
    }

    pub fn checks(&self, moment: Moment, variables: &Variables) -> Result<Vec<Check>, Refusal> {
        let mut checks = if moment == Moment::Before { self.regions.clone() } else { Vec::new() };
        for guard in &self.guards {
            let (condition, allowed, refusal) = match &guard.kind {
                GuardKind::Require(when, condition) if *when == moment => {
                    let unmet = "is not met, so nothing was returned or changed.";
                    (condition, 1..=1, guard.refusal(Code::Restricted, unmet))
                }
                GuardKind::Obligation(Some(condition)) if moment == Moment::Before => {
                    (condition, 0..=0, unaccepted(guard))
                }
                _ => continue,
            };
            let sql = print::conditions(&[&condition.rule], self.signer.act.dialect(), variables)?;
            checks.push(Check { queries: vec![sql], allowed, refusal });
        }
        Ok(checks)
    }
}

impl Subject<'_> {
    fn operation(self) -> Operation {
        match self {
            Self::Read(..) => Operation::Select,
            Self::Write(write) => write.operation,
        }
    }

    fn targets(self, id: SourceId) -> bool {
        matches!(self, Self::Write(BoundWrite { supply: Supply::Targeted(_, own), .. }) if *own == id)
    }

    pub(crate) fn is_own(self, id: SourceId) -> bool {
        self.targets(id) || self.returns(id)
    }

    fn returns(self, id: SourceId) -> bool {
        matches!(self, Self::Write(BoundWrite { returning: Some(it), .. }) if it.mention == id)
    }

    /// A write is also a SELECT of each table that it reads. Its own rows count only if `strictly`.
    fn meets(self, guard: &Guard, access: &Access<'_>, strictly: bool) -> bool {
        let is_its = |table: &Arc<Table>| guard.table.iter().all(|own| Arc::ptr_eq(own, table));
        let mut read = access.mentions().iter().filter(|(id, _)| strictly || !self.targets(**id));
        let is_own_kind = guard.operations.contains(&self.operation())
            && match self {
                Self::Read(..) => guard.table.is_none(),
                Self::Write(write) => is_its(&write.table),
            };
        is_own_kind
            || (guard.operations.contains(&Operation::Select)
                && read.any(|(_, it)| is_its(&it.table)))
    }
}

/// After a statement, all but its cost is known exactly.
fn needs_estimate(guard: &Guard) -> bool {
    let in_writes = matches!(&guard.kind, GuardKind::Effect { writes, .. } if writes.iter().any(|it| it.is_measured));
    in_writes || guard.condition().is_some_and(|condition| condition.rule.is_measured)
}

fn unaccepted(guard: &Guard) -> Refusal {
    let advice =
        format!("Accept it in a signed first line such as `-- secss accept={}`.", guard.id);
    guard.refusal(Code::Restricted, &format!("is an obligation. {advice}"))
}

pub(crate) fn tolerance(guard: &Guard) -> i64 {
    match guard.kind {
        GuardKind::Region { tolerate, .. } => i64::try_from(tolerate).unwrap_or(i64::MAX),
        _ => 0,
    }
}

pub(crate) fn region_refusal(guard: &Guard) -> Refusal {
    let sentence = "protects a region that this statement reaches. Keep out of it, with plain \
        comparisons of the rule's columns with constants.";
    guard.refusal(Code::Restricted, sentence)
}
