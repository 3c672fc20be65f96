//! The gateway: HTTP, signatures, databases, the journal and the command line around the engine.
//!
//! `gateway::Gateway::decide` shows a request's whole way.

mod audit;
pub mod command;
mod database;
mod drafting;
mod file;
pub mod gateway;
mod http;
mod journal;
mod law;
mod ledger;
mod metrics;
mod oversight;
pub mod signature;
mod trust;
