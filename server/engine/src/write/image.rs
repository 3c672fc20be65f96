//! Reads whole rows as they were before a write and are after it, for the journal.
//!
//! These reads have no row filters or masks, and include hidden columns. Their results must never
//! reach the signer's reply.

use std::sync::Arc;

use secss_shared::Refusal;

use super::batch::Batch;
use super::{CheckedBatch, Write, Written};
use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::operation::Operation;
use crate::print::{Question, RowSet, Sql};
use crate::value::{Rows, Value};
use crate::variables::Variables;

/// Rows of a batch, or the query that reads them.
///
/// Each row starts with its index in the batch. For the journal, a value for every column of the
/// table follows. For a guard, the values that the guard asked for follow.
pub enum Image {
    /// The server must run this query to get the rows.
    ToRead(Sql),
    /// The rows are known without a query.
    Known(Rows),
}

impl Write<'_> {
    /// Returns the table that is written.
    pub fn table(&self) -> &Table {
        &self.bound.table
    }

    /// Returns the schema of the tables that are named without one.
    pub fn default_schema(&self) -> &str {
        self.access.signer.act.default_schema()
    }

    /// Returns the table's name as signers know it.
    pub fn label(&self) -> String {
        self.access.signer.act.names.label(&self.bound.table)
    }
}

impl CheckedBatch<'_> {
    /// Returns the number of rows in the batch.
    pub fn len(&self) -> usize {
        self.0.rows.len()
    }

    /// Returns the whole rows as they are before the write, which for an `INSERT` are none. A query
    /// must run before [`Self::change`] does.
    pub fn before(&self) -> Result<Image, Refusal> {
        match self.0.write.bound.operation {
            Operation::Insert => Ok(Image::Known(Rows::new())),
            _ => self.0.image(self.0.row_set().rows),
        }
    }
}

impl Written<'_> {
    /// Returns the whole rows as they are after the write, which for a `DELETE` are none.
    pub fn after(&self) -> Result<Image, Refusal> {
        let bound = &self.batch.write.bound;
        match bound.operation {
            Operation::Delete => Ok(Image::Known(Rows::new())),
            // In a table without a key, the `INSERT` has already returned every column.
            Operation::Insert if bound.table.key.is_empty() => {
                let numbered = |(row, index): (&Vec<Value>, i64)| {
                    [&[Value::Integer(index)], row.as_slice()].concat()
                };
                Ok(Image::Known(self.keys.iter().zip(0..).map(numbered).collect()))
            }
            _ => self.batch.image(self.keys.iter().map(|key| key.iter().collect()).collect()),
        }
    }
}

impl Batch<'_> {
    /// Returns every stored column of these rows, each of which starts with its key.
    fn image(&self, rows: Vec<Vec<&Value>>) -> Result<Image, Refusal> {
        let columns = self.write.bound.table.columns.iter();
        self.ask_by_key(rows, &columns.map(Question::Stored).collect::<Vec<_>>())
    }

    /// Returns the answers to the questions for stored rows. Each of `rows` starts with its key,
    /// and any further values are ignored.
    pub(super) fn ask_by_key(
        &self,
        mut rows: Vec<Vec<&Value>>,
        questions: &[Question<'_>],
    ) -> Result<Image, Refusal> {
        let table = &self.write.bound.table;
        let key = table.identifying();
        rows.iter_mut().for_each(|row| row.truncate(key.len()));
        // A trigger can have kept an INSERT from storing anything.
        if rows.first().is_none_or(Vec::is_empty) {
            return Ok(Image::Known(Rows::new()));
        }
        let rows = RowSet { table, key, columns: &[], rows };
        rows.ask(questions, self.write.access.signer).map(Image::ToRead)
    }
}

/// Prints the query for the image of the row whose `key` columns hold `values`. A verifier uses it
/// to compare the stored row with the journal.
pub fn image_of(
    table: &Table,
    key: &[Arc<Column>],
    values: &[Value],
    dialect: &'static dyn Dialect,
) -> Result<Sql, Refusal> {
    let questions: Vec<Question<'_>> = table.columns.iter().map(Question::Stored).collect();
    let row = RowSet { table, key, columns: &[], rows: vec![values.iter().collect()] };
    row.ask_in(&questions, dialect, &Variables::default())
}
