//! Looks up schemas and tables by name, under the dialect's rules for letter case.
//!
//! [`Names`] is built from the catalog when an act is loaded. The official's SQL can name every
//! table. For a signer only the act's tables exist, so that neither a refusal nor a spelling hint
//! reveals any other.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{Ident, ObjectName, ObjectNamePart};

use crate::catalog::{Catalog, Table};
use crate::definitions::{Definitions, View};
use crate::dialect::Dialect;
use crate::parse::place;
use crate::suggest::{nearest, quoted};

/// Only this many bytes of a name count, much as PostgreSQL keeps only 63. `*` copies names many
/// times over, so longer ones would let a short request take a great deal of memory.
const MAX_NAME_BYTES: usize = 256;

/// Identifies a table by its name and its schema, in the order in which tables are listed.
pub(crate) type TableKey = (String, String);

/// Returns the key that identifies the table.
pub(crate) fn key_of(table: &Table) -> TableKey {
    (table.name.clone(), table.schema.clone())
}

/// The schemas, tables and extra functions that SQL can name under one act.
#[derive(Debug)]
pub(crate) struct Names {
    /// The dialect, whose rules decide how names match.
    pub dialect: &'static dyn Dialect,
    /// The schema in which a table's bare name is looked for first.
    pub default_schema: String,
    /// The act's name for the default schema, where the database has no schema of that name.
    pub schema_alias: Option<String>,
    /// The tables that the act names, which are the only ones that exist for a signer.
    pub public: BTreeMap<TableKey, Arc<Table>>,
    /// The functions beyond the dialect's list that the act lets requests call, in lower case.
    pub opened_functions: BTreeSet<String>,
    /// The database's views, triggers and other objects of its own.
    pub definitions: Definitions,
    /// The default schema, and every schema that has a table.
    schemas: BTreeSet<String>,
    /// All tables, by their names in lower case.
    tables: BTreeMap<String, Vec<Arc<Table>>>,
}

/// Says who wrote a piece of SQL, which decides what the SQL may name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Author {
    /// The SQL is a request's. It may name only the act's tables, and listed or opened functions.
    Signer,
    /// The SQL is the official's, such as a rule or an effect. It may name any table.
    Official,
}

/// A name from the SQL, folded as its dialect folds it.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// The name without its quotes, cut to [`MAX_NAME_BYTES`].
    pub text: String,
    /// Where the name stands in the SQL.
    pub place: Option<Place>,
    /// Whether letter case matters when the name is matched.
    exact: bool,
}

impl Name {
    /// Returns whether this name refers to something that is called `actual`.
    pub fn matches(&self, actual: &str) -> bool {
        self.text == actual || (!self.exact && equal_ignoring_case(&self.text, actual))
    }
}

fn equal_ignoring_case(one: &str, other: &str) -> bool {
    if one.is_ascii() && other.is_ascii() {
        return one.eq_ignore_ascii_case(other);
    }
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}

