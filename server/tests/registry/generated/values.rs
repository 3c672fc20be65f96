//! Checks that a write judges and stores every value whole, whatever its type and length.
//!
//! Lengths are drawn around the edges of the databases' own types: 255 bytes, 65,535 and 16 MiB.

use fastrand::Rng;

use super::{pick, rounds};
use crate::kit::{Backend, Gateway, act, open_act};

on_every_backend!(
    long_values_are_judged_and_stored_whole,
    values_around_16_mib_are_stored_whole_or_refused,
    a_long_value_is_judged_whole_again_in_an_audit,
    numbers_keep_every_digit_beside_a_null,
    a_text_is_stored_with_its_trailing_spaces_or_refused,
    a_value_that_its_column_would_change_is_refused,
    long_constants_survive_a_union
);

const MIB: usize = 1024 * 1024;

/// A long value: `filler` repeated, and then one `z`.
#[derive(Clone, Copy, Debug)]
struct Long {
    column: &'static str,
    filler: &'static str,
    repeats: usize,
}

impl Long {
    /// Draws a value whose length in bytes is within a few of `bytes`.
    fn around(rng: &mut Rng, column: &'static str, bytes: usize) -> Self {
        let filler = if column == "words" { pick(rng, &["x", "ž", "😀"]) } else { "x" };
        Self { column, filler, repeats: bytes / filler.len() + 2 - rng.usize(..5) }
    }

    fn bytes(self) -> usize {
        self.repeats * self.filler.len() + 1
    }

    /// Returns an expression for the value, since a request is too short to spell it out.
    fn sql(self, backend: Backend) -> String {
        let Self { column, filler, repeats } = self;
        let text = match backend {
            Backend::Sqlite => format!("printf('%.*cz', {repeats}, '{filler}')"),
            _ => format!("concat(repeat('{filler}', {repeats}), 'z')"),
        };
        match (column, backend) {
            ("words", _) => text,
            (_, Backend::Sqlite) => format!("CAST({text} AS BLOB)"),
            (_, Backend::Postgres) => format!("CAST({text} AS bytea)"),
            (_, Backend::MariaDb) => format!("CAST({text} AS BINARY)"),
        }
    }
}

/// Starts a registry whose rule demands that `size` is the length of a row's long value.
fn registry(backend: Backend) -> Gateway {
    let (text, bytes) = match backend {
        Backend::Sqlite => ("TEXT", "BLOB"),
        Backend::Postgres => ("text", "bytea"),
        Backend::MariaDb => ("LONGTEXT", "LONGBLOB"),
    };
    let database = backend.database();
    database.run(&format!(
        "CREATE TABLE files (id INTEGER PRIMARY KEY, size INTEGER, words {text}, data {bytes})"
    ));
    // The rule reads each value twice, which must not halve the length that can be written.
    let rule = r#"<Restriction Id="measured" type="INSERT/UPDATE" table="files"><condition>
        size = coalesce(octet_length(words), octet_length(data), 0) AND (words IS NULL OR data IS NULL)
        </condition></Restriction>"#;
    let table = r#"<Table name="files"><Field name="*">
        <Permission user="anon" type="SELECT/DELETE"/>
        <Permission user="anon" type="INSERT/UPDATE"><Apply-Restriction ref="measured"/></Permission>
        </Field></Table>"#;
    Gateway::new(database, act(rule, table)).start_with("--time-limit 120")
}

/// Returns an INSERT or an UPDATE that gives row `n` the `n`th value, and claims `size` for it.
fn write(backend: Backend, inserts: bool, values: &[Long], size: fn(usize) -> usize) -> String {
    let column = values[0].column;
    let rows = values.iter().enumerate();
    if inserts {
        let row = |(id, value): (usize, &Long)| {
            format!("({id}, {}, {})", size(value.bytes()), value.sql(backend))
        };
        let rows: Vec<String> = rows.map(row).collect();
        return format!("INSERT INTO files (id, size, {column}) VALUES {}", rows.join(", "));
    }
    let sizes: String = rows
        .clone()
        .map(|(id, value)| format!("WHEN {id} THEN {} ", size(value.bytes())))
        .collect();
    let contents: String =
        rows.map(|(id, value)| format!("WHEN {id} THEN {} ", value.sql(backend))).collect();
    format!("UPDATE files SET size = CASE id {sizes}END, {column} = CASE id {contents}END")
}

