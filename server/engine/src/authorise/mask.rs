//! SELECT permissions that show less than the value: masks, and counts alone.

use std::sync::Arc;

use super::{RowFilter, Signer};
use crate::act::{Mask, Permission, Visibility};
use crate::bind::is_lone_count;
use crate::catalog::{Column, Fill, Kind, Table};
use crate::operation::Operation;
use crate::tree::{Body, Expr, Form, Literal, Mentions, Query};

/// What a column shows: in each row the first case that covers it. `None` is the plain value.
pub(crate) struct ColumnMask {
    pub cases: Vec<(RowFilter, Option<Arc<Mask>>)>,
}

impl ColumnMask {
    /// `None` where these permissions never show anything but the plain value.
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
        if let Some(last) = cases.iter().position(|(row_filter, _)| row_filter.is_always_open()) {
            cases.truncate(last + 1);
        }
        cases.splice(0..0, (!plain.is_closed()).then_some((plain, None)));
        Some(Self { cases })
    }

    pub fn has_tokens(&self) -> bool {
        self.cases.iter().any(|(_, mask)| matches!(mask.as_deref(), Some(Mask::Token { .. })))
    }
}

impl Signer<'_> {
    pub fn column_mask(self, table: &Table, column: &Column) -> Option<ColumnMask> {
        let masks = self.act.has_masks.then(|| self.permissions(table, column, Operation::Select));
        ColumnMask::of(masks?)
    }

    /// The column as the signer's SQL meets it. A masked one is computed, so that no comparison
    /// with it counts as safe and gets to the stored value.
    pub fn seen(self, table: &Table, column: Arc<Column>) -> Arc<Column> {
        let Some(column_mask) = self.column_mask(table, &column) else { return column };
        let kind = if column_mask.has_tokens() { Kind::Text { length: None } } else { Kind::Other };
        Arc::new(Column { kind, fill: Fill::Computed, collation: None, ..(*column).clone() })
    }

    /// The least count to be told, if the query is a lone count that a count-only permission widens.
    pub(super) fn threshold(self, query: &Query, mentions: &Mentions) -> Option<usize> {
        let mention = mentions.values().next().filter(|_| self.act.has_counts)?;
        let table = &*mention.table;
        let least = |columns: &[Arc<Column>]| {
            if self.row_filter(table, columns, Operation::Select).is_always_open() {
                return None;
            }
            let all = columns.iter().flat_map(|it| self.matching(table, it, Operation::Select));
            let counting: Vec<(usize, bool)> = all
                .filter_map(|each| match each.visibility {
                    Visibility::Count { at_least } => Some((at_least, each.covers_every_row())),
                    _ => None,
                })
                .collect();
            // Where rows may come from several permissions, the strictest decides.
            let everywhere = counting.iter().filter(|(_, is_whole)| *is_whole).map(|it| it.0).min();
            everywhere.or(counting.iter().map(|it| it.0).max())
        };
        let threshold = match mention.used.is_empty() {
            true => least(&table.columns),
            false => mention.used.keys().filter_map(|it| least(std::slice::from_ref(it))).max(),
        };
        threshold.filter(|_| is_lone_count(query, mentions))
    }
}

/// Makes a lone count NULL where it is below `least`.
pub(super) fn withhold(query: &mut Query, least: usize) {
    let Body::Select(select) = &mut query.body else { return };
    for count in select.outputs.iter_mut().filter(|_| least > 0) {
        let enough = count.clone().binary(">=", Expr::Literal(Literal::Number(least.to_string())));
        *count = Form::closed("CASE WHEN ")
            .operand(enough)
            .word(" THEN ")
            .operand(count.clone())
            .end(" END");
    }
}
