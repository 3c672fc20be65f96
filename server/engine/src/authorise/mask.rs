//! Applies the SELECT permissions that show less than a value: masks, and counts alone.
//!
//! For a masked column, the signer's permissions become a [`ColumnMask`], which `print::mask`
//! prints. For a lone `count(*)`, the query is changed so that it withholds a count that is too
//! small.

use std::sync::Arc;

use super::{RowFilter, Signer};
use crate::act::{Mask, Permission, Visibility};
use crate::bind::is_lone_count;
use crate::catalog::{Column, Fill, Kind, Table};
use crate::operation::Operation;
use crate::tree::{Body, Expr, Form, Literal, Mentions, Query};

/// What a masked column shows to one signer, which can differ from row to row.
pub(crate) struct ColumnMask {
    /// Each row filter with the mask that its rows show, or with `None` for the plain value. The
    /// first case that a row passes decides.
    pub cases: Vec<(RowFilter, Option<Arc<Mask>>)>,
}

impl ColumnMask {
    /// Combines the SELECT permissions on one column. The plain value comes before any mask, and
    /// the masks keep the order of their permissions.
    ///
    /// Returns `None` if the permissions never show anything but the plain value.
    pub fn of<'p>(permissions: impl Iterator<Item = &'p Arc<Permission>>) -> Option<Self> {
        let mut plain = RowFilter::default();
        let mut cases = Vec::new();
        for permission in permissions {
            match &permission.visibility {
                Visibility::Masked(mask) => {
                    let mut row_filter = RowFilter::default();
                    row_filter.widen(std::iter::once(permission), &[]);
                    cases.push((row_filter, Some(Arc::clone(mask))));
                }
                Visibility::Plain => plain.widen(std::iter::once(permission), &[]),
                Visibility::Count { .. } => {}
            }
        }
        if cases.is_empty() || plain.is_always_open() {
            return None;
        }
        // No row gets past a case that covers every row.
        if let Some(last) = cases.iter().position(|(row_filter, _)| row_filter.is_always_open()) {
            cases.truncate(last + 1);
        }
        if !plain.is_closed() {
            cases.insert(0, (plain, None));
        }
        Some(Self { cases })
    }

    /// Returns whether some case shows a token, which makes the whole column text.
    pub fn has_tokens(&self) -> bool {
        self.cases.iter().any(|(_, mask)| matches!(mask.as_deref(), Some(Mask::Token { .. })))
    }
}

impl Signer<'_> {
    /// Returns how the column is masked for the signer, or `None` if no mask applies.
    pub fn column_mask(self, table: &Table, column: &Column) -> Option<ColumnMask> {
        if !self.act.has_masks {
            return None;
        }
        ColumnMask::of(self.permissions(table, column, Operation::Select))
    }

    /// Returns the column as the signer's SQL sees it.
    ///
    /// A masked column is marked as computed, so that no comparison with it counts as one that
    /// cannot fail. Such a comparison would move inside the fence, and test the stored value there.
    pub fn seen(self, table: &Table, column: Arc<Column>) -> Arc<Column> {
        let Some(column_mask) = self.column_mask(table, &column) else { return column };
        let kind = if column_mask.has_tokens() { Kind::Text { length: None } } else { Kind::Other };
        Arc::new(Column { kind, fill: Fill::Computed, collation: None, ..(*column).clone() })
    }

    /// Returns the smallest count that the signer may be told, if the query is a lone `count(*)` to
    /// which a count-only permission applies. Returns `None` for any other query.
    pub(super) fn threshold(self, query: &Query, mentions: &Mentions) -> Option<usize> {
        if !self.act.has_counts {
            return None;
        }
        let mention = mentions.values().next()?;
        let table = &*mention.table;
        let min_count = |columns: &[Arc<Column>]| {
            if self.row_filter(table, columns, Operation::Select).is_always_open() {
                return None;
            }
            let permissions =
                columns.iter().flat_map(|column| self.matching(table, column, Operation::Select));
            let thresholds: Vec<(usize, bool)> = permissions
                .filter_map(|permission| match permission.visibility {
                    Visibility::Count { at_least } => {
                        Some((at_least, permission.covers_every_row()))
                    }
                    _ => None,
                })
                .collect();
            // A permission that covers every row is enough by itself, so the lowest of their
            // thresholds applies. Otherwise rows may come from several permissions, and the
            // strictest decides.
            let unconditional = thresholds.iter().filter(|(_, covers_every_row)| *covers_every_row);
            let lowest = unconditional.map(|(at_least, _)| *at_least).min();
            lowest.or(thresholds.iter().map(|(at_least, _)| *at_least).max())
        };
        let threshold = match mention.used.is_empty() {
            true => min_count(&table.columns),
            false => mention
                .used
                .keys()
                .filter_map(|column| min_count(std::slice::from_ref(column)))
                .max(),
        };
        threshold.filter(|_| is_lone_count(query, mentions))
    }
}

/// Changes a lone count so that it gives NULL when it is below `min_count`. A small count could
/// single out the people whom it counts.
pub(super) fn withhold(query: &mut Query, min_count: usize) {
    let Body::Select(select) = &mut query.body else { return };
    for count in select.outputs.iter_mut().filter(|_| min_count > 0) {
        let enough =
            count.clone().binary(">=", Expr::Literal(Literal::Number(min_count.to_string())));
        *count = Form::closed("CASE WHEN ")
            .operand(enough)
            .word(" THEN ")
            .operand(count.clone())
            .end(" END");
    }
}
