//! What `Separation` and `Region` ask about the rows of a write.

use std::sync::Arc;

use secss_shared::Refusal;

use super::{Image, Lawful, Write, Written};
use crate::act::{Demand, Operation};
use crate::authorise::Test;
use crate::catalog::Column;
use crate::print::Question;
use crate::value::{Rows, Value};
use crate::watch::{Separations, tolerance, trespass};

/// A region into which a write may put only so many rows.
pub struct Border {
    pub(crate) area: Test,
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
        Separations::of(self.access.signer, &bound.table, bound.operation, &names)
    }

    pub fn borders(&self) -> Vec<Border> {
        let (signer, operation) = (self.access.signer, self.bound.operation);
        let guards = signer.guards().filter(|guard| guard.operations.contains(&operation));
        let borders = guards.filter_map(|guard| match &guard.demand {
            Demand::Region { area, .. } if Arc::ptr_eq(&area.table, &self.bound.table) => {
                let area = Test::Restriction(Arc::clone(area));
                Some(Border { area, left: tolerance(guard), refusal: trespass(guard) })
            }
            _ => None,
        });
        borders.filter(|_| operation != Operation::Delete).collect()
    }
}

impl Lawful<'_> {
    /// The rows for the separations, as they are before the write.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        match self.0.write.bound.operation {
            Operation::Insert => Ok(Image::Known(Rows::new())),
            _ => self.0.asked(self.0.row_set().rows, &stored(separations)),
        }
    }
}

impl Written<'_> {
    /// The same, as they are after it.
    pub fn traced(&self, separations: &Separations) -> Result<Image, Refusal> {
        self.asked(&stored(separations))
    }

    /// The rows to give to [`Border::admit`].
    pub fn inside(&self, border: &Border) -> Result<Image, Refusal> {
        self.asked(&[Question::Passes(&border.area)])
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

impl Border {
    pub fn admit(&mut self, rows: &Rows) -> Result<(), Refusal> {
        let inside = rows.iter().filter(|row| row.get(1) == Some(&Value::Integer(1))).count();
        self.left = self.left.saturating_sub_unsigned(inside as u64);
        if self.left < 0 { Err(self.refusal.clone()) } else { Ok(()) }
    }
}

fn stored(separations: &Separations) -> Vec<Question<'_>> {
    separations.columns.iter().map(Question::Stored).collect()
}
