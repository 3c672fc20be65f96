//! Binds one `SELECT`, under the dialect's rules for which clauses see aliases.
//!
//! Takes the `SELECT` and its `ORDER BY`, and returns a [`Query`] with the headings of its result.
//! Every `*` is expanded here, so each column behind it counts as used, and a column that is added
//! to the table after_where is never picked up.

use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, SelectItem, SelectItemQualifiedWildcardKind};

use super::scope::{Alias, Clause, NamedColumn, Scope, same_column, unknown_relation};
use super::{Binder, Heading, NAMES_PER_STEP, refuse_any, unsupported};
use crate::parse::place;
use crate::tree::{Expr, Form, Literal, Query, Select};

/// The most columns in a select list. It is PostgreSQL's limit, the lowest of the backends'.
const MAX_OUTPUTS: usize = 1_600;
/// Matching a term of `ORDER BY` or `GROUP BY` against this many names costs one step.
const TERM_MATCHES_PER_STEP: usize = 16;
/// An output that is named after its expression keeps this many characters of the text.
const MAX_LABEL_CHARS: usize = 255;

/// A bound select list.
#[derive(Default)]
pub(super) struct Outputs<'q> {
    /// The expression of each output.
    pub exprs: Vec<Expr>,
    /// The heading of each output, in the same order.
    pub headings: Vec<Heading>,
    /// The names that `AS` gives to outputs.
    pub aliases: Vec<Alias<'q>>,
}

