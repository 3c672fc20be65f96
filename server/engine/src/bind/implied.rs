//! Notes each mention's plain comparisons, and carries them across the equalities of a join.
//!
//! From `a.id = c.id AND c.id = 1` follows `a.id = 1`. With that comparison a guard counts one row
//! of `a`, and a fenced mention finds that row by its index.

use std::sync::Arc;

use super::Binder;
use super::comparisons::{compared_mentions, comparisons, conditions_on_mentions};
use crate::catalog::{Column, Kind};
use crate::tree::{Expr, Mentions, Select, SourceId};

/// The longest `IN` list that is carried across a join, which bounds the work of copying.
const MAX_LIST: usize = 100;

impl Binder<'_> {
    /// Stores in each mention of the `SELECT` the conditions on it that cannot fail. Regions and
    /// estimates read them from there.
    pub(super) fn note_comparisons(&mut self, select: &Select) {
        let found = comparisons(select, &self.mentions);
        let is_join = found.len() > 1;
        for (id, own) in found {
            if let Some(mention) = self.mentions.get_mut(&id) {
                mention.comparisons = own.into_iter().cloned().collect();
            }
        }
        if !is_join {
            return;
        }
        for (id, conditions) in conditions_on_mentions(select) {
            let implied = implied(id, &conditions, &self.mentions);
            if let Some(mention) = self.mentions.get_mut(&id) {
                mention.implied = implied;
            }
        }
    }
}

/// Returns the comparisons on the mention `id` that follow from the equalities among `conditions`.
/// Each of its columns gets those of one other column at most.
fn implied(id: SourceId, conditions: &[&Expr], mentions: &Mentions) -> Vec<Expr> {
    let mut implied = Vec::new();
    let mut narrowed: Vec<&Arc<Column>> = Vec::new();
    for condition in conditions {
        let Expr::Binary(left, "=", right) = condition else { continue };
        for pair in [(&**left, &**right), (&**right, &**left)] {
            if let (own @ Expr::Column(own_id, column), Expr::Column(other_id, other)) = pair
                && *own_id == id
                && *other_id != id
                && !narrowed.contains(&column)
                && compares_alike(column)
                && compared_mentions(condition, mentions).is_some()
                && let Some(mention) = mentions.get(other_id)
            {
                // Two comparisons are enough for a range.
                let carried =
                    mention.comparisons.iter().filter_map(|term| restated(term, other, own));
                let count = implied.len();
                implied.extend(carried.take(2));
                narrowed.extend((implied.len() > count).then_some(column));
            }
        }
    }
    implied
}

/// Returns whether two equal values of the column's kind compare alike with every constant.
fn compares_alike(column: &Column) -> bool {
    matches!(column.kind, Kind::Integer | Kind::Text { .. } | Kind::Date | Kind::Uuid)
}

/// Returns `comparison` with `subject` in place of `column`, if it compares only that column with
/// constants.
fn restated(comparison: &Expr, column: &Arc<Column>, subject: &Expr) -> Option<Expr> {
    let is_column = |side: &Expr| matches!(side, Expr::Column(_, own) if own == column);
    let operand = Box::new(subject.clone());
    match comparison {
        Expr::Binary(left, operator, right) if is_column(left) && right.is_constant() => {
            Some(Expr::Binary(operand, operator, right.clone()))
        }
        Expr::Binary(left, operator, right) if left.is_constant() && is_column(right) => {
            Some(Expr::Binary(left.clone(), operator, operand))
        }
        Expr::Between { operand: tested, negated, low, high }
            if is_column(tested) && low.is_constant() && high.is_constant() =>
        {
            Some(Expr::Between { operand, negated: *negated, low: low.clone(), high: high.clone() })
        }
        Expr::In { operand: tested, negated, list }
            if is_column(tested)
                && list.len() <= MAX_LIST
                && list.iter().all(Expr::is_constant) =>
        {
            Some(Expr::In { operand, negated: *negated, list: list.clone() })
        }
        _ => None,
    }
}
