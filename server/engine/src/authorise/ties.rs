//! Extends a query's `ORDER BY` until its rows can come in only one order.
//!
//! Where rows tie, their order is left to the database's plan. The plan depends on statistics, and
//! those include the rows and columns that the signer cannot read.

use std::collections::BTreeMap;

use crate::tree::{Body, Expr, From, Literal, Mentions, Query, Select, Sort, SourceId};

/// For each mention that may have several rows, an order that depends only on what is visible.
pub(super) type Sorts = BTreeMap<SourceId, Sort>;

/// Breaks the ties of a query that reads a sorted mention, if a join, a grouping or a further
/// sort could undo that mention's order.
pub(super) fn keep_sorted(query: &mut Query, mentions: &mut Mentions, sorts: &Sorts) {
    let Body::Select(select) = &query.body else { return };
    let own = select.mentions();
    let is_sorted = |id: &SourceId| mentions.get(id).is_some_and(|mention| mention.sort.is_some());
    if query.with_ties || select.with_rollup || !own.iter().any(is_sorted) {
        return;
    }
    let Select { distinct, outputs, from, group, .. } = &**select;
    let is_own_column = |term: &&Expr| matches!(term, Expr::Column(id, _) if own.contains(id));
    match distinct {
        Some(on) if on.is_empty() => {
            query.order.extend((0..outputs.len()).map(Expr::ordinal));
        }
        // The `ORDER BY` of a `DISTINCT ON` must begin with its terms.
        Some(_) => {}
        None if !group.is_empty() => {
            let is_ordinal = |term: &&Expr| matches!(term, Expr::Literal(Literal::Number(_)));
            let terms = group.iter().filter(|term| is_own_column(term) || is_ordinal(term));
            query.order.extend(terms.cloned());
        }
        None if query.order.is_empty() && matches!(**from, [From::Table(_)]) => {}
        // A query that aggregates all its rows can be sorted by no column, and outputs none.
        None if outputs.iter().any(|output| is_own_column(&output)) => {
            break_by_rows(query, mentions, sorts);
        }
        None => {}
    }
}

/// Appends the sort of each of the query's own mentions to its `ORDER BY`, in the direction of
/// the last term there, so that one index can serve them all.
pub(super) fn break_by_rows(query: &mut Query, mentions: &mut Mentions, sorts: &Sorts) {
    let Body::Select(select) = &query.body else { return };
    let mut terms: Vec<Expr> = Vec::new();
    for id in select.mentions() {
        match sorts.get(&id).zip(mentions.get_mut(&id)) {
            Some((Sort::Key(key), mention)) => {
                mention.carried.extend(key.iter().cloned());
                terms.extend(key.iter().map(|column| Expr::Column(id, column.clone())));
            }
            Some((Sort::Values(columns), _)) => {
                terms.extend(columns.iter().map(|column| Expr::ExactOrder(id, column.clone())));
            }
            None => {}
        }
    }
    let direction = match query.order.last() {
        Some(Expr::Directed(_, direction, _)) => *direction,
        _ => "",
    };
    query.order.extend(terms.into_iter().map(|term| Expr::Directed(Box::new(term), direction, "")));
}
