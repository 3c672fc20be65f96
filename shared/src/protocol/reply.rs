//! The registry's answer to a request.

use serde::{Deserialize, Serialize};

use super::Refusal;

/// The header that holds the registry's detached CMS signature over the reply's bytes.
pub const SIGNATURE_HEADER: &str = "secss-signature";

/// One result for each statement, or none and an error.
///
/// The server puts a leaner type in place of `Rows`, which it writes in the same form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Reply<Rows = Vec<Vec<Cell>>> {
    #[serde(rename = "OK")]
    pub ok: bool,
    pub feedback: String,
    pub generation_date: String,
    pub results: Vec<StatementResult<Rows>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Refusal>,
    /// Set where the request had been decided before and this is its first outcome again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub replayed: bool,
    pub receipt: Receipt,
}

/// What one statement did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct StatementResult<Rows = Vec<Vec<Cell>>> {
    #[serde(rename = "RequestedSQL")]
    pub requested_sql: String,
    #[serde(rename = "ExecutedSQL")]
    pub executed_sql: String,
    pub affected_rows: u64,
    pub columns: Vec<Column>,
    pub rows: Rows,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimate: Option<Estimate>,
}

/// What a dry run expects of a statement under guards, each figure rounded up to a power of ten.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Estimate {
    pub cost: u64,
    pub rows: u64,
    pub bytes: u64,
    /// The quotas against which the rows and bytes would count.
    pub quotas: Vec<String>,
}

/// A result column's name and type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Column {
    pub name: String,
    pub r#type: String,
}

/// One value of a row: null, a boolean, a number or a string.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Cell {
    pub name: String,
    pub value: serde_json::Value,
}

/// Ties a reply to its request. Each part is a Base64 SHA-256, present as soon as it is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Receipt {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub identity: Option<String>,
    /// The identity in `for=`. Only a reply that is `OK` shows that there was a mandate.
    #[serde(rename = "For", default, skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    #[serde(rename = "SQL", default, skip_serializing_if = "Option::is_none")]
    pub sql: Option<String>,
    pub act: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// The salted hash of the journal's entry, where the request has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commitment: Option<String>,
    /// In a replayed reply, the hash of the first one, which is the one that the journal has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_reply: Option<String>,
}
