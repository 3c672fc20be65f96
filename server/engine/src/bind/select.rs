//! Binds one `SELECT`, with the rules by which each clause sees aliases.

use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, SelectItem, SelectItemQualifiedWildcardKind};

use super::scope::{Alias, Clause, Named, Scope, same_column, unknown_relation};
use super::{Binder, Heading, refuse_any, unsupported};
use crate::parse::place;
use crate::tree::{Expr, Form, Literal, Query, Select};

/// PostgreSQL's own limit, and the lowest of the backends'.
const MAX_OUTPUTS: usize = 1_600;

#[derive(Default)]
pub(super) struct Outputs<'q> {
    pub exprs: Vec<Expr>,
    pub headings: Vec<Heading>,
    pub aliases: Vec<Alias<'q>>,
}

impl Binder<'_> {
    pub(super) fn select(
        &mut self,
        select: &ast::Select,
        order: &[ast::OrderByExpr],
        outer: &Scope<'_>,
    ) -> Result<(Query, Vec<Heading>), Refusal> {
        let ast::Select {
            select_token: _,
            optimizer_hints: _,
            distinct,
            select_modifiers,
            top,
            top_before_distinct: _,
            projection,
            exclude,
            into,
            from,
            lateral_views,
            prewhere,
            selection,
            connect_by,
            group_by,
            cluster_by,
            distribute_by,
            sort_by,
            having,
            named_window,
            qualify,
            window_before_qualify: _,
            value_table_mode,
            flavor,
        } = select;
        refuse_any(&[
            (into.is_some(), "SELECT INTO"),
            (top.is_some(), "TOP"),
            (qualify.is_some(), "QUALIFY"),
            (exclude.is_some(), "EXCLUDE"),
            (prewhere.is_some(), "PREWHERE"),
            (!connect_by.is_empty(), "CONNECT BY"),
            (!lateral_views.is_empty(), "LATERAL VIEW"),
            (
                !(cluster_by.is_empty() && distribute_by.is_empty() && sort_by.is_empty()),
                "CLUSTER, DISTRIBUTE or SORT BY",
            ),
            (
                select_modifiers.as_ref().is_some_and(|each| each.sql_calc_found_rows),
                "SQL_CALC_FOUND_ROWS",
            ),
            (
                value_table_mode.is_some() || *flavor != ast::SelectFlavor::Standard,
                "This form of SELECT",
            ),
        ])?;

        let traits = self.traits();
        let (from, visible) = self.from(from, outer)?;
        let windows: Vec<_> = named_window.iter().map(|each| self.names.name(&each.0)).collect();
        let plain = Scope { windows: &windows, ..outer.with(&visible) };
        let outputs = self.outputs(projection, &plain)?;
        let aliased = Scope { aliases: &outputs.aliases, ..plain };
        let later = if traits.aliases_in_expressions { aliased } else { plain };

        let filter = self.optional(
            selection.as_ref(),
            if traits.aliases_in_where { &aliased } else { &plain },
        )?;
        let (group, with_rollup) = self.group(group_by, &outputs, &later)?;
        let grouped: Vec<Expr> =
            group.iter().map(|term| grouped_expr(term, &outputs.exprs).clone()).collect();
        let clause =
            if traits.having_reads_outputs { Clause::Having(&grouped) } else { Clause::Ordinary };
        let having = self.optional(having.as_ref(), &Scope { clause, ..later })?;
        let windows = self.named_windows(named_window, &later)?;
        let sort_key =
            |binder: &mut Self, term: &ast::Expr| binder.sort_key(term, &outputs, &later);
        let distinct = match distinct {
            None | Some(ast::Distinct::All) => None,
            Some(ast::Distinct::Distinct) => Some(Vec::new()),
            Some(ast::Distinct::On(terms)) => {
                Some(terms.iter().map(|term| sort_key(self, term)).collect::<Result<_, _>>()?)
            }
        };
        let order = self.ordering(order, sort_key)?;

        let Outputs { exprs, headings, aliases: _ } = outputs;
        let mut select =
            Select { distinct, outputs: exprs, from, filter, group, with_rollup, having, windows };
        if !has_grouping_sets(group_by) {
            select.group.extend(self.determined_by_key(&grouped));
        }
        self.note_comparisons(&select);
        Ok((Query { order, ..select.into_query() }, headings))
    }

    pub(super) fn outputs<'q>(
        &mut self,
        items: &'q [SelectItem],
        scope: &Scope<'_>,
    ) -> Result<Outputs<'q>, Refusal> {
        let mut outputs = Outputs::default();
        for item in items {
            let (expr, alias) = match item {
                SelectItem::UnnamedExpr(expr) => (expr, None),
                SelectItem::ExprWithAlias { expr, alias } => {
                    (expr, Some(self.names.name(alias).text))
                }
                SelectItem::ExprWithAliases { .. } => {
                    return Err(unsupported("More than one alias"));
                }
                SelectItem::Wildcard(options) => {
                    self.star(scope.columns.iter(), options, &mut outputs)?;
                    continue;
                }
                SelectItem::QualifiedWildcard(qualifier, options) => {
                    let columns = self.columns_of(qualifier, scope)?;
                    self.star(columns.into_iter(), options, &mut outputs)?;
                    continue;
                }
            };
            let before = self.weight();
            let bound = self.expr(expr, scope)?;
            let weight = self.weight() - before;
            self.spend(scope.columns.len() / 64)?;
            let column = scope.columns.iter().find(|column| same_column(&column.expr, &bound));
            let name = match (&alias, column) {
                (Some(alias), _) => alias.clone(),
                (None, Some(column)) => column.heading.name.clone(),
                (None, None) => self.label(expr),
            };
            if let Some(name) = alias {
                outputs.aliases.push(Alias { name, output: outputs.exprs.len(), expr });
            }
            outputs.push(
                bound,
                Heading { name, kind: column.and_then(|column| column.heading.kind), weight },
            )?;
        }
        Ok(outputs)
    }

    fn columns_of<'s>(
        &self,
        qualifier: &SelectItemQualifiedWildcardKind,
        scope: &'s Scope<'s>,
    ) -> Result<Vec<&'s Named>, Refusal> {
        let SelectItemQualifiedWildcardKind::ObjectName(name) = qualifier else {
            return Err(unsupported("`.*` after an expression"));
        };
        let path = self.names.path(name)?;
        let relation = scope.levels().find_map(|level| self.relations_called(&path, level).next());
        match (relation, path.last()) {
            (None, Some(name)) => Err(unknown_relation(name, scope)),
            _ => Ok(relation.into_iter().flat_map(|relation| &relation.columns).collect()),
        }
    }

    fn star<'c>(
        &mut self,
        columns: impl ExactSizeIterator<Item = &'c Named>,
        options: &ast::WildcardAdditionalOptions,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Refusal> {
        let star = place(options.wildcard_token.0.span.start);
        refuse_any(&[(
            *options != ast::WildcardAdditionalOptions::default(),
            "A clause after `*`",
        )])?;
        if columns.len() == 0 {
            return Err(Code::SyntaxError.because("`*` needs a table. Add FROM.").at(star));
        }
        for column in columns {
            self.spend(column.heading.cost())?;
            outputs.push(self.take(column, star)?, column.heading.clone())?;
        }
        Ok(())
    }

    /// The name of an output that has no alias. It is only ever shown.
    pub(super) fn label(&self, mut expr: &ast::Expr) -> String {
        let name = |ident: Option<&ast::Ident>| ident.map(|ident| self.names.name(ident).text);
        let label = loop {
            match expr {
                ast::Expr::Identifier(ident) => break name(Some(ident)),
                ast::Expr::CompoundIdentifier(idents) => break name(idents.last()),
                _ if self.traits().labels_by_text => {
                    break Some(expr.to_string().chars().take(255).collect());
                }
                ast::Expr::Nested(inner) | ast::Expr::Cast { expr: inner, .. } => expr = inner,
                ast::Expr::Function(call) => {
                    break name(call.name.0.last().and_then(|part| part.as_ident()));
                }
                ast::Expr::Case { .. } => break Some("case".to_owned()),
                ast::Expr::Exists { .. } => break Some("exists".to_owned()),
                ast::Expr::Extract { .. } => break Some("extract".to_owned()),
                ast::Expr::Substring { .. } => break Some("substring".to_owned()),
                _ => break None,
            }
        };
        label.unwrap_or_else(|| "?column?".to_owned())
    }

    /// In `ORDER BY` a bare name means an alias, then another output, and only then a column.
    fn sort_key(
        &mut self,
        term: &ast::Expr,
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        self.spend(outputs.headings.len() / 16)?;
        match self
            .alias_called(term, outputs)
            .or_else(|| self.output_called(term, &outputs.headings))
        {
            Some(index) => Ok(Expr::ordinal(index)),
            None => self.expr(term, scope),
        }
    }

    fn alias_called(&self, term: &ast::Expr, outputs: &Outputs<'_>) -> Option<usize> {
        let name = self.bare_name(term)?;
        outputs.aliases.iter().find(|alias| name.matches(&alias.name)).map(|alias| alias.output)
    }

    fn group(
        &mut self,
        group: &ast::GroupByExpr,
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<(Vec<Expr>, bool), Refusal> {
        let ast::GroupByExpr::Expressions(terms, modifiers) = group else {
            return Err(unsupported("GROUP BY ALL"));
        };
        let other_modifier = modifiers.iter().any(|each| *each != ast::GroupByWithModifier::Rollup);
        refuse_any(&[(other_modifier, "This GROUP BY modifier")])?;
        let mut bound = Vec::new();
        for term in terms {
            bound.extend(match term {
                ast::Expr::Tuple(several) if !several.is_empty() => {
                    self.group_terms(several, outputs, scope)?
                }
                _ => vec![self.group_term(term, outputs, scope)?],
            });
        }
        Ok((bound, !modifiers.is_empty()))
    }

    fn group_terms(
        &mut self,
        terms: &[ast::Expr],
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        terms.iter().map(|term| self.group_term(term, outputs, scope)).collect()
    }

    /// In `GROUP BY` a bare name means a column, and only then an output.
    fn group_term(
        &mut self,
        term: &ast::Expr,
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let (word, sets) = match term {
            ast::Expr::Rollup(sets) => ("ROLLUP (", sets),
            ast::Expr::Cube(sets) => ("CUBE (", sets),
            ast::Expr::GroupingSets(sets) => ("GROUPING SETS (", sets),
            _ => {
                self.spend((outputs.headings.len() + scope.columns.len()) / 16)?;
                let column =
                    self.bare_name(term).map(|name| super::scope::find(scope.columns, &name));
                return match (column, self.output_called(term, &outputs.headings)) {
                    (Some(Ok(None) | Err(_)), Some(index)) => Ok(Expr::ordinal(index)),
                    _ => self.expr(term, scope),
                };
            }
        };
        let mut bound = Vec::new();
        for set in sets {
            bound.push(Form::closed("(").list(self.group_terms(set, outputs, scope)?).end(")"));
        }
        Ok(Form::closed(word).list(bound).end(")"))
    }

    /// PostgreSQL lets a table's key stand for its other columns, but a derived table has no key.
    fn determined_by_key(&self, grouped: &[Expr]) -> Vec<Expr> {
        let Some(ungroupable) = self.traits().grouping_by_key else {
            return Vec::new();
        };
        let ids: std::collections::BTreeSet<_> = grouped
            .iter()
            .filter_map(|term| if let Expr::Column(id, _) = term { Some(id) } else { None })
            .collect();
        let mut determined = Vec::new();
        for (id, mention) in ids.into_iter().filter_map(|id| self.mentions.get_key_value(id)) {
            let term =
                |column: &std::sync::Arc<_>| Expr::Column(*id, std::sync::Arc::clone(column));
            let is_grouped = |column| grouped.iter().any(|each| same_column(each, &term(column)));
            if !mention.table.key.is_empty() && mention.table.key.iter().all(is_grouped) {
                let others = mention.used.keys().filter(|column| !is_grouped(column));
                determined.extend(
                    others.filter(|column| !ungroupable.contains(&&*column.cast)).map(term),
                );
            }
        }
        determined
    }
}