/// Empties the table, and for an UPDATE gives it `rows` rows without a value.
fn reset(gateway: &Gateway, inserts: bool, rows: usize) {
    gateway.database.run("DELETE FROM files");
    for id in (0..rows).filter(|_| !inserts) {
        gateway.database.run(&format!("INSERT INTO files (id, size) VALUES ({id}, 0)"));
    }
}

fn assert_stored(gateway: &Gateway, values: &[Long]) {
    for (id, value) in values.iter().enumerate() {
        let expected = value.sql(gateway.database.backend);
        let found = gateway.database.value(&format!(
            "SELECT octet_length({0}) FROM files WHERE id = {id} AND {0} = {expected}",
            value.column
        ));
        assert_eq!(found, value.bytes().to_string(), "row {id} of {values:?}");
    }
}

fn long_values_are_judged_and_stored_whole(backend: Backend) {
    let gateway = registry(backend);
    rounds(|rng| {
        for _ in 0..12 {
            let column = pick(rng, &["words", "data"]);
            let inserts = rng.bool();
            let values: Vec<Long> = (0..pick(rng, &[1, 2, 3, 5]))
                .map(|_| {
                    let bytes = pick(rng, &[16, 255, 16_383, 65_535, 65_535, 100_000, 131_072]);
                    Long::around(rng, column, bytes)
                })
                .collect();
            reset(&gateway, inserts, values.len());
            if values.iter().any(|value| value.bytes() > 65_535) {
                let lie = write(backend, inserts, &values, |bytes| bytes % 65_536);
                assert_eq!(gateway.ask(&lie).summary(), "restricted measured", "{lie}");
            }
            let truth = write(backend, inserts, &values, |bytes| bytes);
            assert_eq!(
                gateway.ask(&truth).summary(),
                format!("changed {}", values.len()),
                "{truth}"
            );
            assert_stored(&gateway, &values);
        }
    });
    assert_eq!(gateway.findings(""), [""; 0]);
}

fn values_around_16_mib_are_stored_whole_or_refused(backend: Backend) {
    let gateway = registry(backend);
    let mut is_first_round = true;
    rounds(|rng| {
        // Each of these writes takes seconds, so every round but the first draws only one.
        let mut shapes =
            [&[16 * MIB - 1024][..], &[16 * MIB], &[9 * MIB, 9 * MIB], &[255, 16 * MIB - 1024]];
        rng.shuffle(&mut shapes);
        let count = if std::mem::take(&mut is_first_round) { shapes.len() } else { 1 };
        for lengths in &shapes[..count] {
            let column = pick(rng, &["words", "data"]);
            let inserts = rng.bool();
            let draw =
                |bytes: &usize| Long { column, filler: "x", repeats: bytes + 1 - rng.usize(..4) };
            let values: Vec<Long> = lengths.iter().map(draw).collect();
            reset(&gateway, inserts, values.len());
            let answer = gateway.ask(&write(backend, inserts, &values, |bytes| bytes));
            if answer.code() == "ok" {
                assert_stored(&gateway, &values);
                continue;
            }
            // SQLite's rows and MariaDB's packets end at 16 MiB, and SQLite gives a write a second.
            let is_too_large = backend != Backend::Postgres && lengths.contains(&(16 * MIB));
            let is_too_slow =
                backend == Backend::Sqlite && answer.error().message.contains("too long");
            assert!(is_too_large || is_too_slow, "{values:?}: {}", answer.error());
            assert_eq!(answer.code(), "limit_exceeded", "{values:?}");
            let stored = format!("SELECT count({column}) FROM files");
            assert_eq!(gateway.database.value(&stored), "0", "{values:?}");
        }
    });
}

fn a_long_value_is_judged_whole_again_in_an_audit(backend: Backend) {
    let gateway = registry(backend);
    // Two copies of 9 MiB would not fit in one of MariaDB's packets. SQLite has no packets, and a
    // shorter value keeps the write well inside the second that it is given there.
    let repeats = if backend == Backend::Sqlite { MIB } else { 9 * MIB };
    let value = Long { column: "words", filler: "x", repeats };
    let insert = write(backend, true, &[value], |bytes| bytes);
    assert_eq!(gateway.ask(&insert).summary(), "changed 1");
    gateway.secss("audit history act.xml").fails(0, "0 violations");

    let act = String::from_utf8(gateway.read("act.xml")).unwrap();
    gateway.write("stricter.xml", act.replace("size = coalesce", "size > coalesce"));
    gateway.secss("audit history stricter.xml").fails(1, "1 violation of");
}

