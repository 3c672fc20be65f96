//! Guesses statements that do a deed, from the table's column types and a few of its rows.
//!
//! Takes a deed, such as an `UPDATE` of one field, and returns SQL texts for the search for
//! counterexamples to try. A guess may break a constraint or a restriction, and the search then
//! goes on to the next.

use std::sync::Arc;

use jiff::Timestamp;
use secss_engine::catalog::{Column, Fill, Kind, Table};
use secss_engine::review::Ability;
use secss_engine::{Act, Deed, Operation};
use serde_json::Value as Json;

use crate::toolkit::rehearsal::Rehearsal;

/// The most rows that are read from a table.
const SAMPLE_ROWS: usize = 20;
/// The most values that are guessed for a column.
const MAX_GUESSES: usize = 6;

/// The columns that pick out one row, each with its value in SQL.
pub(super) type Target = Vec<(Arc<Column>, String)>;

/// A deed, with a few rows of its table from which to take keys and values.
pub(super) struct Sample<'a> {
    act: &'a Act,
    deed: &'a Deed,
    /// Each row's values as SQL literals. A value is `None` if it is NULL or cannot be written on
    /// one line of a scenario.
    rows: Vec<Vec<Option<String>>>,
}

impl<'a> Sample<'a> {
    /// Reads a few rows of the deed's table as the official, whom no rule binds.
    ///
    /// If the read is refused, the sample has no rows.
    pub async fn of(
        deed: &'a Deed,
        act: &'a Act,
        rehearsal: &mut Rehearsal<'_>,
    ) -> anyhow::Result<Self> {
        let sql = format!("SELECT * FROM {} LIMIT {SAMPLE_ROWS}", act.spelled_table(&deed.table));
        let results =
            rehearsal.request(None, &sql, Timestamp::now()).await?.outcome.unwrap_or_default();
        // In a scenario, a line break would end the request and `{` would start a placeholder.
        let literal = |cell: &secss_shared::Cell| match &cell.value {
            Json::String(text)
                if text.contains(|character: char| character.is_control() || character == '{') =>
            {
                None
            }
            Json::String(text) => act.dialect().text_literal(text),
            Json::Null => None,
            other => Some(other.to_string()),
        };
        let rows = results
            .iter()
            .flat_map(|result| &result.rows)
            .map(|row| row.iter().map(literal).collect());
        Ok(Self { act, deed, rows: rows.collect() })
    }

    /// Returns the values of `columns` in each sampled row that has a literal for all of them.
    pub fn values_of(&self, columns: &[Arc<Column>]) -> Vec<Vec<String>> {
        let values = |row: &Vec<Option<String>>| {
            columns.iter().map(|column| row.get(column.position)?.clone()).collect()
        };
        self.rows.iter().filter_map(values).collect()
    }

    /// Makes up a key for a new row. Returns the values that the `INSERT` must give, and for each
    /// column of the key an expression that finds the row afterwards.
    ///
    /// A preset column is assumed to get the signer's identity, and a column that the database
    /// fills is assumed to get the highest value so far.
    pub fn new_key(&self, ability: &Ability) -> (Target, Vec<String>) {
        let mut given = Target::new();
        let mut lookups = Vec::new();
        for column in &self.deed.key {
            lookups.push(if ability.presets.contains(&column.name) {
                "@sx_identity".to_owned()
            } else if column.fill == Fill::Null {
                given.push((Arc::clone(column), unused_value(column)));
                unused_value(column)
            } else {
                format!(
                    "(SELECT max({}) FROM {})",
                    self.act.spelled(&column.name),
                    self.act.spelled_table(&self.deed.table)
                )
            });
        }
        (given, lookups)
    }

