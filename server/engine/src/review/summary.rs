//! An act as its text stands, read without a database, so that any two can be compared.
//!
//! What is not looked into counts by its whole text, so that no change can pass unseen.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::Node;
use secss_shared::encoding::identity;

use crate::act::{Act, Faults, Settings};
use crate::names::by_name;
use crate::operation::Operation;

#[derive(Default)]
pub(super) struct Summary {
    pub settings: Settings,
    pub grants: Vec<Granted>,
    /// Each table, with the names in its `<Field>`s.
    pub tables: BTreeMap<String, BTreeSet<String>>,
    /// Each role, with those that it inherits directly.
    pub roles: BTreeMap<String, BTreeSet<String>>,
    /// Who is given a role, and which.
    pub members: BTreeSet<(Whom, String)>,
    pub functions: BTreeSet<String>,
    /// The `Id`s of the effects, in the order in which they run.
    pub effects: Vec<String>,
    /// All else, by its element and its `Id`.
    pub rules: BTreeMap<(String, String), Wording>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Whom {
    Everybody,
    Role(String),
    Identity(String),
    /// Certificates, or the rows of a query, in words.
    Group(String),
}

pub(super) struct Granted {
    pub whom: Whom,
    pub table: String,
    pub fields: Vec<String>,
    pub operation: Operation,
    /// All that narrows it, in words.
    pub terms: BTreeSet<String>,
    /// Its mask or its preset. Where several permissions have one, their order counts.
    pub overriding: Option<String>,
}

#[derive(PartialEq, Eq)]
pub(super) struct Wording {
    pub rule: String,
    pub justification: String,
}

type Element<'a> = Node<'a, 'a>;

impl Summary {
    /// With `has_schemas`, each table's name has its schema's before it.
    pub fn of(file: &[u8], has_schemas: bool, loaded: &[&Act]) -> Result<Self, Faults> {
        let (settings, summary, faults) = Act::skim(file, |root| {
            let mut summary = Self::default();
            elements(root).for_each(|section| summary.section(section, has_schemas, loaded));
            summary
        })?;
        faults.map_or(Ok(Self { settings, ..summary }), Err)
    }

    pub fn schemas_in(file: &[u8]) -> BTreeSet<String> {
        let names = Act::skim(file, |root| {
            let schemas = children(root, "permissions").flat_map(|it| children(it, "schema"));
            schemas.map(|schema| name(schema, "name")).collect()
        });
        names.map(|(_, names, _)| names).unwrap_or_default()
    }

    /// The role, and all that it inherits.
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

