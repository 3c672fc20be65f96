//! Which rows of the data an amendment opens to somebody's reads, and which it closes.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_shared::Refusal;

use super::{Persona, grouped};
use crate::act::Act;
use crate::authorise::{Predicate, RowFilter};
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
    let [old, new] = acts;
    let [was, is] = personas;
    let was = was.before(old, None, now);
    let is = is.before(new, None, now);
    let tables: BTreeMap<_, _> = old.names.public.iter().chain(&new.names.public).collect();
    let mut shifts = Vec::new();
    for table in tables.into_values() {
        let fields = table.columns.iter().map(|column| {
            let row_filters = [was.signer(old), is.signer(new)].map(|it| {
                let is_admitted =
                    it.variables.identity.is_some() || it.act.settings.trust.unsigned_reads;
                it.row_filter(table, is_admitted.then_some(column), Operation::Select)
            });
            (Amended(row_filters), column.name.clone())
        });
        for (Amended([before, after]), fields) in grouped(fields) {
            let predicates = || {
                before
                    .alternatives
                    .iter()
                    .chain(&after.alternatives)
                    .flat_map(|alternative| &alternative.predicates)
            };
            let has_owner = predicates().any(|predicate| matches!(predicate, Predicate::Owner(_)));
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
struct Amended([RowFilter; 2]);

/// Rules of two acts are the same if they read the same.
fn wording(row_filter: &RowFilter) -> Vec<Vec<String>> {
    let predicate = |predicate: &Predicate| {
        predicate.restrictions().iter().fold(predicate.label(), |all, it| all + &it.wording)
    };
    row_filter
        .alternatives
        .iter()
        .map(|alternative| alternative.predicates.iter().map(predicate).collect())
        .collect()
}
