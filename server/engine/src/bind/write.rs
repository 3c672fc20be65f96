//! Binds `UPDATE` and `DELETE`, and the parts that all writes share.
//!
//! Takes a write, and returns a [`BoundWrite`]. An `UPDATE` or a `DELETE` becomes a read of the
//! affected rows and their new values, and `RETURNING` becomes another read. Both are authorised
//! like any other read, so a write cannot be used to test or copy out hidden data.

use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{self, SetExpr};

use super::query::{order_of, same_width};
use super::scope::{
    Clause, Relation, Scope, Visible, find_unambiguous, no_such_column, unknown_relation,
};
use super::{Binder, Heading, refuse_any, unsupported};
use crate::catalog::{Column, Nature, Table};
use crate::names::Name;
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::tree::{Body, Expr, From, Query, Select, SourceId};
use crate::value::Value;

/// An `INSERT`, `UPDATE` or `DELETE` whose names all exist.
pub(crate) struct BoundWrite {
    /// Which of the three statements the write is.
    pub operation: Operation,
    /// The table that is written.
    pub table: Arc<Table>,
    /// The columns that get values, with the places where the statement names them. Each row of
    /// `supply` has one value for each column, in this order.
    pub columns: Vec<(Arc<Column>, Option<Place>)>,
    /// The columns that an `UPDATE` sets to their defaults.
    pub reset: Vec<(Arc<Column>, Option<Place>)>,
    /// Where the rows come from.
    pub supply: Supply,
    /// The `RETURNING` clause, if there is one.
    pub returning: Option<Returning>,
}

/// Where a write's rows come from.
pub(crate) enum Supply {
    /// The rows that an `INSERT` lists. Each query in `computed` gives one row, and their outputs,
    /// taken in order, are the values of the [`Cell::Computed`] cells in `rows`.
    Listed { rows: Vec<Vec<Cell>>, computed: Vec<Query> },
    /// The query of an `INSERT … SELECT`.
    Selected(Box<Query>),
    /// The read that finds the rows of an `UPDATE` or a `DELETE` and gives any new values, with the
    /// number of the written table's mention in that read.
    Targeted(Box<Query>, SourceId),
}

/// One value in a row that an `INSERT` lists.
pub(crate) enum Cell {
    /// A constant whose value is known without asking the database.
    Known(Value),
    /// An expression that the database must evaluate.
    Computed,
    /// The keyword `DEFAULT`.
    Default,
}

/// A `RETURNING` clause, as a read of the written table.
pub(crate) struct Returning {
    /// The read, whose outputs are the clause's items.
    pub query: Query,
    /// The read's mention of the table, which the printer narrows to the written rows.
    pub mention: SourceId,
    /// The headings of the result.
    pub headings: Vec<Heading>,
}

impl BoundWrite {
    /// Returns, for each value in a row that the write's reads give, the column that it goes to. A
    /// constant has `None`, since it copies nothing.
    pub fn copied_columns(&self) -> Vec<Option<&Arc<Column>>> {
        let columns = self.columns.iter().map(|(column, _)| column);
        let outputs = match &self.supply {
            Supply::Listed { rows, .. } => {
                let first =
                    rows.iter().find(|row| row.iter().any(|cell| matches!(cell, Cell::Computed)));
                let cells = columns.zip(first.into_iter().flatten());
                return cells
                    .filter(|(_, cell)| matches!(cell, Cell::Computed))
                    .map(|(column, _)| Some(column))
                    .collect();
            }
            Supply::Selected(query) | Supply::Targeted(query, _) => match &query.body {
                Body::Select(select) => select.outputs.as_slice(),
                _ => &[],
            },
        };
        let is_constant = |index: usize| outputs.get(index).is_some_and(Expr::is_constant);
        columns.enumerate().map(|(index, column)| (!is_constant(index)).then_some(column)).collect()
    }
}

/// Returns the write in a statement such as `WITH … UPDATE …`, which sqlparser wraps in a query.
pub(super) fn wrapped_write(query: &ast::Query) -> Option<&ast::Statement> {
    match &*query.body {
        SetExpr::Insert(write) | SetExpr::Update(write) | SetExpr::Delete(write) => Some(write),
        _ => None,
    }
}

