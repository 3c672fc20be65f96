//! Holds the roles of an act: who holds which role, and who may act for whom.
//!
//! `load/` builds these values. `Standing` works out from them which roles count in one request.

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::Place;

use super::audience::Audience;
use crate::bind::Rule;

/// A set of names of roles, each spelled as its `<Role>` declares it.
pub(crate) type RoleSet = BTreeSet<String>;

/// The act's `<Roles>` and `<Delegation>` sections.
#[derive(Debug, Default)]
pub(crate) struct Roles {
    /// Every role, by its name.
    pub all: BTreeMap<String, Role>,
    /// For each identity that a `<Member>` names, its roles, without those that they inherit.
    pub named: BTreeMap<String, RoleSet>,
    /// The roles that are given by what an authority vouches for, each with its audience.
    pub certified: Vec<(String, Audience)>,
    /// The live roles, each with the lookup that tells whether the signer is a member.
    pub live: Vec<(String, Lookup)>,
    /// The sets of roles that exclude each other.
    pub exclusive: Vec<Exclusive>,
    /// The lookup that tells whether the signer has a mandate from the client. Without one, nobody
    /// may act for another.
    pub delegation: Option<Lookup>,
    /// The most roles that may name one identity. It is checked only when the act loads.
    pub max_roles: Option<usize>,
}

/// One `<Role>`. Its members are kept in [`Roles`].
#[derive(Debug)]
pub(crate) struct Role {
    /// The role itself, and every role that it inherits at any depth.
    pub includes: RoleSet,
    /// The most identities that the role may name. It is checked only when the act loads.
    pub max_members: Option<usize>,
    /// Where the element starts in the act.
    pub place: Place,
    /// The official's reason for the role.
    pub justification: Option<String>,
}

/// A yes-or-no question that the database answers about a request, and not about any one row.
///
/// Live roles, mandates and the conditions of guards are decided by lookups.
#[derive(Debug)]
pub(crate) struct Lookup {
    /// The bound condition.
    pub rule: Rule,
    /// Where the element starts in the act.
    pub place: Place,
    /// The SQL as the act gives it, for people to read.
    pub wording: String,
}

/// One `<Exclusive>`: a set of roles of which nobody may have two.
#[derive(Debug)]
pub(crate) struct Exclusive {
    /// The `Id` that a refusal names.
    pub id: String,
    /// Where the element starts in the act.
    pub place: Place,
    /// The roles that exclude each other.
    pub roles: RoleSet,
    /// Whether a signer may hold several of the roles, as long as each request uses only one.
    pub only_active: bool,
    /// The official's reason for the rule, which a refusal quotes.
    pub justification: Option<String>,
}

impl Roles {
    /// Returns the named roles and every role that they inherit. Unknown names are skipped.
    pub fn closure<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> RoleSet {
        let roles = names.into_iter().filter_map(|name| self.all.get(name));
        roles.flat_map(|role| role.includes.iter().cloned()).collect()
    }
}

impl Exclusive {
    /// Returns whether `roles` holds two or more of the roles that exclude each other.
    pub fn is_broken_by(&self, roles: &RoleSet) -> bool {
        self.roles.intersection(roles).nth(1).is_some()
    }
}
