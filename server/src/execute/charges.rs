//! Charges the reads of a job whose transaction was undone, by a failure or as a dry run.
//!
//! An error or a count of rows tells the signer about the data, so rolling back must not make a
//! read free. Each read that had begun is charged as if it had returned: what it had read, or else
//! its estimate. Its guards may thus still refuse it, and then nothing is charged.

use secss_engine::{Moment, Step};

use super::guards::estimate;
use super::progress::PaidRead;
use super::{Execution, Halt, Job, located};
use crate::journal::changes::Recorder;

impl Job<'_> {
    /// Returns whether the latest attempt began a read that costs the signer something.
    pub fn has_reads_to_charge(&self) -> bool {
        self.progress.reads().iter().any(|read| {
            let step = self.steps.get(read.index).zip(read.stage);
            step.is_some_and(|(step, stage)| step.watch.charges_reads(stage))
        })
    }
}

impl Execution<'_> {
    /// Runs the effects and records the deeds of the reads that the job's latest attempt began, and
    /// adds up their use of quotas. Returns the changed rows.
    pub async fn charge_reads(&mut self) -> Result<Recorder, Halt> {
        self.records_changes = true;
        self.job.progress.set_storing(false);
        let reads = self.job.progress.reads().clone();
        for read in reads {
            let index = read.index;
            let Some(step) = self.job.steps.get(index) else { continue };
            self.charge_read(step, read).await.map_err(|halt| located(halt, step, index))?;
        }
        Ok(self.changes.clone())
    }

    async fn charge_read(&mut self, step: &Step<'_>, read: PaidRead) -> Result<(), Halt> {
        let plan = &step.watch;
        let Some(stage) = read.stage.filter(|stage| plan.charges_reads(*stage)) else {
            return Ok(());
        };
        let estimated = match (read.estimate, read.actuals) {
            (None, None) => estimate(self.transaction, plan).await?,
            (known, _) => known,
        };
        let before = estimated.unwrap_or_default().undone_at(stage);
        let after = read.actuals.map_or_else(|| before.clone(), |actuals| before.measured(actuals));

        self.run_guards(plan, Moment::Before, &before).await?;
        for ((_, separations), rows) in plan.reached.iter().zip(&read.reached) {
            self.settle_reading(separations, rows).await?;
        }
        self.run_guards(plan, Moment::After, &after).await?;
        self.charges.add(plan, &after);
        Ok(())
    }
}
