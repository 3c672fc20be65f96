//! Runs the checks and effects that the act puts before and after a statement.
//!
//! The engine's [`GuardPlan`] says which queries to run, and judges their answers. This module runs
//! them on the request's transaction.

use secss_engine::guards::{Check, Footprint, GuardPlan, Separations};
use secss_engine::write::Effect;
use secss_engine::{Measures, Moment, Rows, Value, Variables};
use secss_shared::Estimate;

use super::{Execution, Halt};
use crate::database::{Budget, Failure, Transaction};
use crate::guard_state::deeds;

impl Execution<'_> {
    /// Runs all that comes before a statement: the estimate, the checks, the effects, and the
    /// separations for which reading a row is a deed.
    ///
    /// Returns the estimate, if one was needed, and the rows that each separation reached.
    pub(super) async fn run_before(
        &mut self,
        plan: &GuardPlan<'_>,
    ) -> Result<(Option<Footprint>, Vec<Rows>), Halt> {
        let estimate =
            if plan.needs_estimate() { estimate(self.transaction, plan).await? } else { None };
        let footprint = estimate.clone().unwrap_or_default();
        self.run_guards(plan, Moment::Before, &footprint).await?;
        if estimate.is_some() {
            let mut charges = self.charges.clone();
            charges.add(plan, &footprint);
            self.job.usage.check_cost(&charges)?;
        }
        let mut reached = Vec::new();
        for (sql, separations) in &plan.reached {
            let mut budget = Budget { rows: self.changes_left, ..Budget::unlimited() };
            let rows = self.transaction.query(sql, &mut budget).await?.rows;
            self.settle_reading(separations, &rows).await?;
            reached.push(rows);
        }
        Ok((estimate, reached))
    }

    /// Records or refuses the deeds that reading these rows does.
    pub(super) async fn settle_reading(
        &mut self,
        separations: &Separations,
        rows: &Rows,
    ) -> Result<(), Halt> {
        let principals = self.job.usage.principals;
        deeds::settle(self.transaction, separations, (rows, &Rows::new()), principals).await
    }

    /// Runs the checks of one moment, and then its effects. Their rules see their shares of
    /// `footprint` as variables.
    pub(super) async fn run_guards(
        &mut self,
        plan: &GuardPlan<'_>,
        moment: Moment,
        footprint: &Footprint,
    ) -> Result<(), Halt> {
        if plan.is_idle() {
            return Ok(());
        }
        for check in plan.checks_at(moment, footprint)? {
            run_check(self.transaction, &check).await?;
        }
        // An effect's statements are kept out of `ExecutedSQL`, because their number can depend on
        // hidden rows.
        let executed = std::mem::take(&mut self.executed);
        for (effect, variables) in plan.effects_at(moment, footprint) {
            self.run_effect(&effect, &variables).await.map_err(|halt| match halt {
                Halt::Refused(cause) => Halt::Refused(effect.blame(cause)),
                other => other,
            })?;
        }
        self.executed = executed;
        Ok(())
    }

    /// Makes the writes of `effect`, unless it has a condition that is not met.
    async fn run_effect(&mut self, effect: &Effect<'_>, variables: &Variables) -> Result<(), Halt> {
        if let Some(condition) = effect.condition(variables)?
            && self.transaction.all(&condition).await? != [[Value::Integer(1)]]
        {
            return Ok(());
        }
        for write in effect.writes(variables)? {
            self.write(&write, None).await?;
        }
        Ok(())
    }
}

/// Runs the queries of `check`, and refuses the request if their answers do not pass it.
pub(crate) async fn run_check(
    transaction: &mut dyn Transaction,
    check: &Check,
) -> Result<(), Halt> {
    let mut answers = Rows::new();
    for sql in &check.queries {
        answers.extend(transaction.all(sql).await?);
    }
    Ok(check.judge(&answers)?)
}

/// Runs the plan's counting queries, and returns the estimate that follows from them, or `None` if
/// the plan can need no estimate.
pub(crate) async fn estimate(
    transaction: &mut dyn Transaction,
    plan: &GuardPlan<'_>,
) -> Result<Option<Footprint>, Failure> {
    let mut counts = Vec::new();
    for sql in plan.counts() {
        counts.push(match transaction.all(sql).await?.first().and_then(|row| row.first()) {
            Some(Value::Integer(count)) => count.unsigned_abs(),
            // A count that cannot be read is taken as the largest, so that it slips under no limit.
            _ => u64::MAX,
        });
    }
    Ok(plan.footprint(&counts))
}

/// Returns the estimate that a dry run reports, with each figure rounded up to a power of ten, and
/// to at least 10.
///
/// Exact figures would make a dry run a free way to count rows.
pub(super) fn rounded_estimate(measures: Measures, plan: &GuardPlan<'_>) -> Estimate {
    let round_up = |number: u64| 10_u64.pow(1 + number.saturating_sub(1).max(1).ilog10().min(14));
    let Measures { cost, rows, bytes, millis: _ } = measures;
    // The bytes are computed from the rounded rows. Rounded separately, the two figures together
    // would narrow down the true count.
    let bytes =
        bytes.checked_div(rows).map_or(0, |row_bytes| row_bytes.saturating_mul(round_up(rows)));
    let quotas = plan.quotas().map(str::to_owned).collect();
    Estimate { cost: round_up(cost), rows: round_up(rows), bytes: round_up(bytes), quotas }
}
