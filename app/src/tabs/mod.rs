//! Holds the tabs of the page, one module for each.

pub mod console;
pub mod playground;
pub mod receipts;
pub mod rules;
pub mod tables;
