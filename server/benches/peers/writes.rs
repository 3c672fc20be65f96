//! Measures signed, durable writes on each backend.

use secss_signing::SigningKey;

use crate::kit::{ANA, Backend, Database, Gateway, Server, act, body_of, numbers, signed};
use crate::load::{PreparedRequest, rate};
use crate::notes::FLAGS;
use crate::others::Peer;
use crate::report::{Report, Target, medians, millis};

const BACKENDS: [(Backend, &str); 3] =
    [(Backend::Sqlite, "SQLite"), (Backend::Postgres, "PostgreSQL"), (Backend::MariaDb, "MariaDB")];
/// The text by which an answer shows that one row was changed.
const ONE_ROW: &str = r#""AffectedRows":1"#;

fn signers() -> Vec<SigningKey> {
    (0..100).map(|_| SigningKey::create("Citizen").unwrap()).collect()
}

/// Inserts `count` rows into a table. `values` is a select list over the row's number `i`, from 1.
fn fill(database: &Database, into: &str, count: usize, values: &str) {
    let limit = if database.backend == Backend::MariaDb {
        "SET max_recursive_iterations = 1000000;"
    } else {
        ""
    };
    database.run(&format!(
        "{limit} INSERT INTO {into} {} SELECT {values} FROM numbers",
        numbers(count)
    ));
    if database.backend == Backend::Postgres {
        database.run("ANALYZE");
    }
}

/// Measures how many moves of one of 10,000 children are made a second, beside the bare server.
pub fn playground(report: &mut Report) {
    for (backend, name) in BACKENDS {
        let server = Server::with_durability(backend, true);
        let signers = signers();
        let mut gateway = Gateway::new(server.database(), "");
        gateway.launch(&format!("demo {FLAGS}")).unwrap();
        fill(
            &gateway.database,
            "children",
            10_000,
            "concat('N', i), 'Name', 'Surname', '2020-01-01'",
        );
        fill(&gateway.database, "sandbox (ninu)", 10_000, "concat('N', i)");
        let bare = Peer::bare(&gateway.database.url);
        let moves = || {
            (0..5_000).map(|_| (format!("N{}", fastrand::usize(1..=10_000)), fastrand::u8(..100)))
        };
        let ours = |((ninu, x), signer)| {
            let sql = format!("UPDATE sandbox SET posx = {x} WHERE ninu = '{ninu}'");
            PreparedRequest::post(
                "/query",
                "",
                &body_of(&signed(&sql, signer, "registry=playground")),
                ONE_ROW.into(),
            )
        };
        let theirs = |(ninu, x)| {
            PreparedRequest::post(&format!("/move/{ninu}/{x}"), "", b"", ONE_ROW.into())
        };
        let figures = medians(
            3,
            [
                &mut || {
                    rate(
                        &gateway.address,
                        &moves().zip(signers.iter().cycle()).map(ours).collect::<Vec<_>>(),
                    )
                },
                &mut || rate(&bare.address, &moves().map(theirs).collect::<Vec<_>>()),
            ],
        );
        // Every move must have been journalled, in the three rounds and the one that warms up.
        assert_eq!(gateway.database.value("SELECT count(*) FROM secss_journal"), "20000");
        report.add(
            format!("Playground move, {name}"),
            "a bare durable UPDATE",
            "a second",
            figures,
            Target::AtLeast(0.5),
        );
    }
}

