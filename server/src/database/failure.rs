//! What can go wrong in a database, and what a signer is told of it.

use secss_shared::{Code, Refusal};

/// The database's own text can hold hidden values, so only an operator ever sees `detail`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Failure {
    pub cause: Cause,
    pub(super) detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Another transaction was in the way; the same work may succeed if tried again.
    Conflict,
    Away,
    /// The gateway's own account lacks a privilege.
    Forbidden,
    TooSlow,
    TooManyRows,
    TooBig,
    /// Other large answers take all the memory that there is for them.
    Crowded,
    Unique,
    ForeignKey,
    NotNull,
    /// A `CHECK`, a trigger, or any other constraint.
    Check,
    DivisionByZero,
    OutOfRange,
    /// A sub-query gave several rows where one was needed.
    SeveralRows,
    /// No function or operator takes these types.
    Mistyped,
    Evaluation,
    /// The statement is wrong whatever the data.
    Rejected,
    Ungrouped,
    Missing,
    Unsupported,
}

impl Failure {
    pub fn because(cause: Cause, detail: &str) -> Self {
        Self { cause, detail: detail.to_owned() }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self { cause, detail: cause.refusal().to_string() }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self { cause: Cause::Away, detail: format!("cannot use a temporary file: {error}") }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        if matches!(failure.cause, Cause::Away | Cause::Forbidden) {
            tracing::warn!("the database is unavailable: {failure}");
        }
        failure.cause.refusal()
    }
}

impl Cause {
    pub fn refusal(self) -> Refusal {
        use Code::{ConstraintViolated, EvaluationFailed, LimitExceeded, SyntaxError, Unavailable};
        let (code, message) = match self {
            Self::Conflict => {
                (Unavailable, "The database is too busy. Send the same request again.")
            }
            Self::Crowded => (
                Unavailable,
                "Other large answers are under way. Send the same request again shortly.",
            ),
            Self::Away => {
                (Unavailable, "The database is away. Send the same request again shortly.")
            }
            Self::Forbidden => {
                (Unavailable, "The database does not let the gateway do this. Tell the operator.")
            }
            Self::TooSlow => {
                (LimitExceeded, "The request took too long and was undone. Ask for less at once.")
            }
            Self::TooManyRows => (
                LimitExceeded,
                "The answer has more rows than one request may return. Add a LIMIT or a filter.",
            ),
            Self::TooBig => (
                LimitExceeded,
                "A value, the answer or the work for it is too large. Ask for less at once.",
            ),
            Self::Unique => (
                ConstraintViolated,
                "Another row already has this key. Choose another value, or update that row.",
            ),
            Self::ForeignKey => (
                ConstraintViolated,
                "A row would refer to one that does not exist. Add that one first, or remove what refers to it.",
            ),
            Self::NotNull => (
                ConstraintViolated,
                "A required field would be empty. DESCRIBE shows which fields need a value.",
            ),
            Self::Check => {
                (ConstraintViolated, "A constraint of the table refuses these values. Give others.")
            }
            Self::DivisionByZero => (
                EvaluationFailed,
                "Something was divided by zero. Guard the divisor with NULLIF(x, 0).",
            ),
            Self::OutOfRange => (
                EvaluationFailed,
                "A value is too large or too long for its type. Use a smaller one, or cast to a wider type.",
            ),
            Self::SeveralRows => (
                EvaluationFailed,
                "A sub-query gave several rows where one value is needed. Narrow it, or use IN.",
            ),
            Self::Mistyped => (
                EvaluationFailed,
                "A function or operator does not take these types or this many arguments. Check them, or add a CAST.",
            ),
            Self::Evaluation => (
                EvaluationFailed,
                "An expression could not be evaluated. Check the types and formats of its values.",
            ),
            Self::Rejected => (
                SyntaxError,
                "The database rejects this statement. Check its arguments, aggregates and clauses against the database's own SQL.",
            ),
            Self::Ungrouped => (
                SyntaxError,
                "A column or an aggregate stands where grouping does not allow it. Check GROUP BY and HAVING.",
            ),
            Self::Missing => (
                Code::UnknownName,
                "The database does not know a name in this statement at the place where it stands. If a table has \
                 changed since the act took effect, tell the operator.",
            ),
            Self::Unsupported => (
                Code::Unsupported,
                "The database does not support something in this statement. Write it another way.",
            ),
        };
        code.because(message)
    }
}
