//! Selects the entries that a command searches, exports or prunes.
//!
//! [`Criteria`] filter in two steps: [`Criteria::walk`] has the database apply those that it can,
//! and [`Criteria::admit`] applies those that need an entry's JSON parsed.

use jiff::Timestamp;
use secss_engine::Value;

use super::changes::{self, Change, Heading, plain};
use super::{Order, Stored, Walk, instant};

/// The conditions on entries. An entry must meet every condition that is given.
#[derive(Default, PartialEq, Eq)]
pub struct Criteria {
    /// The identity of the signer.
    pub signer: Option<String>,
    /// The key of the request.
    pub request: Option<String>,
    /// The earliest time of recording, inclusive.
    pub since: Option<Timestamp>,
    /// The time before which the entry was recorded.
    pub before: Option<Timestamp>,
    /// A table that the request used, in any letter case.
    pub table: Option<String>,
    /// The key of a row that the request changed: `7` or `id=7`, with commas between its parts.
    pub key: Option<String>,
    /// The `Id` of the rule that refused the request, in any letter case and with or without `#`.
    pub rule: Option<String>,
    /// How the request ended: `ok`, `refused` or an error code.
    pub outcome: Option<String>,
}

impl Criteria {
    /// Returns a walk over the entries that meet the conditions that SQL can check. Each entry that
    /// it yields must still pass [`Self::admit`].
    pub fn walk(&self, order: Order) -> Walk {
        let refused = self.outcome.as_deref() == Some("refused");
        // A pruned entry has an empty time and code, and must not pass as old or as refused.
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

    /// Returns whether an entry from [`Self::walk`] also meets the conditions on rule, table and
    /// key.
    pub fn admit(&self, entry: &Stored) -> bool {
        let has_rule = |rule: &String| {
            let outcome = entry.content.outcome();
            let refusing_rule =
                outcome.as_ref().and_then(|outcome| outcome.refusal()?.rule.as_ref());
            refusing_rule.is_some_and(|refusing_rule| {
                eq_ignoring_case(refusing_rule, rule.trim_start_matches('#'))
            })
        };
        let has_table = |table: &String| {
            entry.content.tables().iter().any(|name| eq_ignoring_case(name, table))
        };
        self.rule.iter().all(has_rule)
            && self.table.iter().all(has_table)
            && (self.key.is_none() || !self.changes(entry).is_empty())
    }

    /// Returns the entry's changed rows that match the table and the key, where those are given.
    /// Statements without such a row are left out.
    pub fn changes(&self, entry: &Stored) -> Vec<(Heading, Vec<Change>)> {
        let mut statements = changes::read(&entry.changes);
        for (heading, rows) in &mut statements {
            let has_key = |row: &Vec<serde_json::Value>, wanted: &String| {
                let values = heading.key_of(row).unwrap_or_default().into_iter().map(plain);
                heading.name_of(row) == *wanted || values.collect::<Vec<_>>().join(",") == *wanted
            };
            rows.retain(|change| {
                let images = || change.before.iter().chain(&change.after);
                self.table.iter().all(|table| eq_ignoring_case(&heading.table, table))
                    && self.key.iter().all(|key| images().any(|row| has_key(row, key)))
            });
        }
        statements.retain(|(_, rows)| !rows.is_empty());
        statements
    }
}

fn eq_ignoring_case(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}
