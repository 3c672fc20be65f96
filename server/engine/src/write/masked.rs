//! Keeps an `UPDATE` from overwriting a value with its own mask.
//!
//! A write's values see the mask, so `SET ssn = ssn` would destroy the stored value. So would a
//! program that reads a row and saves all its fields. Both are refused, in the rows where the field
//! is masked. The refusal depends only on what the signer sees.

use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use super::convert::convert;
use crate::act::Mask;
use crate::authorise::{ColumnMask, field_name};
use crate::bind::Supply;
use crate::catalog::Column;
use crate::operation::Operation;
use crate::print::Question;
use crate::tree::{Body, Expr, Literal, Piece};
use crate::value::Value;

/// An assignment to a field that is masked for the signer in some rows.
pub(super) struct MaskedAssignment {
    /// The column, as it is stored.
    pub column: Arc<Column>,
    column_mask: ColumnMask,
    /// Whether the new value is computed from the field itself.
    reads_itself: bool,
}

impl Write<'_> {
    /// Returns the statement's assignments to masked fields.
    pub(super) fn masked_assignments(&self) -> Vec<MaskedAssignment> {
        let signer = self.access.signer;
        let table = &self.bound.table;
        let Supply::Targeted(query, _) = &self.bound.supply else { return Vec::new() };
        let Body::Select(select) = &query.body else { return Vec::new() };
        let assignment = |((column, _), value): (&(Arc<Column>, _), &Expr)| {
            let column_mask = signer.column_mask(table, column)?;
            let is_itself = |expr: &&Expr| {
                let Expr::Column(id, read) = expr else { return false };
                read == column
                    && self
                        .access
                        .mentions()
                        .get(id)
                        .is_some_and(|mention| Arc::ptr_eq(&mention.table, table))
            };
            let reads_itself = value.descendants().iter().any(is_itself);
            // A signer whose profile closes the field has never seen its mask.
            let is_shown = !signer.row_filter(table, [column], Operation::Select).is_closed();
            is_shown.then(|| MaskedAssignment {
                column: Arc::clone(column),
                column_mask,
                reads_itself,
            })
        };
        self.bound.columns.iter().zip(&select.outputs).filter_map(assignment).collect()
    }
}

impl MaskedAssignment {
    /// Returns the questions whose answers [`Self::judge`] takes.
    pub fn questions(&self) -> [Question<'_>; 2] {
        [
            Question::IsMasked(&self.column_mask, &self.column),
            Question::Shown(&self.column_mask, &self.column),
        ]
    }

    /// Refuses a row's new value if the field is masked there, and the value is the mask or comes
    /// from it.
    pub fn judge(&self, write: &Write<'_>, new: &Value, answers: &[Value]) -> Result<(), Refusal> {
        let [Value::Integer(1), shown] = answers else { return Ok(()) };
        let is_the_mask = match shown {
            Value::Null => *new == Value::Null && self.may_hide_as_null(),
            _ => convert(shown.clone(), &self.column.kind).is_ok_and(|shown| shown == *new),
        };
        if is_the_mask || self.reads_itself {
            return Err(Code::NotPermitted.because(format!(
                "You see only a mask of {}, and this would store the mask in place of the value. \
                 Leave the field out, or give it a new value.",
                field_name(&write.bound.table, &self.column)
            )));
        }
        Ok(())
    }

    /// Returns whether a mask might show NULL for a value. Otherwise a NULL that is shown is the
    /// value itself, and may be stored again.
    fn may_hide_as_null(&self) -> bool {
        let may_give_null = |expr: &&Expr| match expr {
            Expr::Literal(literal) => *literal == Literal::Null,
            Expr::Field { column, .. } => *column != self.column,
            Expr::Form(form) => form.pieces.iter().any(|piece| {
                matches!(
                    piece,
                    Piece::Word("CASE")
                        | Piece::Function { name: "nullif", .. }
                        | Piece::Query(_)
                        | Piece::Trusted(_)
                )
            }),
            _ => false,
        };
        self.column_mask.cases.iter().any(|(_, mask)| match mask.as_deref() {
            Some(Mask::Expression { rule, .. }) => {
                rule.condition.descendants().iter().any(may_give_null)
            }
            Some(Mask::Token { .. }) | None => false,
        })
    }
}
