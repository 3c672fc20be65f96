//! Runs the scripts in `tests/scripts` on every backend.
//!
//! A script has a schema, an act and requests, with `---` between. A request is `ana> SQL`, `bor> SQL`
//! or, past the gateway, `db> SQL`; the indented lines below it are its answer. Names of backends
//! before `>`, or before `:` in the schema and the act, keep a line to those backends.

use crate::kit::{ANA, BOR, Backend, Gateway, signed};

macro_rules! scripts {
    ($($name:ident),*) => {
        $(fn $name(backend: Backend) {
            run(include_str!(concat!("../scripts/", stringify!($name), ".test")), backend);
        })*
        on_every_backend!($($name),*);
    };
}

scripts!(
    reads,
    writes,
    generated_values,
    keys,
    names,
    types,
    odd_values,
    dates,
    structure,
    changing_tables
);

const BACKENDS: [&str; 3] = ["sqlite", "postgres", "mariadb"];

fn run(script: &str, backend: Backend) {
    let script = script
        .replace("{ana}", &ANA.certificate().identity())
        .replace("{bor}", &BOR.certificate().identity());
    let lines: Vec<&str> =
        script.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let [schema, act, requests] = lines.split(|line| *line == "---").collect::<Vec<_>>()[..] else {
        panic!("a script has three parts")
    };

    let database = backend.database();
    database.run(&for_backend(schema, backend));
    let gateway = Gateway::new(database, for_backend(act, backend)).start();
    let mut wrong = Vec::new();
    for case in requests.chunk_by(|_, next| next.starts_with("  ")) {
        let (words, sql) = case[0].split_once("> ").unwrap();
        let mut words: Vec<&str> = words.split(' ').collect();
        let who = words.pop().unwrap();
        if !words.is_empty() && !words.contains(&backend.name().as_str()) {
            continue;
        }
        let (found, body) = match who {
            "db" => (
                gateway
                    .database
                    .run(sql)
                    .iter()
                    .map(|row| row.join(", "))
                    .collect::<Vec<_>>()
                    .join("\n"),
                Vec::new(),
            ),
            _ => {
                let answer = gateway.send(&signed(sql, if who == "bor" { &BOR } else { &ANA }, ""));
                (answer.summary(), answer.body)
            }
        };
        let expected = case[1..]
            .iter()
            .map(|line| line.strip_prefix("  ").unwrap())
            .collect::<Vec<_>>()
            .join("\n");
        if found != expected {
            wrong.push(format!(
                "{}\nexpected: {expected}\n   found: {found}\n{:.300}",
                case[0],
                String::from_utf8_lossy(&body)
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

fn for_backend(lines: &[&str], backend: Backend) -> String {
    let keep = |line: &&str| match line.split_once(": ") {
        Some((names, rest)) if names.split(' ').all(|name| BACKENDS.contains(&name)) => {
            names.contains(&backend.name()).then(|| rest.to_owned())
        }
        _ => Some((*line).to_owned()),
    };
    lines.iter().filter_map(keep).collect::<Vec<_>>().join("\n")
}
