//! What an act grants: permissions, and the restrictions that narrow them.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::Place;

use super::Visibility;
use crate::bind::Rule;
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::tree::Expr;

#[derive(Clone, Debug)]
pub(crate) struct Permission {
    pub place: Place,
    pub visibility: Visibility,
    pub holder: Holder,
    pub operations: BTreeSet<Operation>,
    /// In the order applied.
    pub restrictions: Vec<Arc<Restriction>>,
    /// A variable or a constant, with which the gateway fills the field.
    pub preset: Option<Expr>,
    pub justification: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Holder {
    Anybody,
    Identity(String),
    Role(String),
    /// Whoever's identity this column of the row holds.
    Owner(Arc<Column>),
}

#[derive(Debug)]
pub(crate) struct Restriction {
    pub id: String,
    pub place: Place,
    pub table: Arc<Table>,
    pub operations: BTreeSet<Operation>,
    pub rule: Rule,
    /// The rule for people to read.
    pub wording: String,
    pub justification: Option<String>,
}

impl Permission {
    pub fn everything() -> Self {
        Self {
            place: Place::START,
            visibility: Visibility::Plain,
            holder: Holder::Anybody,
            operations: Operation::ALL.into(),
            restrictions: Vec::new(),
            preset: None,
            justification: None,
        }
    }

    pub fn covers_every_row(&self) -> bool {
        self.restrictions.is_empty() && !matches!(self.holder, Holder::Owner(_))
    }
}

/// No two stand in one place of the act.
impl PartialEq for Restriction {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}
