//! Estimates how much work a statement takes, and how large its result is.
//!
//! Takes an authorised statement, and prints a query for each mention that counts the rows open to
//! the signer. From those counts it works out the [`Measures`] that rules read as `@sx_cost`,
//! `@sx_rows` and `@sx_bytes`. The database's own estimates are not used, because they would tell
//! the signer about hidden rows.
//!
//! The statement is walked once as a whole, and once more for each table that a guard names. In
//! such a walk the other tables count for nothing.
//!
//! The arithmetic saturates, so that a huge join cannot wrap round to a small cost.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use recursive::recursive;
use secss_shared::Refusal;

use super::{Amount, Footprint, Subject};
use crate::authorise::Access;
use crate::bind::{BoundWrite, Supply};
use crate::catalog::Table;
use crate::dialect::{Dialect, Role};
use crate::operation::Operation;
use crate::print::{self, Reach, Sql};
use crate::tree::{Body, Expr, From, JoinKind, Literal, Mentions, Piece, Query, Select, SourceId};
use crate::variables::Measures;

/// The number of rows assumed for a function, and for a common table within its own definition.
const UNKNOWN_ROWS: u64 = 1_000;
/// The bytes assumed for one value in a reply, besides its column's name.
const CELL_BYTES: u64 = 32;

/// The parts of one statement that its estimate depends on.
pub(super) struct Estimator {
    /// The query that counts each mention's open rows, but for the mention of `RETURNING`.
    pub counts: Vec<(SourceId, Sql)>,
    /// The read itself, or the queries that supply a write's rows.
    queries: Vec<Query>,
    /// The expressions that `RETURNING` evaluates for each row.
    returned: Vec<Expr>,
    /// The number of rows in an `INSERT`'s list of values, if it has one.
    listed: Option<u64>,
    /// The bytes assumed for one row of the result.
    row_bytes: u64,
    /// The bytes assumed for the values that a write copies into one row.
    copied_bytes: u64,
    /// The table of an `INSERT` whose `RETURNING` reads the new rows.
    returned_table: Option<Arc<Table>>,
    mentions: Mentions,
    dialect: &'static dyn Dialect,
}

/// The estimate for one query.
#[derive(Clone, Copy, Default)]
struct Size {
    /// The number of rows that the query returns.
    rows: u64,
    /// The number of rows that the query examines.
    cost: u64,
    /// Whether the query's rows come from a relation that the walk counts.
    is_counted: bool,
}

/// The state of one pass over a statement's queries.
struct Walk<'e> {
    estimator: &'e Estimator,
    /// Whether the walk counts the rows of one table alone.
    is_for_one_table: bool,
    /// The number of rows of each counted mention, and of each counted common table walked so far.
    rows: BTreeMap<SourceId, u64>,
    /// The relations whose columns were met, and that no query walked so far has in its `FROM`. A
    /// sub-query that leaves any here is correlated.
    outer: BTreeSet<SourceId>,
}

impl Estimator {
    /// Keeps what the estimate needs of a statement, and prints the counting queries.
    pub fn of(subject: Subject<'_>, access: &Access<'_>) -> Result<Self, Refusal> {
        let (queries, listed, headings) = match subject {
            Subject::Read(query, headings) => (vec![query.clone()], None, headings),
            Subject::Write(write) => {
                let headings =
                    write.returning.as_ref().map_or(&[][..], |returning| &returning.headings);
                match &write.supply {
                    Supply::Listed { rows, computed } => {
                        (computed.clone(), Some(rows.len() as u64), headings)
                    }
                    Supply::Selected(query) | Supply::Targeted(query, _) => {
                        (vec![(**query).clone()], None, headings)
                    }
                }
            }
        };
        let returned = match subject {
            Subject::Write(BoundWrite { returning: Some(returning), .. }) => {
                match &returning.query.body {
                    Body::Select(select) => select.outputs.clone(),
                    _ => Vec::new(),
                }
            }
            _ => Vec::new(),
        };
        let ids = access.mentions().keys().filter(|id| !subject.returns(**id));
        let counts = ids.map(|id| Ok((*id, print::reach(*id, Reach::Count, access)?)));
        let write = if let Subject::Write(write) = subject { Some(write) } else { None };
        let copied = write.iter().flat_map(|write| write.copied_columns().into_iter().flatten());
        let returning_insert =
            write.filter(|write| write.operation == Operation::Insert && write.returning.is_some());
        Ok(Self {
            copied_bytes: copied.map(|column| CELL_BYTES + column.name.len() as u64).sum(),
            returned_table: returning_insert.map(|write| Arc::clone(&write.table)),
            counts: counts.collect::<Result<_, Refusal>>()?,
            row_bytes: headings.iter().map(|heading| CELL_BYTES + heading.name.len() as u64).sum(),
            mentions: access.mentions().clone(),
            dialect: access.signer.act.dialect(),
            queries,
            returned,
            listed,
        })
    }

