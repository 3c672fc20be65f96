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
    /// The signer may only count rows.
    Count(Coarseness),
}

/// How much of a count is withheld. Of two values, the lesser gives the finer count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Coarseness {
    /// The count is rounded down to a multiple of this, and may be filtered only by equalities.
    pub round: Option<usize>,
    /// A count below this comes back as NULL.
    pub at_least: usize,
}

impl Coarseness {
    /// Returns a coarseness that tells no more than either of the two would.
    pub fn and(self, other: Self) -> Self {
        let round = match (self.round, other.round) {
            (Some(one), Some(another)) => Some(least_common_multiple(one, another)),
            (one, another) => one.or(another),
        };
        Self { round, at_least: self.at_least.max(other.at_least) }
    }
}

/// Returns the least common multiple of two positive numbers, or a number beyond any count.
fn least_common_multiple(one: usize, other: usize) -> usize {
    let mut pair = (one, other);
    while let Some(remainder) = pair.0.checked_rem(pair.1) {
        pair = (pair.1, remainder);
    }
    (one / pair.0.max(1)).saturating_mul(other).min(isize::MAX.unsigned_abs())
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
