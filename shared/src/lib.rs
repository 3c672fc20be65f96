//! What clients and the server both speak: request, reply, directives, keys and the CMS envelope.

mod asn1;
pub mod certificate;
pub mod directives;
pub mod encoding;
pub mod envelope;
pub mod evidence;
pub mod export;
pub mod key;
pub mod keyfile;
pub mod outline;
pub mod overview;
pub mod proof;
mod refusal;
mod reply;
mod request;
pub mod tree;

pub use refusal::{Code, Details, Place, Refusal};
pub use reply::{Cell, Column, Estimate, Receipt, Reply, SIGNATURE_HEADER, StatementResult};
pub use request::Request;
