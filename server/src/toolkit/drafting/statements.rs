//! Guesses statements that do a deed, from the table's types and a few of its rows.

use std::sync::Arc;

use jiff::Timestamp;
use secss_engine::catalog::{Column, Fill, Kind, Table};
use secss_engine::review::Ability;
use secss_engine::{Act, Deed, Operation};
use serde_json::Value as Json;

use crate::toolkit::rehearsal::Rehearsal;

const SAMPLE_ROWS: usize = 20;
const VALUES: usize = 6;

/// Columns, each with its value in SQL.
pub(super) type Target = Vec<(Arc<Column>, String)>;

pub(super) struct Sample<'a> {
    act: &'a Act,
    deed: &'a Deed,
    /// In SQL, where a value can be written on one line of a scenario.
    rows: Vec<Vec<Option<String>>>,
}

impl<'a> Sample<'a> {
    pub async fn of(
        deed: &'a Deed,
        act: &'a Act,
        rehearsal: &mut Rehearsal<'_>,
    ) -> anyhow::Result<Self> {
        let sql = format!("SELECT * FROM {} LIMIT {SAMPLE_ROWS}", act.spelled_table(&deed.table));
        let results =
            rehearsal.request(None, &sql, Timestamp::now()).await?.outcome.unwrap_or_default();
        let literal = |cell: &secss_shared::Cell| match &cell.value {
            Json::String(text) if text.contains(|it: char| it.is_control() || it == '{') => None,
            Json::String(text) => act.dialect().text_literal(text),
            Json::Null => None,
            other => Some(other.to_string()),
        };
        let rows =
            results.iter().flat_map(|it| &it.rows).map(|row| row.iter().map(literal).collect());
        Ok(Self { act, deed, rows: rows.collect() })
    }

    /// The values of these columns in each row.
    pub fn values_of(&self, columns: &[Arc<Column>]) -> Vec<Vec<String>> {
        let own = |row: &Vec<Option<String>>| {
            columns.iter().map(|it| row.get(it.position)?.clone()).collect()
        };
        self.rows.iter().filter_map(own).collect()
    }

    /// A key for a new row: what the `INSERT` gives, and the values by which the row is then found.
    pub fn new_key(&self, ability: &Ability) -> (Target, Vec<String>) {
        let mut given = Target::new();
        let mut found = Vec::new();
        for column in &self.deed.key {
            found.push(if ability.presets.contains(&column.name) {
                "@sx_identity".to_owned()
            } else if column.fill == Fill::Null {
                given.push((Arc::clone(column), fresh(column)));
                fresh(column)
            } else {
                format!(
                    "(SELECT max({}) FROM {})",
                    self.act.spelled(&column.name),
                    self.act.spelled_table(&self.deed.table)
                )
            });
        }
        (given, found)
    }

    /// Statements for the row that `target` finds, or that an `INSERT` gives those values.
    pub fn statements(&self, target: &Target, ability: &Ability) -> Vec<String> {
        let Deed { table, operation, field, .. } = self.deed;
        let name = self.act.spelled_table(table);
        let spelled = |it: &Column| self.act.spelled(&it.name);
        let filter: Vec<_> =
            target.iter().map(|(column, value)| format!("{} = {value}", spelled(column))).collect();
        let filter = filter.join(" AND ");
        let mut all = Vec::new();
        let fields =
            table.columns.iter().filter(|column| field.as_ref().is_none_or(|it| it == *column));
        match operation {
            Operation::Select => all.extend(
                fields.map(|it| format!("SELECT {} FROM {name} WHERE {filter}", spelled(it))),
            ),
            Operation::Delete => all.push(format!("DELETE FROM {name} WHERE {filter}")),
            Operation::Update => {
                for column in fields.filter(|it| field.is_some() || !self.deed.key.contains(it)) {
                    let set = |value| {
                        format!("UPDATE {name} SET {} = {value} WHERE {filter}", spelled(column))
                    };
                    all.extend(self.guesses(column).into_iter().map(set));
                }
            }
            Operation::Insert => {
                let is_needed = |it: &&Arc<Column>| {
                    let is_named =
                        field.as_ref() == Some(it) || target.iter().any(|(own, _)| own == *it);
                    (is_named || (!it.nullable && it.fill == Fill::Null))
                        && !ability.presets.contains(&it.name)
                };
                let columns: Vec<_> = table.columns.iter().filter(is_needed).collect();
                let names = columns.iter().map(|it| spelled(it)).collect::<Vec<_>>().join(", ");
                for turn in 0..VALUES {
                    let value = |column: &&Arc<Column>| match target
                        .iter()
                        .find(|(own, _)| own == *column)
                    {
                        Some((_, value)) => value.clone(),
                        None if is_unique(table, column) => fresh(column),
                        None => {
                            self.guesses(column).into_iter().cycle().nth(turn).unwrap_or_default()
                        }
                    };
                    let values = columns.iter().map(value).collect::<Vec<_>>().join(", ");
                    let rest = if columns.is_empty() {
                        "DEFAULT VALUES".into()
                    } else {
                        format!("({names}) VALUES ({values})")
                    };
                    all.push(format!("INSERT INTO {name} {rest}"));
                }
                all.dedup();
            }
        }
        all
    }

    /// Made-up values come first, so that a scenario quotes the data only where it must.
    fn guesses(&self, column: &Arc<Column>) -> Vec<String> {
        let made_up: &[&str] = match column.kind.name() {
            Some("boolean") => &["TRUE", "FALSE"],
            Some("date" | "timestamp") => &["DATE(NOW())"],
            Some("time") => &["'12:00:00'"],
            Some("text") => &["'x'", "@sx_identity"],
            _ => &["1", "0"],
        };
        let mut all: Vec<String> = made_up.iter().map(|it| (*it).to_owned()).collect();
        let labels = if let Kind::Choice(labels) = &column.kind { labels.as_slice() } else { &[] };
        let labels = labels.iter().filter_map(|label| self.act.dialect().text_literal(label));
        for value in labels.chain(self.values_of(std::slice::from_ref(column)).concat()) {
            all.extend((all.len() < VALUES && !all.contains(&value)).then_some(value));
        }
        all
    }
}

fn is_unique(table: &Table, column: &Column) -> bool {
    table.indexes.iter().any(|index| index.unique && index.columns == [Some(column.name.clone())])
}

fn fresh(column: &Column) -> String {
    match column.kind.name() {
        Some("text") => "'~1'",
        Some("uuid") => "'00000000-0000-4000-8000-000000000001'",
        Some("date" | "timestamp") => "'2001-02-03'",
        _ => "32001",
    }
    .to_owned()
}
