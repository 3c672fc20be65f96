//! Assembles a catalog from three listings, which have the same columns on every backend.
//!
//! Each backend's `tables.sql`, `columns.sql` and `indexes.sql` produce the [`Listings`]. The
//! result is the engine's [`Catalog`], without the gateway's own tables.

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_engine::catalog::{Catalog, Column, Fill, Index, Kind, Nature, Table};
use secss_engine::dialect::Dialect;
use secss_engine::{Rows, Sql, Value};

use super::{Access, Budget, Database, Failure};

/// The rows that describe a database's tables, columns and indexes.
///
/// Every row starts with the names of the schema and the table. A flag is true if it is `y`, and a
/// missing text is NULL.
#[derive(Default)]
pub(super) struct Listings {
    /// One row for each table. After the names come its nature (`table`, `view`, `untransactional`,
    /// or `keyless` if its declared key does not identify a row) and whether writes to it have side
    /// effects.
    pub tables: Rows,
    /// One row for each column, in the table's order. After the names come the column's name,
    /// declared type, underlying type, cast type, collation, nullability, default and fill.
    pub columns: Rows,
    /// One row for each column of each index, in the index's order. After the names come the
    /// index's name, whether it is primary, whether it is unique, and the column's name.
    pub indexes: Rows,
}

impl Listings {
    /// Runs the queries for tables, columns and indexes, in that order, in one transaction.
    pub async fn read(
        database: &dyn Database,
        queries: [&'static str; 3],
    ) -> Result<Self, Failure> {
        let mut listings = Self::default();
        let mut transaction = database.begin(Access::Read).await?;
        for (query, listing) in queries.into_iter().zip([
            &mut listings.tables,
            &mut listings.columns,
            &mut listings.indexes,
        ]) {
            *listing = transaction
                .query(&Sql::fixed(query, Vec::new()), &mut Budget::unlimited())
                .await?
                .rows;
        }
        transaction.rollback().await?;
        Ok(listings)
    }

    /// Builds the catalog.
    ///
    /// `address` gives the name and type of each system column that locates a row, such as
    /// PostgreSQL's `ctid`. These columns become the key of a table that has no usable key of its
    /// own.
    pub fn assemble(
        self,
        default_schema: &str,
        dialect: &dyn Dialect,
        address: &[(&str, &str)],
    ) -> Catalog {
        let mut tables = BTreeMap::new();
        let mut keyless = Vec::new();
        for [schema, name, nature, has_side_effects] in self.tables.into_iter().map(texts) {
            let key = (schema, name);
            if nature == "keyless" {
                keyless.push(key.clone());
            }
            let nature = match nature.as_str() {
                "view" => Nature::View,
                "untransactional" => Nature::Untransactional,
                _ => Nature::Table,
            };
            // No act or request can name a table that is not in the catalog. This keeps the journal
            // and the guard state out of every signer's reach.
            if !key.1.to_lowercase().starts_with("secss_") {
                let (schema, name) = key.clone();
                tables.insert(
                    key,
                    Table {
                        schema,
                        name,
                        nature,
                        ripples: has_side_effects == "y",
                        ..Table::default()
                    },
                );
            }
        }
        for [schema, table, name, declared, underlying, cast, collation, nullable, default, fill] in
            self.columns.into_iter().map(texts)
        {
            let Some(table) = tables.get_mut(&(schema, table)) else { continue };
            let default = Some(default)
                .filter(|default| !default.is_empty() && !default.eq_ignore_ascii_case("NULL"));
            let fill = match fill.as_str() {
                "computed" => Fill::Computed,
                "counter" => Fill::Counter,
                "always" => Fill::CounterAlways,
                _ if default.is_some() => Fill::Default,
                _ => Fill::Null,
            };
            let position = table.columns.len();
            let kind = dialect.kind(&underlying);
            let nullable = nullable == "y";
            let collation = Some(collation).filter(|name| !name.is_empty());
            let default = default.filter(|_| fill == Fill::Default);
            table.columns.push(Arc::new(Column {
                position,
                name,
                declared,
                cast,
                kind,
                collation,
                nullable,
                default,
                fill,
            }));
        }
        for [schema, table, name, primary, unique, column] in self.indexes.into_iter().map(texts) {
            let Some(table) = tables.get_mut(&(schema, table)) else { continue };
            // A part of an index that is an expression has no column name.
            let column = Some(column).filter(|column| !column.is_empty());
            match table.indexes.last_mut() {
                Some(index) if index.name == name => index.columns.push(column),
                _ => table.indexes.push(Index {
                    name,
                    primary: primary == "y",
                    unique: unique == "y",
                    columns: vec![column],
                }),
            }
        }
        for (name, table) in &mut tables {
            table.key = table
                .declared_key()
                .filter(|_| !keyless.contains(name))
                .unwrap_or_else(|| address_of(table, address, Fill::Address));
        }
        Catalog {
            default_schema: default_schema.to_owned(),
            tables: tables.into_values().collect(),
        }
    }
}

/// Describes system columns, given by name and type, as if they followed the table's own columns.
pub(super) fn address_of(table: &Table, address: &[(&str, &str)], fill: Fill) -> Vec<Arc<Column>> {
    let column = |((name, cast), position): (&(&str, &str), usize)| {
        let name = (*name).to_owned();
        let cast = (*cast).to_owned();
        Arc::new(Column { position, name, cast, kind: Kind::Other, fill, ..Column::default() })
    };
    address.iter().zip(table.columns.len()..).map(column).collect()
}

/// Returns the first `N` values of a row as strings. A value that is missing or is not text becomes
/// the empty string.
pub(super) fn texts<const N: usize>(row: Vec<Value>) -> [String; N] {
    let mut values = row.into_iter();
    std::array::from_fn(|_| match values.next() {
        Some(Value::Text(text)) => text,
        _ => String::new(),
    })
}
