//! Records the rows that a request changed, before and after, as lines of JSON in ASCII.
//!
//! A [`Recorder`] takes the images of rows while a request runs, and [`read`] parses the stored
//! text again. Each statement has a [`Heading`] line, and then a line for each side of each row.
//!
//! The rows hold hidden values, so no limit may depend on their size: reaching the limit would tell
//! a signer that size. Past a megabyte the lines therefore go to a temporary file, and are stored
//! in parts.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use secss_engine::Value;
use secss_engine::catalog::Table;
use secss_shared::encoding::{from_base64, to_base64};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};
use tempfile::SpooledTempFile;

/// The size of each stored part of an entry's changes, and the most that is kept in memory.
pub(super) const PART_BYTES: u64 = 1024 * 1024;

/// The line that comes before a statement's rows, and describes their table.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Heading {
    /// The table's name as signers know it.
    pub table: String,
    /// The table's schema, which is `None` for the default schema, and its name in the database.
    pub path: (Option<String>, String),
    /// The names of the columns, in the order of each row's values.
    pub columns: Vec<String>,
    /// The names of the columns that identify a row. The list is empty if the table has no key.
    pub key: Vec<String>,
}

/// Tells whether an image shows a row before or after a write.
#[derive(Clone, Copy)]
pub enum Side {
    /// The row as it was before the write.
    Before,
    /// The row as it is after the write.
    After,
}

/// One changed row. A stored line holds only one side, and [`read`] joins the two.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Change {
    /// The row's number within its statement, which pairs its two sides.
    row: u64,
    /// The values before the write, or `None` for an inserted row.
    pub before: Option<Vec<Json>>,
    /// The values after the write, or `None` for a deleted row.
    pub after: Option<Vec<Json>>,
}

/// Collects and hashes the changes of one request. Clones write to the same record.
#[derive(Clone)]
pub struct Recorder(Arc<Mutex<Spool>>);

/// The lines written so far, with their running hash and their length in bytes.
struct Spool {
    file: SpooledTempFile,
    hash: Sha256,
    length: u64,
}

impl Default for Recorder {
    fn default() -> Self {
        let file = SpooledTempFile::new(PART_BYTES as usize);
        Self(Arc::new(Mutex::new(Spool { file, hash: Sha256::new(), length: 0 })))
    }
}

impl Recorder {
    /// Writes the heading for a statement on `table`, which signers know as `label`.
    pub fn start(&self, table: &Table, label: String, default_schema: &str) -> io::Result<()> {
        let key = table.naming_key().unwrap_or_default();
        let heading = Heading {
            table: label,
            path: (
                (table.schema != default_schema).then(|| table.schema.clone()),
                table.name.clone(),
            ),
            columns: table.columns.iter().map(|column| column.name.clone()).collect(),
            key: key.iter().map(|column| column.name.clone()).collect(),
        };
        self.line(&serde_json::to_string(&heading)?)
    }

