//! Provides the catalog and the act that the fuzz targets work against, so that they need no
//! database.

use std::sync::Arc;

use secss_engine::catalog::{Catalog, Column, Table};
use secss_engine::dialect::{Dialect, MariaDb, Postgres, Sqlite};

/// The SQL dialects in which the targets try each input.
pub const DIALECTS: [&dyn Dialect; 3] = [&Sqlite, &Postgres, &MariaDb];

/// The playground's tables and those that the SQL samples read, each with its columns' names.
const TABLES: [(&str, &str); 8] = [
    ("children", "ninu name surname birthday"),
    ("toychest", "item name image suitable4age owner"),
    ("sandbox", "ninu item posx posy"),
    ("customers", "id name city born listed"),
    ("products", "id name category price weight listed"),
    ("orders", "id customer_id placed status note listed"),
    ("order_lines", "order_id product_id quantity listed"),
    ("staff", "id name boss_id salary listed"),
];

/// Returns the catalog of the sample tables. Their columns are integers and text by turns, and the
/// first column is the key.
pub fn catalog(dialect: &dyn Dialect) -> Catalog {
    let table = |(name, columns): (&str, &str)| {
        let column = |(position, name): (usize, &str)| {
            let kind = dialect.kind(if position % 2 == 0 { "bigint" } else { "text" });
            Arc::new(Column { position, name: name.to_owned(), kind, ..Column::default() })
        };
        let columns: Vec<_> = columns.split(' ').enumerate().map(column).collect();
        let key = columns.iter().take(1).cloned().collect();
        Table { schema: "main".to_owned(), name: name.to_owned(), columns, key, ..Table::default() }
    };
    Catalog { default_schema: "main".to_owned(), tables: TABLES.map(table).into() }
}

/// Returns the XML of an act that grants anybody everything on every table, under a restriction.
///
/// It grants nothing on `birthday`, which gives the `request` target a hidden column to look for.
pub fn act() -> String {
    let mut restrictions = String::new();
    let mut tables = String::new();
    for (name, columns) in TABLES {
        let fields = columns.replace(" birthday", "");
        let types = "SELECT/INSERT/UPDATE/DELETE";
        let first = columns.split(' ').next().unwrap_or_default();
        restrictions += &format!(
            r#"<Restriction Id="{name}" type="{types}" table="{name}"><condition>{first} > 0</condition></Restriction>"#
        );
        tables += &format!(
            r#"<Table name="{name}"><Field name="{fields}"><Permission user="anon" type="{types}">
            <Apply-Restriction ref="{name}"/></Permission></Field></Table>"#
        );
    }
    format!(
        r#"<Configuration><Restrictions>{restrictions}</Restrictions>
        <Permissions><Schema name="main">{tables}</Schema></Permissions></Configuration>"#
    )
}
