//! A write, as steps that the server takes in turn. The engine says what to run, and reads the answers.
//!
//! 1. [`Write::reads`] collect each row's key and new values, as one ordinary authorised read.
//! 2. [`Write::batches`] converts the values to their columns' types.
//! 3. Each [`Batch`] is checked, and only the [`CheckedBatch`] that it becomes can be written.

mod batch;
mod checked;
mod convert;
mod datetime;
mod effect;
mod guarded;
mod image;
mod judge;
mod recheck;
mod requirements;
mod rows;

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
use crate::bind::{BoundWrite, Heading, Supply};
use crate::print::{self, Sql};
use crate::value::Rows;

/// An authorised `INSERT`, `UPDATE` or `DELETE`.
pub struct Write<'a> {
    access: Access<'a>,
    bound: Box<BoundWrite>,
    presets: Vec<Preset>,
    reads: Vec<Sql>,
}

impl<'a> Write<'a> {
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

    pub fn reads(&self) -> &[Sql] {
        &self.reads
    }

    /// About how many values the reads give for each row.
    pub fn collected_width(&self) -> usize {
        self.bound.columns.len() + self.bound.table.identifying().len()
    }

    /// The columns of `RETURNING`.
    pub fn headings(&self) -> &[Heading] {
        self.bound.returning.as_ref().map_or(&[], |returning| &returning.headings)
    }

    /// Turns the rows of all the reads into batches, to be taken in order. More than `max_rows` are refused.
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
