//! Runs the scripts in `tests/scripts`, and the examples' scenarios, on every backend.
//!
//! A script has three parts, separated by `---`: a schema, an act and requests. A request is `ana>
//! SQL` or `bor> SQL`, or `db> SQL` to bypass the gateway. The indented lines below a request are
//! its expected answer. Directives may follow the signer's name.
//!
//! To limit a line to certain backends, put their names first: before the signer's name in a
//! request, or before a `:` in the schema and the act.
//!
//! An example's `scenarios.txt` holds only requests. They run under `secss act test` and then, on
//! the same data, through the gateway.

use secss_signing::SigningKey;

use crate::kit::{ANA, BOR, Backend, Gateway, fails_where, signed};

/// Makes a test on every backend from each named file `tests/scripts/NAME.test`.
macro_rules! scripts {
    ($($name:ident),*) => {
        $(fn $name(backend: Backend) {
            run_script(include_str!(concat!("../scripts/", stringify!($name), ".test")), backend);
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
    changing_tables,
    roles,
    profiles,
    masks,
    guards,
    separations,
    guarded_reads,
    constants,
    charges,
    cost_quotas,
    counts,
    sides,
    lost_roles,
    stamps,
    overloads,
    masked_writes,
    indirect_deeds
);

/// Makes a test on every backend from each named example's `scenarios.txt`.
macro_rules! examples {
    ($($name:ident),*) => {
        $(fn $name(backend: Backend) {
            let scenarios = include_str!(concat!("../../../examples/", stringify!($name), "/scenarios.txt"));
            run_example(stringify!($name), scenarios, backend);
        })*
        on_every_backend!($($name),*);
    };
}

examples!(playground, bank, library, clinic, climate);

/// The names by which a script limits a line to certain backends.
const BACKENDS: [&str; 3] = ["sqlite", "postgres", "mariadb"];

/// Sets up a script's schema and act, and checks its requests. `{ana}` and `{bor}` in the script
/// stand for those signers' identities, and `{fails: CONDITION}` for an expression that fails where
/// the condition holds.
fn run_script(script: &str, backend: Backend) {
    let mut script = script
        .replace("{ana}", &ANA.certificate().identity())
        .replace("{bor}", &BOR.certificate().identity());
    while let Some((before, rest)) = script.split_once("{fails: ") {
        let (condition, after) = rest.split_once('}').unwrap();
        script = format!("{before}{}{after}", fails_where(backend, condition));
    }
    let lines = significant_lines(&script);
    let [schema, act, requests] = lines.split(|line| *line == "---").collect::<Vec<_>>()[..] else {
        panic!("a script has three parts")
    };

    let database = backend.database();
    database.run(&for_backend(schema, backend));
    let gateway = Gateway::new(database, for_backend(act, backend)).start();
    run_requests(&gateway, requests, &[("ana", &*ANA), ("bor", &*BOR)]);
}

/// Starts the demo `name`, checks its act, and runs its scenarios: first as a rehearsal, and then
/// as real signed requests.
fn run_example(name: &str, scenarios: &str, backend: Backend) {
    let mut gateway = Gateway::new(backend.database(), "");
    // The second start must cope with the people and the tables that the first one created.
    for _ in 0..2 {
        gateway.launch(&format!("demo {name}")).unwrap_or_else(|log| panic!("{log}"));
    }
    gateway.write("scenarios.txt", scenarios);
    gateway.secss("act check state/act.xml --strict").sound();
    gateway.secss("act test state/act.xml scenarios.txt --people state/people --strict").sound();
    gateway
        .shell(&format!(
            "xmllint --noout --schema {}/../docs/act.xsd state/act.xml",
            env!("CARGO_MANIFEST_DIR")
        ))
        .sound();
    // The playground's scenarios set the clock, which only a rehearsal can.
    if name == "playground" {
        return;
    }
    // Fill in the placeholders, as `act test` does: `{@NAME}` is a person's identity, and `{today}`
    // or `{today+N}` is a date.
    let mut scenarios = scenarios.to_owned();
    let mut people = Vec::new();
    for file in std::fs::read_dir(gateway.folder.path().join("state/people")).unwrap() {
        let path = file.unwrap().path();
        let key = SigningKey::read(&[std::fs::read(&path).unwrap()], "").unwrap();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        scenarios = scenarios.replace(&format!("{{@{name}}}"), &key.certificate().identity());
        people.push((name, key));
    }
    while let Some((_, rest)) = scenarios.split_once("{today") {
        let days = rest.split('}').next().unwrap().to_owned();
        let today = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date();
        let date = today + jiff::Span::new().days(days.parse().unwrap_or(0));
        scenarios = scenarios.replace(&format!("{{today{days}}}"), &date.to_string());
    }
    let people: Vec<_> = people.iter().map(|(name, key)| (name.as_str(), key)).collect();
    run_requests(&gateway, &significant_lines(&scenarios), &people);
}

/// Returns the lines that are neither empty nor comments.
fn significant_lines(script: &str) -> Vec<&str> {
    script.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect()
}

/// Runs each request as the person that it names, and compares the answer with the expected one.
/// All mismatches are reported together at the end.
fn run_requests(gateway: &Gateway, requests: &[&str], people: &[(&str, &SigningKey)]) {
    let mut wrong = Vec::new();
    let backend = gateway.database.backend;
    for case in requests.chunk_by(|_, next| next.starts_with("  ")) {
        let (words, sql) = case[0].split_once("> ").unwrap();
        let (directives, mut words): (Vec<&str>, Vec<&str>) =
            words.split(' ').partition(|word| word.contains('=') || *word == "dry-run");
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
                let (_, key) = people.iter().find(|(name, _)| *name == who).unwrap();
                let answer = gateway.send(&signed(sql, key, &directives.join(" ")));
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

/// Joins the lines of a schema or an act that apply to `backend`, without their backend prefixes.
fn for_backend(lines: &[&str], backend: Backend) -> String {
    let keep = |line: &&str| match line.split_once(": ") {
        Some((names, rest)) if names.split(' ').all(|name| BACKENDS.contains(&name)) => {
            names.contains(&backend.name()).then(|| rest.to_owned())
        }
        _ => Some((*line).to_owned()),
    };
    lines.iter().filter_map(keep).collect::<Vec<_>>().join("\n")
}
