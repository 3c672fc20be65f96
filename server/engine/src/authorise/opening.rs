//! The condition under which a field is open in a row: some permission covers the row, and each
//! profile allows it.

use std::sync::Arc;

use crate::act::{Holder, Permission, Restriction};
use crate::catalog::Column;

/// One thing that the database is asked about a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Test {
    /// The column holds the signer's identity.
    Owner(Arc<Column>),
    Restriction(Arc<Restriction>),
    /// Any one of these conditions of a profile holds.
    Profile(Vec<Arc<Restriction>>),
}

/// The permissions that can match the signer, each as the tests that a row must all pass.
#[derive(Clone, Debug, Default)]
pub(crate) struct Opening {
    pub ways: Vec<Way>,
}

#[derive(Clone, Debug)]
pub(crate) struct Way {
    /// The owner's test first, then the restrictions in the order applied, then the profiles.
    pub tests: Vec<Test>,
    pub permission: Arc<Permission>,
}

impl Test {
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

impl Opening {
    /// Adds a way for each permission, with the profiles' tests after its own.
    pub(crate) fn widen<'p>(
        &mut self,
        permissions: impl Iterator<Item = &'p Arc<Permission>>,
        profiles: &[Test],
    ) {
        for permission in permissions {
            if self.is_always_open() {
                return;
            }
            let owner = match &permission.holder {
                Holder::Owner(column) => Some(Test::Owner(Arc::clone(column))),
                Holder::Anybody | Holder::Identity(_) | Holder::Role(_) => None,
            };
            let restrictions = permission.restrictions.iter().cloned().map(Test::Restriction);
            let tests = owner.into_iter().chain(restrictions).chain(profiles.iter().cloned());
            let way = Way { tests: tests.collect(), permission: Arc::clone(permission) };
            if way.tests.is_empty() {
                self.ways.clear();
            }
            if self.ways.iter().all(|known| known.tests != way.tests) {
                self.ways.push(way);
            }
        }
    }

    pub fn is_closed(&self) -> bool {
        self.ways.is_empty()
    }

    pub fn is_always_open(&self) -> bool {
        matches!(self.ways.as_slice(), [only] if only.tests.is_empty())
    }
}

/// Two openings are the same if they ask the same, whichever permissions they come from.
impl PartialEq for Opening {
    fn eq(&self, other: &Self) -> bool {
        self.ways.iter().map(|way| &way.tests).eq(other.ways.iter().map(|way| &way.tests))
    }
}
