//! Says why a client could not get a reply that it can believe, or could not complete a receipt.

use secss_shared::Refusal;
use secss_shared::exchange::Unrelated;
use secss_shared::exchange::receipt::Mismatch;
use secss_signing::{SignError, Untrusted};

/// A failure of the client. A registry's refusal is no such failure: it comes as a signed reply.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The registry's address is not an HTTP or HTTPS one.
    #[error("the registry's address must start with http:// or https://")]
    Address,
    /// The request's directives are malformed, so nothing was sent.
    #[error(transparent)]
    Directives(#[from] Refusal),
    /// The request could not be signed, so nothing was sent.
    #[error("cannot sign the request")]
    Signing(#[from] SignError),
    /// The request could not be written as JSON, so nothing was sent.
    #[error("cannot write the request as JSON")]
    Encoding(#[source] serde_json::Error),
    /// A public route, such as the outline or an act, could not be fetched.
    #[error("cannot get {url}")]
    Fetch {
        /// The route's whole address.
        url: String,
        /// What went wrong.
        source: HttpError,
    },
    /// The server at this address does not publish an outline.
    #[error("{0} is no registry; check its address")]
    NoRegistry(String),
    /// No reply came. The request may have been carried out, and it is safe to send the same
    /// `Request` again.
    #[error("no reply came from {url}; SHOW HISTORY tells whether the request was carried out")]
    NoReply {
        /// The registry's address.
        url: String,
        /// What came in place of a reply.
        source: HttpError,
    },
    /// A reply came that the registry did not sign. The request may have been carried out.
    #[error("its signature is no good: {0}")]
    Forged(Untrusted),
    /// A signed reply came that answers another request. This one may have been carried out.
    #[error(transparent)]
    Unrelated(#[from] Unrelated),
    /// The request was refused before the journal, so there is nothing to prove.
    #[error("such a refusal has no entry in the journal")]
    NoEntry,
    /// The journal's proof did not come in time.
    #[error("the registry has not sealed the entry")]
    NotSealed,
    /// The proof came under a checkpoint that the registry did not sign.
    #[error("its checkpoint is no good: {0}")]
    ForgedCheckpoint(Untrusted),
    /// The act or the proof that came does not belong to the reply.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
}

/// Why an HTTP exchange gave nothing of use.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    /// The connection failed, or timed out.
    #[error(transparent)]
    Connection(Box<dyn std::error::Error + Send + Sync>),
    /// The server answered with something else than was asked for.
    #[error("HTTP status {status}: {excerpt}")]
    Status {
        /// The response's status code.
        status: u16,
        /// The start of the response's body.
        excerpt: String,
    },
}
