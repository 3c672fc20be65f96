//! Prints the `INSERT`, `UPDATE` or `DELETE` that changes a set of rows.
//!
//! The statement finds stored rows by their keys, and assigns only bound values and defaults. None
//! of the signer's expressions is evaluated again, so it writes the rows and values that were
//! judged.

use std::sync::Arc;

use secss_shared::Refusal;

use super::{Printer, RowSet, Sql};
use crate::authorise::Signer;
use crate::catalog::{Column, Fill};
use crate::dialect::Purpose;
use crate::operation::Operation;

/// Prints the statement that applies `operation` to the rows.
///
/// An `UPDATE` sets the `reset` columns to their defaults. With `return_key`, the statement returns
/// each row's new key.
pub(crate) fn change(
    operation: Operation,
    rows: &RowSet<'_>,
    reset: &[Arc<Column>],
    return_key: bool,
    signer: Signer<'_>,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(signer.act.dialect(), signer.variables);
    match operation {
        Operation::Insert => printer.insert(rows),
        Operation::Update => printer.update(rows, reset),
        Operation::Delete | Operation::Select => printer.delete(rows),
    }
    // Without a key, identical rows all match, and each is changed by a statement of its own.
    if operation != Operation::Insert && rows.table.key.is_empty() {
        printer.line("LIMIT 1");
    }
    if return_key {
        printer.line("RETURNING ");
        printer.join(rows.table.identifying(), ", ", |printer, column| printer.name(&column.name));
    }
    let changes_one_row = rows.is_single() && !rows.table.ripples && !rows.table.key.is_empty();
    Ok(Sql { returns_key: return_key, ..printer.finish()? }.light_if(changes_one_row))
}

/// Returns the columns to assign, with their positions in a row. Computed columns are left out,
/// since the database fills them.
fn written_columns<'r>(rows: &RowSet<'r>) -> Vec<(&'r Arc<Column>, usize)> {
    rows.columns
        .iter()
        .zip(rows.key.len()..)
        .filter(|(column, _)| column.fill != Fill::Computed)
        .collect()
}

impl Printer<'_> {
    /// Prints an `INSERT` of the rows, in their order.
    fn insert(&mut self, rows: &RowSet<'_>) {
        let columns = written_columns(rows);
        self.push(&format!("{} INTO ", self.traits.insert));
        self.table(rows.table);
        if columns.is_empty() {
            return self.push(&format!(" {}", self.traits.default_values));
        }
        self.push(" (");
        self.join(&columns, ", ", |printer, (column, _)| printer.name(&column.name));
        self.push(")");
        // A signer cannot assign such a counter. Its value comes from a trial, in which the
        // database drew it.
        if columns.iter().any(|(column, _)| column.fill == Fill::CounterAlways) {
            self.push(" OVERRIDING SYSTEM VALUE");
        }
        if self.traits.numbered_placeholders && !rows.is_single() {
            self.line("SELECT ");
            self.join(&columns, ", ", |printer, (column, position)| {
                printer.cell(rows, *position, column, Purpose::Store)
            });
            self.line("FROM ");
            self.row_table(rows);
            return self.line("ORDER BY v.number");
        }
        self.line("VALUES (");
        self.join(&rows.rows, "), (", |printer, row| {
            let cells =
                columns.iter().filter_map(|(column, position)| Some((column, row.get(*position)?)));
            printer.join(cells, ", ", |printer, (column, value)| {
                printer
                    .wrapped(column, Purpose::Store, |printer| printer.parameter((*value).clone()));
            });
        });
        self.push(")");
    }

    /// Prints an `UPDATE` of the rows. Several rows are joined to the table of their new values.
    fn update(&mut self, rows: &RowSet<'_>, reset: &[Arc<Column>]) {
        let several = !rows.is_single();
        let joined = self.traits.joined_writes;
        self.push(&format!("{} ", self.traits.update));
        if several && joined {
            self.row_table(rows);
            self.push(" STRAIGHT_JOIN ");
        }
        self.table(rows.table);
        self.push(" AS t");
        self.line("SET ");
        let assignments =
            written_columns(rows).into_iter().map(|(column, position)| (column, Some(position)));
        self.join(
            assignments.chain(reset.iter().map(|column| (column, None))),
            ", ",
            |printer, (column, position)| {
                printer.push(if joined { "t." } else { "" });
                printer.name(&column.name);
                printer.push(" = ");
                match position {
                    Some(position) => printer.cell(rows, position, column, Purpose::Store),
                    None => printer.push("DEFAULT"),
                }
            },
        );
        if several && !joined {
            self.line("FROM ");
            self.row_table(rows);
        }
        self.line("WHERE ");
        self.key_matches(rows, "t");
    }

    /// Prints a `DELETE` of the rows.
    fn delete(&mut self, rows: &RowSet<'_>) {
        let alias = self.dialect.quote(&rows.table.name);
        self.push("DELETE FROM ");
        self.table(rows.table);
        self.line("WHERE ");
        // Several rows are found by a chain of `OR`s on MariaDB, which would scan the table for a
        // sub-query here. The other backends take no long chain, and get the sub-query.
        if rows.is_single() || !self.traits.standard_values {
            return self.join(&rows.rows, " OR ", |printer, row| {
                printer.key_matches(&RowSet { rows: vec![row.clone()], ..*rows }, &alias);
            });
        }
        self.push("(");
        self.join(rows.key, ", ", |printer, column| printer.column(&alias, &column.name));
        self.push(") IN (SELECT ");
        self.join(rows.key.iter().enumerate(), ", ", |printer, (position, column)| {
            printer.cell(rows, position, column, Purpose::Find)
        });
        self.push(" FROM ");
        self.row_table(rows);
        self.push(")");
    }
}
