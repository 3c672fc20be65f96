//! Decides what the act's permissions let a signer do with a bound statement.
//!
//! Takes a bound statement and a [`Signer`]. Refuses the statement if it uses a field that the
//! signer may use in no row. Otherwise returns it with an [`Access`], which holds the row filters
//! of each mention. Reads and writes ask the same question: under which condition on a row may this
//! signer use this field? The answer is a [`RowFilter`].
//!
//! - `standing` settles the signer's roles, mandate and profiles, once for a request.
//! - `signer` finds the permissions and profiles that apply to a field.
//! - `row_filter` combines those into a condition on the row.
//! - `mask` and `count` handle the permissions that show only a mask, or only counts.
//! - `order` keeps the order of rows from telling of hidden values, and `ties` extends an
//!   `ORDER BY` to that end.
//! - `write` makes the checks on a write that need no rows, and finds its presets.

mod count;
mod mask;
mod order;
mod row_filter;
mod signer;
mod standing;
mod ties;
mod write;

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};

pub(crate) use mask::ColumnMask;
pub(crate) use row_filter::{Predicate, RowFilter};
pub(crate) use signer::{Counting, Signer};
pub(crate) use standing::OWN_STANDING;
pub use standing::Standing;
pub(crate) use write::Preset;

use crate::bind::{Action, Bound, BoundWrite, Heading};
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::tree::{Mention, Mentions, Query, SourceId};

/// A statement that the signer may run, once each mention is narrowed by its row filters.
pub(crate) struct Authorised<'a> {
    /// The row filters with which the statement must be printed.
    pub access: Access<'a>,
    /// The statement itself.
    pub action: AuthorisedAction,
}

/// The read or the write that an authorised statement makes.
pub(crate) enum AuthorisedAction {
    /// A query, with the headings of its result.
    Read(Box<Query>, Vec<Heading>),
    /// A write whose rows have yet to be judged, with the presets that fill its fields.
    Write(Box<BoundWrite>, Vec<Preset>),
}

/// The rows that each mention of a statement may yield.
///
/// Only [`authorise`] makes this value, and the printer prints no table of a request without it. So
/// a statement cannot reach the database unauthorised.
pub(crate) struct Access<'a> {
    /// The signer for whom the statement was authorised.
    pub signer: Signer<'a>,
    /// Whether the statement is a lone count, whose row filters include count-only permissions.
    pub only_counts: bool,
    mentions: Mentions,
    /// For each mention, the row filters that a row must all pass.
    filters: BTreeMap<SourceId, Vec<RowFilter>>,
}

/// Authorises a bound statement, and finds the row filters of each of its mentions.
///
/// Refuses a statement that uses a field which the signer may use in no row. The mentions in a
/// write need SELECT like any others, or its `WHERE`, values or `RETURNING` could reveal hidden
/// data.
pub(crate) fn authorise(bound: Bound, signer: Signer<'_>) -> Result<Authorised<'_>, Refusal> {
    let Bound { mut mentions, action } = bound;
    let mut counting = Counting::Never;
    let mut action = match action {
        Action::Read(mut query, headings) => {
            if let Some((usable, coarseness)) = signer.coarseness(&query, &mentions) {
                count::coarsen(&mut query, coarseness);
                counting = usable;
            }
            AuthorisedAction::Read(query, headings)
        }
        Action::Write(mut write) => {
            let presets = write::authorise(&mut write, &mut mentions, signer)?;
            AuthorisedAction::Write(write, presets)
        }
    };
    let only_counts = counting != Counting::Never;
    let reader = Signer { counting, ..signer };
    let filters = mentions.iter().map(|(id, mention)| Ok((*id, reader.readable_rows(mention)?)));
    let filters = filters.collect::<Result<_, Refusal>>()?;
    order::settle(&mut action, &mut mentions, &filters, signer);
    Ok(Authorised { access: Access { signer, only_counts, mentions, filters }, action })
}

impl Access<'_> {
    /// Returns the statement's mentions of tables.
    pub fn mentions(&self) -> &Mentions {
        &self.mentions
    }

    /// Returns the row filters that a row of this mention must all pass.
    ///
    /// An empty list lets every row through. `None` means that the mention was not authorised.
    pub fn filter(&self, id: SourceId) -> Option<&[RowFilter]> {
        self.filters.get(&id).map(Vec::as_slice)
    }
}

