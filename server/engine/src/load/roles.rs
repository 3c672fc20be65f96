//! Reads `<Roles>` and `<Delegation>`.
//!
//! Takes the act's sections, and returns [`Roles`] with inheritance resolved and queries bound.
//! Limits and exclusions are checked here for the identities that the act names. The members that
//! come from certificates or live data are not known until a request arrives.

use std::collections::BTreeMap;

use super::attributes::{indented, justification};
use super::xml::{Element, Text, single};
use crate::act::{Audience, Exclusive, Lookup, Role, RoleSet, Roles, Trust};
use crate::bind::{Rule, RuleBinder};
use crate::names::Names;
use crate::operation::Operations;
use crate::suggest::{nearest, quoted};

/// Returns the act's roles with their members and exclusions, and its rule for mandates.
pub(super) fn read(sections: &[Element<'_>], trust: &Trust, names: &Names) -> Roles {
    let delegation = single(sections, "Delegation")
        .and_then(|element| lookup(element, names, RuleBinder::has_row));
    let mut roles = Roles { delegation, ..Roles::default() };
    let Some(section) = single(sections, "Roles") else { return roles };
    let [max_roles] = section.attributes(["maxRoles"]);
    let children = section.children(&["Role", "Exclusive"]);

    // All roles are declared first, because a role may inherit from one that stands after it.
    let declared: Vec<_> = (children.iter().filter(|child| child.name == "Role"))
        .filter_map(|element| roles.declare(*element, trust, names))
        .collect();
    roles.resolve_inheritance(&declared);
    for element in children.iter().filter(|child| child.name == "Exclusive") {
        roles.add_exclusive(*element);
    }
    roles.check_max_members(&declared);
    if let Some((limit, written)) = max_roles.and_then(|text| Some((text.count()?, text))) {
        roles.max_roles = Some(limit);
        for (identity, held) in roles.named.iter().filter(|(_, held)| held.len() > limit) {
            written.fault(format!(
                "{identity} is named in {} roles, and maxRoles is {limit}. Take some away.",
                held.len()
            ));
        }
    }
    roles
}

/// A `<Role>` whose `inherits` cannot be resolved until the names of all roles are known.
struct DeclaredRole<'a> {
    name: String,
    element: Element<'a>,
    inherits: Option<Text<'a>>,
}

impl Roles {
    /// Returns the declared spelling of the role `name`, which may be in any letter case. If there
    /// is no such role, records a fault at `written`.
    pub(super) fn called(&self, name: &str, written: &Text<'_>) -> Option<String> {
        let found = self.all.keys().find(|known| known.eq_ignore_ascii_case(name));
        if found.is_none() {
            let hint = nearest(name, self.all.keys().map(String::as_str), "Define it in <Roles>.");
            written.fault(format!("There is no role {}. {hint}", quoted(name)));
        }
        found.cloned()
    }

    /// Returns the roles in a list with spaces between, and records a fault for each unknown name.
    pub(super) fn listed(&self, names: &Text<'_>) -> RoleSet {
        names.value.split_whitespace().filter_map(|name| self.called(name, names)).collect()
    }

