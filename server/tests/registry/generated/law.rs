//! A table with its permissions, and a plain model of what they mean, with no SQL in it.

use fastrand::Rng;

use super::pick;
use crate::kit::{ANA, BOR};

/// `owner` holds a number for Ana, Bor or Ana's identity in other letter case. `level` is for rules.
pub const COLUMNS: [&str; 6] = ["id", "a", "b", "word", "owner", "level"];
pub const ID: usize = 0;
pub const A: usize = 1;
pub const B: usize = 2;
pub const WORD: usize = 3;
pub const OWNER: usize = 4;
pub const LEVEL: usize = 5;
pub const DEFAULT_B: i64 = 2;
/// What the table `listed` holds, beside a NULL.
pub const LISTED: [i64; 4] = [0, 1, 2, 3];

pub type Row = [Option<i64>; 6];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// `level` is listed.
    Public,
    /// `a < 5`.
    Small,
    /// `b` is not listed, or NULL.
    Unlisted,
    /// No row has this `a` yet.
    Fresh,
    /// `a` is not less than it was.
    Grows,
}

#[derive(Clone, Debug)]
pub struct Permission {
    pub operation: &'static str,
    pub column: usize,
    pub user: User,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum User {
    Anon,
    Bor,
    Owner,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub key: &'static str,
    pub rows: Vec<Row>,
    pub permissions: Vec<Permission>,
}

pub fn random_row(rng: &mut Rng, id: i64) -> Row {
    let mut value = |below: i64| (rng.u8(..8) > 0).then(|| rng.i64(0..below));
    [Some(id), value(8), value(8), value(4), value(3), value(5)]
}

pub fn random_permission(
    rng: &mut Rng,
    operation: &'static str,
    column: usize,
    rules: &[Rule],
) -> Permission {
    let user = pick(rng, &[User::Anon, User::Anon, User::Anon, User::Anon, User::Owner, User::Bor]);
    let mut rules: Vec<Rule> = rules.iter().copied().filter(|_| rng.u8(..4) == 0).collect();
    rng.shuffle(&mut rules);
    Permission { operation, column, user, rules }
}

/// The value as the database shows it.
pub fn text(column: usize, value: Option<i64>) -> String {
    let ana = ANA.certificate().identity();
    let other_case = |letter: char| {
        if letter.is_lowercase() {
            letter.to_ascii_uppercase()
        } else {
            letter.to_ascii_lowercase()
        }
    };
    match (column, value) {
        (_, None) => "NULL".to_owned(),
        (WORD, Some(number)) => format!("w{number}"),
        (OWNER, Some(0)) => ana,
        (OWNER, Some(1)) => BOR.certificate().identity(),
        (OWNER, Some(_)) => ana.chars().map(other_case).collect(),
        (_, Some(number)) => number.to_string(),
    }
}

pub fn literal(column: usize, value: Option<i64>) -> String {
    if value.is_some() && matches!(column, WORD | OWNER) {
        format!("'{}'", text(column, value))
    } else {
        text(column, value)
    }
}

impl Rule {
    fn holds(self, new: &Row, old: Option<&Row>, rows: &[Row]) -> bool {
        match self {
            Self::Public => new[LEVEL].is_some_and(|level| LISTED.contains(&level)),
            Self::Small => new[A].is_some_and(|a| a < 5),
            Self::Unlisted => new[B].is_none_or(|b| !LISTED.contains(&b)),
            Self::Fresh => new[A].is_some() && rows.iter().all(|row| row[A] != new[A]),
            Self::Grows => {
                new[A].zip(old.and_then(|old| old[A])).is_some_and(|(new, old)| new >= old)
            }
        }
    }

