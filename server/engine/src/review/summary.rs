//! Reads an act's XML into a form in which any two acts can be compared, even without a database.
//!
//! Takes the bytes of an act, and returns a [`Summary`] of its permissions, roles and settings. Any
//! element or attribute that is not interpreted is kept as normalised text, so that a change to it
//! still shows in a comparison.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::Node;
use secss_shared::encoding::identity;

use crate::act::{Act, Faults, Settings};
use crate::names::by_name;
use crate::operation::Operation;

/// What the text of an act says, without its layout and comments.
#[derive(Default)]
pub(super) struct Summary {
    /// The attributes of `<Configuration>`, and what `<Trust>` says.
    pub settings: Settings,
    /// The permissions in the act's order, with one entry for each statement type.
    pub grants: Vec<GrantSummary>,
    /// Each table, with the names in its `<Field>`s, and with all its columns if the act is loaded.
    pub tables: BTreeMap<String, BTreeSet<String>>,
    /// Each role, with the roles that it inherits directly.
    pub roles: BTreeMap<String, BTreeSet<String>>,
    /// Each member of a role, with the role's name.
    pub members: BTreeSet<(Grantee, String)>,
    /// The further functions that the act lets requests call.
    pub functions: BTreeSet<String>,
    /// The `Id`s of the effects, in the order in which they run.
    pub effects: Vec<String>,
    /// To whom each profile applies, by its `Id`.
    pub profiles: BTreeMap<String, ProfileSummary>,
    /// Every other rule, by its element's name and its `Id`. The attributes of a section, a role
    /// or a table are under `setting` and its name.
    pub rules: BTreeMap<(String, String), Wording>,
}

/// Those to whom an act gives a permission or a role.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grantee {
    /// Every signer. A permission for a row's owner counts as one for everybody, with a condition.
    Everybody,
    /// The holders of the role with this name.
    Role(String),
    /// The signer with this identity.
    Identity(String),
    /// The holders of certain certificates, or those whom a query lists, described in words.
    Group(String),
}

/// One permission, for one statement type.
pub(super) struct GrantSummary {
    /// Whom the permission is for.
    pub grantee: Grantee,
    /// The table's name, as in [`Summary::tables`].
    pub table: String,
    /// The names of the fields, which include `*` where no loaded act can expand it.
    pub fields: Vec<String>,
    pub operation: Operation,
    /// Everything that narrows the permission, in words.
    pub conditions: BTreeSet<String>,
    /// The permission's mask or preset, in words. Where several permissions on a field have one,
    /// their order matters.
    pub overriding: Option<String>,
}

/// The requests that a profile narrows.
pub(super) struct ProfileSummary {
    /// The attributes that a request must match, normalised.
    pub audience: String,
    /// The role among them, in lower case.
    pub role: Option<String>,
}

/// The text of a rule. Its justification is kept apart, since changing it alters nobody's access.
#[derive(PartialEq, Eq)]
pub(super) struct Wording {
    /// The rule's attributes and content, normalised.
    pub rule: String,
    /// The rule's justification, or an empty string.
    pub justification: String,
}

type Element<'a> = Node<'a, 'a>;

impl Summary {
    /// Reads the act in `file`. Fails if its XML or its settings are faulty.
    ///
    /// Names are resolved against the first of the `loaded` acts that knows them. With
    /// `has_schemas`, the name of a table that they do not resolve has its schema's name before it.
    pub fn of(file: &[u8], has_schemas: bool, loaded: &[&Act]) -> Result<Self, Faults> {
        let (settings, summary, faults) = Act::skim(file, |root| {
            let mut summary = Self::default();
            elements(root).for_each(|section| summary.section(section, has_schemas, loaded));
            summary
        })?;
        faults.map_or(Ok(Self { settings, ..summary }), Err)
    }

    /// Returns the role and every role that it inherits, directly or not.
    pub fn closure(&self, role: &str) -> BTreeSet<String> {
        let mut found = BTreeSet::new();
        let mut pending = vec![role];
        while let Some(next) = pending.pop() {
            if found.insert(next.to_owned()) {
                pending.extend(self.roles.get(next).into_iter().flatten().map(String::as_str));
            }
        }
        found
    }

    /// Returns each member and each role with every role that it has, directly or by inheritance.
    pub fn memberships(&self) -> BTreeSet<(Grantee, String)> {
        let with_inherited = |(grantee, role): &(Grantee, String)| {
            let grantee = grantee.clone();
            self.closure(role).into_iter().map(move |role| (grantee.clone(), role))
        };
        let juniors = self.roles.keys().flat_map(|role| {
            let all = self.closure(role).into_iter().filter(move |junior| junior != role);
            all.map(|junior| (Grantee::Role(role.clone()), junior))
        });
        self.members.iter().flat_map(with_inherited).chain(juniors).collect()
    }

