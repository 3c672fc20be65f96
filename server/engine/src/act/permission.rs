//! Holds what an act grants: permissions, and the restrictions that narrow them.
//!
//! `load/` builds these values. `authorise/` turns the permissions that match a signer into row
//! filters.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::Place;

use super::Visibility;
use crate::bind::Rule;
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::tree::Expr;

/// One `<Permission>`, which grants its holder some statement types on a field.
#[derive(Clone, Debug)]
pub(crate) struct Permission {
    /// Where the element starts in the act.
    pub place: Place,
    /// How much of the field a SELECT shows.
    pub visibility: Visibility,
    /// To whom the permission is granted.
    pub holder: Holder,
    /// The statement types that are granted.
    pub operations: BTreeSet<Operation>,
    /// The restrictions that a row must all pass, in the order in which the act applies them.
    pub restrictions: Vec<Arc<Restriction>>,
    /// The variable or constant with which the gateway fills the field on a write.
    pub preset: Option<Expr>,
    /// The reason given when a write is refused because the row is not the signer's own.
    pub justification: Option<String>,
}

/// To whom a permission is granted.
#[derive(Clone, Debug)]
pub(crate) enum Holder {
    /// Every signer, which the act writes as `anon`.
    Anybody,
    /// The signer with this identity.
    Identity(String),
    /// The signers for whom the role of this name is active.
    Role(String),
    /// The row's owner, whose identity this column of the row holds.
    Owner(Arc<Column>),
}

/// A condition on one row of a table.
///
/// Besides a `<Restriction>`, this type holds the `<condition>` of a profile's `<Allow>` or of a
/// `<Region>`.
#[derive(Debug)]
pub(crate) struct Restriction {
    /// The `Id` that a refusal names. A condition has the `Id` of its profile or region.
    pub id: String,
    /// Where the element starts in the act.
    pub place: Place,
    /// The table whose rows are tested.
    pub table: Arc<Table>,
    /// The statement types that the condition is for. A region's condition has none.
    pub operations: BTreeSet<Operation>,
    /// The side of an `UPDATE` on which the row is tested.
    pub side: Side,
    /// The bound condition.
    pub rule: Rule,
    /// The condition's SQL, for people to read.
    pub wording: String,
    /// The official's reason for the rule, which a refusal quotes.
    pub justification: Option<String>,
}

/// The side of an `UPDATE` on which a condition is tested. Other statements have only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// The row as the statement leaves it.
    New,
    /// The row as the statement finds it.
    Old,
    /// The row both as it was and as it becomes.
    Both,
}

impl Permission {
    /// Returns a permission for every statement type on every row, under which the act's own SQL
    /// runs. It must never be given to a request, which would then escape the act.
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

    /// Returns whether the permission holds in every row, having neither restrictions nor an owner.
    pub fn covers_every_row(&self) -> bool {
        self.restrictions.is_empty() && !matches!(self.holder, Holder::Owner(_))
    }
}

/// Restrictions are compared by place, because no two start at the same place in an act. Their
/// `Id`s would not do, since the conditions of one profile share an `Id`.
impl PartialEq for Restriction {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}
