//! The JSON form of rows and values.

use secss_engine::{Heading, Rows, Value};
use secss_shared::encoding::to_base64;
use secss_shared::{Code, Refusal};
use serde::ser::{Serialize, SerializeStruct, Serializer};

/// The largest integer that every JSON reader holds exactly.
const MAX_EXACT: u64 = 1 << 53;
/// `{"Name":"","Value":0},`
const CELL_BYTES: usize = 22;

/// Rows that are written as lists of cells, without a copy of each name for each row.
#[derive(Default)]
pub(crate) struct Table {
    names: Vec<String>,
    rows: Rows,
}

impl Table {
    pub fn new(headings: &[Heading], rows: Rows) -> Self {
        Self { names: headings.iter().map(|heading| heading.name.clone()).collect(), rows }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// What the rows take in a reply.
    pub fn bytes(&self) -> Result<u64, Refusal> {
        let mut counter = Counter(0);
        if !self.rows.is_empty() {
            serde_json::to_writer(&mut counter, self).map_err(unwritable)?;
        }
        Ok(counter.0)
    }

    /// No more than a row takes in a reply beyond its values.
    pub fn bytes_per_row(headings: &[Heading]) -> usize {
        headings.iter().map(|heading| CELL_BYTES + heading.name.len()).sum()
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(
            self.rows
                .iter()
                .map(|row| self.names.iter().zip(row).map(Cell::of).collect::<Vec<_>>()),
        )
    }
}

/// Returns the refusal for a reply or an entry that could not be written as JSON.
///
/// Its code is no outcome, so the work is undone, nothing is recorded, and the client may try again.
pub(crate) fn unwritable(error: serde_json::Error) -> Refusal {
    tracing::error!("cannot write a reply as JSON: {error}");
    Code::Unavailable.because("The gateway cannot write its reply. Tell the operator.")
}

struct Counter(u64);

impl std::io::Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct Cell<'a> {
    name: &'a str,
    value: &'a Value,
}

impl<'a> Cell<'a> {
    fn of((name, value): (&'a String, &'a Value)) -> Self {
        Self { name, value }
    }
}

impl Serialize for Cell<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut cell = serializer.serialize_struct("Cell", 2)?;
        cell.serialize_field("Name", self.name)?;
        match self.value {
            Value::Null => cell.serialize_field("Value", &()),
            Value::Boolean(truth) => cell.serialize_field("Value", truth),
            Value::Integer(whole) if whole.unsigned_abs() <= MAX_EXACT => {
                cell.serialize_field("Value", whole)
            }
            Value::Integer(whole) => cell.serialize_field("Value", &whole.to_string()),
            Value::Float(float) if float.is_finite() => cell.serialize_field("Value", float),
            Value::Float(float) => {
                cell.serialize_field("Value", &float.to_string().replace("inf", "Infinity"))
            }
            Value::Decimal(text) | Value::Text(text) => cell.serialize_field("Value", text),
            Value::Timestamp(text) => cell.serialize_field("Value", &iso_8601(text)),
            Value::Bytes(bytes) => cell.serialize_field("Value", &to_base64(bytes)),
        }?;
        cell.end()
    }
}

/// Every connection is in UTC, so the only offset that a database writes is `+00`.
fn iso_8601(timestamp: &str) -> String {
    let joined = timestamp.replacen(' ', "T", 1);
    joined.strip_suffix("+00").map_or_else(|| joined.clone(), |local| format!("{local}Z"))
}
