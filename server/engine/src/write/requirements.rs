//! Which fields must be open in a written row, and what to say when one is not.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use crate::authorise::{Predicate, RowFilter, field_name};
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::suggest::quoted;

/// What is asked of the rows of one write that have values for the same columns.
pub(super) struct Requirements {
    /// Each field's name and what opens it, in the statement's order.
    fields: Vec<(String, RowFilter)>,
    /// Every predicate that the fields need, once.
    pub predicates: Vec<Predicate>,
    /// The columns whose new values only the database knows.
    pub unknown: Vec<Arc<Column>>,
    operation: Operation,
}

impl Requirements {
    pub fn of(write: &Write<'_>, valued: &[Arc<Column>]) -> Self {
        let signer = write.access.signer;
        let table = &*write.bound.table;
        let operation = write.bound.operation;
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
            named.iter().map(|column| (*column, signer.row_filter(table, [*column], operation)));
        let mut fields: Vec<(String, RowFilter)> = asked
            .chain(filled.map(|column| (column, granted(column))))
            .map(|(column, row_filter)| (field_name(table, column), row_filter))
            .collect();
        if named.is_empty() {
            fields.push((
                format!("any field of {}", quoted(&table.name)),
                signer.row_filter(table, &table.columns, operation),
            ));
        }
        fields.retain(|(_, row_filter)| !row_filter.is_always_open());

        let mut predicates = Vec::new();
        for predicate in fields
            .iter()
            .flat_map(|(_, row_filter)| &row_filter.alternatives)
            .flat_map(|alternative| &alternative.predicates)
        {
            if !predicates.contains(predicate) {
                predicates.push(predicate.clone());
            }
        }
        Self { fields, predicates, unknown, operation }
    }

    /// The columns whose new values a predicate reads.
    pub fn read_by<'t>(&self, predicate: &'t Predicate) -> BTreeSet<&'t Arc<Column>> {
        match predicate {
            Predicate::Restriction(_) | Predicate::Profile(_) => {
                predicate.restrictions().iter().flat_map(|each| &each.rule.fields).collect()
            }
            Predicate::Owner(column) => {
                (self.operation == Operation::Insert).then_some(column).into_iter().collect()
            }
        }
    }

    /// Whether a predicate must wait until the database has made a value.
    pub fn is_late(&self, predicate: &Predicate) -> bool {
        self.read_by(predicate).into_iter().any(|column| self.unknown.contains(column))
    }

    /// Judges one row, given which predicates it passed.
    pub fn judge(&self, passes: impl Fn(&Predicate) -> bool) -> Result<(), Refusal> {
        let is_open = |row_filter: &RowFilter| {
            row_filter
                .alternatives
                .iter()
                .any(|alternative| alternative.predicates.iter().all(&passes))
        };
        let Some((field, row_filter)) =
            self.fields.iter().find(|(_, row_filter)| !is_open(row_filter))
        else {
            return Ok(());
        };
        let first_failures = row_filter.alternatives.iter().filter_map(|alternative| {
            alternative.predicates.iter().find(|predicate| !passes(predicate))
        });
        let ruled =
            first_failures.into_iter().find_map(|it| Some((it, it.restrictions().first()?)));
        let operation = self.operation;
        let mut refusal;
        if let Some((predicate, rule)) = ruled {
            let (code, kind) = match predicate {
                Predicate::Profile(_) => (Code::NotPermitted, "profile"),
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
            refusal.justification = row_filter
                .alternatives
                .iter()
                .find_map(|alternative| alternative.permission.justification.clone());
        }
        Err(refusal)
    }
}
