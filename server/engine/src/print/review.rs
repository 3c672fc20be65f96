//! Prints an official's queries about the data: who holds a live role, and how many rows an
//! amendment reveals or hides.
//!
//! These queries serve the review of an act. They read tables whole, and never run for a signer.

use secss_shared::Refusal;

use super::query::UNNAMED;
use super::rows::Judged;
use super::{Frame, Printer, Sql};
use crate::authorise::{Predicate, RowFilter};
use crate::bind::Rule;
use crate::catalog::Table;
use crate::dialect::Dialect;
use crate::tree::Query;
use crate::variables::Variables;

/// Prints a query for the first 1,000 members of a live role. `query` lists the members, and is a
/// sub-query of the role's `rule`.
pub(crate) fn members(
    query: &Query,
    rule: &Rule,
    dialect: &'static dyn Dialect,
    variables: &Variables,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(dialect, variables);
    let frame = Frame::Rule { mentions: &rule.mentions, row: Judged::Stored("t") };
    printer.push("SELECT * FROM ");
    printer.block(|printer| printer.query(query, frame, Some(UNNAMED)));
    printer.push(" AS t LIMIT 1000");
    Ok(Sql { width: Some(1), has_limit: true, ..printer.finish()? })
}

/// Prints a query of two counts: the rows that pass only the `new` filter, and those that pass only
/// the `old` one.
///
/// With `for_owners`, each row is judged as if its own owner were asking.
pub(crate) fn shift(
    table: &Table,
    [old, new]: [&RowFilter; 2],
    for_owners: bool,
    dialect: &'static dyn Dialect,
    variables: &Variables,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(dialect, variables);
    // Starting from `1 = 0` and `1 = 1` lets closed and always open filters print too.
    let print_filter = |printer: &mut Printer<'_>, row_filter: &&RowFilter| {
        printer.push("1 = 0");
        for alternative in &row_filter.alternatives {
            printer.push(" OR (1 = 1");
            for predicate in &alternative.predicates {
                printer.push(" AND ");
                match predicate {
                    Predicate::Owner(column) if for_owners => {
                        printer.column("t", &column.name);
                        printer.push(" IS NOT NULL");
                    }
                    _ => printer.predicate(predicate, Judged::Stored("t")),
                }
            }
            printer.push(")");
        }
    };
    printer.push("SELECT count(CASE WHEN c0 < c1 THEN 1 END) AS opened, ");
    printer.push("count(CASE WHEN c0 > c1 THEN 1 END) AS closed FROM (");
    printer.truths(&[old, new], print_filter);
    printer.push(" FROM ");
    printer.table(table);
    printer.push(" AS t) AS judged");
    Ok(Sql { width: Some(2), ..printer.finish()? })
}
