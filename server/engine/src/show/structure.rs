//! Describes one table for `SHOW COLUMNS`, `SHOW INDEX` and `SHOW CREATE TABLE`.
//!
//! Takes a table of the catalog, and returns rows in MySQL's layout. The structure of a table that
//! the act lists is public, so columns that the signer cannot read are listed too. Nothing here may
//! depend on the table's rows.

use super::Answer;
use crate::catalog::{Column, Fill, Index, Nature, Table};
use crate::dialect::Dialect;
use crate::value::Value;

/// Answers `SHOW COLUMNS` and `DESCRIBE` with one row for each column.
pub(super) fn columns(table: &Table) -> Answer {
    let row = |column: &Column| {
        let extra = match column.fill {
            Fill::Counter | Fill::CounterAlways => "auto_increment",
            Fill::Computed => "GENERATED",
            Fill::Null | Fill::Default | Fill::Address => "",
        };
        let nullable = if column.nullable { "YES" } else { "NO" };
        let name = &*column.name;
        let declared = &*column.declared;
        let key = key_role(table, column);
        vec![
            name.into(),
            declared.into(),
            nullable.into(),
            key.into(),
            column.default.as_deref().into(),
            extra.into(),
        ]
    };
    Answer::new(
        &["Field", "Type", "Null", "Key", "Default", "Extra"],
        table.columns.iter().map(|column| row(column)),
    )
}

/// Returns the `Key` of a column: `PRI` if it is in the primary key, `UNI` if it alone forms a
/// unique index, `MUL` if it comes first in any other index, and otherwise an empty string.
fn key_role(table: &Table, column: &Column) -> &'static str {
    let is_column = |name: &Option<String>| name.as_ref() == Some(&column.name);
    let starts_with_column = |index: &&Index| index.columns.first().is_some_and(is_column);
    if table.indexes.iter().any(|index| index.primary && index.columns.iter().any(is_column)) {
        "PRI"
    } else if table
        .indexes
        .iter()
        .filter(starts_with_column)
        .any(|index| index.unique && index.columns.len() == 1)
    {
        "UNI"
    } else if table.indexes.iter().any(|index| starts_with_column(&index)) {
        "MUL"
    } else {
        ""
    }
}

/// Answers `SHOW INDEX` with one row for each column of each index, the primary key first.
///
/// `Cardinality` is NULL, since it would count hidden rows.
pub(super) fn indexes(table: &Table) -> Answer {
    let names = [
        "Table",
        "Non_unique",
        "Key_name",
        "Seq_in_index",
        "Column_name",
        "Collation",
        "Cardinality",
        "Sub_part",
        "Packed",
        "Null",
        "Index_type",
        "Comment",
        "Index_comment",
    ];
    let mut indexes: Vec<&Index> = table.indexes.iter().collect();
    indexes.sort_by_key(|index| (!index.primary, &index.name));
    let rows = indexes.into_iter().flat_map(|index| {
        index.columns.iter().zip(1..).map(|(name, number)| {
            let nullable = name
                .as_deref()
                .and_then(|name| table.column(name))
                .is_none_or(|column| column.nullable);
            vec![
                table.name.as_str().into(),
                Value::Integer((!index.unique).into()),
                if index.primary { "PRIMARY" } else { &index.name }.into(),
                Value::Integer(number),
                name.as_deref().into(),
                Value::Null,
                Value::Null,
                Value::Null,
                Value::Null,
                if nullable { "YES" } else { "" }.into(),
                Value::Null,
                "".into(),
                "".into(),
            ]
        })
    });
    Answer::new(&names, rows)
}

/// Answers `SHOW CREATE TABLE` with the table's columns, defaults and unique keys.
///
/// The text is built from the catalog, because the database's own can reveal the names of other
/// tables and the value of a counter.
pub(super) fn definition(table: &Table, dialect: &dyn Dialect) -> Answer {
    let column_line = |column: &Column| {
        let required =
            if column.nullable || table.nature == Nature::View { "" } else { " NOT NULL" };
        let default = column
            .default
            .as_ref()
            .map(|default| format!(" DEFAULT {default}"))
            .unwrap_or_default();
        format!("{} {}{required}{default}", dialect.quote(&column.name), column.declared)
    };
    // A key with an expression in it is left out, since the catalog does not hold the expression.
    let key_line = |index: &Index| {
        let names: Option<Vec<String>> =
            index.columns.iter().map(|name| Some(dialect.quote(name.as_deref()?))).collect();
        Some(format!(
            "{} ({})",
            if index.primary { "PRIMARY KEY" } else { "UNIQUE" },
            names?.join(", ")
        ))
    };
    let keys = table.indexes.iter().filter(|index| index.unique).filter_map(key_line);
    let lines: Vec<String> =
        table.columns.iter().map(|column| column_line(column)).chain(keys).collect();
    let text =
        format!("CREATE TABLE {} (\n  {}\n)", dialect.quote(&table.name), lines.join(",\n  "));
    Answer::new(
        &["Table", "Create Table"],
        std::iter::once(vec![table.name.as_str().into(), Value::Text(text)]),
    )
}