    /// Adds one child of `<Configuration>`.
    fn section(&mut self, section: Element<'_>, has_schemas: bool, loaded: &[&Act]) {
        match &*tag(section) {
            // `Settings` covers `<Trust>`, and connections have no effect.
            "trust" | "connection" | "connections" => {}
            "functions" => self.functions.extend(words(section, "allow")),
            "delegation" => self.rule(section),
            kind => {
                let settings = attributes(section, &[]);
                if !settings.is_empty() {
                    let wording = Wording { rule: settings, justification: String::new() };
                    self.rules.insert(("setting".to_owned(), kind.to_owned()), wording);
                }
                for part in elements(section) {
                    match &*tag(part) {
                        "schema" => self.schema(part, has_schemas, loaded),
                        "role" => self.role(part),
                        _ => self.rule(part),
                    }
                }
            }
        }
    }

    /// Adds an element as a rule that is compared by its text. A waiver has no `Id`, and is known
    /// by its `code` and `about`.
    fn rule(&mut self, element: Element<'_>) {
        let id = ["id", "about"].into_iter().find_map(|key| attribute(element, key));
        let id =
            [attribute(element, "code"), id].into_iter().flatten().collect::<Vec<_>>().join(" ");
        if tag(element) == "profile" {
            let role = attribute(element, "role").map(str::to_lowercase);
            self.profiles.insert(
                id.clone(),
                ProfileSummary { audience: attributes(element, &["id"]), role },
            );
        }
        if tag(element) == "effect" {
            self.effects.push(id.clone());
        }
        let justification = children(element, "justification").map(text).collect();
        let known = self.rules.entry((tag(element), id));
        let known = known.or_insert(Wording { rule: String::new(), justification });
        known.rule += &canonical(element);
    }

    /// Adds a `<Role>` with its members and its limits.
    fn role(&mut self, element: Element<'_>) {
        let role = name(element, "name");
        self.roles.insert(role.clone(), words(element, "inherits").collect());
        let settings = attributes(element, &["name", "inherits"]);
        if !settings.is_empty() {
            let wording = Wording { rule: settings, justification: String::new() };
            self.rules.insert(("setting".to_owned(), role.clone()), wording);
        }
        for part in elements(element).filter(|part| tag(*part) != "justification") {
            let grantee = match (attribute(part, "user"), &*tag(part)) {
                (Some(user), _) => Grantee::Identity(identity(user).unwrap_or(user.to_owned())),
                (None, "members") => Grantee::Group(format!("Whoever `{}` lists", text(part))),
                (None, _) => {
                    Grantee::Group(format!("A certificate with {}", attributes(part, &[])))
                }
            };
            self.members.insert((grantee, role.clone()));
        }
    }

    /// Adds the tables and permissions of a `<Schema>`. Names are spelt as in the database where a
    /// loaded act resolves them, and otherwise in lower case.
    fn schema(&mut self, schema: Element<'_>, has_schemas: bool, loaded: &[&Act]) {
        let written = |element| attribute(element, "name").unwrap_or_default();
        for element in elements(schema) {
            let found = loaded.iter().find_map(|act| {
                let schema_name = act.names.schema_called(written(schema))?;
                let tables = act
                    .names
                    .tables_called(written(element))
                    .filter(|table| table.schema == schema_name);
                Some((act, by_name(written(element), tables, |table| &table.name)?))
            });
            let table = match found {
                Some((act, table)) if table.schema == act.default_schema() => table.name.clone(),
                Some((_, table)) => format!("{}.{}", table.schema, table.name),
                None if has_schemas => {
                    format!("{}.{}", name(schema, "name"), name(element, "name"))
                }
                None => name(element, "name"),
            };
            let settings = attributes(element, &["name"]);
            if !settings.is_empty() {
                let known = self.rules.entry(("setting".to_owned(), table.clone()));
                known
                    .or_insert(Wording { rule: String::new(), justification: String::new() })
                    .rule += &settings;
            }
            let resolved = |field: Element<'_>| -> Vec<String> {
                let Some((_, table)) = found else { return words(field, "name").collect() };
                let text = attribute(field, "name").unwrap_or_default();
                let column = |name| by_name(name, &table.columns, |column| &column.name);
                // A column's name may hold a space, so the whole text is tried before it is split.
                let columns: Vec<_> = match column(text) {
                    Some(whole) => vec![whole],
                    None if text == "*" => table.columns.iter().collect(),
                    None => text.split_whitespace().filter_map(column).collect(),
                };
                columns.into_iter().map(|column| column.name.clone()).collect()
            };
            let names = self.tables.entry(table.clone()).or_default();
            names.extend(
                found
                    .iter()
                    .flat_map(|(_, table)| &table.columns)
                    .map(|column| column.name.clone()),
            );
            for field in elements(element) {
                let fields = resolved(field);
                names.extend(fields.iter().cloned());
                self.grants.extend(
                    elements(field)
                        .flat_map(|permission| read_permission(permission, &table, &fields)),
                );
            }
        }
    }
}

