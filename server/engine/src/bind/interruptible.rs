//! Rewrites a signer's expressions so that the time limit can stop them on SQLite.
//!
//! SQLite looks at the time only when its program jumps, and never inside a function, so one
//! expression could otherwise hold the write lock for hours. Two rewrites prevent that. A search
//! gets a check on the lengths of its operands, and a long run of costly operations gets jumps
//! between them. The official's SQL, and SQL for other backends, is left as it is.

use secss_shared::{Code, Refusal};
use sqlparser::ast;

use super::Binder;
use super::scope::Scope;
use crate::names::Author;
use crate::tree::{Expr, Form, Literal};

/// The functions whose work is the product of their first two arguments' lengths.
pub(super) const SEARCH_FUNCTIONS: [&str; 9] =
    ["instr", "replace", "ltrim", "rtrim", "unhex", "like", "glob", "json_patch", "jsonb_patch"];
/// The longest constant search term that needs no length check. Searching the longest possible
/// value for this many bytes takes about a second.
const SHORT_TERM_BYTES: usize = 32;
/// One in this many costly operations is followed by a jump.
const OPERATIONS_BETWEEN_JUMPS: usize = 8;

/// What the binder tracks about one statement to keep it interruptible.
#[derive(Default)]
pub(super) struct Interruptibility {
    /// How many costly operations have been bound since the last jump.
    operations_since_jump: usize,
    /// Whether some search has been given a length check.
    has_length_check: bool,
    /// Whether the statement calls a function that returns random values.
    pub calls_random: bool,
}

impl Binder<'_> {
    /// Returns whether the SQL is a signer's, on a backend that stops only at jumps.
    fn must_stay_interruptible(&self) -> bool {
        self.traits().stops_only_at_jumps && self.author == Author::Signer
    }

    /// Binds the term that is searched for in `text`, with a length check where one is needed.
    ///
    /// If the product of the two lengths is too great, the check asks for a blob beyond SQLite's
    /// size limit. The statement then fails as too large before the search starts.
    pub(super) fn search_term(
        &mut self,
        text: &ast::Expr,
        term: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let bound = self.expr(term, scope)?;
        if !self.must_stay_interruptible()
            || matches!(&bound, Expr::Literal(Literal::Text(short)) if short.len() <= SHORT_TERM_BYTES)
        {
            return Ok(bound);
        }
        self.interruptibility.has_length_check = true;
        Ok(Form::closed("CASE WHEN octet_length(")
            .list(vec![self.expr(text, scope)?])
            .word(") * octet_length(")
            .list(vec![self.expr(term, scope)?])
            .word(") > 500000000 THEN zeroblob(2147483647) ELSE ")
            .operand(bound)
            .end(" END"))
    }

    /// Counts the costly operations, such as calls and concatenations, and wraps one in every
    /// [`OPERATIONS_BETWEEN_JUMPS`] in a `CASE`. That keeps the value, and ends in a jump.
    pub(super) fn with_periodic_jump(&mut self, written: &ast::Expr, bound: Expr) -> Expr {
        use ast::Expr::{BinaryOp, Function, Like, Substring, Trim};
        let is_costly = matches!(
            written,
            Function(_)
                | Like { .. }
                | Substring { .. }
                | Trim { .. }
                | BinaryOp { op: ast::BinaryOperator::StringConcat, .. }
        );
        self.interruptibility.operations_since_jump +=
            usize::from(is_costly && self.must_stay_interruptible());
        if self.interruptibility.operations_since_jump < OPERATIONS_BETWEEN_JUMPS {
            return bound;
        }
        self.interruptibility.operations_since_jump = 0;
        Form::closed("CASE WHEN 1 THEN ").operand(bound).end(" END")
    }
}

impl Interruptibility {
    /// Refuses a statement that has both a length check and random values.
    ///
    /// The check evaluates the operands a second time. With random values it could see short
    /// operands while the search gets long ones.
    pub fn check(&self) -> Result<(), Refusal> {
        if self.has_length_check && self.calls_random {
            return Err(Code::Unsupported.because(
                "On SQLite, random values and a search for anything but a short constant are not \
                 supported in one statement. Separate them.",
            ));
        }
        Ok(())
    }
}
