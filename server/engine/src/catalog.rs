//! Describes the database's structure: its tables, columns and indexes.
//!
//! The server reads a [`Catalog`] from the database when it takes up an act, and passes it to
//! [`Act::load`](crate::Act::load). The act keeps that snapshot, so a column that is added later
//! does not exist under it.

use std::sync::Arc;

/// Every table and view that a rule could read, including those that are hidden from signers.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    /// The connection's default schema, in which a bare table name is looked up first.
    pub default_schema: String,
    /// The tables and views of all schemas.
    pub tables: Vec<Table>,
}

/// A table or a view.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The database's name for the table's schema.
    pub schema: String,
    /// The table's name, unquoted and without its schema.
    pub name: String,
    /// Whether this is an ordinary table, a view, or a table that cannot roll back.
    pub nature: Nature,
    /// The columns, in the order of their positions.
    pub columns: Vec<Arc<Column>>,
    /// The columns that find exactly one row, or none if the table has no such key. They may be the
    /// database's own, such as `rowid`.
    pub key: Vec<Arc<Column>>,
    /// The indexes, including that of the primary key.
    pub indexes: Vec<Index>,
    /// Whether writing a row can have side effects: changes to other rows by a trigger or a foreign
    /// key's action.
    pub ripples: bool,
}

/// What sort of relation a [`Table`] is. Only an ordinary table can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nature {
    /// An ordinary table, whose changes can be rolled back.
    #[default]
    Table,
    /// A view, or anything else whose rows the database computes or fetches.
    View,
    /// A table whose changes cannot be rolled back.
    Untransactional,
}

/// An index of a table.
#[derive(Clone, Debug, Default)]
pub struct Index {
    /// The database's name for the index.
    pub name: String,
    /// Whether the index is the table's primary key.
    pub primary: bool,
    /// Whether the index forbids two rows with the same values.
    pub unique: bool,
    /// The names of the indexed columns, in order. `None` stands for an expression.
    pub columns: Vec<Option<String>>,
}

/// A column of a table.
///
/// Columns are compared and ordered by position alone, so only those of one table should be
/// compared.
#[derive(Clone, Debug, Default)]
pub struct Column {
    /// The column's position in its table, counted from 0.
    pub position: usize,
    /// The column's name, unquoted.
    pub name: String,
    /// The column's type as the database shows it.
    pub declared: String,
    /// The type to which a value for this column is cast, without a length that would cut the value
    /// short. Only PostgreSQL needs one.
    pub cast: String,
    /// What the column's type means for converting and comparing values.
    pub kind: Kind,
    /// The column's collation, spelled as the database wants it in SQL.
    pub collation: Option<String>,
    /// Whether the column admits NULL.
    pub nullable: bool,
    /// The SQL of the column's default value, if it has one.
    pub default: Option<String>,
    /// What the column holds when a statement gives it no value.
    pub fill: Fill,
}

/// What a column holds when a statement gives it no value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fill {
    /// The column becomes NULL.
    #[default]
    Null,
    /// The column gets its default value.
    Default,
    /// The column gets the next number of a counter, unless the statement gives a value.
    Counter,
    /// The column gets the next number of a counter, and a statement may not give a value.
    CounterAlways,
    /// The database computes the value from the row's other columns.
    Computed,
    /// The value says where the row is stored, as `rowid` and `ctid` do. It is not one of the
    /// table's declared columns, and a write may change it.
    Address,
}

