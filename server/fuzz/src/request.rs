//! Fuzzes the reading, parsing and planning of requests.
//!
//! Each input is read as a request's body, or else as bare SQL. No input may cause a panic, and no
//! read that the act allows may name the hidden column `birthday` in the SQL that would run.
#![no_main]

use std::sync::LazyLock;

use secss_engine::{Act, Standing, Variables, Work, parse, plan};
use secss_fuzz::{DIALECTS, act, catalog};

/// The sample act, loaded once for each dialect.
static ACTS: LazyLock<Vec<Act>> = LazyLock::new(|| {
    let load = |dialect| Act::load(act().as_bytes(), catalog(dialect), dialect).ok();
    DIALECTS.into_iter().filter_map(load).collect()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let body = secss::gateway::read_request(input);
    let sql =
        body.map_or_else(|_| String::from_utf8_lossy(input).into_owned(), |request| request.sql);
    let variables = Variables { identity: Some("me".to_owned()), ..Variables::default() };
    let standing = Standing::default();
    // An act that failed to load would otherwise leave its dialect untested without a sign.
    assert_eq!(ACTS.len(), DIALECTS.len());
    for act in &*ACTS {
        // A string literal can spell the hidden column too, and is only text. The assertion below
        // therefore lets a request pass if its own SQL contains this spelling.
        let hidden = format!(".{}", act.dialect().quote("birthday"));
        let steps = parse(&sql, act.dialect())
            .and_then(|parsed| plan(&parsed, act, &variables, &standing, &mut Default::default()));
        for step in steps.iter().flatten() {
            match &step.work {
                Work::Read(read, _) => {
                    assert!(!read.text().contains(&hidden) || sql.contains(&hidden))
                }
                Work::Write(write) => write
                    .batches(Vec::new(), 100)
                    .iter()
                    .flatten()
                    .for_each(|batch| drop(batch.check())),
                Work::Answer(_) | Work::History(_) | Work::Quotas(_) => {}
            }
        }
    }
});