    fn xml(self, table: &str) -> String {
        let rest = match self {
            Self::Public => {
                r#" field="@level" use="IN"><var field="level" name="@level"/><sql>SELECT v FROM listed</sql>"#
            }
            Self::Small => "><condition>a &lt; 5</condition>",
            Self::Unlisted => {
                r#" field="b" use="NOT IN" nulls="allow"><sql>SELECT v FROM listed</sql>"#
            }
            Self::Fresh => &format!(r#" field="a" use="NOT IN"><sql>SELECT a FROM {table}</sql>"#),
            Self::Grows => "><condition>a >= old.a</condition>",
        };
        format!(
            r#"<Restriction Id="{table}{self:?}" type="SELECT/INSERT/UPDATE/DELETE" table="{table}"{rest}</Restriction>"#
        )
    }
}

impl Table {
    pub fn create(&self, name: &str, rows: &[Row]) -> String {
        let mut sql = format!(
            "CREATE TABLE {name} (id INTEGER NOT NULL, a BIGINT, b INTEGER DEFAULT {DEFAULT_B}, word VARCHAR(9), owner VARCHAR(44), level INTEGER{});",
            self.key
        );
        let row = |row: &Row| {
            format!(
                "({})",
                (0..COLUMNS.len())
                    .map(|column| literal(column, row[column]))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        if !rows.is_empty() {
            sql += &format!(
                "INSERT INTO {name} VALUES {};",
                rows.iter().map(row).collect::<Vec<_>>().join(", ")
            );
        }
        sql
    }

    /// The permissions that can match Ana, who signs every request.
    pub fn permissions(&self, operation: &str, column: usize) -> Vec<&Permission> {
        self.permissions
            .iter()
            .filter(|each| {
                each.operation == operation && each.column == column && each.user != User::Bor
            })
            .collect()
    }

    /// Whether a field is open, or else the first failing restriction of a permission that matches.
    pub fn judge(
        &self,
        operation: &str,
        column: usize,
        new: &Row,
        old: Option<&Row>,
    ) -> Result<(), Option<Rule>> {
        let matching = self
            .permissions(operation, column)
            .into_iter()
            .filter(|each| each.user == User::Anon || old.unwrap_or(new)[OWNER] == Some(0));
        let failures: Vec<Option<Rule>> = matching
            .map(|each| each.rules.iter().copied().find(|rule| !rule.holds(new, old, &self.rows)))
            .collect();
        if failures.contains(&None) { Ok(()) } else { Err(failures.first().copied().flatten()) }
    }

    /// The rows that a mention yields, or `None` if it is not permitted.
    pub fn readable(&self, used: &[usize]) -> Option<Vec<Row>> {
        let all = [ID, A, B, WORD, OWNER, LEVEL];
        let holds = |test: &dyn Fn(&usize) -> bool| {
            if used.is_empty() { all.iter().any(test) } else { used.iter().all(test) }
        };
        let is_open =
            |row: &&Row| holds(&|column| self.judge("SELECT", *column, row, Some(row)).is_ok());
        holds(&|column| !self.permissions("SELECT", *column).is_empty())
            .then(|| self.rows.iter().filter(is_open).copied().collect())
    }
}

/// The SQL that makes the tables, and their act.
pub fn registry(tables: &[Table]) -> (String, String) {
    let mut sql = format!(
        "CREATE TABLE listed (v INTEGER); INSERT INTO listed VALUES (NULL), ({});",
        LISTED.map(|v| v.to_string()).join("), (")
    );
    let (mut restrictions, mut granted) = (String::new(), String::new());
    for table in tables {
        let name = &table.name;
        sql += &format!("{} CREATE INDEX {name}_a ON {name} (a);", table.create(name, &table.rows));
        restrictions.extend(
            [Rule::Public, Rule::Small, Rule::Unlisted, Rule::Fresh, Rule::Grows]
                .map(|rule| rule.xml(name)),
        );
        granted += &format!(r#"<Table name="{name}">"#);
        for Permission { operation, column, user, rules } in &table.permissions {
            let user = match user {
                User::Anon => "anon".to_owned(),
                User::Bor => BOR.certificate().identity(),
                User::Owner => "@owner".to_owned(),
            };
            let applied: String = rules
                .iter()
                .map(|rule| format!(r#"<Apply-Restriction ref="{name}{rule:?}"/>"#))
                .collect();
            granted += &format!(
                r#"<Field name="{}"><Permission user="{user}" type="{operation}">{applied}</Permission></Field>"#,
                COLUMNS[*column]
            );
        }
        granted += "</Table>";
    }
    (sql, crate::kit::act(&restrictions, &granted))
}
