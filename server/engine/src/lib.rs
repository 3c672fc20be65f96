//! Reads an act, and rewrites a signer's SQL so that it obeys the act.
//!
//! The engine does no I/O, has no async code and reads no clock. It returns [`Sql`] for the server
//! to run, and judges the rows that the server hands back.
//!
//! An act is loaded once: [`Act::load`] (in `load`) checks its XML against the database's
//! [`catalog::Catalog`], and gives an [`Act`] (in `act`). Each request then passes these stages in
//! order, and [`plan()`] (in `plan`) drives stages 3 to 6.
//!
//! 1. **Parse** (`parse`). [`parse()`] checks the limits on the request's text, and reads it into
//!    statements.
//! 2. **Settle the standing** (`authorise::standing`). [`Standing`] holds the roles and profiles
//!    that count for the signer, once any mandate has been checked.
//! 3. **Bind** (`bind`). Names are resolved into the engine's own `tree`. Each appearance of a
//!    table becomes a *mention*, which records the columns used through it.
//! 4. **Authorise** (`authorise`). The permissions on those columns become *row filters*, the
//!    conditions that a row must meet. A field that no permission grants is refused.
//! 5. **Plan the guards** ([`guards`]). The checks and effects that go before and after the
//!    statement are laid out.
//! 6. **Print** (`print`). New SQL is written from the tree, with each mention narrowed by its row
//!    filters. The request's own text is never run.
//! 7. **Write** ([`mod@write`]). For an `INSERT`, `UPDATE` or `DELETE`, the server takes further
//!    steps, in which the rows are collected, judged, stored and confirmed.
//!
//! Beside these stages, `show` answers `SHOW` statements, [`dialect`] holds what differs between
//! the backends' SQL, [`definitions`] what the database does by itself, and [`review`] drafts,
//! explains and compares acts for the official.

mod act;
mod authorise;
mod bind;
pub mod catalog;
mod compat;
pub mod definitions;
pub mod dialect;
pub mod guards;
mod load;
mod names;
mod operation;
mod parse;
mod plan;
mod print;
pub mod review;
mod show;
mod suggest;
mod tree;
mod value;
mod variables;
pub mod write;

pub use act::{Act, Deed, Faults, Quota, Settings, Trust};
pub use authorise::Standing;
pub use bind::Heading;
#[doc(hidden)]
pub use compat::{Vouched, watch};
pub use operation::{Moment, Operation};
pub use parse::{Parsed, check_text, parse};
pub use plan::{Narrowing, Probe, Standings, Step, Work, claims, plan};
pub use print::Sql;
pub use show::{Answer, History, Quotas};
pub use value::{Rows, Value};
pub use variables::{Measures, Variables};
