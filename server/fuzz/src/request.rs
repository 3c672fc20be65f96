//! No body and no SQL panics, and no read that is let through names the hidden column.
#![no_main]

use std::sync::LazyLock;

use secss_engine::{Act, Standing, Variables, Work, parse, plan};
use secss_fuzz::{DIALECTS, act, catalog};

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
    assert_eq!(ACTS.len(), DIALECTS.len());
    for act in &*ACTS {
        // A string that spells a column of a table is only text, but would look like one below.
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
