//! Prints the rows of a write as bound values, and questions about them.
//!
//! One row is printed as plain placeholders. Several are a derived table `v` of the row's index,
//! its key and its new values.

use std::sync::Arc;

use secss_shared::Refusal;

use super::{MAX_SHORT_VALUE_BYTES, Printer, Sql};
use crate::authorise::{Predicate, Signer};
use crate::catalog::{Column, Table};
use crate::dialect::{Dialect, Purpose};
use crate::value::Value;
use crate::variables::Variables;

/// Rows of one table, each with the values of `key` and then of `columns`.
pub(crate) struct RowSet<'r> {
    pub table: &'r Table,
    /// The columns by which the stored rows are found; none for rows that are not stored yet.
    pub key: &'r [Arc<Column>],
    pub columns: &'r [Arc<Column>],
    pub rows: Vec<Vec<&'r Value>>,
}

/// Something to ask about each row of a set.
pub(crate) enum Question<'q> {
    /// 1 if the row, with its new values, passes.
    Passes(&'q Predicate),
    /// The value stored in this column.
    Stored(&'q Arc<Column>),
    /// 1 if exactly the new value is stored in this column.
    Holds(&'q Arc<Column>),
}

/// The row that a rule is about.
#[derive(Clone, Copy)]
pub(super) enum Judged<'j> {
    /// The one under this alias.
    Stored(&'j str),
    /// One of a write: its new values, and else the stored row `t`.
    Written(&'j RowSet<'j>),
    /// One that is stored no longer: `key` has all of its old values.
    Recalled(&'j RowSet<'j>),
}

impl<'r> RowSet<'r> {
    /// The same rows with only these of their new values.
    pub fn with_only(self, columns: &'r [Arc<Column>]) -> Self {
        let new = columns.iter().filter_map(|column| self.position_of(column));
        let positions: Vec<usize> = (0..self.key.len()).chain(new).collect();
        let row = |row: &Vec<&'r Value>| {
            positions.iter().filter_map(|at| row.get(*at).copied()).collect()
        };
        Self { rows: self.rows.iter().map(row).collect(), columns, ..self }
    }

    pub(super) fn is_single(&self) -> bool {
        self.rows.len() == 1
    }

    fn position_of(&self, column: &Arc<Column>) -> Option<usize> {
        Some(self.key.len() + self.columns.iter().position(|each| each == column)?)
    }

    /// A query that gives, for each row that is found, its index and then the answers.
    pub fn ask(&self, questions: &[Question<'_>], signer: Signer<'_>) -> Result<Sql, Refusal> {
        self.ask_in(questions, signer.act.dialect(), signer.variables)
    }

    /// A query that reads no stored row, and gives 1 for each predicate that the set's one row passes.
    pub fn recall(&self, predicates: &[Predicate], signer: Signer<'_>) -> Result<Sql, Refusal> {
        let mut printer = Printer::new(signer.act.dialect(), signer.variables);
        let row = if self.key.is_empty() { Judged::Written(self) } else { Judged::Recalled(self) };
        printer.truths(predicates, |printer, predicate| printer.predicate(predicate, row));
        Ok(Sql { width: Some(predicates.len()), ..printer.finish()? })
    }

    pub fn ask_in(
        &self,
        questions: &[Question<'_>],
        dialect: &'static dyn Dialect,
        variables: &Variables,
    ) -> Result<Sql, Refusal> {
        let mut printer = Printer::new(dialect, variables);
        // Rules may read a value many times, and MariaDB limits the size of a statement with all
        // its values. From a table the value is sent once.
        printer.always_tabulates = !printer.traits.standard_values
            && self.rows.iter().flatten().any(|value| value.length() > MAX_SHORT_VALUE_BYTES);
        printer.push("SELECT ");
        printer.row_index(self);
        printer.indent += 1;
        for question in questions {
            printer.push(",");
            printer.line("");
            printer.question(question, self);
        }
        printer.indent -= 1;
        if !self.key.is_empty() {
            printer.line("FROM ");
            printer.found_rows(self, "t");
            printer.push(if self.table.key.is_empty() { " LIMIT 1" } else { "" });
        } else if printer.tabulates(self) {
            printer.line("FROM ");
            printer.row_table(self);
        }
        Ok(Sql { width: Some(1 + questions.len()), ..printer.finish()? }.light_if(self.is_single()))
    }
}

impl Printer<'_> {
    fn question(&mut self, question: &Question<'_>, rows: &RowSet<'_>) {
        let label = match question {
            Question::Stored(column) => return self.column("t", &column.name),
            Question::Passes(predicate) => {
                self.push("CASE WHEN ");
                self.predicate(predicate, Judged::Written(rows));
                predicate.label()
            }
            Question::Holds(column) => {
                self.push("CASE WHEN ");
                self.holds("t", column, rows, rows.position_of(column).unwrap_or_default());
                format!("{} as checked", column.name)
            }
        };
        self.push(" THEN 1 ELSE 0 END AS ");
        self.name(&label.chars().filter(|each| each.len_utf16() == 1).take(60).collect::<String>());
    }

    /// Returns whether the rows are printed as the table `v`, and not as plain placeholders.
    fn tabulates(&self, rows: &RowSet<'_>) -> bool {
        self.always_tabulates || !rows.is_single()
    }

    pub(super) fn row_index(&mut self, rows: &RowSet<'_>) {
        self.push(if self.tabulates(rows) { "v.column1" } else { "0" });
    }

    /// `(…) AS v`.
    pub(super) fn row_table(&mut self, rows: &RowSet<'_>) {
        if self.traits.numbered_placeholders {
            return self.row_arrays(rows);
        }
        let cells = rows
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| std::iter::once(Err(index)).chain(row.iter().map(Ok)));
        self.push("(");
        self.values(cells, None, |printer, cell| match cell {
            // A bound NULL has the type of text. A UNION would turn the numbers beside it into
            // text too, and a double would lose its last digit.
            Ok(Value::Null) if !printer.traits.standard_values => printer.push("NULL"),
            Ok(value) => printer.parameter((*value).clone()),
            Err(index) => printer.number("", index),
        });
        self.push(") AS v");
    }

    /// An array for each column, so that the statement is short and the same for any number of rows.
    fn row_arrays(&mut self, rows: &RowSet<'_>) {
        let positions = 0..rows.key.len() + rows.columns.len();
        self.push("(SELECT number - 1 AS column1, * FROM unnest(");
        self.join(positions.clone(), ", ", |printer, position| {
            let mut array = String::new();
            for row in &rows.rows {
                array.push(if array.is_empty() { '{' } else { ',' });
                match row.get(position).and_then(|value| value.postgres_text()) {
                    Some(text) if text.contains(['"', '\\']) => {
                        array.extend(["\"", &text.replace('\\', "\\\\").replace('"', "\\\""), "\""])
                    }
                    Some(text) => array.extend(["\"", &text, "\""]),
                    None => array += "NULL",
                }
            }
            printer.push("CAST(");
            printer.parameter(Value::Text(array + "}"));
            printer.push(" AS text[])");
        });
        self.push(") WITH ORDINALITY AS u (");
        positions.for_each(|position| self.push(&format!("column{}, ", position + 2)));
        self.push("number)) AS v");
    }

    /// The stored rows under `alias`, as the rest of a `FROM` and the start of a `WHERE`.
    pub(super) fn found_rows(&mut self, rows: &RowSet<'_>, alias: &str) {
        if self.tabulates(rows) {
            self.row_table(rows);
            self.push(" CROSS JOIN ");
        }
        self.table(rows.table);
        self.push(&format!(" AS {alias}"));
        self.line("WHERE ");
        self.key_matches(rows, alias);
    }

    /// The condition that finds the rows. Without a key, every column must hold the very same value.
    pub(super) fn key_matches(&mut self, rows: &RowSet<'_>, alias: &str) {
        self.join(rows.key.iter().enumerate(), " AND ", |printer, (position, column)| {
            if rows.table.key.is_empty() {
                return printer.holds(alias, column, rows, position);
            }
            printer.column(alias, &column.name);
            printer.push(" = ");
            printer.cell(rows, position, column, Purpose::Find);
        });
    }

    fn holds(&mut self, alias: &str, column: &Column, rows: &RowSet<'_>, position: usize) {
        self.wrapped(column, Purpose::Exact, |printer| printer.column(alias, &column.name));
        self.push(&format!(" {} ", self.traits.null_safe_equals));
        self.wrapped(column, Purpose::Exact, |printer| {
            printer.cell(rows, position, column, Purpose::Find)
        });
    }

    pub(super) fn cell(
        &mut self,
        rows: &RowSet<'_>,
        position: usize,
        column: &Column,
        purpose: Purpose,
    ) {
        self.wrapped(column, purpose, |printer| match rows.rows.as_slice() {
            [row] if !printer.tabulates(rows) => {
                printer.parameter(row.get(position).map_or(Value::Null, |value| (*value).clone()))
            }
            _ => printer.number("v.column", position + 2),
        });
    }

    pub(super) fn wrapped(
        &mut self,
        column: &Column,
        purpose: Purpose,
        print: impl FnOnce(&mut Self),
    ) {
        let (before, after) = self.dialect.wrap(column, purpose);
        self.push(&before);
        print(self);
        self.push(&after);
    }

    /// A field of the row being judged. What a row that is not stored yet lacks is NULL.
    pub(super) fn field(&mut self, column: &Arc<Column>, old: bool, row: Judged<'_>) {
        match row {
            Judged::Stored(alias) => self.column(alias, &column.name),
            Judged::Recalled(rows) => {
                let start = if old { 0 } else { rows.key.len() };
                self.cell(rows, start + column.position, column, Purpose::Judge);
            }
            Judged::Written(rows) => match rows.position_of(column).filter(|_| !old) {
                Some(position) => self.cell(rows, position, column, Purpose::Judge),
                None if rows.key.is_empty() => {
                    self.wrapped(column, Purpose::Judge, |printer| printer.push("NULL"))
                }
                None => self.column("t", &column.name),
            },
        }
    }

    /// The column that names a row's owner: as it is stored, or for a new row as it will be.
    pub(super) fn owner(&mut self, column: &Arc<Column>, row: Judged<'_>) {
        let is_new = matches!(row, Judged::Written(rows) if rows.key.is_empty());
        self.wrapped(column, Purpose::Owner, |printer| printer.field(column, !is_new, row));
    }
}
