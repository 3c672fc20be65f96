//! Defines the outline, which describes the act in force and its tables to clients.
//!
//! An [`Outline`] is the body of `GET /outline`. Its methods tell a client what a signer can expect
//! to read and write, so that it can offer the right controls. They are only a guide: the outline
//! is not signed, and the gateway decides each request by the act itself.

use serde::{Deserialize, Serialize};

use crate::sql::Backend;

/// The act in force with every name resolved, and the structure of its tables.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Outline {
    /// The Base64 of the SHA-256 of the act's file.
    pub act: String,
    /// The registry's name, if the act gives one.
    pub registry: Option<String>,
    /// The act's serial number, which orders it among the registry's acts.
    pub serial: Option<u64>,
    /// The time at which the act becomes valid, in ISO 8601, if it states one.
    pub valid_from: Option<String>,
    /// The time at which the act expires, in ISO 8601, if it states one.
    pub valid_until: Option<String>,
    /// Whether the registry accepts reads that have no signature.
    pub unsigned_reads: bool,
    /// Whether any certificate may sign. If false, only those from the `authorities` may.
    pub any_certificate: bool,
    /// The names that the act gives to its certificate authorities.
    pub authorities: Vec<String>,
    /// The kind of database, which decides the dialect of SQL that requests use.
    pub backend: Backend,
    /// The tables and views that the act lists.
    pub tables: Vec<Table>,
    /// The act's restrictions, to which permissions refer by `Id`.
    pub restrictions: Vec<Restriction>,
    /// The act's other rules, such as roles, guards and effects.
    pub provisions: Vec<Provision>,
}

/// A table or view that the act lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Table {
    /// The table's name for display, without quotes.
    pub name: String,
    /// The table's name as a request must write it, quoted where necessary.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// Whether the table can be written. This is false for a view, and for a table whose changes
    /// cannot be rolled back.
    pub writable: bool,
    /// The table's columns.
    pub fields: Vec<Field>,
}

/// A column of a table, with the permissions that the act grants on it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Field {
    /// The column's name for display, without quotes.
    pub name: String,
    /// The column's name as a request must write it, quoted where necessary.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// The column's type as the database shows it.
    pub declared: String,
    /// The column's type as a reply's `Type` names it, or empty if values of any type may occur.
    pub r#type: String,
    /// Whether the column is one of those that together identify a row.
    pub key: bool,
    /// Whether the column may hold NULL.
    pub nullable: bool,
    /// Whether the database supplies a value when an INSERT omits the column.
    pub filled: bool,
    /// Whether a statement may assign a value to the column at all.
    pub assignable: bool,
    /// The permissions on the column, for all signers.
    pub permissions: Vec<Permission>,
}

/// A grant of some statement types on one field.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Permission {
    /// The holder of the permission: `anon` for anybody, an identity, or `@` and the name of the
    /// column that holds the row's owner. It is empty if a role holds the permission.
    pub user: String,
    /// The role that holds the permission, if a role does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    /// Whether the signer is known to act in `role`. The registry does not send this;
    /// [`Outline::in_roles`] sets it.
    #[serde(skip)]
    pub held: bool,
    /// The statement types that are granted, such as `SELECT`.
    pub types: Vec<String>,
    /// The `Id`s of the restrictions that a row must meet, in the order in which they are applied.
    pub restrictions: Vec<String>,
    /// Whether the gateway fills the field with a value that the act sets.
    pub preset: bool,
    /// What is shown in place of the value, if the field is masked: `token`, or an SQL expression.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask: Option<String>,
    /// The smallest count that is shown, present if the permission only lets rows be counted. A
    /// smaller count comes as NULL.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count_at_least: Option<usize>,
    /// The official's reason for the permission.
    pub justification: Option<String>,
}

/// A condition that a row must meet for a permission to cover it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Restriction {
    /// The `Id` by which permissions and refusals name the restriction.
    pub id: String,
    /// The name of the table whose rows are tested.
    pub table: String,
    /// The statement types to which the restriction applies, such as `UPDATE`.
    pub types: Vec<String>,
    /// The official's reason for the restriction.
    pub justification: Option<String>,
    /// The condition that must be true, as the act words it.
    #[serde(rename = "SQL")]
    pub sql: String,
}

/// A rule other than a permission or a restriction, described in words.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Provision {
    /// The name of the rule's element in the act, such as `Role`.
    pub kind: String,
    /// The name by which the act knows the rule.
    pub id: String,
    /// The official's reason for the rule.
    pub justification: Option<String>,
    /// What the rule lays down, one point at a time.
    pub terms: Vec<Term>,
}

