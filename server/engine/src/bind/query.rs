//! Binds a whole query: common tables, set operations, `VALUES`, ordering and limits.
//!
//! Takes one of sqlparser's queries and the scope around it, and returns a [`Query`] with the
//! headings of its result. Each `SELECT` inside it is handed to `select`.

use std::cell::OnceCell;

use recursive::recursive;
use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, SetExpr, SetOperator, SetQuantifier};

use super::scope::{CommonTableName, NamedColumn, Scope};
use super::{Binder, Heading, NAMES_PER_STEP, refuse_any, unsupported};
use crate::names::Name;
use crate::tree::{Body, CommonTable, Expr, Form, Literal, Query, With};

/// Receives a set operation's headings as soon as its first branch is bound. The later branches of
/// a recursive common table need them in order to refer to that table.
type ReportHeadings<'f> = &'f dyn Fn(&[Heading]) -> Result<(), Refusal>;

impl Binder<'_> {
    /// Binds a query, and returns it with the headings of its result.
    pub(super) fn query(
        &mut self,
        query: &ast::Query,
        scope: &Scope<'_>,
    ) -> Result<(Query, Vec<Heading>), Refusal> {
        self.query_reporting_headings(query, scope, &|_| Ok(()))
    }

    /// Binds a query. If it is a set operation, `report_headings` is called after its first branch.
    #[recursive]
    fn query_reporting_headings(
        &mut self,
        query: &ast::Query,
        scope: &Scope<'_>,
        report_headings: ReportHeadings<'_>,
    ) -> Result<(Query, Vec<Heading>), Refusal> {
        let order = order_of(query)?;
        let (with, names) = self.with(query.with.as_ref(), scope)?;
        let scope = Scope { outer: Some(scope), common_tables: &names, ..Scope::default() };
        let (mut bound, headings) = self.descend(|binder| match &*query.body {
            SetExpr::Select(select) => binder.select(select, order, &scope),
            body => {
                let (bound, headings) = binder.body(body, &scope, report_headings)?;
                let order = binder.order_by_outputs(order, body, &headings, &scope)?;
                Ok((Query { order, ..Query::of(bound) }, headings))
            }
        })?;
        bound.with = with;
        self.limits(query, &mut bound, &scope)?;
        Ok((bound, headings))
    }

    /// Binds a `WITH` clause, and returns it with the names that it brings into scope. Each common
    /// table sees those before it and, where recursion is allowed, itself.
    pub(super) fn with(
        &mut self,
        with: Option<&ast::With>,
        scope: &Scope<'_>,
    ) -> Result<(With, Vec<CommonTableName>), Refusal> {
        let Some(ast::With { with_token: _, recursive, cte_tables }) = with else {
            return Ok((With::default(), Vec::new()));
        };
        let sees_itself = *recursive || self.traits().implicit_recursion;
        let mut tables = Vec::new();
        let mut names = Vec::new();
        for ast::Cte { alias, query, from, materialized, closing_paren_token: _ } in cte_tables {
            refuse_any(&[(from.is_some(), "FROM after a common table")])?;
            self.spend(names.len() / NAMES_PER_STEP)?;
            let id = self.next_id();
            names.push(CommonTableName {
                name: self.names.name(&alias.name).text,
                id,
                headings: OnceCell::new(),
                weight: 0,
            });
            let inner = Scope { outer: Some(scope), common_tables: &names, ..Scope::default() };
            let renamed = self.column_aliases(alias)?;
            // Setting the table's headings is what lets a lookup find the table.
            let publish = |headings: &[Heading]| {
                let mut headings = headings.to_vec();
                rename(headings.iter_mut(), &renamed)?;
                names.last().map(|current| current.headings.get_or_init(|| headings));
                Ok(())
            };
            let publish_early: ReportHeadings<'_> =
                if sees_itself { &publish } else { &|_| Ok(()) };
            let weight_before = self.weight();
            let (query, headings) = self.query_reporting_headings(query, &inner, publish_early)?;
            publish(&headings)?;
            if let Some(current) = names.last_mut() {
                current.weight = self.weight() - weight_before;
            }
            let hint = match materialized {
                Some(ast::CteAsMaterialized::Materialized) => "MATERIALIZED ",
                Some(ast::CteAsMaterialized::NotMaterialized) => "NOT MATERIALIZED ",
                None => "",
            };
            tables.push(CommonTable { id, hint, query });
        }
        Ok((With { recursive: *recursive, tables }, names))
    }

    /// Returns the column names in an alias such as `t (a, b)`.
    pub(super) fn column_aliases(&self, alias: &ast::TableAlias) -> Result<Vec<String>, Refusal> {
        let ast::TableAlias { explicit: _, name: _, columns, at } = alias;
        refuse_any(&[(at.is_some(), "AT after an alias")])?;
        let name = |ast::TableAliasColumnDef { name, data_type }: &ast::TableAliasColumnDef| {
            refuse_any(&[(data_type.is_some(), "A type in an alias")])?;
            Ok(self.names.name(name).text)
        };
        columns.iter().map(name).collect()
    }

    /// Binds a query's body: a single branch, or a chain of set operations. The first branch gives
    /// the columns their names.
    fn body(
        &mut self,
        body: &SetExpr,
        scope: &Scope<'_>,
        report_headings: ReportHeadings<'_>,
    ) -> Result<(Body, Vec<Heading>), Refusal> {
        let (first, rest) = branches(body)?;
        let (first, mut headings) = self.branch(first, scope)?;
        if rest.is_empty() {
            return Ok((first, headings));
        }
        // The database finds a common type for all the branches, which may not be the first's.
        headings.iter_mut().for_each(|heading| heading.kind = None);
        report_headings(&headings)?;
        let mut bound = Vec::new();
        for (operator, branch) in rest {
            let (branch, branch_headings) = self.branch(branch, scope)?;
            same_width(headings.len(), branch_headings.len(), operator)?;
            bound.push((operator, branch));
        }
        Ok((Body::Compound(Box::new(first), bound), headings))
    }

    /// Binds one operand of a set operation. Refuses a write that stands in place of a query.
    fn branch(
        &mut self,
        branch: &SetExpr,
        scope: &Scope<'_>,
    ) -> Result<(Body, Vec<Heading>), Refusal> {
        match branch {
            SetExpr::Select(select) => {
                self.select(select, &[], scope).map(|(query, headings)| (query.body, headings))
            }
            SetExpr::Query(query) => self
                .query(query, scope)
                .map(|(query, headings)| (Body::Nested(Box::new(query)), headings)),
            SetExpr::Values(values) => self.values(values, scope),
            SetExpr::Table(_) => Err(unsupported("TABLE")),
            SetExpr::SetOperation { .. } => Err(unsupported("This set operation")),
            SetExpr::Insert(_) | SetExpr::Update(_) | SetExpr::Delete(_) | SetExpr::Merge(_) => {
                Err(unsupported("A write inside a query"))
            }
        }
    }

    /// Binds a `VALUES` list, and names its columns as the backend would.
    fn values(
        &mut self,
        values: &ast::Values,
        scope: &Scope<'_>,
    ) -> Result<(Body, Vec<Heading>), Refusal> {
        let ast::Values { explicit_row: _, value_keyword: _, rows } = values;
        let first = rows.first().map(|row| row.content.as_slice()).unwrap_or_default();
        let mut bound = Vec::new();
        for row in rows {
            same_width(first.len().max(1), row.content.len(), "VALUES")?;
            bound.push(self.exprs(&row.content, scope)?);
        }
        let heading = |(expr, number): (&ast::Expr, usize)| Heading {
            name: if self.traits().standard_values {
                format!("column{number}")
            } else {
                self.label(expr)
            },
            ..Heading::default()
        };
        Ok((Body::Values(bound), first.iter().zip(1..).map(heading).collect()))
    }

    /// Binds the `ORDER BY` of anything but a single `SELECT`. Such an ordering sees the outputs,
    /// and not the tables of any branch.
    fn order_by_outputs(
        &mut self,
        order: &[ast::OrderByExpr],
        body: &SetExpr,
        headings: &[Heading],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        let output = |(heading, index): (&Heading, usize)| NamedColumn {
            heading: heading.clone(),
            source: 0,
            expr: Expr::Output(index),
        };
        let columns: Vec<NamedColumn> = headings.iter().zip(0..).map(output).collect();
        let outputs_in_all_branches = headings.len() * (1 + branches(body)?.1.len());
        self.ordering(order, |binder, term| {
            if matches!(term, ast::Expr::Value(_)) {
                return binder.expr(term, scope);
            }
            binder.spend(outputs_in_all_branches)?;
            match binder.output_called(term, headings).or_else(|| written_output(term, body)) {
                Some(index) => Ok(Expr::ordinal(index)),
                None => binder.expr(term, &Scope { columns: &columns, ..*scope }),
            }
        })
    }

    /// Returns the index of the first output that `term` names, if `term` is a bare name.
    pub(super) fn output_called(&self, term: &ast::Expr, headings: &[Heading]) -> Option<usize> {
        let name = self.bare_name(term)?;
        headings.iter().position(|heading| name.matches(&heading.name))
    }

    /// Returns the name if `term` is an unqualified name, in any number of parentheses.
    pub(super) fn bare_name(&self, mut term: &ast::Expr) -> Option<Name> {
        while let ast::Expr::Nested(inner) = term {
            term = inner;
        }
        let ast::Expr::Identifier(name) = term else { return None };
        Some(self.names.name(name))
    }

    /// Binds each term of an `ORDER BY` with `bind`, and adds its direction.
    pub(super) fn ordering(
        &mut self,
        order: &[ast::OrderByExpr],
        mut bind: impl FnMut(&mut Self, &ast::Expr) -> Result<Expr, Refusal>,
    ) -> Result<Vec<Expr>, Refusal> {
        let term = |ast::OrderByExpr { expr, options, with_fill }: &ast::OrderByExpr| {
            let ast::OrderByOptions { sort, nulls_first } = options;
            refuse_any(&[(with_fill.is_some(), "WITH FILL")])?;
            let direction = match sort {
                None | Some(ast::OrderBySort::Asc) => "",
                Some(ast::OrderBySort::Desc) => " DESC",
                Some(ast::OrderBySort::Using(_)) => return Err(unsupported("ORDER BY … USING")),
            };
            let nulls =
                nulls_first.map_or("", |first| if first { " NULLS FIRST" } else { " NULLS LAST" });
            Ok(match bind(self, expr)? {
                plain if direction.is_empty() && nulls.is_empty() => plain,
                term => Expr::Directed(Box::new(term), direction, nulls),
            })
        };
        order.iter().map(term).collect()
    }

    /// Binds `LIMIT`, `OFFSET` and `FETCH`, and stores them in `bound`.
    fn limits(
        &mut self,
        query: &ast::Query,
        bound: &mut Query,
        scope: &Scope<'_>,
    ) -> Result<(), Refusal> {
        let (limit, offset) = match &query.limit_clause {
            None => (None, None),
            Some(ast::LimitClause::OffsetCommaLimit { offset, limit }) => {
                (Some(limit), Some(offset))
            }
            Some(ast::LimitClause::LimitOffset { limit, offset, limit_by }) => {
                refuse_any(&[(!limit_by.is_empty(), "LIMIT BY")])?;
                (limit.as_ref(), offset.as_ref().map(|ast::Offset { value, rows: _ }| value))
            }
        };
        bound.limit = self.optional_expr(limit, scope)?;
        bound.offset = self.optional_expr(offset, scope)?;
        if let Some(ast::Fetch { with_ties, percent, quantity }) = &query.fetch {
            refuse_any(&[(*percent, "FETCH … PERCENT"), (limit.is_some(), "FETCH beside LIMIT")])?;
            let one = Expr::Literal(Literal::Number("1".to_owned()));
            bound.limit = Some(self.optional_expr(quantity.as_ref(), scope)?.unwrap_or(one));
            bound.with_ties = *with_ties;
        }
        Ok(())
    }

    /// Binds a sub-query as an expression, with a keyword such as `EXISTS` in `word` before it.
    pub(super) fn subquery(
        &mut self,
        word: &'static str,
        query: &ast::Query,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        Ok(Expr::Form(Form::closed(word).query(self.query(query, scope)?.0)))
    }
}

