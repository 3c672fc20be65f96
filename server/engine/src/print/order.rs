//! Prints the order in which a mention yields its rows, as `authorise::order` has chosen it.

use super::Printer;
use crate::authorise::Signer;
use crate::catalog::{Column, Kind, Table};
use crate::tree::Sort;

impl Printer<'_> {
    /// Prints the terms of an `ORDER BY` on the table under `alias`. A masked column is sorted by
    /// its mask.
    pub(super) fn sort_terms(
        &mut self,
        sort: &Sort,
        (table, alias): (&Table, &str),
        signer: Signer<'_>,
    ) {
        match sort {
            Sort::Key(key) => {
                self.join(key, ", ", |printer, column| printer.column(alias, &column.name))
            }
            Sort::Values(columns) => self.join(columns, ", ", |printer, column| {
                let masked =
                    signer.column_mask(table, column).zip(table.columns.get(column.position));
                printer.exact_order(column, |printer| match &masked {
                    Some((column_mask, stored)) => printer.masked(column_mask, stored, alias),
                    None => printer.column(alias, &column.name),
                });
            }),
        }
    }

    /// Prints a value of `column` in a form that can be sorted, and in which only identical values
    /// tie. Under a collation, `a` and `A` would tie, and keep the order in which they were read.
    pub(super) fn exact_order(&mut self, column: &Column, print: impl FnOnce(&mut Self)) {
        let (before, after) = match column.kind {
            Kind::Text { .. } | Kind::Loose(_) | Kind::Any | Kind::Json | Kind::Other => {
                self.traits.exact_order
            }
            _ => ("", ""),
        };
        self.push(before);
        print(self);
        self.push(after);
    }
}
