//! Makes the hypothetical signers for whom an act is examined.
//!
//! A [`Persona`] describes a signer without reference to an act. Resolving it under an act gives
//! the variables and the standing that a real request would have, so that a review asks the same
//! code about permissions as the gateway does.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::encoding::fingerprint;
use secss_shared::pki::Vouched;

use crate::act::{Act, Holder, Permission};
use crate::authorise::{Signer, Standing};
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::variables::Variables;

/// A real or invented signer about whom an official asks.
#[derive(Clone, Debug, Default)]
pub struct Persona {
    /// The words by which reports refer to the persona.
    pub label: String,
    /// The persona's identity, or `None` for somebody who does not sign.
    pub identity: Option<String>,
    /// What an authority vouches for in the persona's certificate, if any does.
    pub vouched: Option<Vouched>,
    /// The roles that the persona is supposed to hold, beyond those that the act gives by identity
    /// and certificate.
    pub roles: Vec<String>,
}

/// A persona with the variables and the standing that it has under one act.
pub(super) struct ResolvedPersona {
    pub label: String,
    pub variables: Variables,
    pub standing: Standing,
}

impl Persona {
    /// Makes a persona with these roles and an identity that no act or table names. The identity is
    /// derived from the label, so it is the same each time.
    pub fn invented(label: impl Into<String>, roles: Vec<String>) -> Self {
        let label = label.into();
        let identity = Some(fingerprint(format!("secss persona {label}").as_bytes()));
        Self { label, identity, vouched: None, roles }
    }

    /// Makes a persona for anybody who signs with a new, self-made certificate.
    pub fn stranger() -> Self {
        Self::invented("any signer", Vec::new())
    }

    /// Makes a persona for the signer with this identity, which is also its label.
    pub fn known(identity: &str) -> Self {
        Self { label: identity.to_owned(), identity: Some(identity.to_owned()), ..Self::default() }
    }

    /// Settles the persona's standing under `act`, in all of its roles or only in the `chosen` one.
    ///
    /// The queries of live roles are not run. If the persona does not hold the chosen role, it gets
    /// no roles or profiles at all.
    pub(super) fn resolve(
        &self,
        act: &Act,
        chosen: Option<&String>,
        now: Timestamp,
    ) -> ResolvedPersona {
        let variables = Variables {
            identity: self.identity.clone(),
            vouched: self.vouched.clone(),
            roles: chosen.cloned(),
            now,
            ..Variables::default()
        };
        let standing = Standing::supposing(act, &variables, &[], &self.roles).unwrap_or_default();
        ResolvedPersona { label: self.label.clone(), variables, standing }
    }
}

impl ResolvedPersona {
    /// Returns the persona as a signer. `act` must be the act under which it was resolved.
    pub fn signer<'a>(&'a self, act: &'a Act) -> Signer<'a> {
        Signer::new(act, &self.variables, &self.standing)
    }
}

impl Act {
    /// Returns a persona for each kind of signer that the act tells apart.
    ///
    /// A stranger comes first, and then a holder of each role. After them come one member for each
    /// combination of roles that the act gives by name, and each identity with permissions of its
    /// own.
    pub fn personas(&self) -> Vec<Persona> {
        let holder = |name: &String| {
            Persona::invented(format!("the role {}", quoted(name)), vec![name.clone()])
        };
        let mut combinations = BTreeSet::new();
        let combined = self
            .roles
            .named
            .iter()
            .filter(|(_, roles)| roles.len() > 1 && combinations.insert(*roles));
        let mut named: BTreeSet<&str> = combined.map(|(identity, _)| &**identity).collect();
        named.extend(self.named_in_permissions());
        ([Persona::stranger()].into_iter().chain(self.roles.all.keys().map(holder)))
            .chain(named.into_iter().map(Persona::known))
            .collect()
    }

    /// Returns the identities that permissions name as their `user`, with repeats.
    pub(super) fn named_in_permissions(&self) -> impl Iterator<Item = &str> {
        let all =
            self.tables().flat_map(|table| Operation::ALL.map(|operation| (table, operation)));
        all.flat_map(|(table, operation)| self.permissions_on(table, operation)).filter_map(
            |(_, permission)| match &permission.holder {
                Holder::Identity(identity) => Some(&**identity),
                _ => None,
            },
        )
    }

    /// Returns every permission of one statement type on a table, each with its column.
    pub(super) fn permissions_on<'a>(
        &'a self,
        table: &'a Table,
        operation: Operation,
    ) -> impl Iterator<Item = (&'a Arc<Column>, &'a Arc<Permission>)> {
        table.columns.iter().flat_map(move |column| {
            self.permissions(table, column, operation).map(move |permission| (column, permission))
        })
    }
}

impl Holder {
    /// Returns the holder much as the act writes it: `anon`, an identity, `role NAME` or `@column`.
    pub(super) fn wording(&self) -> String {
        match self {
            Self::Anybody => "anon".to_owned(),
            Self::Identity(identity) => identity.clone(),
            Self::Role(role) => format!("role {role}"),
            Self::Owner(column) => format!("@{}", column.name),
        }
    }
}
