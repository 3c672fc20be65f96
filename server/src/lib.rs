//! Serves a database under a signed act, and provides the `secss` command line.
//!
//! This crate puts HTTP, databases and the journal around `secss-engine`, which reads the act and
//! rewrites SQL, and `secss-signing`, which makes and verifies signatures.
//!
//! To follow a request, start at `Gateway::decide` in `gateway/mod.rs`. Its signature is checked in
//! `gateway/admission.rs`. To see how a registry starts and stops, read `registry/mod.rs`.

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