/// The clauses that `UPDATE` and `DELETE` share.
struct TargetClauses<'q> {
    filter: Option<&'q ast::Expr>,
    order: &'q [ast::OrderByExpr],
    limit: Option<&'q ast::Expr>,
    returning: Option<&'q [ast::SelectItem]>,
}

impl Binder<'_> {
    /// Binds a write that has a `WITH` clause before it. The clause is copied to each query that
    /// supplies the write's rows, since those run as statements of their own.
    pub(super) fn write_with(
        &mut self,
        query: &ast::Query,
        write: &ast::Statement,
    ) -> Result<BoundWrite, Refusal> {
        let has_tail =
            !order_of(query)?.is_empty() || query.limit_clause.is_some() || query.fetch.is_some();
        refuse_any(&[(has_tail, "ORDER BY or LIMIT in this place")])?;
        let (with, names) = self.with(query.with.as_ref(), &Scope::default())?;
        let mut bound = self.write(write, &Scope { common_tables: &names, ..Scope::default() })?;
        let reads = match &mut bound.supply {
            Supply::Listed { computed, rows: _ } => computed.as_mut_slice(),
            Supply::Selected(query) | Supply::Targeted(query, _) => {
                std::slice::from_mut(&mut **query)
            }
        };
        for read in reads {
            read.with.recursive |= with.recursive;
            read.with.tables.splice(0..0, with.tables.clone());
        }
        Ok(bound)
    }

    /// Binds an `INSERT`, `UPDATE` or `DELETE`, and refuses any other statement.
    ///
    /// Also refuses to write to a view, whose rows belong to other tables, and to a table that
    /// cannot roll back, where a refused write could not be undone.
    pub(super) fn write(
        &mut self,
        write: &ast::Statement,
        scope: &Scope<'_>,
    ) -> Result<BoundWrite, Refusal> {
        let bound = match write {
            ast::Statement::Insert(insert) => self.insert(insert, scope)?,
            ast::Statement::Update(update) => self.update(update, scope)?,
            ast::Statement::Delete(delete) => self.delete(delete, scope)?,
            _ => return Err(unsupported("This kind of statement")),
        };
        let obstacle = match bound.table.nature {
            Nature::Table => return Ok(bound),
            Nature::View => "is a view. Write to the table behind it",
            Nature::Untransactional => {
                "cannot roll a change back. Ask the operator to move it to InnoDB"
            }
        };
        Err(Code::Unsupported.because(format!(
            "Writing is not supported here: {} {obstacle}.",
            quoted(&bound.table.name)
        )))
    }

    /// Binds an `UPDATE`. It may join other tables, but all its assignments must go to one.
    fn update(&mut self, update: &ast::Update, outer: &Scope<'_>) -> Result<BoundWrite, Refusal> {
        let ast::Update {
            update_token: _,
            optimizer_hints: _,
            table,
            on_cluster,
            assignments,
            from,
            selection,
            returning,
            output,
            or,
            order_by,
            limit,
            settings,
        } = update;
        refuse_any(&[
            (or.is_some(), "UPDATE OR …"),
            (
                on_cluster.is_some() || output.is_some() || settings.is_some(),
                "This clause of UPDATE",
            ),
        ])?;
        let others = match from {
            Some(
                ast::UpdateTableFromKind::BeforeSet(others)
                | ast::UpdateTableFromKind::AfterSet(others),
            ) => others.as_slice(),
            None => &[],
        };
        let (from, visible) = self.from(std::iter::once(table).chain(others), outer)?;
        let scope = Scope { clause: Clause::RowByRow, ..outer.with(&visible) };

        let mut target = None;
        let mut columns = Vec::new();
        let mut reset = Vec::new();
        let mut values = Vec::new();
        for (name, value) in assignment_pairs(assignments)? {
            let path = self.names.path(name)?;
            let (id, column) = self.assigned_column(&path, &scope)?;
            refuse_any(&[(
                *target.get_or_insert(id) != id,
                "Updating more than one table at once",
            )])?;
            let assigned = assignable(
                column,
                path.first().and_then(|name| name.place),
                columns.iter().chain(&reset),
            )?;
            if is_default(value) {
                refuse_any(&[(!self.traits().assigns_default, "SET … = DEFAULT")])?;
                reset.push(assigned);
            } else {
                columns.push(assigned);
                values.push(self.expr(value, &scope)?);
            }
        }
        let relation = visible.relations.iter().find(|relation| mention_of(relation) == target);
        let clauses = TargetClauses {
            filter: selection.as_ref(),
            order: order_by,
            limit: limit.as_ref(),
            returning: returning.as_deref(),
        };
        let select = Select { outputs: values, from, ..Select::default() };
        Ok(BoundWrite {
            columns,
            reset,
            ..self.targeted(Operation::Update, relation, select, &clauses, &scope)?
        })
    }

    /// Returns the mention and the column that an assignment writes. A bare name means a column of
    /// the first table, if that table has one.
    ///
    /// The column is not recorded as used, because assigning to it does not read it.
    fn assigned_column(
        &mut self,
        path: &[Name],
        scope: &Scope<'_>,
    ) -> Result<(SourceId, Arc<Column>), Refusal> {
        let Some((name, qualifier)) = path.split_last() else {
            return Err(unsupported("An assignment without a column"));
        };
        let relations: Vec<&Relation> = match qualifier {
            [] => scope.relations.iter().collect(),
            _ => self.relations_called(qualifier, scope).collect(),
        };
        let columns = || relations.iter().flat_map(|relation| &relation.columns);
        let in_first = find_unambiguous(
            relations.iter().take(1).flat_map(|relation| &relation.columns),
            name,
        )?;
        let found = if in_first.is_some() { in_first } else { find_unambiguous(columns(), name)? };
        match found.map(|column| &column.expr) {
            Some(Expr::Column(id, seen)) => {
                // What is assigned is the stored column, and not its mask.
                let stored = self
                    .mentions
                    .get(id)
                    .and_then(|mention| mention.table.columns.get(seen.position));
                Ok((*id, Arc::clone(stored.unwrap_or(seen))))
            }
            Some(_) => Err(unsupported("Writing to a sub-query").at(name.place)),
            None => Err(no_such_column(name, columns().map(|column| &*column.heading.name))),
        }
    }

    /// Binds a `DELETE`. It may join other tables, but deletes from only one.
    fn delete(&mut self, delete: &ast::Delete, outer: &Scope<'_>) -> Result<BoundWrite, Refusal> {
        let ast::Delete {
            delete_token: _,
            optimizer_hints: _,
            tables,
            from,
            on_cluster,
            using,
            selection,
            returning,
            output,
            order_by,
            limit,
            settings,
        } = delete;
        refuse_any(&[(
            on_cluster.is_some() || output.is_some() || settings.is_some(),
            "This clause of DELETE",
        )])?;
        let (ast::FromTable::WithFromKeyword(from) | ast::FromTable::WithoutKeyword(from)) = from;
        let using = using.as_deref().unwrap_or_default();
        // In MariaDB's `DELETE FROM t USING t JOIN …`, FROM only points at one of the tables in
        // USING.
        let (targets, from): (Vec<&ast::ObjectName>, _) = match from.as_slice() {
            [ast::TableWithJoins { relation: ast::TableFactor::Table { name, .. }, .. }]
                if !using.is_empty() && self.traits().joined_writes =>
            {
                (vec![name], &[][..])
            }
            from => (tables.iter().collect(), from),
        };
        refuse_any(&[(
            targets.len() > 1 || (targets.is_empty() && from.len() > 1),
            "Deleting from more than one table at once",
        )])?;
        let (from, visible) = self.from(from.iter().chain(using), outer)?;
        let scope = Scope { clause: Clause::RowByRow, ..outer.with(&visible) };
        let relation = match targets.first() {
            None => visible.relations.first(),
            Some(name) => {
                let path = self.names.path(name)?;
                match (self.relations_called(&path, &scope).next(), path.last()) {
                    (None, Some(name)) => return Err(unknown_relation(name, &scope)),
                    (relation, _) => relation,
                }
            }
        };
        let clauses = TargetClauses {
            filter: selection.as_ref(),
            order: order_by,
            limit: limit.as_ref(),
            returning: returning.as_deref(),
        };
        self.targeted(
            Operation::Delete,
            relation,
            Select { from, ..Select::default() },
            &clauses,
            &scope,
        )
    }

    /// Completes the read that finds the rows of an `UPDATE` or a `DELETE`, and returns the write
    /// with no columns assigned yet. Refuses a `target` that is not a plain table.
    fn targeted(
        &mut self,
        operation: Operation,
        target: Option<&Relation>,
        mut select: Select,
        clauses: &TargetClauses<'_>,
        scope: &Scope<'_>,
    ) -> Result<BoundWrite, Refusal> {
        let found = target.and_then(|relation| {
            Some((relation, self.mentions.get_key_value(&mention_of(relation)?)?))
        });
        let (relation, (&id, mention)) =
            found.ok_or_else(|| unsupported("Writing to a sub-query"))?;
        let table = Arc::clone(&mention.table);
        select.filter = self.optional_expr(clauses.filter, scope)?;
        self.note_comparisons(&select);
        let order = self.inner_order(clauses.order, scope)?;
        let limit = self.optional_expr(clauses.limit, &Scope::default())?;
        Ok(BoundWrite {
            operation,
            returning: self.returning(clauses.returning, &table, &relation.name)?,
            table,
            columns: Vec::new(),
            reset: Vec::new(),
            supply: Supply::Targeted(Box::new(Query { order, limit, ..select.into_query() }), id),
        })
    }

    /// Binds `RETURNING` as a read through a new mention of the table, which its items call `name`.
    pub(super) fn returning(
        &mut self,
        items: Option<&[ast::SelectItem]>,
        table: &Arc<Table>,
        name: &str,
    ) -> Result<Option<Returning>, Refusal> {
        let Some(items) = items else { return Ok(None) };
        let (mention, relation) = self.table(table, None);
        let outer = Scope::default();
        let visible = Visible::of(Relation { name: name.to_owned(), ..relation });
        let outputs =
            self.outputs(items, &Scope { clause: Clause::RowByRow, ..outer.with(&visible) })?;
        let select = Select {
            outputs: outputs.exprs,
            from: vec![From::Table(mention)],
            ..Select::default()
        };
        Ok(Some(Returning { query: select.into_query(), mention, headings: outputs.headings }))
    }
}

