//! From a write's collected values to its rows: converted, filled with presets, and each once.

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

pub(super) struct Row {
    /// The values that find the stored row; none for a new one.
    pub key: Vec<Value>,
    pub values: BTreeMap<Arc<Column>, Value>,
}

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
        Supply::Targeted(..) => targets(write, collected),
    }
}

/// A row that a join matches twice is one row, and must get the same values both times.
fn targets(write: &Write<'_>, collected: Rows) -> Result<Vec<Row>, Refusal> {
    let table = &write.bound.table;
    let width = write.bound.columns.len();
    let owners = write.presets.iter().filter(|preset| preset.owner.is_some()).count();
    let mut rows = Vec::<Row>::new();
    let mut seen = HashMap::new();
    for row in collected {
        let mut cells = row.into_iter();
        let values: Vec<Value> = cells.by_ref().take(width).collect();
        let owners: Vec<Value> = cells.by_ref().take(owners).collect();
        let key: Vec<Value> = cells.by_ref().take(table.identifying().len()).collect();
        let number = cells.next();
        let identity = number.as_ref().map_or(key.as_slice(), std::slice::from_ref);
        // An outer join gave a row without the table's part.
        if identity.contains(&Value::Null) {
            continue;
        }
        let entry = seen.entry(format!("{identity:?}"));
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
    /// `owners` holds, for a stored row, the owner column of each preset that has one.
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
            if owner.is_none_or(|owner| owner.is_some_and(|owner| is_identity(&owner, &identity)))
                && !values.contains_key(&preset.column)
            {
                values.insert(
                    Arc::clone(&preset.column),
                    self.converted(preset.value.clone(), &preset.column)?,
                );
            }
        }
        Ok(Row { key, values })
    }

    fn preset_for(&self, column: &Arc<Column>) -> Option<&Value> {
        self.presets.iter().find(|preset| preset.column == *column).map(|preset| &preset.value)
    }

    /// The message never holds the value: it may have come from a row that the signer cannot name.
    fn converted(&self, value: Value, column: &Column) -> Result<Value, Refusal> {
        let dialect = self.access.signer.act.dialect();
        let within_capacity = |value: Value| match &value {
            Value::Text(text) if let Some(bytes) = dialect.exceeded_capacity(column, text) => {
                Err(format!("text of at most {bytes} bytes"))
            }
            _ => Ok(value),
        };
        convert(value, &column.kind).and_then(within_capacity).map_err(|wanted| {
            let field = field_name(&self.bound.table, column);
            Code::EvaluationFailed.because(format!(
                "{field} cannot hold this value without changing it. Give it {wanted}."
            ))
        })
    }
}

/// A `CHAR` column pads what it holds.
fn is_identity(stored: &Value, identity: &Value) -> bool {
    matches!((stored, identity), (Value::Text(stored), Value::Text(identity)) if stored.trim_end_matches(' ') == identity)
}
