//! Says how much a SELECT permission shows: the value, a mask of it, or only counts.

use std::sync::Arc;

use crate::bind::Rule;

/// How much of a field a permission shows.
#[derive(Clone, Debug)]
pub(crate) enum Visibility {
    /// The signer sees the value itself.
    Plain,
    /// The signer sees a mask in place of the value.
    Masked(Arc<Mask>),
    /// The signer may only count rows, and a count below `at_least` comes back as NULL.
    Count { at_least: usize },
}

/// What a permission shows in place of a value.
#[derive(Debug)]
pub(crate) enum Mask {
    /// A keyed hash of the value. Equal values have equal tokens within one domain.
    Token {
        /// A hash in Base64 that identifies the domain. If the act names no domain, this is empty
        /// until the loader derives one from the column.
        domain: String,
    },
    /// The result of an expression over the row.
    Expression {
        /// The bound expression.
        rule: Rule,
        /// The expression's SQL on one line, for people to read.
        wording: String,
    },
}

impl Visibility {
    /// Returns the mask as the act writes it, which is `token` or SQL, or `None` without a mask.
    pub fn mask(&self) -> Option<&str> {
        let Self::Masked(mask) = self else { return None };
        Some(match &**mask {
            Mask::Token { .. } => "token",
            Mask::Expression { wording, .. } => wording,
        })
    }
}
