//! Where a signer stands before any statement is judged: roles, mandate and profiles.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use secss_shared::{Code, Place, Refusal};

use crate::act::{Act, Exclusive, Permission, Profile, RoleSet};
use crate::suggest::quoted;
use crate::value::Value;
use crate::variables::Variables;

/// The standing under which an act's effects write.
pub(crate) static OWN_STANDING: LazyLock<Standing> = LazyLock::new(Standing::of_the_act);

/// Without roles, mandate or profiles, the default.
#[derive(Debug, Default)]
pub struct Standing {
    pub(crate) held: RoleSet,
    /// Those whose permissions count in this request.
    pub(crate) active: RoleSet,
    /// Those that would count, and the index of the `Exclusive` that is against each.
    pub(crate) blocked: BTreeMap<String, usize>,
    pub(crate) profiles: Vec<Arc<Profile>>,
    /// The permission under which the act's own effects write.
    pub(crate) everything: Option<Arc<Permission>>,
}

impl Standing {
    /// `answer` is the row that the [inquiry](Self::inquiry) gave, or empty if there was none.
    pub fn of(act: &Act, variables: &Variables, answer: &[Value]) -> Result<Self, Refusal> {
        Self::supposing(act, variables, answer, &[])
    }

    /// The same for somebody who is supposed to hold these roles too, as in an official's predicate.
    pub fn supposing(
        act: &Act,
        variables: &Variables,
        answer: &[Value],
        supposed: &[String],
    ) -> Result<Self, Refusal> {
        let roles = &act.roles;
        let is_true = |index| answer.get(index) == Some(&Value::Integer(1));
        if variables.agent.is_some() && !(roles.delegation.is_some() && is_true(roles.live.len())) {
            let message = match roles.delegation {
                Some(_) => "You have no mandate to act for this identity. Leave out for=.",
                None => "The act gives nobody a mandate to act for another. Leave out for=.",
            };
            return Err(Code::NotPermitted.because(message).at(Place::START));
        }
        let named = variables.identity.iter().filter_map(|it| roles.named.get(it)).flatten();
        let certified = roles.certified.iter().filter(|(_, whom)| whom.includes(variables));
        let live = roles.live.iter().enumerate().filter(|(index, _)| is_true(*index));
        let held = roles.closure(
            named
                .chain(supposed)
                .chain(certified.map(|(role, _)| role))
                .chain(live.map(|(_, (role, _))| role)),
        );
        let mut active = match &variables.roles {
            Some(names) => roles.closure(chosen(names, &held)?),
            None => held.clone(),
        };

        let mut blocked = BTreeMap::new();
        for (index, exclusive) in roles.exclusive.iter().enumerate() {
            if exclusive.is_broken_by(if exclusive.only_active { &active } else { &held }) {
                let includes_one = |name: &&String| {
                    roles
                        .all
                        .get(*name)
                        .is_some_and(|it| !it.includes.is_disjoint(&exclusive.roles))
                };
                for name in active.iter().filter(includes_one) {
                    blocked.entry(name.clone()).or_insert(index);
                }
            }
        }
        active.retain(|name| !blocked.contains_key(name));

        let applies = |profile: &&Arc<Profile>| {
            profile.audience.includes(variables)
                && profile.role.iter().all(|role| held.contains(role))
                && (profile.app.is_none() || profile.app == variables.app)
        };
        let profiles = act.profiles.all.iter().filter(applies).cloned().collect();
        Ok(Self { held, active, blocked, profiles, everything: None })
    }

    /// That of the act's own SQL, which no rule binds. Never for a request.
    pub fn of_the_act() -> Self {
        Self { everything: Some(Arc::new(Permission::everything())), ..Self::default() }
    }

    pub(crate) fn is_the_acts(&self) -> bool {
        self.everything.is_some()
    }

    /// What keeps the signer from using a role that they hold.
    pub(crate) fn against<'a>(&self, role: &str, act: &'a Act) -> Option<&'a Exclusive> {
        act.roles.exclusive.get(*self.blocked.get(role)?)
    }

    pub(crate) fn check_app(&self, act: &Act) -> Result<(), Refusal> {
        if act.profiles.require_app
            && !self.is_the_acts()
            && self.profiles.iter().all(|each| each.app.is_none())
        {
            return Err(Code::NotPermitted.because(
                "The act demands an application that one of its profiles names for you. Give it \
                 in a first line such as `-- secss app=NAME`.",
            ));
        }
        Ok(())
    }
}

fn chosen<'h>(names: &str, held: &'h RoleSet) -> Result<Vec<&'h String>, Refusal> {
    let find = |name: &str| {
        held.iter().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let message = format!("You hold no role {}. SHOW ROLES lists yours.", quoted(name));
            Code::NotPermitted.because(message).at(Place::START)
        })
    };
    names.split(',').map(find).collect()
}
