//! Finds the weaknesses of an act that loads without faults.
//!
//! Takes an act and a few facts about the database, and returns [`Warning`]s. Most checks look at
//! each table as each kind of signer meets it. They go by the act's structure and not by what its
//! SQL means, so an act without warnings is not proved safe. Profiles are ignored, since a signer
//! can often avoid them.
//!
//! - `gaps` finds rules that bind less than they seem to.
//! - `bypasses` finds restrictions that a signer can get round.
//! - `leaks` finds hidden values that the outcome of a write reveals.
//! - `ownership` finds rows that can change hands.
//! - `side_doors` finds other ways to a table's rows.
//! - `side_effects` lists the triggers and cascades that matter.
//! - `schema_mismatch` finds where the act and the database do not fit each other.

mod bypasses;
mod gaps;
mod leaks;
mod ownership;
mod schema_mismatch;
mod side_doors;
mod side_effects;

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::Place;

use super::Members;
use crate::act::{Act, Concern};
use crate::authorise::{Predicate, RowFilter, Signer};
use crate::catalog::{Column, Table};
use crate::operation::Operation;

/// One likely weakness of an act.
#[derive(Clone, Debug)]
pub struct Warning {
    /// The kind of weakness.
    pub concern: Concern,
    /// The rule, role, table or `table.column` that the warning is about, as a waiver must name it.
    pub about: String,
    /// Where in the act's text the weakness lies.
    pub place: Place,
    /// What is wrong, in words for the official.
    pub message: String,
    /// Advice, or SQL, that removes the weakness.
    pub fix: String,
    /// The official's reason, if the act waives the warning.
    pub waived: Option<String>,
}

/// A change that the database makes by itself when a row is written, through a trigger or a foreign
/// key's action.
#[derive(Clone, Debug)]
pub struct SideEffect {
    /// The schema of the table that is written.
    pub schema: String,
    /// The name of the table that is written.
    pub table: String,
    /// The type of statement that sets off the change.
    pub operation: Operation,
    /// The column that an `UPDATE` must assign to set off the change, if only one column does so.
    pub column: Option<String>,
    /// What makes the change, as a phrase such as "the trigger `x`".
    pub cause: String,
}

/// Collects the warnings about one act.
struct Review<'a> {
    act: &'a Act,
    /// The warnings so far, by their concern and what they are about.
    found: BTreeMap<(Concern, String), Warning>,
}

/// One table as one kind of signer meets it.
#[derive(Clone, Copy)]
struct TableAccess<'v> {
    /// The words by which messages refer to the signer.
    who: &'v str,
    signer: Signer<'v>,
    table: &'v Arc<Table>,
}

impl Act {
    /// Returns the act's warnings in the order of its text, including those that it waives.
    ///
    /// `side_effects` lists the database's triggers and cascades, as [`Self::side_effects`] does,
    /// and `members` the members of the live roles.
    pub fn warnings(&self, side_effects: &[SideEffect], members: &Members) -> Vec<Warning> {
        let mut review = Review { act: self, found: BTreeMap::new() };
        let personas: Vec<_> = self
            .personas()
            .iter()
            .map(|persona| persona.resolve(self, None, Timestamp::default()))
            .collect();
        for (persona, index) in personas.iter().zip(0..) {
            let who = &*persona.label;
            let signer = persona.signer(self);
            for table in self.names.public.values() {
                let access = TableAccess { who, signer, table };
                review.partial_filter(access);
                review.bypasses(access);
                review.leaks(access);
                review.changes_of_owner(access, index == 0);
                review.side_doors(access);
                // The first persona is the stranger, who can sign only if any certificate may.
                if index == 0 && self.settings.trust.any_certificate {
                    review.open_writes(access);
                    review.fresh_pseudonyms(access);
                }
            }
        }
        review.ineffective_restrictions();
        let signers: Vec<_> = personas.iter().map(|persona| persona.signer(self)).collect();
        review.schema_mismatch(side_effects, members, &signers);
        let mut warnings: Vec<Warning> = review.found.into_values().collect();
        warnings.sort_by_key(|warning| warning.place);
        warnings
    }
}

impl Review<'_> {
    /// Records a warning with its waiver, if it has one. Only the first warning of one concern
    /// about one thing is kept, since several personas often meet the same weakness.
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

    /// Returns a column's name as `table.column`.
    fn field_name(&self, table: &Table, column: &Column) -> String {
        format!("{}.{}", self.act.names.label(table), column.name)
    }
}

impl<'v> TableAccess<'v> {
    /// Returns the row filter that the permissions alone, without profiles, give the signer on a
    /// column.
    fn row_filter(self, column: &Column, operation: Operation) -> RowFilter {
        self.signer.row_filter_without_profiles(self.table, column, operation)
    }

    /// Returns each column that can be open to the signer, with its row filter. A `DELETE` needs
    /// every column, so for it the result is all of them or none.
    fn open(self, operation: Operation) -> Vec<(&'v Arc<Column>, RowFilter)> {
        let all =
            self.table.columns.iter().map(|column| (column, self.row_filter(column, operation)));
        let open: Vec<_> = all.filter(|(_, row_filter)| !row_filter.is_closed()).collect();
        let is_partial = operation == Operation::Delete && open.len() < self.table.columns.len();
        if is_partial { Vec::new() } else { open }
    }

    /// Returns the open columns whose values the signer chooses, which leaves out those that a
    /// preset or only the database fills.
    fn assignable(self, operation: Operation) -> Vec<(&'v Arc<Column>, RowFilter)> {
        let mut open = self.open(operation);
        open.retain(|(column, _)| {
            let mut permissions = self.signer.permissions(self.table, column, operation);
            column.is_assignable() && permissions.all(|permission| permission.preset.is_none())
        });
        open
    }
}

impl RowFilter {
    /// Returns the predicates that every alternative has, and that a row therefore cannot avoid.
    fn necessary(&self) -> impl Iterator<Item = &Predicate> {
        self.alternatives
            .iter()
            .take(1)
            .flat_map(|alternative| &alternative.predicates)
            .filter(|predicate| self.needs(predicate))
    }

    /// Returns whether every alternative has this predicate.
    fn needs(&self, predicate: &Predicate) -> bool {
        self.alternatives.iter().all(|alternative| alternative.predicates.contains(predicate))
    }

    /// Returns whether every row that passes `other` plainly passes this filter too.
    fn covers(&self, other: &Self) -> bool {
        other.alternatives.iter().all(|narrow| {
            self.alternatives.iter().any(|wide| {
                wide.predicates.iter().all(|predicate| narrow.predicates.contains(predicate))
            })
        })
    }

    /// Returns the place in the act of the first alternative's permission, or the act's start if
    /// there is none.
    fn place(&self) -> Place {
        self.alternatives.first().map_or(Place::START, |alternative| alternative.permission.place)
    }
}
