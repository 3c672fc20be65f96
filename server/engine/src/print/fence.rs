//! Decides which mentions get a fence, so that a signer's expressions never run on hidden rows.
//!
//! An optimiser may merge a filtered derived table into the query around it, and then evaluate the
//! signer's conditions before the row filter. An error, as from `1 / (salary - 5000)`, would then
//! reveal a value in a hidden row. A fence is a clause, such as `OFFSET 0`, that prevents the
//! merge. Only a statement that can fail needs fences.
//!
//! No index can be used through a fence, so the comparisons that cannot fail move inside it.
//! `bind::comparisons` lists those. [`Fences`] takes one `SELECT`, and tells `print::mention` what
//! goes inside each fence and `print::query` what stays outside.

use std::collections::HashSet;
use std::ptr;

use super::Frame;
use crate::bind::{Comparisons, comparisons};
use crate::catalog::Nature;
use crate::tree::{Expr, Select, SourceId};

/// The fenced mentions of one `SELECT`, and the comparisons that move inside their fences.
#[derive(Default)]
pub(super) struct Fences<'e> {
    /// For each fenced mention, the comparisons inside its fence.
    inside: Comparisons<'e>,
    /// The terms that moved. They are known by address, since an equal term in another clause may
    /// have to stay.
    moved: HashSet<*const Expr>,
}

impl<'e> Fences<'e> {
    /// Fences each mention in `FROM` that has a row filter, is a view, is sorted, is under a
    /// `Region` or is paid for. Nothing is fenced in a rule, or in a statement that cannot fail.
    pub fn of(select: &'e Select, frame: Frame<'_>) -> Self {
        let Frame::Request { access, fenced: true, .. } = frame else { return Self::default() };
        let mut inside = comparisons(select, access.mentions());
        inside.retain(|id, _| {
            access.mentions().get(id).zip(access.filter(*id)).is_none_or(|(mention, filter)| {
                // A view may hide rows by itself, and the optimiser would merge it like a derived
                // table.
                let hides_rows = !filter.is_empty()
                    || mention.table.nature == Nature::View
                    || mention.sort.is_some();
                // A guard has counted only the rows that pass the comparisons, so no expression may
                // meet any other.
                hides_rows
                    || access.signer.has_region(&mention.table)
                    || access.signer.pays_for(&mention.table)
            })
        });
        let moved = inside.values().flatten().map(|term| ptr::from_ref(*term)).collect();
        Self { inside, moved }
    }

    /// Returns the comparisons inside the mention's fence, or `None` if it has no fence.
    pub fn around(&self, id: SourceId) -> Option<&[&'e Expr]> {
        self.inside.get(&id).map(Vec::as_slice)
    }

    /// Returns the terms of a `WHERE` or `ON` that stay outside the fences. If none has moved, the
    /// one term is the whole condition.
    ///
    /// A moved comparison is not repeated outside. It would count twice in the planner's estimate
    /// of the rows, and large tables would then be joined by nested loops.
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
