//! The rows that a request changed, before and after, as lines of JSON in ASCII.
//!
//! They hold hidden values, so no limit may depend on their size: it would tell a signer that size.
//! Past a megabyte they wait in a temporary file, and are stored in parts.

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

pub(super) const PART_BYTES: u64 = 1024 * 1024;

/// The line with which a statement's rows start.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Heading {
    /// As signers know it.
    pub table: String,
    /// Its schema, unless that is the default one, and its own name.
    pub path: (Option<String>, String),
    pub columns: Vec<String>,
    /// The columns that tell its rows apart, if any do.
    pub key: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum Side {
    Before,
    After,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Change {
    row: u64,
    pub before: Option<Vec<Json>>,
    pub after: Option<Vec<Json>>,
}

#[derive(Clone)]
pub struct Recorder(Arc<Mutex<Spool>>);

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

    /// `image` holds the row's index in its batch, whose first row is the statement's row `first`.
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

    pub fn hash(&self) -> [u8; 32] {
        self.spool().hash.clone().finalize().into()
    }

    pub(super) fn parts(&self) -> u64 {
        self.spool().length.div_ceil(PART_BYTES)
    }

    pub(super) fn part(&self, number: u64) -> io::Result<String> {
        let file = &mut self.spool().file;
        let mut text = String::new();
        file.seek(SeekFrom::Start(number * PART_BYTES))?;
        file.take(PART_BYTES).read_to_string(&mut text)?;
        Ok(text)
    }

    /// In ASCII, a part can end anywhere.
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

/// Each statement's table with its rows. A line that cannot be read is left to `verify`.
pub fn read(text: &str) -> Vec<(Heading, Vec<Change>)> {
    let mut statements: Vec<(Heading, BTreeMap<u64, Change>)> = Vec::new();
    for line in text.lines() {
        match (serde_json::from_str::<Change>(line), statements.last_mut()) {
            (Ok(half), Some((_, rows))) => {
                let whole = rows.entry(half.row).or_default();
                whole.before = whole.before.take().or(half.before);
                whole.after = whole.after.take().or(half.after);
            }
            _ => statements.extend(serde_json::from_str(line).map(|it| (it, BTreeMap::new()))),
        }
    }
    statements.into_iter().map(|(heading, rows)| (heading, rows.into_values().collect())).collect()
}

impl Heading {
    /// The values of the row's key, unless it has none or one is NULL.
    pub fn key_of<'r>(&self, row: &'r [Json]) -> Option<Vec<&'r Json>> {
        let value = |name: &String| {
            row.get(self.columns.iter().position(|each| each == name)?).filter(|it| !it.is_null())
        };
        self.key.iter().map(value).collect::<Option<Vec<_>>>().filter(|key| !key.is_empty())
    }

    /// As in `ninu=C1`.
    pub fn name_of(&self, row: &[Json]) -> String {
        let pair = |(name, value): (&String, &Json)| format!("{name}={}", plain(value));
        let key = self.key_of(row).unwrap_or_default();
        self.key.iter().zip(key).map(pair).collect::<Vec<_>>().join(",")
    }
}

/// A value as a person would type it.
pub fn plain(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Unlike a reply's JSON, this can be bound again as it came.
pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Boolean(truth) => json!(truth),
        Value::Integer(whole) => json!(whole),
        Value::Float(float) if float.is_finite() => json!(float),
        Value::Float(float) => json!({ "Float": float.to_string() }),
        Value::Decimal(text) | Value::Text(text) | Value::Timestamp(text) => json!(text),
        Value::Bytes(bytes) => json!({ "Base64": to_base64(bytes) }),
    }
}

pub fn from_json(json: &Json) -> Value {
    let member = |name: &str| json.get(name)?.as_str();
    match json {
        Json::Bool(truth) => Value::Boolean(*truth),
        Json::String(text) => Value::Text(text.clone()),
        _ => (json.as_i64().map(Value::Integer))
            .or_else(|| json.as_f64().or_else(|| member("Float")?.parse().ok()).map(Value::Float))
            .or_else(|| from_base64(member("Base64")?).map(Value::Bytes))
            .unwrap_or(Value::Null),
    }
}
