//! Checks that a generated write has the same outcome in the gateway as in the model.
//!
//! The model judges and stores the rows one by one. After each write, the reply and the table's
//! rows must both agree with the model.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::model::{self, A, B, COLUMNS, ID, LEVEL, OWNER, Row, Rule, Table, User};
use super::{pick, rounds, sorted};
use crate::kit::{Backend, Gateway};

on_every_backend!(a_write_ends_as_in_the_model);

/// One assignment of an update: the column to set, an optional column whose old value is added, and
/// a number or NULL.
type Assignment = (usize, Option<usize>, Option<i64>);

/// A generated statement that changes the table `items`.
#[derive(Debug)]
enum Write {
    /// Inserts the listed columns of the rows, and leaves the others to their defaults.
    Insert(Vec<usize>, Vec<Row>),
    /// Makes the assignments in the rows that pass the filter.
    Update(Vec<Assignment>, Filter),
    /// Deletes the rows that pass the filter.
    Delete(Filter),
}

/// An optional `WHERE` clause: a column, and the lowest and highest value that it may have.
type Filter = Option<(usize, i64, i64)>;

/// Some rules read the table that is being written. A gateway that judged all rows against the
/// table as it was would accept rows that pass singly but break a rule together.
fn a_write_ends_as_in_the_model(backend: Backend) {
    let mut outcomes = BTreeSet::new();
    rounds(|rng| {
        let mut table = random_table(rng);
        let database = backend.database();
        let (sql, act) = model::registry(std::slice::from_ref(&table));
        database.run(&sql);
        let gateway = Gateway::new(database, act).start_with("--time-limit 60");
        for number in 1..=60 {
            let write = std::iter::repeat_with(|| Write::generate(rng, number * 100))
                .find(|write| !write.has_too_many_orders(&table))
                .unwrap();
            let mut endings = write.endings(&table);
            let expected: Vec<String> = endings.keys().cloned().collect();
            let summary = gateway.ask(&write.sql()).summary();
            table = endings.remove(&summary).unwrap_or_else(|| {
                panic!("{} gave {summary} in place of {expected:?}\n{table:?}", write.sql())
            });
            let modelled = table.rows.iter().map(|row| {
                (0..COLUMNS.len())
                    .map(|column| model::text(column, row[column]))
                    .collect::<Vec<_>>()
            });
            assert_eq!(
                sorted(gateway.database.run("SELECT * FROM items")),
                sorted(modelled.collect()),
                "{}",
                write.sql()
            );
            outcomes.insert(summary.split(' ').next().unwrap().to_owned());
        }
    });
    assert_eq!(outcomes.len(), 3, "the generator no longer reaches every outcome");
}

/// Returns the table `items`, with one to three random permissions for each use of each field.
fn random_table(rng: &mut Rng) -> Table {
    let mut permissions = Vec::new();
    for column in 0..COLUMNS.len() {
        for (operation, rules) in [
            ("SELECT", &[Rule::Public][..]),
            ("INSERT", &[Rule::Small, Rule::Unlisted, Rule::Fresh]),
            ("UPDATE", &[Rule::Small, Rule::Unlisted, Rule::Fresh, Rule::Grows]),
            ("DELETE", &[Rule::Small]),
        ] {
            permissions.extend(
                (0..pick(rng, &[1, 2, 2, 3]))
                    .map(|_| model::random_permission(rng, operation, column, rules)),
            );
        }
    }
    Table {
        name: "items".to_owned(),
        key: ", PRIMARY KEY (id)",
        rows: (0..12).map(|id| model::random_row(rng, id)).collect(),
        permissions,
        narrowed: model::random_narrowing(rng),
    }
}

