//! Holds the size of one statement, and tells each guard and effect its share of it.
//!
//! A [`Footprint`] starts as an estimate, and gets the exact rows and bytes once the statement has
//! run. A guard with a table sees the cost of that table alone, and a guard on SELECT sees what a
//! write has read.

use std::sync::Arc;

use super::{Applied, ReadStage};
use crate::catalog::Table;
use crate::variables::Measures;

/// The size of one statement, for its guards and effects. The default is that of no work at all.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The measures of the whole statement.
    pub(super) statement: Measures,
    /// What a write reads to find its rows and their values.
    pub(super) collected: Amount,
    /// For each table that a guard names, the rows of it that the statement examines.
    pub(super) table_costs: Vec<(Arc<Table>, u64)>,
    /// How far the statement's reads got, if it was undone and only they are to be charged.
    undone_at: Option<ReadStage>,
}

/// A number of rows, and their size as a reply would hold them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Amount {
    /// The number of rows.
    pub rows: u64,
    /// The size of the rows in bytes.
    pub bytes: u64,
}

/// What a statement has really done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Actuals {
    /// The rows returned or written, and the bytes returned.
    pub result: Amount,
    /// The rows that a write collected, and the bytes of the values that it copied.
    pub collected: Amount,
    /// How long the statement ran, in milliseconds.
    pub millis: u64,
}

impl Footprint {
    /// Returns a footprint in which every guard sees these measures.
    pub(crate) fn uniform(statement: Measures) -> Self {
        Self { statement, ..Self::default() }
    }

    /// Returns the measures of the whole statement.
    pub fn statement(&self) -> Measures {
        self.statement
    }

    /// Returns the footprint with exact rows, bytes and time. The costs stay estimates.
    pub fn measured(&self, Actuals { result, collected, millis }: Actuals) -> Self {
        let statement =
            Measures { rows: result.rows, bytes: result.bytes, millis, ..self.statement };
        Self { statement, collected, ..self.clone() }
    }

    /// Returns the footprint of a statement that was undone after its reads had reached `stage`.
    /// It concerns only the guards and effects that those reads fall under.
    pub fn undone_at(self, stage: ReadStage) -> Self {
        Self { undone_at: Some(stage), ..self }
    }

    /// Returns whether the footprint is that of an undone statement.
    pub(super) fn is_undone(&self) -> bool {
        self.undone_at.is_some()
    }

    /// Returns the measures that a guard sees, or `None` if the footprint does not concern it.
    pub(crate) fn seen_by(&self, applied: &Applied<'_>) -> Option<Measures> {
        if self
            .undone_at
            .is_some_and(|reached| applied.reads_from.is_none_or(|stage| stage > reached))
        {
            return None;
        }
        let mut measures = self.statement;
        if let Some(table) = &applied.guard.table
            && let Some((_, cost)) =
                self.table_costs.iter().find(|(own, _)| Arc::ptr_eq(own, table))
        {
            measures.cost = *cost;
        }
        if applied.reads_from.is_some() {
            measures.rows = measures.rows.max(self.collected.rows);
            measures.bytes = measures.bytes.saturating_add(self.collected.bytes);
        }
        Some(measures)
    }
}
