//! Takes the steps that guards and effects put around a statement.

use secss_engine::guards::{Check, GuardPlan};
use secss_engine::write::Effect;
use secss_engine::{Measures, Moment, Rows, Value, Variables};
use secss_shared::Estimate;

use super::{Execution, Halt};
use crate::database::{Budget, Failure, Transaction};
use crate::guard_state::deeds;

impl Execution<'_> {
    /// Gives the estimate, if one was made.
    pub(super) async fn before(&mut self, watch: &GuardPlan<'_>) -> Result<Option<Measures>, Halt> {
        let estimate = estimate(self.transaction, watch).await?;
        self.pass(watch, Moment::Before, estimate.unwrap_or_default()).await?;
        for (sql, separations) in &watch.reached {
            let mut budget = Budget { rows: self.changes_left, ..Budget::unlimited() };
            let rows = self.transaction.query(sql, &mut budget).await?.rows;
            let principals = self.job.usage.principals;
            deeds::settle::<Halt>(self.transaction, separations, (&rows, &Rows::new()), principals)
                .await?;
        }
        Ok(estimate)
    }

    /// The checks of one moment, and then its effects.
    pub(super) async fn pass(
        &mut self,
        watch: &GuardPlan<'_>,
        moment: Moment,
        measures: Measures,
    ) -> Result<(), Halt> {
        if watch.is_idle() {
            return Ok(());
        }
        let variables = watch.variables(measures);
        for check in watch.checks(moment, &variables)? {
            take(self.transaction, &check).await?;
        }
        // The number of an effect's statements can depend on hidden rows.
        let executed = std::mem::take(&mut self.executed);
        for effect in watch.effects(moment) {
            self.effect(&effect, &variables).await.map_err(|halt| match halt {
                Halt::Refused(cause) => Halt::Refused(effect.blame(cause)),
                other => other,
            })?;
        }
        self.executed = executed;
        Ok(())
    }

    async fn effect(&mut self, effect: &Effect<'_>, variables: &Variables) -> Result<(), Halt> {
        if let Some(condition) = effect.condition(variables)?
            && self.transaction.all(&condition).await? != [[Value::Integer(1)]]
        {
            return Ok(());
        }
        for write in effect.writes(variables)? {
            self.write(&write).await?;
        }
        Ok(())
    }
}

pub(crate) async fn take(transaction: &mut dyn Transaction, check: &Check) -> Result<(), Halt> {
    let mut answers = Rows::new();
    for sql in &check.queries {
        answers.extend(transaction.all(sql).await?);
    }
    Ok(check.judge(&answers)?)
}

pub(crate) async fn estimate(
    transaction: &mut dyn Transaction,
    watch: &GuardPlan<'_>,
) -> Result<Option<Measures>, Failure> {
    let mut counts = Vec::new();
    for sql in watch.counts() {
        counts.push(match transaction.all(sql).await?.first().and_then(|row| row.first()) {
            Some(Value::Integer(count)) => count.unsigned_abs(),
            _ => u64::MAX,
        });
    }
    Ok(watch.estimate(&counts))
}

/// A dry run must not be a free way to count rows.
pub(super) fn coarse(measures: Measures, watch: &GuardPlan<'_>) -> Estimate {
    let round = |number: u64| 10_u64.pow(1 + number.saturating_sub(1).max(1).ilog10().min(14));
    let Measures { cost, rows, bytes, millis: _ } = measures;
    // The bytes follow from the rounded rows, or their own rounding would tell more.
    let bytes = bytes.checked_div(rows).map_or(0, |each| each.saturating_mul(round(rows)));
    let quotas = watch.quotas().map(str::to_owned).collect();
    Estimate { cost: round(cost), rows: round(rows), bytes: round(bytes), quotas }
}
