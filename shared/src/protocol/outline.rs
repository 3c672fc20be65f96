//! The body of `GET /outline`: the act in force with its names resolved, and its tables' structure.

use serde::{Deserialize, Serialize};

use crate::sql::Backend;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Outline {
    /// Base64(SHA-256) of the act's file.
    pub act: String,
    pub registry: Option<String>,
    pub serial: Option<u64>,
    pub valid_from: Option<String>,
    pub valid_until: Option<String>,
    pub unsigned_reads: bool,
    /// False where only certificates from the `authorities` may sign.
    pub any_certificate: bool,
    /// The names that the act gives them.
    pub authorities: Vec<String>,
    pub backend: Backend,
    pub tables: Vec<Table>,
    pub restrictions: Vec<Restriction>,
    /// The act's other rules.
    pub provisions: Vec<Provision>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Table {
    pub name: String,
    /// The name as a request must write it.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// False for a view, and for a table whose changes cannot be rolled back.
    pub writable: bool,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Field {
    pub name: String,
    /// The name as a request must write it.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// The type as the database shows it.
    pub declared: String,
    /// As a reply's `Type`; empty where values of any type may come.
    pub r#type: String,
    /// Whether it is one of the columns that together find one row.
    pub key: bool,
    pub nullable: bool,
    /// Whether the database gives it a value where an INSERT does not.
    pub filled: bool,
    /// Whether a statement may give it a value at all.
    pub assignable: bool,
    pub permissions: Vec<Permission>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Permission {
    /// `anon`, an identity, or `@` and a column. Empty for a role.
    pub user: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    /// Whether the reader is known to act in that role: see [`Outline::in_roles`].
    #[serde(skip)]
    pub held: bool,
    pub types: Vec<String>,
    /// Their `Id`s, in the order applied.
    pub restrictions: Vec<String>,
    pub preset: bool,
    /// `token`, or an expression in SQL.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask: Option<String>,
    /// Present where it only lets rows be counted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count_at_least: Option<usize>,
    pub justification: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Restriction {
    pub id: String,
    pub table: String,
    pub types: Vec<String>,
    pub justification: Option<String>,
    /// What must be true, as the act words it.
    #[serde(rename = "SQL")]
    pub sql: String,
}

/// A rule that is no permission or restriction, in words.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Provision {
    /// The name of its element in the act, such as `Role`.
    pub kind: String,
    pub id: String,
    pub justification: Option<String>,
    pub terms: Vec<Term>,
}

/// One thing that a provision lays down, and the SQL that ends the sentence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Term {
    pub text: String,
    #[serde(rename = "SQL")]
    pub sql: Option<String>,
}

/// How far the act lets somebody use a field in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Never,
    /// In the rows that are theirs, or that pass a restriction.
    Some,
    Always,
}

impl Outline {
    pub fn has(&self, kind: &str) -> bool {
        self.provisions.iter().any(|provision| provision.kind == kind)
    }

    /// As it is for somebody who acts in these roles.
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
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// The fields that together find one row, if there are such.
    pub fn key(&self) -> Option<Vec<&Field>> {
        let key: Vec<&Field> = self.fields.iter().filter(|field| field.key).collect();
        (!key.is_empty()).then_some(key)
    }

    /// The reach of the fields that show the most rows.
    pub fn widest_read(&self, identity: Option<&str>) -> Reach {
        self.fields
            .iter()
            .map(|field| field.reach("SELECT", identity))
            .max()
            .unwrap_or(Reach::Never)
    }

    /// Like [`Field::reach`], but a row is deleted whole, and a view is not written at all.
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
    /// Whether it gives this reader more than counts, in some row.
    fn serves(&self, identity: Option<&str>) -> bool {
        let by_row = self.user.starts_with('@') && identity.is_some();
        let is_named = self.user == "anon" || Some(&*self.user) == identity;
        (by_row || is_named || self.held) && self.count_at_least.is_none()
    }

    fn covers_every_row(&self) -> bool {
        !self.user.starts_with('@') && self.restrictions.is_empty()
    }
}

impl Field {
    /// Whether this reader may get a mask in place of the value.
    pub fn is_masked(&self, identity: Option<&str>) -> bool {
        let own = || self.permissions_to("SELECT").filter(|each| each.serves(identity));
        own().any(|each| each.mask.is_some())
            && !own().any(|each| each.mask.is_none() && each.covers_every_row())
    }

    /// Its permissions for statements of one type, such as `SELECT`.
    pub fn permissions_to<'a>(&'a self, verb: &'a str) -> impl Iterator<Item = &'a Permission> {
        self.permissions.iter().filter(move |each| each.types.iter().any(|each| each == verb))
    }

    /// A field that the gateway fills is not the signer's to write.
    pub fn reach(&self, verb: &str, identity: Option<&str>) -> Reach {
        let assigns = matches!(verb, "INSERT" | "UPDATE");
        let mut reach = Reach::Never;
        for permission in self.permissions_to(verb).filter(|each| each.serves(identity)) {
            if assigns && (permission.preset || !self.assignable) {
                return Reach::Never;
            }
            reach =
                reach.max(if permission.covers_every_row() { Reach::Always } else { Reach::Some });
        }
        reach
    }
}
