//! Which rows of the data an amendment opens to somebody's reads, and which it closes.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_shared::Refusal;

use super::{Persona, grouped};
use crate::act::Act;
use crate::authorise::{Opening, Test};
use crate::operation::Operation;
use crate::print::{self, Sql};

pub struct Shift {
    pub table: String,
    pub fields: Vec<String>,
    /// Gives the number of rows that open, and of those that close.
    pub sql: Sql,
}

/// Both acts must be loaded on one catalog. `for_owners` keeps to the fields that some owner's
/// permission opens, and takes the persona for each row's owner.
pub fn shifts(
    acts: [&Act; 2],
    personas: [&Persona; 2],
    for_owners: bool,
    now: Timestamp,
) -> Result<Vec<Shift>, Refusal> {
    let ([old, new], [was, is]) = (acts, personas);
    let (was, is) = (was.before(old, None, now), is.before(new, None, now));
    let tables: BTreeMap<_, _> =
        old.vocabulary.public.iter().chain(&new.vocabulary.public).collect();
    let mut shifts = Vec::new();
    for table in tables.into_values() {
        let fields = table.columns.iter().map(|column| {
            let openings = [was.signer(old), is.signer(new)].map(|it| {
                let is_admitted =
                    it.variables.identity.is_some() || it.act.settings.trust.unsigned_reads;
                it.opening(table, is_admitted.then_some(column), Operation::Select)
            });
            (Amended(openings), column.name.clone())
        });
        for (Amended([before, after]), fields) in grouped(fields) {
            let tests = || before.ways.iter().chain(&after.ways).flat_map(|way| &way.tests);
            let has_owner = tests().any(|test| matches!(test, Test::Owner(_)));
            if wording(&before) != wording(&after) && (has_owner || !for_owners) {
                let sql = print::shift(
                    table,
                    [&before, &after],
                    for_owners,
                    new.dialect(),
                    &is.variables,
                )?;
                shifts.push(Shift { table: new.label(table), fields, sql });
            }
        }
    }
    Ok(shifts)
}

/// What opens a field under each act.
#[derive(PartialEq)]
struct Amended([Opening; 2]);

/// Rules of two acts are the same if they read the same.
fn wording(opening: &Opening) -> Vec<Vec<String>> {
    let test =
        |test: &Test| test.restrictions().iter().fold(test.label(), |all, it| all + &it.wording);
    opening.ways.iter().map(|way| way.tests.iter().map(test).collect()).collect()
}
