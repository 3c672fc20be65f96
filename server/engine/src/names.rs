//! The names that exist: the whole catalog for a rule, and the act's part of it for a signer.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{Ident, ObjectName, ObjectNamePart};

use crate::catalog::{Catalog, Table};
use crate::dialect::Dialect;
use crate::parse::place;
use crate::suggest::{nearest, quoted};

/// Only this much of a name counts, as with PostgreSQL's 63 bytes: `*` copies names many times over.
const MAX_NAME_BYTES: usize = 256;

/// Identifies a table by its name and its schema, in the order in which tables are listed.
pub(crate) type TableKey = (String, String);

pub(crate) fn key_of(table: &Table) -> TableKey {
    (table.name.clone(), table.schema.clone())
}

#[derive(Debug)]
pub(crate) struct Names {
    pub dialect: &'static dyn Dialect,
    pub default_schema: String,
    /// The act's name for the default schema, where the database has no schema of that name.
    pub schema_alias: Option<String>,
    /// The tables that the act names.
    pub public: BTreeMap<TableKey, Arc<Table>>,
    /// The functions that the act opens to requests, in lower case.
    pub opened_functions: BTreeSet<String>,
    schemas: BTreeSet<String>,
    /// All tables, by their names in lower case.
    tables: BTreeMap<String, Vec<Arc<Table>>>,
}

/// Who wrote the SQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Author {
    Signer,
    Official,
}

/// A name as written, folded as its dialect folds it.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub place: Option<Place>,
    exact: bool,
}

impl Name {
    pub fn matches(&self, actual: &str) -> bool {
        self.text == actual || (!self.exact && same_but_for_case(&self.text, actual))
    }
}

fn same_but_for_case(one: &str, other: &str) -> bool {
    if one.is_ascii() && other.is_ascii() {
        return one.eq_ignore_ascii_case(other);
    }
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}

/// The candidate with exactly this name, or else the only one that differs just in letter case.
pub(crate) fn by_name<T>(
    name: &str,
    candidates: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> Option<T> {
    let (exact, mut alike): (Vec<T>, Vec<T>) = candidates
        .into_iter()
        .filter(|each| same_but_for_case(name, name_of(each)))
        .partition(|each| name_of(each) == name);
    exact.into_iter().next().or_else(|| alike.pop().filter(|_| alike.is_empty()))
}

impl Names {
    pub fn new(catalog: Catalog, dialect: &'static dyn Dialect) -> Self {
        let schemas = catalog
            .tables
            .iter()
            .map(|table| &table.schema)
            .chain([&catalog.default_schema])
            .cloned()
            .collect();
        let mut tables: BTreeMap<String, Vec<Arc<Table>>> = BTreeMap::new();
        for table in catalog.tables {
            tables.entry(table.name.to_lowercase()).or_default().push(Arc::new(table));
        }
        Self {
            dialect,
            default_schema: catalog.default_schema,
            schema_alias: None,
            public: BTreeMap::new(),
            opened_functions: BTreeSet::new(),
            schemas,
            tables,
        }
    }

    pub fn all_tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.tables.values().flatten()
    }

    /// The tables whose names differ from this one at most in letter case.
    pub fn tables_called(&self, name: &str) -> impl Iterator<Item = &Arc<Table>> {
        self.tables.get(&name.to_lowercase()).into_iter().flatten()
    }

    pub fn schemas(&self) -> impl Iterator<Item = &str> {
        self.schemas.iter().map(String::as_str)
    }

    /// The database's schema that the act means by this name.
    pub fn schema_called(&self, name: &str) -> Option<&str> {
        let is_alias =
            self.schema_alias.as_deref().is_some_and(|alias| same_but_for_case(alias, name));
        by_name(name, self.schemas(), |schema| schema).or(is_alias.then_some(&self.default_schema))
    }

    pub fn name(&self, written: &Ident) -> Name {
        let exact = self.dialect.traits().folds_names;
        let kept = written
            .value
            .get(..written.value.floor_char_boundary(MAX_NAME_BYTES))
            .unwrap_or_default();
        let text = match written.quote_style {
            None if exact => kept.to_ascii_lowercase(),
            _ => kept.to_owned(),
        };
        Name { text, place: place(written.span.start), exact }
    }

    pub fn path(&self, written: &ObjectName) -> Result<Vec<Name>, Refusal> {
        let part = |part: &ObjectNamePart| match part {
            ObjectNamePart::Identifier(ident) => Ok(self.name(ident)),
            ObjectNamePart::Function(_) => {
                Err(Code::Unsupported.because("A computed name is not supported."))
            }
        };
        written.0.iter().map(part).collect()
    }

    /// The schema's name as signers know it.
    pub fn schema_of<'a>(&'a self, table: &'a Table) -> &'a str {
        self.schema_alias
            .as_deref()
            .filter(|_| table.schema == self.default_schema)
            .unwrap_or(&table.schema)
    }

    pub fn is_in_schema(&self, table: &Table, schema: &Name) -> bool {
        let alias = self.schema_of(table);
        schema.matches(&table.schema)
            || (alias != table.schema && same_but_for_case(&schema.text, alias))
    }

    /// The shortest name under which a signer finds the table.
    pub fn label(&self, table: &Table) -> String {
        let namesakes = self.tables_called(&table.name).filter(|each| self.is_public(each)).count();
        if table.schema == self.default_schema || namesakes == 1 {
            table.name.clone()
        } else {
            format!("{}.{}", table.schema, table.name)
        }
    }

    pub fn is_public(&self, table: &Table) -> bool {
        self.public.contains_key(&key_of(table))
    }

    /// Finds a table. A bare name is looked for in the default schema, and then among the act's tables.
    pub fn table(&self, path: &[Name], author: Author) -> Result<&Arc<Table>, Refusal> {
        let (schema, name) = match path {
            [name] => (None, name),
            [schema, name] => (Some(schema), name),
            _ => {
                let message = "A table's name has at most two parts: schema.table.";
                return Err(Code::UnknownName
                    .because(message)
                    .at(path.first().and_then(|name| name.place)));
            }
        };
        let exists = |table: &&Arc<Table>| author == Author::Official || self.is_public(table);
        let mut found: Vec<&Arc<Table>> = self
            .tables_called(&name.text)
            .filter(exists)
            .filter(|table| name.matches(&table.name))
            .filter(|table| match schema {
                Some(schema) => self.is_in_schema(table, schema),
                None => table.schema == self.default_schema || self.is_public(table),
            })
            .collect();
        let rank = |table: &Table| (table.schema != self.default_schema, table.name != name.text);
        found.sort_by_key(|table| rank(table));
        let written = quoted(
            &schema.map_or(name.text.clone(), |schema| format!("{}.{}", schema.text, name.text)),
        );
        let message = match found.as_slice() {
            [first, second, ..] if rank(first) == rank(second) => {
                format!(
                    "More than one table is called {written}. Name its schema, and mind the letter case."
                )
            }
            [first, ..] => return Ok(first),
            [] => {
                let known = self.all_tables().filter(exists).map(|table| &*table.name);
                let otherwise =
                    if author == Author::Signer { "SHOW TABLES lists them." } else { "" };
                format!("There is no table {written}. {}", nearest(&name.text, known, otherwise))
            }
        };
        Err(Code::UnknownName.because(message.trim_end()).at(schema.unwrap_or(name).place))
    }
}
