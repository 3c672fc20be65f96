//! A read gives what the database gives on the permitted data alone, and nothing hidden changes it.

use fastrand::Rng;

use super::model::{self, A, B, ID, LEVEL, Rule, Table, WORD};
use super::query::{Query, SECRET};
use super::{pick, rounds, sorted};
use crate::kit::{Backend, Gateway};

on_every_backend!(
    a_read_equals_the_databases_on_a_copy_of_the_permitted_rows,
    hidden_data_changes_no_reply
);

const QUERIES: usize = 40;

/// Every permission needs a listed `level`, which itself is never readable.
fn tables(rng: &mut Rng) -> Vec<Table> {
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

/// Adds rows that nobody may see, and changes `level` in the others without changing what it decides.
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

fn serve(backend: Backend, tables: &[Table]) -> Gateway {
    let database = backend.database();
    let (sql, act) = model::registry(tables);
    database.run(&sql);
    Gateway::new(database, act).start_with("--time-limit 60")
}

fn outcome(gateway: &Gateway, sql: &str) -> Result<Vec<Vec<String>>, String> {
    gateway.ask(sql).try_rows().map(sorted).map_err(|refusal| refusal.code.name())
}

fn a_read_equals_the_databases_on_a_copy_of_the_permitted_rows(backend: Backend) {
    let mut answered = 0;
    let mut refused = 0;
    rounds(|rng| {
        let tables = with_secrets(&tables(rng), rng);
        let gateway = serve(backend, &tables);
        let copy = backend.database();
        let mut copied = std::collections::BTreeMap::new();
        for _ in 0..QUERIES {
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

fn hidden_data_changes_no_reply(backend: Backend) {
    rounds(|rng| {
        let tables = tables(rng);
        let twins = [serve(backend, &tables), serve(backend, &with_secrets(&tables, rng))];
        for _ in 0..2 {
            for _ in 0..QUERIES {
                let sql = Query::generate(rng, backend, tables.len())
                    .sql(|_, table| tables[table].name.clone());
                assert_eq!(outcome(&twins[0], &sql), outcome(&twins[1], &sql), "{sql}");
            }
            for twin in &twins {
                twin.database.run(if backend == Backend::MariaDb {
                    "ANALYZE TABLE t0, t1 PERSISTENT FOR ALL"
                } else {
                    "ANALYZE"
                });
            }
        }
    });
}
