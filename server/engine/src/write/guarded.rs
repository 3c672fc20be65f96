//! What `Separation` and `Region` ask about the rows of a write.

use std::sync::Arc;

use secss_shared::Refusal;

use super::rows::Row;
use super::{Batch, CheckedBatch, Image, Write, Written};
use crate::act::{Deed, GuardKind};
use crate::authorise::Predicate;
use crate::catalog::{Column, Fill};
use crate::guards::{Separations, Subject, region_refusal, tolerance};
use crate::operation::Operation;
use crate::print::Question;
use crate::value::{Rows, Value};

/// A region into which a write may put only so many rows.
pub struct RegionLimit {
    pub(crate) area: Predicate,
    left: i64,
    refusal: Refusal,
}

impl Write<'_> {
    pub fn separations(&self) -> Separations {
        let bound = &self.bound;
        let named = || bound.columns.iter().chain(&bound.reset).map(|(column, _)| column);
        let is_key = |column: &Arc<Column>| bound.table.key.contains(column);
        let presets = || self.presets.iter().map(|preset| &preset.column).filter(|it| is_key(it));
        let names = |column: &Arc<Column>| named().chain(presets()).any(|own| own == column);
        let own =
            self.access.mentions().iter().filter(|(id, _)| Subject::Write(bound).is_own(**id));
        let reads = |column: &Arc<Column>| own.clone().any(|(_, it)| it.used.contains_key(column));
        let does = |deed: &Deed| match (deed.operation, &deed.field) {
            (Operation::Select, None) => bound.returning.is_some(),
            (Operation::Select, Some(field)) => reads(field),
            (own, field) => {
                own == bound.operation && (own == Operation::Delete || field.iter().all(names))
            }
        };
        let moves = |it: &Arc<Column>| {
            bound.operation == Operation::Update
                && (names(it) || it.fill == Fill::Computed || it.fill == Fill::Address)
        };
        Separations::of(self.access.signer, &bound.table, &does, &moves)
    }

    pub fn region_limits(&self) -> Vec<RegionLimit> {
        let signer = self.access.signer;
        let operation = self.bound.operation;
        let guards = signer
            .guards_on([&self.bound.table])
            .filter(|guard| guard.operations.contains(&operation));
        let region_limits = guards.filter_map(|guard| match &guard.kind {
            GuardKind::Region { area, .. } if Arc::ptr_eq(&area.table, &self.bound.table) => {
                let area = Predicate::Restriction(Arc::clone(area));
                Some(RegionLimit { area, left: tolerance(guard), refusal: region_refusal(guard) })
            }
            _ => None,
        });
        region_limits.filter(|_| operation != Operation::Delete).collect()
    }
}

impl CheckedBatch<'_> {
    /// The rows for the separations, as they are before the write.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        match self.0.write.bound.operation {
            Operation::Insert => Ok(Image::Known(Rows::new())),
            _ if let Some(known) = self.0.keys_for(separations) => Ok(known),
            _ => self.0.asked(self.0.row_set().rows, &stored(separations)),
        }
    }
}

impl Written<'_> {
    /// The same, as they are after it.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        let is_kept = |it: &Arc<Column>| {
            !self.batch.columns.contains(it) && !self.batch.requirements.unknown.contains(it)
        };
        let is_still = self.batch.write.bound.operation == Operation::Update;
        match self
            .batch
            .keys_for(separations)
            .filter(|_| is_still && separations.columns.iter().all(is_kept))
        {
            Some(known) => Ok(known),
            None => self.asked(&stored(separations)),
        }
    }

    /// The rows to give to [`RegionLimit::admit`].
    pub fn inside(&self, limit: &RegionLimit) -> Result<Image, Refusal> {
        self.asked(&[Question::Passes(&limit.area)])
    }

    fn asked(&self, questions: &[Question<'_>]) -> Result<Image, Refusal> {
        match self.batch.write.bound.operation {
            Operation::Delete => Ok(Image::Known(Rows::new())),
            _ => self
                .batch
                .asked(self.keys.iter().map(|key| key.iter().collect()).collect(), questions),
        }
    }
}

impl Batch<'_> {
    /// The rows for the separations, where these need only the keys that have been read.
    fn keys_for(&self, separations: &Separations) -> Option<Image> {
        let row =
            |(row, index): (&Row, i64)| [&[Value::Integer(index)], row.key.as_slice()].concat();
        (separations.columns == self.write.bound.table.key && !self.write.bound.table.ripples)
            .then(|| Image::Known(self.rows.iter().zip(0..).map(row).collect()))
    }
}

impl RegionLimit {
    pub fn admit(&mut self, rows: &Rows) -> Result<(), Refusal> {
        let inside = rows.iter().filter(|row| row.get(1) == Some(&Value::Integer(1))).count();
        self.left = self.left.saturating_sub_unsigned(inside as u64);
        if self.left < 0 { Err(self.refusal.clone()) } else { Ok(()) }
    }
}

fn stored(separations: &Separations) -> Vec<Question<'_>> {
    separations.columns.iter().map(Question::Stored).collect()
}
