//! Binds the relations in `FROM`: tables, common tables, derived tables and functions.
//!
//! Takes one relation from sqlparser's tree, and returns its bound form with the names that it
//! brings into scope. Each appearance of a table becomes a mention of its own, so that each gets
//! its own row filter. `join` combines the relations.

use std::sync::Arc;

use recursive::recursive;
use secss_shared::{Place, Refusal};
use sqlparser::ast::{self, TableFactor};

use super::query::rename;
use super::scope::{NamedColumn, Relation, Scope, Visible};
use super::{Binder, Heading, NAMES_PER_STEP, refuse_any, unsupported};
use crate::catalog::Table;
use crate::dialect::Role;
use crate::tree::{Expr, Form, From, Piece, Select, SourceId};

/// What a database spends on any use of a common table, measured in the binder's steps.
const COMMON_TABLE_WEIGHT: usize = 150;

impl Binder<'_> {
    /// Binds one relation, and applies its alias.
    ///
    /// `outer` is the scope around the `FROM` clause. `before` adds the relations to the left,
    /// which only a lateral sub-query or a function's arguments may use.
    #[recursive]
    pub(super) fn factor(
        &mut self,
        factor: &TableFactor,
        before: &Scope<'_>,
        outer: &Scope<'_>,
    ) -> Result<(From, Visible), Refusal> {
        let (from, mut relation, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                index_directives: _,
                inheritance,
            } => {
                refuse_any(&[
                    (!with_hints.is_empty(), "A table hint"),
                    (version.is_some(), "Reading a table at another time"),
                    (!partitions.is_empty(), "PARTITION"),
                    (json_path.is_some(), "A path after a table"),
                    (sample.is_some(), "TABLESAMPLE"),
                    (inheritance.is_some(), "ONLY or `*` beside a table"),
                    (args.as_ref().is_some_and(|args| args.settings.is_some()), "SETTINGS"),
                ])?;
                let (from, relation) = match args {
                    Some(args) => self.table_function(
                        name,
                        &args.args,
                        *with_ordinality,
                        alias.as_ref(),
                        before,
                    )?,
                    None => self.named_relation(name, outer)?,
                };
                (from, relation, alias)
            }
            TableFactor::Derived { lateral, subquery, alias, sample } => {
                refuse_any(&[(sample.is_some(), "TABLESAMPLE")])?;
                let (query, headings) =
                    self.query(subquery, if *lateral { before } else { outer })?;
                let id = self.next_id();
                (
                    From::Derived { id, lateral: *lateral, query: Box::new(query) },
                    computed_relation(id, id, "", &headings),
                    alias,
                )
            }
            TableFactor::Function { lateral: _, name, args, with_ordinality, alias } => {
                let (from, relation) =
                    self.table_function(name, args, *with_ordinality, alias.as_ref(), before)?;
                (from, relation, alias)
            }
            TableFactor::UNNEST {
                alias,
                array_exprs,
                with_offset,
                with_offset_alias: _,
                with_ordinality,
            } => {
                refuse_any(&[(*with_offset, "WITH OFFSET")])?;
                let name = ast::ObjectName::from(ast::Ident::new("unnest"));
                let unnamed = |array: &ast::Expr| {
                    ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(array.clone()))
                };
                let args: Vec<_> = array_exprs.iter().map(unnamed).collect();
                let (from, relation) =
                    self.table_function(&name, &args, *with_ordinality, alias.as_ref(), before)?;
                (from, relation, alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let (from, visible) =
                    self.descend(|binder| binder.joins(table_with_joins, before, outer))?;
                if alias.is_none() {
                    return Ok((from, visible));
                }
                (from, Relation { columns: visible.columns, ..Relation::default() }, alias)
            }
            _ => return Err(unsupported("This kind of table expression")),
        };
        self.spend(relation.columns.iter().map(|column| column.heading.cost()).sum())?;
        if let Some(alias) = alias {
            relation.name = self.names.name(&alias.name).text;
            relation.table = None;
            rename(
                relation.columns.iter_mut().map(|column| &mut column.heading),
                &self.column_aliases(alias)?,
            )?;
        }
        Ok((from, Visible::of(relation)))
    }

    /// Binds a name in `FROM` as a common table, or else as a table, or else as MariaDB's `DUAL`.
    fn named_relation(
        &mut self,
        name: &ast::ObjectName,
        scope: &Scope<'_>,
    ) -> Result<(From, Relation), Refusal> {
        let path = self.names.path(name)?;
        if let [name] = path.as_slice() {
            self.spend(
                scope.levels().map(|level| level.common_tables.len()).sum::<usize>()
                    / NAMES_PER_STEP,
            )?;
            let innermost_first = scope.levels().flat_map(|level| level.common_tables.iter().rev());
            let found = innermost_first
                .filter(|table| name.matches(&table.name))
                .find_map(|table| Some((table, table.headings.get()?)));
            if let Some((common, headings)) = found {
                self.count_copy(COMMON_TABLE_WEIGHT + common.weight)?;
                let id = self.next_id();
                return Ok((
                    From::Common { id, table: common.id },
                    computed_relation(id, common.id, &common.name, headings),
                ));
            }
        }
        let table = match (self.names.table(&path, self.author), path.as_slice()) {
            (Err(_), [name]) if name.text.eq_ignore_ascii_case("dual") => {
                // DUAL becomes `(SELECT 1)`: one row, with no column that a name can refer to.
                let one_row =
                    Select { outputs: vec![Expr::ordinal(0)], ..Select::default() }.into_query();
                return Ok((
                    From::Derived { id: self.next_id(), lateral: false, query: Box::new(one_row) },
                    Relation::default(),
                ));
            }
            (table, _) => table?,
        };
        let (id, relation) = self.table(table, path.first().and_then(|name| name.place));
        Ok((From::Table(id), relation))
    }

    /// Records a new mention of the table, and returns its number and its relation. The relation
    /// has the columns as the signer sees them, with any masks applied.
    pub(super) fn table(
        &mut self,
        table: &Arc<Table>,
        place: Option<Place>,
    ) -> (SourceId, Relation) {
        let id = self.mention(table, place);
        let mut relation = Relation::of_table(table, id, |column| Expr::Column(id, column));
        for NamedColumn { heading, expr, .. } in &mut relation.columns {
            if let (Some(apply_mask), Expr::Column(_, column)) = (self.apply_mask, expr) {
                *column = apply_mask(table, Arc::clone(column));
                heading.kind = column.kind.name();
            }
        }
        (id, relation)
    }

    /// Binds a call of a function that yields rows.
    fn table_function(
        &mut self,
        name: &ast::ObjectName,
        args: &[ast::FunctionArg],
        with_ordinality: bool,
        alias: Option<&ast::TableAlias>,
        scope: &Scope<'_>,
    ) -> Result<(From, Relation), Refusal> {
        let callee = self.callee(name)?;
        let known = callee.known.filter(|function| function.role == Role::Table);
        let renames = self.traits().renames_function_columns;
        // A listed function must be one that yields rows. An unlisted one has unknown columns, so
        // it works only where the dialect lets the gateway name them.
        if known.is_none() && (callee.known.is_some() || !renames) {
            return Err(unsupported(&format!("{} in FROM", callee.name)).at(callee.place));
        }
        // With several arguments, `unnest` is syntax for the built-in function, and takes no
        // prefix.
        let piece = if callee.name == "unnest" && args.len() > 1 {
            Piece::Word("unnest")
        } else {
            callee.piece
        };
        let call = Form::default().piece(piece).word("(").list(self.arguments(args, scope)?);
        let call = call.end(if with_ordinality { ") WITH ORDINALITY" } else { ")" });
        let id = self.next_id();
        let built_in_names = known.map(|function| function.columns.as_slice()).unwrap_or_default();

        // A column with no name of its own takes the name of the alias, or else of the function.
        let default_name =
            alias.map_or(callee.name.clone(), |alias| self.names.name(&alias.name).text);
        let mut names: Vec<&str> = match (built_in_names, known) {
            ([], None) => vec![&default_name; alias.map_or(1, |alias| alias.columns.len().max(1))],
            ([], _) if callee.name == "unnest" => vec![&default_name; args.len()],
            ([], _) => vec![&default_name],
            _ => built_in_names.to_vec(),
        };
        names.extend(with_ordinality.then_some("ordinality"));
        let headings: Vec<_> = names.iter().map(|name| Heading::called(*name)).collect();
        let mut relation =
            Relation { is_function: true, ..computed_relation(id, id, &callee.name, &headings) };
        if !renames {
            relation
                .columns
                .iter_mut()
                .zip(built_in_names)
                .for_each(|(column, name)| column.expr = Expr::Fixed(id, name));
        }
        Ok((
            From::Function { id, call, renamed: if renames { headings.len() } else { 0 } },
            relation,
        ))
    }
}

impl Relation {
    /// Returns a table as a relation. `expr` gives the expression that each column stands for.
    pub fn of_table(
        table: &Arc<Table>,
        source: SourceId,
        expr: impl Fn(Arc<crate::catalog::Column>) -> Expr,
    ) -> Self {
        let named = |column: &Arc<crate::catalog::Column>| NamedColumn {
            heading: Heading { kind: column.kind.name(), ..Heading::called(&column.name) },
            source,
            expr: expr(Arc::clone(column)),
        };
        Self {
            name: table.name.clone(),
            table: Some(Arc::clone(table)),
            columns: table.columns.iter().map(named).collect(),
            is_function: false,
        }
    }
}

/// Returns the relation `id`, whose columns are the outputs of `query`. The two numbers differ only
/// for a use of a common table.
fn computed_relation(id: SourceId, query: SourceId, name: &str, headings: &[Heading]) -> Relation {
    let named = |(heading, index): (&Heading, usize)| NamedColumn {
        heading: heading.clone(),
        source: id,
        expr: Expr::Computed { source: id, query, index },
    };
    Relation {
        name: name.to_owned(),
        columns: headings.iter().zip(0..).map(named).collect(),
        ..Relation::default()
    }
}