/// What a column's type means for converting and comparing values.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// A whole number.
    Integer,
    /// An exact decimal number.
    Decimal {
        /// The number of digits after the point, if the type fixes it.
        scale: Option<i64>,
    },
    /// A binary floating-point number.
    Float {
        /// Whether the number has single precision rather than double.
        single: bool,
    },
    /// A truth value.
    Boolean,
    /// A string of characters.
    Text {
        /// The most characters that the column holds, if the type declares a length.
        length: Option<usize>,
    },
    /// Text that must be one of these labels, as in MariaDB's `ENUM`.
    Choice(Vec<String>),
    /// A string of bytes.
    Bytes,
    /// MariaDB's `YEAR`, which reads 24 as 2024.
    Year,
    /// A date without a time of day.
    Date,
    /// A time of day.
    Time {
        /// The number of decimal places in the seconds.
        digits: usize,
    },
    /// A date with a time of day.
    Timestamp {
        /// The number of decimal places in the seconds.
        digits: usize,
    },
    /// A UUID.
    Uuid,
    /// A JSON document.
    Json,
    /// A SQLite column with numeric affinity, whose type name promises a number, as `DECIMAL` does.
    Number,
    /// A SQLite column with numeric affinity under any other type name, such as `DATE`. Text that
    /// looks like a number is stored as one. The string is the type that replies report.
    Loose(&'static str),
    /// A SQLite column without affinity, which stores every value as it is.
    Any,
    /// A type whose values only the database can interpret.
    #[default]
    Other,
}

impl Kind {
    /// Returns the `Type` that a reply gives for such a column, or `None` if the kind does not tell
    /// the type of its values.
    pub fn name(&self) -> Option<&'static str> {
        Some(match self {
            Self::Integer | Self::Year => "integer",
            Self::Decimal { .. } | Self::Number => "decimal",
            Self::Float { .. } => "float",
            Self::Boolean => "boolean",
            Self::Text { .. } | Self::Choice(_) => "text",
            Self::Bytes => "bytes",
            Self::Date => "date",
            Self::Time { .. } => "time",
            Self::Timestamp { .. } => "timestamp",
            Self::Uuid => "uuid",
            Self::Json => "json",
            Self::Loose(name) => name,
            Self::Any | Self::Other => return None,
        })
    }
}

impl Table {
    /// Returns the column with exactly this name, in the same letter case.
    pub fn column(&self, name: &str) -> Option<&Arc<Column>> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// Returns the columns by which a row is found again: its key, or else all of its columns.
    pub(crate) fn identifying(&self) -> &[Arc<Column>] {
        if self.key.is_empty() { &self.columns } else { &self.key }
    }

    /// Returns the columns by which people know a row: the primary key, or else the [declared
    /// key](Self::declared_key).
    ///
    /// The result may have a nullable column, because SQLite lets a primary key admit NULL.
    pub fn naming_key(&self) -> Option<Vec<Arc<Column>>> {
        let column = |name: &Option<String>| self.column(name.as_deref()?).cloned();
        let primary = self.indexes.iter().find(|index| index.primary);
        primary
            .and_then(|index| index.columns.iter().map(column).collect())
            .or_else(|| self.declared_key())
    }

    /// Returns whether the column is a part of the primary key.
    pub(crate) fn has_in_primary_key(&self, column: &Column) -> bool {
        let primary = self.indexes.iter().filter(|index| index.primary);
        primary.flat_map(|index| index.columns.iter().flatten()).any(|name| *name == column.name)
    }

    /// Returns the columns of the primary key, or else of another unique index.
    ///
    /// An index with a nullable column or an expression is passed over, because its columns might
    /// not tell two rows apart.
    pub fn declared_key(&self) -> Option<Vec<Arc<Column>>> {
        let mut unique: Vec<&Index> = self.indexes.iter().filter(|index| index.unique).collect();
        unique.sort_by_key(|index| !index.primary);
        unique.into_iter().find_map(|index| {
            let column = |name: &Option<String>| {
                self.column(name.as_deref()?).filter(|column| !column.nullable).cloned()
            };
            index.columns.iter().map(column).collect()
        })
    }
}

impl Column {
    /// Returns whether a statement may give this column a value.
    pub(crate) fn is_assignable(&self) -> bool {
        matches!(self.fill, Fill::Null | Fill::Default | Fill::Counter)
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.position == other.position
    }
}

impl Eq for Column {}

impl PartialOrd for Column {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Column {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.position.cmp(&other.position)
    }
}
