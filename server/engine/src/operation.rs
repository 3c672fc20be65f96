//! Names the four types of statement, and the two moments around one at which a rule can apply.

use std::collections::BTreeSet;
use std::fmt;

/// A set of statement types, which an act writes with `/` between them, as in `SELECT/INSERT`.
pub(crate) type Operations = BTreeSet<Operation>;

/// The type of a statement, as permissions and guards name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    /// A statement that reads rows.
    Select,
    /// A statement that adds rows.
    Insert,
    /// A statement that changes rows.
    Update,
    /// A statement that removes rows.
    Delete,
}

/// When a guard is checked or an effect is run, relative to its statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// Before the statement runs, when its rows and bytes can only be estimated.
    Before,
    /// After the statement has run, but before its result is released or committed.
    After,
}

impl Operation {
    /// The four statement types, in their sort order.
    pub const ALL: [Self; 4] = [Self::Select, Self::Insert, Self::Update, Self::Delete];

    /// Returns the type whose keyword is `word`, ignoring letter case and surrounding white space.
    pub fn called(word: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|operation| operation.keyword().eq_ignore_ascii_case(word.trim()))
    }

    /// Returns the type's SQL keyword, in upper case.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Select => "SELECT",
            Self::Insert => "INSERT",
            Self::Update => "UPDATE",
            Self::Delete => "DELETE",
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.keyword())
    }
}
