//! Generates random reads, and records which columns each read uses through each mention.
//!
//! A query has placeholders for its tables. It can therefore be sent to the gateway with the real
//! tables, and also run directly on a copy of the permitted rows for each mention.

use fastrand::Rng;

use super::model::{A, B, COLUMNS, ID, LEVEL, WORD};
use super::pick;
use crate::kit::Backend;

/// A value of the column `a` that occurs only in rows that nobody may read.
pub const SECRET: i64 = 7777;

/// A generated read, whose tables are not yet named.
pub struct Query {
    /// The SQL, with `{0}`, `{1}` and so on in place of each mention's table.
    text: String,
    /// For each mention, the index of its table and the columns used through it.
    pub mentions: Vec<(usize, Vec<usize>)>,
}

/// Writes one query's SQL, and collects its mentions on the way.
struct Writer<'r> {
    rng: &'r mut Rng,
    backend: Backend,
    /// The number of tables to choose from.
    tables: usize,
    mentions: Vec<(usize, Vec<usize>)>,
}

impl Query {
    /// Generates a read over `tables` tables: a set operation, a grouped derived table, a common
    /// table joined to itself, or a plain `SELECT`.
    pub fn generate(rng: &mut Rng, backend: Backend, tables: usize) -> Self {
        let mut writer = Writer { rng, backend, tables, mentions: Vec::new() };
        let text = match writer.rng.u8(..8) {
            0 => format!(
                "{} {} {}",
                writer.select(&[], 1),
                pick(writer.rng, &["UNION", "UNION ALL", "EXCEPT"]),
                writer.select(&[], 1)
            ),
            1 => format!(
                "SELECT x, count(*) FROM ({}) d WHERE {} GROUP BY x",
                writer.select(&[], 1),
                writer.fails_on_secret("x")
            ),
            2 => format!(
                "WITH w AS ({}) SELECT p.x, q.x FROM w p JOIN w q ON p.x < q.x",
                writer.select(&[], 1)
            ),
            _ => writer.select(&[], 2),
        };
        Self { text, mentions: writer.mentions }
    }

    /// Returns the SQL with its tables named. `table` is given the index of a mention and the index
    /// of that mention's table, and returns the name.
    pub fn sql(&self, table: impl Fn(usize, usize) -> String) -> String {
        self.mentions.iter().enumerate().fold(self.text.clone(), |text, (index, (source, _))| {
            text.replace(&format!("{{{index}}}"), &table(index, *source))
        })
    }
}

