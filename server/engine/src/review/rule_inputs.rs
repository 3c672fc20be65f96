//! Finds out what a rule reads, and by which columns it looks up rows.
//!
//! Takes the bound tree of a rule, and returns the facts that warnings and audits need. They come
//! from the shape of the SQL alone, and not from what it means.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::bind::Rule;
use crate::catalog::Column;
use crate::tree::{Body, Expr, Piece, SourceId};

/// A column of one of a rule's mentions, which the rule compares with a value.
pub(super) struct Comparison<'t> {
    /// The mention that the column belongs to.
    pub mention: SourceId,
    /// The column that is compared.
    pub column: &'t Arc<Column>,
    /// Whether the value differs from row to row or from signer to signer.
    pub varies: bool,
}

impl Rule {
    /// Counts the rule's uses of variables that say who signs, such as `@sx_identity`.
    pub(super) fn personal_uses(&self) -> usize {
        let is_personal =
            |expr: &&Expr| matches!(expr, Expr::Variable(variable) if variable.is_personal());
        self.condition.descendants().into_iter().filter(is_personal).count()
    }

    /// Returns the fields of the judged row that the rule reads, whether their new or their old
    /// values.
    pub(super) fn row_fields(&self) -> BTreeSet<&Arc<Column>> {
        let fields = self.condition.descendants().into_iter().filter_map(|expr| match expr {
            Expr::Field { column, .. } => Some(column),
            _ => None,
        });
        fields.collect()
    }

    /// Returns whether the rule is plainly true where `field` is NULL, because `field IS NULL` is
    /// the whole condition or one of the terms that `OR` joins at its top.
    pub(super) fn allows_null(&self, field: &Arc<Column>) -> bool {
        let mut pending = vec![&self.condition];
        while let Some(next) = pending.pop() {
            match next {
                Expr::Binary(left, "OR", right) => pending.extend([&**left, &**right]),
                Expr::IsNull { operand, negated: false } if matches!(&**operand, Expr::Field { column, old: false } if column == field) =>
                {
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    /// Returns whether the rule plainly keeps `field` from changing, by a term `field = old.field`.
    pub(super) fn holds_still(&self, field: &Arc<Column>) -> bool {
        self.condition.conjuncts().into_iter().any(|term| match term {
            Expr::Binary(left, "=", right) => matches!(
                (&**left, &**right),
                (Expr::Field { column: one, old }, Expr::Field { column: other, old: is_other_old })
                    if one == field && other == field && old != is_other_old
            ),
            _ => false,
        })
    }

    /// Returns the columns that the rule compares by `=`, or searches with `IN` or `NOT IN` and a
    /// sub-query. An index could serve each of these lookups.
    pub(super) fn comparisons(&self) -> Vec<Comparison<'_>> {
        let mut pairs: Vec<(&Expr, &Expr)> = Vec::new();
        for expr in self.condition.descendants() {
            match expr {
                Expr::Binary(left, "=", right) => {
                    pairs.extend([(&**left, &**right), (&**right, &**left)]);
                }
                Expr::Form(form) => {
                    if let [
                        Piece::Operand(value),
                        Piece::Word(" IN " | " NOT IN "),
                        Piece::Query(query),
                    ] = form.pieces.as_slice()
                        && let Body::Select(select) = &query.body
                    {
                        pairs.extend(select.outputs.first().map(|output| (output, value)));
                    }
                }
                _ => {}
            }
        }
        let comparisons = pairs.into_iter().filter_map(|(side, other)| {
            let Expr::Column(mention, column) = side else { return None };
            // Of a join's two sides, the one that is named later is the one looked up.
            let varies = match other {
                Expr::Column(earlier, _) => earlier < mention,
                other => !matches!(other, Expr::Literal(_)),
            };
            Some(Comparison { mention: *mention, column, varies })
        });
        comparisons.collect()
    }
}
