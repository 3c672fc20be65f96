//! The gateway: HTTP, signatures, databases, the journal and the command line around the engine.
//!
//! `gateway::Gateway::decide` shows a request's whole way.

mod acts;
pub mod command;
mod database;
mod execute;
mod file;
pub mod gateway;
mod guard_state;
mod http;
mod journal;
mod metrics;
pub mod signature;
mod toolkit;
mod trust;
mod verify;
