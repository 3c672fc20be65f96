//! Checks that rewriting a query does not change its meaning.
//!
//! Each sample query in `tests/language` goes through the gateway, and also runs directly on a copy
//! of the database without the hidden rows. The two answers must be the same.

use secss_shared::encoding::from_base64;

use crate::kit::{Backend, Gateway, act};

on_every_backend!(samples_get_the_databases_own_answer, every_listed_function_has_a_sample);

/// The tables of `shop.sql`. In each, the act hides the rows with `listed = 0`.
const TABLES: [&str; 5] = ["customers", "products", "orders", "order_lines", "staff"];

/// Reads a file, given its path within the server's crate.
fn read_file(path: &str) -> String {
    std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn samples_get_the_databases_own_answer(backend: Backend) {
    let full = backend.database();
    let copy = backend.database();
    let mut restrictions = String::new();
    let mut tables = String::new();
    full.run(&read_file("tests/language/shop.sql"));
    copy.run(&read_file("tests/language/shop.sql"));
    for table in TABLES {
        copy.run(&format!("DELETE FROM {table} WHERE listed = 0"));
        restrictions += &format!(
            r#"<Restriction Id="{table}" type="SELECT" table="{table}"><condition>listed = 1</condition></Restriction>"#
        );
        tables += &format!(
            r#"<Table name="{table}"><Field name="*">
            <Permission user="anon" type="SELECT"><Apply-Restriction ref="{table}"/></Permission></Field></Table>"#
        );
    }
    let gateway = Gateway::new(full, act(&restrictions, &tables)).start();

    let names = ["portable".to_owned(), backend.name(), format!("{}-functions", backend.name())];
    let samples = names.map(|name| read_file(&format!("tests/language/{name}.sql"))).join("\n");
    let mut wrong = Vec::new();
    for sql in samples.lines().filter(|line| !line.is_empty() && !line.starts_with("--")) {
        let expected = copy.run(sql);
        let found = gateway.ask(sql).try_rows();
        let is_same_row = |(ours, theirs): (&Vec<String>, &Vec<String>)| {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(is_same_value)
        };
        if !found.as_ref().is_ok_and(|found| {
            found.len() == expected.len() && found.iter().zip(&expected).all(is_same_row)
        }) {
            wrong.push(format!(
                "{sql}\nexpected: {:.400}\n   found: {:.400}",
                format!("{expected:?}"),
                format!("{found:?}")
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

/// Returns whether a value from a reply (`ours`) means the same as the database's own text
/// (`theirs`). The two spell booleans, bytes, numbers and times differently.
fn is_same_value((ours, theirs): (&String, &String)) -> bool {
    let as_bytes = from_base64(ours).is_some_and(|bytes| {
        *theirs == String::from_utf8_lossy(&bytes)
            || *theirs == format!("\\x{}", hex::encode(bytes))
    });
    let as_number = matches!((ours.parse::<f64>(), theirs.parse::<f64>()), (Ok(a), Ok(b)) if (a - b).abs() <= a.abs() * 1e-12);
    let as_time = ours.contains(':')
        && ours.replacen('T', " ", 1).replace('Z', "+00")
            == (if theirs.contains('.') {
                theirs.trim_end_matches('0').trim_end_matches('.')
            } else {
                theirs
            });
    ours == theirs
        || matches!((&**ours, &**theirs), ("true", "t") | ("false", "f"))
        || as_bytes
        || as_number
        || as_time
}

/// A function that a dialect allows but no sample calls would never be tried on the database.
fn every_listed_function_has_a_sample(backend: Backend) {
    let samples =
        read_file(&format!("tests/language/{}-functions.sql", backend.name())).to_lowercase();
    let called: Vec<&str> =
        samples.split(|character: char| !character.is_alphanumeric() && character != '_').collect();
    let table = read_file(&format!("engine/src/dialect/functions/{}.txt", backend.name()));
    // Below `[table]`, only the first word of each line is a function's name.
    let (plain, rows) = table.split_once("[table]").unwrap_or((&table, ""));
    let lines = |text: &'_ str| {
        text.lines()
            .filter(|line| !line.starts_with(['#', '[']))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let plain = lines(plain);
    let rows = lines(rows);
    let names = plain
        .iter()
        .flat_map(|line| line.split_whitespace())
        .chain(rows.iter().filter_map(|line| line.split_whitespace().next()));
    assert_eq!(names.filter(|name| !called.contains(name)).collect::<Vec<_>>(), [""; 0]);
}
