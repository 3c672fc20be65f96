//! Keeps the order of rows from following an index on a column that the signer cannot read.
//!
//! A database reads a table by whichever index suits it, and rows then come in that index's order.
//! The order shows in a result, in what a `LIMIT` or an aggregate keeps, and in which of two errors
//! comes first. So where an index has a hidden or masked column, rows are sorted by what is
//! visible.
//!
//! A plain listing only gets further terms in its own `ORDER BY`, which leaves the database free to
//! use its indexes. Any other statement has each such mention sorted inside a fence, and
//! `ties` keeps the queries around it from undoing that order.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::ties::{self, Sorts};
use super::{AuthorisedAction, RowFilter, Signer};
use crate::bind::{Rule, Supply, is_lone_count, is_plain_listing};
use crate::catalog::{Column, Nature, Table};
use crate::operation::Operation;
use crate::tree::{Expr, Mention, Mentions, Sort, SourceId};

/// One mention, with what decides which of its columns the signer can read in all its rows.
#[derive(Clone, Copy)]
struct Rows<'r> {
    signer: Signer<'r>,
    mention: &'r Mention,
    filters: &'r [RowFilter],
}

/// Sorts the mentions whose order could tell of hidden values, or extends the statement's
/// `ORDER BY`.
pub(super) fn settle(
    action: &mut AuthorisedAction,
    mentions: &mut Mentions,
    filters: &BTreeMap<SourceId, Vec<RowFilter>>,
    signer: Signer<'_>,
) {
    if signer.standing.is_the_acts() {
        return;
    }
    let (query, target, returning) = match action {
        AuthorisedAction::Read(query, _) => (Some(&mut **query), None, None),
        AuthorisedAction::Write(write, _) => {
            let returning = write.returning.as_ref().map(|returning| returning.mention);
            match &mut write.supply {
                Supply::Listed { .. } => (None, None, returning),
                Supply::Selected(query) => (Some(&mut **query), None, returning),
                Supply::Targeted(query, target) => (Some(&mut **query), Some(*target), returning),
            }
        }
    };
    let all = mentions
        .iter()
        .filter(|(id, mention)| Some(**id) != returning && !has_one_row_at_most(mention));
    let all = all.map(|(id, mention)| {
        (*id, Rows { signer, mention, filters: filters.get(id).map_or(&[], Vec::as_slice) })
    });
    let all: Vec<(SourceId, Rows<'_>)> = all.collect();
    let exposed = all.iter().filter(|(_, rows)| rows.may_follow_hidden_index());
    let mut fenced: BTreeSet<SourceId> = exposed.map(|(id, _)| *id).collect();
    if fenced.is_empty() {
        return;
    }
    if query.as_ref().is_some_and(|query| is_lone_count(query, mentions) && target.is_none()) {
        return;
    }
    // A write's query ends its `ORDER BY` with the target's key, which may itself be hidden.
    let unkeyed = all
        .iter()
        .find(|(id, rows)| Some(*id) == target && !rows.has_harmless_key())
        .map(|(id, _)| *id);
    let is_plain = returning.is_none()
        && unkeyed.is_none()
        && query.as_ref().is_some_and(|query| is_plain_listing(query, mentions));

    let sorts: Sorts = (all.iter())
        .filter_map(|(id, rows)| Some((*id, rows.sort(Some(*id) == unkeyed)?)))
        .collect();
    if is_plain {
        if let Some(query) = query.filter(|_| target.is_none()) {
            ties::break_by_rows(query, mentions, &sorts);
        }
        return;
    }
    fenced.extend(unkeyed);
    for (id, mention) in mentions.iter_mut().filter(|(id, _)| fenced.contains(id)) {
        mention.sort = sorts.get(id).cloned();
    }
    let Some(query) = query else { return };
    if let Some((id, mention)) = unkeyed.and_then(|id| Some((id, mentions.get_mut(&id)?)))
        && mention.sort.is_some()
    {
        let key_start = query.order.len().saturating_sub(mention.table.key.len());
        query.order.insert(key_start, Expr::RowNumber(id));
        mention.numbered = true;
    }
    if target.is_none() {
        ties::keep_sorted(query, mentions, &sorts);
    }
    // The order of an inner query shows only in what its limit keeps.
    query.for_each_inner_query(|inner| {
        if inner.limit.is_some() || inner.offset.is_some() {
            ties::keep_sorted(inner, mentions, &sorts);
        }
    });
}

/// Returns whether the statement equates every column of a unique index with a constant.
fn has_one_row_at_most(mention: &Mention) -> bool {
    let is_fixed = |name: &Option<String>| {
        mention.comparisons.iter().chain(&mention.implied).any(|comparison| {
            let Expr::Binary(left, "=", right) = comparison else { return false };
            [(&**left, &**right), (&**right, &**left)].into_iter().any(|pair| match pair {
                (Expr::Column(_, column), value) => {
                    value.is_constant() && name.as_ref() == Some(&column.name)
                }
                _ => false,
            })
        })
    };
    mention.table.indexes.iter().any(|index| index.unique && index.columns.iter().all(is_fixed))
}

impl Rows<'_> {
    /// Returns whether the signer can read the column, or its mask, in every row of the mention.
    fn is_open(self, column: &Arc<Column>) -> bool {
        self.mention.used.contains_key(column) || {
            let row_filter =
                self.signer.row_filter(&self.mention.table, [column], Operation::Select);
            row_filter.is_always_open() || self.filters.contains(&row_filter)
        }
    }

    /// Returns whether the signer can read the column's own value in every row of the mention.
    fn is_visible(self, column: &Arc<Column>) -> bool {
        self.is_open(column) && self.signer.column_mask(&self.mention.table, column).is_none()
    }

    /// Returns whether the database might yield the rows in the order of a hidden value.
    fn may_follow_hidden_index(self) -> bool {
        let table = &self.mention.table;
        let predicates = self
            .filters
            .iter()
            .flat_map(|filter| &filter.alternatives)
            .flat_map(|alternative| &alternative.predicates);
        if predicates
            .flat_map(|predicate| predicate.restrictions())
            .any(|restriction| self.may_be_ordered_by(&restriction.rule))
        {
            return true;
        }
        if table.nature != Nature::View {
            return self.has_hidden_index(table, |column| self.is_visible(column));
        }
        // A view is taken to show the columns of its tables whose names it has.
        let is_shown = |column: &Arc<Column>| {
            table.column(&column.name).is_some_and(|own| self.is_visible(own))
        };
        self.signer.act.names.sources_of(table).is_none_or(|sources| {
            sources.iter().any(|(source, _)| self.has_hidden_index(source, is_shown))
        })
    }

    /// Returns whether a rule's sub-query, which can drive the scan, might do so in the order of a
    /// hidden value. It cannot if it only looks visible fields up in one column without an index.
    fn may_be_ordered_by(self, rule: &Rule) -> bool {
        let is_bare_list = |list: &Mention| {
            list.table.nature != Nature::View
                && list.table.indexes.is_empty()
                && list.used.len() == 1
        };
        let is_harmless = !rule.may_read_any_table
            && rule.mentions.len() == 1
            && rule.mentions.values().all(is_bare_list)
            && rule.fields.iter().all(|field| self.is_visible(field));
        !rule.is_self_contained() && !is_harmless
    }

    /// Returns whether an index of `table` has a column that is not visible. An expression may read
    /// any column.
    fn has_hidden_index(self, table: &Table, is_visible: impl Fn(&Arc<Column>) -> bool) -> bool {
        let is_harmless = |part: &Option<String>| match part {
            Some(name) => table.column(name).is_some_and(&is_visible),
            None => table.columns.iter().all(&is_visible),
        };
        self.signer.act.names.definitions.of(table).is_some_and(|own| own.has_hidden_index)
            || !table.indexes.iter().flat_map(|index| &index.columns).all(is_harmless)
    }

    /// Returns whether the gateway finds the table's rows by visible columns, or by their
    /// addresses.
    fn has_harmless_key(self) -> bool {
        let table = &self.mention.table;
        let is_harmless = |column: &Arc<Column>| {
            column.position >= table.columns.len() || self.is_visible(column)
        };
        !table.key.is_empty() && table.key.iter().all(is_harmless)
    }

    /// Returns a visible key to sort by, or else the columns that tell the rows apart, if any do.
    ///
    /// For a read those are the columns that it uses. A later request can see which rows a write
    /// chose, so for its target they are all that the signer can read.
    fn sort(self, is_target: bool) -> Option<Sort> {
        let table = &self.mention.table;
        if let Some(key) =
            table.declared_key().filter(|key| key.iter().all(|column| self.is_visible(column)))
        {
            return Some(Sort::Key(key));
        }
        let columns: Vec<Arc<Column>> = match is_target {
            true => (table.columns.iter().filter(|column| self.is_open(column)))
                .map(|column| self.signer.seen(table, Arc::clone(column)))
                .collect(),
            false => self.mention.used.keys().cloned().collect(),
        };
        (!columns.is_empty()).then_some(Sort::Values(columns))
    }
}
