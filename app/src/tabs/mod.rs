//! Holds the tabs of the page, one module for each.
//!
//! The Identities tab is the exception. It is in `identity`, beside the private operations on keys
//! that it uses.

pub mod console;
pub mod playground;
pub mod receipts;
pub mod rules;
pub mod tables;
