//! Writes rows and values as the JSON of a reply.
//!
//! A [`Table`] takes a result's headings and rows, and serialises each row as a list of cells with
//! a `Name` and a `Value`. A value that JSON cannot hold exactly becomes a string.

use secss_engine::{Heading, Rows, Value};
use secss_shared::encoding::to_base64;
use secss_shared::{Code, Refusal};
use serde::ser::{Serialize, SerializeStruct, Serializer};

/// The largest integer that every JSON reader holds exactly.
const MAX_EXACT_INTEGER: u64 = 1 << 53;
/// The length of the shortest cell with its comma, `{"Name":"","Value":0},`.
const CELL_BYTES: usize = 22;

/// The rows of one result. A reply repeats the column names in every row, but they are held here
/// only once.
#[derive(Clone, Default)]
pub(crate) struct Table {
    names: Vec<String>,
    rows: Rows,
}

impl Table {
    /// Creates a table of `rows`, whose columns are named by `headings`.
    pub fn new(headings: &[Heading], rows: Rows) -> Self {
        Self { names: headings.iter().map(|heading| heading.name.clone()).collect(), rows }
    }

    /// Returns the number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Returns the size of the rows as JSON, without building the text. No rows count as 0 bytes.
    pub fn bytes(&self) -> Result<u64, Refusal> {
        if self.rows.is_empty() { Ok(0) } else { json_bytes(self) }
    }

    /// Returns a lower bound on the bytes that a row takes in a reply, beyond its values.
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

/// Returns the bytes that rows of named values would take in a reply. Rows without values take
/// none.
pub(super) fn bytes_of(rows: &[Vec<(&str, &Value)>]) -> Result<u64, Refusal> {
    let filled = rows.iter().filter(|row| !row.is_empty());
    let cells: Vec<Vec<Cell<'_>>> =
        filled.map(|row| row.iter().map(|(name, value)| Cell { name, value }).collect()).collect();
    if cells.is_empty() { Ok(0) } else { json_bytes(&cells) }
}

/// Returns the size of a value as JSON, without building the text.
fn json_bytes(value: &impl Serialize) -> Result<u64, Refusal> {
    let mut counter = ByteCounter(0);
    serde_json::to_writer(&mut counter, value).map_err(unwritable)?;
    Ok(counter.0)
}

/// Logs why a reply or an entry could not be written as JSON, and returns the refusal for it.
///
/// The code `unavailable` does not settle a request, so the work is undone, nothing is recorded,
/// and the client may try again.
pub(crate) fn unwritable(error: serde_json::Error) -> Refusal {
    tracing::error!("cannot write a reply as JSON: {error}");
    Code::Unavailable.because("The gateway cannot write its reply. Tell the operator.")
}

/// A writer that counts its bytes and discards them.
struct ByteCounter(u64);

impl std::io::Write for ByteCounter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// One value of a row, with the name of its column.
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
            Value::Boolean(boolean) => cell.serialize_field("Value", boolean),
            Value::Integer(integer) if integer.unsigned_abs() <= MAX_EXACT_INTEGER => {
                cell.serialize_field("Value", integer)
            }
            Value::Integer(integer) => cell.serialize_field("Value", &integer.to_string()),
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

/// Converts a timestamp as a database writes it to ISO 8601.
///
/// Every connection is in UTC, so the only offset that occurs is `+00`, which becomes `Z`.
fn iso_8601(timestamp: &str) -> String {
    let joined = timestamp.replacen(' ', "T", 1);
    joined.strip_suffix("+00").map_or_else(|| joined.clone(), |local| format!("{local}Z"))
}
