//! Turns the values that a write collected into the rows to be judged.
//!
//! Each value is converted to its column's type, presets are filled in, and a stored row that was
//! collected several times is kept once.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Write;
use super::convert::convert;
use crate::authorise::field_name;
use crate::bind::{Cell, Supply};
use crate::catalog::{Column, Fill};
use crate::operation::Operation;
use crate::value::{Rows, Value};

/// One row of a write, with its new values.
pub(super) struct Row {
    /// The values by which the stored row is found. A new row has none.
    pub key: Vec<Value>,
    /// The new values, converted to their columns' types and with presets filled in.
    pub values: BTreeMap<Arc<Column>, Value>,
}

/// Returns the write's rows, from the values that the statement lists and those that its reads
/// collected. Refuses a value that its column cannot hold unchanged.
pub(super) fn assemble(write: &Write<'_>, collected: Rows) -> Result<Vec<Row>, Refusal> {
    match &write.bound.supply {
        Supply::Listed { rows, computed: _ } => {
            let mut computed = collected.into_iter().flatten();
            let mut value = |cell: &Cell| match cell {
                Cell::Known(value) => Some(value.clone()),
                Cell::Computed => computed.next(),
                Cell::Default => None,
            };
            rows.iter().map(|row| write.row(row.iter().map(&mut value), None, Vec::new())).collect()
        }
        Supply::Selected(_) => collected
            .into_iter()
            .map(|row| write.row(row.into_iter().map(Some), None, Vec::new()))
            .collect(),
        Supply::Targeted(..) => targeted_rows(write, collected),
    }
}

/// Returns the rows of an `UPDATE` or `DELETE`. A row that a join matches twice is kept once, and
/// is refused unless it gets the same values both times.
fn targeted_rows(write: &Write<'_>, collected: Rows) -> Result<Vec<Row>, Refusal> {
    let table = &write.bound.table;
    let width = write.bound.columns.len();
    let owner_count = write.presets.iter().filter(|preset| preset.owner.is_some()).count();
    let mut rows = Vec::<Row>::new();
    let mut seen = HashMap::new();
    for row in collected {
        // `authorise::write` lays out the outputs in this order.
        let mut cells = row.into_iter();
        let values: Vec<Value> = cells.by_ref().take(width).collect();
        let owners: Vec<Value> = cells.by_ref().take(owner_count).collect();
        let key: Vec<Value> = cells.by_ref().take(table.identifying().len()).collect();
        let number = cells.next();
        let row_id = number.as_ref().map_or(key.as_slice(), std::slice::from_ref);
        // An outer join padded this result with NULLs, so it stands for no row of the table.
        if row_id.contains(&Value::Null) {
            continue;
        }
        let entry = seen.entry(format!("{row_id:?}"));
        let row = write.row(values.into_iter().map(Some), Some(owners), key)?;
        match entry {
            Entry::Vacant(entry) => {
                entry.insert(rows.len());
                rows.push(row);
            }
            Entry::Occupied(first)
                if rows.get(*first.get()).is_some_and(|first| first.values == row.values) => {}
            Entry::Occupied(_) => {
                let message =
                    "The join gives one row two different values. Make it match each row once.";
                return Err(Code::EvaluationFailed.because(message));
            }
        }
    }
    Ok(rows)
}

impl Write<'_> {
    /// Builds one row from the values given for the statement's columns, where `None` stands for
    /// `DEFAULT`, and fills in the presets that apply to it.
    ///
    /// For a stored row, `owners` holds the value of the owner column of each preset that has one.
    fn row(
        &self,
        given: impl Iterator<Item = Option<Value>>,
        owners: Option<Vec<Value>>,
        key: Vec<Value>,
    ) -> Result<Row, Refusal> {
        let signer = self.access.signer;
        let draws_counter = self.bound.operation == Operation::Insert
            && signer.act.dialect().traits().null_draws_counter;
        let mut values = BTreeMap::new();
        for (value, (column, place)) in given.zip(&self.bound.columns) {
            match value {
                // The database will store the next number, so the rules must not judge a NULL.
                Some(Value::Null) if draws_counter && column.fill == Fill::Counter => {}
                Some(value) => drop(values.insert(
                    Arc::clone(column),
                    self.converted(value, column).map_err(|refusal| refusal.at(*place))?,
                )),
                None => {}
            }
        }

        let identity = Value::from(signer.variables.identity.as_deref());
        let mut owners = owners.map(Vec::into_iter);
        for preset in &self.presets {
            let owner = preset.owner.as_ref().map(|owner| match &mut owners {
                Some(stored) => stored.next(),
                None => values.get(owner).or(self.preset_for(owner)).cloned(),
            });
            // A preset of an owner's permission applies only in the signer's own rows.
            let applies =
                owner.is_none_or(|owner| owner.is_some_and(|owner| is_identity(&owner, &identity)));
            if applies && !values.contains_key(&preset.column) {
                values.insert(
                    Arc::clone(&preset.column),
                    self.converted(preset.value.clone(), &preset.column)?,
                );
            }
        }
        Ok(Row { key, values })
    }

    /// Returns the value of the first preset for this column.
    fn preset_for(&self, column: &Arc<Column>) -> Option<&Value> {
        self.presets.iter().find(|preset| preset.column == *column).map(|preset| &preset.value)
    }

    /// Converts a value to its column's type, or refuses it if the column would change it.
    fn converted(&self, value: Value, column: &Column) -> Result<Value, Refusal> {
        let dialect = self.access.signer.act.dialect();
        convert(value, &column.kind)
            .and_then(|value| dialect.check_fit(column, &value).map(|()| value))
            .map_err(|wanted| self.would_change(column, &wanted))
    }

    /// Returns the refusal of a value that its column would change. `wanted` says what it takes.
    ///
    /// The refusal never quotes the value, which may have come from a row that the signer cannot
    /// name.
    pub(super) fn would_change(&self, column: &Column, wanted: &str) -> Refusal {
        let field = field_name(&self.bound.table, column);
        Code::EvaluationFailed.because(format!(
            "{field} cannot hold this value without changing it. Give it {wanted}."
        ))
    }
}

/// Returns whether a stored value is this identity, ignoring the spaces with which a `CHAR` column
/// pads it.
fn is_identity(stored: &Value, identity: &Value) -> bool {
    matches!((stored, identity), (Value::Text(stored), Value::Text(identity)) if stored.trim_end_matches(' ') == identity)
}