impl Write {
    /// Generates a write. Inserted rows are numbered from `first_id`, so that keys never clash.
    fn generate(rng: &mut Rng, first_id: i64) -> Self {
        let column = pick(rng, &[ID, A, B]);
        let low = rng.i64(0..9);
        let filter = (rng.u8(..12) > 0).then(|| (column, low, low + rng.i64(0..3)));
        match rng.u8(..7) {
            0 => Self::Delete(filter),
            1..=3 => {
                let columns = [ID]
                    .into_iter()
                    .chain([A, B, OWNER, LEVEL].into_iter().filter(|_| rng.u8(..4) > 0))
                    .collect();
                Self::Insert(
                    columns,
                    (0..rng.i64(1..4))
                        .map(|offset| model::random_row(rng, first_id + offset))
                        .collect(),
                )
            }
            _ => {
                let assignment = |column: &usize| match *column {
                    OWNER => (OWNER, None, Some(rng.i64(0..3))),
                    _ => (
                        *column,
                        pick(rng, &[None, Some(A), Some(B)]),
                        pick(rng, &[None, Some(-1), Some(0), Some(1), Some(4)]),
                    ),
                };
                let columns: [&[usize]; 5] = [&[A], &[B], &[B, A], &[OWNER], &[LEVEL, A]];
                Self::Update(columns[(low % 5) as usize].iter().map(assignment).collect(), filter)
            }
        }
    }

    /// Returns the statement as Ana sends it.
    fn sql(&self) -> String {
        let filter = |filter: &Filter| {
            filter.map_or(String::new(), |(column, low, high)| {
                format!(" WHERE {} BETWEEN {low} AND {high}", COLUMNS[column])
            })
        };
        let list = |items: Vec<String>| items.join(", ");
        match self {
            Self::Insert(columns, rows) => {
                let row = |row: &Row| {
                    format!(
                        "({})",
                        list(
                            columns
                                .iter()
                                .map(|column| model::literal(*column, row[*column]))
                                .collect()
                        )
                    )
                };
                format!(
                    "INSERT INTO items ({}) VALUES {}",
                    list(columns.iter().map(|column| COLUMNS[*column].to_owned()).collect()),
                    list(rows.iter().map(row).collect())
                )
            }
            Self::Update(assignments, within) => {
                let assignment = |(column, from, number): &Assignment| {
                    let from = from.map_or(String::new(), |from| format!("{} + ", COLUMNS[from]));
                    format!("{} = {from}{}", COLUMNS[*column], model::literal(*column, *number))
                };
                format!(
                    "UPDATE items SET {}{}",
                    list(assignments.iter().map(assignment).collect()),
                    filter(within)
                )
            }
            Self::Delete(within) => format!("DELETE FROM items{}", filter(within)),
        }
    }

    /// Returns each reply that the write may get, with the table as it then is.
    ///
    /// Rows are judged in the order of their key, which gives one reply. A key that Ana cannot read
    /// must not decide the order, and then each order's reply is right.
    fn endings(&self, table: &Table) -> BTreeMap<String, Table> {
        let refused = |rule: Option<Rule>| {
            let summary = match rule {
                Some(Rule::Profile) => "not_permitted narrow".to_owned(),
                Some(rule) => format!("restricted items{rule:?}"),
                None => "not_permitted".to_owned(),
            };
            (summary, table.clone())
        };
        let (operation, mut fields): (&str, Vec<usize>) = match self {
            Self::Insert(columns, _) => ("INSERT", columns.clone()),
            Self::Update(assignments, _) => {
                ("UPDATE", assignments.iter().map(|(column, ..)| *column).collect())
            }
            Self::Delete(_) => ("DELETE", (0..COLUMNS.len()).collect()),
        };
        if fields.iter().any(|column| table.permissions(operation, *column).is_empty()) {
            return [refused(None)].into();
        }
        // The default of `b` is judged too, although the insert does not name that column.
        let named = fields.clone();
        if operation == "INSERT"
            && !fields.contains(&B)
            && !table.permissions(operation, B).is_empty()
        {
            fields.push(B);
        }
        let Some(changes) = self.changes(table) else { return [refused(None)].into() };
        let choices = if self.may_hide_key(table) { changes.len() } else { 1 };
        let saves_a_mask = changes.iter().any(|change| self.saves_a_mask(table, change));
        let mut endings = BTreeMap::new();
        let mut met = BTreeSet::new();
        let mut pending = vec![(table.clone(), changes.clone())];
        while let Some((table, left)) = pending.pop() {
            for (index, (old, new)) in left.iter().enumerate().take(choices) {
                let verdict = fields.iter().try_for_each(|column| {
                    table.judge((operation, *column), named.contains(column), new, old.as_ref())
                });
                let mut rest = left.clone();
                rest.remove(index);
                if verdict.is_ok() && self.saves_a_mask(&table, &(*old, *new)) {
                    endings.extend([refused(None)]);
                }
                match verdict {
                    Err(rule) => endings.extend([refused(rule)]),
                    Ok(()) if met.insert(rest.clone()) => {
                        let mut after = table.clone();
                        after.rows.retain(|row| Some(*row) != *old);
                        after.rows.extend((operation != "DELETE").then_some(*new));
                        pending.push((after, rest));
                    }
                    Ok(()) => {}
                }
            }
            if left.is_empty() && !saves_a_mask {
                endings.insert(format!("changed {}", changes.len()), table);
            }
        }
        endings
    }