/// One point of a provision: a sentence, which may end in a piece of SQL.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Term {
    /// The sentence, up to the SQL if there is any.
    pub text: String,
    /// The SQL that completes the sentence.
    #[serde(rename = "SQL")]
    pub sql: Option<String>,
}

/// The rows in which the act lets a signer use a field for one statement type.
///
/// The variants are ordered from the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// The signer may use the field in no row.
    Never,
    /// The signer may use the field only in rows that they own or that meet a restriction.
    Some,
    /// The signer may use the field in every row.
    Always,
}

impl Outline {
    /// Returns whether the act has a provision of this kind, such as `Role`.
    pub fn has(&self, kind: &str) -> bool {
        self.provisions.iter().any(|provision| provision.kind == kind)
    }

    /// Returns the outline for a signer who acts in `roles`, with exactly the permissions of those
    /// roles marked as [held](Permission::held).
    #[must_use]
    pub fn in_roles(mut self, roles: &[String]) -> Self {
        let fields = self.tables.iter_mut().flat_map(|table| &mut table.fields);
        for permission in fields.flat_map(|field| &mut field.permissions) {
            permission.held = permission.role.as_ref().is_some_and(|role| roles.contains(role));
        }
        self
    }
}

impl Table {
    /// Returns the field with exactly this name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// Returns the fields that together identify a row, or `None` if the table has no such key.
    pub fn key(&self) -> Option<Vec<&Field>> {
        let key: Vec<&Field> = self.fields.iter().filter(|field| field.key).collect();
        (!key.is_empty()).then_some(key)
    }

    /// Returns the widest reach with which the signer may read any field of the table.
    ///
    /// `identity` is `None` for somebody who does not sign.
    pub fn widest_read(&self, identity: Option<&str>) -> Reach {
        self.fields
            .iter()
            .map(|field| field.reach("SELECT", identity))
            .max()
            .unwrap_or(Reach::Never)
    }

    /// Returns the rows in which the signer may write `field` with a statement of type `verb`.
    ///
    /// This differs from [`Field::reach`] in two ways. A table that is not writable has no reach. A
    /// DELETE removes whole rows, so it has the narrowest reach of all the table's fields.
    pub fn write_reach(&self, field: &Field, verb: &str, identity: Option<&str>) -> Reach {
        let reach = |field: &Field| field.reach(verb, identity);
        match verb {
            _ if !self.writable => Reach::Never,
            "DELETE" => self.fields.iter().map(reach).min().unwrap_or(Reach::Never),
            _ => reach(field),
        }
    }
}

impl Permission {
    /// Returns whether the permission may give this signer more than counts, in at least some rows.
    fn applies_to(&self, identity: Option<&str>) -> bool {
        let may_own_rows = self.user.starts_with('@') && identity.is_some();
        let is_named = self.user == "anon" || Some(&*self.user) == identity;
        (may_own_rows || is_named || self.held) && self.count_at_least.is_none()
    }

    fn covers_every_row(&self) -> bool {
        !self.user.starts_with('@') && self.restrictions.is_empty()
    }
}

impl Field {
    /// Returns whether the signer may get a mask in place of the field's value.
    ///
    /// A mask does not count if another permission shows the signer the real value in every row.
    pub fn is_masked(&self, identity: Option<&str>) -> bool {
        let applicable =
            || self.permissions_to("SELECT").filter(|permission| permission.applies_to(identity));
        applicable().any(|permission| permission.mask.is_some())
            && !applicable()
                .any(|permission| permission.mask.is_none() && permission.covers_every_row())
    }

    /// Returns the field's permissions for statements of one type, such as `SELECT`.
    pub fn permissions_to<'a>(&'a self, verb: &'a str) -> impl Iterator<Item = &'a Permission> {
        self.permissions
            .iter()
            .filter(move |permission| permission.types.iter().any(|granted| granted == verb))
    }

    /// Returns the rows in which the signer may use the field in a statement of type `verb`.
    ///
    /// `identity` is `None` for somebody who does not sign. A field that the gateway presets, or
    /// that is not assignable, has no reach for INSERT and UPDATE. Permissions that only allow
    /// counting are ignored.
    pub fn reach(&self, verb: &str, identity: Option<&str>) -> Reach {
        let assigns = matches!(verb, "INSERT" | "UPDATE");
        let mut reach = Reach::Never;
        for permission in
            self.permissions_to(verb).filter(|permission| permission.applies_to(identity))
        {
            if assigns && (permission.preset || !self.assignable) {
                return Reach::Never;
            }
            reach =
                reach.max(if permission.covers_every_row() { Reach::Always } else { Reach::Some });
        }
        reach
    }
}
