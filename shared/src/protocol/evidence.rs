//! Defines the receipt file, which proves to others what a signer asked and a registry answered.
//!
//! The module also has the checks of whether a [`Reply`] belongs to a request and settles it.

use serde::{Deserialize, Serialize};

use super::{Reply, Request};
use crate::encoding::fingerprint;
use crate::pki::signed_data::CmsSignature;
use crate::protocol::proof::Inclusion;

/// The version of the receipt file's layout that this crate writes.
pub const FORMAT: u32 = 1;

/// The content of a receipt file: a request, its signed reply, and optionally the act and a proof
/// that the journal includes the request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Evidence {
    /// The version of the file's layout. See [`FORMAT`].
    pub format: u32,
    /// The request as it was sent.
    pub request: Request,
    /// The reply's body, byte for byte, so that `signature` can still be verified.
    pub reply: String,
    /// The registry's signature over `reply`, in Base64.
    pub signature: String,
    /// The file of the act under which the request was judged, in Base64.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub act: Option<String>,
    /// The official's signature over the act, in Base64.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub act_signature: Option<String>,
    /// The proof that the journal includes the request's entry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inclusion: Option<Inclusion>,
}

impl Reply {
    /// Returns whether this reply is the final outcome of its request. If it is not, the same
    /// request may be sent again.
    pub fn settles(&self) -> bool {
        // A refusal counts only if it names the request's key. Anybody can send the same SQL with a
        // broken signature, and pass off the signed refusal as the reply to the real request.
        self.error
            .as_ref()
            .is_none_or(|refusal| refusal.code.is_outcome() && self.receipt.request.is_some())
    }

    /// Returns whether this reply's receipt is consistent with a request of `sql` under the
    /// signature `signed`, which is `None` for an unsigned request.
    ///
    /// Without this check, a genuine reply to another request could be passed off as the answer.
    /// The receipt must name the same SQL, signer and request key, except that a refusal made
    /// before the key was known may omit them. The registry's signature is not verified here.
    pub fn answers(&self, sql: &str, signed: Option<&CmsSignature>) -> bool {
        let is_early_refusal = self.error.is_some() && self.receipt.request.is_none();
        let fits = |stated: &Option<String>, expected: Option<String>| {
            *stated == expected || (is_early_refusal && stated.is_none())
        };
        fits(&self.receipt.sql, Some(fingerprint(sql.as_bytes())))
            && fits(&self.receipt.identity, signed.map(|signed| signed.certificate.identity()))
            && fits(&self.receipt.request, signed.and_then(|signed| signed.key().ok()))
    }
}
