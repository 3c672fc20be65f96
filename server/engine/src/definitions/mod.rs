//! Holds what the database does by itself, beyond storing the rows that the catalog describes.
//!
//! The server lists the database's views, checks, triggers, cascades and the like, and adds each to
//! [`Definitions`]. Their SQL is only skimmed for names, since it may be in a procedural language.
//! Where in doubt, a definition is taken to concern more tables and columns rather than fewer.
//!
//! - `words` cuts SQL into the words and signs that matter here.
//! - `view` finds the tables that a view reads.
//! - `trigger` finds what a trigger writes, and `indirect` follows that from table to table.
//! - `operators` tells built-in operators from the database's own.

mod indirect;
mod operators;
mod trigger;
mod view;
mod words;

use std::collections::{BTreeMap, BTreeSet};

pub use indirect::IndirectWrite;
pub(crate) use operators::{OperandType, Operators};
pub(crate) use trigger::Trigger;
pub(crate) use view::View;
pub(crate) use words::Path;

use self::words::Word;
use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::operation::Operation;

/// One object of the database's own. An SQL text is empty if the database does not show it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Definition {
    /// The table is a view with this query.
    View(String),
    /// This SQL holds `CHECK (…)` constraints of the table, and may hold anything else.
    Checks(String),
    /// The table is a partition or a child of the table with this schema and name.
    Parent(String, String),
    /// The table has a trigger with this name, and this `CREATE TRIGGER` statement.
    Trigger(String, String),
    /// A foreign key passes on a write to the table.
    Cascade(Cascade),
    /// The database sets this column to the present time whenever its row changes.
    Stamp(String),
    /// The table has an index that the catalog leaves out, on a column that no signer may read.
    HiddenIndex,
    /// Row-level security may hide rows of the table from the gateway's account.
    HiddenRows,
    /// Row-level security may keep the gateway's account from changing rows of the table.
    ProtectedRows,
    /// The name is that of a function or procedure with this body, and not that of a table.
    Routine(String),
    /// The name is that of an operator that is neither built in nor one of an extension's types.
    OwnOperator,
    /// The name is that of an operator of an extension's type, with these types of operands.
    ExtensionOperator(String, String),
}

/// A foreign key's action.
#[derive(Clone, Debug)]
pub struct Cascade {
    /// The type of statement that sets the action off.
    pub operation: Operation,
    /// The referenced column that an `UPDATE` must assign.
    pub column: Option<String>,
    /// The name of the table whose rows are changed or deleted.
    pub child: String,
}

/// The database's own objects. The default value has none.
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    /// What is known of each table, by its schema and then its name.
    tables: BTreeMap<String, BTreeMap<String, TableDefinitions>>,
    /// The bodies of the routines, by their names in lower case.
    routines: BTreeMap<String, Vec<String>>,
    has_inheritance: bool,
    pub(crate) operators: Operators,
}

/// The objects that belong to one table.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableDefinitions {
    /// What the table reads, if it is a view.
    pub view: Option<View>,
    /// The names in each `CHECK` constraint, in lower case.
    pub checks: Vec<BTreeSet<String>>,
    /// The schema and name of each table of which this one is a partition or a child.
    pub parents: Vec<(String, String)>,
    pub triggers: Vec<Trigger>,
    pub cascades: Vec<Cascade>,
    /// The names of the columns that the database stamps on each change.
    stamps: Vec<String>,
    /// Whether the table has an index that the catalog leaves out.
    pub has_hidden_index: bool,
    /// Whether row-level security may hide rows from the gateway.
    pub has_hidden_rows: bool,
    /// Whether row-level security may keep the gateway from changing rows.
    pub has_protected_rows: bool,
}

impl Definitions {
    /// Adds a definition about the table, routine or operator `name` in `schema`.
    pub fn add(
        &mut self,
        schema: String,
        name: String,
        definition: Definition,
        dialect: &dyn Dialect,
    ) {
        match definition {
            Definition::View(sql) => {
                self.table(schema, name).view = Some(View::read(&sql, dialect))
            }
            Definition::Checks(sql) => {
                self.table(schema, name).checks.extend(checks_in(&sql, dialect))
            }
            Definition::Parent(its_schema, parent) => {
                self.has_inheritance = true;
                self.table(schema, name).parents.push((its_schema, parent));
            }
            Definition::Trigger(trigger, sql) => {
                self.table(schema, name).triggers.push(Trigger::read(trigger, &sql, dialect))
            }
            Definition::Cascade(cascade) => self.table(schema, name).cascades.push(cascade),
            Definition::Stamp(column) => self.table(schema, name).stamps.push(column),
            Definition::HiddenIndex => self.table(schema, name).has_hidden_index = true,
            Definition::HiddenRows => self.table(schema, name).has_hidden_rows = true,
            Definition::ProtectedRows => self.table(schema, name).has_protected_rows = true,
            Definition::Routine(body) => {
                self.routines.entry(name.to_lowercase()).or_default().push(body)
            }
            Definition::OwnOperator => self.operators.add_own(name),
            Definition::ExtensionOperator(left, right) => {
                self.operators.add_extension(schema, name, [left, right])
            }
        }
    }

    fn table(&mut self, schema: String, name: String) -> &mut TableDefinitions {
        self.tables.entry(schema).or_default().entry(name).or_default()
    }

    /// Returns whether the database sets the column to the present time whenever its row changes.
    pub fn is_stamped(&self, table: &Table, column: &Column) -> bool {
        self.of(table).is_some_and(|own| own.stamps.contains(&column.name))
    }

    /// Returns whether any table is a partition or a child of another.
    pub(crate) fn has_inheritance(&self) -> bool {
        self.has_inheritance
    }

    /// Returns the objects that belong to a table, if it has any.
    pub(crate) fn of(&self, table: &Table) -> Option<&TableDefinitions> {
        self.tables.get(&table.schema)?.get(&table.name)
    }
}

/// Returns the names within the parentheses of each `CHECK` in `sql`.
fn checks_in(sql: &str, dialect: &dyn Dialect) -> Vec<BTreeSet<String>> {
    let words = words::read(sql, dialect).unwrap_or_default();
    let constraints = words.split(|word| word.is("check")).skip(1);
    let names = |rest: &[Word]| {
        let mut depth = 0;
        let inside = rest.iter().take_while(|word| {
            depth += word.nesting();
            depth > 0
        });
        inside.filter_map(Word::name).map(str::to_owned).collect()
    };
    constraints.map(names).collect()
}
