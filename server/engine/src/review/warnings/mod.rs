//! What an act that loads may still get wrong. Profiles are left out, since a signer can often drop them.

mod bypasses;
mod gaps;
mod leaks;
mod schema_mismatch;

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::Place;

use super::Members;
use crate::act::{Act, Concern};
use crate::authorise::{Predicate, RowFilter, Signer};
use crate::catalog::{Column, Table};
use crate::operation::Operation;

#[derive(Clone, Debug)]
pub struct Warning {
    pub concern: Concern,
    /// The rule, role, table or `table.column` that a waiver names.
    pub about: String,
    pub place: Place,
    pub message: String,
    pub fix: String,
    /// The official's reason, if the act waives it.
    pub waived: Option<String>,
}

/// What the database does by itself when a row is written.
#[derive(Clone, Debug)]
pub struct SideEffect {
    pub schema: String,
    pub table: String,
    pub operation: Operation,
    /// The column that an `UPDATE` must assign for it, if only one does it.
    pub column: Option<String>,
    /// As in "the trigger `x`".
    pub cause: String,
}

struct Review<'a> {
    act: &'a Act,
    found: BTreeMap<(Concern, String), Warning>,
}

/// One kind of signer at one table.
#[derive(Clone, Copy)]
struct View<'v> {
    who: &'v str,
    signer: Signer<'v>,
    table: &'v Arc<Table>,
}

impl Act {
    /// In the order of the act's text, waived ones too.
    pub fn warnings(&self, side_effects: &[SideEffect], members: &Members) -> Vec<Warning> {
        let mut review = Review { act: self, found: BTreeMap::new() };
        let standpoints: Vec<_> =
            self.personas().iter().map(|it| it.before(self, None, Timestamp::default())).collect();
        for (standpoint, index) in standpoints.iter().zip(0..) {
            let who = &*standpoint.label;
            let signer = standpoint.signer(self);
            for table in self.names.public.values() {
                let view = View { who, signer, table };
                review.partial_filter(view);
                review.bypasses(view);
                review.leaks(view);
                if index == 0 && self.settings.trust.any_certificate {
                    review.open_writes(view);
                    review.fresh_pseudonyms(view);
                }
            }
        }
        review.idle_restrictions();
        let signers: Vec<_> = standpoints.iter().map(|it| it.signer(self)).collect();
        review.schema_mismatch(side_effects, members, &signers);
        let mut all: Vec<Warning> = review.found.into_values().collect();
        all.sort_by_key(|warning| warning.place);
        all
    }
}

impl Review<'_> {
    /// Keeps the first of one concern about one thing.
    fn warn(
        &mut self,
        concern: Concern,
        about: String,
        place: Place,
        message: String,
        fix: String,
    ) {
        let waiver = self.act.waivers.iter().find(|waiver| waiver.covers(concern, &about));
        let waived = waiver.map(|waiver| waiver.reason.clone());
        let warning = Warning { concern, about: about.clone(), place, message, fix, waived };
        self.found.entry((concern, about)).or_insert(warning);
    }

    fn name(&self, table: &Table, column: &Column) -> String {
        format!("{}.{}", self.act.names.label(table), column.name)
    }
}

impl<'v> View<'v> {
    fn row_filter(self, column: &Column, operation: Operation) -> RowFilter {
        self.signer.granted(self.table, column, operation)
    }

    /// Each column that can be open, with what opens it. A `DELETE` needs all of them.
    fn open(self, operation: Operation) -> Vec<(&'v Arc<Column>, RowFilter)> {
        let all =
            self.table.columns.iter().map(|column| (column, self.row_filter(column, operation)));
        let open: Vec<_> = all.filter(|(_, row_filter)| !row_filter.is_closed()).collect();
        let is_partial = operation == Operation::Delete && open.len() < self.table.columns.len();
        if is_partial { Vec::new() } else { open }
    }

    /// Those of them whose values the signer chooses.
    fn assignable(self, operation: Operation) -> Vec<(&'v Arc<Column>, RowFilter)> {
        let mut open = self.open(operation);
        open.retain(|(column, _)| {
            let mut all = self.signer.permissions(self.table, column, operation);
            column.is_assignable() && all.all(|each| each.preset.is_none())
        });
        open
    }
}

impl RowFilter {
    /// The predicates that every way has.
    fn necessary(&self) -> impl Iterator<Item = &Predicate> {
        self.alternatives
            .iter()
            .take(1)
            .flat_map(|alternative| &alternative.predicates)
            .filter(|predicate| self.needs(predicate))
    }

    fn needs(&self, predicate: &Predicate) -> bool {
        self.alternatives.iter().all(|alternative| alternative.predicates.contains(predicate))
    }

    fn place(&self) -> Place {
        self.alternatives.first().map_or(Place::START, |alternative| alternative.permission.place)
    }
}
