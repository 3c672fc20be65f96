//! Holds what a client knows of SQL without a parser: how each backend spells it, and where
//! statements end.

mod backend;
pub mod statements;

pub use backend::Backend;
