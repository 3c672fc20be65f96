//! Defines the registry's reply to a request, which is the body of the response to `POST /query`.
//!
//! A [`Reply`] holds either results or a refusal, and a [`Receipt`] that ties it to the request.
//! The registry's signature travels separately, in the header [`SIGNATURE_HEADER`].

use serde::{Deserialize, Serialize};

use super::Refusal;

/// The HTTP header that holds, in Base64, the registry's detached CMS signature over the reply's
/// bytes.
pub const SIGNATURE_HEADER: &str = "secss-signature";

/// The registry's answer to a request: one result for each statement, or an error and no results.
///
/// Clients use the default for `Rows`. The server substitutes a more compact type that serialises
/// to the same JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Reply<Rows = Vec<Vec<Cell>>> {
    /// Whether the whole request succeeded.
    #[serde(rename = "OK")]
    pub ok: bool,
    /// A sentence for people that says how the request ended.
    pub feedback: String,
    /// The time of the reply, in UTC.
    pub generation_date: String,
    /// The result of each statement, in order. A refusal has none.
    pub results: Vec<StatementResult<Rows>>,
    /// The reason for the refusal, if the request was refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Refusal>,
    /// Whether the request had been decided before, so that this reply repeats its first outcome.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub replayed: bool,
    /// The hashes that tie this reply to the request, the act and the journal.
    pub receipt: Receipt,
}

/// The result of one statement.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct StatementResult<Rows = Vec<Vec<Cell>>> {
    /// The statement as the signer wrote it.
    #[serde(rename = "RequestedSQL")]
    pub requested_sql: String,
    /// The SQL that the gateway ran for the statement, after rewriting it under the act.
    #[serde(rename = "ExecutedSQL")]
    pub executed_sql: String,
    /// The number of rows written, which is 0 for a read.
    pub affected_rows: u64,
    /// The name and type of each returned column.
    pub columns: Vec<Column>,
    /// The returned rows, each with one cell for each column.
    pub rows: Rows,
    /// The statement's expected cost and size, which only a dry run reports.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimate: Option<Estimate>,
}

/// What a dry run expects of a statement under guards. Each figure is rounded up to a power of ten.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Estimate {
    /// The number of rows that the statement would examine.
    pub cost: u64,
    /// The number of rows that the statement would return or write.
    pub rows: u64,
    /// The size of those rows in bytes.
    pub bytes: u64,
    /// The `Id`s of the quotas against which the rows and bytes would count.
    pub quotas: Vec<String>,
}

/// A result column's name and type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Column {
    /// The column's name or alias.
    pub name: String,
    /// The protocol's name for the column's type, such as `integer` or `text`.
    pub r#type: String,
}

/// One value of a row, with the name of its column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Cell {
    /// The name of the column.
    pub name: String,
    /// The value, which is null, a boolean, a number or a string.
    pub value: serde_json::Value,
}

/// The part of a reply that ties it to its request.
///
/// Each field is the Base64 of a SHA-256. A refusal has only the fields that were known when the
/// request was refused.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Receipt {
    /// The signer's identity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub identity: Option<String>,
    /// The identity in the directive `for=`. This is only the signer's claim unless the reply is
    /// `OK`, which shows that there was a mandate.
    #[serde(rename = "For", default, skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    /// The hash of the request's SQL.
    #[serde(rename = "SQL", default, skip_serializing_if = "Option::is_none")]
    pub sql: Option<String>,
    /// The hash of the act under which the request was judged.
    pub act: String,
    /// The request's key, by which the journal finds its entry and detects a repeat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// The salted hash of the request's entry in the journal, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commitment: Option<String>,
    /// In a replayed reply, the hash of the first reply's body, which is the hash in the journal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_reply: Option<String>,
}
