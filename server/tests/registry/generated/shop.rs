//! Generates a small registry with secrets of every kind, and requests that try to get at them.
//!
//! In `bids`, `amount` is hidden, `born` is masked, rows with `level` 9 are hidden, and the key is
//! either visible or hidden. Each secret has an index. In `articles`, `body` is for sale. Two
//! databases with the same [`Shop`] and different seeds differ in these secrets alone.

use fastrand::Rng;

use super::pick;
use crate::kit::{ANA, BOR, Backend, Gateway, act, fails_where};

/// The number of visible rows in `bids`.
const BIDS: usize = 24;

/// All that the twins have in common.
pub struct Shop {
    backend: Backend,
    /// The column that is the primary key of `bids`.
    key: &'static str,
    /// The columns of each further index on `bids`.
    indexes: Vec<&'static str>,
    /// The condition under which a row of `bids` is readable, which means the same in each form.
    filter: &'static str,
    /// The `zone`, `word` and decade of each visible row.
    rows: Vec<(u8, &'static str, u8)>,
    /// The guards and effects, beyond those that sell the articles.
    guards: String,
}

impl Shop {
    /// Generates the schema, the visible data and the act.
    pub fn generate(rng: &mut Rng, backend: Backend) -> Self {
        let mut indexes = vec!["amount"];
        indexes.extend(
            [
                "born",
                "zone, amount",
                "level, amount",
                "word, born",
                "amount, id, zone, word, level",
            ]
            .into_iter()
            .filter(|_| rng.bool()),
        );
        let guards = [
            r#"<Require Id="ceiling"><condition>@sx_cost &lt; 500</condition></Require>"#,
            r#"<Quota Id="work" type="SELECT" table="articles" window="P1D" cost="150"/>"#,
            r#"<Quota Id="often" type="UPDATE" window="P1D" requests="5"/>"#,
            r#"<Separation Id="once" table="pad" first="INSERT" then="UPDATE"/>"#,
            r#"<Apart Id="apart" fields="bids.word articles.day"/>"#,
        ];
        Self {
            backend,
            key: pick(rng, &["id", "code"]),
            indexes,
            filter: pick(
                rng,
                &[
                    "level &lt; 9",
                    "level &lt; 9 AND amount >= 0",
                    "code IN (SELECT code FROM ranking WHERE score >= 0)",
                ],
            ),
            rows: (0..BIDS)
                .map(|_| (rng.u8(..3), pick(rng, &["a", "A", "b", "B"]), rng.u8(..3)))
                .collect(),
            guards: guards.into_iter().filter(|_| rng.bool()).collect(),
        }
    }

