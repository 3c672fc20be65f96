//! Generates a read, and notes which columns it uses through each mention.

use fastrand::Rng;

use super::model::{A, B, COLUMNS, ID, LEVEL, WORD};
use super::pick;
use crate::kit::Backend;

/// Only rows that no permission opens have this in `a`.
pub const SECRET: i64 = 7777;

pub struct Query {
    /// With `{0}` and so on for each mention's table.
    text: String,
    /// Each mention's table, and the columns used through it.
    pub mentions: Vec<(usize, Vec<usize>)>,
}

struct Writer<'r> {
    rng: &'r mut Rng,
    backend: Backend,
    tables: usize,
    mentions: Vec<(usize, Vec<usize>)>,
}

impl Query {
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
                writer.tripwire("x")
            ),
            2 => format!(
                "WITH w AS ({}) SELECT p.x, q.x FROM w p JOIN w q ON p.x < q.x",
                writer.select(&[], 1)
            ),
            _ => writer.select(&[], 2),
        };
        Self { text, mentions: writer.mentions }
    }

    /// The SQL, with the name that `table` gives each mention.
    pub fn sql(&self, table: impl Fn(usize, usize) -> String) -> String {
        self.mentions.iter().enumerate().fold(self.text.clone(), |text, (index, (of, _))| {
            text.replace(&format!("{{{index}}}"), &table(index, *of))
        })
    }
}

impl Writer<'_> {
    /// A query of one number, called `x`.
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
        let terms: Vec<String> =
            (0..self.rng.u8(..3)).map(|_| self.condition(&scope, depth)).collect();
        let filter = if terms.is_empty() {
            String::new()
        } else {
            format!(" WHERE {}", terms.join(" AND "))
        };
        let (output, rest) = match self.rng.u8(..8) {
            0 => ("count(*)".to_owned(), String::new()),
            1 => {
                let group = self.number_column(&own);
                (
                    format!("max({})", self.number_column(&own)),
                    format!(" GROUP BY {group} HAVING {}", self.tripwire(&group)),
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

    fn mention(&mut self) -> (usize, String) {
        let index = self.mentions.len();
        self.mentions.push((self.rng.usize(..self.tables), Vec::new()));
        (index, format!("{{{index}}} m{index}"))
    }

    fn column(&mut self, scope: &[usize], column: usize) -> String {
        let mention = pick(self.rng, scope);
        self.mentions[mention].1.push(column);
        format!("m{mention}.{}", COLUMNS[column])
    }

    fn number_column(&mut self, scope: &[usize]) -> String {
        let column = if self.rng.u8(..60) == 0 { LEVEL } else { pick(self.rng, &[ID, A, A, B]) };
        self.column(scope, column)
    }

    fn condition(&mut self, scope: &[usize], depth: u8) -> String {
        let operator = pick(self.rng, &["=", "<>", "<", "<=", ">", ">="]);
        let number = pick(self.rng, &[0, 2, 3, 5, 7, SECRET]);
        match self.rng.u8(..if depth == 0 { 9 } else { 13 }) {
            // From `= 7777` an optimiser would carry the constant into a tripwire, and fail on no row.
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
                self.tripwire(&column)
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

    /// A condition that fails on the secret, and is true of every other number.
    fn tripwire(&self, value: &str) -> String {
        match self.backend {
            Backend::Sqlite => format!("abs(-9223372036854775807 - ({value} = {SECRET})) > 0"),
            Backend::Postgres => format!("1 / ({value} - {SECRET}) >= -1"),
            Backend::MariaDb => format!("9223372036854775807 + ({value} = {SECRET}) > 0"),
        }
    }
}
