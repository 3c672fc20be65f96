//! Keeps a request from reaching the database's own functions and operators under built-in names.
//!
//! On PostgreSQL, anybody's function `age(integer)` would answer a call of the listed `age`. So a
//! listed function is printed with its schema. So is an operator that the database overloads:
//! `print::operator` does that for a [`Expr::Binary`](crate::tree::Expr::Binary), and the methods
//! here for the other forms. The official's SQL is left as the database would read it.

use secss_shared::{Code, Refusal};

use super::Binder;
use crate::names::Author;
use crate::tree::Piece;

impl Binder<'_> {
    /// Returns the text to print before the listed function `name`, which the SQL calls `written`.
    /// A name that the act opens is left to the database.
    pub(super) fn function_prefix(&self, written: &str, name: &str) -> &'static str {
        let is_open =
            self.author == Author::Official || self.names.opened_functions.contains(written);
        if is_open || self.traits().syntax_functions.contains(&name) {
            ""
        } else {
            self.traits().builtin_prefix
        }
    }

    /// Returns whether the SQL is a request's, and the database has its own operator under one of
    /// these names.
    pub(super) fn must_avoid(&self, operators: &[&str]) -> bool {
        self.author == Author::Signer && self.names.definitions.operators.overloads(operators)
    }

    /// Returns an operator as it must be printed, which is with its schema if it is overloaded.
    pub(super) fn builtin_operator(&self, operator: &'static str) -> Piece {
        match self.must_avoid(&[operator]) {
            true => Piece::Trusted(format!("OPERATOR({}{operator})", self.traits().builtin_prefix)),
            false => Piece::Word(operator),
        }
    }

    /// Refuses a form of SQL that implies one of these operators, if that is overloaded.
    pub(super) fn refuse_overloaded(&self, form: &str, operators: &[&str]) -> Result<(), Refusal> {
        if self.must_avoid(operators) {
            return Err(Code::Unsupported.because(format!(
                "{form} is not supported here, since the database overloads its operator. Write it \
                 with plain operators."
            )));
        }
        Ok(())
    }
}
