//! Reads the values that many elements share: tables, columns, statement types and justifications.
//!
//! The functions take text from the act and return what it names. For a name that does not exist
//! they record a fault, with a hint at the right spelling, and return nothing.

use std::sync::Arc;

use super::xml::{Element, Text, single};
use crate::catalog::{Column, Table};
use crate::names::{Names, by_name};
use crate::operation::{Operation, Operations};
use crate::suggest::{nearest, quoted};

/// Returns the table `name` of the database's `schema`, or records a fault at `written`.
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

/// Returns the table that a rule's `table` attribute names, or records a fault.
///
/// A bare name is looked for among the act's tables, and then in the default schema. `schema.table`
/// names a table of any schema.
pub(super) fn restricted_table(name: &Text<'_>, names: &Names) -> Option<Arc<Table>> {
    let is_listed = |table: &&Arc<Table>| names.is_public(table);
    let listed: Vec<&Arc<Table>> = names.tables_called(&name.value).filter(is_listed).collect();
    if listed.iter().filter(|table| table.name == name.value).count() > 1 {
        name.fault(format!(
            "More than one schema has a table {}. Write schema.table.",
            quoted(&name.value)
        ));
        return None;
    }
    if let Some(table) = by_name(&name.value, listed, |table| &table.name) {
        return Some(Arc::clone(table));
    }
    let qualified = name
        .value
        .split_once('.')
        .and_then(|(schema, table)| Some((names.schema_called(schema)?, table)));
    let (schema, table) = qualified.unwrap_or((&names.default_schema, &name.value));
    table_in(schema, table, name, names)
}

/// Returns the table that [`restricted_table`] finds, and records a fault unless `<Permissions>`
/// lists it. A rule on a table that no request can name would guard nothing.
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

/// Returns the columns that `name` stands for: one column, several with spaces between, or all for
/// `*`. The whole text is tried first, because a column's name may hold spaces.
pub(super) fn columns(table: &Table, name: &Text<'_>) -> Vec<Arc<Column>> {
    match by_name(&name.value, &table.columns, |column| &column.name) {
        Some(column) => vec![Arc::clone(column)],
        None if name.value == "*" => table.columns.clone(),
        None => {
            name.value.split_whitespace().filter_map(|word| column(table, word, name)).collect()
        }
    }
}

/// Returns the table's column `name`, or records a fault at `written`.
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

/// Returns the statement types in a list such as `SELECT/INSERT`, or records a fault.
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

/// Returns the text of the `<justification>` among `parts` on one line, unless it is missing or
/// empty.
pub(super) fn justification(parts: &[Element<'_>]) -> Option<String> {
    single(parts, "justification")
        .map(|element| element.text().collapsed())
        .filter(|text| !text.is_empty())
}

/// Returns `sql` without blank lines, and with `margin` in place of the indentation that its lines
/// share in the act.
pub(super) fn indented(sql: &str, margin: &str) -> String {
    let lines = || sql.lines().filter(|line| !line.trim().is_empty());
    let depth = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    // Lines without indentation do not count, since the first line often follows its tag directly.
    let common = lines().map(depth).filter(|depth| *depth > 0).min().unwrap_or_default();
    let reindented =
        |line: &str| format!("{margin}{}", line.get(common.min(depth(line))..).unwrap_or(line));
    lines().map(reindented).collect::<Vec<_>>().join("\n")
}