    /// Returns statements that might do the deed to the row that `target` picks out. An `INSERT`
    /// gives its new row the values in `target`.
    pub fn statements(&self, target: &Target, ability: &Ability) -> Vec<String> {
        let Deed { table, operation, field, .. } = self.deed;
        let table_name = self.act.spelled_table(table);
        let spelled = |column: &Column| self.act.spelled(&column.name);
        let filter: Vec<_> =
            target.iter().map(|(column, value)| format!("{} = {value}", spelled(column))).collect();
        let filter = filter.join(" AND ");
        let mut statements = Vec::new();
        let fields = table
            .columns
            .iter()
            .filter(|column| field.as_ref().is_none_or(|named| named == *column));
        match operation {
            Operation::Select => statements.extend(fields.map(|column| {
                format!("SELECT {} FROM {table_name} WHERE {filter}", spelled(column))
            })),
            Operation::Delete => {
                statements.push(format!("DELETE FROM {table_name} WHERE {filter}"))
            }
            Operation::Update => {
                for column in
                    fields.filter(|column| field.is_some() || !self.deed.key.contains(column))
                {
                    let set = |value| {
                        format!(
                            "UPDATE {table_name} SET {} = {value} WHERE {filter}",
                            spelled(column)
                        )
                    };
                    statements.extend(self.guesses(column).into_iter().map(set));
                }
            }
            Operation::Insert => {
                let is_needed = |column: &&Arc<Column>| {
                    let is_named = field.as_ref() == Some(column)
                        || target.iter().any(|(targeted, _)| targeted == *column);
                    (is_named || (!column.nullable && column.fill == Fill::Null))
                        && !ability.presets.contains(&column.name)
                };
                let columns: Vec<_> = table.columns.iter().filter(is_needed).collect();
                let names =
                    columns.iter().map(|column| spelled(column)).collect::<Vec<_>>().join(", ");
                for attempt in 0..MAX_GUESSES {
                    let value = |column: &&Arc<Column>| match target
                        .iter()
                        .find(|(targeted, _)| targeted == *column)
                    {
                        Some((_, value)) => value.clone(),
                        None if is_unique(table, column) => unused_value(column),
                        None => self
                            .guesses(column)
                            .into_iter()
                            .cycle()
                            .nth(attempt)
                            .unwrap_or_default(),
                    };
                    let values = columns.iter().map(value).collect::<Vec<_>>().join(", ");
                    let rest = if columns.is_empty() {
                        "DEFAULT VALUES".into()
                    } else {
                        format!("({names}) VALUES ({values})")
                    };
                    statements.push(format!("INSERT INTO {table_name} {rest}"));
                }
                statements.dedup();
            }
        }
        statements
    }

    /// Returns values to try in a column, as SQL.
    ///
    /// Made-up values come first, so that a scenario quotes real data only where it must.
    fn guesses(&self, column: &Arc<Column>) -> Vec<String> {
        let made_up: &[&str] = match column.kind.name() {
            Some("boolean") => &["TRUE", "FALSE"],
            Some("date" | "timestamp") => &["DATE(NOW())"],
            Some("time") => &["'12:00:00'"],
            Some("text") => &["'x'", "@sx_identity"],
            _ => &["1", "0"],
        };
        let mut guesses: Vec<String> =
            made_up.iter().map(|literal| (*literal).to_owned()).collect();
        let labels = if let Kind::Choice(labels) = &column.kind { labels.as_slice() } else { &[] };
        let labels = labels.iter().filter_map(|label| self.act.dialect().text_literal(label));
        for value in labels.chain(self.values_of(std::slice::from_ref(column)).concat()) {
            if guesses.len() < MAX_GUESSES && !guesses.contains(&value) {
                guesses.push(value);
            }
        }
        guesses
    }
}

/// Returns whether a unique index covers this column alone.
fn is_unique(table: &Table, column: &Column) -> bool {
    table.indexes.iter().any(|index| index.unique && index.columns == [Some(column.name.clone())])
}

/// Returns a literal of the column's type that no row is likely to hold already.
fn unused_value(column: &Column) -> String {
    match column.kind.name() {
        Some("text") => "'~1'",
        Some("uuid") => "'00000000-0000-4000-8000-000000000001'",
        Some("date" | "timestamp") => "'2001-02-03'",
        _ => "32001",
    }
    .to_owned()
}
