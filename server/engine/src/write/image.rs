//! Whole rows, hidden columns too, as they were before a write and are after it. Only the journal gets them.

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

/// Rows that each hold an index within their batch, and then a value for every column of the table.
pub enum Image {
    ToRead(Sql),
    Known(Rows),
}

impl Write<'_> {
    pub fn table(&self) -> &Table {
        &self.bound.table
    }

    pub fn default_schema(&self) -> &str {
        self.access.signer.act.default_schema()
    }

    /// The table's name as signers know it.
    pub fn label(&self) -> String {
        self.access.signer.act.names.label(&self.bound.table)
    }
}

impl CheckedBatch<'_> {
    pub fn len(&self) -> usize {
        self.0.rows.len()
    }

    pub fn before(&self) -> Result<Image, Refusal> {
        match self.0.write.bound.operation {
            Operation::Insert => Ok(Image::Known(Rows::new())),
            _ => self.0.image(self.0.row_set().rows),
        }
    }
}

impl Written<'_> {
    pub fn after(&self) -> Result<Image, Refusal> {
        let bound = &self.batch.write.bound;
        match bound.operation {
            Operation::Delete => Ok(Image::Known(Rows::new())),
            // What finds a row without a key is the whole row.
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
    fn image(&self, rows: Vec<Vec<&Value>>) -> Result<Image, Refusal> {
        let columns = self.write.bound.table.columns.iter();
        self.asked(rows, &columns.map(Question::Stored).collect::<Vec<_>>())
    }

    /// Each of `rows` starts with its key.
    pub(super) fn asked(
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

/// The query for the image of the row whose `key` columns hold `values`, for an audit of the journal.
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
