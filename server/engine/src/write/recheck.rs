//! Judges a row that the journal recorded, by those rules that need nothing but the row.
//!
//! The toolkit uses it to put a past write to another act. It takes the row's images from before
//! and after the write, and reads no stored row.

use std::sync::Arc;

use secss_shared::Refusal;

use super::Write;
use super::requirements::Requirements;
use crate::authorise::Predicate;
use crate::catalog::Column;
use crate::print::{RowSet, Sql};
use crate::value::{Rows, Value};

/// The rules of one write that can be judged again from a row's images alone.
pub struct Recheck<'w> {
    write: &'w Write<'w>,
    requirements: Requirements,
    /// The predicates that read no table. The others count as passed, because the journal does not
    /// record what they looked up at the time.
    predicates: Vec<Predicate>,
}

impl Write<'_> {
    /// Prepares to judge the rows that the journal recorded for this write.
    pub fn recheck(&self) -> Recheck<'_> {
        let named = self.bound.columns.iter().map(|(column, _)| Arc::clone(column));
        let requirements = Requirements::of(self, &named.collect::<Vec<Arc<Column>>>());
        let mut predicates = requirements.predicates.clone();
        predicates.retain(|predicate| {
            predicate.restrictions().iter().all(|restriction| restriction.rule.is_self_contained())
        });
        Recheck { write: self, requirements, predicates }
    }
}

impl Recheck<'_> {
    /// Returns the query that evaluates the predicates on one row, or `None` if there are none.
    ///
    /// `before` and `after` each have a value for every column, except that `before` is empty for
    /// an `INSERT` and `after` for a `DELETE`.
    pub fn check(&self, before: &[Value], after: &[Value]) -> Result<Option<Sql>, Refusal> {
        let table = self.write.table();
        let (key, after) = match (before, after) {
            ([], _) => (&[][..], after),
            (_, []) => (&*table.columns, before),
            _ => (&*table.columns, after),
        };
        let rows = vec![before.iter().chain(after).collect()];
        let row = RowSet { table, key, columns: &table.columns, rows };
        (!self.predicates.is_empty())
            .then(|| row.recall(&self.predicates, self.write.access.signer))
            .transpose()
    }

    /// Refuses the row if the answer to [`Self::check`] shows that the act forbids the write.
    pub fn judge(&self, answer: &Rows) -> Result<(), Refusal> {
        let outcomes = self.predicates.iter().zip(answer.iter().flatten());
        let failed: Vec<_> =
            outcomes.filter(|(_, outcome)| **outcome != Value::Integer(1)).collect();
        self.requirements.judge(|predicate| failed.iter().all(|(asked, _)| *asked != predicate))
    }
}
