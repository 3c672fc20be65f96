//! Binds a whole query: common tables, set operations, `VALUES`, ordering and limits.

use std::cell::OnceCell;

use recursive::recursive;
use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, SetExpr, SetOperator, SetQuantifier};

use super::scope::{CommonName, Named, Scope};
use super::{Binder, Heading, refuse_any, unsupported};
use crate::names::Name;
use crate::tree::{Body, CommonTable, Expr, Form, Literal, Query, With};

/// Told a query's columns as soon as its first branch has them, which a recursive branch needs.
type Announce<'f> = &'f dyn Fn(&[Heading]) -> Result<(), Refusal>;

impl Binder<'_> {
    pub(super) fn query(
        &mut self,
        query: &ast::Query,
        scope: &Scope<'_>,
    ) -> Result<(Query, Vec<Heading>), Refusal> {
        self.announced_query(query, scope, &|_| Ok(()))
    }

    #[recursive]
    fn announced_query(
        &mut self,
        query: &ast::Query,
        scope: &Scope<'_>,
        announce: Announce<'_>,
    ) -> Result<(Query, Vec<Heading>), Refusal> {
        let order = order_of(query)?;
        let (with, names) = self.with(query.with.as_ref(), scope)?;
        let scope = Scope { outer: Some(scope), common_tables: &names, ..Scope::default() };
        let (mut bound, headings) = self.deeper(|binder| match &*query.body {
            SetExpr::Select(select) => binder.select(select, order, &scope),
            body => {
                let (bound, headings) = binder.body(body, &scope, announce)?;
                let order = binder.order_by_outputs(order, body, &headings, &scope)?;
                Ok((Query { order, ..Query::of(bound) }, headings))
            }
        })?;
        bound.with = with;
        self.limits(query, &mut bound, &scope)?;
        Ok((bound, headings))
    }

    pub(super) fn with(
        &mut self,
        with: Option<&ast::With>,
        scope: &Scope<'_>,
    ) -> Result<(With, Vec<CommonName>), Refusal> {
        let Some(ast::With { with_token: _, recursive, cte_tables }) = with else {
            return Ok((With::default(), Vec::new()));
        };
        let sees_itself = *recursive || self.traits().implicit_recursion;
        let mut tables = Vec::new();
        let mut names = Vec::new();
        for ast::Cte { alias, query, from, materialized, closing_paren_token: _ } in cte_tables {
            refuse_any(&[(from.is_some(), "FROM after a common table")])?;
            self.spend(names.len() / 64)?;
            let id = self.next_id();
            let known = OnceCell::new();
            names.push(CommonName {
                name: self.names.name(&alias.name).text,
                id,
                headings: known,
                weight: 0,
            });
            let inner = Scope { outer: Some(scope), common_tables: &names, ..Scope::default() };
            let renamed = self.column_aliases(alias)?;
            let publish = |headings: &[Heading]| {
                let mut headings = headings.to_vec();
                rename(headings.iter_mut(), &renamed)?;
                names.last().map(|own| own.headings.get_or_init(|| headings));
                Ok(())
            };
            let early: Announce<'_> = if sees_itself { &publish } else { &|_| Ok(()) };
            let before = self.weight();
            let (query, headings) = self.announced_query(query, &inner, early)?;
            publish(&headings)?;
            if let Some(own) = names.last_mut() {
                own.weight = self.weight() - before;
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

    /// The names in `alias (a, b)`.
    pub(super) fn column_aliases(&self, alias: &ast::TableAlias) -> Result<Vec<String>, Refusal> {
        let ast::TableAlias { explicit: _, name: _, columns, at } = alias;
        refuse_any(&[(at.is_some(), "AT after an alias")])?;
        let name = |ast::TableAliasColumnDef { name, data_type }: &ast::TableAliasColumnDef| {
            refuse_any(&[(data_type.is_some(), "A type in an alias")])?;
            Ok(self.names.name(name).text)
        };
        columns.iter().map(name).collect()
    }

    fn body(
        &mut self,
        body: &SetExpr,
        scope: &Scope<'_>,
        announce: Announce<'_>,
    ) -> Result<(Body, Vec<Heading>), Refusal> {
        let (first, rest) = branches(body)?;
        let (first, mut headings) = self.branch(first, scope)?;
        if rest.is_empty() {
            return Ok((first, headings));
        }
        headings.iter_mut().for_each(|heading| heading.kind = None);
        announce(&headings)?;
        let mut bound = Vec::new();
        for (operator, branch) in rest {
            let (branch, own) = self.branch(branch, scope)?;
            same_width(headings.len(), own.len(), operator)?;
            bound.push((operator, branch));
        }
        Ok((Body::Compound(Box::new(first), bound), headings))
    }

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

    /// The ordering of a set operation, which sees only its outputs.
    fn order_by_outputs(
        &mut self,
        order: &[ast::OrderByExpr],
        body: &SetExpr,
        headings: &[Heading],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        let output = |(heading, index): (&Heading, usize)| Named {
            heading: heading.clone(),
            source: 0,
            expr: Expr::Output(index),
        };
        let columns: Vec<Named> = headings.iter().zip(0..).map(output).collect();
        let outputs = headings.len() * (1 + branches(body)?.1.len());
        self.ordering(order, |binder, term| {
            if matches!(term, ast::Expr::Value(_)) {
                return binder.expr(term, scope);
            }
            binder.spend(outputs)?;
            match binder.output_called(term, headings).or_else(|| written_output(term, body)) {
                Some(index) => Ok(Expr::ordinal(index)),
                None => binder.expr(term, &Scope { columns: &columns, ..*scope }),
            }
        })
    }

    /// The output that a bare name refers to.
    pub(super) fn output_called(&self, term: &ast::Expr, headings: &[Heading]) -> Option<usize> {
        let name = self.bare_name(term)?;
        headings.iter().position(|heading| name.matches(&heading.name))
    }

    /// The name that a term is, in however many parentheses.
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
        bound.limit = self.optional(limit, scope)?;
        bound.offset = self.optional(offset, scope)?;
        if let Some(ast::Fetch { with_ties, percent, quantity }) = &query.fetch {
            refuse_any(&[(*percent, "FETCH … PERCENT"), (limit.is_some(), "FETCH beside LIMIT")])?;
            let one = Expr::Literal(Literal::Number("1".to_owned()));
            bound.limit = Some(self.optional(quantity.as_ref(), scope)?.unwrap_or(one));
            bound.with_ties = *with_ties;
        }
        Ok(())
    }

    /// A sub-query as an expression, after `word`.
    pub(super) fn subquery(
        &mut self,
        word: &'static str,
        query: &ast::Query,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        Ok(Expr::Form(Form::closed(word).query(self.query(query, scope)?.0)))
    }
}

/// Refuses the clauses of a query that the gateway does not take, and returns its ordering.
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

/// Gives the first columns new names.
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

pub(super) fn same_width(expected: usize, found: usize, what: &str) -> Result<(), Refusal> {
    if expected == found {
        return Ok(());
    }
    Err(Code::SyntaxError.because(format!(
        "{what} has {found} columns where {expected} are needed. Make them equal."
    )))
}

type Branches<'q> = (&'q SetExpr, Vec<(&'static str, &'q SetExpr)>);

/// The operands of a chain of set operations, in the order written.
fn branches(body: &SetExpr) -> Result<Branches<'_>, Refusal> {
    let mut first = body;
    let mut rest = Vec::new();
    let mut pending = vec![("", body)];
    while let Some((before, next)) = pending.pop() {
        match next {
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                pending
                    .extend([(set_operator(*op, *set_quantifier)?, &**right), (before, &**left)]);
            }
            branch if before.is_empty() => first = branch,
            branch => rest.push((before, branch)),
        }
    }
    Ok((first, rest))
}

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

/// The output that some branch writes just as `term` is written, which SQLite lets stand for it.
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