/// Returns the candidate with exactly this name, or else the only one that differs from it just in
/// letter case. Returns `None` if there is no such candidate, or if several differ just in case.
pub(crate) fn by_name<T>(
    name: &str,
    candidates: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> Option<T> {
    let (exact, mut alike): (Vec<T>, Vec<T>) = candidates
        .into_iter()
        .filter(|candidate| equal_ignoring_case(name, name_of(candidate)))
        .partition(|candidate| name_of(candidate) == name);
    exact.into_iter().next().or_else(|| if alike.len() == 1 { alike.pop() } else { None })
}

impl Names {
    /// Indexes the catalog's tables. None of them is public until the act's permissions are read.
    pub fn new(catalog: Catalog, definitions: Definitions, dialect: &'static dyn Dialect) -> Self {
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
            definitions,
            schemas,
            tables,
        }
    }

    /// Returns every table in the catalog, including those that the act does not name.
    pub fn all_tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.tables.values().flatten()
    }

    /// Returns the tables, public or not, whose names differ from `name` at most in letter case.
    pub fn tables_called(&self, name: &str) -> impl Iterator<Item = &Arc<Table>> {
        self.tables.get(&name.to_lowercase()).into_iter().flatten()
    }

    /// Returns the tables and views from which a view takes its rows, at any depth, each with the
    /// view that names it. Returns `None` if the database does not show one of the queries.
    pub fn sources_of(&self, view: &Table) -> Option<Vec<(&Arc<Table>, &View)>> {
        let mut sources: Vec<(&Arc<Table>, &View)> = Vec::new();
        let mut seen = BTreeSet::from([key_of(view)]);
        let mut pending = vec![view];
        while let Some(next) = pending.pop() {
            let Some(query) = self.definitions.of(next).and_then(|own| own.view.as_ref()) else {
                continue;
            };
            for path in query.relations.as_ref()? {
                let mut found: Vec<_> =
                    self.tables_called(&path.name).filter(|table| path.may_name(table)).collect();
                if found.iter().any(|table| table.schema == self.default_schema) {
                    found.retain(|table| table.schema == self.default_schema);
                }
                for table in found {
                    sources.push((table, query));
                    pending.extend(seen.insert(key_of(table)).then_some(&**table));
                }
            }
        }
        Some(sources)
    }

    /// Returns whether the rows of `table` are among those of `ancestor`, as a partition's or a
    /// child's are.
    pub fn descends_from(&self, table: &Table, ancestor: &Table) -> bool {
        let mut pending = vec![table];
        while let Some(next) = pending.pop() {
            for (schema, name) in self.definitions.of(next).iter().flat_map(|own| &own.parents) {
                if (schema, name) == (&ancestor.schema, &ancestor.name) {
                    return true;
                }
                let parents = self
                    .tables_called(name)
                    .filter(|parent| (&parent.schema, &parent.name) == (schema, name));
                pending.extend(parents.map(Arc::as_ref));
            }
        }
        false
    }

    /// Returns the names of the default schema and of every schema that has a table.
    pub fn schemas(&self) -> impl Iterator<Item = &str> {
        self.schemas.iter().map(String::as_str)
    }

    /// Returns the database's schema that the act means by this name.
    pub fn schema_called(&self, name: &str) -> Option<&str> {
        let is_alias =
            self.schema_alias.as_deref().is_some_and(|alias| equal_ignoring_case(alias, name));
        by_name(name, self.schemas(), |schema| schema).or(is_alias.then_some(&self.default_schema))
    }

    /// Turns an identifier into a [`Name`], cutting it to length and folding its case.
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

    /// Returns the parts of a dotted name, such as `schema.table`. Refuses a computed part.
    pub fn path(&self, written: &ObjectName) -> Result<Vec<Name>, Refusal> {
        let part = |part: &ObjectNamePart| match part {
            ObjectNamePart::Identifier(ident) => Ok(self.name(ident)),
            ObjectNamePart::Function(_) => {
                Err(Code::Unsupported.because("A computed name is not supported."))
            }
        };
        written.0.iter().map(part).collect()
    }

    /// Returns the name by which signers know the table's schema.
    pub fn schema_of<'a>(&'a self, table: &'a Table) -> &'a str {
        self.schema_alias
            .as_deref()
            .filter(|_| table.schema == self.default_schema)
            .unwrap_or(&table.schema)
    }

    /// Returns whether `schema` names the table's schema, by its real name or by the act's alias.
    pub fn is_in_schema(&self, table: &Table, schema: &Name) -> bool {
        let alias = self.schema_of(table);
        schema.matches(&table.schema)
            || (alias != table.schema && equal_ignoring_case(&schema.text, alias))
    }

    /// Returns the shortest name under which a signer finds the table.
    pub fn label(&self, table: &Table) -> String {
        let namesakes =
            self.tables_called(&table.name).filter(|other| self.is_public(other)).count();
        if table.schema == self.default_schema || namesakes == 1 {
            table.name.clone()
        } else {
            format!("{}.{}", table.schema, table.name)
        }
    }

    /// Returns whether the act names the table, so that it exists for signers.
    pub fn is_public(&self, table: &Table) -> bool {
        self.public.contains_key(&key_of(table))
    }

    /// Finds the table that `path` names for this author.
    ///
    /// A bare name is looked for in the default schema, and then among the act's tables. Refuses
    /// with `unknown_name` if no table matches, or if two match equally well.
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
        // A table outside the act must look to a signer just like one that does not exist, so this
        // filter applies to the spelling hint as well as to the search.
        let is_visible = |table: &&Arc<Table>| author == Author::Official || self.is_public(table);
        let mut found: Vec<&Arc<Table>> = self
            .tables_called(&name.text)
            .filter(is_visible)
            .filter(|table| name.matches(&table.name))
            .filter(|table| match schema {
                Some(schema) => self.is_in_schema(table, schema),
                None => table.schema == self.default_schema || self.is_public(table),
            })
            .collect();
        // The default schema ranks first, and then a name in exactly the same letter case.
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
                let known = self.all_tables().filter(is_visible).map(|table| &*table.name);
                let fallback_hint =
                    if author == Author::Signer { "SHOW TABLES lists them." } else { "" };
                format!(
                    "There is no table {written}. {}",
                    nearest(&name.text, known, fallback_hint)
                )
            }
        };
        Err(Code::UnknownName.because(message.trim_end()).at(schema.unwrap_or(name).place))
    }
}
