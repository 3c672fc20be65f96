//! Decides which mentions of a `SELECT` are fenced, and which of its comparisons move inside.
//!
//! A comparison that also stayed outside would count twice in the planner's estimate of the rows,
//! and large tables would then be joined by nested loops.

use std::collections::HashSet;
use std::ptr;

use super::Frame;
use crate::bind::{Comparisons, comparisons};
use crate::catalog::Nature;
use crate::tree::{Expr, Select, SourceId};

#[derive(Default)]
pub(super) struct Fences<'e> {
    inside: Comparisons<'e>,
    /// By address, since an equal term in another clause may have to stay.
    moved: HashSet<*const Expr>,
}

impl<'e> Fences<'e> {
    pub fn of(select: &'e Select, frame: Frame<'_>) -> Self {
        let Frame::Request { access, fenced: true, .. } = frame else { return Self::default() };
        let mut inside = comparisons(select, access.mentions());
        inside.retain(|id, _| {
            access.mentions().get(id).zip(access.filter(*id)).is_none_or(|(mention, filter)| {
                // A view may hide rows by itself, and the optimiser would merge it just the same.
                let hides = !filter.is_empty() || mention.table.nature == Nature::View;
                hides || access.signer.has_region(&mention.table)
            })
        });
        let moved = inside.values().flatten().map(|term| ptr::from_ref(*term)).collect();
        Self { inside, moved }
    }

    /// The comparisons inside the mention's fence, if it has one.
    pub fn around(&self, id: SourceId) -> Option<&[&'e Expr]> {
        self.inside.get(&id).map(Vec::as_slice)
    }

    /// The terms of a `WHERE` or `ON` that stay. If none has moved, that is the whole condition.
    pub fn outside(&self, condition: Option<&'e Expr>) -> Vec<&'e Expr> {
        let has_moved = |term: &&Expr| self.moved.contains(&ptr::from_ref(*term));
        let mut terms = condition.map(Expr::conjuncts).unwrap_or_default();
        if !terms.iter().any(has_moved) {
            return Vec::from_iter(condition);
        }
        terms.retain(|term| !has_moved(term));
        terms
    }
}
