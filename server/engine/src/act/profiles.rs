//! Holds profiles, which grant nothing and narrow what the permissions grant.

use std::sync::Arc;

use secss_shared::Place;

use super::Restriction;
use super::audience::Audience;
use crate::catalog::{Column, Table};
use crate::names::key_of;
use crate::operation::{Operation, Operations};

#[derive(Debug, Default)]
pub(crate) struct Profiles {
    pub all: Vec<Arc<Profile>>,
    pub require_app: bool,
}

#[derive(Debug)]
pub(crate) struct Profile {
    pub id: String,
    pub place: Place,
    pub audience: Audience,
    pub role: Option<String>,
    pub app: Option<String>,
    pub allows: Vec<Allow>,
    pub justification: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Allow {
    pub table: Arc<Table>,
    pub columns: Vec<Arc<Column>>,
    pub operations: Operations,
    /// It has the profile's `Id` and justification.
    pub condition: Option<Arc<Restriction>>,
}

impl Profile {
    /// Those of its `<Allow>`s that cover this use of a field.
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
