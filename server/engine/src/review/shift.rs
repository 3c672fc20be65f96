//! Prints queries that count the rows that a new act opens to somebody's reads, or closes.
//!
//! Takes two acts and a persona for each. Returns a [`Shift`] for each group of fields whose row
//! filter differs between the acts, and the toolkit runs its query on the data.

use std::collections::BTreeMap;

use jiff::Timestamp;
use secss_shared::Refusal;

use super::{Persona, grouped};
use crate::act::Act;
use crate::authorise::{Predicate, RowFilter};
use crate::operation::Operation;
use crate::print::{self, Sql};

/// Fields of one table whose row filter for reading changes in the same way between two acts.
pub struct Shift {
    /// The table's name as signers know it.
    pub table: String,
    /// The names of the fields.
    pub fields: Vec<String>,
    /// A query for one row that holds the number of rows that open, and the number that close.
    pub sql: Sql,
}

/// Returns the changes in what a persona may read. Both arrays have the old act's entry first, and
/// both acts must be loaded on the same database.
///
/// With `for_owners`, only fields that an owner's permission opens are compared, and the persona is
/// taken to be each row's owner.
pub fn shifts(
    acts: [&Act; 2],
    personas: [&Persona; 2],
    for_owners: bool,
    now: Timestamp,
) -> Result<Vec<Shift>, Refusal> {
    let [old, new] = acts;
    let [old_persona, new_persona] = personas;
    let old_persona = old_persona.resolve(old, None, now);
    let new_persona = new_persona.resolve(new, None, now);
    let tables: BTreeMap<_, _> = old.names.public.iter().chain(&new.names.public).collect();
    let mut shifts = Vec::new();
    for (key, table) in tables {
        let fields = table.columns.iter().map(|column| {
            let row_filters = [old_persona.signer(old), new_persona.signer(new)].map(|signer| {
                let is_admitted =
                    signer.variables.identity.is_some() || signer.act.settings.trust.unsigned_reads;
                // A filter over no column is closed, as a field is that the act does not know, and
                // as every field is to an unsigned reader whom the act does not admit.
                let known =
                    signer.act.names.public.get(key).and_then(|own| own.column(&column.name));
                signer.row_filter(table, known.filter(|_| is_admitted), Operation::Select)
            });
            (FilterPair(row_filters), column.name.clone())
        });
        for (FilterPair([before, after]), fields) in grouped(fields) {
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
                    &new_persona.variables,
                )?;
                shifts.push(Shift { table: new.label(table), fields, sql });
            }
        }
    }
    Ok(shifts)
}

/// A field's row filters under the old act and the new.
#[derive(PartialEq)]
struct FilterPair([RowFilter; 2]);

/// Returns the text of each predicate of a row filter. Rules of different acts have no identity in
/// common, so they count as the same if their texts are.
fn wording(row_filter: &RowFilter) -> Vec<Vec<String>> {
    let predicate = |predicate: &Predicate| {
        predicate
            .restrictions()
            .iter()
            .fold(predicate.label(), |text, restriction| text + &restriction.wording)
    };
    row_filter
        .alternatives
        .iter()
        .map(|alternative| alternative.predicates.iter().map(predicate).collect())
        .collect()
}
