//! Judges a row that the journal recorded, by the rules that need nothing but that row.

use std::sync::Arc;

use secss_shared::Refusal;

use super::Write;
use super::requirements::Requirements;
use crate::authorise::Predicate;
use crate::catalog::Column;
use crate::print::{RowSet, Sql};
use crate::value::{Rows, Value};

pub struct Recheck<'w> {
    write: &'w Write<'w>,
    requirements: Requirements,
    /// What the others looked up at the time is not recorded, so those count as passed.
    predicates: Vec<Predicate>,
}

impl Write<'_> {
    pub fn recheck(&self) -> Recheck<'_> {
        let named = self.bound.columns.iter().map(|(column, _)| Arc::clone(column));
        let requirements = Requirements::of(self, &named.collect::<Vec<Arc<Column>>>());
        let mut predicates = requirements.predicates.clone();
        predicates.retain(|predicate| {
            predicate.restrictions().iter().all(|it| it.rule.is_self_contained())
        });
        Recheck { write: self, requirements, predicates }
    }
}

impl Recheck<'_> {
    /// Each side has a value for every column. An `INSERT` has nothing before, a `DELETE` nothing after.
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

    pub fn judge(&self, answer: &Rows) -> Result<(), Refusal> {
        let outcomes = self.predicates.iter().zip(answer.iter().flatten());
        let failed: Vec<_> = outcomes.filter(|(_, it)| **it != Value::Integer(1)).collect();
        self.requirements.judge(|predicate| failed.iter().all(|(asked, _)| *asked != predicate))
    }
}
