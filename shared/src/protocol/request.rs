//! The body of `POST /query`.

use serde::{Deserialize, Serialize};

/// SQL and its signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    #[serde(rename = "SQL")]
    pub sql: String,
    /// A CMS SignedData over the bytes of `sql`, in Base64 or PEM.
    #[serde(rename = "Pkcs7")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pkcs7: Option<String>,
    /// Not signed, and never acted on.
    #[serde(rename = "Comment")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}
