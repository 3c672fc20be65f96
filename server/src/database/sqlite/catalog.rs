//! Reads SQLite's catalog, table by table, since a view that no longer works fails when it is asked about.

use std::collections::BTreeSet;

use rusqlite::{Connection, params_from_iter};
use secss_engine::Rows;
use secss_engine::catalog::{Catalog, Fill};
use secss_engine::dialect::{Dialect, Sqlite};

use super::decode;
use crate::database::Failure;
use crate::database::catalog::{Listings, address_of, texts};

const COLLATION: usize = 6;

pub(super) fn read(connection: &Connection) -> Result<Catalog, Failure> {
    let mut listings = Listings {
        tables: list(connection, include_str!("tables.sql"), None)?,
        ..Listings::default()
    };
    let mut with_rowid = BTreeSet::new();
    for [_, table, _, _, has_rowid, names_collation] in
        listings.tables.clone().into_iter().map(texts)
    {
        let Ok(mut columns) = list(connection, include_str!("columns.sql"), Some(&table)) else {
            continue;
        };
        for column in columns.iter_mut().filter(|_| names_collation == "y") {
            let [_, _, name] = texts(column.clone());
            let collation = collation(connection, &table, &name)?;
            column.splice(COLLATION..=COLLATION, [collation.into()]);
        }
        listings.columns.extend(columns);
        listings.indexes.extend(list(connection, include_str!("indexes.sql"), Some(&table))?);
        with_rowid.extend((has_rowid == "y").then_some(table));
    }

    // Any other key of a table with rowids may hold NULLs, or values that do not find themselves.
    let mut catalog = listings.assemble("main", &Sqlite, &[]);
    for table in catalog.tables.iter_mut().filter(|table| with_rowid.contains(&table.name)) {
        let is_free = |name: &&str| {
            table.columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name))
        };
        let rowid = ["rowid", "_rowid_", "oid"].into_iter().find(is_free);
        if let (Some(rowid), false) =
            (rowid, table.key.iter().any(|column| column.fill == Fill::Counter))
        {
            table.key = address_of(table, &[(rowid, "")], Fill::CounterAlways);
        }
    }
    Ok(catalog)
}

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

/// No pragma names a column's collation, but a `UNION` shows which values it holds equal.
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
