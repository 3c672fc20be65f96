//! The database's structure, as the gateway read it when the act took effect.

use std::sync::Arc;

/// Every table that a rule could read.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    pub default_schema: String,
    pub tables: Vec<Table>,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub schema: String,
    pub name: String,
    pub nature: Nature,
    pub columns: Vec<Arc<Column>>,
    /// The columns that find exactly one row. They may be the database's own, such as `rowid`.
    pub key: Vec<Arc<Column>>,
    pub indexes: Vec<Index>,
    /// Whether writing a row can change others, through a trigger or a foreign key's action.
    pub ripples: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nature {
    #[default]
    Table,
    /// A view, or anything else whose rows the database computes or fetches.
    View,
    /// A table whose changes cannot be rolled back.
    Untransactional,
}

#[derive(Clone, Debug, Default)]
pub struct Index {
    pub name: String,
    pub primary: bool,
    pub unique: bool,
    /// The columns' names; `None` stands for an expression.
    pub columns: Vec<Option<String>>,
}

/// A column. Columns of one table are equal and ordered by their position.
#[derive(Clone, Debug, Default)]
pub struct Column {
    pub position: usize,
    pub name: String,
    /// The type as the database shows it.
    pub declared: String,
    /// The type to cast to, without a length that would cut the value. Only PostgreSQL needs one.
    pub cast: String,
    pub kind: Kind,
    /// The collation, as the database wants it written.
    pub collation: Option<String>,
    pub nullable: bool,
    pub default: Option<String>,
    pub fill: Fill,
}

/// What a column holds when a statement gives it no value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fill {
    #[default]
    Null,
    Default,
    /// The next number, unless the statement gives one.
    Counter,
    /// The next number; a statement may not give one.
    CounterAlways,
    /// Computed from the row's other columns.
    Computed,
    /// Where the row lies. It is no column of the table's own, and a write may change it.
    Address,
}

/// What a column's type means for converting and comparing values.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Decimal {
        scale: Option<i64>,
    },
    Float {
        single: bool,
    },
    Boolean,
    Text {
        length: Option<usize>,
    },
    /// Text from a fixed list.
    Choice(Vec<String>),
    Bytes,
    /// MariaDB's year, which reads 24 as 2024.
    Year,
    Date,
    Time {
        digits: usize,
    },
    Timestamp {
        digits: usize,
    },
    Uuid,
    Json,
    /// SQLite's numeric affinity, under a type name that promises a number.
    Number,
    /// SQLite's numeric affinity under any other name: what looks like a number becomes one.
    Loose(&'static str),
    /// SQLite's column without affinity, which stores every value as it is.
    Any,
    /// A type that only the database can read.
    #[default]
    Other,
}

impl Kind {
    /// The `Type` of such a column in a reply, if its values all have one.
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
    /// The column of exactly this name.
    pub fn column(&self, name: &str) -> Option<&Arc<Column>> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The columns by which a row is found again: its key, or all of them.
    pub(crate) fn identifying(&self) -> &[Arc<Column>] {
        if self.key.is_empty() { &self.columns } else { &self.key }
    }

    /// The columns by which people know a row. SQLite lets a primary key admit NULL.
    pub fn naming_key(&self) -> Option<Vec<Arc<Column>>> {
        let column = |name: &Option<String>| self.column(name.as_deref()?).cloned();
        let primary = self.indexes.iter().find(|index| index.primary);
        primary
            .and_then(|index| index.columns.iter().map(column).collect())
            .or_else(|| self.declared_key())
    }

    /// The columns of the primary key, or else of a unique index that admits no NULL.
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
    /// Whether a statement may give this column a value.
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
