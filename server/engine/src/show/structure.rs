//! A table's structure, which is public: its hidden columns are listed too.

use super::Answer;
use crate::catalog::{Column, Fill, Index, Nature, Table};
use crate::dialect::Dialect;
use crate::value::Value;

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

fn key_role(table: &Table, column: &Column) -> &'static str {
    let is_it = |name: &Option<String>| name.as_ref() == Some(&column.name);
    let leads = |index: &&Index| index.columns.first().is_some_and(is_it);
    if table.indexes.iter().any(|index| index.primary && index.columns.iter().any(is_it)) {
        "PRI"
    } else if table
        .indexes
        .iter()
        .filter(leads)
        .any(|index| index.unique && index.columns.len() == 1)
    {
        "UNI"
    } else if table.indexes.iter().any(|index| leads(&index)) {
        "MUL"
    } else {
        ""
    }
}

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

/// Built from the catalog. The database's own text can name other tables, and the counter's value.
pub(super) fn definition(table: &Table, dialect: &dyn Dialect) -> Answer {
    let column = |column: &Column| {
        let required =
            if column.nullable || table.nature == Nature::View { "" } else { " NOT NULL" };
        let default = column
            .default
            .as_ref()
            .map(|default| format!(" DEFAULT {default}"))
            .unwrap_or_default();
        format!("{} {}{required}{default}", dialect.quote(&column.name), column.declared)
    };
    let key = |index: &Index| {
        let names: Option<Vec<String>> =
            index.columns.iter().map(|name| Some(dialect.quote(name.as_deref()?))).collect();
        Some(format!(
            "{} ({})",
            if index.primary { "PRIMARY KEY" } else { "UNIQUE" },
            names?.join(", ")
        ))
    };
    let keys = table.indexes.iter().filter(|index| index.unique).filter_map(key);
    let lines: Vec<String> = table.columns.iter().map(|each| column(each)).chain(keys).collect();
    let text =
        format!("CREATE TABLE {} (\n  {}\n)", dialect.quote(&table.name), lines.join(",\n  "));
    Answer::new(
        &["Table", "Create Table"],
        std::iter::once(vec![table.name.as_str().into(), Value::Text(text)]),
    )
}
