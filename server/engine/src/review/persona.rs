//! The kinds of signer that an act tells apart.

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

/// Somebody whom an official asks about.
#[derive(Clone, Debug, Default)]
pub struct Persona {
    pub label: String,
    /// `None` for whoever does not sign.
    pub identity: Option<String>,
    pub vouched: Option<Vouched>,
    /// Roles beyond those that the act gives by identity and certificate.
    pub roles: Vec<String>,
}

/// A persona before one act.
pub(super) struct Standpoint {
    pub label: String,
    pub variables: Variables,
    pub standing: Standing,
}

impl Persona {
    /// Somebody with an identity that no act or table names.
    pub fn invented(label: impl Into<String>, roles: Vec<String>) -> Self {
        let label = label.into();
        let identity = Some(fingerprint(format!("secss persona {label}").as_bytes()));
        Self { label, identity, vouched: None, roles }
    }

    pub fn stranger() -> Self {
        Self::invented("any signer", Vec::new())
    }

    pub fn known(identity: &str) -> Self {
        Self { label: identity.to_owned(), identity: Some(identity.to_owned()), ..Self::default() }
    }

    /// In all of its roles, or else in the one that is `chosen`.
    pub(super) fn before(&self, act: &Act, chosen: Option<&String>, now: Timestamp) -> Standpoint {
        let variables = Variables {
            identity: self.identity.clone(),
            vouched: self.vouched.clone(),
            roles: chosen.cloned(),
            now,
            ..Variables::default()
        };
        let standing = Standing::supposing(act, &variables, &[], &self.roles).unwrap_or_default();
        Standpoint { label: self.label.clone(), variables, standing }
    }
}

impl Standpoint {
    pub fn signer<'a>(&'a self, act: &'a Act) -> Signer<'a> {
        Signer::new(act, &self.variables, &self.standing)
    }
}

impl Act {
    /// A stranger, a holder of each role, and each identity that has more than one role gives it.
    pub fn personas(&self) -> Vec<Persona> {
        let holder = |name: &String| {
            Persona::invented(format!("the role {}", quoted(name)), vec![name.clone()])
        };
        let mut combinations = BTreeSet::new();
        let combined =
            self.roles.named.iter().filter(|(_, own)| own.len() > 1 && combinations.insert(*own));
        let mut named: BTreeSet<&str> = combined.map(|(identity, _)| &**identity).collect();
        named.extend(self.named_in_permissions());
        ([Persona::stranger()].into_iter().chain(self.roles.all.keys().map(holder)))
            .chain(named.into_iter().map(Persona::known))
            .collect()
    }

    pub(super) fn named_in_permissions(&self) -> impl Iterator<Item = &str> {
        let all = self.tables().flat_map(|table| Operation::ALL.map(|each| (table, each)));
        all.flat_map(|(table, operation)| self.permissions_on(table, operation)).filter_map(
            |(_, each)| match &each.holder {
                Holder::Identity(identity) => Some(&**identity),
                _ => None,
            },
        )
    }

    pub(super) fn permissions_on<'a>(
        &'a self,
        table: &'a Table,
        operation: Operation,
    ) -> impl Iterator<Item = (&'a Arc<Column>, &'a Arc<Permission>)> {
        table.columns.iter().flat_map(move |column| {
            self.permissions(table, column, operation).map(move |each| (column, each))
        })
    }
}

impl Holder {
    /// As the act writes it.
    pub(super) fn wording(&self) -> String {
        match self {
            Self::Anybody => "anon".to_owned(),
            Self::Identity(identity) => identity.clone(),
            Self::Role(role) => format!("role {role}"),
            Self::Owner(column) => format!("@{}", column.name),
        }
    }
}
