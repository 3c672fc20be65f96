//! Prints an official's questions about the data: who holds a role, and which rows an amendment opens.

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

/// The first rows of `query`, which is part of `rule`.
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

/// Counts the rows that only `new` opens, and those that only `old` does. With `for_owners`, each
/// row is judged as its own owner meets it.
pub(crate) fn shift(
    table: &Table,
    [old, new]: [&RowFilter; 2],
    for_owners: bool,
    dialect: &'static dyn Dialect,
    variables: &Variables,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(dialect, variables);
    let is_open = |printer: &mut Printer<'_>, row_filter: &&RowFilter| {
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
    printer.truths(&[old, new], is_open);
    printer.push(" FROM ");
    printer.table(table);
    printer.push(" AS t) AS judged");
    Ok(Sql { width: Some(2), ..printer.finish()? })
}
