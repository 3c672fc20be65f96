//! Defines the body of `POST /query`.

use serde::{Deserialize, Serialize};

/// A request to a registry: SQL and its signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// One or more statements, which run as one transaction. The first line may hold directives.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// The signature, a CMS SignedData over the bytes of `sql`, in Base64 or PEM. Reads may omit it
    /// if the act allows unsigned reads.
    #[serde(rename = "Pkcs7")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pkcs7: Option<String>,
    /// A free remark. The signature does not cover it, so the registry never acts on it.
    #[serde(rename = "Comment")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}
