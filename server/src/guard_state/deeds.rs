//! `secss_deeds`: who did what to which row, for `Separation`.

use secss_engine::guards::{Duty, Separations, Task};
use secss_engine::{Rows, Value};
use secss_shared::Refusal;
use secss_shared::encoding::fingerprint;
use serde_json::{Value as Json, json};

use super::Principals;
use crate::database::{Failure, Transaction, repeated};
use crate::journal::changes::to_json;

const AT_ONCE: usize = 100;
const ADD: &str = "INTO secss_deeds (deed, person) VALUES (?, ?)";

/// Takes the duties for some rows, given as they were and as they are. A row that is only read or
/// deleted has only the first, and a new one only the second.
pub async fn settle<Halt: From<Failure> + From<Refusal>>(
    transaction: &mut dyn Transaction,
    separations: &Separations,
    (before, after): (&Rows, &Rows),
    principals: &Principals,
) -> Result<(), Halt> {
    let present = if after.is_empty() { before } else { after };
    for duty in &separations.duties {
        let mut deeds: Vec<String> =
            present.iter().map(|row| deed(duty, duty.key_of(row))).collect();
        if duty.refers() {
            deeds.clear();
            let dialect = transaction.dialect();
            for sql in [duty.parents(before, dialect)?, duty.parents(after, dialect)?].concat() {
                let found = transaction.all(&sql).await?;
                deeds.extend(found.iter().map(|row| deed(duty, row.iter().skip(1).collect())));
            }
        }
        match &duty.task {
            Task::Follow => follow(transaction, duty, before, after).await?,
            Task::Record => {
                let pairs =
                    deeds.iter().flat_map(|deed| principals.all.iter().map(move |it| [deed, it]));
                let values: Vec<Value> = pairs.flatten().map(|text| text.as_str().into()).collect();
                for some in values.chunks(2 * AT_ONCE) {
                    transaction
                        .add_all(&repeated(ADD, ", (?, ?)", some.len() / 2), some.to_vec())
                        .await?;
                }
            }
            Task::Forbid(refusal) => {
                for some in deeds.chunks(AT_ONCE) {
                    if doers(transaction, some).await?.iter().any(|it| principals.all.contains(it))
                    {
                        return Err(refusal.clone().into());
                    }
                }
            }
        }
    }
    Ok(())
}

/// All histories are lifted before any is put down, since one row may take another's key.
async fn follow(
    transaction: &mut dyn Transaction,
    duty: &Duty,
    before: &Rows,
    after: &Rows,
) -> Result<(), Failure> {
    let by_index = |rows: &Rows| {
        let pair = |row: &Vec<Value>| match row.first() {
            Some(Value::Integer(index)) => Some((*index, deed(duty, duty.key_of(row)))),
            _ => None,
        };
        rows.iter().filter_map(pair).collect::<std::collections::BTreeMap<_, _>>()
    };
    let now = by_index(after);
    let mut moved = Vec::new();
    for (index, old) in by_index(before) {
        if let Some(new) = now.get(&index).filter(|new| **new != old) {
            moved.extend(
                doers(transaction, std::slice::from_ref(&old))
                    .await?
                    .into_iter()
                    .map(|person| (new, person)),
            );
            transaction
                .run(&["DELETE FROM secss_deeds WHERE deed = ?"], vec![Value::Text(old)])
                .await?;
        }
    }
    for (deed, person) in moved {
        transaction.add(ADD, vec![deed.as_str().into(), Value::Text(person)]).await?;
    }
    Ok(())
}

async fn doers(
    transaction: &mut dyn Transaction,
    deeds: &[String],
) -> Result<Vec<String>, Failure> {
    let find = [
        repeated("SELECT person FROM secss_deeds WHERE deed IN (?", ", ?", deeds.len()),
        vec![")"],
    ];
    let values = deeds.iter().map(|deed| deed.as_str().into()).collect();
    Ok(transaction.rows(&find.concat(), values).await?.iter_mut().map(|row| row.text()).collect())
}

fn deed(duty: &Duty, key: Vec<&Value>) -> String {
    let key: Json = key.into_iter().map(to_json).collect();
    fingerprint(json!([duty.deed, key]).to_string().as_bytes())
}