fn numbers_keep_every_digit_beside_a_null(backend: Backend) {
    let database = backend.database();
    let columns = "id INTEGER PRIMARY KEY, measure DOUBLE PRECISION, whole BIGINT";
    database.run(&format!("CREATE TABLE given ({columns}); CREATE TABLE copied ({columns})"));
    let gateway = Gateway::new(database, open_act(&["given", "copied"])).start();
    rounds(|rng| {
        let row = |id: usize| {
            let measure = -(1.0 + rng.f64()) * 10_f64.powi(pick(rng, &[-300, -100, -5, 0, 100]));
            format!("({id}, {measure:e}, {})", rng.i64(-i64::MAX..))
        };
        let rows: Vec<String> = (1..40).map(row).collect();
        gateway.database.run(&format!(
            "DELETE FROM given; DELETE FROM copied;
             INSERT INTO given VALUES (0, NULL, NULL), {}; INSERT INTO copied (id) SELECT id FROM given",
            rows.join(", ")
        ));
        let copy =
            "UPDATE copied SET measure = (SELECT measure FROM given WHERE given.id = copied.id),
            whole = (SELECT whole FROM given WHERE given.id = copied.id)";
        assert_eq!(gateway.ask(copy).summary(), "changed 40");
        let equal = "SELECT count(*) FROM given NATURAL JOIN copied";
        assert_eq!(gateway.database.value(equal), "39");
    });
}

fn a_text_is_stored_with_its_trailing_spaces_or_refused(backend: Backend) {
    let types: &[(&str, usize)] = match backend {
        Backend::Sqlite => &[("VARCHAR(255)", usize::MAX)],
        Backend::Postgres => &[("varchar(255)", 255), ("name", 63), ("\"char\"", 1)],
        Backend::MariaDb => &[
            ("VARCHAR(255)", 255),
            ("TINYTEXT", 255),
            ("TINYTEXT CHARACTER SET latin1", 255),
            ("TINYTEXT CHARACTER SET utf16", 127),
            ("TEXT", 65_535),
        ],
    };
    let database = backend.database();
    let columns: String =
        types.iter().enumerate().map(|(index, (name, _))| format!(", c{index} {name}")).collect();
    database.run(&format!("CREATE TABLE notes (id INTEGER PRIMARY KEY{columns})"));
    database.run("INSERT INTO notes (id) VALUES (1), (2)");
    let gateway = Gateway::new(database, open_act(&["notes"])).start();
    for (index, (name, capacity)) in types.iter().enumerate() {
        for filter in ["id = 1", "id > 0"] {
            for length in [0, 1].map(|extra| (*capacity).min(70_000) + extra) {
                let text = "x".repeat(length - 1) + " ";
                let answer =
                    gateway.ask(&format!("UPDATE notes SET c{index} = '{text}' WHERE {filter}"));
                let expected = if length <= *capacity { "ok" } else { "evaluation_failed" };
                assert_eq!(answer.code(), expected, "{length} characters in {name}");
                let stored =
                    gateway.database.value(&format!("SELECT c{index} FROM notes WHERE id = 1"));
                assert_eq!(stored.len(), length.min(*capacity), "{name}");
            }
        }
    }
}

