//! Gives the `Separation` and `Region` guards what they need to know about the rows of a write.
//!
//! A `Separation` needs the deeds that the write does, and the keys of its rows before and after. A
//! `Region` needs the number of written rows that end up inside it.

use std::sync::Arc;

use secss_shared::Refusal;

use super::rows::Row;
use super::{Batch, CheckedBatch, Image, Write, Written};
use crate::act::{Deed, GuardKind};
use crate::authorise::Predicate;
use crate::catalog::{Column, Fill};
use crate::guards::{Separations, region_refusal, tolerance};
use crate::operation::Operation;
use crate::print::Question;
use crate::value::{Rows, Value};

/// A running limit on how many rows one write may put inside a `Region`.
pub struct RegionLimit {
    /// The condition that a row inside the region meets.
    pub(crate) area: Predicate,
    /// How many more rows the region tolerates. It is negative once the limit is passed.
    rows_left: i64,
    refusal: Refusal,
}

impl Write<'_> {
    /// Returns what the `Separation` guards must record or refuse for the rows of this write.
    pub fn separations(&self) -> Separations {
        let bound = &self.bound;
        let named = || bound.columns.iter().chain(&bound.reset).map(|(column, _)| column);
        let preset = || self.presets.iter().map(|preset| &preset.column);
        let assigns =
            |column: &Arc<Column>| named().chain(preset()).any(|assigned| assigned == column);
        // What the filter and the values read is left to `GuardPlan`, which also knows the rows
        // that they pass over.
        let returned = bound
            .returning
            .as_ref()
            .and_then(|returning| self.access.mentions().get(&returning.mention));
        let does_deed = |deed: &Deed| match (deed.operation, &deed.field) {
            (Operation::Select, field) => returned.is_some_and(|mention| {
                field.iter().all(|column| mention.used.contains_key(column))
            }),
            (operation, field) => {
                operation == bound.operation
                    && (operation == Operation::Delete || field.iter().all(assigns))
            }
        };
        let may_change = |column: &Arc<Column>| {
            bound.operation == Operation::Update
                && (assigns(column)
                    || column.fill == Fill::Computed
                    || column.fill == Fill::Address)
        };
        Separations::of(self.access.signer, &bound.table, &does_deed, &may_change)
    }

    /// Returns a limit for each `Region` that applies to this write. A `DELETE` has none, since it
    /// puts no row anywhere.
    pub fn region_limits(&self) -> Vec<RegionLimit> {
        let signer = self.access.signer;
        let operation = self.bound.operation;
        let guards = signer
            .guards_on([&self.bound.table])
            .filter(|guard| guard.operations.contains(&operation));
        let region_limits = guards.filter_map(|guard| match &guard.kind {
            GuardKind::Region { area, .. } if Arc::ptr_eq(&area.table, &self.bound.table) => {
                let area = Predicate::Restriction(Arc::clone(area));
                Some(RegionLimit {
                    area,
                    rows_left: tolerance(guard),
                    refusal: region_refusal(guard),
                })
            }
            _ => None,
        });
        region_limits.filter(|_| operation != Operation::Delete).collect()
    }
}

impl CheckedBatch<'_> {
    /// Returns each row's index and the columns that the separations need, as they are before the
    /// write. An `INSERT` has no such rows.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        match self.0.write.bound.operation {
            Operation::Insert => Ok(Image::Known(Rows::new())),
            _ if let Some(known) = self.0.known_keys(separations) => Ok(known),
            _ => self.0.ask_by_key(self.0.row_set().rows, &stored_values(separations)),
        }
    }
}

impl Written<'_> {
    /// Returns each row's index and the columns that the separations need, as they are after the
    /// write. A `DELETE` has no such rows.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        let is_kept = |column: &Arc<Column>| {
            !self.batch.columns.contains(column)
                && !self.batch.requirements.unknown.contains(column)
        };
        let is_update = self.batch.write.bound.operation == Operation::Update;
        match self
            .batch
            .known_keys(separations)
            .filter(|_| is_update && separations.columns.iter().all(is_kept))
        {
            Some(known) => Ok(known),
            None => self.ask_stored(&stored_values(separations)),
        }
    }

    /// Returns each written row's index and whether it lies in the region, for
    /// [`RegionLimit::admit`].
    pub fn inside(&self, limit: &RegionLimit) -> Result<Image, Refusal> {
        self.ask_stored(&[Question::Passes(&limit.area)])
    }

    /// Returns the answers to the questions for the rows as they were stored. A `DELETE` has none.
    fn ask_stored(&self, questions: &[Question<'_>]) -> Result<Image, Refusal> {
        match self.batch.write.bound.operation {
            Operation::Delete => Ok(Image::Known(Rows::new())),
            _ => self
                .batch
                .ask_by_key(self.keys.iter().map(|key| key.iter().collect()).collect(), questions),
        }
    }
}

impl Batch<'_> {
    /// Returns the rows for the separations without a query, if these need only the keys that were
    /// collected and no side effect can have changed those.
    fn known_keys(&self, separations: &Separations) -> Option<Image> {
        let row =
            |(row, index): (&Row, i64)| [&[Value::Integer(index)], row.key.as_slice()].concat();
        (separations.columns == self.write.bound.table.key && !self.write.bound.table.ripples)
            .then(|| Image::Known(self.rows.iter().zip(0..).map(row).collect()))
    }
}

impl RegionLimit {
    /// Counts the rows that [`Written::inside`] found in the region. Refuses the write once its
    /// batches together have more than the region tolerates.
    pub fn admit(&mut self, rows: &Rows) -> Result<(), Refusal> {
        let inside = rows.iter().filter(|row| row.get(1) == Some(&Value::Integer(1))).count();
        self.rows_left = self.rows_left.saturating_sub_unsigned(inside as u64);
        if self.rows_left < 0 { Err(self.refusal.clone()) } else { Ok(()) }
    }
}

/// Returns the questions that read the columns which the separations need.
fn stored_values(separations: &Separations) -> Vec<Question<'_>> {
    separations.columns.iter().map(Question::Stored).collect()
}