    /// Adds a `<Role>` and its members, and leaves its inheritance to `resolve_inheritance`.
    fn declare<'a>(
        &mut self,
        element: Element<'a>,
        trust: &Trust,
        names: &Names,
    ) -> Option<DeclaredRole<'a>> {
        let [name, inherits, max_members] = element.attributes(["name", "inherits", "maxMembers"]);
        let parts = element.children(&["Member", "Members", "justification"]);
        let name = element.required(name, "name")?.word();
        if self.all.keys().any(|known| known.eq_ignore_ascii_case(&name)) {
            element.fault(format!("There is another role {}. Merge them.", quoted(&name)));
        }
        for part in &parts {
            match part.name {
                "Member" => self.add_member(*part, &name, trust),
                "Members" => {
                    let live = lookup(*part, names, RuleBinder::has_signer);
                    self.live.extend(live.map(|lookup| (name.clone(), lookup)));
                }
                _ => {}
            }
        }
        let role = Role {
            includes: RoleSet::new(),
            place: element.place(),
            max_members: max_members.and_then(|text| text.count()),
            justification: justification(&parts),
        };
        self.all.insert(name.clone(), role);
        Some(DeclaredRole { name, element, inherits })
    }

    /// Adds a `<Member>` to `role`: either one identity, or the certificates that match.
    fn add_member(&mut self, element: Element<'_>, role: &str, trust: &Trust) {
        let written = element.attributes(["user", "authority", "organization", "unit", "country"]);
        element.children(&[]);
        match &written {
            // A member without criteria would match every signer.
            [None, None, None, None, None] => {
                element.fault("A <Member> needs `user`, or `authority` for a certificate.");
            }
            [Some(_), None, None, None, None] | [None, ..] => {}
            [Some(user), ..] => user.fault("An identity is one certificate. Give `user` alone."),
        }
        match Audience::read(written, trust) {
            Audience { user: Some(identity), .. } => {
                self.named.entry(identity).or_default().insert(role.to_owned());
            }
            audience => self.certified.push((role.to_owned(), audience)),
        }
    }

    /// Fills in each role's `includes`, and records a fault for a role that inherits from itself.
    fn resolve_inheritance(&mut self, declared: &[DeclaredRole<'_>]) {
        let direct =
            |role: &DeclaredRole<'_>| role.inherits.as_ref().map(|names| self.listed(names));
        let inherited: BTreeMap<&String, RoleSet> =
            declared.iter().filter_map(|role| Some((&role.name, direct(role)?))).collect();
        for DeclaredRole { name, element, .. } in declared {
            let mut includes = RoleSet::new();
            let mut pending = vec![name];
            while let Some(next) = pending.pop() {
                let found = inherited.get(next).into_iter().flatten();
                // A role is queued only when first seen, so the walk ends even if there is a cycle.
                pending.extend(found.filter(|parent| includes.insert((*parent).clone())));
            }
            if !includes.insert(name.clone()) {
                element.fault(format!("{} inherits from itself. Break the circle.", quoted(name)));
            }
            if let Some(role) = self.all.get_mut(name) {
                role.includes = includes;
            }
        }
    }

    /// Adds an `<Exclusive>`. Records a fault for each role that breaks it by inheritance, and,
    /// unless it is only about active roles, for each named identity that breaks it.
    fn add_exclusive(&mut self, element: Element<'_>) {
        let [id, names, when] = element.attributes(["Id", "roles", "when"]);
        let justification = justification(&element.children(&["justification"]));
        let only_active = when.and_then(|when| when.keyword(&[("held", false), ("active", true)]));
        let id = element.rule_id(id);
        let names = element.required(names, "roles");
        let (Some(id), Some(names)) = (id, names) else { return };
        if names.value.split_whitespace().nth(1).is_none() {
            names.fault("Name at least two roles, with spaces between.");
        }
        let roles = self.listed(&names);
        let only_active = only_active.unwrap_or(false);
        let exclusive = Exclusive { id, place: element.place(), roles, only_active, justification };
        let id = quoted(&exclusive.id);
        for (name, _) in self.all.iter().filter(|(_, role)| exclusive.is_broken_by(&role.includes))
        {
            let name = quoted(name);
            element.fault(format!("{name} includes two roles that {id} keeps apart. Split it."));
        }
        for (identity, held) in &self.named {
            if !only_active && exclusive.is_broken_by(&self.closure(held)) {
                element.fault(format!(
                    "{identity} holds two roles that {id} keeps apart. Take one away."
                ));
            }
        }
        self.exclusive.push(exclusive);
    }

    /// Records a fault for each role that names more identities than its `maxMembers`.
    fn check_max_members(&self, declared: &[DeclaredRole<'_>]) {
        for DeclaredRole { name, element, .. } in declared {
            let Some(limit) = self.all.get(name).and_then(|role| role.max_members) else {
                continue;
            };
            let members = self.named.values().filter(|held| held.contains(name)).count();
            if members > limit {
                element.fault(format!(
                    "{} names {members} members, and its maxMembers is {limit}. Take some away.",
                    quoted(name)
                ));
            }
        }
    }
}

/// Reads the query in `element`, and turns it into a yes-or-no question with `bind`.
fn lookup<'v>(
    element: Element<'_>,
    names: &'v Names,
    bind: fn(RuleBinder<'v>, &str) -> Result<Rule, secss_shared::Refusal>,
) -> Option<Lookup> {
    let text = element.text();
    let rule = text.sql(|sql| bind(RuleBinder::new(names, Operations::new(), Vec::new()), sql));
    Some(Lookup { rule: rule?, place: element.place(), wording: indented(&text.value, "") })
}