    /// Returns whether the change gives a masked `b` its own mask, or a value computed from it. The
    /// gateway refuses that, unless a rule first refuses a row that it judges in the same batch.
    fn saves_a_mask(&self, table: &Table, (old, new): &(Option<Row>, Row)) -> bool {
        let (Self::Update(assignments, _), Some(old)) = (self, old) else { return false };
        let is_the_mask = new[B].is_some() && new[B] == table.seen(*old)[B];
        table.is_masked(old)
            && assignments
                .iter()
                .any(|(column, from, _)| *column == B && (is_the_mask || *from == Some(B)))
    }

    /// Returns whether the write's rows may come in more orders than the model has time to try.
    fn has_too_many_orders(&self, table: &Table) -> bool {
        self.may_hide_key(table) && self.changes(table).is_some_and(|changes| changes.len() > 8)
    }

    /// Returns whether the write may reach stored rows whose key Ana cannot read.
    fn may_hide_key(&self, table: &Table) -> bool {
        let is_open = (table.permissions("SELECT", ID).iter())
            .any(|permission| permission.user != User::Owner && permission.rules.is_empty());
        match self {
            Self::Insert(..) | Self::Update(_, Some((ID, ..))) | Self::Delete(Some((ID, ..))) => {
                false
            }
            _ => !is_open || table.narrowed.contains(&("SELECT", ID)),
        }
    }

    /// Returns each affected row before and after the write, in the order of the key, or `None` if
    /// the write reads a column that Ana has no permission to read.
    fn changes(&self, table: &Table) -> Option<Vec<(Option<Row>, Row)>> {
        let (assignments, filter) = match self {
            Self::Insert(columns, rows) => {
                let stored = |row: &Row| {
                    std::array::from_fn(|column| {
                        if columns.contains(&column) {
                            row[column]
                        } else {
                            (column == B).then_some(model::DEFAULT_B)
                        }
                    })
                };
                return Some(rows.iter().map(|row| (None, stored(row))).collect());
            }
            Self::Update(assignments, filter) => (assignments.as_slice(), filter),
            Self::Delete(filter) => (&[][..], filter),
        };
        let used: Vec<usize> = assignments
            .iter()
            .filter_map(|(_, from, _)| *from)
            .chain(filter.map(|(column, ..)| column))
            .collect();
        let is_within = |row: &Row| {
            filter.is_none_or(|(column, low, high)| {
                table.seen(*row)[column].is_some_and(|value| (low..=high).contains(&value))
            })
        };
        let change = |old: Row| {
            let mut new = old;
            for (column, from, number) in assignments {
                new[*column] = from
                    .map_or(Some(0), |from| table.seen(old)[from])
                    .zip(*number)
                    .map(|(value, number)| value + number);
            }
            (Some(old), new)
        };
        Some(sorted(table.readable(&used)?).into_iter().filter(is_within).map(change).collect())
    }
}