/// Reads a `<Permission>` into one entry for each of its statement types.
fn read_permission(permission: Element<'_>, table: &str, fields: &[String]) -> Vec<GrantSummary> {
    let parts = elements(permission).filter(|part| tag(*part) != "justification");
    let mut conditions: BTreeSet<String> = parts
        .map(|part| match attribute(part, "ref") {
            Some(id) => format!("where `{}` holds", id.trim_start_matches('#')),
            None => format!("under {}", canonical(part)),
        })
        .collect();
    let other_attributes = attributes(permission, &["user", "role", "type"]);
    if !other_attributes.is_empty() {
        conditions.insert(format!("with {other_attributes}"));
    }
    let grantee = match attribute(permission, "user").map(|user| (user, user.strip_prefix('@'))) {
        None => Grantee::Role(name(permission, "role")),
        Some((_, Some(column))) => {
            conditions
                .insert(format!("in rows whose `{}` is their own identity", column.to_lowercase()));
            Grantee::Everybody
        }
        Some((user, _)) if user.eq_ignore_ascii_case("anon") => Grantee::Everybody,
        Some((user, _)) => Grantee::Identity(identity(user).unwrap_or(user.to_owned())),
    };
    let types = name(permission, "type");
    let for_operation = |operation| GrantSummary {
        grantee: grantee.clone(),
        table: table.to_owned(),
        fields: fields.to_vec(),
        overriding: ["mask", "preset"]
            .into_iter()
            .find_map(|key| Some(format!("{key} `{}`", attribute(permission, key)?))),
        operation,
        conditions: conditions.clone(),
    };
    types.split('/').filter_map(Operation::called).map(for_operation).collect()
}

/// Returns an element's attributes and content as normalised text, without its `Id`, justification,
/// comments and layout.
fn canonical(element: Element<'_>) -> String {
    let parts = elements(element).filter(|part| tag(*part) != "justification");
    let inner = parts.map(|part| format!("{}({})", tag(part), canonical(part)));
    let all = [attributes(element, &["id"]), text(element)].into_iter().chain(inner);
    all.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Returns an element's attributes as sorted `name="value"` pairs, without those in `except`.
fn attributes(element: Element<'_>, except: &[&str]) -> String {
    let kept = element
        .attributes()
        .filter(|attribute| !except.contains(&&*attribute.name().to_lowercase()));
    let mut pairs: Vec<_> = kept
        .map(|attribute| format!("{}=\"{}\"", attribute.name(), attribute.value().trim()))
        .collect();
    pairs.sort();
    pairs.join(" ")
}

/// Returns an element's text with each run of white space reduced to one space.
///
/// White space inside quotes is kept, and so is the line break that ends an SQL comment,
/// because changing either changes what the SQL means.
fn text(element: Element<'_>) -> String {
    let whole: String =
        element.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
    let mut kept = String::new();
    let mut open_quote = None;
    let mut in_comment = false;
    for character in whole.trim().chars() {
        match character {
            '\n' if std::mem::take(&mut in_comment) => kept.push('\n'),
            _ if character.is_whitespace() && open_quote.is_none() => {
                if !kept.ends_with([' ', '\n']) {
                    kept.push(' ');
                }
            }
            _ => kept.push(character),
        }
        match open_quote {
            Some(quote) if quote == character => open_quote = None,
            None if !in_comment && matches!(character, '\'' | '"' | '`') => {
                open_quote = Some(character)
            }
            _ => {}
        }
        in_comment |= open_quote.is_none() && (kept.ends_with("--") || character == '#');
    }
    kept
}

/// Returns the child elements of `parent`.
fn elements(parent: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    parent.children().filter(Node::is_element)
}

/// Returns the child elements with this name, which must be given in lower case.
fn children<'a>(parent: Element<'a>, name: &'a str) -> impl Iterator<Item = Element<'a>> {
    elements(parent).filter(move |child| tag(*child) == name)
}

/// Returns an element's name in lower case.
fn tag(element: Element<'_>) -> String {
    element.tag_name().name().to_lowercase()
}

/// Returns the trimmed value of an attribute, whose name may be written in any letter case.
fn attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    element
        .attributes()
        .find(|attribute| attribute.name().eq_ignore_ascii_case(name))
        .map(|attribute| attribute.value().trim())
}

/// Returns an attribute's value in lower case, since names may be written in any. A missing
/// attribute gives an empty string.
fn name(element: Element<'_>, attribute_name: &str) -> String {
    attribute(element, attribute_name).unwrap_or_default().to_lowercase()
}

/// Returns the words of an attribute's value, in lower case.
fn words(element: Element<'_>, attribute_name: &str) -> impl Iterator<Item = String> + use<> {
    name(element, attribute_name)
        .split_whitespace()
        .map(str::to_owned)
        .collect::<Vec<_>>()
        .into_iter()
}