/// Returns the number of a relation's mention, or `None` unless the relation is a single table.
fn mention_of(relation: &Relation) -> Option<SourceId> {
    match &relation.columns.first()?.expr {
        Expr::Column(id, _) => {
            relation.columns.iter().all(|column| column.source == *id).then_some(*id)
        }
        _ => None,
    }
}

/// Returns each assigned name with its value, so that `(a, b) = (1, 2)` gives two pairs. Refuses
/// several columns that are assigned from one sub-query.
pub(super) fn assignment_pairs(
    assignments: &[ast::Assignment],
) -> Result<Vec<(&ast::ObjectName, &ast::Expr)>, Refusal> {
    let mut pairs = Vec::new();
    for ast::Assignment { target, value } in assignments {
        match (target, value) {
            (ast::AssignmentTarget::ColumnName(name), value) => pairs.push((name, value)),
            (ast::AssignmentTarget::Tuple(names), ast::Expr::Tuple(values)) => {
                same_width(names.len(), values.len(), "The assignment")?;
                pairs.extend(names.iter().zip(values));
            }
            _ => {
                return Err(Code::Unsupported.because(
                    "Assigning several columns from one sub-query is not supported. Assign each.",
                ));
            }
        }
    }
    Ok(pairs)
}

/// Returns whether the value is the keyword `DEFAULT`, which sqlparser reads as a name.
pub(super) fn is_default(value: &ast::Expr) -> bool {
    matches!(value, ast::Expr::Identifier(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("DEFAULT"))
}

/// Returns the column with its place, or refuses it if it is among the `earlier` columns that the
/// statement assigns.
pub(super) fn assignable<'c>(
    column: Arc<Column>,
    place: Option<Place>,
    mut earlier: impl Iterator<Item = &'c (Arc<Column>, Option<Place>)>,
) -> Result<(Arc<Column>, Option<Place>), Refusal> {
    if earlier.any(|(other, _)| *other == column) {
        return Err(Code::SyntaxError
            .because(format!("{} is assigned twice. Keep one.", quoted(&column.name)))
            .at(place));
    }
    Ok((column, place))
}
