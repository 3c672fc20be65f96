//! Holds an act's guards and effects, which are its rules about whole statements.
//!
//! `load/` builds these values. `guards/` and `write/` turn those that apply to a statement into
//! steps before and after it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::Statement;

use super::roles::Lookup;
use super::{Restriction, RoleSet};
use crate::catalog::{Column, Table};
use crate::operation::{Moment, Operation, Operations};
use crate::suggest::quoted;

/// One guard or effect, with the attributes that all kinds share.
#[derive(Debug)]
pub(crate) struct Guard {
    /// The name of the guard's element, such as `Quota`.
    pub name: &'static str,
    /// The `Id` that a refusal names.
    pub id: String,
    /// Where the element starts in the act.
    pub place: Place,
    /// The table that a statement must use for the guard to apply, or `None` for any table.
    pub table: Option<Arc<Table>>,
    /// The statement types to which the guard applies.
    pub operations: Operations,
    /// The roles that exempt a signer from the guard while they are active.
    pub exempt: RoleSet,
    /// The official's reason for the guard, which a refusal quotes.
    pub justification: Option<String>,
    /// What the guard checks or does.
    pub kind: GuardKind,
}

/// What a guard checks or does, with the settings of that kind.
#[derive(Debug)]
pub(crate) enum GuardKind {
    /// Refuses a statement unless the condition holds at the given moment.
    Require(Moment, Lookup),
    /// Refuses a statement unless the request's `accept=` names the guard. If there is a condition,
    /// the guard applies only while that holds.
    Obligation(Option<Lookup>),
    /// Refuses the deed `then` on a row to whoever did `first` on it. If `via` is not empty, `then`
    /// is done on a row that refers to the first row through these columns.
    Separation { first: Deed, then: Deed, via: Vec<Arc<Column>> },
    /// Refuses the use of all of `fields` in one request, or by one principal within `window`.
    Apart { fields: Vec<(Arc<Table>, Arc<Column>)>, window: Option<Duration> },
    /// Refuses a request that would take its principal's usage over a limit. `cost` is the limit on
    /// the rows examined.
    Quota { quota: Quota, cost: Option<u64> },
    /// Refuses a statement that reaches more than `tolerate` rows where `area` holds.
    Region { area: Arc<Restriction>, tolerate: usize },
    /// Runs the act's own `writes` at `moment`, unless there is a `condition` that does not hold.
    Effect { moment: Moment, condition: Option<Lookup>, writes: Vec<EffectWrite> },
}

/// Limits on how much one principal may use within a sliding window of time.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    /// How far back usage is counted.
    pub window: Duration,
    /// The limit on each of [`Quota::MEASURES`] in that order, or `None` where there is no limit.
    pub limits: [Option<u64>; 3],
    /// Whether usage is counted for each network address rather than for each signer.
    pub per_address: bool,
}

/// Something done to a row: a statement type, on one field or on any.
///
/// A `Separation` remembers who did its first deed, so as to refuse that person the second.
#[derive(Clone, Debug)]
pub struct Deed {
    /// The table on whose rows the deed is done.
    pub table: Arc<Table>,
    /// The key columns by which rows are remembered. Both deeds of a `Separation` have the key of
    /// the first deed's table.
    pub key: Vec<Arc<Column>>,
    /// The type of statement that does the deed.
    pub operation: Operation,
    /// The field that the statement must use, or `None` if any statement of the type counts.
    pub field: Option<Arc<Column>>,
}

/// One INSERT, UPDATE or DELETE of an effect.
#[derive(Debug)]
pub(crate) struct EffectWrite {
    /// The parsed statement, which is bound afresh each time that the effect runs.
    pub statement: Box<Statement>,
    /// The table that the statement writes.
    pub table: Arc<Table>,
    /// The statement's SQL, for people to read.
    pub wording: String,
    /// Whether the statement reads a variable that needs an estimate, such as `@sx_cost`.
    pub needs_estimate: bool,
}

impl Quota {
    /// The names of what a quota can limit, in the order of [`Quota::limits`].
    pub const MEASURES: [&str; 3] = ["requests", "rows", "bytes"];
}

impl Guard {
    /// Returns the `<condition>` of a `Require`, an `Obligation` or an `Effect`, if it has one. A
    /// region's condition tests rows, and is not returned.
    pub fn condition(&self) -> Option<&Lookup> {
        match &self.kind {
            GuardKind::Require(_, condition) => Some(condition),
            GuardKind::Obligation(condition) | GuardKind::Effect { condition, .. } => {
                condition.as_ref()
            }
            _ => None,
        }
    }

    /// Returns whether the guard is for this table, as one without a table is for all.
    pub fn covers(&self, table: &Arc<Table>) -> bool {
        self.table.iter().all(|guarded| Arc::ptr_eq(guarded, table))
    }

    /// Returns whether the guard charges or counts reads, as a quota or an effect on SELECT does.
    pub fn charges_reads(&self) -> bool {
        matches!(self.kind, GuardKind::Quota { .. } | GuardKind::Effect { .. })
            && self.operations.contains(&Operation::Select)
    }

    /// Returns a refusal that names this guard and quotes its justification.
    ///
    /// The message is "The rule", the guard's `Id`, and then `sentence`.
    pub fn refusal(&self, code: Code, sentence: &str) -> Refusal {
        let message = format!("The rule {} {sentence}", quoted(&self.id));
        code.because(message).under(&self.id, self.justification.as_ref())
    }
}

impl Deed {
    /// Returns the deed as the act writes it, such as `UPDATE approved`.
    pub fn wording(&self) -> String {
        let field = self.field.iter().map(|field| format!(" {}", field.name));
        field.fold(self.operation.to_string(), |words, field| words + &field)
    }
}

/// Builds `Act::guard_index`, so that a statement need not look at the guards of other tables.
pub(crate) fn index_guards(guards: &[Guard]) -> BTreeMap<Option<usize>, Vec<usize>> {
    let mut index: BTreeMap<Option<usize>, Vec<usize>> = BTreeMap::new();
    for (position, guard) in guards.iter().enumerate() {
        let tables = match &guard.kind {
            GuardKind::Separation { first, then, .. } => {
                vec![Some(&first.table), Some(&then.table)]
            }
            GuardKind::Apart { fields, .. } => {
                fields.iter().map(|(table, _)| Some(table)).collect()
            }
            _ => vec![guard.table.as_ref()],
        };
        for table in tables {
            index.entry(table.map(|table| Arc::as_ptr(table).addr())).or_default().push(position);
        }
    }
    index
}
