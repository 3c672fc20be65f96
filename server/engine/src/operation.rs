//! Names the four types of statement, and the two moments around one at which a rule can apply.

use std::collections::BTreeSet;
use std::fmt;

/// A set of statement types, as an act writes with `/` between them.
pub(crate) type Operations = BTreeSet<Operation>;

/// A statement's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    Select,
    Insert,
    Update,
    Delete,
}

/// Before or after a statement runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Before,
    After,
}

impl Operation {
    pub const ALL: [Self; 4] = [Self::Select, Self::Insert, Self::Update, Self::Delete];

    /// By its keyword, in any letter case.
    pub fn called(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|each| each.keyword().eq_ignore_ascii_case(word.trim()))
    }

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
