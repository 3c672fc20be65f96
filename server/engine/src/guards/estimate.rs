//! Estimates a statement's work and result from counts of the rows that the signer may read, so
//! that an estimate tells nothing of the others.

use std::collections::{BTreeMap, BTreeSet};

use recursive::recursive;
use secss_shared::Refusal;

use super::Subject;
use crate::authorise::Access;
use crate::bind::{BoundWrite, Supply};
use crate::dialect::{Dialect, Role};
use crate::print::{self, Reach, Sql};
use crate::tree::{Body, Expr, From, JoinKind, Literal, Mentions, Piece, Query, Select, SourceId};
use crate::variables::Measures;

/// The rows assumed of a function, and of a common table within its own definition.
const UNKNOWN_ROWS: u64 = 1_000;
/// What a value takes in a reply, beside its column's name.
const CELL_BYTES: u64 = 32;

pub(super) struct Estimator {
    pub counts: Vec<(SourceId, Sql)>,
    queries: Vec<Query>,
    /// What `RETURNING` evaluates for each row.
    returned: Vec<Expr>,
    /// The rows of an `INSERT`'s list.
    listed: Option<u64>,
    row_bytes: u64,
    mentions: Mentions,
    dialect: &'static dyn Dialect,
}

#[derive(Clone, Copy, Default)]
struct Size {
    rows: u64,
    cost: u64,
}

struct Walk<'e> {
    estimator: &'e Estimator,
    /// Of mentions and common tables.
    rows: BTreeMap<SourceId, u64>,
    /// The relations whose columns were met, and that no query walked so far has in its `FROM`.
    outer: BTreeSet<SourceId>,
}

impl Estimator {
    pub fn of(subject: Subject<'_>, access: &Access<'_>) -> Result<Self, Refusal> {
        let (queries, listed, headings) = match subject {
            Subject::Read(query, headings) => (vec![query.clone()], None, headings),
            Subject::Write(write) => {
                let headings = write.returning.as_ref().map_or(&[][..], |it| &it.headings);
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
            Subject::Write(BoundWrite { returning: Some(it), .. }) => match &it.query.body {
                Body::Select(select) => select.outputs.clone(),
                _ => Vec::new(),
            },
            _ => Vec::new(),
        };
        let ids = access.mentions().keys().filter(|id| !subject.returns(**id));
        let counts = ids.map(|id| Ok((*id, print::reach(*id, Reach::Count, access)?)));
        Ok(Self {
            counts: counts.collect::<Result<_, Refusal>>()?,
            row_bytes: headings.iter().map(|it| CELL_BYTES + it.name.len() as u64).sum(),
            mentions: access.mentions().clone(),
            dialect: access.signer.act.dialect(),
            queries,
            returned,
            listed,
        })
    }

    pub fn estimate(&self, counts: &[u64]) -> Measures {
        let rows = self.counts.iter().map(|(id, _)| *id).zip(counts.iter().copied()).collect();
        let mut walk = Walk { estimator: self, rows, outer: BTreeSet::new() };
        let size = self.queries.iter().map(|query| walk.query(query)).fold(Size::default(), add);
        let rows = self.listed.unwrap_or(size.rows);
        // Wherever a table stands, reading it is never free.
        let least = counts.iter().copied().fold(0, u64::saturating_add);
        let cost = size.cost.saturating_add(walk.inner_cost(self.returned.iter(), rows)).max(least);
        Measures { cost, rows, bytes: rows.saturating_mul(self.row_bytes), millis: 0 }
    }
}

impl Walk<'_> {
    #[recursive]
    fn query(&mut self, query: &Query) -> Size {
        let mut cost = 0_u64;
        for table in &query.with.tables {
            let size = self.query(&table.query);
            self.rows.insert(table.id, size.rows);
            cost = cost.saturating_add(size.cost);
        }
        cost = cost.saturating_add(self.inner_cost(query.limit.iter().chain(&query.offset), 1));
        let size = self.body(&query.body, &query.order);
        let limit = match &query.limit {
            Some(Expr::Literal(Literal::Number(digits))) if !query.with_ties => digits.parse().ok(),
            _ => None,
        };
        Size {
            rows: size.rows.min(limit.unwrap_or(u64::MAX)),
            cost: cost.saturating_add(size.cost),
        }
    }

    #[recursive]
    fn body(&mut self, body: &Body, order: &[Expr]) -> Size {
        match body {
            Body::Select(select) => self.select(select, order),
            Body::Values(rows) => {
                Size { rows: rows.len() as u64, cost: self.inner_cost(rows.iter().flatten(), 1) }
            }
            Body::Nested(query) => self.query(query),
            Body::Compound(first, rest) => {
                let all = std::iter::once(&**first).chain(rest.iter().map(|(_, body)| body));
                all.map(|body| self.body(body, &[])).fold(Size::default(), add)
            }
        }
    }

