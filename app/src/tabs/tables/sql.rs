//! Writes the SQL that reads and changes a table, from what the visitor chose and typed.
//!
//! Names come from the outline, already quoted. Typed text is either checked to be a number or
//! written as a literal for the backend, so it can never become SQL of its own.

use secss_shared::encoding::from_base64;
use secss_shared::protocol::outline::{Field, Table};
use secss_shared::sql::Backend;

use crate::error::{Error, Result};

/// How many rows a page shows.
pub const PAGE_SIZE: usize = 50;
/// The comparisons that a filter offers, each as SQL and in words.
pub const COMPARISONS: [(&str, &str); 9] = [
    ("=", "is"),
    ("<>", "is not"),
    ("LIKE", "contains"),
    ("<", "is less than"),
    ("<=", "is at most"),
    (">", "is more than"),
    (">=", "is at least"),
    ("IS NULL", "is NULL"),
    ("IS NOT NULL", "is not NULL"),
];

/// A field with its value as typed or shown, where `None` is NULL.
pub type Assignment<'a> = (&'a Field, Option<String>);

/// Returns the `SELECT` for one page, counted from 0. `order` is a field and whether it descends.
///
/// It asks for one row more than a page holds, to learn whether another page follows.
pub fn select(
    table: &Table,
    fields: &[&Field],
    conditions: &[String],
    order: Option<(&Field, bool)>,
    page: usize,
) -> String {
    let names = fields.iter().map(|field| field.sql.clone()).collect::<Vec<_>>();
    let first =
        order.map(|(field, descending)| field.sql.clone() + if descending { " DESC" } else { "" });
    // Rows that tie need an order too, or two pages could show the same row. The key breaks ties if
    // it is shown, and otherwise every shown field that can be sorted does.
    let has_key = table.key().is_some_and(|key| key.iter().all(|part| fields.contains(part)));
    let tie_breakers = fields.iter().filter(|field| match has_key {
        true => field.key,
        false => !matches!(&*field.r#type, "" | "json"),
    });
    let tie_breakers =
        tie_breakers.filter(|field| order.is_none_or(|(sorted, _)| sorted != **field));
    let order: Vec<String> =
        first.into_iter().chain(tie_breakers.map(|field| field.sql.clone())).collect();
    format!(
        "SELECT {}\nFROM {}{}{}\nLIMIT {} OFFSET {}",
        names.join(", "),
        table.sql,
        clause("WHERE", conditions, " AND "),
        clause("ORDER BY", &order, ", "),
        PAGE_SIZE + 1,
        page * PAGE_SIZE
    )
}

/// Returns the SQL that compares `field` with the `typed` value by one of the [`COMPARISONS`].
///
/// `LIKE` finds the text anywhere in the value, in either case. The other comparisons that take a
/// value fail if it does not fit the field's type.
pub fn condition(field: &Field, comparison: &str, typed: &str, backend: Backend) -> Result<String> {
    let as_text = |is_needed: bool| match is_needed {
        true => backend.as_text(&field.sql),
        false => field.sql.clone(),
    };
    let name = as_text(comparison == "LIKE" || field.r#type == "json");
    Ok(match comparison {
        "IS NULL" | "IS NOT NULL" => format!("{name} {comparison}"),
        "LIKE" => {
            // The wildcards are escaped, so that a typed `%` or `_` matches only itself.
            let escaped = typed.replace('!', "!!").replace('%', "!%").replace('_', "!_");
            format!(
                "lower({name}) LIKE lower({}) ESCAPE '!'",
                backend.text(&format!("%{escaped}%"))
            )
        }
        _ => format!("{name} {comparison} {}", literal(field, Some(typed), backend)?),
    })
}

/// Returns the `INSERT` of one row, in which the fields that `values` lacks get their defaults.
/// Fails if a value does not fit its field's type.
pub fn insert(table: &Table, values: &[Assignment<'_>], backend: Backend) -> Result<String> {
    if values.is_empty() {
        return Ok(format!("INSERT INTO {} {}", table.sql, backend.default_row()));
    }
    let mut names = Vec::new();
    let mut literals = Vec::new();
    for (field, value) in values {
        names.push(field.sql.clone());
        literals.push(literal(field, value.as_deref(), backend)?);
    }
    Ok(format!(
        "INSERT INTO {} ({})\nVALUES ({})",
        table.sql,
        names.join(", "),
        literals.join(", ")
    ))
}

/// Returns the `UPDATE` of the row with this `key`. Fails if the key is empty, or if a value does
/// not fit its field's type.
pub fn update(
    table: &Table,
    values: &[Assignment<'_>],
    key: &[Assignment<'_>],
    backend: Backend,
) -> Result<String> {
    let set = clause("SET", &equations(values, backend)?, ", ");
    Ok(format!("UPDATE {}{set}{}", table.sql, where_key(key, backend)?))
}

/// Returns the `DELETE` of the row with this `key`. Fails if the key is empty or does not fit its
/// fields' types.
pub fn delete(table: &Table, key: &[Assignment<'_>], backend: Backend) -> Result<String> {
    Ok(format!("DELETE FROM {}{}", table.sql, where_key(key, backend)?))
}

/// Returns the `WHERE` clause that finds one row. Refuses an empty key, with which the statement
/// would change every row.
fn where_key(key: &[Assignment<'_>], backend: Backend) -> Result<String> {
    match equations(key, backend)?.as_slice() {
        [] => Err("Without its key, a row cannot be told from the others.".into()),
        parts => Ok(clause("WHERE", parts, " AND ")),
    }
}

/// Returns `field = literal` for each assignment.
fn equations(values: &[Assignment<'_>], backend: Backend) -> Result<Vec<String>> {
    let equation = |(field, value): &Assignment<'_>| {
        Ok(format!("{} = {}", field.sql, literal(field, value.as_deref(), backend)?))
    };
    values.iter().map(equation).collect()
}

/// Returns `keyword` and the joined `parts` on a new line, or an empty string if there are no
/// parts.
fn clause(keyword: &str, parts: &[String], separator: &str) -> String {
    if parts.is_empty() { String::new() } else { format!("\n{keyword} {}", parts.join(separator)) }
}

/// Returns typed text as a literal of the field's type, or an error that says what the field takes.
///
/// Numbers are written without quotes, so their checks are what keeps typed text from becoming SQL.
fn literal(field: &Field, typed: Option<&str>, backend: Backend) -> Result<String> {
    let Some(typed) = typed else { return Ok("NULL".to_owned()) };
    let trimmed = typed.trim();
    // MariaDB's BOOLEAN is a small integer.
    let is_boolean = field.declared == "tinyint(1)" && !is_whole(trimmed);
    let date_literal = |shapes: &[&str]| {
        shapes.iter().any(|shape| has_shape(trimmed, shape)).then(|| backend.text(trimmed))
    };
    let (literal, expected) = match if is_boolean { "boolean" } else { &*field.r#type } {
        // Dates are checked here, because SQLite would store any text as a date.
        "date" => (date_literal(&["0000-00-00"]), "a date, such as 2030-12-31"),
        "timestamp" => (
            date_literal(&["0000-00-00", "0000-00-00 00:00*", "0000-00-00T00:00*"]),
            "a date and a time, such as 2030-12-31 23:59:00",
        ),
        "integer" => (is_whole(trimmed).then(|| trimmed.to_owned()), "a whole number, such as 42"),
        "decimal" | "float" => {
            (is_number(trimmed).then(|| trimmed.to_owned()), "a number, such as 4.25")
        }
        "boolean" => {
            let truth = match &*trimmed.to_ascii_lowercase() {
                "true" | "1" => Some("TRUE".to_owned()),
                "false" | "0" => Some("FALSE".to_owned()),
                _ => None,
            };
            (truth, "true or false")
        }
        "bytes" => (from_base64(trimmed).map(|bytes| backend.bytes(&bytes)), "bytes in Base64"),
        // In SQLite, a column without a type holds 1 and '1' as different values.
        "" if backend.has_untyped_columns() && is_number(typed) => return Ok(typed.to_owned()),
        _ => return Ok(backend.text(typed)),
    };
    literal.ok_or_else(|| Error(format!("{} takes {expected}.", field.name)))
}

/// Returns whether `text` matches `shape`, in which `0` is any digit and a final `*` is any ending.
fn has_shape(text: &str, shape: &str) -> bool {
    let shaped: String = text
        .chars()
        .map(|character| if character.is_ascii_digit() { '0' } else { character })
        .collect();
    shape.strip_suffix('*').map_or(shaped == shape, |start| shaped.starts_with(start))
}

/// Returns whether `text` is one or more digits after an optional sign.
fn is_whole(text: &str) -> bool {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Returns whether `text` is a decimal number, with an optional sign, point and exponent.
fn is_number(text: &str) -> bool {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    // Removing the point would otherwise turn `.-5` into a whole number.
    !digits.contains(".-")
        && !digits.contains(".+")
        && is_whole(&digits.replacen('.', "", 1))
        && is_whole(exponent)
}
