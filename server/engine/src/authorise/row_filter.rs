//! The condition under which a field is open in a row: some permission covers the row, and each
//! profile allows it.

use std::sync::Arc;

use crate::act::{Holder, Permission, Restriction};
use crate::catalog::Column;

/// One thing that the database is asked about a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Predicate {
    /// The column holds the signer's identity.
    Owner(Arc<Column>),
    Restriction(Arc<Restriction>),
    /// Any one of these conditions of a profile holds.
    Profile(Vec<Arc<Restriction>>),
}

/// The permissions that can match the signer, each as the predicates that a row must all pass.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowFilter {
    pub alternatives: Vec<Alternative>,
}

#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    /// The owner's predicate first, then the restrictions in the order applied, then the profiles.
    pub predicates: Vec<Predicate>,
    pub permission: Arc<Permission>,
}

impl Predicate {
    pub fn restrictions(&self) -> &[Arc<Restriction>] {
        match self {
            Self::Owner(_) => &[],
            Self::Restriction(restriction) => std::slice::from_ref(restriction),
            Self::Profile(conditions) => conditions,
        }
    }

    /// The `Id` of its rule, or `@` and the owner's column.
    pub fn label(&self) -> String {
        match self {
            Self::Owner(column) => format!("@{}", column.name),
            _ => self.restrictions().iter().take(1).map(|first| first.id.clone()).collect(),
        }
    }
}

impl RowFilter {
    /// Adds a way for each permission, with the profiles' predicates after its own.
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
            if alternative.predicates.is_empty() {
                self.alternatives.clear();
            }
            if self.alternatives.iter().all(|known| known.predicates != alternative.predicates) {
                self.alternatives.push(alternative);
            }
        }
    }

    pub fn is_closed(&self) -> bool {
        self.alternatives.is_empty()
    }

    pub fn is_always_open(&self) -> bool {
        matches!(self.alternatives.as_slice(), [only] if only.predicates.is_empty())
    }
}

/// Two openings are the same if they ask the same, whichever permissions they come from.
impl PartialEq for RowFilter {
    fn eq(&self, other: &Self) -> bool {
        self.alternatives
            .iter()
            .map(|alternative| &alternative.predicates)
            .eq(other.alternatives.iter().map(|alternative| &alternative.predicates))
    }
}
