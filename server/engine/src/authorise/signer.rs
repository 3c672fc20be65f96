//! Finds the permissions, profiles and guards that apply to one signer.
//!
//! Given a field and an operation, a [`Signer`] returns the row filter under which the signer may
//! use the field. Where no row can pass, it can name the rule that is the cause.

use std::sync::Arc;

use secss_shared::{Code, Refusal};
use sqlparser::ast::Statement;

use super::{Predicate, RowFilter, Standing, field_name};
use crate::act::{Act, Guard, GuardKind, Holder, Permission, Profile, Visibility};
use crate::bind::{Bound, StepBudget, bind};
use crate::catalog::{Column, Table};
use crate::names::{Author, key_of};
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::variables::Variables;

/// The signer of a request, with all that is needed to decide what the act grants them.
#[derive(Clone, Copy)]
pub(crate) struct Signer<'a> {
    /// The act under which the request is decided.
    pub act: &'a Act,
    /// The request's variables, which include the signer's identity.
    pub variables: &'a Variables,
    /// The signer's roles and profiles.
    pub standing: &'a Standing,
    /// Which count-only permissions apply too. Only a lone `count(*)` may have any, or they would
    /// reveal values.
    pub counting: Counting,
}

/// Says which count-only permissions a statement can use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// None of them, since the statement is no lone count.
    Never,
    /// Those without `round`, since the count is filtered by more than equalities.
    Unrounded,
    /// All of them.
    Any,
}

impl<'a> Signer<'a> {
    /// Returns a signer to whom count-only permissions do not apply.
    pub fn new(act: &'a Act, variables: &'a Variables, standing: &'a Standing) -> Self {
        Self { act, variables, standing, counting: Counting::Never }
    }

    /// Resolves a statement's names as this signer sees them, with the signer's masks applied.
    pub fn bind(self, statement: &Statement, budget: &mut StepBudget) -> Result<Bound, Refusal> {
        let author = if self.standing.is_the_acts() { Author::Official } else { Author::Signer };
        let as_seen = |table: &Table, column: Arc<Column>| self.seen(table, column);
        bind(statement, &self.act.names, author, &as_seen, budget)
    }

    /// Returns the permissions under which the signer may use a field in some row. Count-only ones
    /// are left out unless `counting` admits them.
    pub fn permissions(
        self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let applies =
            move |permission: &&Arc<Permission>| match (&permission.visibility, self.counting) {
                (Visibility::Count(_), Counting::Never) => false,
                (Visibility::Count(coarseness), Counting::Unrounded) => coarseness.round.is_none(),
                _ => true,
            };
        self.standing
            .everything
            .iter()
            .chain(self.matching(table, column, operation).filter(applies))
    }

    /// Returns the act's permissions on a field whose holder can be the signer, count-only ones
    /// included. An owner's permission matches anybody who signs, and its row filter tests the row.
    pub fn matching(
        self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let identity = self.variables.identity.as_ref();
        self.act.permissions(table, column, operation).filter(move |permission| {
            match &permission.holder {
                // The act's own SQL has `everything`, and must not pick up masks or presets.
                _ if self.standing.is_the_acts() => false,
                Holder::Anybody => true,
                Holder::Identity(named) => identity == Some(named),
                Holder::Owner(_) => identity.is_some(),
                Holder::Role(role) => self.standing.active.contains(role),
            }
        })
    }

    /// Returns whether the guard exempts one of the signer's active roles. The act's own SQL is
    /// exempt from every guard.
    pub fn is_exempt(self, guard: &Guard) -> bool {
        self.standing.is_the_acts() || !guard.exempt.is_disjoint(&self.standing.active)
    }