impl Binder<'_> {
    /// Binds a `SELECT` together with its `ORDER BY`, which sees the same tables.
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
                select_modifiers.as_ref().is_some_and(|modifiers| modifiers.sql_calc_found_rows),
                "SQL_CALC_FOUND_ROWS",
            ),
            (
                value_table_mode.is_some() || *flavor != ast::SelectFlavor::Standard,
                "This form of SELECT",
            ),
        ])?;

        let traits = self.traits();
        let (from, visible) = self.from(from, outer)?;
        let windows: Vec<_> =
            named_window.iter().map(|window| self.names.name(&window.0)).collect();
        // The select list never sees its own aliases. The dialect decides whether WHERE sees them,
        // and whether expressions in the clauses after WHERE do.
        let without_aliases = Scope { windows: &windows, ..outer.with(&visible) };
        let outputs = self.outputs(projection, &without_aliases)?;
        let with_aliases = Scope { aliases: &outputs.aliases, ..without_aliases };
        let after_where =
            if traits.aliases_in_expressions { with_aliases } else { without_aliases };

        let filter = self.optional_expr(
            selection.as_ref(),
            if traits.aliases_in_where { &with_aliases } else { &without_aliases },
        )?;
        let (group, with_rollup) = self.group(group_by, &outputs, &after_where)?;
        let grouped: Vec<Expr> =
            group.iter().map(|term| grouped_expr(term, &outputs.exprs).clone()).collect();
        let clause =
            if traits.having_reads_outputs { Clause::Having(&grouped) } else { Clause::Ordinary };
        let having = self.optional_expr(having.as_ref(), &Scope { clause, ..after_where })?;
        let windows = self.named_windows(named_window, &after_where)?;
        let sort_key =
            |binder: &mut Self, term: &ast::Expr| binder.sort_key(term, &outputs, &after_where);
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

    /// Binds a select list or a `RETURNING` list, expanding each `*`.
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
                    self.expand_star(scope.columns.iter(), options, &mut outputs)?;
                    continue;
                }
                SelectItem::QualifiedWildcard(qualifier, options) => {
                    let columns = self.columns_of(qualifier, scope)?;
                    self.expand_star(columns.into_iter(), options, &mut outputs)?;
                    continue;
                }
            };
            let weight_before = self.weight();
            let bound = self.expr(expr, scope)?;
            let weight = self.weight() - weight_before;
            self.spend(scope.columns.len() / NAMES_PER_STEP)?;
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

    /// Returns the columns that `name.*` stands for.
    fn columns_of<'s>(
        &self,
        qualifier: &SelectItemQualifiedWildcardKind,
        scope: &'s Scope<'s>,
    ) -> Result<Vec<&'s NamedColumn>, Refusal> {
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

    /// Adds each of `columns` to the outputs, and records its use at the place of the `*`.
    fn expand_star<'c>(
        &mut self,
        columns: impl ExactSizeIterator<Item = &'c NamedColumn>,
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
            outputs.push(self.use_column(column, star)?, column.heading.clone())?;
        }
        Ok(())
    }

    /// Returns the name of an output that has no alias, as the backend would choose it. The name is
    /// shown in the reply, while the printed SQL gives the output a generated one.
    pub(super) fn label(&self, mut expr: &ast::Expr) -> String {
        let name = |ident: Option<&ast::Ident>| ident.map(|ident| self.names.name(ident).text);
        let label = loop {
            match expr {
                ast::Expr::Identifier(ident) => break name(Some(ident)),
                ast::Expr::CompoundIdentifier(idents) => break name(idents.last()),
                _ if self.traits().labels_by_text => {
                    break Some(expr.to_string().chars().take(MAX_LABEL_CHARS).collect());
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

    /// Binds a term of `ORDER BY` or `DISTINCT ON`. A bare name there means an alias, then another
    /// output, and only then a column.
    fn sort_key(
        &mut self,
        term: &ast::Expr,
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        self.spend(outputs.headings.len() / TERM_MATCHES_PER_STEP)?;
        match self
            .alias_called(term, outputs)
            .or_else(|| self.output_called(term, &outputs.headings))
        {
            Some(index) => Ok(Expr::ordinal(index)),
            None => self.expr(term, scope),
        }
    }

    /// Returns the index of the output whose alias `term` is, if `term` is a bare name.
    fn alias_called(&self, term: &ast::Expr, outputs: &Outputs<'_>) -> Option<usize> {
        let name = self.bare_name(term)?;
        outputs.aliases.iter().find(|alias| name.matches(&alias.name)).map(|alias| alias.output)
    }

    /// Binds `GROUP BY`, and returns its terms and whether `WITH ROLLUP` follows them.
    fn group(
        &mut self,
        group: &ast::GroupByExpr,
        outputs: &Outputs<'_>,
        scope: &Scope<'_>,
    ) -> Result<(Vec<Expr>, bool), Refusal> {
        let ast::GroupByExpr::Expressions(terms, modifiers) = group else {
            return Err(unsupported("GROUP BY ALL"));
        };
        let other_modifier =
            modifiers.iter().any(|modifier| *modifier != ast::GroupByWithModifier::Rollup);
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

    /// Binds a term of `GROUP BY`. A bare name there means a column, and only then an output.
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
                self.spend((outputs.headings.len() + scope.columns.len()) / TERM_MATCHES_PER_STEP)?;
                let column = self
                    .bare_name(term)
                    .map(|name| super::scope::find_unambiguous(scope.columns, &name));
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

    /// Returns the columns to add to `GROUP BY` because their table's whole key is grouped.
    ///
    /// PostgreSQL lets a grouped key stand for its table's other columns. But a mention is printed
    /// as a derived table, which has no key, so the used columns must be grouped too. That leaves
    /// the groups the same. Columns of a type that cannot be grouped are left out.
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
            let is_grouped = |column| grouped.iter().any(|other| same_column(other, &term(column)));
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
    /// Adds an output, and refuses to go beyond [`MAX_OUTPUTS`].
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

/// Returns whether a term of `GROUP BY` is `ROLLUP`, `CUBE` or `GROUPING SETS`.
fn has_grouping_sets(group: &ast::GroupByExpr) -> bool {
    use ast::Expr::{Cube, GroupingSets, Rollup};
    let is_set = |term| matches!(term, &Rollup(_) | &Cube(_) | &GroupingSets(_));
    matches!(group, ast::GroupByExpr::Expressions(terms, _) if terms.iter().any(is_set))
}

/// Returns the column that a term of `GROUP BY` stands for, directly or by an output's position.
/// Returns a NULL constant if the term is not a plain column.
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