    /// Returns the estimate, with the cost of each of `tables` by itself. `counts` has the result
    /// of each query in `self.counts`, in the same order.
    pub fn estimate<'t>(
        &self,
        counts: &[u64],
        tables: impl Iterator<Item = &'t Arc<Table>>,
    ) -> Footprint {
        let Size { rows, cost, .. } = self.walk(counts, None);
        let mut footprint = Footprint::uniform(Measures {
            cost,
            rows,
            bytes: rows.saturating_mul(self.row_bytes),
            millis: 0,
        });
        footprint.collected = Amount { rows, bytes: rows.saturating_mul(self.copied_bytes) };
        for table in tables {
            if footprint.table_costs.iter().all(|(known, _)| !Arc::ptr_eq(known, table)) {
                let is_returned = self.returned_table.iter().any(|own| Arc::ptr_eq(own, table));
                let cost =
                    self.walk(counts, Some(table)).cost.max(if is_returned { rows } else { 0 });
                footprint.table_costs.push((Arc::clone(table), cost));
            }
        }
        footprint
    }

    /// Walks the statement, and counts the rows of `table`, or without one those of every relation.
    fn walk(&self, counts: &[u64], table: Option<&Arc<Table>>) -> Size {
        let mut rows: BTreeMap<SourceId, u64> =
            self.counts.iter().map(|(id, _)| *id).zip(counts.iter().copied()).collect();
        if let Some(table) = table {
            rows.retain(|id, _| {
                self.mentions.get(id).is_some_and(|own| Arc::ptr_eq(&own.table, table))
            });
        }
        // Every mention is read at least once, even in a clause that the walk does not visit.
        let least = rows.values().copied().fold(0, u64::saturating_add);
        let mut walk = Walk {
            estimator: self,
            is_for_one_table: table.is_some(),
            rows,
            outer: BTreeSet::new(),
        };
        let size = self.queries.iter().map(|query| walk.query(query)).fold(Size::default(), add);
        let rows = self.listed.unwrap_or(size.rows);
        let cost = size.cost.saturating_add(walk.subquery_cost(self.returned.iter(), rows));
        Size { rows, cost: cost.max(least), ..size }
    }
}