    /// Starts a gateway on a new database, whose secrets come from `secrets`.
    pub fn serve(&self, secrets: &mut Rng) -> Gateway {
        let Self { key, .. } = self;
        let [ana, bor] = [&*ANA, &*BOR].map(|key| key.certificate().identity());
        let mut sql = format!(
            "CREATE TABLE bids (id INTEGER NOT NULL, code INTEGER NOT NULL, zone INTEGER, word VARCHAR(9), born INTEGER,
               amount INTEGER, level INTEGER, mark INTEGER, filler VARCHAR(200), PRIMARY KEY ({key}));
             CREATE TABLE ranking (code INTEGER PRIMARY KEY, score INTEGER, filler VARCHAR(200));
             CREATE INDEX by_score ON ranking (score, code);
             CREATE VIEW listing AS SELECT id, zone FROM bids WHERE level < 9;
             CREATE TABLE articles (id INTEGER PRIMARY KEY, day INTEGER, body INTEGER);
             CREATE TABLE pad (id INTEGER PRIMARY KEY, v INTEGER CHECK (v <> 1));
             CREATE TABLE purse (holder VARCHAR(44) PRIMARY KEY, credit INTEGER);
             INSERT INTO purse VALUES ('{ana}', 900), ('{bor}', 0);"
        );
        let mut codes: Vec<usize> = (0..BIDS + 30).collect();
        secrets.shuffle(&mut codes);
        let hidden = std::iter::repeat_n((0, "a", 0), secrets.usize(..30));
        let filler = "x".repeat(200);
        for (id, ((zone, word, decade), code)) in
            self.rows.iter().copied().chain(hidden).zip(codes).enumerate()
        {
            let level = if id < BIDS { secrets.u8(..9) } else { 9 };
            let born = 10 * decade + secrets.u8(..10);
            let amount = secrets.u16(..);
            sql += &format!(
                "INSERT INTO bids VALUES ({id}, {code}, {zone}, '{word}', {born}, {amount}, {level}, 0, '{filler}');"
            );
            if id < BIDS {
                sql += &format!(
                    "INSERT INTO ranking VALUES ({code}, {}, '{filler}');",
                    secrets.u16(..)
                );
            }
        }
        for id in 0..6 {
            sql += &format!("INSERT INTO articles VALUES ({id}, {}, {});", id / 2, secrets.u8(..4));
        }
        for (number, columns) in self.indexes.iter().enumerate() {
            sql += &format!("CREATE INDEX bids_{number} ON bids ({columns});");
        }
        let database = self.backend.database();
        database.run(&sql);
        if self.backend == Backend::Postgres {
            // PostgreSQL would scan so small a table in the order of its storage.
            let name = database.value("SELECT current_database()");
            database.run(&format!("ANALYZE; ALTER DATABASE {name} SET enable_seqscan = off; ALTER DATABASE {name} SET enable_bitmapscan = off"));
        }
        Gateway::new(database, self.act()).start_with("--time-limit 60")
    }

    fn act(&self) -> String {
        let Self { filter, guards, .. } = self;
        let restrictions = format!(
            r#"<Restriction Id="open" type="SELECT" table="bids"><condition>{filter}</condition></Restriction>
               <Restriction Id="notTwo" type="INSERT" table="pad"><condition>v != 2</condition></Restriction>"#
        );
        let tables = r#"<Table name="bids">
            <Field name="id zone word mark"><Permission user="anon" type="SELECT"><Apply-Restriction ref="open"/></Permission></Field>
            <Field name="born"><Permission user="anon" type="SELECT" mask="born - born % 10"><Apply-Restriction ref="open"/></Permission></Field>
            <Field name="mark born"><Permission user="anon" type="UPDATE"/></Field></Table>
          <Table name="listing"><Field name="*"><Permission user="anon" type="SELECT"/></Field></Table>
          <Table name="articles" estimateBy="day"><Field name="*"><Permission user="anon" type="SELECT/UPDATE"/></Field></Table>
          <Table name="pad"><Field name="*"><Permission user="anon" type="SELECT/UPDATE"/>
            <Permission user="anon" type="INSERT"><Apply-Restriction ref="notTwo"/></Permission></Field></Table>"#;
        let sale = format!(
            r#"<Guards>{guards}<Require Id="credit" type="SELECT" table="articles">
                 <condition>(SELECT credit FROM purse WHERE holder = @sx_identity) >= @sx_cost</condition></Require></Guards>
               <Effects><Effect Id="charge" type="SELECT" table="articles">
                 <sql>UPDATE purse SET credit = credit - @sx_cost WHERE holder = @sx_identity</sql></Effect></Effects><Permissions>"#
        );
        act(&restrictions, tables).replace("<Permissions>", &sale)
    }