    fn select(&mut self, select: &Select, order: &[Expr]) -> Size {
        let mut conditions: Vec<&Expr> = select.filter.iter().collect();
        let mut sources = BTreeMap::new();
        let mut cost = 0_u64;
        let mut is_padded = false;
        let mut calls = Vec::new();
        let mut repeated = 0_u64;
        let mut pending: Vec<&From> = select.from.iter().collect();
        while let Some(from) = pending.pop() {
            let known = |id| self.rows.get(id).copied().unwrap_or(UNKNOWN_ROWS);
            let (id, rows) = match from {
                From::Join(join) => {
                    pending.extend([&join.left, &join.right]);
                    conditions.extend(&join.on);
                    is_padded |= join.kind != JoinKind::Inner;
                    continue;
                }
                From::Table(id) => (id, known(id)),
                From::Common { id, table } => (id, known(table)),
                From::Function { id, call, .. } => {
                    calls.push(call);
                    (id, UNKNOWN_ROWS)
                }
                From::Derived { id, query, lateral: true } => {
                    let size = self.query(query);
                    repeated = repeated.saturating_add(size.cost);
                    (id, size.rows)
                }
                From::Derived { id, query, .. } => {
                    let size = self.query(query);
                    cost = cost.saturating_add(size.cost);
                    (id, size.rows)
                }
            };
            sources.insert(*id, rows);
        }
        let read = sources.values().copied().fold(0, u64::saturating_add);
        let mut rows = self.joined(&sources, &conditions, is_padded);
        if is_padded {
            rows = sources.values().copied().fold(rows, u64::max);
        }
        let values = select.outputs.iter().chain(&select.group).chain(&select.having).chain(order);
        let values =
            values.chain(&select.windows).chain(select.distinct.iter().flatten()).chain(calls);
        let inner = self
            .inner_cost(values.chain(conditions), rows)
            .saturating_add(repeated.saturating_mul(rows.max(1)));
        self.outer.retain(|id| !sources.contains_key(id));
        let is_total = select.group.is_empty() && select.outputs.iter().any(|it| self.totals(it));
        let cost = cost.saturating_add(read.max(rows)).saturating_add(inner);
        Size { rows: if is_total { 1 } else { rows }, cost }
    }

    /// The product of the sources' rows, without each whose whole key is given by the others.
    fn joined(&self, sources: &BTreeMap<SourceId, u64>, on: &[&Expr], is_padded: bool) -> u64 {
        let mut equal = Vec::new();
        for condition in on.iter().flat_map(|condition| condition.conjuncts()) {
            if let Expr::Binary(left, "=", right) = condition {
                equal.extend([(&**left, &**right), (&**right, &**left)]);
            }
        }
        // Each source that is left out, and the one that gives its key.
        let mut given: BTreeMap<SourceId, SourceId> = BTreeMap::new();
        for id in sources.keys() {
            let root = |from| std::iter::successors(Some(from), |it| given.get(it).copied()).last();
            let giver = |part| {
                equal.iter().find_map(|pair| match pair {
                    (Expr::Column(own, column), other) if own == id && column == part => {
                        source_of(other).filter(|other| root(*other) != Some(*id))
                    }
                    _ => None,
                })
            };
            let key = self.estimator.mentions.get(id).and_then(|it| it.table.naming_key());
            let givers: Option<Vec<_>> = key.iter().flatten().map(giver).collect();
            if let Some(first) = givers.and_then(|all| all.first().copied()) {
                given.insert(*id, first);
            }
        }
        let factor = |(id, rows): (&SourceId, &u64)| {
            let rows = if given.contains_key(id) { (*rows).min(1) } else { *rows };
            rows.max(is_padded.into())
        };
        sources.iter().map(factor).fold(1, u64::saturating_mul)
    }

    /// The cost of the sub-queries. One that refers to a row around it runs once for each of `rows`.
    fn inner_cost<'x>(&mut self, values: impl Iterator<Item = &'x Expr>, rows: u64) -> u64 {
        let (mut pending, mut cost): (Vec<&Expr>, u64) = (values.collect(), 0);
        while let Some(next) = pending.pop() {
            self.outer.extend(source_of(next));
            pending.extend(next.operands());
            let Expr::Form(form) = next else { continue };
            for piece in &form.pieces {
                let Piece::Query(query) = piece else { continue };
                let around = std::mem::take(&mut self.outer);
                let once = self.query(query).cost;
                let times = if self.outer.is_empty() { 1 } else { rows.max(1) };
                cost = cost.saturating_add(once.saturating_mul(times));
                self.outer.extend(around);
            }
        }
        cost
    }

    /// Whether the output makes one row of all, as an aggregate without a window does.
    fn totals(&self, output: &Expr) -> bool {
        let is_aggregate = |pieces: &[Piece]| {
            let [Piece::Word(name), ..] = pieces else { return false };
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

fn source_of(expr: &Expr) -> Option<SourceId> {
    match expr {
        Expr::Column(id, _) | Expr::Computed { source: id, .. } | Expr::Fixed(id, _) => Some(*id),
        _ => None,
    }
}

fn add(one: Size, other: Size) -> Size {
    Size { rows: one.rows.saturating_add(other.rows), cost: one.cost.saturating_add(other.cost) }
}
