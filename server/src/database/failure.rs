//! Classifies database errors, and decides what a signer is told about each.
//!
//! A [`Failure`] holds a [`Cause`] and the database's own message. The refusal that a signer gets
//! is made from the cause alone.

use secss_shared::{Code, Refusal};

/// An error from the database, or a limit that an answer exceeded.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Failure {
    /// The kind of error, which is the same on every backend.
    pub cause: Cause,
    /// The database's own message. It can quote hidden values, so it is for the operator and never
    /// goes into a refusal.
    pub(super) detail: String,
}

/// The kinds of failure that the gateway tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Another transaction got in the way. The same work may succeed if it is tried again.
    Conflict,
    /// The database cannot be reached or cannot work, or something else that the gateway depends on
    /// has failed, such as a temporary file.
    Unreachable,
    /// The gateway's own account lacks a privilege.
    Forbidden,
    /// The statement ran past its time limit or was interrupted.
    TooSlow,
    /// The answer has more rows than the budget allows.
    TooManyRows,
    /// A value, a statement or the answer exceeds the budget or a limit of the database.
    TooBig,
    /// Other requests hold all the memory that is set aside for large answers.
    NoReplyMemory,
    /// A primary key or a unique constraint was violated.
    Unique,
    /// A foreign key was violated.
    ForeignKey,
    /// A `NOT NULL` column got no value.
    NotNull,
    /// A `CHECK`, a trigger or some other constraint refused the write.
    Check,
    /// An expression divided by zero.
    DivisionByZero,
    /// A value is too large or too long for its type.
    OutOfRange,
    /// A sub-query gave several rows where one was needed.
    SeveralRows,
    /// No function or operator takes the given types or number of arguments.
    Mistyped,
    /// An expression failed in some other way. Most unrecognised errors get this cause.
    Evaluation,
    /// The statement is wrong whatever the data.
    Rejected,
    /// A column or an aggregate is used where grouping does not allow it.
    Ungrouped,
    /// The database does not know a table, a column or another name.
    Missing,
    /// The database lacks a feature or a function that the statement uses.
    Unsupported,
}

impl Failure {
    /// Creates a failure with a message for the operator.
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
        Self { cause: Cause::Unreachable, detail: format!("cannot use a temporary file: {error}") }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        // Only the operator can mend these two causes, so their details go to the log.
        if matches!(failure.cause, Cause::Unreachable | Cause::Forbidden) {
            tracing::warn!("the database is unavailable: {failure}");
        }
        failure.cause.refusal()
    }
}

impl Cause {
    /// Returns the refusal that a signer gets for this cause. Its text is fixed, so that it cannot
    /// reveal a hidden value as the database's own message might.
    pub fn refusal(self) -> Refusal {
        use Code::{ConstraintViolated, EvaluationFailed, LimitExceeded, SyntaxError, Unavailable};
        let (code, message) = match self {
            Self::Conflict => {
                (Unavailable, "The database is too busy. Send the same request again.")
            }
            Self::NoReplyMemory => (
                Unavailable,
                "Other large answers are under way. Send the same request again shortly.",
            ),
            Self::Unreachable => {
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
