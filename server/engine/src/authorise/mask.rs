//! Applies the SELECT permissions that show a mask in place of a value.
//!
//! For a masked column, the signer's permissions become a [`ColumnMask`], which `print::mask`
//! prints.

use std::sync::Arc;

use super::{RowFilter, Signer};
use crate::act::{Mask, Permission, Visibility};
use crate::catalog::{Column, Fill, Kind, Table};
use crate::operation::Operation;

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
                Visibility::Count(_) => {}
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
}
