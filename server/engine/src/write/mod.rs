//! Lays out a write as steps that the server takes in turn, in one transaction.
//!
//! The engine says what SQL to run, and judges the answers. The signer's own statement never runs
//! as a write, so every row and value is known and judged before it is stored for good.
//!
//! 1. **Collect.** [`Write::reads`] get each row's key and new values, as ordinary authorised
//!    reads.
//! 2. **Convert.** [`Write::batches`] converts the values to their columns' types and fills in
//!    presets (`rows`, `convert`, `datetime`), and groups the rows (`batch`).
//! 3. **Judge.** Each [`Batch`] is checked against what the act requires of its rows (`judge`,
//!    `requirements`, `masked`) once its `stamps` are known, and becomes a [`CheckedBatch`].
//! 4. **Store and confirm.** Only a [`CheckedBatch`] gives the statement to keep. [`Written`] then
//!    confirms that the values were stored as they were judged (`checked`).
//!
//! Around these steps, `image` reads whole rows for the journal, and `guarded` reads what guards
//! need. `effect` prepares the act's own writes, and `recheck` judges a journalled row again.

mod batch;
mod checked;
mod convert;
mod datetime;
mod effect;
mod guarded;
mod image;
mod judge;
mod masked;
mod recheck;
mod requirements;
mod rows;
mod stamps;

use std::sync::Arc;

use secss_shared::{Code, Refusal};

pub use batch::Batch;
pub use checked::{CheckedBatch, Returning, Written};
pub use effect::Effect;
pub use guarded::RegionLimit;
pub use image::{Image, image_of};
pub use judge::{Trial, Verdict};
pub use recheck::Recheck;

#[doc(hidden)]
pub use crate::compat::write::*;

use crate::authorise::{Access, Preset};
use crate::bind::{BoundWrite, Cell, Heading, Supply};
use crate::catalog::Column;
use crate::print::{self, Sql};
use crate::value::{Rows, Value};

/// An authorised `INSERT`, `UPDATE` or `DELETE`, whose rows have yet to be collected and judged.
pub struct Write<'a> {
    access: Access<'a>,
    bound: Box<BoundWrite>,
    presets: Vec<Preset>,
    reads: Vec<Sql>,
}

impl<'a> Write<'a> {
    /// Prepares an authorised write, by printing the queries that collect its rows.
    pub(crate) fn new(
        bound: Box<BoundWrite>,
        presets: Vec<Preset>,
        access: Access<'a>,
    ) -> Result<Self, Refusal> {
        let queries = match &bound.supply {
            Supply::Listed { computed, rows: _ } => computed.as_slice(),
            Supply::Selected(query) | Supply::Targeted(query, _) => std::slice::from_ref(&**query),
        };
        let reads = queries
            .iter()
            .map(|query| print::read(query, &access, None))
            .collect::<Result<_, _>>()?;
        Ok(Self { access, bound, presets, reads })
    }

    /// Returns the queries that collect the rows' keys and new values. An `INSERT` whose values are
    /// all known already has none.
    pub fn reads(&self) -> &[Sql] {
        &self.reads
    }

    /// Returns about how many values the reads give for each row, for estimating their memory.
    pub fn collected_width(&self) -> usize {
        self.bound.columns.len() + self.bound.table.identifying().len()
    }

    /// Returns what the write has read, out of the rows that all its reads gave: a list for each
    /// row, of the values that are no constants, each with the name of the column that it goes to.
    pub fn copied<'r>(&'r self, collected: &'r Rows) -> Vec<Vec<(&'r str, &'r Value)>> {
        if let Supply::Listed { rows, .. } = &self.bound.supply {
            let mut values = collected.iter().flatten();
            let mut computed = |row: &Vec<Cell>| -> Vec<(&str, &Value)> {
                let cells = self
                    .bound
                    .columns
                    .iter()
                    .zip(row)
                    .filter(|(_, cell)| matches!(cell, Cell::Computed));
                cells.map(|((column, _), _)| &*column.name).zip(&mut values).collect()
            };
            return rows.iter().map(&mut computed).filter(|row| !row.is_empty()).collect();
        }
        let columns = self.bound.copied_columns();
        let named = |(column, value): (&Option<&'r Arc<Column>>, &'r Value)| {
            Some((&*(*column)?.name, value))
        };
        collected.iter().map(|row| columns.iter().zip(row).filter_map(named).collect()).collect()
    }

    /// Returns the headings of `RETURNING`, or none if the statement has no such clause.
    pub fn headings(&self) -> &[Heading] {
        self.bound.returning.as_ref().map_or(&[], |returning| &returning.headings)
    }

    /// Turns the rows that all the reads gave into batches, which must be judged and stored in
    /// order.
    ///
    /// Refuses more than `max_rows` rows, a value that its column cannot hold unchanged, and a join
    /// that gives one row two different values.
    pub fn batches(&'a self, collected: Rows, max_rows: usize) -> Result<Vec<Batch<'a>>, Refusal> {
        let rows = rows::assemble(self, collected)?;
        if rows.len() > max_rows {
            return Err(Code::LimitExceeded.because(
                "The request would change more rows than one request may. Send it in parts.",
            ));
        }
        Ok(batch::split(self, rows))
    }
}