/// Times an `INSERT` of 10,000 rows under a restriction, beside the same statement sent straight to
/// the database.
pub fn many_rows(report: &mut Report) {
    let rule = r#"<Restriction Id="known" type="INSERT" table="readings" field="station" use="IN">
                    <sql>SELECT id FROM stations</sql></Restriction>"#;
    let table = r#"<Table name="readings"><Field name="*">
                     <Permission user="anon" type="INSERT"><Apply-Restriction ref="known"/></Permission></Field></Table>"#;
    for (backend, name) in BACKENDS {
        let server = Server::with_durability(backend, true);
        let database = server.database();
        database.run("CREATE TABLE stations (id INTEGER PRIMARY KEY); CREATE TABLE readings (id INTEGER PRIMARY KEY, station INTEGER, value INTEGER)");
        fill(&database, "stations", 50, "i");
        let gateway = Gateway::new(database, act(rule, table)).start_with(FLAGS);
        let next_id = std::cell::Cell::new(0);
        let sql = || {
            let start = next_id.replace(next_id.get() + 10_000);
            let rows: Vec<_> = (start..start + 10_000)
                .map(|id| format!("({id},{},{})", id % 50 + 1, id % 999))
                .collect();
            format!("INSERT INTO readings VALUES {}", rows.join(","))
        };
        let mut ours = || {
            let body = signed(&sql(), &ANA, "");
            millis(|| assert_eq!(gateway.send(&body).summary(), "changed 10000"))
        };
        let mut direct = || {
            let sql = sql();
            millis(|| gateway.database.run(&sql))
        };
        let figures = medians(9, [&mut ours, &mut direct]);
        assert_eq!(gateway.database.value("SELECT count(*) FROM readings"), "200000");
        report.add(
            format!("INSERT of 10,000 rows under a rule, {name}"),
            "the direct INSERT",
            "ms",
            figures,
            Target::AtMost(3.0),
        );
    }
}

/// Times 10,000 writes under 28 separations, beside the same writes under none.
///
/// There are 14 tables of 8,000 rows, each with a separation in both directions. Each row is
/// approved by one signer and then validated by another.
pub fn separations(report: &mut Report) {
    let names: Vec<String> = (0..14).map(|number| format!("cases{number}")).collect();
    let open = crate::kit::open_act(&names.iter().map(String::as_str).collect::<Vec<_>>());
    let rule = |(table, [first, then]): (&String, [&str; 2])| {
        format!(
            r#"<Separation Id="{table}{first}" table="{table}" first="UPDATE {first}" then="UPDATE {then}"/>"#
        )
    };
    let rules: String = names
        .iter()
        .flat_map(|table| [(table, ["approved", "validated"]), (table, ["validated", "approved"])])
        .map(rule)
        .collect();
    let strict = open.replace("<Permissions>", &format!("<Guards>{rules}</Guards><Permissions>"));
    for (backend, name) in BACKENDS {
        let server = Server::with_durability(backend, true);
        let signers = signers();
        let [with, without] = [&strict, &open].map(|act| {
            let database = server.database();
            for table in &names {
                database.run(&format!("CREATE TABLE {table} (id INTEGER PRIMARY KEY, approved INTEGER, validated INTEGER)"));
                fill(&database, &format!("{table} (id)"), 8_000, "i");
            }
            Gateway::new(database, act).start_with(FLAGS)
        });
        let side = |gateway: &Gateway, round: &mut usize| {
            let write = |(field, signer_offset): (&str, usize), number: usize| {
                let sql = format!(
                    "UPDATE {} SET {field} = 1 WHERE id = {}",
                    names[number % 14],
                    number / 14 + 1
                );
                PreparedRequest::post(
                    "/query",
                    "",
                    &body_of(&signed(&sql, &signers[(number + signer_offset) % 100], "")),
                    ONE_ROW.into(),
                )
            };
            *round += 1;
            let rows = *round * 5_000..(*round + 1) * 5_000;
            let steps = [("approved", 0), ("validated", 1)].into_iter();
            let requests: Vec<_> = steps
                .flat_map(|step| rows.clone().map(move |number| write(step, number)))
                .collect();
            requests.len() as f64 / rate(&gateway.address, &requests)
        };
        let mut round_with = 0;
        let mut round_without = 0;
        let figures = medians(
            3,
            [&mut || side(&with, &mut round_with), &mut || side(&without, &mut round_without)],
        );
        // This signer approved the row in the first round, so the refusal shows that the
        // separations were in force.
        let again = signed("UPDATE cases2 SET validated = 1 WHERE id = 358", &signers[0], "");
        assert_eq!(with.send(&again).code(), "restricted");
        report.add(
            format!("10,000 writes under 28 separations, {name}"),
            "without them",
            "s",
            figures,
            Target::AtMost(1.5),
        );
    }
}