/// Returns the terms of a query's `ORDER BY`, after refusing the clauses that the gateway does not
/// support, such as `FOR UPDATE`.
pub(super) fn order_of(query: &ast::Query) -> Result<&[ast::OrderByExpr], Refusal> {
    let ast::Query {
        with: _,
        body: _,
        order_by,
        limit_clause: _,
        fetch: _,
        locks,
        for_clause,
        settings,
        format_clause,
        pipe_operators,
    } = query;
    refuse_any(&[
        (!locks.is_empty(), "Locking with FOR UPDATE or FOR SHARE"),
        (for_clause.is_some(), "FOR XML, JSON or BROWSE"),
        (settings.is_some(), "SETTINGS"),
        (format_clause.is_some(), "FORMAT"),
        (!pipe_operators.is_empty(), "The pipe operator"),
    ])?;
    match order_by {
        None => Ok(&[]),
        Some(ast::OrderBy { kind: ast::OrderByKind::Expressions(terms), interpolate: None }) => {
            Ok(terms)
        }
        Some(_) => Err(unsupported("This kind of ORDER BY")),
    }
}

/// Gives the first headings the names from an alias. Refuses more names than there are headings.
pub(super) fn rename<'h>(
    headings: impl ExactSizeIterator<Item = &'h mut Heading>,
    names: &[String],
) -> Result<(), Refusal> {
    if names.len() > headings.len() {
        same_width(headings.len(), names.len(), "The alias")?;
    }
    headings.zip(names).for_each(|(heading, name)| heading.name.clone_from(name));
    Ok(())
}

