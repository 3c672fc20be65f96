//! Tests how requests are parsed, and what SQL each dialect prints for them.
//!
//! The printed SQL is compared with golden files. `INSTA_UPDATE=always cargo test` records them
//! anew.

use secss_engine::dialect::{Dialect, MariaDb, Postgres, Sqlite};
use secss_engine::write::{Verdict, Write};
use secss_engine::{Value, Variables, Work, parse, plan};

use crate::{ACT, load};

/// The requests whose rewritten SQL is in the golden files.
const REQUESTS: [&str; 5] = [
    // Nothing can fail, so there is no fence.
    "SELECT title FROM books WHERE id = 7",
    // LIKE can fail, so there is a fence, with only the comparison inside it.
    "SELECT title FROM books WHERE id > 7 AND title LIKE 'a''%'",
    // WHERE may not filter the side that the join pads, and ON may not filter the side that it
    // keeps.
    "SELECT lower(a.title), b.reader FROM books a LEFT JOIN books b ON a.id = 1 AND b.id = 2 WHERE b.id IS NULL",
    // The common table must not capture the name `closed` in the act's restriction.
    "WITH closed AS (SELECT 1 AS shelf) SELECT YEAR(NOW()), count(*) FROM books JOIN closed USING (shelf)",
    // A write becomes several statements, each of which is in the golden file.
    "UPDATE books SET shelf = shelf + 1 WHERE id = 7 RETURNING title",
];

/// Returns the text of a dialect's golden file: each request, followed by the SQL that it runs.
fn rewrites(dialect: &'static dyn Dialect) -> String {
    let act = load(ACT, dialect).unwrap();
    let variables = Variables { identity: Some("me".into()), ..Variables::default() };
    let rewrite = |sql: &str| {
        let statements = match &plan(
            &parse(sql, dialect).unwrap(),
            &act,
            &variables,
            &Default::default(),
            &mut Default::default(),
        )
        .unwrap()[0]
            .work
        {
            Work::Read(read, _) => vec![read.text().to_owned()],
            Work::Write(write) => statements_for_one_row(write),
            Work::Answer(_) | Work::History(_) | Work::Quotas(_) => Vec::new(),
        };
        format!("-- {sql}\n{};\n", statements.join(";\n"))
    };
    REQUESTS.map(rewrite).join("\n")
}

/// Takes a write through its steps with made-up answers for one row that passes the rules, and
/// returns the SQL of each step.
fn statements_for_one_row(write: &Write<'_>) -> Vec<String> {
    let row = |values: &[i64]| vec![values.iter().copied().map(Value::Integer).collect()];
    let batch = write.batches(row(&[4, 7]), 1).unwrap().remove(0);
    let check = batch.check().unwrap().unwrap();
    let Verdict::Lawful(checked) = batch.judge(row(&[0, 1, 1])).unwrap() else {
        panic!("no value is unknown")
    };
    let change = checked.change().unwrap();
    let written = checked.written(1, Vec::new()).unwrap();
    let confirmation = written.confirmation().unwrap().unwrap();
    let returning = written.returning().unwrap().unwrap().sql;
    [&write.reads()[0], &check, &change, &confirmation, &returning]
        .map(|sql| sql.text().to_owned())
        .into()
}

#[test]
fn each_dialect_prints_its_golden_file() {
    insta::assert_snapshot!("sqlite", rewrites(&Sqlite));
    insta::assert_snapshot!("postgres", rewrites(&Postgres));
    insta::assert_snapshot!("mariadb", rewrites(&MariaDb));
}

#[test]
fn sql_that_makes_the_parser_backtrack_is_refused_without_hanging() {
    // Nested deeply, each of these makes a backtracking parser take exponential time.
    for (open, close) in [
        ("(SELECT * FROM (", " x JOIN books y ON 1 = 1))"),
        ("CAST(", " AS)"),
        ("substring(", " FOR FROM)"),
        ("position(", ")"),
        ("INTERVAL (", ")"),
        ("ARRAY[(", ",]"),
    ] {
        for dialect in [&Sqlite as &'static dyn Dialect, &Postgres, &MariaDb] {
            let sql = format!("SELECT {}1{} )", open.repeat(30), close.repeat(30));
            assert!(parse(&sql, dialect).is_err(), "{sql}");
        }
    }
}

/// The signing dialog lists statements without a parser, and must never miss one that would run.
#[test]
fn the_client_finds_the_same_statements_as_the_parser() {
    const PARTS: [&str; 22] = [
        "'",
        "\"",
        "`",
        "\\",
        "[",
        "]",
        "/*",
        "*/",
        "--",
        "#",
        "\n",
        " ",
        "$a$",
        "$$",
        "E",
        "a",
        "1",
        ";",
        ",",
        "; SELECT ",
        "; DELETE FROM books WHERE 1 = ",
        " AS ",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let mut with_several_statements = 0;
    for _ in 0..60_000 {
        let sql = format!(
            "SELECT {}",
            (0..random.usize(1..9)).map(|_| PARTS[random.usize(..PARTS.len())]).collect::<String>()
        );
        for dialect in [&Sqlite as &'static dyn Dialect, &Postgres, &MariaDb] {
            let Ok(parsed) = parse(&sql, dialect) else { continue };
            let found = secss_shared::sql::statements::statements(&sql, dialect.traits().backend);
            let seen = (found.len(), found.iter().any(|statement| statement.writes));
            assert_eq!(seen, (parsed.texts().len(), parsed.writes()), "{dialect:?}: {sql:?}");
            with_several_statements += usize::from(seen.0 > 1);
        }
    }
    // The test proves nothing unless many of the random texts parse as several statements.
    assert!(with_several_statements > 100, "{with_several_statements}");
}
