//! Decides whether a response is the answer to a request, and whether to ask again.

use crate::encoding::from_base64;
use crate::pki::signed_data::CmsSignature;
use crate::protocol::{Reply, Request};

/// A response that has the form of a reply. Nothing in it can be believed yet.
pub struct Received(Answer);

/// A reply that answers its request, with the bytes that prove it to others.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The reply, parsed from `body`.
    pub reply: Reply,
    /// The response's body, byte for byte.
    pub body: String,
    /// The registry's CMS signature over `body`, in Base64.
    pub signature: String,
}

/// The reply names other SQL, another signer or another signature than the request has.
#[derive(Debug, thiserror::Error)]
#[error("it answers another request")]
pub struct Unrelated;

impl Received {
    /// Parses a response's body. Returns `None` if that is no reply, as a proxy's error page is not.
    pub fn read(body: Vec<u8>, signature: String) -> Option<Self> {
        let body = String::from_utf8(body).ok()?;
        let reply = serde_json::from_str(&body).ok()?;
        Some(Self(Answer { reply, body, signature }))
    }

    /// Returns the bytes that the registry is said to have signed.
    pub fn body(&self) -> &[u8] {
        self.0.body.as_bytes()
    }

    /// Returns the signature that came with the body, in Base64.
    pub fn signature(&self) -> &str {
        &self.0.signature
    }

    /// Accepts the reply as the answer to `request`. The caller must have verified its signature.
    ///
    /// A good signature is not enough, since whoever sits between the client and the registry could
    /// hand over the signed reply to some other request.
    pub fn answer_to(self, request: &Request) -> Result<Answer, Unrelated> {
        let own_bytes = request.pkcs7.as_deref().and_then(from_base64);
        let own =
            own_bytes.and_then(|bytes| CmsSignature::open(&bytes, request.sql.as_bytes()).ok());
        if self.0.reply.answers(&request.sql, own.as_ref()) { Ok(self.0) } else { Err(Unrelated) }
    }
}

impl Answer {
    /// Returns whether sending the same request again would change nothing. A busy registry's
    /// refusal is not final.
    pub fn is_final(&self) -> bool {
        self.reply.error.as_ref().is_none_or(|refusal| refusal.code.is_outcome())
    }
}
