//! Describes an act's roles, mandates, guards, effects and profiles in English, for the outline.
//!
//! Each of them becomes one [`Provision`]: a list of short sentences, some of which end in the
//! rule's SQL.

use std::sync::Arc;
use std::time::Duration;

use secss_shared::protocol::outline::{Provision, Term};

use super::profiles::{Allow, Profile};
use super::roles::{Exclusive, Role, RoleSet};
use super::{Act, Coarseness, Guard, GuardKind, Quota, Visibility};
use crate::catalog::{Column, Table};
use crate::names::key_of;
use crate::operation::{Moment, Operation};

impl Act {
    /// Returns the provisions in this order: roles, exclusions, the delegation, guards, effects,
    /// profiles and tables.
    pub(super) fn provisions(&self) -> Vec<Provision> {
        let roles = self.roles.all.iter().map(|(name, role)| self.role(name, role));
        let delegation = self.roles.delegation.iter().map(|lookup| Provision {
            kind: "Delegation".to_owned(),
            id: "Delegation".to_owned(),
            justification: None,
            terms: vec![term("One may act for another if this finds a row", Some(&lookup.wording))],
        });
        roles
            .chain(self.roles.exclusive.iter().map(exclusive))
            .chain(delegation)
            .chain(self.guards.iter().map(|guard| self.guard(guard)))
            .chain(self.profiles.all.iter().map(|profile| self.profile(profile)))
            .chain(self.tables().filter_map(|table| self.table_terms(table)))
            .collect()
    }

    /// Describes a role: what it inherits, who holds it, and how many members it may name.
    fn role(&self, name: &String, role: &Role) -> Provision {
        let mut terms = Vec::new();
        let inherited: RoleSet =
            role.includes.iter().filter(|included| *included != name).cloned().collect();
        if !inherited.is_empty() {
            terms.push(term(format!("Includes {}", listed(&inherited)), None));
        }
        let named = self.roles.named.iter().filter(|(_, held)| held.contains(name));
        terms.extend(named.map(|(identity, _)| term(format!("Held by {identity}"), None)));
        for (_, audience) in self.roles.certified.iter().filter(|(role_name, _)| role_name == name)
        {
            let criteria = audience.criteria().collect::<Vec<_>>().join(", ");
            terms.push(term(format!("Held by certificates with {criteria}"), None));
        }
        for (_, lookup) in self.roles.live.iter().filter(|(role_name, _)| role_name == name) {
            terms.push(term("Held by whomever this lists", Some(&lookup.wording)));
        }
        terms.extend(role.max_members.map(|limit| term(format!("Names at most {limit}"), None)));
        let justification = role.justification.clone();
        Provision { kind: "Role".to_owned(), id: name.clone(), justification, terms }
    }

    /// Describes a guard or effect: where it applies, what it requires or does, and who is exempt.
    fn guard(&self, guard: &Guard) -> Provision {
        let label = |table| self.names.label(table);
        let types: Vec<_> = guard.operations.iter().map(|operation| operation.keyword()).collect();
        let table = guard.table.as_deref().map_or("any table".to_owned(), label);
        let mut terms = vec![term(format!("For {} on {table}", types.join(", ")), None)];
        let condition = guard.condition().map(|condition| &condition.wording);
        let moment_word = |moment| if moment == Moment::Before { "Before" } else { "After" };
        match &guard.kind {
            GuardKind::Require(moment, _) => {
                terms.push(term(
                    format!("{} the statement, this must hold", moment_word(*moment)),
                    condition,
                ));
            }
            GuardKind::Obligation(None) => terms.push(term("The signer must accept it", None)),
            GuardKind::Obligation(_) => terms.push(term("The signer must accept it if", condition)),
            GuardKind::Separation { first, then, via } => {
                let row = match via.is_empty() {
                    true => "that row".to_owned(),
                    false => format!("a row of {} that refers to it", label(&then.table)),
                };
                let first = first.wording();
                let then = then.wording();
                let text =
                    format!("Whoever did {first} on a row of {table} may not {then} on {row}");
                terms = vec![term(text, None)];
            }
            GuardKind::Apart { fields, window } => {
                let name = |(table, column): &(_, Arc<Column>)| {
                    format!("{}.{}", self.names.label(Arc::as_ref(table)), column.name)
                };
                let names = fields.iter().map(name).collect::<Vec<_>>().join(", ");
                let span = window.map_or("one request".to_owned(), in_words);
                terms.push(term(format!("Nobody may use all of {names} within {span}"), None));
            }
            GuardKind::Quota { quota: Quota { window, limits, per_address }, cost } => {
                let who = if *per_address { "address" } else { "identity" };
                let span = in_words(*window);
                let limit_term = |(limit, name): (&Option<u64>, &str)| {
                    Some(term(
                        format!("At most {} {name} in {span}, for each {who}", (*limit)?),
                        None,
                    ))
                };
                let limits = limits.iter().zip(Quota::MEASURES).chain([(cost, "rows examined")]);
                terms.extend(limits.filter_map(limit_term));
            }
            GuardKind::Region { area, tolerate } => {
                let text =
                    format!("Refuses a statement that reaches more than {tolerate} rows where");
                terms.push(term(text, Some(&area.wording)));
            }
            GuardKind::Effect { moment, writes, .. } => {
                terms.extend(condition.map(|sql| term("Only if", Some(sql))));
                let text = format!("{} the statement, the registry runs", moment_word(*moment));
                terms.extend(writes.iter().map(|write| term(&text, Some(&write.wording))));
            }
        }
        if !guard.exempt.is_empty() {
            terms.push(term(format!("Exempt: {}", listed(&guard.exempt)), None));
        }
        let id = guard.id.clone();
        let justification = guard.justification.clone();
        Provision { kind: guard.name.to_owned(), id, justification, terms }
    }

