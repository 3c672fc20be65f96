//! Prints the queries of the bound tree, clause by clause.
//!
//! Relations and outputs get generated names in place of the request's own. Each table in `FROM` is
//! printed by `print::mention`, with the fence that `print::fence` chose for it.

use recursive::recursive;

use super::fence::Fences;
use super::{Frame, Printer};
use crate::tree::{Body, CommonTable, Expr, From, Join, JoinKind, Query, Select, SourceId};

/// The id for a query that is not a relation of another query, but whose outputs still need names.
pub(super) const UNNAMED: SourceId = 0;

impl Printer<'_> {
    /// Prints a whole query. With `named`, its outputs get that relation's generated names, by
    /// which the query around this one refers to them.
    #[recursive]
    pub(super) fn query(&mut self, query: &Query, frame: Frame<'_>, named: Option<SourceId>) {
        let Query { with, body, order, limit, offset, with_ties } = query;
        if !with.tables.is_empty() {
            self.push(if with.recursive { "WITH RECURSIVE " } else { "WITH " });
            self.join(&with.tables, ", ", |printer, CommonTable { id, hint, query }| {
                printer.push(&format!("{} AS {hint}", frame.alias(*id)));
                printer.block(|printer| printer.query(query, frame, Some(*id)));
            });
            self.line("");
        }
        // The `ORDER BY` of anything but a plain `SELECT` can refer only to outputs, so those need
        // names.
        let named =
            named.or((!order.is_empty() && !matches!(body, Body::Select(_))).then_some(UNNAMED));
        self.body(body, frame, named);
        self.clause_over_outputs("ORDER BY ", order, frame, named);
        if *with_ties {
            if let Some(offset) = offset {
                self.line("OFFSET ");
                self.operand(offset, frame);
                self.push(" ROWS");
            }
            self.line("FETCH FIRST ");
            limit.iter().for_each(|limit| self.operand(limit, frame));
            self.push(" ROWS WITH TIES");
        } else if limit.is_some() || offset.is_some() {
            self.line("LIMIT ");
            match limit {
                Some(limit) => self.operand(limit, frame),
                None => self.push(self.traits.no_limit),
            }
            if let Some(offset) = offset {
                self.push(" OFFSET ");
                self.operand(offset, frame);
            }
        }
    }

    /// Prints a query without its `WITH`, `ORDER BY` and `LIMIT`.
    fn body(&mut self, body: &Body, frame: Frame<'_>, named: Option<SourceId>) {
        match body {
            Body::Select(select) => self.select(select, frame, named),
            Body::Values(rows) => {
                self.values(rows.iter().map(|row| row.iter()), named, |printer, cell| {
                    printer.expr(cell, frame)
                })
            }
            Body::Nested(query) => {
                self.push(self.traits.nested_query);
                self.block(|printer| printer.query(query, frame, named));
            }
            Body::Compound(first, rest) => {
                self.branch(first, frame, named);
                for (operator, branch) in rest {
                    self.line(operator);
                    self.line("");
                    self.branch(branch, frame, None);
                }
            }
        }
    }

    /// Prints one operand of a set operation. A `VALUES` that prints as a `UNION ALL` gets
    /// parentheses, so that it stays one operand.
    fn branch(&mut self, branch: &Body, frame: Frame<'_>, named: Option<SourceId>) {
        match branch {
            Body::Values(rows) if rows.len() > 1 && !self.traits.standard_values => {
                self.block(|printer| printer.body(branch, frame, named));
            }
            _ => self.body(branch, frame, named),
        }
    }

    /// Prints rows as `VALUES`, or as a `UNION ALL` of `SELECT`s where the backend has no standard
    /// `VALUES`. The columns get the names of the relation `named`, or else `column1` and so on.
    pub(super) fn values<Cell>(
        &mut self,
        rows: impl Iterator<Item = impl Iterator<Item = Cell>>,
        named: Option<SourceId>,
        mut print: impl FnMut(&mut Self, Cell),
    ) {
        let standard = self.traits.standard_values;
        self.push(if standard { "VALUES (" } else { "SELECT " });
        self.join(
            rows.enumerate(),
            if standard { "), (" } else { " UNION ALL SELECT " },
            |printer, (index, row)| {
                printer.join(row.zip(1..), ", ", |printer, (cell, number)| {
                    print(printer, cell);
                    match named {
                        _ if standard || index > 0 => {}
                        Some(relation) => printer.name_output(relation, number - 1),
                        None => printer.number(" AS column", number),
                    }
                });
            },
        );
        self.push(if standard { ")" } else { "" });
    }

    /// Prints a `SELECT`, without the comparisons that move inside its mentions' fences.
    fn select(&mut self, select: &Select, frame: Frame<'_>, named: Option<SourceId>) {
        let Select { distinct, outputs, from, filter, group, with_rollup, having, windows } =
            select;
        self.push(if distinct.is_some() { "SELECT DISTINCT " } else { "SELECT " });
        if let Some(terms) = distinct.as_ref().filter(|terms| !terms.is_empty()) {
            self.push("ON (");
            self.list(terms, frame);
            self.push(") ");
        }
        let named =
            named.or((having.is_some() && self.traits.having_reads_outputs).then_some(UNNAMED));
        self.join(outputs.iter().enumerate(), ", ", |printer, (index, output)| {
            printer.expr(output, frame);
            if let Some(relation) = named {
                printer.name_output(relation, index);
            }
        });
        let fences = Fences::of(select, frame);
        if !from.is_empty() {
            self.line("FROM ");
            self.join(from, ", ", |printer, from| printer.from(from, &fences, frame));
        }
        let terms = fences.outside(filter.as_ref());
        if !terms.is_empty() {
            self.line("WHERE ");
            self.conjunction(&terms, frame);
        }
        self.clause("GROUP BY ", group, frame);
        self.push(if *with_rollup { " WITH ROLLUP" } else { "" });
        self.clause_over_outputs("HAVING ", having.as_slice(), frame, named);
        self.clause("WINDOW ", windows, frame);
    }

    /// Prints a clause in which [`Expr::Output`] means an output of the relation `named`.
    fn clause_over_outputs(
        &mut self,
        keyword: &str,
        items: &[Expr],
        frame: Frame<'_>,
        named: Option<SourceId>,
    ) {
        let outer = std::mem::replace(&mut self.innermost, named.unwrap_or(UNNAMED));
        self.clause(keyword, items, frame);
        self.innermost = outer;
    }

    /// Prints `AS` and the generated name of a relation's output.
    fn name_output(&mut self, relation: SourceId, index: usize) {
        self.push(" AS ");
        self.output_name(relation, index);
    }

    /// Prints the generated name of a relation's output.
    ///
    /// Where `HAVING` takes a bare name for a grouped column before an output, the name includes
    /// the relation's id, so that no two relations share a name.
    pub(super) fn output_name(&mut self, relation: SourceId, index: usize) {
        match self.traits.having_reads_outputs {
            true => self.name(&format!("{relation}#{}", index + 1)),
            false => self.number("column", index + 1),
        }
    }

    /// Prints a keyword and its list on a new line, unless the list is empty.
    fn clause(&mut self, keyword: &str, items: &[Expr], frame: Frame<'_>) {
        if !items.is_empty() {
            self.line(keyword);
            self.list(items, frame);
        }
    }

    /// Prints one item of `FROM`: a relation with its generated alias, or a join.
    #[recursive]
    fn from<'e>(&mut self, from: &'e From, fences: &Fences<'e>, frame: Frame<'_>) {
        let id = match from {
            From::Table(id) => {
                self.mention(*id, fences.around(*id), frame);
                id
            }
            From::Common { id, table } => {
                self.push(&frame.alias(*table));
                id
            }
            From::Derived { id, lateral, query } => {
                self.push(if *lateral { "LATERAL " } else { "" });
                self.block(|printer| printer.query(query, frame, Some(*id)));
                id
            }
            From::Function { id, call, renamed: _ } => {
                self.expr(call, frame);
                id
            }
            From::Join(join) => return self.joined(join, fences, frame),
        };
        self.push(" AS ");
        self.push(&frame.alias(*id));
        if let From::Function { renamed: count @ 1.., .. } = from {
            self.push(" (");
            self.join(1..=*count, ", ", |printer, number| printer.number("column", number));
            self.push(")");
        }
    }

    /// Prints a join, with those terms of its `ON` that stay outside the fences.
    fn joined<'e>(&mut self, join: &'e Join, fences: &Fences<'e>, frame: Frame<'_>) {
        self.from(&join.left, fences, frame);
        self.line(match join.kind {
            JoinKind::Inner => "JOIN ",
            JoinKind::Left => "LEFT JOIN ",
            JoinKind::Right => "RIGHT JOIN ",
            JoinKind::Full => "FULL JOIN ",
        });
        match &join.right {
            From::Join(_) => self.block(|printer| printer.from(&join.right, fences, frame)),
            right => self.from(right, fences, frame),
        }
        self.push(" ON ");
        self.conjunction(&fences.outside(join.on.as_ref()), frame);
    }

    /// Prints terms joined by `AND`, or a true condition if there are none.
    pub(super) fn conjunction(&mut self, terms: &[&Expr], frame: Frame<'_>) {
        match terms {
            [] => self.push("1 = 1"),
            [only] => self.expr(only, frame),
            _ => self.join(terms, " AND ", |printer, term| printer.operand(term, frame)),
        }
    }
}
