//! Times the engine alone, from a request's text to the SQL that would run. Nothing is cached.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::sync::Arc;

use secss_engine::catalog::{Catalog, Column, Index, Table};
use secss_engine::dialect::{Dialect, Postgres};
use secss_engine::{Act, Standing, Variables, Work, parse, plan};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use crate::kit::ANA;
use crate::report::{Report, Target, medians, millis};

const SQL: &str = "SELECT id, body FROM notes0 WHERE id = 4711";
/// The number of repetitions over which one round's time is averaged.
const REPETITIONS: u32 = 5_000;

/// Times the rewriting of a read by key beside sqlparser's parse of the same text, and under 10,000
/// rules beside 10.
pub fn parse_to_print(report: &mut Report) {
    let variables =
        Variables { identity: Some(ANA.certificate().identity()), ..Variables::default() };
    let micros = |work: &dyn Fn()| {
        millis(|| (0..REPETITIONS).for_each(|_| work())) * 1e3 / f64::from(REPETITIONS)
    };
    let rewrite = |act: &Act| {
        let parsed = parse(black_box(SQL), &Postgres).unwrap();
        let standing = Standing::of(act, &variables, &[]).unwrap();
        let steps = plan(&parsed, act, &variables, &standing, &mut BTreeSet::new()).unwrap();
        assert!(matches!(&steps[0].work, Work::Read(sql, _) if sql.text().contains("owner")));
    };
    let [few, many] = [10, 10_000].map(with_rules);
    let [ours, under_many_rules, parser_alone] = medians(
        15,
        [&mut || micros(&|| rewrite(&few)), &mut || micros(&|| rewrite(&many)), &mut || {
            micros(&|| {
                _ = black_box(Parser::parse_sql(&PostgreSqlDialect {}, black_box(SQL)).unwrap())
            })
        }],
    );
    report.add(
        "Parse to print, a read by key",
        "sqlparser's parse",
        "µs",
        [ours, parser_alone],
        Target::AtMost(4.0),
    );
    report.add(
        "The same under 10,000 rules",
        "under 10",
        "µs",
        [under_many_rules, ours],
        Target::AtMost(1.2),
    );
}

/// Returns an act with `count` rules. Each table has two: a restriction on its reads, and a guard
/// on its deletions.
fn with_rules(count: usize) -> Act {
    let mut restrictions = String::new();
    let mut guards = String::new();
    let mut granted = String::new();
    let mut tables = Vec::new();
    for name in (0..count / 2).map(|number| format!("notes{number}")) {
        restrictions += &format!(
            r#"<Restriction Id="own{name}" type="SELECT" table="{name}"><condition>owner = @sx_identity</condition></Restriction>"#
        );
        guards += &format!(r#"<Obligation Id="sure{name}" type="DELETE" table="{name}"/>"#);
        granted += &format!(
            r#"<Table name="{name}"><Field name="*"><Permission user="anon" type="SELECT"><Apply-Restriction ref="own{name}"/></Permission></Field></Table>"#
        );
        let column = |(position, (name, declared)): (usize, (&str, &str))| {
            let name = name.to_owned();
            let cast = declared.to_owned();
            let kind = Postgres.kind(declared);
            Arc::new(Column { position, name, cast, kind, ..Column::default() })
        };
        let columns: Vec<_> = [("id", "bigint"), ("owner", "text"), ("body", "text")]
            .into_iter()
            .enumerate()
            .map(column)
            .collect();
        tables.push(Table {
            schema: "public".into(),
            name,
            key: columns[..1].to_vec(),
            indexes: vec![Index {
                primary: true,
                columns: vec![Some("id".into())],
                ..Index::default()
            }],
            columns,
            ..Table::default()
        });
    }
    let act = crate::kit::act(&restrictions, &granted)
        .replace("<Permissions>", &format!("<Guards>{guards}</Guards><Permissions>"));
    Act::load(act.as_bytes(), Catalog { default_schema: "public".into(), tables }, &Postgres)
        .unwrap()
}
