//! The engine by itself, on a small library.
#![cfg(test)]

mod acts;
mod released;
mod rewrites;

use std::sync::Arc;

use secss_engine::catalog::{Catalog, Column, Index, Table};
use secss_engine::dialect::Dialect;
use secss_engine::{Act, Faults};

const ACT: &str = include_str!("act.xml");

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