impl Outputs<'_> {
    fn push(&mut self, expr: Expr, heading: Heading) -> Result<(), Refusal> {
        if self.exprs.len() >= MAX_OUTPUTS {
            return Err(Code::TooLarge
                .because(format!("There are more than {MAX_OUTPUTS} columns. Ask for fewer.")));
        }
        self.exprs.push(expr);
        self.headings.push(heading);
        Ok(())
    }
}

fn has_grouping_sets(group: &ast::GroupByExpr) -> bool {
    use ast::Expr::{Cube, GroupingSets, Rollup};
    let is_set = |term| matches!(term, &Rollup(_) | &Cube(_) | &GroupingSets(_));
    matches!(group, ast::GroupByExpr::Expressions(terms, _) if terms.iter().any(is_set))
}

/// The column that a term of `GROUP BY` stands for, or else NULL.
fn grouped_expr<'e>(term: &'e Expr, outputs: &'e [Expr]) -> &'e Expr {
    let output = match term {
        Expr::Literal(Literal::Number(ordinal)) => {
            ordinal.parse::<usize>().ok().and_then(|ordinal| outputs.get(ordinal.checked_sub(1)?))
        }
        _ => None,
    };
    match output.unwrap_or(term) {
        column @ (Expr::Column(..) | Expr::Computed { .. }) => column,
        _ => &Expr::Literal(Literal::Null),
    }
}