/// Refuses with `syntax_error` if the numbers of columns differ. `what` starts the message.
pub(super) fn same_width(expected: usize, found: usize, what: &str) -> Result<(), Refusal> {
    if expected == found {
        return Ok(());
    }
    Err(Code::SyntaxError.because(format!(
        "{what} has {found} columns where {expected} are needed. Make them equal."
    )))
}

/// The first operand of a chain of set operations, and then each operator with its operand.
type Branches<'q> = (&'q SetExpr, Vec<(&'static str, &'q SetExpr)>);

/// Flattens a tree of set operations into its operands, in the order written.
fn branches(body: &SetExpr) -> Result<Branches<'_>, Refusal> {
    let mut first = body;
    let mut rest = Vec::new();
    // Each entry holds the operator that stands before it, which is empty for the first operand.
    let mut pending = vec![("", body)];
    while let Some((operator, next)) = pending.pop() {
        match next {
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                pending
                    .extend([(set_operator(*op, *set_quantifier)?, &**right), (operator, &**left)]);
            }
            branch if operator.is_empty() => first = branch,
            branch => rest.push((operator, branch)),
        }
    }
    Ok((first, rest))
}

/// Returns the engine's own spelling of a set operator.
fn set_operator(operator: SetOperator, quantifier: SetQuantifier) -> Result<&'static str, Refusal> {
    let all = match quantifier {
        SetQuantifier::All => true,
        SetQuantifier::Distinct | SetQuantifier::None => false,
        _ => return Err(unsupported("BY NAME")),
    };
    match (operator, all) {
        (SetOperator::Union, false) => Ok("UNION"),
        (SetOperator::Union, true) => Ok("UNION ALL"),
        (SetOperator::Except, false) => Ok("EXCEPT"),
        (SetOperator::Except, true) => Ok("EXCEPT ALL"),
        (SetOperator::Intersect, false) => Ok("INTERSECT"),
        (SetOperator::Intersect, true) => Ok("INTERSECT ALL"),
        (SetOperator::Minus, _) => Err(unsupported("MINUS")),
    }
}

