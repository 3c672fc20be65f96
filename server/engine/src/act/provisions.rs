//! Roles, mandates and profiles in words, for people who read the act.

use secss_shared::outline::{Provision, Term};

use super::Act;
use super::profiles::{Allow, Profile};
use super::roles::{Exclusive, Role, RoleSet};

impl Act {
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
            .chain(self.profiles.all.iter().map(|profile| self.profile(profile)))
            .collect()
    }

    fn role(&self, name: &String, role: &Role) -> Provision {
        let mut terms = Vec::new();
        let juniors: RoleSet = role.includes.iter().filter(|it| *it != name).cloned().collect();
        if !juniors.is_empty() {
            terms.push(term(format!("Includes {}", listed(&juniors)), None));
        }
        let named = self.roles.named.iter().filter(|(_, own)| own.contains(name));
        terms.extend(named.map(|(identity, _)| term(format!("Held by {identity}"), None)));
        for (_, audience) in self.roles.certified.iter().filter(|(own, _)| own == name) {
            let demands = audience.demands().collect::<Vec<_>>().join(", ");
            terms.push(term(format!("Held by certificates with {demands}"), None));
        }
        for (_, lookup) in self.roles.live.iter().filter(|(own, _)| own == name) {
            terms.push(term("Held by whomever this lists", Some(&lookup.wording)));
        }
        terms.extend(role.max_members.map(|most| term(format!("Names at most {most}"), None)));
        let justification = role.justification.clone();
        Provision { kind: "Role".to_owned(), id: name.clone(), justification, terms }
    }

    fn profile(&self, profile: &Profile) -> Provision {
        let role = profile.role.iter().map(|role| format!("role {role}"));
        let app = profile.app.iter().map(|app| format!("application {app}"));
        let demands: Vec<_> = profile.audience.demands().chain(role).chain(app).collect();
        let scope = match demands.is_empty() {
            true => "Narrows every request".to_owned(),
            false => format!("Narrows requests with {}", demands.join(", ")),
        };
        let allow = |Allow { table, columns, operations, condition }: &Allow| {
            let types: Vec<_> = operations.iter().map(|each| each.keyword()).collect();
            let fields: Vec<_> = columns.iter().map(|column| &*column.name).collect();
            let (types, fields) = (types.join(" and "), fields.join(", "));
            let (table, rows) = (self.vocabulary.label(table), condition.as_ref());
            let ending = if rows.is_some() { ", in the rows where" } else { "" };
            term(
                format!("Allows {types} of {fields} in {table}{ending}"),
                rows.map(|it| &it.wording),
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

fn exclusive(exclusive: &Exclusive) -> Provision {
    let who = if exclusive.only_active { "No request may use" } else { "Nobody may hold" };
    Provision {
        kind: "Exclusive".to_owned(),
        id: exclusive.id.clone(),
        justification: exclusive.justification.clone(),
        terms: vec![term(format!("{who} more than one of {}", listed(&exclusive.roles)), None)],
    }
}

fn term(text: impl Into<String>, sql: Option<&String>) -> Term {
    Term { text: text.into(), sql: sql.cloned() }
}

fn listed(roles: &RoleSet) -> String {
    roles.iter().map(String::as_str).collect::<Vec<_>>().join(", ")
}
