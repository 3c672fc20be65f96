//! Holds the roles of an act: who holds which role, and who may act for whom.

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::Place;

use super::audience::Audience;
use crate::bind::Rule;

/// Names of roles.
pub(crate) type RoleSet = BTreeSet<String>;

#[derive(Debug, Default)]
pub(crate) struct Roles {
    pub all: BTreeMap<String, Role>,
    /// The roles that the act gives to each identity by name alone, without what they inherit.
    pub named: BTreeMap<String, RoleSet>,
    /// Roles for certificates.
    pub certified: Vec<(String, Audience)>,
    /// Roles from live data.
    pub live: Vec<(String, Lookup)>,
    pub exclusive: Vec<Exclusive>,
    pub delegation: Option<Lookup>,
    pub max_roles: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Role {
    /// Itself, and all that it inherits at any depth.
    pub includes: RoleSet,
    pub max_members: Option<usize>,
    pub place: Place,
    pub justification: Option<String>,
}

/// A question to the database about the signer.
#[derive(Debug)]
pub(crate) struct Lookup {
    pub rule: Rule,
    pub place: Place,
    pub wording: String,
}

/// Roles of which nobody may have two.
#[derive(Debug)]
pub(crate) struct Exclusive {
    pub id: String,
    pub place: Place,
    pub roles: RoleSet,
    /// Whether several may be held, as long as a request uses only one.
    pub only_active: bool,
    pub justification: Option<String>,
}

impl Roles {
    /// These roles, and all that they inherit.
    pub fn closure<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> RoleSet {
        let roles = names.into_iter().filter_map(|name| self.all.get(name));
        roles.flat_map(|role| role.includes.iter().cloned()).collect()
    }
}

impl Exclusive {
    pub fn is_broken_by(&self, roles: &RoleSet) -> bool {
        self.roles.intersection(roles).nth(1).is_some()
    }
}
