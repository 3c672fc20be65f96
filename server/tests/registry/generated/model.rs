//! Models a table and its permissions in plain Rust, as a reference for the gateway's decisions.
//!
//! The model decides which rows and fields Ana may use by looking at each row, and runs no SQL.
//! [`registry`] writes the same tables and permissions as SQL and as an act, for a real gateway.
//! Every value is a number or NULL, and [`text`] gives the form that the database holds.

use fastrand::Rng;

use super::pick;
use crate::kit::{ANA, BOR};

/// The names of every generated table's columns. The constants below are indexes into this list.
pub const COLUMNS: [&str; 6] = ["id", "a", "b", "word", "owner", "level"];
/// The column that numbers the rows.
pub const ID: usize = 0;
/// An indexed column of numbers.
pub const A: usize = 1;
/// A column of numbers that has a default and may be masked.
pub const B: usize = 2;
/// A text column, in which the number 1 stands for `w1`.
pub const WORD: usize = 3;
/// The column of the row's owner. 0 stands for Ana, 1 for Bor, and 2 for Ana's identity with its
/// letter case swapped, which must not count as Ana.
pub const OWNER: usize = 4;
/// The column that [`Rule::Public`] reads.
pub const LEVEL: usize = 5;
/// The value that the database gives `b` when an insert leaves it out.
pub const DEFAULT_B: i64 = 2;
/// The values in the table `listed`, in which rules look values up. The table also holds a NULL,
/// which must not spoil a `NOT IN`.
pub const LISTED: [i64; 4] = [0, 1, 2, 3];

/// A row's values in the order of [`COLUMNS`], with `None` for NULL.
pub type Row = [Option<i64>; 6];

/// A condition on a row. All but `Profile` are restrictions that a permission can apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// `level` is one of [`LISTED`].
    Public,
    /// `a` is less than 5.
    Small,
    /// `b` is NULL, or is not one of [`LISTED`].
    Unlisted,
    /// `a` is not NULL, and no stored row has the same `a`.
    Fresh,
    /// `a` is not less than it was before the update.
    Grows,
    /// `b <> 6`, which Ana's profile requires wherever it narrows the use of a field, on both
    /// sides of an update.
    Profile,
}

/// A grant of one statement type on one column.
#[derive(Clone, Debug)]
pub struct Permission {
    /// The statement type, such as `SELECT`.
    pub operation: &'static str,
    /// The column's index in [`COLUMNS`].
    pub column: usize,
    /// Whom the permission is for.
    pub user: User,
    /// The restrictions that a row must meet, in the order in which the act applies them.
    pub rules: Vec<Rule>,
    /// Whether the permission shows `b % 2` in place of `b`.
    pub is_masked: bool,
}

/// The holder of a permission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum User {
    /// Everybody.
    Anon,
    /// Bor alone, so the permission never matches Ana.
    Bor,
    /// Whoever the row's `owner` column names.
    Owner,
    /// The role `junior`, which Ana inherits through her live role `hers`.
    Junior,
    /// The role `senior`, which inherits from Ana's role, and which only Bor holds.
    Senior,
}

/// A generated table, with its rows and its part of the act.
#[derive(Clone, Debug)]
pub struct Table {
    /// The table's name in SQL and in the act.
    pub name: String,
    /// The SQL of the table's key with a leading comma, or an empty string if it has no key.
    pub key: &'static str,
    /// All stored rows, the hidden ones too.
    pub rows: Vec<Row>,
    /// The permissions on the table's columns, in the act's order.
    pub permissions: Vec<Permission>,
    /// The statement types and columns that Ana's profile allows only under [`Rule::Profile`].
    pub narrowed: Vec<(&'static str, usize)>,
}

/// Returns a row with this `id` and small random values, of which one in eight is NULL.
pub fn random_row(rng: &mut Rng, id: i64) -> Row {
    let mut value = |below: i64| (rng.u8(..8) > 0).then(|| rng.i64(0..below));
    [Some(id), value(8), value(8), value(4), value(3), value(5)]
}

/// Returns a permission for a random holder, which applies a random selection of `rules`.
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

/// Returns a random value for [`Table::narrowed`], with about a fifth of all uses of fields.
pub fn random_narrowing(rng: &mut Rng) -> Vec<(&'static str, usize)> {
    field_uses().filter(|_| rng.u8(..5) == 0).collect()
}

/// Returns every pair of a statement type and a column.
fn field_uses() -> impl Iterator<Item = (&'static str, usize)> {
    let on_every_column = |operation| (0..COLUMNS.len()).map(move |column| (operation, column));
    ["SELECT", "INSERT", "UPDATE", "DELETE"].into_iter().flat_map(on_every_column)
}

/// Returns a value of `column` as the database shows it.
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

/// Returns a value of `column` as an SQL literal.
pub fn literal(column: usize, value: Option<i64>) -> String {
    if value.is_some() && matches!(column, WORD | OWNER) {
        format!("'{}'", text(column, value))
    } else {
        text(column, value)
    }
}

impl Rule {
    /// Returns whether the row `new` meets the rule. `old` is the row before the statement, if it
    /// existed, and `rows` are the table's stored rows.
    fn holds(self, new: &Row, old: Option<&Row>, rows: &[Row]) -> bool {
        match self {
            Self::Public => new[LEVEL].is_some_and(|level| LISTED.contains(&level)),
            Self::Small => new[A].is_some_and(|a| a < 5),
            Self::Unlisted => new[B].is_none_or(|b| !LISTED.contains(&b)),
            Self::Profile => old.into_iter().chain([new]).all(|row| row[B].is_some_and(|b| b != 6)),
            Self::Fresh => new[A].is_some() && rows.iter().all(|row| row[A] != new[A]),
            Self::Grows => {
                new[A].zip(old.and_then(|old| old[A])).is_some_and(|(new, old)| new >= old)
            }
        }
    }

