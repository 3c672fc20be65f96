//! A receipt's file: a request with its reply, as proof to others of what each side said.

use serde::{Deserialize, Serialize};

use super::{Reply, Request};
use crate::encoding::fingerprint;
use crate::pki::signed_data::CmsSignature;
use crate::protocol::proof::Inclusion;

/// The version of the file's layout.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Evidence {
    pub format: u32,
    pub request: Request,
    /// The reply's body, byte for byte.
    pub reply: String,
    /// The registry's signature over `reply`, in Base64.
    pub signature: String,
    /// The file of the act under which the request was judged, in Base64.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub act: Option<String>,
    /// The official's signature over the act, in Base64.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub act_signature: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inclusion: Option<Inclusion>,
}

impl Reply {
    /// Whether this settles its request. If not, the same request may be sent again.
    pub fn settles(&self) -> bool {
        // Others can send the same SQL under a spoiled signature, and get its refusal.
        self.error
            .as_ref()
            .is_none_or(|refusal| refusal.code.is_outcome() && self.receipt.request.is_some())
    }

    /// Whether nothing in this says that it replies to another request than `sql` as `signed`.
    pub fn answers(&self, sql: &str, signed: Option<&CmsSignature>) -> bool {
        let is_early = self.error.is_some() && self.receipt.request.is_none();
        let fits = |stated: &Option<String>, expected: Option<String>| {
            *stated == expected || (is_early && stated.is_none())
        };
        fits(&self.receipt.sql, Some(fingerprint(sql.as_bytes())))
            && fits(&self.receipt.identity, signed.map(|signed| signed.certificate.identity()))
            && fits(&self.receipt.request, signed.and_then(|signed| signed.key().ok()))
    }
}