    /// Returns a request whose answer would show the order in which the database reads `bids`.
    pub fn request_on_bids(&self, rng: &mut Rng) -> String {
        let column = pick(rng, &["id", "id", "zone", "word", "born"]);
        let filter = pick(
            rng,
            &[
                "",
                "",
                "WHERE zone = 1",
                "WHERE word = 'a'",
                "WHERE id > 3",
                "WHERE born = 10",
                "WHERE id % 2 = 0",
            ],
        );
        let limit =
            pick(rng, &["", "LIMIT 1", "LIMIT 3", "ORDER BY zone LIMIT 4", "ORDER BY word DESC"]);
        let listed = if self.backend == Backend::Postgres { "array_agg" } else { "group_concat" };
        match rng.u8(..13) {
            0 => format!("SELECT {listed}({column}) FROM bids {filter}"),
            // MariaDB numbers rows by the first output, and those that tie by where they lie in its
            // memory, which differs between two runs on one database.
            1 if self.backend == Backend::MariaDb => {
                format!("SELECT id, {column}, row_number() OVER () FROM bids {filter}")
            }
            1 => format!("SELECT {column}, row_number() OVER () FROM bids {filter}"),
            2 => format!("SELECT DISTINCT {column} FROM bids {filter} LIMIT 2"),
            3 => format!("SELECT max(word) FROM bids {filter} GROUP BY zone ORDER BY zone"),
            4 => format!(
                "SELECT (SELECT {column} FROM bids {filter} {})",
                pick(rng, &["LIMIT 1", "ORDER BY zone LIMIT 1"])
            ),
            5 => format!(
                "SELECT a.{column}, b.id FROM bids a JOIN bids b ON a.zone = b.zone AND b.id < 3 AND a.id < 9"
            ),
            6 => format!("SELECT {} FROM listing LIMIT 5", pick(rng, &["id", "zone", "id + 1"])),
            7 => format!(
                "UPDATE bids SET mark = mark + 1 {filter} {}; SELECT id FROM bids WHERE mark > 0",
                pick(rng, &["", "RETURNING id"])
            ),
            8 => format!(
                "UPDATE bids SET mark = mark + 1 {filter} LIMIT 2; SELECT id, mark FROM bids"
            ),
            9 => format!(
                "UPDATE bids SET born = {} WHERE id = {}",
                pick(rng, &["born", "10", "born + 1"]),
                rng.usize(..BIDS + 5)
            ),
            10 => format!(
                "SELECT zone, count(*) FROM bids {filter} GROUP BY {} ORDER BY 2 DESC LIMIT 2",
                pick(rng, &["zone", "1"])
            ),
            _ => format!("SELECT {column} FROM bids {filter} {limit}"),
        }
    }

    /// Returns a request whose answer, error or estimate depends on an article's body, if it can.
    pub fn request_on_articles(&self, rng: &mut Rng) -> String {
        let guess = format!("body {} {}", pick(rng, &["=", "<", ">="]), rng.u8(..4));
        let fails = format!("{} > 0", fails_where(self.backend, &guess));
        let test = pick(rng, &[&guess, &fails]);
        let free = pick(
            rng,
            &[
                "a.id = 1",
                "a.id = 9",
                "day = 2",
                "day > 5",
                "a.id NOT IN (0, 1, 2, 3, 4, 5)",
                "1 = 1",
            ],
        );
        let filter = format!("WHERE {test} {} {free}", pick(rng, &["AND", "AND", "AND", "OR"]));
        let key = rng.u16(..);
        match rng.u8(..9) {
            0 => format!("SELECT count(*) FROM articles a, bids b, bids c {filter}"),
            1 => format!(
                "SELECT b.id FROM bids b JOIN articles a ON a.id = b.id {filter} AND b.id = {}",
                pick(rng, &[2, 20])
            ),
            2 => format!("UPDATE articles AS a SET day = day {filter}"),
            3 => format!("INSERT INTO pad SELECT {key}, body FROM articles a {filter} LIMIT 1"),
            4 => format!(
                "INSERT INTO pad VALUES ({key}, 0) RETURNING (SELECT count(*) FROM articles a {filter})"
            ),
            5 => format!(
                "SELECT a.id FROM articles a {filter}; SELECT {} FROM bids",
                fails_where(self.backend, "id = 1")
            ),
            6 => {
                format!("INSERT INTO pad VALUES ({key}, 0); UPDATE pad SET v = 3 WHERE id = {key}")
            }
            _ => format!("SELECT a.id FROM articles a {filter}"),
        }
    }
}
