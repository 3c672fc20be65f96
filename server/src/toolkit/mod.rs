//! Does an official's work on a database: tests of a draft act, replays of the journal, and audits.
//!
//! The `secss act` and `secss audit` commands call these modules and print what they return.
//!
//! - `draft` holds an unsigned act, and `drafting` loads and tests it.
//! - `person` describes the signer whom a rehearsed request is supposed to come from.
//! - `rehearsal` runs requests under a draft, in a transaction that is never committed.
//! - `replay` judges the journal's entries under a draft.
//! - `audit` reports who can do what, and who did what.

pub mod audit;
pub mod draft;
pub mod drafting;
pub mod person;
pub mod rehearsal;
pub mod replay;
