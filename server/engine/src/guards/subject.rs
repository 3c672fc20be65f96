//! Tells which guards a statement falls under: by what it writes, and by what it reads.
//!
//! All that a write reads is a SELECT too. Otherwise a signer could avoid a guard on reads by
//! testing or copying the data with a write.

use std::sync::Arc;

use crate::act::{Deed, Guard};
use crate::authorise::Access;
use crate::bind::{BoundWrite, Heading, Supply};
use crate::catalog::Column;
use crate::operation::Operation;
use crate::tree::{Mention, Query, SourceId};

/// The statement to which guards are applied.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'s> {
    /// A query, with the headings of its result.
    Read(&'s Query, &'s [Heading]),
    /// An `INSERT`, `UPDATE` or `DELETE`.
    Write(&'s BoundWrite),
}

/// The parts of a statement that read, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReadStage {
    /// A query, or the reads that collect a write's rows and values.
    Query,
    /// A write's `RETURNING`.
    Returning,
}

impl Subject<'_> {
    /// Returns the statement's type.
    pub(super) fn operation(self) -> Operation {
        match self {
            Self::Read(..) => Operation::Select,
            Self::Write(write) => write.operation,
        }
    }

    /// Returns whether the mention `id` yields the rows that an `UPDATE` or `DELETE` changes.
    pub(super) fn targets(self, id: SourceId) -> bool {
        let Self::Write(write) = self else { return false };
        matches!(write.supply, Supply::Targeted(_, target) if target == id)
    }

    /// Returns whether the mention `id` is the one that a write's `RETURNING` reads.
    pub(super) fn returns(self, id: SourceId) -> bool {
        self.returning_mention() == Some(id)
    }

    fn returning_mention(self) -> Option<SourceId> {
        let Self::Write(write) = self else { return None };
        write.returning.as_ref().map(|returning| returning.mention)
    }

    /// Returns whether the statement is a write of the type and the table that a guard is for.
    pub(super) fn writes_under(self, guard: &Guard) -> bool {
        let Self::Write(write) = self else { return false };
        guard.operations.contains(&write.operation) && guard.covers(&write.table)
    }

    /// Returns the first stage at which the statement reads what a guard on SELECT is for, or
    /// `None` if it reads nothing of the kind.
    pub(super) fn reads_under(self, guard: &Guard, access: &Access<'_>) -> Option<ReadStage> {
        if !guard.operations.contains(&Operation::Select) {
            return None;
        }
        if guard.table.is_none() && matches!(self, Self::Read(..)) {
            return Some(ReadStage::Query);
        }
        // A write that uses no column of its target reads nothing of it.
        let (id, _) = access.mentions().iter().find(|(id, mention)| {
            guard.covers(&mention.table) && !(self.targets(**id) && mention.used.is_empty())
        })?;
        // `RETURNING` is bound last, so its sub-queries have the highest numbers.
        let is_returning = self.returning_mention().is_some_and(|first| *id >= first);
        Some(if is_returning { ReadStage::Returning } else { ReadStage::Query })
    }

    /// Returns whether reading through a mention does a deed. A write that only finds its rows by
    /// their key does not thereby read them.
    pub(super) fn reads_as(self, deed: &Deed, id: SourceId, mention: &Mention) -> bool {
        let key = mention.table.naming_key().unwrap_or_default();
        let is_in_key = |column: &Arc<Column>| key.contains(column);
        deed.operation == Operation::Select
            && match &deed.field {
                Some(column) => mention.used.contains_key(column),
                None => !self.targets(id) || !mention.used.keys().all(is_in_key),
            }
    }
}