    /// Returns the rule as a `Restriction` on `table`, whose `Id` is the table's name and the
    /// rule's.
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
    /// Returns the SQL that creates a table of this shape, called `name` and filled with `rows`.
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

    /// Returns the permissions for one use of a field that can match Ana, who signs every request.
    pub fn permissions(&self, operation: &str, column: usize) -> Vec<&Permission> {
        self.permissions
            .iter()
            .filter(|permission| {
                (permission.operation, permission.column) == (operation, column)
                    && !matches!(permission.user, User::Bor | User::Senior)
            })
            .collect()
    }

    /// Decides whether Ana may use one field of one row. She may if any matching permission has all
    /// its rules met.
    ///
    /// The error is the first failing rule of the first matching permission, or `None` if no
    /// permission matches. `is_named` is false for a field that an insert leaves to its default,
    /// which the profile does not narrow.
    pub fn judge(
        &self,
        (operation, column): (&str, usize),
        is_named: bool,
        new: &Row,
        old: Option<&Row>,
    ) -> Result<(), Option<Rule>> {
        let is_narrowed = is_named && self.narrowed.contains(&(operation, column));
        let first_failure = |permission: &Permission| {
            let mut rules =
                permission.rules.iter().copied().chain(is_narrowed.then_some(Rule::Profile));
            rules.find(|rule| !rule.holds(new, old, &self.rows))
        };
        let matching = self.matching(operation, column, old.unwrap_or(new));
        let failures: Vec<Option<Rule>> = matching.into_iter().map(first_failure).collect();
        if failures.contains(&None) { Ok(()) } else { Err(failures.first().copied().flatten()) }
    }

    /// Returns the permissions that match Ana on this row, which excludes an owner's permission
    /// unless she owns the row.
    fn matching(&self, operation: &str, column: usize, row: &Row) -> Vec<&Permission> {
        let mut all = self.permissions(operation, column);
        all.retain(|permission| permission.user != User::Owner || row[OWNER] == Some(0));
        all
    }

    /// Returns a readable row as Ana's SQL sees it: `b` is masked unless a permission without a
    /// mask covers the row.
    pub fn seen(&self, mut row: Row) -> Row {
        if self.is_masked(&row) {
            row[B] = row[B].map(|b| b % 2);
        }
        row
    }

    /// Returns whether some permission to read `b` covers the row, and each that does has a mask.
    pub fn is_masked(&self, row: &Row) -> bool {
        let mut covering = self.matching("SELECT", B, row);
        covering.retain(|permission| {
            permission.rules.iter().all(|rule| rule.holds(row, Some(row), &self.rows))
        });
        !covering.is_empty() && covering.iter().all(|permission| permission.is_masked)
    }

    /// Returns the rows that one mention of the table yields, given the columns `used` through it,
    /// or `None` if the mention is not permitted.
    ///
    /// Every used field of a row must be readable. If the mention uses no column, as in `count(*)`,
    /// any one readable field is enough.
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

/// Returns the SQL that creates and fills `tables`, and the act that holds their permissions.
pub fn registry(tables: &[Table]) -> (String, String) {
    let mut sql = format!(
        "CREATE TABLE listed (v INTEGER); INSERT INTO listed VALUES (NULL), ({});",
        LISTED.map(|v| v.to_string()).join("), (")
    );
    let [ana, bor] = [0, 1].map(|owner| text(OWNER, Some(owner)));
    sql += &format!("CREATE TABLE posts (holder VARCHAR(44)); INSERT INTO posts VALUES ('{ana}');");
    let mut restrictions = String::new();
    let mut granted = String::new();
    let mut allowed = String::new();
    for table in tables {
        let name = &table.name;
        sql += &format!("{} CREATE INDEX {name}_a ON {name} (a);", table.create(name, &table.rows));
        restrictions.extend(
            [Rule::Public, Rule::Small, Rule::Unlisted, Rule::Fresh, Rule::Grows]
                .map(|rule| rule.xml(name)),
        );
        granted += &format!(r#"<Table name="{name}">"#);
        for (operation, column) in field_uses() {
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
