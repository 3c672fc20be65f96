//! What the client and the server both speak: request, reply, directives and the CMS envelope.

pub mod certificate;
pub mod directives;
pub mod encoding;
pub mod envelope;
mod refusal;
mod reply;
mod request;

pub use refusal::{Code, Details, Place, Refusal};
pub use reply::{Cell, Column, Receipt, Reply, SIGNATURE_HEADER, StatementResult};
pub use request::Request;
