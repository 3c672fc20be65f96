//! Reads SQLite's catalog.
//!
//! Columns and indexes are listed one table at a time, because asking about a broken view fails,
//! and would make a single query for all tables fail too.

use std::collections::BTreeSet;

use rusqlite::{Connection, params_from_iter};
use secss_engine::Rows;
use secss_engine::catalog::{Catalog, Fill};
use secss_engine::dialect::{Dialect, Sqlite};

use super::decode;
use crate::database::Failure;
use crate::database::catalog::{Listings, address_of, texts};

/// The position of the collation in a row of `columns.sql`.
const COLLATION_INDEX: usize = 6;

/// Reads the catalog of the `main` schema. A table or view whose columns cannot be listed gets no
/// columns.
pub(super) fn read(connection: &Connection) -> Result<Catalog, Failure> {
    let mut listings = Listings {
        tables: list(connection, include_str!("tables.sql"), None)?,
        ..Listings::default()
    };
    let mut with_rowid = BTreeSet::new();
    for [_, table, _, _, has_rowid, mentions_collate] in
        listings.tables.clone().into_iter().map(texts)
    {
        let Ok(mut columns) = list(connection, include_str!("columns.sql"), Some(&table)) else {
            continue;
        };
        for column in columns.iter_mut().filter(|_| mentions_collate == "y") {
            let [_, _, name] = texts(column.clone());
            let collation = collation(connection, &table, &name)?;
            column.splice(COLLATION_INDEX..=COLLATION_INDEX, [collation.into()]);
        }
        listings.columns.extend(columns);
        listings.indexes.extend(list(connection, include_str!("indexes.sql"), Some(&table))?);
        if has_rowid == "y" {
            with_rowid.insert(table);
        }
    }

    let mut catalog = listings.assemble("main", &Sqlite, &[]);
    // A table that has rowids is keyed by them, since any other key may hold NULLs, or values that
    // do not find their own row again. A key that is a counter is already the rowid. Otherwise the
    // key is the first of the rowid's three names that no column has taken.
    for table in catalog.tables.iter_mut().filter(|table| with_rowid.contains(&table.name)) {
        let is_unshadowed = |name: &&str| {
            table.columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name))
        };
        let rowid = ["rowid", "_rowid_", "oid"].into_iter().find(is_unshadowed);
        if let (Some(rowid), false) =
            (rowid, table.key.iter().any(|column| column.fill == Fill::Counter))
        {
            table.key = address_of(table, &[(rowid, "")], Fill::CounterAlways);
        }
    }
    Ok(catalog)
}

/// Runs a listing query, with the table's name as its parameter if one is given.
fn list(
    connection: &Connection,
    query: &'static str,
    table: Option<&str>,
) -> Result<Rows, Failure> {
    Ok(connection
        .prepare(query)?
        .query_map(params_from_iter(table), decode)?
        .collect::<Result<_, _>>()?)
}

/// Returns a column's collation if it is `NOCASE` or `RTRIM`.
///
/// No pragma reports a column's collation, but a `UNION` with the column removes duplicates under
/// it. Of the five test strings, `NOCASE` leaves four and `RTRIM` leaves three.
fn collation(
    connection: &Connection,
    table: &str,
    column: &str,
) -> Result<Option<&'static str>, Failure> {
    let table = Sqlite.quote(table);
    let column = Sqlite.quote(column);
    let probe = format!(
        "SELECT count(*) FROM (SELECT t.{column} FROM {table} t WHERE 0 UNION VALUES ('a'), ('A'), ('b'), ('b '), ('b  '))"
    );
    Ok(match connection.query_row(&probe, [], |row| row.get(0)) {
        Ok(4_i64) => Some("NOCASE"),
        Ok(3) => Some("RTRIM"),
        _ => None,
    })
}
