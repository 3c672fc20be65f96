//! Prints a request's operators with their schemas, where the database overloads their names.
//!
//! `IN`, `BETWEEN` and `IS NOT DISTINCT FROM` would look their operators up by name, so they are
//! then written out as comparisons. `bind::overloads` handles the remaining forms.

use super::{Frame, Printer};
use crate::catalog::Fill;
use crate::definitions::{OperandType, Operators};
use crate::tree::{Expr, Literal};

impl Printer<'_> {
    /// Prints the expression and returns true if it needs an operator that the database overloads.
    /// Otherwise prints nothing, and returns false.
    pub(super) fn overloaded(&mut self, expr: &Expr, frame: Frame<'_>) -> bool {
        let Some(operators) = frame.operators() else { return false };
        let opening = |negated: bool| if negated { "NOT (" } else { "(" };
        match expr {
            Expr::Binary(left, operator, right) if operators.overloads(&[operator]) => {
                self.qualified([left, right], operator, operators, frame);
            }
            Expr::Binary(left, operator, right)
                if *operator == self.traits.null_safe_equals && operators.overloads(&["="]) =>
            {
                self.push("coalesce(");
                self.qualified([left, right], "=", operators, frame);
                self.push(", ");
                self.join([left, right], " AND ", |printer, side| {
                    printer.operand(side, frame);
                    printer.push(" IS NULL");
                });
                self.push(")");
            }
            Expr::Between { operand, negated, low, high }
                if operators.overloads(&["<", "<=", ">", ">="]) =>
            {
                self.push(opening(*negated));
                self.join([(">=", low), ("<=", high)], " AND ", |printer, (operator, bound)| {
                    printer.qualified([operand, bound], operator, operators, frame);
                });
                self.push(")");
            }
            Expr::In { operand, negated, list } if operators.overloads(&["=", "<>"]) => {
                self.push(opening(*negated));
                self.join(list, " OR ", |printer, item| {
                    printer.qualified([operand, item], "=", operators, frame)
                });
                self.push(")");
            }
            _ => return false,
        }
        true
    }

    /// Prints two operands around the operator of an extension's type if one fits them, and else
    /// around the built-in one.
    fn qualified(
        &mut self,
        operands: [&Expr; 2],
        operator: &str,
        operators: &Operators,
        frame: Frame<'_>,
    ) {
        let extensions = operators.of_extension(operator, operands.map(operand_type));
        let prefix = extensions.map_or(self.traits.builtin_prefix.to_owned(), |found| {
            self.dialect.quote(&found.schema) + "."
        });
        let separator = format!(" OPERATOR({prefix}{operator}) ");
        self.join(operands.into_iter().enumerate(), &separator, |printer, (side, operand)| {
            match extensions.and_then(|found| found.operands.get(side)) {
                Some(wanted) => {
                    printer.push("CAST(");
                    printer.expr(operand, frame);
                    printer.push(&format!(" AS {wanted})"));
                }
                None => printer.operand(operand, frame),
            }
        });
    }
}

impl<'f> Frame<'f> {
    /// Returns the database's own operators, if the tree is a signer's and so must not reach them.
    pub(super) fn operators(self) -> Option<&'f Operators> {
        let Self::Request { access, .. } = self else { return None };
        (!access.signer.standing.is_the_acts())
            .then_some(&access.signer.act.names.definitions.operators)
    }
}

fn operand_type(operand: &Expr) -> OperandType<'_> {
    match operand {
        Expr::Column(_, column) if column.fill != Fill::Computed => {
            OperandType::Column(&column.cast)
        }
        Expr::Literal(Literal::Text(_) | Literal::Null) => OperandType::Constant,
        _ => OperandType::Unknown,
    }
}