    /// Describes what a table's permissions do not show: which of its fields are free to search,
    /// and which counts are rounded. Returns `None` if there is nothing of the kind.
    fn table_terms(&self, table: &Table) -> Option<Provision> {
        let free = self.estimate_by.get(&key_of(table)).into_iter().flatten();
        let mut terms: Vec<Term> = free
            .map(|column| {
                term(format!("A comparison on {} narrows an estimate", column.name), None)
            })
            .collect();
        for column in &table.columns {
            for permission in self.permissions(table, column, Operation::Select) {
                if let Visibility::Count(Coarseness { round: Some(multiple), .. }) =
                    permission.visibility
                {
                    let name = &column.name;
                    terms.push(term(
                        format!("Counts by {name} are rounded down to a multiple of {multiple}"),
                        None,
                    ));
                }
            }
        }
        let id = self.names.label(table);
        (!terms.is_empty()).then(|| Provision {
            kind: "Table".to_owned(),
            id,
            justification: None,
            terms,
        })
    }

    /// Describes a profile: which requests it narrows, and what it allows them.
    fn profile(&self, profile: &Profile) -> Provision {
        let role = profile.role.iter().map(|role| format!("role {role}"));
        let app = profile.app.iter().map(|app| format!("application {app}"));
        let criteria: Vec<_> = profile.audience.criteria().chain(role).chain(app).collect();
        let scope = match criteria.is_empty() {
            true => "Narrows every request".to_owned(),
            false => format!("Narrows requests with {}", criteria.join(", ")),
        };
        let allow = |Allow { table, columns, operations, condition }: &Allow| {
            let types: Vec<_> = operations.iter().map(|operation| operation.keyword()).collect();
            let fields: Vec<_> = columns.iter().map(|column| &*column.name).collect();
            let types = types.join(" and ");
            let fields = fields.join(", ");
            let table = self.names.label(table);
            let rows = condition.as_ref();
            let ending = if rows.is_some() { ", in the rows where" } else { "" };
            term(
                format!("Allows {types} of {fields} in {table}{ending}"),
                rows.map(|restriction| &restriction.wording),
            )
        };
        Provision {
            kind: "Profile".to_owned(),
            id: profile.id.clone(),
            justification: profile.justification.clone(),
            terms: [term(scope, None)]
                .into_iter()
                .chain(profile.allows.iter().map(allow))
                .collect(),
        }
    }
}

/// Describes a set of roles that exclude each other.
fn exclusive(exclusive: &Exclusive) -> Provision {
    let who = if exclusive.only_active { "No request may use" } else { "Nobody may hold" };
    Provision {
        kind: "Exclusive".to_owned(),
        id: exclusive.id.clone(),
        justification: exclusive.justification.clone(),
        terms: vec![term(format!("{who} more than one of {}", listed(&exclusive.roles)), None)],
    }
}

/// Returns one sentence of a provision. `sql`, if given, completes the sentence.
fn term(text: impl Into<String>, sql: Option<&String>) -> Term {
    Term { text: text.into(), sql: sql.cloned() }
}

/// Returns a duration in the largest unit that divides it, such as "one day" or "90 minutes".
fn in_words(window: Duration) -> String {
    let units = [(86_400, "day"), (3_600, "hour"), (60, "minute")];
    let largest = units.into_iter().find(|(seconds, _)| window.as_secs().is_multiple_of(*seconds));
    let (length, unit) = largest.unwrap_or((1, "second"));
    match (window.as_secs() / length, unit) {
        (1, unit) => format!("one {unit}"),
        (count, unit) => format!("{count} {unit}s"),
    }
}

/// Returns the names of the roles with commas between.
fn listed(roles: &RoleSet) -> String {
    roles.iter().map(String::as_str).collect::<Vec<_>>().join(", ")
}
