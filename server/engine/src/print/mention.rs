//! Prints a mention of a table as a derived table of its open rows and used columns, and its fence.

use std::collections::BTreeSet;

use secss_shared::Code;

use super::rows::Judged;
use super::{Frame, Printer};
use crate::authorise::{Predicate, RowFilter};
use crate::bind::Rule;
use crate::catalog::Column;
use crate::tree::{Expr, Mention, SourceId};
use crate::variables::Variable;

/// The derived table's column that numbers its rows.
pub(super) const ROW_NUMBER: &str = "#row";

/// The derived table's name for the stored value of a masked column.
pub(super) fn stored_name(column: &Column) -> String {
    format!("#stored{}", column.position)
}

impl Printer<'_> {
    /// `fence` has the comparisons inside it.
    pub(super) fn mention(&mut self, id: SourceId, fence: Option<&[&Expr]>, frame: Frame<'_>) {
        let printed = match frame {
            Frame::Rule { mentions, .. } => {
                mentions.get(&id).map(|mention| self.table(&mention.table))
            }
            Frame::Request { access, .. } => {
                access.mentions().get(&id).zip(access.filter(id)).map(|(mention, filter)| {
                    self.block(|printer| printer.open_rows((id, mention), filter, fence, frame));
                })
            }
        };
        if printed.is_none() {
            self.refuse(Code::NotPermitted, "A table in this statement was not authorised.");
        }
    }

    fn open_rows(
        &mut self,
        (id, mention): (SourceId, &Mention),
        filter: &[RowFilter],
        fence: Option<&[&Expr]>,
        frame: Frame<'_>,
    ) {
        let Frame::Request { access, written, .. } = frame else { return };
        let written = written.filter(|(narrowed, _)| *narrowed == id).map(|(_, rows)| rows);
        // The table has the alias of its derived table, so that a comparison reads the same in both.
        let alias = frame.alias(id);

        self.push("SELECT ");
        let columns: BTreeSet<_> = mention.used.keys().chain(&mention.carried).collect();
        let opaque = fence.is_some() && self.traits.plans_through_fence;
        self.join(&columns, ", ", |printer, column| {
            let column_mask = access.signer.column_mask(&mention.table, column);
            let column_mask = column_mask.filter(|_| mention.used.contains_key(*column));
            if column_mask.is_some() && mention.carried.contains(*column) {
                printer.column(&alias, &column.name);
                printer.push(" AS ");
                printer.name(&stored_name(column));
                printer.push(", ");
            }
            printer.push(if opaque { "coalesce(" } else { "" });
            match column_mask.zip(mention.table.columns.get(column.position)) {
                Some((column_mask, stored)) => printer.masked(&column_mask, stored, &alias),
                None => printer.column(&alias, &column.name),
            }
            printer.push(if opaque { ", NULL) AS " } else { " AS " });
            printer.name(&column.name);
        });
        if mention.numbered || columns.is_empty() {
            self.push(if columns.is_empty() { "" } else { ", " });
            match written {
                Some(rows) => self.row_index(rows),
                None => self.push(if mention.numbered { "row_number() OVER ()" } else { "1" }),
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
        for row_filter in filter {
            self.line(std::mem::replace(&mut keyword, "  AND "));
            self.row_filter(row_filter, Judged::Stored(&alias));
        }
        for comparison in fence.unwrap_or_default() {
            self.line(std::mem::replace(&mut keyword, "  AND "));
            self.operand(comparison, frame);
        }
        match written {
            Some(_) if mention.table.key.is_empty() => self.line("LIMIT 1"),
            _ if fence.is_some() => self.line(self.traits.fence),
            _ => {}
        }
    }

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

    pub(super) fn rule(&mut self, rule: &Rule, row: Judged<'_>) {
        self.has_rule = true;
        self.operand(&rule.condition, Frame::Rule { mentions: &rule.mentions, row });
    }

    /// Prints a predicate as an operand that is true where the row passes.
    pub(super) fn predicate(&mut self, predicate: &Predicate, row: Judged<'_>) {
        match predicate {
            Predicate::Restriction(restriction) => self.rule(&restriction.rule, row),
            Predicate::Profile(conditions) => {
                self.push("(");
                self.join(conditions, " OR ", |printer, each| printer.rule(&each.rule, row));
                self.push(")");
            }
            Predicate::Owner(column) => {
                self.push("(");
                self.variable(Variable::Identity);
                self.push(" = ");
                self.owner(column, row);
                self.push(")");
            }
        }
    }
}
