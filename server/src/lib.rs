//! The gateway: HTTP, signatures, databases, the journal and the command line around the engine.
//!
//! `gateway::Gateway::decide` shows a request's whole way.

mod acts;
pub mod command;
mod compat;
mod database;
mod execute;
mod file;
pub mod gateway;
mod guard_state;
mod http;
mod journal;
mod metrics;
mod registry;
mod toolkit;
mod trust;
mod verify;

#[doc(hidden)]
pub use compat::signature;
