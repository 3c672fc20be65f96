//! Does an official's work on a database: trials of a draft act, replays of the journal, and audits.

pub mod audit;
pub mod draft;
pub mod drafting;
pub mod person;
pub mod rehearsal;
pub mod replay;
