//! Records who did what to which row, and enforces `Separation` guards against that record.
//!
//! The engine gives the duties for a statement, and [`settle`] carries them out in the request's
//! transaction. Each row of `secss_deeds` pairs a principal with a hash of the table, the deed and
//! the row's key.

use secss_engine::guards::{Duty, Separations, Task};
use secss_engine::{Rows, Value};
use secss_shared::Refusal;
use secss_shared::encoding::fingerprint;
use serde_json::{Value as Json, json};

use super::Principals;
use crate::database::{Failure, Transaction, repeated};
use crate::journal::changes::to_json;

/// The most deeds that one statement inserts or looks up.
const DEEDS_PER_STATEMENT: usize = 100;
const ADD: &str = "INTO secss_deeds (deed, person) VALUES (?, ?)";

/// Carries out the duties of `separations` on some rows, in order: moves deeds to changed keys,
/// records new deeds, and refuses if one of the principals did a deed that forbids this one.
///
/// `before` and `after` are the rows as they were and as they are. Rows that are only read or
/// deleted are only in `before`, and inserted rows only in `after`.
pub async fn settle<Halt: From<Failure> + From<Refusal>>(
    transaction: &mut dyn Transaction,
    separations: &Separations,
    (before, after): (&Rows, &Rows),
    principals: &Principals,
) -> Result<(), Halt> {
    let rows = if after.is_empty() { before } else { after };
    for duty in &separations.duties {
        let mut deeds: Vec<String> =
            rows.iter().map(|row| deed_hash(duty, duty.key_of(row))).collect();
        // The first deed was done on the rows that these refer to, before or after the write. Their
        // keys are read as stored, because a reference can spell a key differently, as under a
        // collation that ignores case, and would then hash to another deed.
        if duty.refers() {
            deeds.clear();
            let dialect = transaction.dialect();
            for sql in duty.parents(&duty.concerned(before, after), dialect)? {
                let parents = transaction.all(&sql).await?;
                deeds.extend(
                    parents.iter().map(|row| deed_hash(duty, row.iter().skip(1).collect())),
                );
            }
        }
        match &duty.task {
            Task::Follow => follow_key_changes(transaction, duty, before, after).await?,
            Task::Record => {
                let pairs = deeds
                    .iter()
                    .flat_map(|deed| principals.all.iter().map(move |principal| [deed, principal]));
                let values: Vec<Value> = pairs.flatten().map(|text| text.as_str().into()).collect();
                for chunk in values.chunks(2 * DEEDS_PER_STATEMENT) {
                    transaction
                        .add_all(&repeated(ADD, ", (?, ?)", chunk.len() / 2), chunk.to_vec())
                        .await?;
                }
            }
            Task::Forbid(refusal) => {
                for chunk in deeds.chunks(DEEDS_PER_STATEMENT) {
                    if doers(transaction, chunk)
                        .await?
                        .iter()
                        .any(|doer| principals.all.contains(doer))
                    {
                        return Err(refusal.clone().into());
                    }
                }
            }
        }
    }
    Ok(())
}

/// Moves the recorded deeds of each row whose key changed to its new key. Otherwise a signer could
/// escape a separation by changing the key.
///
/// All old records are removed before any new one is added, because one row may take another's key.
async fn follow_key_changes(
    transaction: &mut dyn Transaction,
    duty: &Duty,
    before: &Rows,
    after: &Rows,
) -> Result<(), Failure> {
    let by_index = |rows: &Rows| {
        let pair = |row: &Vec<Value>| match row.first() {
            Some(Value::Integer(index)) => Some((*index, deed_hash(duty, duty.key_of(row)))),
            _ => None,
        };
        rows.iter().filter_map(pair).collect::<std::collections::BTreeMap<_, _>>()
    };
    let new_deeds = by_index(after);
    let mut moved = Vec::new();
    for (index, old) in by_index(before) {
        if let Some(new) = new_deeds.get(&index).filter(|new| **new != old) {
            moved.extend(
                doers(transaction, std::slice::from_ref(&old))
                    .await?
                    .into_iter()
                    .map(|principal| (new, principal)),
            );
            transaction
                .run(&["DELETE FROM secss_deeds WHERE deed = ?"], vec![Value::Text(old)])
                .await?;
        }
    }
    for (deed, principal) in moved {
        transaction.add(ADD, vec![deed.as_str().into(), Value::Text(principal)]).await?;
    }
    Ok(())
}

/// Returns the principals who are recorded for any of these deeds, of which there must be at least
/// one.
async fn doers(
    transaction: &mut dyn Transaction,
    deeds: &[String],
) -> Result<Vec<String>, Failure> {
    let query = [
        repeated("SELECT person FROM secss_deeds WHERE deed IN (?", ", ?", deeds.len()),
        vec![")"],
    ];
    let values = deeds.iter().map(|deed| deed.as_str().into()).collect();
    Ok(transaction.rows(&query.concat(), values).await?.iter_mut().map(|row| row.text()).collect())
}

/// Returns the hash under which the duty's deed is recorded for the row with this key.
fn deed_hash(duty: &Duty, key: Vec<&Value>) -> String {
    let key: Json = key.into_iter().map(to_json).collect();
    fingerprint(json!([duty.deed, key]).to_string().as_bytes())
}
