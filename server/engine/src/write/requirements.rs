//! Works out what the act requires of each written row, and words the refusal when a row fails.
//!
//! Takes a write and the columns for which its rows have values. Gives the row filter of each field
//! that the write touches, and the distinct predicates of those filters. `write::judge` has the
//! database evaluate the predicates, and [`Requirements::judge`] decides from the outcomes: a row
//! must pass the filter of every field.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use crate::authorise::{Predicate, RowFilter, field_name};
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::suggest::quoted;

/// What the act requires of those rows of one write that have values for the same columns.
pub(super) struct Requirements {
    /// Each field's name and row filter, in the statement's order. Filters that pass every row are
    /// left out.
    fields: Vec<(String, RowFilter)>,
    /// The distinct predicates of those row filters.
    pub predicates: Vec<Predicate>,
    /// The columns whose new values only the database knows: defaults, counters and computed
    /// columns.
    pub unknown: Vec<Arc<Column>>,
    operation: Operation,
}

impl Requirements {
    /// Returns the requirements for rows that have values for the `valued` columns, whether from
    /// the statement or from presets.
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

        // The fields that the signer names are judged by the permissions and the profiles. A
        // `DELETE` counts as naming every field.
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
        // Fields that a preset or an `INSERT`'s default fills are judged too, or leaving a field
        // out would evade its restriction. A default in a field that the signer has no permission
        // on is not judged.
        let granted =
            |column: &Arc<Column>| signer.row_filter_without_profiles(table, column, operation);
        let left_out = (unknown.iter().filter(|_| operation == Operation::Insert))
            .filter(|column| !granted(column).is_closed());
        let filled = valued.iter().chain(left_out).filter(|column| !named.contains(column));

        let named_filters =
            named.iter().map(|column| (*column, signer.row_filter(table, [*column], operation)));
        let mut fields: Vec<(String, RowFilter)> = named_filters
            .chain(filled.map(|column| (column, granted(column))))
            .map(|(column, row_filter)| (field_name(table, column), row_filter))
            .collect();
        // A write that names no field must still pass some permission on the table.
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

    /// Returns the columns whose new values a predicate may read. An owner's predicate reads a new
    /// value only in an `INSERT`, and otherwise goes by the stored owner.
    pub fn read_by<'t>(&self, predicate: &'t Predicate) -> BTreeSet<&'t Arc<Column>> {
        match predicate {
            Predicate::Restriction(_) | Predicate::Profile(_) => predicate
                .restrictions()
                .iter()
                .flat_map(|restriction| &restriction.rule.fields)
                .collect(),
            Predicate::Owner(column) => {
                (self.operation == Operation::Insert).then_some(column).into_iter().collect()
            }
        }
    }

    /// Returns whether a predicate reads a value that only the database can make.
    pub fn needs_trial(&self, predicate: &Predicate) -> bool {
        self.read_by(predicate).into_iter().any(|column| self.unknown.contains(column))
    }

    /// Judges one row, given which predicates it passes, and refuses it at the first field whose
    /// row filter it fails.
    ///
    /// The refusal names a restriction or a profile if one is the first failure of some
    /// alternative. Otherwise the row belongs to somebody else, and the refusal says so.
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
        // Only the first failure of an alternative counts. The owner's predicate comes first, so a
        // refusal does not reveal how somebody else's row fares under an owner's restrictions.
        let first_failures = row_filter.alternatives.iter().filter_map(|alternative| {
            alternative.predicates.iter().find(|predicate| !passes(predicate))
        });
        let failed_rule = first_failures
            .into_iter()
            .find_map(|predicate| Some((predicate, predicate.restrictions().first()?)));
        let operation = self.operation;
        let mut refusal;
        if let Some((predicate, rule)) = failed_rule {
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
