//! Holds the formats and checks that run both natively and in the browser. It does no I/O.
//!
//! [`protocol`] has requests, replies and receipts, and [`pki`] has keys, certificates and
//! signatures. The protocol's most used types are also exported here at the root.

mod compat;
pub mod encoding;
pub mod exchange;
pub mod merkle;
pub mod pki;
pub mod protocol;
pub mod sql;

#[doc(hidden)]
pub use compat::*;
pub use protocol::{
    Cell, Code, Column, Details, Estimate, Place, Receipt, Refusal, Reply, Request,
    SIGNATURE_HEADER, StatementResult,
};
