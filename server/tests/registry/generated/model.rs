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
    /// `b <> 6`, which Ana's profile asks.
    Profile,
}

#[derive(Clone, Debug)]
pub struct Permission {
    pub operation: &'static str,
    pub column: usize,
    pub user: User,
    pub rules: Vec<Rule>,
    /// Whether it shows only `b % 2`.
    pub is_masked: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum User {
    Anon,
    Bor,
    Owner,
    /// A role that Ana inherits from one in live data.
    Junior,
    /// A role that inherits hers, and that only Bor holds.
    Senior,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub key: &'static str,
    pub rows: Vec<Row>,
    pub permissions: Vec<Permission>,
    /// The uses of fields that Ana's profile allows only under its condition.
    pub narrowed: Vec<(&'static str, usize)>,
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
    let other = pick(rng, &[User::Bor, User::Senior]);
    let user = pick(rng, &[User::Anon, User::Anon, User::Junior, User::Junior, User::Owner, other]);
    let mut rules: Vec<Rule> = rules.iter().copied().filter(|_| rng.u8(..4) == 0).collect();
    rng.shuffle(&mut rules);
    let is_masked = operation == "SELECT" && column == B && rng.bool();
    Permission { operation, column, user, rules, is_masked }
}

pub fn random_narrowing(rng: &mut Rng) -> Vec<(&'static str, usize)> {
    uses().filter(|_| rng.u8(..5) == 0).collect()
}

fn uses() -> impl Iterator<Item = (&'static str, usize)> {
    let on_each = |operation| (0..COLUMNS.len()).map(move |column| (operation, column));
    ["SELECT", "INSERT", "UPDATE", "DELETE"].into_iter().flat_map(on_each)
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
            Self::Profile => new[B].is_some_and(|b| b != 6),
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
            Self::Profile => return String::new(),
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
                (each.operation, each.column) == (operation, column)
                    && !matches!(each.user, User::Bor | User::Senior)
            })
            .collect()
    }

    /// Whether a field is open, or else the first failing rule of a permission that matches.
    pub fn judge(
        &self,
        (operation, column): (&str, usize),
        is_named: bool,
        new: &Row,
        old: Option<&Row>,
    ) -> Result<(), Option<Rule>> {
        let is_narrowed = is_named && self.narrowed.contains(&(operation, column));
        let first_failure = |each: &Permission| {
            let mut rules = each.rules.iter().copied().chain(is_narrowed.then_some(Rule::Profile));
            rules.find(|rule| !rule.holds(new, old, &self.rows))
        };
        let matching = self.matching(operation, column, old.unwrap_or(new));
        let failures: Vec<Option<Rule>> = matching.into_iter().map(first_failure).collect();
        if failures.contains(&None) { Ok(()) } else { Err(failures.first().copied().flatten()) }
    }

    fn matching(&self, operation: &str, column: usize, row: &Row) -> Vec<&Permission> {
        let mut all = self.permissions(operation, column);
        all.retain(|each| each.user != User::Owner || row[OWNER] == Some(0));
        all
    }

    /// A readable row as Ana's SQL meets it.
    pub fn seen(&self, mut row: Row) -> Row {
        let shows_value = |each: &&Permission| {
            !each.is_masked && each.rules.iter().all(|it| it.holds(&row, Some(&row), &self.rows))
        };
        if !self.matching("SELECT", B, &row).iter().any(shows_value) {
            row[B] = row[B].map(|b| b % 2);
        }
        row
    }

    /// The rows that a mention yields, or `None` if it is not permitted.
    pub fn readable(&self, used: &[usize]) -> Option<Vec<Row>> {
        let all = [ID, A, B, WORD, OWNER, LEVEL];
        let holds = |test: &dyn Fn(&usize) -> bool| {
            if used.is_empty() { all.iter().any(test) } else { used.iter().all(test) }
        };
        let is_open = |row: &&Row| {
            holds(&|column| self.judge(("SELECT", *column), true, row, Some(row)).is_ok())
        };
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
    let [ana, bor] = [0, 1].map(|owner| text(OWNER, Some(owner)));
    sql += &format!("CREATE TABLE posts (holder VARCHAR(44)); INSERT INTO posts VALUES ('{ana}');");
    let [mut restrictions, mut granted, mut allowed] = [const { String::new() }; 3];
    for table in tables {
        let name = &table.name;
        sql += &format!("{} CREATE INDEX {name}_a ON {name} (a);", table.create(name, &table.rows));
        restrictions.extend(
            [Rule::Public, Rule::Small, Rule::Unlisted, Rule::Fresh, Rule::Grows]
                .map(|rule| rule.xml(name)),
        );
        granted += &format!(r#"<Table name="{name}">"#);
        for (operation, column) in uses() {
            let is_narrowed = table.narrowed.contains(&(operation, column));
            allowed += &format!(
                r#"<Allow table="{name}" fields="{}" type="{operation}">{}</Allow>"#,
                COLUMNS[column],
                if is_narrowed { "<condition>b != 6</condition>" } else { "" }
            );
        }
        for Permission { operation, column, user, rules, is_masked } in &table.permissions {
            let user = match user {
                User::Anon => r#"user="anon""#,
                User::Bor => &format!(r#"user="{bor}""#),
                User::Owner => r#"user="@owner""#,
                User::Junior => r#"role="junior""#,
                User::Senior => r#"role="senior""#,
            };
            let mask = if *is_masked { r#"mask="b % 2""# } else { "" };
            let applied: String = rules
                .iter()
                .map(|rule| format!(r#"<Apply-Restriction ref="{name}{rule:?}"/>"#))
                .collect();
            granted += &format!(
                r#"<Field name="{}"><Permission {user} {mask} type="{operation}">{applied}</Permission></Field>"#,
                COLUMNS[*column]
            );
        }
        granted += "</Table>";
    }
    let standing = format!(
        r#"<Roles><Role name="junior"/>
             <Role name="hers" inherits="junior"><Members>SELECT holder FROM posts</Members></Role>
             <Role name="senior" inherits="hers"><Member user="{bor}"/></Role></Roles>
           <Profiles><Profile Id="narrow" role="junior">{allowed}</Profile>
             <Profile Id="nothing" role="senior"/></Profiles><Permissions>"#
    );
    (sql, crate::kit::act(&restrictions, &granted).replace("<Permissions>", &standing))
}
