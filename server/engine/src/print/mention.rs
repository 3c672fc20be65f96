//! Adds the row filters to a query, by printing each mention as a filtered derived table.
//!
//! Takes a mention with its row filters, and prints
//! `(SELECT used columns FROM table WHERE row filters)` where the request named the table. The rest
//! of the query sees only the rows that pass, and only the masks of masked columns. A request's
//! tree has no other way to print a table, so no join or sub-query can escape the filters.
//!
//! `authorise::row_filter` defines the filters. `print::fence` decides whether the derived table
//! also ends in a fence, which keeps the optimiser from merging it into the query around it.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::Code;

use super::rows::Judged;
use super::{Frame, Printer};
use crate::act::{Restriction, Side};
use crate::authorise::{Predicate, RowFilter, Signer};
use crate::bind::Rule;
use crate::catalog::Column;
use crate::tree::{Expr, Mention, SourceId};
use crate::variables::Variable;

/// The name of the derived table's column that numbers its rows.
pub(super) const ROW_NUMBER: &str = "#row";

/// Returns the derived table's name for the stored value of a masked column, which only the gateway
/// reads.
pub(super) fn stored_name(column: &Column) -> String {
    format!("#stored{}", column.position)
}

impl Printer<'_> {
    /// Prints a mention without its alias: a filtered derived table in a request, and the table
    /// itself in a rule. Refuses a mention that was not authorised.
    ///
    /// `fence` is `None` if the mention is not fenced, and otherwise holds the comparisons that go
    /// inside the fence.
    pub(super) fn mention(&mut self, id: SourceId, fence: Option<&[&Expr]>, frame: Frame<'_>) {
        let printed = match frame {
            Frame::Rule { mentions, .. } => {
                mentions.get(&id).map(|mention| self.table(&mention.table))
            }
            Frame::Request { access, .. } => {
                access.mentions().get(&id).zip(access.filter(id)).map(|(mention, row_filters)| {
                    self.block(|printer| {
                        printer.filtered_select((id, mention), row_filters, fence, frame)
                    });
                })
            }
        };
        if printed.is_none() {
            self.refuse(Code::NotPermitted, "A table in this statement was not authorised.");
        }
    }

    /// Prints the derived table's query: the columns that are needed, from the rows that pass the
    /// row filters, and then the fence if there is one.
    fn filtered_select(
        &mut self,
        (id, mention): (SourceId, &Mention),
        row_filters: &[RowFilter],
        fence: Option<&[&Expr]>,
        frame: Frame<'_>,
    ) {
        let Frame::Request { access, written, .. } = frame else { return };
        // The mention that stands for `RETURNING` reads only the rows that were just written.
        let written = written.filter(|(narrowed, _)| *narrowed == id).map(|(_, rows)| rows);
        // The table gets the same alias as its derived table, so that a comparison prints the same
        // inside the fence as outside.
        let alias = frame.alias(id);

        self.push("SELECT ");
        let columns: BTreeSet<_> = mention.used.keys().chain(&mention.carried).collect();
        // PostgreSQL's planner looks through a fence, and tries the signer's operators on a
        // column's statistics, which hold values from hidden rows. An expression such as
        // `coalesce(column, NULL)` has no statistics.
        let hides_statistics = fence.is_some() && self.traits.plans_through_fence;
        self.join(&columns, ", ", |printer, column| {
            let column_mask = access.signer.column_mask(&mention.table, column);
            let column_mask = column_mask.filter(|_| mention.used.contains_key(*column));
            // The signer's SQL gets the mask under the column's own name. Where the gateway needs
            // the stored value too, that value gets a second name.
            if column_mask.is_some() && mention.carried.contains(*column) {
                printer.column(&alias, &column.name);
                printer.push(" AS ");
                printer.name(&stored_name(column));
                printer.push(", ");
            }
            printer.push(if hides_statistics { "coalesce(" } else { "" });
            match column_mask.zip(mention.table.columns.get(column.position)) {
                Some((column_mask, stored)) => printer.masked(&column_mask, stored, &alias),
                None => printer.column(&alias, &column.name),
            }
            printer.push(if hides_statistics { ", NULL) AS " } else { " AS " });
            printer.name(&column.name);
        });
        // A `SELECT` needs at least one output, even if the statement uses no column.
        if mention.numbered || columns.is_empty() {
            self.push(if columns.is_empty() { "" } else { ", " });
            match written {
                Some(rows) => self.row_index(rows),
                None if mention.numbered => {
                    self.push("row_number() OVER (");
                    self.sorting(mention, &alias, access.signer);
                    self.push(")");
                }
                None => self.push("1"),
            }
            self.push(" AS ");
            self.name(ROW_NUMBER);
        }

        self.line("FROM ");
        let mut keyword = "WHERE ";
        match written {
            Some(rows) => {
                self.found_rows(rows, &alias);
                keyword = "  AND ";
            }
            None => {
                self.table(&mention.table);
                self.push(&format!(" AS {alias}"));
            }
        }
        for row_filter in row_filters {
            self.line(std::mem::replace(&mut keyword, "  AND "));
            self.row_filter(row_filter, Judged::Stored(&alias));
        }
        for comparison in
            fence.into_iter().flat_map(|moved| moved.iter().copied().chain(&mention.implied))
        {
            self.line(std::mem::replace(&mut keyword, "  AND "));
            self.operand(comparison, frame);
        }
        match written {
            // Without a key, identical rows all match the one that was written.
            Some(_) if mention.table.key.is_empty() => self.line("LIMIT 1"),
            _ if fence.is_some() => {
                if mention.sort.is_some() {
                    self.line("");
                }
                self.sorting(mention, &alias, access.signer);
                self.line(self.traits.fence);
            }
            _ => {}
        }
    }

    /// Prints the mention's `ORDER BY`, if it is sorted.
    fn sorting(&mut self, mention: &Mention, alias: &str, signer: Signer<'_>) {
        if let Some(sort) = &mention.sort {
            self.push("ORDER BY ");
            self.sort_terms(sort, (&mention.table, alias), signer);
        }
    }

    /// Prints a row filter as a condition that can stand beside `AND`: its alternatives joined by
    /// `OR`, and the predicates of each joined by `AND`.
    ///
    /// The filter must be neither closed nor always open, since those print as nothing.
    pub(super) fn row_filter(&mut self, row_filter: &RowFilter, row: Judged<'_>) {
        let several = row_filter.alternatives.len() > 1;
        self.push(if several { "((" } else { "" });
        self.join(&row_filter.alternatives, ") OR (", |printer, alternative| {
            printer.join(&alternative.predicates, " AND ", |printer, predicate| {
                printer.predicate(predicate, row)
            });
        });
        self.push(if several { "))" } else { "" });
    }

    /// Prints a rule's condition or a mask's expression as an operand, applied to `row`.
    pub(super) fn rule(&mut self, rule: &Rule, row: Judged<'_>) {
        self.has_rule = true;
        self.operand(&rule.condition, Frame::Rule { mentions: &rule.mentions, row });
    }

    /// Prints a predicate as an operand that is true where the row passes.
    pub(super) fn predicate(&mut self, predicate: &Predicate, row: Judged<'_>) {
        match predicate {
            Predicate::Restriction(restriction) => match (restriction.side, row.before()) {
                (Side::New, _) | (_, None) => self.rule(&restriction.rule, row),
                (Side::Old, Some(before)) => self.rule(&restriction.rule, before),
                (Side::Both, Some(before)) => {
                    self.push("(");
                    self.join([before, row], " AND ", |printer, row| {
                        printer.rule(&restriction.rule, row)
                    });
                    self.push(")");
                }
            },
            Predicate::Profile(conditions) => self.profile(conditions, row),
            Predicate::Owner(column) => {
                self.push("(");
                self.variable(Variable::Identity);
                self.push(" = ");
                self.owner(column, row);
                self.push(")");
            }
        }
    }

    /// Prints a profile's conditions, of which the row must meet one on each side of an `UPDATE`.
    /// The two sides may meet different ones.
    fn profile(&mut self, conditions: &[Arc<Restriction>], row: Judged<'_>) {
        self.push("(");
        if let Some(before) = row.before() {
            self.push("(");
            self.join(conditions, " OR ", |printer, condition| {
                let frame = Frame::Rule { mentions: &condition.rule.mentions, row: before };
                printer.push("(");
                printer.conjunction(&condition.rule.terms_on_one_row(), frame);
                printer.push(")");
            });
            self.push(") AND (");
        }
        self.join(conditions, " OR ", |printer, condition| printer.rule(&condition.rule, row));
        self.push(if row.before().is_some() { "))" } else { ")" });
    }
}
