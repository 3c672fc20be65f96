//! Prints a masked column as a `CASE` that gives each row its plain value, an expression or a
//! token.
//!
//! The `CASE` stands inside the mention's derived table, so the signer's filters and joins see only
//! what it gives.

use std::sync::Arc;

use secss_shared::Refusal;

use super::rows::Judged;
use super::{Printer, Sql};
use crate::act::{Act, Mask};
use crate::authorise::{ColumnMask, RowFilter};
use crate::catalog::{Column, Table};
use crate::variables::Variables;

/// Prints a probe: a query that has the database check a masked column without evaluating it on any
/// row.
pub(crate) fn probe_mask(
    column_mask: &ColumnMask,
    table: &Table,
    column: &Arc<Column>,
    act: &Act,
) -> Result<Sql, Refusal> {
    let variables = Variables::default();
    let mut printer = Printer::new(act.dialect(), &variables);
    printer.push("SELECT ");
    printer.masked(column_mask, column, "t");
    printer.push(" AS c FROM ");
    printer.table(table);
    printer.push(" AS t WHERE 1 = 0");
    printer.finish()
}

impl Printer<'_> {
    /// Prints the `CASE` for a masked column of the table under `alias`. `column` must be the
    /// column as it is stored, and not as the signer sees it.
    ///
    /// A row that no case covers gives NULL, unless a row filter leaves the row out altogether.
    pub(super) fn masked(&mut self, column_mask: &ColumnMask, column: &Column, alias: &str) {
        self.has_rule = true;
        self.push("CASE");
        for (row_filter, mask) in &column_mask.cases {
            self.case_condition(row_filter, alias);
            // A token is text, and all the branches of a `CASE` need one type.
            let (before, after) =
                if column_mask.has_tokens() { self.traits.text_cast } else { ("", "") };
            self.push(before);
            match mask.as_deref() {
                None => self.column(alias, &column.name),
                Some(Mask::Expression { rule, .. }) => self.rule(rule, Judged::Stored(alias)),
                Some(Mask::Token { domain }) => self.token(column, alias, domain),
            }
            self.push(after);
        }
        self.push(" END");
    }

    /// Prints the condition that a row of the table under `alias` shows a mask, and not the value.
    pub(super) fn is_masked(&mut self, column_mask: &ColumnMask, alias: &str) {
        self.push("CASE");
        for (row_filter, mask) in &column_mask.cases {
            self.case_condition(row_filter, alias);
            self.push(if mask.is_some() { "1" } else { "0" });
        }
        self.push(" END = 1");
    }

    /// Prints the `WHEN … THEN` that selects the rows of one case.
    fn case_condition(&mut self, row_filter: &RowFilter, alias: &str) {
        self.push(" WHEN ");
        match row_filter.is_always_open() {
            true => self.push("1 = 1"),
            false => self.row_filter(row_filter, Judged::Stored(alias)),
        }
        self.push(" THEN ");
    }

    /// Prints a token: the first 128 bits of `H(outer key, H(inner key, domain, value))` in
    /// hexadecimal, where `H` is SHA-256.
    ///
    /// Without the secret keys, a signer could hash guessed values and compare. The database reads
    /// the keys from their table, so that no statement's text or parameters show them.
    fn token(&mut self, column: &Column, alias: &str, domain: &str) {
        let (open, join, close) = self.traits.sha256;
        let (before, after) = self.dialect.token_text(column);
        self.push("substr(");
        let (text, end) = self.traits.text_cast;
        for key in ["outer_key", "inner_key"] {
            self.push(&format!("{open}(SELECT {text}{key}{end} FROM secss_secrets){join}"));
        }
        // The domain is a hash in Base64, so it needs no escaping.
        self.push(&format!("'{domain}'{join}{before}"));
        self.column(alias, &column.name);
        self.push(&format!("{after}{close}{close}, 1, 32)"));
    }
}
