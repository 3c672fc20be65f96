//! Prints the queries with which guards learn which rows a mention can reach.
//!
//! A mention reaches the rows that pass its row filters and its plain comparisons with constants.
//! The queries serve estimates, `Separation` and `Region`. Of the signer's SQL they hold only
//! comparisons that cannot fail, so they need no fence.

use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::rows::Judged;
use super::{Frame, Printer, Sql};
use crate::authorise::{Access, Predicate};
use crate::bind::compared_columns;
use crate::catalog::Column;
use crate::tree::{Expr, SourceId};

/// What a guard asks about the rows of one mention.
pub(crate) enum Reach<'r> {
    /// The number of rows that pass the row filters and those of the statement's comparisons that
    /// may narrow an estimate.
    Count,
    /// The rows that pass the row filters and all the comparisons, each as 0 and then these columns
    /// as they are stored.
    Rows(&'r [Arc<Column>]),
    /// The number of rows, hidden ones included, that pass this predicate and these comparisons.
    Region(&'r Predicate, &'r [&'r Expr]),
}

/// Prints the query that answers `reach` for the mention `id`. Refuses a mention that was not
/// authorised.
pub(crate) fn reach(id: SourceId, reach: Reach<'_>, access: &Access<'_>) -> Result<Sql, Refusal> {
    let found = access.mentions().get(&id).zip(access.filter(id));
    let (mention, filter) =
        found.ok_or_else(|| Code::NotPermitted.because("A table was not authorised."))?;
    let mut printer = Printer::new(access.signer.act.dialect(), access.signer.variables);
    let frame = Frame::Request { access, fenced: false, written: None };
    let alias = frame.alias(id);

    let columns = if let Reach::Rows(columns) = reach { columns } else { &[] };
    printer.push(if columns.is_empty() { "SELECT count(*)" } else { "SELECT 0 AS c" });
    for (index, column) in columns.iter().enumerate() {
        printer.push(", ");
        printer.column(&alias, &column.name);
        printer.number(" AS c", index);
    }
    printer.line("FROM ");
    printer.table(&mention.table);
    printer.push(&format!(" AS {alias} WHERE 1 = 1"));
    let comparisons = match reach {
        Reach::Region(predicate, comparisons) => {
            printer.line("  AND ");
            printer.predicate(predicate, Judged::Stored(&alias));
            comparisons.to_vec()
        }
        Reach::Count | Reach::Rows(_) => {
            for row_filter in filter {
                printer.line("  AND ");
                printer.row_filter(row_filter, Judged::Stored(&alias));
            }
            // Under a count-only permission no comparison narrows an estimate, which would
            // otherwise reveal a small count that `atLeast` withholds.
            let is_free = |column: &Arc<Column>| {
                !access.only_counts && access.signer.may_estimate_by(&mention.table, column)
            };
            let narrows = |comparison: &&Expr| {
                !columns.is_empty() || compared_columns(comparison).into_iter().all(is_free)
            };
            mention.comparisons.iter().chain(&mention.implied).filter(narrows).collect()
        }
    };
    for comparison in comparisons {
        printer.line("  AND ");
        printer.operand(comparison, frame);
    }
    Ok(Sql { width: Some(1 + columns.len()), ..printer.finish()? })
}
