//! Checks that a generated read sees exactly the permitted data, and that hidden data cannot affect
//! its answer.

use fastrand::Rng;

use super::model::{self, A, B, ID, LEVEL, Rule, Table, WORD};
use super::query::{Query, SECRET};
use super::{pick, rounds, sorted};
use crate::kit::{Backend, Gateway};

on_every_backend!(
    a_read_equals_the_databases_on_a_copy_of_the_permitted_rows,
    hidden_data_changes_no_reply
);

/// The number of queries that a test generates for one state of the tables.
const QUERIES_PER_ROUND: usize = 40;

/// Returns two random tables. Every permission requires a listed `level`, and `level` itself is
/// never readable.
fn random_tables(rng: &mut Rng) -> Vec<Table> {
    let table = |number| {
        let mut permissions = Vec::new();
        for column in [ID, A, B, WORD] {
            for _ in 0..pick(rng, &[1, 1, 2, 2, 3]) {
                let mut permission =
                    model::random_permission(rng, "SELECT", column, &[Rule::Small, Rule::Unlisted]);
                permission.rules.push(Rule::Public);
                permissions.push(permission);
            }
        }
        let key = pick(rng, &["", ", PRIMARY KEY (id)", ", UNIQUE (id, b)"]);
        Table {
            name: format!("t{number}"),
            key,
            rows: (0..rng.i64(8..20)).map(|id| model::random_row(rng, id)).collect(),
            permissions,
            narrowed: model::random_narrowing(rng),
        }
    };
    (0..2).map(table).collect()
}

/// Returns the tables with different hidden data and the same readable data. It adds rows that
/// nobody may read, and replaces each listed `level` with a random listed one.
fn with_secrets(tables: &[Table], rng: &mut Rng) -> Vec<Table> {
    let mut tables = tables.to_vec();
    for table in &mut tables {
        for row in table
            .rows
            .iter_mut()
            .filter(|row| row[LEVEL].is_some_and(|level| model::LISTED.contains(&level)))
        {
            row[LEVEL] = Some(pick(rng, &model::LISTED));
        }
        for id in 100..100 + pick(rng, &[1, 5, 200]) {
            let mut row = model::random_row(rng, id);
            row[A] = Some(SECRET);
            row[LEVEL] = Some(9);
            table.rows.push(row);
        }
    }
    tables
}

/// Starts a gateway on a new database that holds `tables`.
fn serve(backend: Backend, tables: &[Table]) -> Gateway {
    let database = backend.database();
    let (sql, act) = model::registry(tables);
    database.run(&sql);
    Gateway::new(database, act).start_with("--time-limit 60")
}

/// Returns the sorted rows of Ana's read, or the code of its refusal.
fn outcome(gateway: &Gateway, sql: &str) -> Result<Vec<Vec<String>>, String> {
    gateway.ask(sql).try_rows().map(sorted).map_err(|refusal| refusal.code.name())
}

/// The expected answer comes from running the same query directly on tables that hold only what the
/// model lets each mention see. A mention that escaped its filter would give other rows.
fn a_read_equals_the_databases_on_a_copy_of_the_permitted_rows(backend: Backend) {
    let mut answered = 0;
    let mut refused = 0;
    rounds(|rng| {
        let tables = with_secrets(&random_tables(rng), rng);
        let gateway = serve(backend, &tables);
        let copy = backend.database();
        // Mentions that see the same rows share one copy.
        let mut copied = std::collections::BTreeMap::new();
        for _ in 0..QUERIES_PER_ROUND {
            let query = Query::generate(rng, backend, tables.len());
            let mut copy_of = |(table, used): &(usize, Vec<usize>)| {
                let rows = tables[*table].readable(used)?;
                let name = format!("copy{}", copied.len());
                let rows: Vec<_> = rows.into_iter().map(|row| tables[*table].seen(row)).collect();
                let name = copied.entry(rows.clone()).or_insert_with(|| {
                    copy.run(&tables[*table].create(&name, &rows));
                    name
                });
                Some(name.clone())
            };
            let expected =
                match query.mentions.iter().map(&mut copy_of).collect::<Option<Vec<String>>>() {
                    Some(names) => {
                        Ok(sorted(copy.run(&query.sql(|mention, _| names[mention].clone()))))
                    }
                    None => Err("not_permitted".to_owned()),
                };
            answered += usize::from(expected.as_ref().is_ok_and(|rows| !rows.is_empty()));
            refused += usize::from(expected.is_err());
            let sql = query.sql(|_, table| tables[table].name.clone());
            assert_eq!(outcome(&gateway, &sql), expected, "{sql}");
        }
    });
    assert!(answered > 0 && refused > 0, "the generator no longer reaches both outcomes");
}

/// Two registries differ only in data that nobody may read. Any difference between their answers,
/// even an error, would leak that data.
fn hidden_data_changes_no_reply(backend: Backend) {
    rounds(|rng| {
        let tables = random_tables(rng);
        let gateways = [serve(backend, &tables), serve(backend, &with_secrets(&tables, rng))];
        // The second pass runs with statistics, which can lead the optimiser to other plans.
        for _ in 0..2 {
            for _ in 0..QUERIES_PER_ROUND {
                let sql = Query::generate(rng, backend, tables.len())
                    .sql(|_, table| tables[table].name.clone());
                assert_eq!(outcome(&gateways[0], &sql), outcome(&gateways[1], &sql), "{sql}");
            }
            for gateway in &gateways {
                gateway.database.run(if backend == Backend::MariaDb {
                    "ANALYZE TABLE t0, t1 PERSISTENT FOR ALL"
                } else {
                    "ANALYZE"
                });
            }
        }
    });
}
