//! The condition under which a field is open in a row: some permission covers the row.

use std::sync::Arc;

use crate::act::{Holder, Permission, Restriction};
use crate::catalog::Column;

/// One thing that the database is asked about a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Test {
    /// The column holds the signer's identity.
    Owner(Arc<Column>),
    Restriction(Arc<Restriction>),
}

/// The permissions that can match the signer, each as the tests that a row must all pass.
#[derive(Clone, Debug, Default)]
pub(crate) struct Opening {
    pub ways: Vec<Way>,
}

#[derive(Clone, Debug)]
pub(crate) struct Way {
    /// The owner's test first, then the restrictions in the order applied.
    pub tests: Vec<Test>,
    pub permission: Arc<Permission>,
}

impl Opening {
    pub(super) fn of<'p>(permissions: impl Iterator<Item = &'p Arc<Permission>>) -> Self {
        let mut ways: Vec<Way> = Vec::new();
        for permission in permissions {
            let owner = match &permission.holder {
                Holder::Owner(column) => Some(Test::Owner(Arc::clone(column))),
                Holder::Anybody | Holder::Identity(_) => None,
            };
            let restrictions = permission.restrictions.iter().cloned().map(Test::Restriction);
            let way = Way {
                tests: owner.into_iter().chain(restrictions).collect(),
                permission: Arc::clone(permission),
            };
            if way.tests.is_empty() {
                return Self { ways: vec![way] };
            }
            if ways.iter().all(|known| known.tests != way.tests) {
                ways.push(way);
            }
        }
        Self { ways }
    }

    pub fn is_closed(&self) -> bool {
        self.ways.is_empty()
    }

    pub fn is_always_open(&self) -> bool {
        self.ways.iter().any(|way| way.tests.is_empty())
    }
}

/// Two openings are the same if they ask the same, whichever permissions they come from.
impl PartialEq for Opening {
    fn eq(&self, other: &Self) -> bool {
        self.ways.iter().map(|way| &way.tests).eq(other.ways.iter().map(|way| &way.tests))
    }
}
