//! Tests the engine by itself, without a database, on the act and the tables of a small library.
//!
//! `acts` tests how acts load, `rewrites` tests how requests are parsed and printed, and `released`
//! checks that the paths of earlier releases still compile.
#![cfg(test)]

mod acts;
mod released;
mod rewrites;

use std::sync::Arc;

use secss_engine::catalog::{Catalog, Column, Index, Table};
use secss_engine::dialect::Dialect;
use secss_engine::{Act, Faults};

/// The library's act, which the tests use as it is or with small changes.
const ACT: &str = include_str!("act.xml");

/// Loads an act against a catalog with the tables `books` and `closed`. The first column of each is
/// its primary key.
fn load(act: impl AsRef<[u8]>, dialect: &'static dyn Dialect) -> Result<Act, Faults> {
    let table = |name: &str, columns: &[(&str, &str)]| {
        let column = |(position, (name, declared)): (usize, &(&str, &str))| {
            let name = name.to_string();
            let cast = declared.to_string();
            let kind = dialect.kind(declared);
            Arc::new(Column { position, name, cast, kind, ..Column::default() })
        };
        let columns: Vec<_> = columns.iter().enumerate().map(column).collect();
        Table {
            schema: "db".into(),
            name: name.into(),
            key: columns[..1].to_vec(),
            indexes: vec![Index {
                primary: true,
                columns: vec![Some(columns[0].name.clone())],
                ..Index::default()
            }],
            columns,
            ..Table::default()
        }
    };
    let books = table(
        "books",
        &[("id", "bigint"), ("title", "text"), ("shelf", "bigint"), ("reader", "text")],
    );
    let tables = vec![books, table("closed", &[("shelf", "bigint")])];
    Act::load(act.as_ref(), Catalog { default_schema: "db".into(), tables }, dialect)
}