impl Writer<'_> {
    /// Returns a `SELECT` of one numeric column, called `x`. Its conditions may also use the
    /// mentions in `outer`, and may nest `depth` levels deep.
    fn select(&mut self, outer: &[usize], depth: u8) -> String {
        let (first, mut from) = self.mention();
        let mut own = vec![first];
        while own.len() < 3 && self.rng.u8(..3) == 0 {
            let (next, table) = self.mention();
            let equal = format!("{} = {}", self.number_column(&own), self.number_column(&[next]));
            own.push(next);
            let more = if self.rng.bool() {
                format!(" AND {}", self.condition(&own, 0))
            } else {
                String::new()
            };
            from += &format!(
                " {} {table} ON {equal}{more}",
                pick(self.rng, &["JOIN", "LEFT JOIN", "RIGHT JOIN"])
            );
        }
        let scope = [outer, &own].concat();
        let conditions: Vec<String> =
            (0..self.rng.u8(..3)).map(|_| self.condition(&scope, depth)).collect();
        let filter = if conditions.is_empty() {
            String::new()
        } else {
            format!(" WHERE {}", conditions.join(" AND "))
        };
        let (output, rest) = match self.rng.u8(..8) {
            0 => ("count(*)".to_owned(), String::new()),
            1 => {
                let group = self.number_column(&own);
                (
                    format!("max({})", self.number_column(&own)),
                    format!(" GROUP BY {group} HAVING {}", self.fails_on_secret(&group)),
                )
            }
            2 => (format!("rank() OVER (ORDER BY {})", self.number_column(&own)), String::new()),
            3 => (
                format!(
                    "coalesce({}, -1) + {}",
                    self.number_column(&own),
                    self.number_column(&own)
                ),
                String::new(),
            ),
            _ => (self.number_column(&own), String::new()),
        };
        format!("SELECT {output} AS x FROM {from}{filter}{rest}")
    }

    /// Adds a mention of a random table, and returns its index and its text for a `FROM` clause.
    fn mention(&mut self) -> (usize, String) {
        let index = self.mentions.len();
        self.mentions.push((self.rng.usize(..self.tables), Vec::new()));
        (index, format!("{{{index}}} m{index}"))
    }

    /// Returns a reference to `column` through one of the mentions in `scope`, and records the use.
    fn column(&mut self, scope: &[usize], column: usize) -> String {
        let mention = pick(self.rng, scope);
        self.mentions[mention].1.push(column);
        format!("m{mention}.{}", COLUMNS[column])
    }

    /// Returns a reference to a random numeric column. Now and then that is the unreadable `level`,
    /// so that some queries are refused.
    fn number_column(&mut self, scope: &[usize]) -> String {
        let column = if self.rng.u8(..60) == 0 { LEVEL } else { pick(self.rng, &[ID, A, A, B]) };
        self.column(scope, column)
    }

    /// Returns a random condition on the mentions in `scope`, which nests only if `depth` is above
    /// 0.
    fn condition(&mut self, scope: &[usize], depth: u8) -> String {
        let operator = pick(self.rng, &["=", "<>", "<", "<=", ">", ">="]);
        let number = pick(self.rng, &[0, 2, 3, 5, 7, SECRET]);
        match self.rng.u8(..if depth == 0 { 9 } else { 13 }) {
            // From `= 7777`, an optimiser would carry the constant into a `fails_on_secret`
            // condition, which would then fail without having met any row. `IN` prevents that.
            0 | 1 if number == SECRET && matches!(operator, "=" | "<>") => {
                let not = if operator == "=" { "" } else { "NOT " };
                format!("{} {not}IN ({SECRET}, 7778)", self.number_column(scope))
            }
            0 | 1 => format!("{} {operator} {number}", self.number_column(scope)),
            2 => format!("{} {operator} {}", self.number_column(scope), self.number_column(scope)),
            3 => format!("{} IS {}NULL", self.number_column(scope), pick(self.rng, &["", "NOT "])),
            4 => format!(
                "{} {}",
                self.number_column(scope),
                pick(self.rng, &["IN (1, 2, 7777)", "NOT IN (1, 4)", "BETWEEN 2 AND 9000"])
            ),
            5 => format!(
                "{} {}",
                self.column(scope, WORD),
                pick(self.rng, &["= 'w1'", "LIKE 'w%'", "> 'w1'"])
            ),
            6..=8 => {
                let column = self.column(scope, A);
                self.fails_on_secret(&column)
            }
            9 => format!(
                "({} OR {})",
                self.condition(scope, depth - 1),
                self.condition(scope, depth - 1)
            ),
            10 => format!("NOT ({})", self.condition(scope, depth - 1)),
            11 => format!(
                "{}EXISTS ({})",
                pick(self.rng, &["", "NOT "]),
                self.select(scope, depth - 1)
            ),
            _ => format!("{} IN ({})", self.number_column(scope), self.select(&[], depth - 1)),
        }
    }

    /// Returns a condition that raises an error if `value` is [`SECRET`], and is true for every
    /// other number. The error shows that the database evaluated the condition on a hidden row.
    fn fails_on_secret(&self, value: &str) -> String {
        match self.backend {
            Backend::Sqlite => format!("abs(-9223372036854775807 - ({value} = {SECRET})) > 0"),
            Backend::Postgres => format!("1 / ({value} - {SECRET}) >= -1"),
            Backend::MariaDb => format!("9223372036854775807 + ({value} = {SECRET}) > 0"),
        }
    }
}
