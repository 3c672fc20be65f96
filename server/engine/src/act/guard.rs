//! What an act demands around a statement: its guards and effects.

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

#[derive(Debug)]
pub(crate) struct Guard {
    /// Its element's name.
    pub name: &'static str,
    pub id: String,
    pub place: Place,
    /// `None` for any.
    pub table: Option<Arc<Table>>,
    pub operations: Operations,
    pub exempt: RoleSet,
    pub justification: Option<String>,
    pub kind: GuardKind,
}

#[derive(Debug)]
pub(crate) enum GuardKind {
    Require(Moment, Lookup),
    Obligation(Option<Lookup>),
    Separation { first: Deed, then: Deed, via: Vec<Arc<Column>> },
    Apart { fields: Vec<(Arc<Table>, Arc<Column>)>, window: Option<Duration> },
    Quota(Quota),
    Region { area: Arc<Restriction>, tolerate: usize },
    Effect { moment: Moment, condition: Option<Lookup>, writes: Vec<OwnWrite> },
}

#[derive(Clone, Copy, Debug)]
pub struct Quota {
    pub window: Duration,
    /// The most of each of [`Quota::MEASURES`].
    pub limits: [Option<u64>; 3],
    pub per_address: bool,
}

/// Something done to a row.
#[derive(Clone, Debug)]
pub struct Deed {
    pub table: Arc<Table>,
    /// The columns by which its rows are remembered.
    pub key: Vec<Arc<Column>>,
    pub operation: Operation,
    pub field: Option<Arc<Column>>,
}

/// One statement of an effect.
#[derive(Debug)]
pub(crate) struct OwnWrite {
    pub statement: Box<Statement>,
    pub table: Arc<Table>,
    pub wording: String,
    pub is_measured: bool,
}

impl Quota {
    pub const MEASURES: [&str; 3] = ["requests", "rows", "bytes"];
}

impl Guard {
    pub fn condition(&self) -> Option<&Lookup> {
        match &self.kind {
            GuardKind::Require(_, condition) => Some(condition),
            GuardKind::Obligation(condition) | GuardKind::Effect { condition, .. } => {
                condition.as_ref()
            }
            _ => None,
        }
    }

    /// `sentence` follows the guard's name.
    pub fn refusal(&self, code: Code, sentence: &str) -> Refusal {
        let message = format!("The rule {} {sentence}", quoted(&self.id));
        code.because(message).under(&self.id, self.justification.as_ref())
    }
}

impl Deed {
    /// As the act writes it.
    pub fn wording(&self) -> String {
        let field = self.field.iter().map(|field| format!(" {}", field.name));
        field.fold(self.operation.to_string(), |words, field| words + &field)
    }
}

pub(crate) fn index_guards(guards: &[Guard]) -> BTreeMap<Option<usize>, Vec<usize>> {
    let mut index: BTreeMap<Option<usize>, Vec<usize>> = BTreeMap::new();
    for (position, guard) in guards.iter().enumerate() {
        let second = if let GuardKind::Separation { then, .. } = &guard.kind {
            Some(&then.table)
        } else {
            None
        };
        for table in [guard.table.as_ref()].into_iter().chain(second.map(Some)) {
            index.entry(table.map(|table| Arc::as_ptr(table).addr())).or_default().push(position);
        }
    }
    index
}
