//! Holds profiles, which grant nothing and only narrow what the permissions grant.
//!
//! A field is open to a request where a permission covers it and every profile that applies to the
//! request allows it.

use std::sync::Arc;

use secss_shared::Place;

use super::audience::Audience;
use super::{Restriction, RoleSet};
use crate::catalog::{Column, Table};
use crate::names::key_of;
use crate::operation::{Operation, Operations};
use crate::variables::Variables;

/// The act's `<Profiles>` section.
#[derive(Debug, Default)]
pub(crate) struct Profiles {
    /// The profiles, in the act's order.
    pub all: Vec<Arc<Profile>>,
    /// Whether every statement but `SHOW` is refused unless a profile that applies names the
    /// request's `app=`.
    pub require_app: bool,
}

/// One `<Profile>`. It applies to the requests that match its audience, role and application.
#[derive(Debug)]
pub(crate) struct Profile {
    /// The `Id` that a refusal names.
    pub id: String,
    /// Where the element starts in the act.
    pub place: Place,
    /// The signers to whom the profile applies.
    pub audience: Audience,
    /// A role that the signer must hold for the profile to apply, whether or not it is active.
    pub role: Option<String>,
    /// The value that `app=` must have for the profile to apply.
    pub app: Option<String>,
    /// The only uses of fields that the profile allows.
    pub allows: Vec<Allow>,
    /// The official's reason for the profile, which a refusal quotes.
    pub justification: Option<String>,
}

/// One `<Allow>`, which leaves some statement types open on some fields of a table.
#[derive(Debug)]
pub(crate) struct Allow {
    /// The table whose fields are allowed.
    pub table: Arc<Table>,
    /// The allowed fields.
    pub columns: Vec<Arc<Column>>,
    /// The statement types for which the fields are allowed.
    pub operations: Operations,
    /// The condition that a row must meet, if any. It carries the profile's `Id` and justification.
    pub condition: Option<Arc<Restriction>>,
}

impl Profile {
    /// Returns whether the profile applies to a request whose signer holds these roles.
    pub fn applies_to(&self, variables: &Variables, held: &RoleSet) -> bool {
        self.audience.includes(variables)
            && self.role.iter().all(|role| held.contains(role))
            && (self.app.is_none() || self.app == variables.app)
    }

    /// Returns the profile's `<Allow>` elements that cover one statement type on one field.
    pub fn allowing(
        &self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> impl Iterator<Item = &Allow> {
        self.allows.iter().filter(move |allow| {
            allow.operations.contains(&operation)
                && allow.columns.contains(column)
                && key_of(&allow.table) == key_of(table)
        })
    }
}
