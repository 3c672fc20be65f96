//! Applies the SELECT permissions that allow only counting.
//!
//! Takes a query, and tells whether it is a lone `count(*)` that such a permission opens. The query
//! is then changed so that it withholds a small count, and rounds the others.

use std::sync::Arc;

use super::signer::{Counting, Signer};
use crate::act::{Coarseness, Visibility};
use crate::bind::is_lone_count;
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::tree::{Body, Expr, Form, Literal, Mentions, Query};

impl Signer<'_> {
    /// Returns which count-only permissions the query can use, and how coarse they make its count.
    /// Returns `None` unless it is a lone count to which such a permission applies.
    pub(super) fn coarseness(
        self,
        query: &Query,
        mentions: &Mentions,
    ) -> Option<(Counting, Coarseness)> {
        if !self.act.has_counts || !is_lone_count(query, mentions) {
            return None;
        }
        let mention = mentions.values().next()?;
        let table = &*mention.table;
        let counting = if has_only_equalities(query) { Counting::Any } else { Counting::Unrounded };
        let coarseness = match mention.used.is_empty() {
            true => self.coarseness_of(table, &table.columns, counting),
            false => (mention.used.keys())
                .filter_map(|column| {
                    self.coarseness_of(table, std::slice::from_ref(column), counting)
                })
                .reduce(Coarseness::and),
        };
        Some((counting, coarseness?))
    }

    /// Returns how coarse a count must be that needs one of these columns, or `None` if no
    /// count-only permission adds to what the signer may read.
    fn coarseness_of(
        self,
        table: &Table,
        columns: &[Arc<Column>],
        counting: Counting,
    ) -> Option<Coarseness> {
        if self.row_filter(table, columns, Operation::Select).is_always_open() {
            return None;
        }
        let counter = Self { counting, ..self };
        let permissions =
            columns.iter().flat_map(|column| counter.permissions(table, column, Operation::Select));
        let granted: Vec<(Coarseness, bool)> = permissions
            .filter_map(|permission| match permission.visibility {
                Visibility::Count(coarseness) => Some((coarseness, permission.covers_every_row())),
                _ => None,
            })
            .collect();
        // A permission that covers every row is enough by itself, so the finest of those applies.
        // Otherwise rows may come from several permissions, and all of them must be obeyed.
        let unconditional = granted.iter().filter(|(_, covers_every_row)| *covers_every_row);
        let finest = unconditional.map(|(coarseness, _)| *coarseness).min();
        finest.or(granted.iter().map(|(coarseness, _)| *coarseness).reduce(Coarseness::and))
    }
}

/// Returns whether the query's filter only equates columns with constants, joined by `AND`.
///
/// With `OR` or a range, a signer could pad a count to just below a multiple, and then see whether
/// one chosen row tips it over.
fn has_only_equalities(query: &Query) -> bool {
    let Body::Select(select) = &query.body else { return false };
    select.filter.iter().flat_map(Expr::conjuncts).all(|term| match term {
        Expr::Binary(left, "=", right) => left.is_constant() || right.is_constant(),
        _ => false,
    })
}

/// Changes a lone count so that it is rounded down, and is NULL if it is too small. A small count
/// could single out the people whom it counts.
pub(super) fn coarsen(query: &mut Query, Coarseness { round, at_least }: Coarseness) {
    let Body::Select(select) = &mut query.body else { return };
    let number = |number: usize| Expr::Literal(Literal::Number(number.to_string()));
    for output in &mut select.outputs {
        let count = output.clone();
        if let Some(multiple) = round {
            *output = count.clone().binary("-", count.clone().binary("%", number(multiple)));
        }
        if at_least > 0 {
            let is_enough = count.binary(">=", number(at_least));
            *output = Form::closed("CASE WHEN ")
                .operand(is_enough)
                .word(" THEN ")
                .operand(output.clone())
                .end(" END");
        }
    }
}