    fn section(&mut self, section: Element<'_>, has_schemas: bool, loaded: &[&Act]) {
        match &*tag(section) {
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

    fn rule(&mut self, element: Element<'_>) {
        let id = ["id", "about"].into_iter().find_map(|it| attribute(element, it));
        let id =
            [attribute(element, "code"), id].into_iter().flatten().collect::<Vec<_>>().join(" ");
        self.effects.extend((tag(element) == "effect").then(|| id.clone()));
        let justification = children(element, "justification").map(text).collect();
        let known = self.rules.entry((tag(element), id));
        let known = known.or_insert(Wording { rule: String::new(), justification });
        known.rule += &canonical(element);
    }

    fn role(&mut self, element: Element<'_>) {
        let role = name(element, "name");
        self.roles.insert(role.clone(), words(element, "inherits").collect());
        let settings = attributes(element, &["name", "inherits"]);
        if !settings.is_empty() {
            let wording = Wording { rule: settings, justification: String::new() };
            self.rules.insert(("setting".to_owned(), role.clone()), wording);
        }
        for part in elements(element).filter(|part| tag(*part) != "justification") {
            let whom = match (attribute(part, "user"), &*tag(part)) {
                (Some(user), _) => Whom::Identity(identity(user).unwrap_or(user.to_owned())),
                (None, "members") => Whom::Group(format!("Whoever `{}` lists", text(part))),
                (None, _) => Whom::Group(format!("A certificate with {}", attributes(part, &[]))),
            };
            self.members.insert((whom, role.clone()));
        }
    }

    /// Names are the database's where the acts are loaded, and else in lower case.
    fn schema(&mut self, schema: Element<'_>, is_named: bool, loaded: &[&Act]) {
        let written = |element| attribute(element, "name").unwrap_or_default();
        for element in elements(schema) {
            let found = loaded.iter().find_map(|act| {
                let own = act.names.schema_called(written(schema))?;
                let tables =
                    act.names.tables_called(written(element)).filter(|it| it.schema == own);
                Some((act, by_name(written(element), tables, |it| &it.name)?))
            });
            let table = match found {
                Some((act, table)) if table.schema == act.default_schema() => table.name.clone(),
                Some((_, table)) => format!("{}.{}", table.schema, table.name),
                None if is_named => format!("{}.{}", name(schema, "name"), name(element, "name")),
                None => name(element, "name"),
            };
            let resolved = |field: Element<'_>| -> Vec<String> {
                let Some((_, table)) = found else { return words(field, "name").collect() };
                let text = attribute(field, "name").unwrap_or_default();
                let column = |name| by_name(name, &table.columns, |it| &it.name);
                let columns: Vec<_> = match column(text) {
                    Some(whole) => vec![whole],
                    None if text == "*" => table.columns.iter().collect(),
                    None => text.split_whitespace().filter_map(column).collect(),
                };
                columns.into_iter().map(|it| it.name.clone()).collect()
            };
            let names = self.tables.entry(table.clone()).or_default();
            names.extend(
                found.iter().flat_map(|(_, table)| &table.columns).map(|it| it.name.clone()),
            );
            for field in elements(element) {
                let fields = resolved(field);
                names.extend(fields.iter().cloned());
                self.grants.extend(elements(field).flat_map(|it| granted(it, &table, &fields)));
            }
        }
    }
}

fn granted(permission: Element<'_>, table: &str, fields: &[String]) -> Vec<Granted> {
    let parts = elements(permission).filter(|part| tag(*part) != "justification");
    let mut terms: BTreeSet<String> = parts
        .map(|part| match attribute(part, "ref") {
            Some(id) => format!("where `{}` holds", id.trim_start_matches('#')),
            None => format!("under {}", canonical(part)),
        })
        .collect();
    let rest = attributes(permission, &["user", "role", "type"]);
    terms.extend((!rest.is_empty()).then(|| format!("with {rest}")));
    let whom = match attribute(permission, "user").map(|user| (user, user.strip_prefix('@'))) {
        None => Whom::Role(name(permission, "role")),
        Some((_, Some(column))) => {
            terms
                .insert(format!("in rows whose `{}` is their own identity", column.to_lowercase()));
            Whom::Everybody
        }
        Some((user, _)) if user.eq_ignore_ascii_case("anon") => Whom::Everybody,
        Some((user, _)) => Whom::Identity(identity(user).unwrap_or(user.to_owned())),
    };
    let types = name(permission, "type");
    let one = |operation| Granted {
        whom: whom.clone(),
        table: table.to_owned(),
        fields: fields.to_vec(),
        overriding: ["mask", "preset"]
            .into_iter()
            .find_map(|it| Some(format!("{it} `{}`", attribute(permission, it)?))),
        operation,
        terms: terms.clone(),
    };
    types.split('/').filter_map(Operation::called).map(one).collect()
}

/// The element on one line, without its justification, comments and layout.
fn canonical(element: Element<'_>) -> String {
    let parts = elements(element).filter(|part| tag(*part) != "justification");
    let inner = parts.map(|part| format!("{}({})", tag(part), canonical(part)));
    let all = [attributes(element, &["id"]), text(element)].into_iter().chain(inner);
    all.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" ")
}

fn attributes(element: Element<'_>, except: &[&str]) -> String {
    let own = element.attributes().filter(|it| !except.contains(&&*it.name().to_lowercase()));
    let mut pairs: Vec<_> =
        own.map(|it| format!("{}=\"{}\"", it.name(), it.value().trim())).collect();
    pairs.sort();
    pairs.join(" ")
}

/// White space counts only inside strings, and where it ends a comment.
fn text(element: Element<'_>) -> String {
    let whole: String =
        element.children().filter(Node::is_text).filter_map(|it| it.text()).collect();
    let mut kept = String::new();
    let mut in_string = false;
    let mut in_comment = false;
    for character in whole.trim().chars() {
        match character {
            '\n' if std::mem::take(&mut in_comment) => kept.push('\n'),
            _ if character.is_whitespace() && !in_string => {
                kept.extend((!kept.ends_with([' ', '\n'])).then_some(' '));
            }
            _ => kept.push(character),
        }
        in_string ^= character == '\'' && !in_comment;
        in_comment |= !in_string && (kept.ends_with("--") || character == '#');
    }
    kept
}

fn elements(parent: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    parent.children().filter(Node::is_element)
}

fn children<'a>(parent: Element<'a>, name: &'a str) -> impl Iterator<Item = Element<'a>> {
    elements(parent).filter(move |child| tag(*child) == name)
}

fn tag(element: Element<'_>) -> String {
    element.tag_name().name().to_lowercase()
}

fn attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    element.attributes().find(|it| it.name().eq_ignore_ascii_case(name)).map(|it| it.value().trim())
}

/// In lower case, since names may be written in any.
fn name(element: Element<'_>, attribute_name: &str) -> String {
    attribute(element, attribute_name).unwrap_or_default().to_lowercase()
}

fn words(element: Element<'_>, attribute_name: &str) -> impl Iterator<Item = String> + use<> {
    name(element, attribute_name)
        .split_whitespace()
        .map(str::to_owned)
        .collect::<Vec<_>>()
        .into_iter()
}
