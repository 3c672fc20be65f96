//! Prints a guard's question about the rows that one mention reaches.

use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::rows::Judged;
use super::{Frame, Printer, Sql};
use crate::authorise::{Access, Predicate};
use crate::catalog::Column;
use crate::tree::{Expr, SourceId};

pub(crate) enum Reach<'r> {
    /// The number of open rows that pass the statement's comparisons that cannot fail.
    Count,
    /// For each of those rows, 0 and then these columns as they are stored.
    Rows(&'r [Arc<Column>]),
    /// The number of all rows that pass this predicate and these comparisons.
    Region(&'r Predicate, &'r [&'r Expr]),
}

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
            // An estimate must not tell what `atLeast` withholds.
            let is_withheld = access.only_counts && columns.is_empty();
            mention.comparisons.iter().filter(|_| !is_withheld).collect()
        }
    };
    for comparison in comparisons {
        printer.line("  AND ");
        printer.operand(comparison, frame);
    }
    Ok(Sql { width: Some(1 + columns.len()), ..printer.finish()? })
}
