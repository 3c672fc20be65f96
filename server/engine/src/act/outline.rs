//! Builds the outline, which describes an act to clients.
//!
//! Takes a loaded [`Act`]. Returns an [`Outline`] that has every name resolved, and shows the
//! permissions beside the structure of their tables. Names are also given as SQL must spell them.

use std::collections::BTreeSet;

use secss_shared::protocol::outline::{self, Outline};
use sqlparser::keywords::ALL_KEYWORDS;

use super::{Act, Holder, Permission, Restriction, Visibility};
use crate::catalog::{Column, Fill, Nature, Table};
use crate::names::key_of;
use crate::operation::{Operation, Operations};

/// Keywords that need no quotes: they are common as names, and mean nothing else where a name can
/// stand.
const HARMLESS_KEYWORDS: [&str; 7] = ["ID", "NAME", "OWNER", "STATUS", "TEXT", "TYPE", "YEAR"];

impl Act {
    /// Returns the act's outline, which is the same for every signer.
    ///
    /// `hash` is the hash of the act's file, by which the outline names the act.
    pub fn outline(&self, hash: String) -> Outline {
        let settings = &self.settings;
        let authorities: BTreeSet<_> =
            settings.trust.authorities.iter().map(|(name, _)| name).collect();
        Outline {
            act: hash,
            registry: settings.registry.clone(),
            serial: settings.serial,
            valid_from: settings.valid_from.map(|instant| instant.to_string()),
            valid_until: settings.valid_until.map(|instant| instant.to_string()),
            unsigned_reads: settings.trust.unsigned_reads,
            any_certificate: settings.trust.any_certificate,
            authorities: authorities.into_iter().cloned().collect(),
            backend: self.dialect().traits().backend,
            tables: self.tables().map(|table| self.table(table)).collect(),
            restrictions: self
                .restrictions
                .iter()
                .map(|restriction| self.restriction(restriction))
                .collect(),
            provisions: self.provisions(),
        }
    }

    /// Describes a table, with each of its columns and the permissions on that column.
    fn table(&self, table: &Table) -> outline::Table {
        let name = self.names.label(table);
        let key = table.naming_key().unwrap_or_default();
        let granted = self.permissions.get(&key_of(table));
        let field = |column: &Column| outline::Field {
            name: column.name.clone(),
            sql: self.spelled(&column.name),
            declared: column.declared.clone(),
            r#type: column.kind.name().unwrap_or_default().to_owned(),
            key: key.iter().any(|part| **part == *column),
            nullable: column.nullable,
            filled: column.fill != Fill::Null,
            assignable: column.is_assignable(),
            permissions: granted
                .and_then(|fields| fields.get(&column.position))
                .map(|on_field| on_field.iter().map(|granted| permission(granted)).collect())
                .unwrap_or_default(),
        };
        outline::Table {
            sql: self.spelled_table(table),
            name,
            writable: table.nature == Nature::Table,
            fields: table.columns.iter().map(|column| field(column)).collect(),
        }
    }

    fn restriction(&self, restriction: &Restriction) -> outline::Restriction {
        outline::Restriction {
            id: restriction.id.clone(),
            table: self.names.label(&restriction.table),
            types: types(&restriction.operations),
            justification: restriction.justification.clone(),
            sql: restriction.wording.clone(),
        }
    }

    /// Returns the table's name as a request writes it, with its schema only where that is needed.
    pub fn spelled_table(&self, table: &Table) -> String {
        let is_bare = self.names.label(table) == table.name;
        let schema = if is_bare { String::new() } else { self.spelled(&table.schema) + "." };
        schema + &self.spelled(&table.name)
    }

    /// Returns `name` as SQL in the act's dialect, in quotes unless it surely needs none.
    pub fn spelled(&self, name: &str) -> String {
        let upper = name.to_ascii_uppercase();
        let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
        // A database that folds unquoted names to lower case would not find a name with capitals.
        let is_folded = self.dialect().traits().folds_names && name != name.to_ascii_lowercase();
        let is_keyword = ALL_KEYWORDS.contains(&&*upper) && !HARMLESS_KEYWORDS.contains(&&*upper);
        if is_word && !is_folded && !is_keyword {
            name.to_owned()
        } else {
            self.dialect().quote(name)
        }
    }
}

/// Describes a permission. `held` is left false, because no signer is known here.
fn permission(permission: &Permission) -> outline::Permission {
    outline::Permission {
        user: match &permission.holder {
            Holder::Anybody => "anon".to_owned(),
            Holder::Identity(identity) => identity.clone(),
            Holder::Owner(column) => format!("@{}", column.name),
            Holder::Role(_) => String::new(),
        },
        role: match &permission.holder {
            Holder::Role(role) => Some(role.clone()),
            _ => None,
        },
        held: false,
        mask: permission.visibility.mask().map(str::to_owned),
        count_at_least: match permission.visibility {
            Visibility::Count(coarseness) => Some(coarseness.at_least),
            _ => None,
        },
        types: types(&permission.operations),
        restrictions: permission
            .restrictions
            .iter()
            .map(|restriction| restriction.id.clone())
            .collect(),
        preset: permission.preset.is_some(),
        justification: permission.justification.clone(),
    }
}

/// Returns the keywords of the statement types.
fn types(operations: &Operations) -> Vec<String> {
    operations.iter().map(Operation::to_string).collect()
}
