//! Defines the row filter: the condition under which a signer may use a field of a row.
//!
//! A row passes if some permission covers it and each of the signer's profiles allows it. So a
//! [`RowFilter`] is an OR of alternatives, one for each matching permission, and an [`Alternative`]
//! is an AND of [`Predicate`]s. For example, a permission for the row's owner and one with two
//! restrictions give `(owner = identity) OR (first AND second)`.
//!
//! `Signer::row_filter` builds a filter with [`RowFilter::widen`]. For a read, `print::mention`
//! prints it into the `WHERE` of a derived table. For a write, `write::judge` asks the database
//! about each predicate separately, so that a refusal can name the rule that failed.

use std::sync::Arc;

use crate::act::{Holder, Permission, Restriction};
use crate::catalog::Column;

/// One condition on a row, which the database evaluates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Predicate {
    /// The column holds the signer's identity.
    Owner(Arc<Column>),
    /// The row meets this restriction.
    Restriction(Arc<Restriction>),
    /// The row meets at least one of these conditions of a profile.
    Profile(Vec<Arc<Restriction>>),
}

/// The condition under which a signer may use a field of a row. The default filter passes no row.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowFilter {
    /// The alternatives, of which a row must pass at least one.
    pub alternatives: Vec<Alternative>,
}

/// What one permission, narrowed by the signer's profiles, requires of a row.
#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    /// The predicates that a row must all pass: the owner's first, then the restrictions in the
    /// order applied, then the profiles'. A refusal goes by the first that fails.
    pub predicates: Vec<Predicate>,
    /// The permission from which the alternative comes.
    pub permission: Arc<Permission>,
}

impl Predicate {
    /// Returns the restrictions that the predicate evaluates. An owner's predicate has none.
    pub fn restrictions(&self) -> &[Arc<Restriction>] {
        match self {
            Self::Owner(_) => &[],
            Self::Restriction(restriction) => std::slice::from_ref(restriction),
            Self::Profile(conditions) => conditions,
        }
    }

    /// Returns a name for people to read: the `Id` of the predicate's rule, or `@` and the name of
    /// the owner column.
    pub fn label(&self) -> String {
        match self {
            Self::Owner(column) => format!("@{}", column.name),
            _ => self.restrictions().iter().take(1).map(|first| first.id.clone()).collect(),
        }
    }
}

impl RowFilter {
    /// Adds an alternative for each permission, with the `profiles` predicates after its own.
    ///
    /// An alternative that repeats an earlier one's predicates is left out.
    pub(crate) fn widen<'p>(
        &mut self,
        permissions: impl Iterator<Item = &'p Arc<Permission>>,
        profiles: &[Predicate],
    ) {
        for permission in permissions {
            if self.is_always_open() {
                return;
            }
            let owner = match &permission.holder {
                Holder::Owner(column) => Some(Predicate::Owner(Arc::clone(column))),
                Holder::Anybody | Holder::Identity(_) | Holder::Role(_) => None,
            };
            let restrictions = permission.restrictions.iter().cloned().map(Predicate::Restriction);
            let predicates = owner.into_iter().chain(restrictions).chain(profiles.iter().cloned());
            let alternative = Alternative {
                predicates: predicates.collect(),
                permission: Arc::clone(permission),
            };
            // An alternative without predicates passes every row, so no other is needed.
            if alternative.predicates.is_empty() {
                self.alternatives.clear();
            }
            if self.alternatives.iter().all(|known| known.predicates != alternative.predicates) {
                self.alternatives.push(alternative);
            }
        }
    }

    /// Returns whether the filter has no alternative, so that no row can pass.
    pub fn is_closed(&self) -> bool {
        self.alternatives.is_empty()
    }

    /// Returns whether the filter has no condition, so that every row passes.
    pub fn is_always_open(&self) -> bool {
        matches!(self.alternatives.as_slice(), [only] if only.predicates.is_empty())
    }
}

/// Two row filters are equal if they have the same predicates in the same order, whichever
/// permissions those come from.
impl PartialEq for RowFilter {
    fn eq(&self, other: &Self) -> bool {
        self.alternatives
            .iter()
            .map(|alternative| &alternative.predicates)
            .eq(other.alternatives.iter().map(|alternative| &alternative.predicates))
    }
}