    /// Returns the guards and effects from which the signer is not exempt.
    pub fn guards(self) -> impl Iterator<Item = &'a Guard> {
        self.act.guards.iter().filter(move |guard| !self.is_exempt(guard))
    }

    /// Returns the guards and effects that may concern a statement on these tables, without those
    /// from which the signer is exempt.
    pub fn guards_on<'t>(
        self,
        tables: impl IntoIterator<Item = &'t Arc<Table>>,
    ) -> impl Iterator<Item = &'a Guard> {
        self.act.guards_on(tables).filter(move |guard| !self.is_exempt(guard))
    }

    /// Returns whether a `Region` on this table applies to the signer.
    pub fn has_region(self, table: &Arc<Table>) -> bool {
        self.guards_on([table]).any(|guard| {
            matches!(&guard.kind, GuardKind::Region { area, .. } if Arc::ptr_eq(&area.table, table))
        })
    }

    /// Returns whether the signer's reads of this table are charged or counted.
    pub fn pays_for(self, table: &Arc<Table>) -> bool {
        self.guards_on([table]).any(Guard::charges_reads)
    }

    /// Returns whether a comparison on this column may narrow an estimate.
    ///
    /// A refusal by a guard is free. So if a value that is for sale could change an estimate, a
    /// signer could search for it by watching which estimates are refused.
    pub fn may_estimate_by(self, table: &Arc<Table>, column: &Arc<Column>) -> bool {
        let declared = self.act.estimate_by.get(&key_of(table));
        table.has_in_primary_key(column)
            || declared.is_some_and(|columns| columns.contains(column))
            || !self.pays_for(table)
    }

    /// Returns the row filter under which the signer may use at least one of these columns, with
    /// the profiles applied. A column that a profile does not allow adds no alternative.
    pub fn row_filter<'c>(
        self,
        table: &Table,
        columns: impl IntoIterator<Item = &'c Arc<Column>>,
        operation: Operation,
    ) -> RowFilter {
        let mut row_filter = RowFilter::default();
        for column in columns {
            if let Ok(profiles) = self.profile_predicates(table, column, operation) {
                row_filter.widen(self.permissions(table, column, operation), &profiles);
            }
        }
        row_filter
    }

    /// Returns a field's row filter from the permissions alone, without the profiles.
    ///
    /// A write is judged by it on the fields that the signer does not name. A profile that leaves
    /// such a field out must neither lift its restrictions nor forbid what the registry fills in.
    pub fn row_filter_without_profiles(
        self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> RowFilter {
        let mut row_filter = RowFilter::default();
        row_filter.widen(self.permissions(table, column, operation), &[]);
        row_filter
    }

    /// Returns the predicates that the signer's profiles add for a field, or the first profile that
    /// does not allow the field at all.
    fn profile_predicates(
        self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> Result<Vec<Predicate>, &'a Profile> {
        let mut predicates = Vec::new();
        for profile in &self.standing.profiles {
            let allows = profile.allowing(table, column, operation);
            // Collecting gives `None` if some `<Allow>` has no condition, and then the profile adds
            // no predicate. It gives an empty list if no `<Allow>` covers the field.
            match allows.map(|allow| allow.condition.clone()).collect::<Option<Vec<_>>>() {
                Some(conditions) if conditions.is_empty() => return Err(profile),
                conditions => predicates.extend(conditions.map(Predicate::Profile)),
            }
        }
        Ok(predicates)
    }

    /// Returns the refusal for a field that a permission would grant, but that a profile or an
    /// `Exclusive` denies to the signer. Returns `None` if no such rule is the cause.
    pub(crate) fn obstacle(
        self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> Option<Refusal> {
        let field = field_name(table, column);
        if self.permissions(table, column, operation).next().is_some() {
            let Profile { id, justification, .. } =
                self.profile_predicates(table, column, operation).err()?;
            let message = format!(
                "The profile {} allows no {operation} on {field}. SHOW GRANTS lists what you may do.",
                quoted(id)
            );
            return Some(Code::NotPermitted.because(message).under(id, justification.as_ref()));
        }
        let (role, exclusive) = self.act.permissions(table, column, operation).find_map(
            |permission| match &permission.holder {
                Holder::Role(role) => {
                    Some((role, self.standing.blocking_exclusive(role, self.act)?))
                }
                _ => None,
            },
        )?;
        let advice = match exclusive.only_active {
            true => "Choose one in a first line such as `-- secss role=NAME`",
            false => "Have one of them taken from you",
        };
        let message = format!(
            "{operation} on {field} needs the role {}, and you have roles that {} keeps apart. {advice}.",
            quoted(role),
            quoted(&exclusive.id)
        );
        let refusal = Code::Restricted.because(message);
        Some(refusal.under(&exclusive.id, exclusive.justification.as_ref()))
    }
}
