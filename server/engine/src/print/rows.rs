//! Prints the rows of a write as bound values, and the queries that ask about those rows.
//!
//! A [`RowSet`] holds the rows, and each [`Question`] becomes one output of a query. One row is
//! printed as plain placeholders. Several rows are printed as a derived table `v`, whose `column1`
//! is the row's index and whose further columns are its key and its new values.

use std::sync::Arc;

use secss_shared::Refusal;

use super::{MAX_SHORT_VALUE_BYTES, Printer, Sql};
use crate::authorise::{ColumnMask, Predicate, Signer};
use crate::catalog::{Column, Fill, Kind, Table};
use crate::dialect::{Dialect, Purpose};
use crate::value::Value;
use crate::variables::Variables;

/// The number of the first column of `v` that holds a value, after the index in `column1`.
const FIRST_VALUE_COLUMN: usize = 2;
/// The most characters in the label of a question's output.
const MAX_LABEL_CHARS: usize = 60;

/// Some rows of one table, as values to bind into a statement.
pub(crate) struct RowSet<'r> {
    /// The table in which the rows are stored, or will be.
    pub table: &'r Table,
    /// The columns by which the stored rows are found. It is empty for rows that are not stored
    /// yet.
    pub key: &'r [Arc<Column>],
    /// The columns for which the rows have new values.
    pub columns: &'r [Arc<Column>],
    /// Each row's values for `key` and then for `columns`.
    pub rows: Vec<Vec<&'r Value>>,
}

