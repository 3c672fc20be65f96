//! Reads SQLite's catalog, table by table, since a view that no longer works fails when it is asked about.

use std::collections::BTreeSet;

use secss_engine::catalog::{Catalog, Fill};
use secss_engine::dialect::{Dialect, Sqlite};
use secss_engine::{Rows, Value};
use sqlx::{AssertSqlSafe, SqliteConnection};

use super::decode;
use crate::database::Failure;
use crate::database::catalog::{Listings, address_of, texts};

const COLLATION: usize = 6;

pub(super) async fn read(connection: &mut SqliteConnection) -> Result<Catalog, Failure> {
    let mut listings = Listings {
        tables: list(connection, include_str!("tables.sql"), None).await?,
        ..Listings::default()
    };
    let mut with_rowid = BTreeSet::new();
    for [_, table, _, _, has_rowid, names_collation] in
        listings.tables.clone().into_iter().map(texts)
    {
        let Ok(mut columns) = list(connection, include_str!("columns.sql"), Some(&table)).await
        else {
            continue;
        };
        for column in columns.iter_mut().filter(|_| names_collation == "y") {
            let [_, _, name] = texts(column.clone());
            let collation = collation(connection, &table, &name).await?;
            column.splice(COLLATION..=COLLATION, [collation.into()]);
        }
        listings.columns.extend(columns);
        listings.indexes.extend(list(connection, include_str!("indexes.sql"), Some(&table)).await?);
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

async fn list(
    connection: &mut SqliteConnection,
    query: &'static str,
    table: Option<&str>,
) -> Result<Rows, Failure> {
    let query = table.into_iter().fold(sqlx::query(query), |query, table| query.bind(table));
    query.fetch_all(connection).await?.iter().map(decode).collect::<Result<Vec<Vec<Value>>, _>>()
}

/// No pragma names a column's collation, but a `UNION` shows which values it holds equal.
async fn collation(
    connection: &mut SqliteConnection,
    table: &str,
    column: &str,
) -> Result<Option<&'static str>, Failure> {
    let (table, column) = (Sqlite.quote(table), Sqlite.quote(column));
    let probe = format!(
        "SELECT count(*) FROM (SELECT t.{column} FROM {table} t WHERE 0 UNION VALUES ('a'), ('A'), ('b'), ('b '), ('b  '))"
    );
    Ok(match sqlx::query_scalar(AssertSqlSafe(probe)).fetch_one(connection).await {
        Ok(4_i64) => Some("NOCASE"),
        Ok(3) => Some("RTRIM"),
        _ => None,
    })
}
