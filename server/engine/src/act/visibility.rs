//! Says how much a SELECT permission shows: the value, a mask of it, or only counts.

use std::sync::Arc;

use crate::bind::Rule;

#[derive(Clone, Debug)]
pub(crate) enum Visibility {
    Plain,
    Masked(Arc<Mask>),
    Count { at_least: usize },
}

#[derive(Debug)]
pub(crate) enum Mask {
    /// `domain` is a hash in Base64, or empty until the column is known.
    Token {
        domain: String,
    },
    Expression {
        rule: Rule,
        wording: String,
    },
}

impl Visibility {
    /// `token`, or the mask's SQL.
    pub fn mask(&self) -> Option<&str> {
        let Self::Masked(mask) = self else { return None };
        Some(match &**mask {
            Mask::Token { .. } => "token",
            Mask::Expression { wording, .. } => wording,
        })
    }
}
