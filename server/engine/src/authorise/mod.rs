//! Asks the act's permissions about a bound statement.
//!
//! There is one question, for reads and writes alike: which condition on a row opens these columns
//! to this signer? Its answer is an [`RowFilter`].

mod mask;
mod row_filter;
mod signer;
mod standing;
mod write;

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};

pub(crate) use mask::ColumnMask;
pub(crate) use row_filter::{Predicate, RowFilter};
pub(crate) use signer::Signer;
pub(crate) use standing::OWN_STANDING;
pub use standing::Standing;
pub(crate) use write::Preset;

use crate::bind::{Action, Bound, BoundWrite, Heading};
use crate::catalog::{Column, Table};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::tree::{Mention, Mentions, Query, SourceId};

/// A statement that the signer may run, once each mention is narrowed to its open rows.
pub(crate) struct Authorised<'a> {
    pub access: Access<'a>,
    pub action: AuthorisedAction,
}

pub(crate) enum AuthorisedAction {
    Read(Box<Query>, Vec<Heading>),
    Write(Box<BoundWrite>, Vec<Preset>),
}

/// The rows that each mention of a statement yields. The printer prints no table without it.
pub(crate) struct Access<'a> {
    pub signer: Signer<'a>,
    /// Whether count-only permissions open rows.
    pub only_counts: bool,
    mentions: Mentions,
    /// For each mention, the openings that must all hold of a row.
    filters: BTreeMap<SourceId, Vec<RowFilter>>,
}

pub(crate) fn authorise(bound: Bound, signer: Signer<'_>) -> Result<Authorised<'_>, Refusal> {
    let Bound { mut mentions, action } = bound;
    let mut only_counts = false;
    let action = match action {
        Action::Read(mut query, headings) => {
            if let Some(least) = signer.threshold(&query, &mentions) {
                mask::withhold(&mut query, least);
                only_counts = true;
            }
            AuthorisedAction::Read(query, headings)
        }
        Action::Write(mut write) => {
            let presets = write::authorise(&mut write, &mut mentions, signer)?;
            AuthorisedAction::Write(write, presets)
        }
    };
    let reader = Signer { only_counts, ..signer };
    let filters = mentions.iter().map(|(id, mention)| Ok((*id, reader.readable_rows(mention)?)));
    let filters = filters.collect::<Result<_, Refusal>>()?;
    Ok(Authorised { access: Access { signer, only_counts, mentions, filters }, action })
}

impl Access<'_> {
    pub fn mentions(&self) -> &Mentions {
        &self.mentions
    }

    pub fn filter(&self, id: SourceId) -> Option<&[RowFilter]> {
        self.filters.get(&id).map(Vec::as_slice)
    }
}

impl Signer<'_> {
    fn readable_rows(self, mention: &Mention) -> Result<Vec<RowFilter>, Refusal> {
        let Mention { table, used, place, .. } = mention;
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
            !row_filter.is_always_open() && !seen.contains(row_filter) && {
                seen.push(row_filter.clone());
                true
            }
        });
        Ok(row_filters)
    }

    /// What opens each of these columns, or a refusal that names those that nothing can open.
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
        // A rule is named only where it is all that stands in the way.
        let obstacle = |(column, place): &(&Arc<Column>, Option<Place>)| {
            Some(self.obstacle(table, column, operation)?.at(*place))
        };
        let obstacles: Option<Vec<Refusal>> = closed.iter().map(obstacle).collect();
        if let Some(refusal) = obstacles.into_iter().flatten().next() {
            return Err(refusal);
        }
        let (names, places): (Vec<String>, Vec<Option<Place>>) =
            closed.into_iter().map(|(column, place)| (field_name(table, column), place)).unzip();
        let advice = match operation {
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
            let obstacle = table.columns.iter().find_map(|it| self.obstacle(table, it, operation));
            return Err(obstacle.unwrap_or_else(|| Code::NotPermitted.because(message)).at(place));
        }
        Ok(row_filter)
    }
}

pub(crate) fn field_name(table: &Table, column: &Column) -> String {
    format!("`{}.{}`", table.name, column.name)
}