impl Signer<'_> {
    /// Returns the distinct row filters of the columns used through a mention, without those that
    /// pass every row. Refuses the mention if the signer may read one of the columns in no row.
    fn readable_rows(self, mention: &Mention) -> Result<Vec<RowFilter>, Refusal> {
        let Mention { table, used, place, .. } = mention;
        // A mention that uses no column, as in `count(*)`, still reveals that rows exist. It yields
        // the rows in which the signer may read at least one field.
        let mut row_filters = match used.is_empty() {
            true => vec![self.require_any(table, Operation::Select, *place)?],
            false => self.require(
                table,
                used.iter().map(|(column, place)| (column, *place)),
                Operation::Select,
            )?,
        };
        let mut seen = Vec::new();
        row_filters.retain(|row_filter| {
            let is_needed = !row_filter.is_always_open() && !seen.contains(row_filter);
            if is_needed {
                seen.push(row_filter.clone());
            }
            is_needed
        });
        Ok(row_filters)
    }

    /// Returns the row filter of each of these columns, or a refusal that names those which the
    /// signer may use in no row.
    fn require<'c>(
        self,
        table: &Table,
        columns: impl Iterator<Item = (&'c Arc<Column>, Option<Place>)>,
        operation: Operation,
    ) -> Result<Vec<RowFilter>, Refusal> {
        let mut row_filters = Vec::new();
        let mut closed = Vec::new();
        for (column, place) in columns {
            match self.row_filter(table, [column], operation) {
                row_filter if row_filter.is_closed() => closed.push((column, place)),
                row_filter => row_filters.push(row_filter),
            }
        }
        if closed.is_empty() {
            return Ok(row_filters);
        }
        // The refusal names a profile or an `Exclusive` only if such a rule explains every closed
        // column. Otherwise a permission is missing, and the refusal says so.
        let obstacle = |(column, place): &(&Arc<Column>, Option<Place>)| {
            Some(self.obstacle(table, column, operation)?.at(*place))
        };
        let obstacles: Option<Vec<Refusal>> = closed.iter().map(obstacle).collect();
        if let Some(refusal) = obstacles.into_iter().flatten().next() {
            return Err(refusal);
        }
        let counter = Self { counting: Counting::Any, ..self };
        let is_counted = closed
            .iter()
            .all(|(column, _)| !counter.row_filter(table, [*column], operation).is_closed());
        let (names, places): (Vec<String>, Vec<Option<Place>>) =
            closed.into_iter().map(|(column, place)| (field_name(table, column), place)).unzip();
        let advice = match operation {
            Operation::Select if is_counted => {
                "Count-only fields take a lone count(*) with plain comparisons, and rounded ones \
                 only equalities joined by AND"
            }
            Operation::Delete => "DELETE needs every field",
            _ if names.len() == 1 => "Leave it out",
            _ => "Leave them out",
        };
        let message = format!(
            "The act gives you no {operation} on {}. {advice}; SHOW GRANTS lists what you may do.",
            names.join(", ")
        );
        Err(Code::NotPermitted.because(message).at(places.into_iter().flatten().min()))
    }

    /// Returns the row filter under which the signer may use at least one field of the table, or
    /// refuses if the signer may use none.
    fn require_any(
        self,
        table: &Table,
        operation: Operation,
        place: Option<Place>,
    ) -> Result<RowFilter, Refusal> {
        let row_filter = self.row_filter(table, &table.columns, operation);
        if row_filter.is_closed() {
            let message = format!(
                "The act gives you no {operation} on any field of {}. SHOW GRANTS lists what you may do.",
                quoted(&table.name)
            );
            let obstacle =
                table.columns.iter().find_map(|column| self.obstacle(table, column, operation));
            return Err(obstacle.unwrap_or_else(|| Code::NotPermitted.because(message)).at(place));
        }
        Ok(row_filter)
    }
}

/// Returns `table.column` in backticks, as messages name a field.
pub(crate) fn field_name(table: &Table, column: &Column) -> String {
    format!("`{}.{}`", table.name, column.name)
}