/// Returns the index of an output that some branch writes as `term` is written, or under the same
/// name. SQLite lets such a term stand for that output.
///
/// The search of a branch stops at `*`, after which an item's position is not its output's.
fn written_output(term: &ast::Expr, body: &SetExpr) -> Option<usize> {
    let last_name = |expr: &ast::Expr| match expr {
        ast::Expr::Identifier(name) => Some(name.value.to_lowercase()),
        ast::Expr::CompoundIdentifier(names) => Some(names.last()?.value.to_lowercase()),
        _ => None,
    };
    let name = last_name(term);
    let alike = |expr: &ast::Expr| expr == term || (name.is_some() && last_name(expr) == name);
    let is_term = |item: &ast::SelectItem| match item {
        ast::SelectItem::UnnamedExpr(expr) => alike(expr),
        ast::SelectItem::ExprWithAlias { expr, alias } => {
            alike(expr) || Some(alias.value.to_lowercase()) == name
        }
        _ => false,
    };
    let is_star = |item: &ast::SelectItem| {
        matches!(item, ast::SelectItem::Wildcard(_) | ast::SelectItem::QualifiedWildcard(..))
    };
    let (first, rest) = branches(body).ok()?;
    std::iter::once(first).chain(rest.into_iter().map(|(_, branch)| branch)).find_map(|branch| {
        match branch {
            SetExpr::Select(select) => {
                select.projection.iter().take_while(|item| !is_star(item)).position(is_term)
            }
            _ => None,
        }
    })
}
