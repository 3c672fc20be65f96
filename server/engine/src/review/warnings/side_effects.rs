//! Lists the triggers and cascades through which a write can do what the act has not judged.
//!
//! A trigger that only fills in its own row, as a timestamp trigger does, is left out unless a rule
//! reads what it fills in. The journal records that row as the trigger leaves it.

use super::SideEffect;
use crate::act::{Act, Holder};
use crate::catalog::Table;
use crate::definitions::Trigger;
use crate::operation::Operation;
use crate::suggest::quoted;

impl Act {
    /// Returns the side effects of writes to the act's tables, for [`Self::warnings`].
    pub fn side_effects(&self) -> Vec<SideEffect> {
        let mut found = Vec::new();
        for table in self.tables() {
            let Some(own) = self.names.definitions.of(table) else { continue };
            let mut add = |operation, column: Option<&String>, cause: &String| {
                let [schema, name, cause] = [&table.schema, &table.name, cause].map(String::clone);
                found.push(SideEffect {
                    schema,
                    table: name,
                    operation,
                    column: column.cloned(),
                    cause,
                });
            };
            for cascade in &own.cascades {
                add(
                    cascade.operation,
                    cascade.column.as_ref(),
                    &format!("a cascade to {}", quoted(&cascade.child)),
                );
            }
            for trigger in own.triggers.iter().filter(|trigger| !self.is_harmless(trigger, table)) {
                let cause = format!("the trigger {}", quoted(&trigger.name));
                for operation in &trigger.operations {
                    if *operation != Operation::Update || trigger.columns.is_empty() {
                        add(*operation, None, &cause);
                        continue;
                    }
                    for column in table
                        .columns
                        .iter()
                        .filter(|column| trigger.columns.contains(&column.name.to_lowercase()))
                    {
                        add(*operation, Some(&column.name), &cause);
                    }
                }
            }
        }
        found
    }

    /// Returns whether the trigger changes only its own row, and nothing there that a rule reads.
    fn is_harmless(&self, trigger: &Trigger, table: &Table) -> bool {
        let behaviour = self.names.definitions.behaviour(trigger, self.dialect());
        let mut filled = behaviour.assigned;
        for write in behaviour.writes {
            if !write.keeps_to_own_row(table) {
                return false;
            }
            let Some(columns) = write.columns else { return false };
            filled.extend(columns);
        }
        let rules =
            self.rules_on_rows().filter(|restriction| std::ptr::eq(&*restriction.table, table));
        let permissions =
            Operation::ALL.into_iter().flat_map(|operation| self.permissions_on(table, operation));
        let owners = permissions.filter_map(|(_, permission)| match &permission.holder {
            Holder::Owner(column) => Some(column),
            _ => None,
        });
        let mut judged = rules.flat_map(|restriction| &restriction.rule.fields).chain(owners);
        !behaviour.is_opaque && !judged.any(|column| filled.contains(&column.name.to_lowercase()))
    }
}