impl Walk<'_> {
    /// Estimates a query with its common tables. A constant `LIMIT` caps the rows but not the cost,
    /// since the database may examine every row first.
    #[recursive]
    fn query(&mut self, query: &Query) -> Size {
        let mut cost = 0_u64;
        for table in &query.with.tables {
            let size = self.query(&table.query);
            self.rows.extend(self.counted(size).map(|rows| (table.id, rows)));
            cost = cost.saturating_add(size.cost);
        }
        cost = cost.saturating_add(self.subquery_cost(query.limit.iter().chain(&query.offset), 1));
        let size = self.body(&query.body, &query.order);
        let limit = match &query.limit {
            Some(Expr::Literal(Literal::Number(digits))) if !query.with_ties => digits.parse().ok(),
            _ => None,
        };
        Size {
            rows: size.rows.min(limit.unwrap_or(u64::MAX)),
            cost: cost.saturating_add(size.cost),
            ..size
        }
    }

    /// Returns the rows of a query, unless they count for nothing in this walk.
    fn counted(&self, size: Size) -> Option<u64> {
        (size.is_counted || !self.is_for_one_table).then_some(size.rows)
    }

    /// Estimates a query's body, given its `ORDER BY` terms. Any set operation counts as the sum of
    /// its operands.
    #[recursive]
    fn body(&mut self, body: &Body, order: &[Expr]) -> Size {
        match body {
            Body::Select(select) => self.select(select, order),
            Body::Values(rows) => {
                let cost = self.subquery_cost(rows.iter().flatten(), 1);
                Size { rows: rows.len() as u64, cost, is_counted: false }
            }
            Body::Nested(query) => {
                let size = self.query(query);
                Size {
                    cost: size.cost.saturating_add(self.subquery_cost(order.iter(), size.rows)),
                    ..size
                }
            }
            Body::Compound(first, rest) => {
                let all = std::iter::once(&**first).chain(rest.iter().map(|(_, body)| body));
                all.map(|body| self.body(body, &[])).fold(Size::default(), add)
            }
        }
    }

    /// Estimates one `SELECT`. Its cost is the rows that it reads or joins, whichever is more, plus
    /// the cost of its derived tables and sub-queries.
    fn select(&mut self, select: &Select, order: &[Expr]) -> Size {
        let mut conditions: Vec<&Expr> = select.filter.iter().collect();
        let mut sources = BTreeMap::new();
        let mut uncounted = BTreeSet::new();
        let unknown = (!self.is_for_one_table).then_some(UNKNOWN_ROWS);
        let mut cost = 0_u64;
        let mut has_outer_join = false;
        let mut calls = Vec::new();
        let mut lateral_cost = 0_u64;
        let mut pending: Vec<&From> = select.from.iter().collect();
        while let Some(from) = pending.pop() {
            let known = |id| self.rows.get(id).copied().or(unknown);
            let (id, rows) = match from {
                From::Join(join) => {
                    pending.extend([&join.left, &join.right]);
                    conditions.extend(&join.on);
                    has_outer_join |= join.kind != JoinKind::Inner;
                    continue;
                }
                From::Table(id) => (id, known(id)),
                From::Common { id, table } => (id, known(table)),
                From::Function { id, call, .. } => {
                    calls.push(call);
                    (id, unknown)
                }
                From::Derived { id, query, lateral: true } => {
                    let size = self.query(query);
                    lateral_cost = lateral_cost.saturating_add(size.cost);
                    (id, self.counted(size))
                }
                From::Derived { id, query, .. } => {
                    let size = self.query(query);
                    cost = cost.saturating_add(size.cost);
                    (id, self.counted(size))
                }
            };
            match rows {
                Some(rows) => drop(sources.insert(*id, rows)),
                None => drop(uncounted.insert(*id)),
            }
        }
        // One table's rows are not counted again where they come out of a derived or common table.
        let is_read =
            |id: &SourceId| !self.is_for_one_table || self.estimator.mentions.contains_key(id);
        let rows_read = sources
            .iter()
            .filter(|(id, _)| is_read(id))
            .map(|(_, rows)| *rows)
            .fold(0, u64::saturating_add);
        let mut rows = self.joined_rows((&sources, &uncounted), &conditions, has_outer_join);
        // An outer join keeps the rows that find no match.
        if has_outer_join {
            rows = sources.values().copied().fold(rows, u64::max);
        }
        let values = select.outputs.iter().chain(&select.group).chain(&select.having).chain(order);
        let values =
            values.chain(&select.windows).chain(select.distinct.iter().flatten()).chain(calls);
        let inner = self
            .subquery_cost(values.chain(conditions), rows)
            .saturating_add(lateral_cost.saturating_mul(rows.max(1)));
        self.outer.retain(|id| !sources.contains_key(id) && !uncounted.contains(id));
        let is_aggregated =
            select.group.is_empty() && select.outputs.iter().any(|output| self.aggregates(output));
        let cost = match (self.is_for_one_table, sources.len()) {
            (false, _) => cost.saturating_add(rows_read.max(rows)),
            (true, 0 | 1) => cost.saturating_add(rows_read),
            (true, _) => cost.saturating_add(rows_read).max(rows),
        };
        let rows = if is_aggregated { 1 } else { rows };
        Size { rows, cost: cost.saturating_add(inner), is_counted: !sources.is_empty() }
    }

    /// Returns the number of rows in a join: the product of its sources' rows.
    ///
    /// A source counts as one row at most if the conditions equate its whole key with columns of
    /// other sources, which must not be `uncounted`. In an outer join, an empty source counts as
    /// one row too.
    fn joined_rows(
        &self,
        (sources, uncounted): (&BTreeMap<SourceId, u64>, &BTreeSet<SourceId>),
        conditions: &[&Expr],
        has_outer_join: bool,
    ) -> u64 {
        let mut equalities = Vec::new();
        for condition in conditions.iter().flat_map(|condition| condition.conjuncts()) {
            if let Expr::Binary(left, "=", right) = condition {
                equalities.extend([(&**left, &**right), (&**right, &**left)]);
            }
        }
        // This maps each source that is joined by its key to the source that supplies the key.
        let mut key_suppliers: BTreeMap<SourceId, SourceId> = BTreeMap::new();
        for id in sources.keys() {
            // Two sources must not supply each other's keys, or both would count as one row and a
            // large join would seem free. So a supplier may not depend on this source.
            let root = |from| {
                std::iter::successors(Some(from), |source| key_suppliers.get(source).copied())
                    .last()
            };
            let supplier_of = |part| {
                equalities.iter().find_map(|pair| match pair {
                    (Expr::Column(source, column), other) if source == id && column == part => {
                        source_of(other)
                            .filter(|other| root(*other) != Some(*id) && !uncounted.contains(other))
                    }
                    _ => None,
                })
            };
            let key =
                self.estimator.mentions.get(id).and_then(|mention| mention.table.naming_key());
            let suppliers: Option<Vec<_>> = key.iter().flatten().map(supplier_of).collect();
            if let Some(first) = suppliers.and_then(|all| all.first().copied()) {
                key_suppliers.insert(*id, first);
            }
        }
        let factor = |(id, rows): (&SourceId, &u64)| {
            let rows = if key_suppliers.contains_key(id) { (*rows).min(1) } else { *rows };
            rows.max(has_outer_join.into())
        };
        sources.iter().map(factor).fold(1, u64::saturating_mul)
    }

    /// Returns the cost of the sub-queries in `values`. A correlated sub-query runs once for each
    /// of `rows`, and any other runs once.
    fn subquery_cost<'x>(&mut self, values: impl Iterator<Item = &'x Expr>, rows: u64) -> u64 {
        let mut pending: Vec<&Expr> = values.collect();
        let mut cost = 0_u64;
        while let Some(next) = pending.pop() {
            self.outer.extend(source_of(next));
            pending.extend(next.operands());
            let Expr::Form(form) = next else { continue };
            for piece in &form.pieces {
                let Piece::Query(query) = piece else { continue };
                let enclosing = std::mem::take(&mut self.outer);
                let cost_per_run = self.query(query).cost;
                let runs = if self.outer.is_empty() { 1 } else { rows.max(1) };
                cost = cost.saturating_add(cost_per_run.saturating_mul(runs));
                self.outer.extend(enclosing);
            }
        }
        cost
    }

    /// Returns whether an output reduces all rows to one, as an aggregate without a window does.
    fn aggregates(&self, output: &Expr) -> bool {
        let is_aggregate = |pieces: &[Piece]| {
            let [Piece::Function { name, .. }, ..] = pieces else { return false };
            // With several arguments, SQLite's `min` and `max` are scalar functions.
            let is_plain = pieces.iter().all(|piece| match piece {
                Piece::Word(word) => !word.contains("OVER") && *word != ", ",
                Piece::List(values) => values.len() == 1 || !matches!(*name, "min" | "max"),
                _ => true,
            });
            let function = self.estimator.dialect.functions().get(name);
            is_plain && function.is_some_and(|function| function.role == Role::Aggregate)
        };
        let mut pending = vec![output];
        while let Some(next) = pending.pop() {
            if matches!(next, Expr::Form(form) if is_aggregate(&form.pieces)) {
                return true;
            }
            pending.extend(next.operands());
        }
        false
    }
}

/// Returns the relation that an expression is a column of, if it is a column.
fn source_of(expr: &Expr) -> Option<SourceId> {
    match expr {
        Expr::Column(id, _) | Expr::Computed { source: id, .. } | Expr::Fixed(id, _) => Some(*id),
        _ => None,
    }
}

/// Adds up the rows and the costs of two estimates.
fn add(one: Size, other: Size) -> Size {
    Size {
        rows: one.rows.saturating_add(other.rows),
        cost: one.cost.saturating_add(other.cost),
        is_counted: one.is_counted || other.is_counted,
    }
}
