//! The law of a registry, pure: no I/O, no async and no clock.
//!
//! [`Act::load`] checks an act against a [`catalog::Catalog`]. [`parse`] reads a request's SQL,
//! [`Standing`] settles the signer's roles, and [`plan`] rewrites the SQL
//! under the act into [`Sql`] that the server may run.

mod act;
mod authorise;
mod bind;
pub mod catalog;
mod compat;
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
pub use plan::{Probe, Step, Work, claims, plan};
pub use print::Sql;
pub use show::{Answer, History, Quotas};
pub use value::{Rows, Value};
pub use variables::{Measures, Variables};
