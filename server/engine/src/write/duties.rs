//! Which fields must be open in a written row, and what to say when one is not.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use crate::authorise::{Opening, Test, field_name};
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::suggest::quoted;

/// What is asked of the rows of one write that have values for the same columns.
pub(super) struct Duties {
    /// Each field's name and what opens it, in the statement's order.
    fields: Vec<(String, Opening)>,
    /// Every test that the fields need, once.
    pub tests: Vec<Test>,
    /// The columns whose new values only the database knows.
    pub unknown: Vec<Arc<Column>>,
    operation: Operation,
}

impl Duties {
    pub fn of(write: &Write<'_>, valued: &[Arc<Column>]) -> Self {
        let (signer, table, operation) =
            (write.access.signer, &*write.bound.table, write.bound.operation);
        let reset: Vec<&Arc<Column>> = write.bound.reset.iter().map(|(column, _)| column).collect();
        let is_unknown = |column: &&Arc<Column>| match operation {
            Operation::Insert => column.fill != Fill::Null && !valued.contains(column),
            Operation::Update => column.fill == Fill::Computed || reset.contains(column),
            Operation::Delete | Operation::Select => false,
        };
        let unknown: Vec<Arc<Column>> = table.columns.iter().filter(is_unknown).cloned().collect();

        let named = write
            .bound
            .columns
            .iter()
            .map(|(column, _)| column)
            .filter(|column| valued.contains(column));
        let named: Vec<&Arc<Column>> = match operation {
            Operation::Delete | Operation::Select => table.columns.iter().collect(),
            Operation::Insert | Operation::Update => named.chain(reset).collect(),
        };
        let granted = |column: &Arc<Column>| signer.granted(table, column, operation);
        let left_out = (unknown.iter().filter(|_| operation == Operation::Insert))
            .filter(|column| !granted(column).is_closed());
        let filled = valued.iter().chain(left_out).filter(|column| !named.contains(column));

        let asked =
            named.iter().map(|column| (*column, signer.opening(table, [*column], operation)));
        let mut fields: Vec<(String, Opening)> = asked
            .chain(filled.map(|column| (column, granted(column))))
            .map(|(column, opening)| (field_name(table, column), opening))
            .collect();
        if named.is_empty() {
            fields.push((
                format!("any field of {}", quoted(&table.name)),
                signer.opening(table, &table.columns, operation),
            ));
        }
        fields.retain(|(_, opening)| !opening.is_always_open());

        let mut tests = Vec::new();
        for test in fields.iter().flat_map(|(_, opening)| &opening.ways).flat_map(|way| &way.tests)
        {
            if !tests.contains(test) {
                tests.push(test.clone());
            }
        }
        Self { fields, tests, unknown, operation }
    }

    /// The columns whose new values a test reads.
    pub fn read_by<'t>(&self, test: &'t Test) -> BTreeSet<&'t Arc<Column>> {
        match test {
            Test::Restriction(_) | Test::Profile(_) => {
                test.restrictions().iter().flat_map(|each| &each.rule.fields).collect()
            }
            Test::Owner(column) => {
                (self.operation == Operation::Insert).then_some(column).into_iter().collect()
            }
        }
    }

    /// Whether a test must wait until the database has made a value.
    pub fn is_late(&self, test: &Test) -> bool {
        self.read_by(test).into_iter().any(|column| self.unknown.contains(column))
    }

    /// Judges one row, given which tests it passed.
    pub fn judge(&self, passes: impl Fn(&Test) -> bool) -> Result<(), Refusal> {
        let is_open =
            |opening: &Opening| opening.ways.iter().any(|way| way.tests.iter().all(&passes));
        let Some((field, opening)) = self.fields.iter().find(|(_, opening)| !is_open(opening))
        else {
            return Ok(());
        };
        let first_failures =
            opening.ways.iter().filter_map(|way| way.tests.iter().find(|test| !passes(test)));
        let ruled =
            first_failures.into_iter().find_map(|it| Some((it, it.restrictions().first()?)));
        let operation = self.operation;
        let mut refusal;
        if let Some((test, rule)) = ruled {
            let (code, kind) = match test {
                Test::Profile(_) => (Code::NotPermitted, "profile"),
                _ => (Code::Restricted, "restriction"),
            };
            let message = format!(
                "The {kind} {} forbids this {operation} of {field}. Nothing was changed.",
                quoted(&rule.id)
            );
            refusal = code.because(message).under(&rule.id, rule.justification.as_ref());
        } else {
            let message = format!(
                "The act gives you {operation} on {field} only in your own rows. Keep the statement to those."
            );
            refusal = Code::NotPermitted.because(message);
            refusal.justification =
                opening.ways.iter().find_map(|way| way.permission.justification.clone());
        }
        Err(refusal)
    }
}
