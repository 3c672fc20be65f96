//! Judges a row that the journal recorded, by the rules that need nothing but that row.

use std::sync::Arc;

use secss_shared::Refusal;

use super::Write;
use super::duties::Duties;
use crate::authorise::Test;
use crate::catalog::Column;
use crate::print::{RowSet, Sql};
use crate::value::{Rows, Value};

pub struct Hindsight<'w> {
    write: &'w Write<'w>,
    duties: Duties,
    /// What the others looked up at the time is not recorded, so those count as passed.
    tests: Vec<Test>,
}

impl Write<'_> {
    pub fn hindsight(&self) -> Hindsight<'_> {
        let named = self.bound.columns.iter().map(|(column, _)| Arc::clone(column));
        let duties = Duties::of(self, &named.collect::<Vec<Arc<Column>>>());
        let mut tests = duties.tests.clone();
        tests.retain(|test| test.restrictions().iter().all(|it| it.rule.is_self_contained()));
        Hindsight { write: self, duties, tests }
    }
}

impl Hindsight<'_> {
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
        (!self.tests.is_empty())
            .then(|| row.recall(&self.tests, self.write.access.signer))
            .transpose()
    }

    pub fn judge(&self, answer: &Rows) -> Result<(), Refusal> {
        let outcomes = self.tests.iter().zip(answer.iter().flatten());
        let failed: Vec<_> = outcomes.filter(|(_, it)| **it != Value::Integer(1)).collect();
        self.duties.judge(|test| failed.iter().all(|(asked, _)| *asked != test))
    }
}
