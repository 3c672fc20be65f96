//! Defines what clients and registries send to each other, and what clients save.

pub mod directives;
pub mod evidence;
pub mod export;
pub mod outline;
pub mod proof;
mod refusal;
mod reply;
mod request;

pub use refusal::{Code, Details, Place, Refusal};
pub use reply::{Cell, Column, Estimate, Receipt, Reply, SIGNATURE_HEADER, StatementResult};
pub use request::Request;
