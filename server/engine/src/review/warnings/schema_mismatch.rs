//! Warns where the act and the database do not fit each other.
//!
//! The checks find writes that set off triggers or cascades, required columns that nobody may fill,
//! lookups that no index serves, and roles that nobody holds.

use std::sync::Arc;

use secss_shared::Place;

use super::{Review, SideEffect};
use crate::act::{Concern, Holder, Permission};
use crate::authorise::Signer;
use crate::bind::Rule;
use crate::catalog::{Column, Fill, Nature, Table};
use crate::operation::Operation;
use crate::review::Members;
use crate::suggest::quoted;

impl Review<'_> {
    /// Runs all of this module's checks. `signers` has one signer for each of the act's personas.
    pub(super) fn schema_mismatch(
        &mut self,
        side_effects: &[SideEffect],
        members: &Members,
        signers: &[Signer<'_>],
    ) {
        let act = self.act;
        side_effects.iter().for_each(|side_effect| self.side_effect(side_effect));
        for table in act.tables() {
            self.unfillable(table, signers);
            for (_, permission) in act.permissions_on(table, Operation::Select) {
                if let Holder::Owner(column) = &permission.holder {
                    self.unindexed_lookup(
                        table,
                        &[column],
                        &format!("@{}", column.name),
                        permission.place,
                    );
                }
            }
        }
        let on_rows = act
            .rules_on_rows()
            .map(|restriction| (&*restriction.id, restriction.place, &restriction.rule));
        for (name, place, rule) in
            on_rows.chain(act.lookups().map(|(name, lookup)| (name, lookup.place, &lookup.rule)))
        {
            self.unindexed_lookups(name, place, rule);
        }
        self.empty_roles(members);
    }

    /// Warns if a permission allows a write that sets off this side effect. The rows that a trigger
    /// or a cascade changes are neither checked against the act nor recorded in the journal.
    fn side_effect(&mut self, SideEffect { schema, table, operation, column, cause }: &SideEffect) {
        let Some(table) = self.act.names.public.get(&(table.clone(), schema.clone())) else {
            return;
        };
        let mut permissions = self.act.permissions_on(table, *operation);
        // Nobody can change a column that the database generates, or that a restriction holds
        // still.
        let may_change = |granted: &Arc<Column>, permission: &Permission| {
            granted.is_assignable()
                && !permission
                    .restrictions
                    .iter()
                    .any(|restriction| restriction.rule.holds_still(granted))
        };
        let sets_off = |(granted, permission): &(&Arc<Column>, &Arc<Permission>)| {
            column
                .as_ref()
                .is_none_or(|name| *name == granted.name && may_change(granted, permission))
        };
        if let Some((_, permission)) = permissions.find(sets_off) {
            let name = self.act.names.label(table);
            let message = format!(
                "{operation} on {} sets off {cause}, whose changes are neither checked nor recorded.",
                quoted(&name)
            );
            let fix = "Drop the cascade or trigger, and do its work in an <Effect>; or waive this if it is harmless.";
            self.warn(Concern::UncheckedRipple, name, permission.place, message, fix.into());
        }
    }

    /// Warns if the act permits `INSERT` on the table, but no signer may fill all of its required
    /// columns. The columns named are those that the signer who comes nearest lacks.
    fn unfillable(&mut self, table: &Table, signers: &[Signer<'_>]) {
        let Some((_, permission)) = self.act.permissions_on(table, Operation::Insert).next() else {
            return;
        };
        let lacking = |signer: &Signer<'_>| -> Vec<&Arc<Column>> {
            let required =
                table.columns.iter().filter(|column| !column.nullable && column.fill == Fill::Null);
            required
                .filter(|column| {
                    signer.row_filter_without_profiles(table, column, Operation::Insert).is_closed()
                })
                .collect()
        };
        for column in signers.iter().map(lacking).min_by_key(Vec::len).unwrap_or_default() {
            let name = self.field_name(table, column);
            let message = format!(
                "{} is required, and nobody who may insert the rest may fill it.",
                quoted(&name)
            );
            let fix = "Give it an INSERT permission, a preset or a default.";
            self.warn(Concern::UnfillableColumn, name, permission.place, message, fix.into());
        }
    }

    /// Checks for an index on each table in which a rule looks up a value that varies.
    fn unindexed_lookups(&mut self, name: &str, place: Place, rule: &Rule) {
        let mut comparisons = rule.comparisons();
        // Within each mention, the comparisons with a varying value come first.
        comparisons.sort_by_key(|comparison| (comparison.mention, !comparison.varies));
        for of_mention in comparisons.chunk_by(|one, other| one.mention == other.mention) {
            let mention = of_mention
                .first()
                .filter(|first| first.varies)
                .and_then(|first| rule.mentions.get(&first.mention));
            let columns: Vec<_> = of_mention.iter().map(|comparison| comparison.column).collect();
            if let Some(mention) = mention {
                self.unindexed_lookup(&mention.table, &columns, name, place);
            }
        }
    }

    /// Warns unless some index of the table starts with one of `columns`. Views are skipped, since
    /// they cannot be given an index.
    fn unindexed_lookup(
        &mut self,
        table: &Table,
        columns: &[&Arc<Column>],
        rule: &str,
        place: Place,
    ) {
        let mut starts = table.indexes.iter().filter_map(|index| index.columns.first()?.as_ref());
        let is_served = starts.any(|name| columns.iter().any(|column| column.name == *name));
        if is_served || table.nature == Nature::View {
            return;
        }
        let Some(column) = columns.first() else { return };
        let name = self.field_name(table, column);
        let dialect = self.act.dialect();
        let message = format!(
            "{} looks up {} without an index, and so scans the table.",
            quoted(rule),
            quoted(&name)
        );
        let index = dialect.quote(&format!("{}_by_{}", table.name, column.name));
        let schema =
            (table.schema != self.act.default_schema()).then(|| dialect.quote(&table.schema) + ".");
        let table = schema.unwrap_or_default() + &dialect.quote(&table.name);
        let fix = format!("CREATE INDEX {index} ON {table} ({});", dialect.quote(&column.name));
        self.warn(Concern::UnindexedLookup, name, place, message, fix);
    }

    /// Warns of each role that nobody holds, directly or by inheritance. A role is taken to have
    /// members if certificates can earn it, or if it is live and its members cannot be listed.
    fn empty_roles(&mut self, members: &Members) {
        let roles = &self.act.roles;
        let live = roles.live.iter().map(|(role, _)| role);
        let live = live.filter(|role| members.get(*role).is_none_or(|all| !all.is_empty()));
        let certified = roles.certified.iter().map(|(role, _)| role);
        let held = roles.closure(roles.named.values().flatten().chain(certified).chain(live));
        for (name, role) in roles.all.iter().filter(|(name, _)| !held.contains(*name)) {
            let message = format!("Nobody holds the role {}.", quoted(name));
            let fix = "Give it a <Member>, or <Members> that finds somebody, or remove it.";
            self.warn(Concern::EmptyRole, name.clone(), role.place, message, fix.into());
        }
    }
}
