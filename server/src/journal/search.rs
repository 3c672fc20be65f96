//! Which entries a command is about.

use jiff::Timestamp;
use secss_engine::Value;

use super::changes::{self, Change, Heading, plain};
use super::{Order, Stored, Walk, instant};

/// An entry must meet all that is given.
#[derive(Default, PartialEq, Eq)]
pub struct Criteria {
    pub signer: Option<String>,
    pub request: Option<String>,
    pub since: Option<Timestamp>,
    pub before: Option<Timestamp>,
    pub table: Option<String>,
    /// A changed row's key: `7`, or `id=7`, with commas between its parts.
    pub key: Option<String>,
    pub rule: Option<String>,
    /// `ok`, `refused` or a code.
    pub outcome: Option<String>,
}

impl Criteria {
    /// Narrowed by what the database can tell; [`Self::admit`] decides the rest.
    pub fn walk(&self, order: Order) -> Walk {
        let refused = self.outcome.as_deref() == Some("refused");
        let conditions = [
            ("identity = ?", self.signer.clone()),
            ("request_key = ?", self.request.clone()),
            ("recorded_at >= ?", self.since.map(instant)),
            ("recorded_at <> '' AND recorded_at < ?", self.before.map(instant)),
            ("code = ?", self.outcome.clone().filter(|_| !refused)),
            ("code NOT IN (?, '')", (refused || self.rule.is_some()).then(|| "ok".to_owned())),
            ("changes <> ?", self.key.as_ref().map(|_| String::new())),
        ];
        let narrow = |walk: Walk, (condition, value): (&'static str, Option<String>)| match value {
            Some(value) => walk.only(condition, [Value::Text(value)]),
            None => walk,
        };
        conditions.into_iter().fold(Walk::new(order), narrow)
    }

    pub fn admit(&self, entry: &Stored) -> bool {
        let has_rule = |rule: &String| {
            let outcome = entry.content.outcome();
            let own = outcome.as_ref().and_then(|outcome| outcome.refusal()?.rule.as_ref());
            own.is_some_and(|own| is_same(own, rule.trim_start_matches('#')))
        };
        let has_table = |table: &String| entry.content.tables().iter().any(|it| is_same(it, table));
        self.rule.iter().all(has_rule)
            && self.table.iter().all(has_table)
            && (self.key.is_none() || !self.changes(entry).is_empty())
    }

    /// The entry's changed rows, as far as they are of the table and the key that were asked for.
    pub fn changes(&self, entry: &Stored) -> Vec<(Heading, Vec<Change>)> {
        let mut statements = changes::read(&entry.changes);
        for (heading, rows) in &mut statements {
            let has_key = |row: &Vec<serde_json::Value>, wanted: &String| {
                let values = heading.key_of(row).unwrap_or_default().into_iter().map(plain);
                heading.name_of(row) == *wanted || values.collect::<Vec<_>>().join(",") == *wanted
            };
            rows.retain(|change| {
                let images = || change.before.iter().chain(&change.after);
                self.table.iter().all(|table| is_same(&heading.table, table))
                    && self.key.iter().all(|key| images().any(|row| has_key(row, key)))
            });
        }
        statements.retain(|(_, rows)| !rows.is_empty());
        statements
    }
}

fn is_same(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}
