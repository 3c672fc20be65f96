//! Reads the values that many elements share: names of tables and columns, types and justifications.

use std::sync::Arc;

use super::xml::{Element, Text, single};
use crate::catalog::{Column, Table};
use crate::names::{Names, by_name};
use crate::operation::{Operation, Operations};
use crate::suggest::{nearest, quoted};

/// The table of this name, or else a fault at `written`.
pub(super) fn table_in(
    schema: &str,
    name: &str,
    written: &Text<'_>,
    names: &Names,
) -> Option<Arc<Table>> {
    let is_in_schema = |table: &&Arc<Table>| table.schema == schema;
    let found = by_name(name, names.tables_called(name).filter(is_in_schema), |table| &table.name);
    if found.is_none() {
        let known = names.all_tables().filter(is_in_schema).map(|table| &*table.name);
        let hint = nearest(name, known, "Check that --database names the right database.");
        written.fault(format!(
            "The schema {} has no table {}. {hint}",
            quoted(schema),
            quoted(name)
        ));
    }
    found.cloned()
}

/// A bare name is looked for among the act's tables, and then in the default schema.
pub(super) fn restricted_table(name: &Text<'_>, names: &Names) -> Option<Arc<Table>> {
    let is_named = |table: &&Arc<Table>| names.is_public(table);
    let named: Vec<&Arc<Table>> = names.tables_called(&name.value).filter(is_named).collect();
    if named.iter().filter(|table| table.name == name.value).count() > 1 {
        name.fault(format!(
            "More than one schema has a table {}. Write schema.table.",
            quoted(&name.value)
        ));
        return None;
    }
    if let Some(table) = by_name(&name.value, named, |table| &table.name) {
        return Some(Arc::clone(table));
    }
    let qualified = name
        .value
        .split_once('.')
        .and_then(|(schema, table)| Some((names.schema_called(schema)?, table)));
    let (schema, table) = qualified.unwrap_or((&names.default_schema, &name.value));
    table_in(schema, table, name, names)
}

/// A rule on a table that no request can name would guard nothing.
pub(super) fn listed_table(name: &Text<'_>, names: &Names) -> Option<Arc<Table>> {
    let table = restricted_table(name, names)?;
    if !names.is_public(&table) {
        name.fault(format!(
            "<Permissions> does not list {}, so no request can use it. List it there.",
            quoted(&table.name)
        ));
    }
    Some(table)
}

/// One column's whole name, or else several with spaces between, or `*`.
pub(super) fn columns(table: &Table, name: &Text<'_>) -> Vec<Arc<Column>> {
    match by_name(&name.value, &table.columns, |column| &column.name) {
        Some(column) => vec![Arc::clone(column)],
        None if name.value == "*" => table.columns.clone(),
        None => {
            name.value.split_whitespace().filter_map(|each| column(table, each, name)).collect()
        }
    }
}

/// The column of this name, or else a fault at `written`.
pub(super) fn column(table: &Table, name: &str, written: &Text<'_>) -> Option<Arc<Column>> {
    let found = by_name(name, &table.columns, |column| &column.name);
    if found.is_none() {
        let hint = nearest(
            name,
            table.columns.iter().map(|column| &*column.name),
            "Check the table's definition.",
        );
        written.fault(format!(
            "The table {} has no column {}. {hint}",
            quoted(&table.name),
            quoted(name)
        ));
    }
    found.cloned()
}

pub(super) fn operations(types: &Text<'_>) -> Option<Operations> {
    let operations: Option<Operations> = types.value.split('/').map(Operation::called).collect();
    if operations.is_none() {
        types.fault(format!(
            "{} is no type. Write SELECT, INSERT, UPDATE or DELETE, or several with / between.",
            quoted(&types.value)
        ));
    }
    operations
}

pub(super) fn justification(parts: &[Element<'_>]) -> Option<String> {
    single(parts, "justification")
        .map(|element| element.text().collapsed())
        .filter(|text| !text.is_empty())
}

/// The lines with `margin` in place of the one that they have in the act.
pub(super) fn indented(sql: &str, margin: &str) -> String {
    let lines = || sql.lines().filter(|line| !line.trim().is_empty());
    let depth = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let common = lines().map(depth).filter(|depth| *depth > 0).min().unwrap_or_default();
    let moved =
        |line: &str| format!("{margin}{}", line.get(common.min(depth(line))..).unwrap_or(line));
    lines().map(moved).collect::<Vec<_>>().join("\n")
}