    /// Writes one side of a changed row.
    ///
    /// `image` holds the row's index in its batch, and then its values. `first` is the number,
    /// within the statement, of the batch's first row.
    pub fn add(&self, side: Side, first: u64, image: &[Value]) -> io::Result<()> {
        let Some((Value::Integer(index), values)) = image.split_first() else {
            return Err(io::Error::other("a row came without its index"));
        };
        let side = match side {
            Side::Before => "Before",
            Side::After => "After",
        };
        let row = first + index.unsigned_abs();
        let values = values.iter().map(to_json);
        let values = serde_json::to_string(&values.collect::<Vec<_>>())?;
        self.line(&format!(r#"{{"Row":{row},"{side}":{values}}}"#))
    }

    /// Returns the SHA-256 of all lines written so far, which the entry's commitment covers.
    pub fn hash(&self) -> [u8; 32] {
        self.spool().hash.clone().finalize().into()
    }

    /// Returns how many parts the lines fill, which is zero if nothing was written.
    pub(super) fn parts(&self) -> u64 {
        self.spool().length.div_ceil(PART_BYTES)
    }

    /// Returns the text of one part, counted from zero. This moves the file's position, so no line
    /// may be written afterwards.
    pub(super) fn part(&self, number: u64) -> io::Result<String> {
        let file = &mut self.spool().file;
        let mut text = String::new();
        file.seek(SeekFrom::Start(number * PART_BYTES))?;
        file.take(PART_BYTES).read_to_string(&mut text)?;
        Ok(text)
    }

    /// Appends a line of JSON, with DEL and every character beyond ASCII escaped. Each character is
    /// then one byte, so a part can end anywhere and still be valid text.
    fn line(&self, json: &str) -> io::Result<()> {
        let mut line = String::with_capacity(json.len() + 1);
        if json.is_ascii() && !json.as_bytes().contains(&0x7f) {
            line.push_str(json);
        } else {
            for unit in json.encode_utf16() {
                match u8::try_from(unit) {
                    Ok(byte @ ..0x7f) => line.push(char::from(byte)),
                    _ => write!(line, "\\u{unit:04x}").map_err(io::Error::other)?,
                }
            }
        }
        line.push('\n');
        let mut spool = self.spool();
        spool.hash.update(&line);
        spool.length += line.len() as u64;
        spool.file.write_all(line.as_bytes())
    }

    fn spool(&self) -> MutexGuard<'_, Spool> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Parses an entry's changes into each statement's heading and rows.
///
/// A line that cannot be parsed is skipped. Detecting altered changes is the job of
/// `secss journal verify`.
pub fn read(text: &str) -> Vec<(Heading, Vec<Change>)> {
    let mut statements: Vec<(Heading, BTreeMap<u64, Change>)> = Vec::new();
    for line in text.lines() {
        match (serde_json::from_str::<Change>(line), statements.last_mut()) {
            (Ok(one_side), Some((_, rows))) => {
                let change = rows.entry(one_side.row).or_default();
                change.before = change.before.take().or(one_side.before);
                change.after = change.after.take().or(one_side.after);
            }
            // A line that is not a row starts the next statement, if it is a heading.
            _ => statements
                .extend(serde_json::from_str(line).map(|heading| (heading, BTreeMap::new()))),
        }
    }
    statements.into_iter().map(|(heading, rows)| (heading, rows.into_values().collect())).collect()
}

impl Heading {
    /// Returns the values of the row's key, or `None` if the table has no key or a part of the key
    /// is NULL or missing.
    pub fn key_of<'r>(&self, row: &'r [Json]) -> Option<Vec<&'r Json>> {
        let value = |name: &String| {
            row.get(self.columns.iter().position(|column| column == name)?)
                .filter(|cell| !cell.is_null())
        };
        self.key.iter().map(value).collect::<Option<Vec<_>>>().filter(|key| !key.is_empty())
    }

    /// Names a row by its key, as in `ninu=C1`, with commas between the key's parts. A row without
    /// a key gets an empty name.
    pub fn name_of(&self, row: &[Json]) -> String {
        let pair = |(name, value): (&String, &Json)| format!("{name}={}", plain(value));
        let key = self.key_of(row).unwrap_or_default();
        self.key.iter().zip(key).map(pair).collect::<Vec<_>>().join(",")
    }
}

/// Formats a value as a person would type it, which for a string means without quotes.
pub fn plain(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Converts a value to the journal's JSON. Unlike a reply's JSON, this form marks bytes and floats
/// that are not finite, so that the value can be bound as a parameter again.
pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Boolean(boolean) => json!(boolean),
        Value::Integer(integer) => json!(integer),
        Value::Float(float) if float.is_finite() => json!(float),
        Value::Float(float) => json!({ "Float": float.to_string() }),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => json!(text),
        Value::Bytes(bytes) => json!({ "Base64": to_base64(bytes) }),
    }
}

/// Converts the JSON of [`to_json`] back to a value. Decimals and timestamps come back as text, and
/// anything unrecognised as NULL.
pub fn from_json(json: &Json) -> Value {
    let member = |name: &str| json.get(name)?.as_str();
    match json {
        Json::Bool(boolean) => Value::Boolean(*boolean),
        Json::String(text) => Value::Text(text.clone()),
        _ => (json.as_i64().map(Value::Integer))
            .or_else(|| json.as_f64().or_else(|| member("Float")?.parse().ok()).map(Value::Float))
            .or_else(|| from_base64(member("Base64")?).map(Value::Bytes))
            .unwrap_or(Value::Null),
    }
}
