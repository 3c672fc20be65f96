//! Binds `INSERT`.
//!
//! Takes the statement, and returns a [`BoundWrite`] that names the table, the columns and the
//! source of the new rows. Upserts, `REPLACE` and `IGNORE` are refused, because a conflict would
//! then change or skip rows in a way that no rule has judged.

use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{self, SetExpr};

use super::query::{order_of, same_width};
use super::scope::{Clause, Scope, no_such_column};
use super::write::{BoundWrite, Cell, Supply, assignable, assignment_pairs, is_default};
use super::{Binder, constant, refuse_any, unsupported};
use crate::catalog::{Column, Fill, Table};
use crate::operation::Operation;
use crate::tree::{Expr, Select};

/// How many cells of a `VALUES` list one query computes. Every backend allows this many columns.
const CELLS_PER_QUERY: usize = 1_000;

/// The columns that an `INSERT` fills, each with the place where the statement names it.
type Columns = Vec<(Arc<Column>, Option<Place>)>;

impl Binder<'_> {
    /// Binds an `INSERT` whose rows come from `VALUES`, a query, `SET` or `DEFAULT VALUES`.
    pub(super) fn insert(
        &mut self,
        insert: &ast::Insert,
        scope: &Scope<'_>,
    ) -> Result<BoundWrite, Refusal> {
        let ast::Insert {
            insert_token: _,
            optimizer_hints: _,
            or,
            ignore,
            into: _,
            table,
            table_alias,
            columns,
            by_name,
            overwrite,
            source,
            assignments,
            partitioned,
            after_columns,
            overriding,
            has_table_keyword,
            on,
            returning,
            output,
            replace_into,
            priority,
            insert_alias,
            settings,
            format_clause,
            multi_table_insert_type,
            multi_table_into_clauses,
            multi_table_when_clauses,
            multi_table_else_clause,
        } = insert;
        if or.is_some() || *ignore || *replace_into || on.is_some() {
            return Err(Code::Unsupported.because(
                "Upserts, REPLACE and IGNORE are not supported. Send an INSERT or an UPDATE.",
            ));
        }
        let multi_table = multi_table_insert_type.is_some()
            || !(multi_table_into_clauses.is_empty() && multi_table_when_clauses.is_empty())
            || multi_table_else_clause.is_some();
        refuse_any(&[
            (overriding.is_some(), "OVERRIDING"),
            (partitioned.is_some() || !after_columns.is_empty(), "PARTITION"),
            (priority.is_some(), "A priority"),
            (multi_table, "Inserting into more than one table"),
            (
                *by_name || *overwrite || *has_table_keyword || insert_alias.is_some(),
                "This form of INSERT",
            ),
            (
                output.is_some() || settings.is_some() || format_clause.is_some(),
                "This clause of INSERT",
            ),
        ])?;
        let ast::TableObject::TableName(name) = table else {
            return Err(unsupported("Writing to a sub-query or a function"));
        };
        let table = Arc::clone(self.names.table(&self.names.path(name)?, self.author)?);

        let (set_names, set_values): (Vec<_>, Vec<_>) =
            assignment_pairs(assignments)?.into_iter().unzip();
        let mut columns = self.named_columns(&table, columns.iter().chain(set_names))?;
        let supply = match source.as_deref().map(|query| (query, listed_rows(query))) {
            // `INSERT … SET` gives one row, and so does `DEFAULT VALUES`, whose row has no cells.
            None => self.listed_supply(vec![set_values], &table, &mut columns, scope)?,
            Some((query, Some(rows))) => {
                // The list has no ordering. The call only refuses unsupported clauses.
                order_of(query)?;
                self.listed_supply(rows, &table, &mut columns, scope)?
            }
            Some((query, None)) => {
                let (query, headings) = self.query(query, scope)?;
                settle_columns(&table, &mut columns, headings.len())?;
                Supply::Selected(Box::new(query))
            }
        };
        let alias = table_alias.as_ref().map(|alias| self.names.name(&alias.alias).text);
        let returning =
            self.returning(returning.as_deref(), &table, alias.as_ref().unwrap_or(&table.name))?;
        Ok(BoundWrite {
            operation: Operation::Insert,
            table,
            columns,
            reset: Vec::new(),
            supply,
            returning,
        })
    }

    /// Resolves the columns that the statement names. Refuses an unknown or a repeated one.
    fn named_columns<'q>(
        &self,
        table: &Table,
        names: impl Iterator<Item = &'q ast::ObjectName>,
    ) -> Result<Columns, Refusal> {
        let mut columns = Columns::new();
        for name in names {
            let path = self.names.path(name)?;
            let [name] = path.as_slice() else {
                return Err(unsupported("A table's name before a column of an INSERT"));
            };
            let column = table
                .column(&name.text)
                .or_else(|| table.columns.iter().find(|column| name.matches(&column.name)));
            let column = column.ok_or_else(|| {
                no_such_column(name, table.columns.iter().map(|column| &*column.name))
            })?;
            columns.push(assignable(Arc::clone(column), name.place, columns.iter())?);
        }
        Ok(columns)
    }

    /// Binds the rows of a `VALUES` list. A plain constant is known at once, and any other cell
    /// becomes an output of a query.
    ///
    /// Each such cell is an output of its own, since the database's `VALUES` would give all the
    /// cells of a column one type.
    fn listed_supply(
        &mut self,
        rows: Vec<Vec<&ast::Expr>>,
        table: &Table,
        columns: &mut Columns,
        scope: &Scope<'_>,
    ) -> Result<Supply, Refusal> {
        settle_columns(table, columns, rows.first().map_or(0, Vec::len))?;
        let scope = Scope { clause: Clause::RowByRow, ..*scope };
        let mut bound = Vec::new();
        let mut computed = Vec::new();
        for row in rows {
            same_width(columns.len(), row.len(), "A row")?;
            let cell = |value: &ast::Expr| {
                if is_default(value) {
                    return Ok(Cell::Default);
                }
                let value = self.expr(value, &scope)?;
                Ok(match constant(&value, self.names.dialect) {
                    Some(known) => Cell::Known(known),
                    None => {
                        computed.push(value);
                        Cell::Computed
                    }
                })
            };
            bound.push(row.into_iter().map(cell).collect::<Result<_, Refusal>>()?);
        }
        let query = |outputs: &[Expr]| {
            Select { outputs: outputs.to_vec(), ..Select::default() }.into_query()
        };
        Ok(Supply::Listed {
            rows: bound,
            computed: computed.chunks(CELLS_PER_QUERY).map(query).collect(),
        })
    }
}

/// Returns the rows of a query that is a `VALUES` list without `WITH`, ordering or limits.
fn listed_rows(query: &ast::Query) -> Option<Vec<Vec<&ast::Expr>>> {
    let is_plain = query.with.is_none()
        && query.order_by.is_none()
        && query.limit_clause.is_none()
        && query.fetch.is_none();
    match &*query.body {
        SetExpr::Values(values) if is_plain => {
            Some(values.rows.iter().map(|row| row.content.iter().collect()).collect())
        }
        _ => None,
    }
}

/// Fills in `columns` if the statement names none, and refuses rows of the wrong `width`.
///
/// The values then go to the table's columns in order. Computed columns are skipped, unless there
/// is a value for every column.
fn settle_columns(table: &Table, columns: &mut Columns, width: usize) -> Result<(), Refusal> {
    if columns.is_empty() && width > 0 {
        let fills_all = width == table.columns.len();
        let taken =
            table.columns.iter().filter(|column| fills_all || column.fill != Fill::Computed);
        *columns = taken.map(|column| (Arc::clone(column), None)).collect();
    }
    same_width(columns.len(), width, "A row")
}