/// Something to ask about each row of a set.
pub(crate) enum Question<'q> {
    /// Gives 1 if the row, with its new values, passes the predicate, and otherwise 0.
    Passes(&'q Predicate),
    /// Gives the value stored in this column.
    Stored(&'q Arc<Column>),
    /// Gives 1 if this column stores exactly the row's new value, and otherwise 0.
    Holds(&'q Arc<Column>),
    /// Gives 1 if this column would keep the row's new value whole, and otherwise 0.
    Fits(&'q Arc<Column>),
    /// Gives 1 if the signer sees a mask in this column of the stored row, and otherwise 0.
    IsMasked(&'q ColumnMask, &'q Arc<Column>),
    /// Gives what the signer sees in this column of the stored row.
    Shown(&'q ColumnMask, &'q Arc<Column>),
    /// Gives the present time if the new values change the row, and otherwise what the column
    /// stores.
    Stamp {
        column: &'q Arc<Column>,
        /// Whether the row counts as changed whatever its new values.
        is_changed: bool,
    },
}

/// Where a rule finds the fields of the row that it judges.
#[derive(Clone, Copy)]
pub(super) enum Judged<'j> {
    /// The row is stored, and its table has this alias.
    Stored(&'j str),
    /// The row belongs to a write. A field has its new value if there is one, and otherwise comes
    /// from the stored row `t`.
    Written(&'j RowSet<'j>),
    /// The row comes from the journal, and is not looked up. The set's `key` has all its old
    /// values.
    Recalled(&'j RowSet<'j>),
    /// The row comes from the journal, and every field has its old value.
    RecalledBefore(&'j RowSet<'j>),
}

impl Judged<'_> {
    /// Returns the row as it was before an `UPDATE`, or `None` if the row has only one side.
    pub fn before(self) -> Option<Self> {
        match self {
            Self::Written(rows) if !rows.key.is_empty() && !rows.columns.is_empty() => {
                Some(Self::Stored("t"))
            }
            Self::Recalled(rows) => Some(Self::RecalledBefore(rows)),
            _ => None,
        }
    }
}

impl<'r> RowSet<'r> {
    /// Returns the same rows with their keys and only their new values for `columns`, which must be
    /// among the set's own.
    pub fn with_only(self, columns: &'r [Arc<Column>]) -> Self {
        let new = columns.iter().filter_map(|column| self.position_of(column));
        let positions: Vec<usize> = (0..self.key.len()).chain(new).collect();
        let row = |row: &Vec<&'r Value>| {
            positions.iter().filter_map(|position| row.get(*position).copied()).collect()
        };
        Self { rows: self.rows.iter().map(row).collect(), columns, ..self }
    }

    /// Returns whether the set has exactly one row.
    pub(super) fn is_single(&self) -> bool {
        self.rows.len() == 1
    }

    /// Returns where a row holds its new value for this column, if it has one.
    fn position_of(&self, column: &Arc<Column>) -> Option<usize> {
        Some(self.key.len() + self.columns.iter().position(|known| known == column)?)
    }

    /// Returns a printer for a query about these rows.
    fn printer<'p>(&self, dialect: &'static dyn Dialect, variables: &'p Variables) -> Printer<'p> {
        let mut printer = Printer::new(dialect, variables);
        // Rules may read a value many times, and MariaDB limits the size of a statement with all
        // its values. From a table the value is sent once.
        printer.always_tabulates = !printer.traits.standard_values
            && self.rows.iter().flatten().any(|value| value.length() > MAX_SHORT_VALUE_BYTES);
        printer
    }

    /// Prints a query that gives each row's index in the set, and then its answers to the
    /// questions. A row whose key finds no stored row is left out.
    pub fn ask(&self, questions: &[Question<'_>], signer: Signer<'_>) -> Result<Sql, Refusal> {
        self.ask_in(questions, signer.act.dialect(), signer.variables)
    }

    /// Prints a query that gives 1 or 0 for each predicate, by whether the set's one row passes.
    /// The row's fields all come from the set, and the stored row is not read.
    pub fn recall(&self, predicates: &[Predicate], signer: Signer<'_>) -> Result<Sql, Refusal> {
        let mut printer = self.printer(signer.act.dialect(), signer.variables);
        let row = if self.key.is_empty() { Judged::Written(self) } else { Judged::Recalled(self) };
        printer.truths(predicates, |printer, predicate| printer.predicate(predicate, row));
        if printer.tabulates(self) {
            printer.line("FROM ");
            printer.row_table(self);
        }
        Ok(Sql { width: Some(predicates.len()), ..printer.finish()? })
    }

    /// Prints the query of [`Self::ask`] for a caller that has no signer.
    pub fn ask_in(
        &self,
        questions: &[Question<'_>],
        dialect: &'static dyn Dialect,
        variables: &Variables,
    ) -> Result<Sql, Refusal> {
        let mut printer = self.printer(dialect, variables);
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
            // Without a key, identical rows all match, and one answer is enough.
            printer.push(if self.table.key.is_empty() { " LIMIT 1" } else { "" });
        } else if printer.tabulates(self) {
            printer.line("FROM ");
            printer.row_table(self);
        }
        Ok(Sql { width: Some(1 + questions.len()), ..printer.finish()? }.light_if(self.is_single()))
    }
}

impl Printer<'_> {
    /// Prints the output that answers one question.
    fn question(&mut self, question: &Question<'_>, rows: &RowSet<'_>) {
        let label = match question {
            Question::Stored(column) => return self.column("t", &column.name),
            Question::Shown(column_mask, column) => return self.masked(column_mask, column, "t"),
            Question::Stamp { column, is_changed } => return self.stamp(column, *is_changed, rows),
            Question::IsMasked(column_mask, column) => {
                self.push("CASE WHEN ");
                self.is_masked(column_mask, "t");
                format!("{} is masked", column.name)
            }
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
            Question::Fits(column) => {
                self.push("CASE WHEN ");
                let pieces = self.dialect.fit_condition(column).unwrap_or_default();
                for (index, piece) in pieces.iter().enumerate() {
                    if index > 0 {
                        self.bare_cell(rows, rows.position_of(column).unwrap_or_default());
                    }
                    self.push(piece);
                }
                format!("{} fits", column.name)
            }
        };
        self.push(" THEN 1 ELSE 0 END AS ");
        // The label is only for people to read. It is cut down to what every backend takes as a
        // name, and MariaDB takes no character beyond the Basic Multilingual Plane.
        let characters = label.chars().filter(|character| character.len_utf16() == 1);
        self.name(&characters.take(MAX_LABEL_CHARS).collect::<String>());
    }

    /// Prints the output of a [`Question::Stamp`].
    fn stamp(&mut self, column: &Column, is_changed: bool, rows: &RowSet<'_>) {
        self.push(if is_changed { "CASE WHEN 1 = 0" } else { "CASE WHEN 1 = 1" });
        for (assigned, position) in rows.columns.iter().zip(rows.key.len()..) {
            self.push(" AND ");
            self.holds("t", assigned, rows, position);
        }
        self.push(" THEN ");
        self.column("t", &column.name);
        let digits = if let Kind::Timestamp { digits } = column.kind { digits } else { 0 };
        self.push(&format!(" ELSE CURRENT_TIMESTAMP({digits}) END"));
    }

    /// Returns whether the rows are printed as the table `v`, and not as plain placeholders.
    fn tabulates(&self, rows: &RowSet<'_>) -> bool {
        self.always_tabulates || !rows.is_single()
    }

    /// Prints the expression for a row's index in the set.
    pub(super) fn row_index(&mut self, rows: &RowSet<'_>) {
        self.push(if self.tabulates(rows) { "v.column1" } else { "0" });
    }

    /// Prints the rows as the derived table `(…) AS v`.
    pub(super) fn row_table(&mut self, rows: &RowSet<'_>) {
        if self.traits.numbered_placeholders {
            return self.row_arrays(rows);
        }
        // A cell is `Err` for the row's index, which comes first, and `Ok` for a value.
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

    /// Prints the table `v` for PostgreSQL from one bound array for each column, so that the
    /// statement is short and is the same for any number of rows.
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
        positions
            .for_each(|position| self.push(&format!("column{}, ", position + FIRST_VALUE_COLUMN)));
        self.push("number)) AS v");
    }

    /// Prints the rest of a `FROM` and the start of a `WHERE`, which find the stored rows under
    /// `alias`.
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

    /// Prints the condition that finds the stored rows by their keys.
    ///
    /// In a table without a key, every column that is not computed must hold exactly the same
    /// value. Ordinary equality could match a hidden row that only looks alike, as under a
    /// collation that ignores case.
    pub(super) fn key_matches(&mut self, rows: &RowSet<'_>, alias: &str) {
        // A computed column follows from the others, and its value after a write is not known.
        let is_compared =
            |column: &Column| column.fill != Fill::Computed || !rows.table.key.is_empty();
        let key = rows.key.iter().enumerate().filter(|(_, column)| is_compared(column));
        self.join(key, " AND ", |printer, (position, column)| {
            if rows.table.key.is_empty() {
                return printer.holds(alias, column, rows, position);
            }
            printer.column(alias, &column.name);
            printer.push(" = ");
            printer.cell(rows, position, column, Purpose::Find);
        });
    }

    /// Prints the condition that a stored column holds exactly the row's value at `position`. Two
    /// NULLs count as equal.
    fn holds(&mut self, alias: &str, column: &Column, rows: &RowSet<'_>, position: usize) {
        self.wrapped(column, Purpose::Exact, |printer| printer.column(alias, &column.name));
        self.push(&format!(" {} ", self.traits.null_safe_equals));
        self.wrapped(column, Purpose::Exact, |printer| {
            printer.cell(rows, position, column, Purpose::Find)
        });
    }

    /// Prints a row's value at `position`, as a placeholder or a column of `v`, in the form that
    /// the dialect needs for this purpose.
    pub(super) fn cell(
        &mut self,
        rows: &RowSet<'_>,
        position: usize,
        column: &Column,
        purpose: Purpose,
    ) {
        self.wrapped(column, purpose, |printer| printer.bare_cell(rows, position));
    }

    /// Prints a row's value at `position` without any cast.
    fn bare_cell(&mut self, rows: &RowSet<'_>, position: usize) {
        match rows.rows.as_slice() {
            [row] if !self.tabulates(rows) => {
                self.parameter(row.get(position).map_or(Value::Null, |value| (*value).clone()))
            }
            _ => self.number("v.column", position + FIRST_VALUE_COLUMN),
        }
    }

    /// Prints what `print` writes inside the dialect's cast or collation for this column and
    /// purpose.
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

    /// Prints a field of the row being judged, or with `old` its value before the write. A row that
    /// is not stored yet has NULL wherever it has no new value.
    pub(super) fn field(&mut self, column: &Arc<Column>, old: bool, row: Judged<'_>) {
        match row {
            Judged::Stored(alias) => self.column(alias, &column.name),
            Judged::Recalled(rows) => {
                let start = if old { 0 } else { rows.key.len() };
                self.cell(rows, start + column.position, column, Purpose::Judge);
            }
            Judged::RecalledBefore(rows) => {
                self.cell(rows, column.position, column, Purpose::Judge)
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

    /// Prints the column that names a row's owner, for comparison with the signer's identity.
    ///
    /// A stored row is judged by its owner before the write, so that a signer cannot take a row by
    /// assigning their own identity. A new row is judged by the owner that it will have.
    pub(super) fn owner(&mut self, column: &Arc<Column>, row: Judged<'_>) {
        let is_new = matches!(row, Judged::Written(rows) if rows.key.is_empty());
        self.wrapped(column, Purpose::Owner, |printer| printer.field(column, !is_new, row));
    }
}
