//! Reads `<Roles>` and `<Delegation>`.

use std::collections::BTreeMap;

use super::attributes::{indented, justification};
use super::xml::{Element, Text, single};
use crate::act::{Audience, Exclusive, Lookup, Role, RoleSet, Roles, Trust};
use crate::bind::{Rule, RuleBinder};
use crate::names::Names;
use crate::operation::Operations;
use crate::suggest::{nearest, quoted};

pub(super) fn read(sections: &[Element<'_>], trust: &Trust, names: &Names) -> Roles {
    let delegation = single(sections, "Delegation")
        .and_then(|element| lookup(element, names, RuleBinder::has_row));
    let mut roles = Roles { delegation, ..Roles::default() };
    let Some(section) = single(sections, "Roles") else { return roles };
    let [max_roles] = section.attributes(["maxRoles"]);
    let children = section.children(&["Role", "Exclusive"]);

    let declared: Vec<_> = (children.iter().filter(|child| child.name == "Role"))
        .filter_map(|element| roles.declare(*element, trust, names))
        .collect();
    roles.inherit(&declared);
    for element in children.iter().filter(|child| child.name == "Exclusive") {
        roles.exclude(*element);
    }
    roles.count_members(&declared);
    if let Some((most, written)) = max_roles.and_then(|text| Some((text.count()?, text))) {
        roles.max_roles = Some(most);
        for (identity, own) in roles.named.iter().filter(|(_, own)| own.len() > most) {
            written.fault(format!(
                "{identity} is named in {} roles, and maxRoles is {most}. Take some away.",
                own.len()
            ));
        }
    }
    roles
}

/// A `<Role>`, until all the names are known.
struct Declared<'a> {
    name: String,
    element: Element<'a>,
    inherits: Option<Text<'a>>,
}

impl Roles {
    /// The role of this name, or else a fault at `written`.
    pub(super) fn called(&self, name: &str, written: &Text<'_>) -> Option<String> {
        let found = self.all.keys().find(|known| known.eq_ignore_ascii_case(name));
        if found.is_none() {
            let hint = nearest(name, self.all.keys().map(String::as_str), "Define it in <Roles>.");
            written.fault(format!("There is no role {}. {hint}", quoted(name)));
        }
        found.cloned()
    }

    /// The roles in a list with spaces between.
    pub(super) fn listed(&self, names: &Text<'_>) -> RoleSet {
        names.value.split_whitespace().filter_map(|name| self.called(name, names)).collect()
    }

    fn declare<'a>(
        &mut self,
        element: Element<'a>,
        trust: &Trust,
        names: &Names,
    ) -> Option<Declared<'a>> {
        let [name, inherits, max_members] = element.attributes(["name", "inherits", "maxMembers"]);
        let parts = element.children(&["Member", "Members", "justification"]);
        let name = element.required(name, "name")?.word();
        if self.all.keys().any(|known| known.eq_ignore_ascii_case(&name)) {
            element.fault(format!("There is another role {}. Merge them.", quoted(&name)));
        }
        for part in &parts {
            match part.name {
                "Member" => self.admit(*part, &name, trust),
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
        Some(Declared { name, element, inherits })
    }

    fn admit(&mut self, element: Element<'_>, role: &str, trust: &Trust) {
        let written = element.attributes(["user", "authority", "organization", "unit", "country"]);
        element.children(&[]);
        match &written {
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

    fn inherit(&mut self, declared: &[Declared<'_>]) {
        let direct = |each: &Declared<'_>| each.inherits.as_ref().map(|names| self.listed(names));
        let juniors: BTreeMap<&String, RoleSet> =
            declared.iter().filter_map(|each| Some((&each.name, direct(each)?))).collect();
        for Declared { name, element, .. } in declared {
            let mut includes = RoleSet::new();
            let mut pending = vec![name];
            while let Some(next) = pending.pop() {
                let found = juniors.get(next).into_iter().flatten();
                pending.extend(found.filter(|junior| includes.insert((*junior).clone())));
            }
            if !includes.insert(name.clone()) {
                element.fault(format!("{} inherits from itself. Break the circle.", quoted(name)));
            }
            if let Some(role) = self.all.get_mut(name) {
                role.includes = includes;
            }
        }
    }

    fn exclude(&mut self, element: Element<'_>) {
        let [id, names, when] = element.attributes(["Id", "roles", "when"]);
        let justification = justification(&element.children(&["justification"]));
        let only_active = when.and_then(|it| it.keyword(&[("held", false), ("active", true)]));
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
        for (name, _) in self.all.iter().filter(|(_, it)| exclusive.is_broken_by(&it.includes)) {
            let name = quoted(name);
            element.fault(format!("{name} includes two roles that {id} keeps apart. Split it."));
        }
        for (identity, own) in self.named.iter().filter(|_| !only_active) {
            if exclusive.is_broken_by(&self.closure(own)) {
                element.fault(format!(
                    "{identity} holds two roles that {id} keeps apart. Take one away."
                ));
            }
        }
        self.exclusive.push(exclusive);
    }

    fn count_members(&self, declared: &[Declared<'_>]) {
        for Declared { name, element, .. } in declared {
            let Some(most) = self.all.get(name).and_then(|role| role.max_members) else { continue };
            let members = self.named.values().filter(|own| own.contains(name)).count();
            if members > most {
                element.fault(format!(
                    "{} names {members} members, and its maxMembers is {most}. Take some away.",
                    quoted(name)
                ));
            }
        }
    }
}

fn lookup<'v>(
    element: Element<'_>,
    names: &'v Names,
    bind: fn(RuleBinder<'v>, &str) -> Result<Rule, secss_shared::Refusal>,
) -> Option<Lookup> {
    let text = element.text();
    let rule = text.sql(|sql| bind(RuleBinder::new(names, Operations::new(), Vec::new()), sql));
    Some(Lookup { rule: rule?, place: element.place(), wording: indented(&text.value, "") })
}
