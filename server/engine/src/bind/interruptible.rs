//! Keeps SQLite stoppable. It looks at the time only when its program jumps, and never inside a
//! function, so one expression could otherwise hold the write lock for hours.

use secss_shared::{Code, Refusal};
use sqlparser::ast;

use super::Binder;
use super::scope::Scope;
use crate::names::Author;
use crate::tree::{Expr, Form, Literal};

/// The functions whose work is the product of their first two arguments' lengths.
pub(super) const SEARCHES: [&str; 9] =
    ["instr", "replace", "ltrim", "rtrim", "unhex", "like", "glob", "json_patch", "jsonb_patch"];
/// Searching the longest possible value for this many bytes takes about a second.
const SHORT: usize = 32;
const STEPS_BETWEEN_JUMPS: usize = 8;

/// What one statement has done that bears on stopping it.
#[derive(Default)]
pub(super) struct Effort {
    steps: usize,
    has_guard: bool,
    pub draws_at_random: bool,
}

impl Binder<'_> {
    fn must_stay_stoppable(&self) -> bool {
        self.traits().stops_only_at_jumps && self.author == Author::Signer
    }

    /// Binds what is searched for in `text`, so that it fails as too large where the search would be.
    pub(super) fn sought(
        &mut self,
        text: &ast::Expr,
        sought: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let bound = self.expr(sought, scope)?;
        if !self.must_stay_stoppable()
            || matches!(&bound, Expr::Literal(Literal::Text(short)) if short.len() <= SHORT)
        {
            return Ok(bound);
        }
        self.effort.has_guard = true;
        Ok(Form::closed("CASE WHEN octet_length(")
            .list(vec![self.expr(text, scope)?])
            .word(") * octet_length(")
            .list(vec![self.expr(sought, scope)?])
            .word(") > 500000000 THEN zeroblob(2147483647) ELSE ")
            .operand(bound)
            .end(" END"))
    }

    /// Now and then puts a call or a concatenation in a `CASE`, which ends in a jump.
    pub(super) fn paced(&mut self, written: &ast::Expr, bound: Expr) -> Expr {
        use ast::Expr::{BinaryOp, Function, Like, Substring, Trim};
        let is_costly = matches!(
            written,
            Function(_)
                | Like { .. }
                | Substring { .. }
                | Trim { .. }
                | BinaryOp { op: ast::BinaryOperator::StringConcat, .. }
        );
        self.effort.steps += usize::from(is_costly && self.must_stay_stoppable());
        if self.effort.steps < STEPS_BETWEEN_JUMPS {
            return bound;
        }
        self.effort.steps = 0;
        Form::closed("CASE WHEN 1 THEN ").operand(bound).end(" END")
    }
}

impl Effort {
    /// A guard evaluates its operands again, so chance could show it short ones and the search long ones.
    pub fn check(&self) -> Result<(), Refusal> {
        if self.has_guard && self.draws_at_random {
            return Err(Code::Unsupported.because(
                "On SQLite, random values and a search for anything but a short constant are not \
                 supported in one statement. Separate them.",
            ));
        }
        Ok(())
    }
}
