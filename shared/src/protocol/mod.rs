//! Defines what clients and registries send to each other, and what clients save.
//!
//! - A [`Request`] holds signed SQL, whose first line may hold [`directives`].
//! - A [`Reply`] holds the statements' results or a [`Refusal`].
//! - [`outline`] describes the act in force to clients.
//! - [`proof`] has the journal's checkpoints and the proofs against them.
//! - [`evidence`] is the file in which a client saves a request with its reply.
//! - [`export`] writes a result's rows as CSV or JSON.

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
