//! A receipt's file: a request with its reply, as proof to others of what each side said.

use serde::{Deserialize, Serialize};

use crate::encoding::fingerprint;
use crate::envelope::Envelope;
use crate::{Code, Reply, Request};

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
}

impl Reply {
    /// Whether this replies to `sql` as `signed`, and not to some other request.
    pub fn answers(&self, sql: &str, signed: Option<&Envelope>) -> bool {
        // These refusals can come before the registry has read the request or its signature.
        let is_early = self.error.as_ref().is_some_and(|refusal| {
            use Code::{BadRequest, SignatureInvalid, SignatureWeak, TooLarge};
            !refusal.code.is_outcome()
                || matches!(refusal.code, BadRequest | TooLarge | SignatureInvalid | SignatureWeak)
        });
        let fits = |stated: &Option<String>, expected: Option<String>| {
            *stated == expected || (is_early && stated.is_none())
        };
        fits(&self.receipt.sql, Some(fingerprint(sql.as_bytes())))
            && fits(&self.receipt.identity, signed.map(|signed| signed.certificate.identity()))
            && fits(&self.receipt.request, signed.and_then(|signed| signed.key().ok()))
    }
}