fn a_value_that_its_column_would_change_is_refused(backend: Backend) {
    let long_name = |length| format!("{{{}}}", "n".repeat(length));
    let (fitting_name, cut_name) = (long_name(63), long_name(64));
    let (fitting_gbk, cut_gbk) = ("中".repeat(127) + " ", "中".repeat(127) + "  ");
    let (fitting_ujis, cut_ujis) = ("é".repeat(84) + " ", "é".repeat(85) + " ");
    // Each case has a type, a value that it keeps as written, and a value that it would change.
    let cases: &[(&str, &str, &str)] = match backend {
        Backend::Sqlite => &[
            ("UUID", "123f4567", "123e4567"),
            ("JSON", "NaN", "1e-4567"),
            ("REAL", "1.5", "NaN"),
            ("NUMERIC", "1.5", "NaN"),
        ],
        Backend::Postgres => &[
            ("name[]", &fitting_name, &cut_name),
            ("\"char\"[]", "{a}", "{abc}"),
            ("varchar(3)[]", "{\"ab \",NULL}", "{\"abc \"}"),
            ("numeric(5, 2)[]", "{1.50}", "{1.5,1.005}"),
            ("timestamp(0)[]", "{\"2027-01-31 10:00:00\"}", "{\"2027-01-31 10:00:00.5\"}"),
            ("money", "$1,000.50", "1.005"),
            ("money[]", "{$1.25,\"$1,000.50\",NULL}", "{1.005,2}"),
            ("money[]", "{{$1.25},{$2.50}}", "{{2},{\"$1,000.005\"}}"),
            ("interval(0)", "00:00:01", "1.5 seconds"),
            ("interval year", "1 year", "1 year 11 months"),
            ("timetz(0)", "10:00:00+01", "10:00:00.5+01"),
            ("timestamp", "2016-12-31 23:59:59", "2016-12-31 23:59:60"),
        ],
        Backend::MariaDb => &[
            ("DOUBLE(10, 2)", "1.25", "1.004"),
            ("FLOAT(7, 2)", "1.25", "1.125"),
            ("DOUBLE", "1.5", "NaN"),
            ("TINYTEXT CHARACTER SET gbk", &fitting_gbk, &cut_gbk),
            ("TINYTEXT CHARACTER SET ujis", &fitting_ujis, &cut_ujis),
            ("DATETIME", "2016-12-31 23:59:59", "2016-12-31 23:59:60"),
        ],
    };
    let database = backend.database();
    let columns: String =
        cases.iter().enumerate().map(|(index, case)| format!(", c{index} {}", case.0)).collect();
    database.run(&format!("CREATE TABLE notes (id INTEGER PRIMARY KEY{columns})"));
    let gateway = Gateway::new(database, open_act(&["notes"])).start();
    let text_type = if backend == Backend::MariaDb { "CHAR" } else { "TEXT" };
    for (index, (name, kept, changed)) in cases.iter().enumerate() {
        gateway.database.run("DELETE FROM notes");
        let insert =
            |value| format!("INSERT INTO notes (id, c{index}) VALUES (1, NULL), (2, '{value}')");
        let update = |value| format!("UPDATE notes SET c{index} = '{value}' WHERE id = 1");
        for write in [&insert as &dyn Fn(_) -> String, &update] {
            assert_eq!(gateway.ask(&write(changed)).code(), "evaluation_failed", "{name}");
            assert_eq!(gateway.ask(&write(kept)).code(), "ok", "{name}");
        }
        let stored =
            format!("SELECT count(*) FROM notes WHERE CAST(c{index} AS {text_type}) = '{kept}'");
        assert_eq!(gateway.database.value(&stored), "2", "{name}");
    }
    if backend == Backend::MariaDb {
        // The error of a binary fraction is no surplus of decimal places.
        gateway.database.run("UPDATE notes SET c0 = 0.1, c1 = 1000.01");
        assert_eq!(gateway.ask("UPDATE notes SET c0 = c0 + 0.2, c1 = c1").code(), "ok");
    }
}

fn long_constants_survive_a_union(backend: Backend) {
    let gateway = registry(backend);
    let digits = "7a".repeat(100_000);
    let spellings = match backend {
        Backend::Sqlite => vec![format!("x'{digits}'")],
        Backend::Postgres => vec![format!("CAST('\\x{digits}' AS bytea)")],
        Backend::MariaDb => vec![format!("x'{digits}'"), format!("0x{digits}")],
    };
    for constant in spellings {
        reset(&gateway, true, 0);
        let sql = format!(
            "INSERT INTO files (id, size, data) SELECT 0, 100000, {constant} UNION ALL SELECT 1, 0, NULL"
        );
        assert_eq!(gateway.ask(&sql).summary(), "changed 2");
        assert_stored(&gateway, &[Long { column: "data", filler: "z", repeats: 99_999 }]);
    }
}
