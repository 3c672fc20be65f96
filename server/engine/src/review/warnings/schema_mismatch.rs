//! Where the act and the database do not fit each other.

use std::sync::Arc;

use secss_shared::Place;

use super::{Review, SideEffect};
use crate::act::{Concern, Holder};
use crate::authorise::Signer;
use crate::bind::Rule;
use crate::catalog::{Column, Fill, Nature, Table};
use crate::operation::Operation;
use crate::review::Members;
use crate::suggest::quoted;

impl Review<'_> {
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
                    self.lookup(table, &[column], &format!("@{}", column.name), permission.place);
                }
            }
        }
        let on_rows = act.rules_on_rows().map(|it| (&*it.id, it.place, &it.rule));
        for (name, place, rule) in
            on_rows.chain(act.lookups().map(|(name, it)| (name, it.place, &it.rule)))
        {
            self.lookups(name, place, rule);
        }
        self.empty_roles(members);
    }

    fn side_effect(&mut self, SideEffect { schema, table, operation, column, cause }: &SideEffect) {
        let Some(table) = self.act.names.public.get(&(table.clone(), schema.clone())) else {
            return;
        };
        let mut all = self.act.permissions_on(table, *operation);
        if let Some((_, permission)) =
            all.find(|(own, _)| column.as_ref().is_none_or(|it| *it == own.name))
        {
            let name = self.act.names.label(table);
            let message = format!(
                "{operation} on {} sets off {cause}, whose changes are neither checked nor recorded.",
                quoted(&name)
            );
            let fix = "Drop the cascade or trigger, and do its work in an <Effect>; or waive this if it is harmless.";
            self.warn(Concern::UncheckedRipple, name, permission.place, message, fix.into());
        }
    }

    fn unfillable(&mut self, table: &Table, signers: &[Signer<'_>]) {
        let Some((_, any)) = self.act.permissions_on(table, Operation::Insert).next() else {
            return;
        };
        let lacking = |signer: &Signer<'_>| -> Vec<&Arc<Column>> {
            let required = table.columns.iter().filter(|it| !it.nullable && it.fill == Fill::Null);
            required.filter(|it| signer.granted(table, it, Operation::Insert).is_closed()).collect()
        };
        for column in signers.iter().map(lacking).min_by_key(Vec::len).unwrap_or_default() {
            let name = self.name(table, column);
            let message = format!(
                "{} is required, and nobody who may insert the rest may fill it.",
                quoted(&name)
            );
            let fix = "Give it an INSERT permission, a preset or a default.";
            self.warn(Concern::UnfillableColumn, name, any.place, message, fix.into());
        }
    }

    fn lookups(&mut self, name: &str, place: Place, rule: &Rule) {
        let mut comparisons = rule.comparisons();
        comparisons.sort_by_key(|each| (each.mention, !each.varies));
        for own in comparisons.chunk_by(|one, other| one.mention == other.mention) {
            let mention =
                own.first().filter(|it| it.varies).and_then(|it| rule.mentions.get(&it.mention));
            let columns: Vec<_> = own.iter().map(|each| each.column).collect();
            mention.into_iter().for_each(|it| self.lookup(&it.table, &columns, name, place));
        }
    }

    /// An index that starts with any of the columns will do.
    fn lookup(&mut self, table: &Table, columns: &[&Arc<Column>], rule: &str, place: Place) {
        let mut starts = table.indexes.iter().filter_map(|index| index.columns.first()?.as_ref());
        let is_served = starts.any(|name| columns.iter().any(|column| column.name == *name));
        let Some(column) = columns.first().filter(|_| !is_served && table.nature != Nature::View)
        else {
            return;
        };
        let name = self.name(table, column);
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
