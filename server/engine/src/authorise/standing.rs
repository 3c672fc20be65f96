//! Settles a signer's roles, mandate and profiles before any statement is authorised.
//!
//! Takes the act, the request's variables, and the database's answer about live roles and the
//! mandate. Returns a [`Standing`], or refuses a request that claims a role or a mandate which the
//! signer does not have.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use secss_shared::{Code, Place, Refusal};

use crate::act::{Act, Exclusive, Permission, Profile, RoleSet};
use crate::suggest::quoted;
use crate::value::Value;
use crate::variables::Variables;

/// The standing under which an act's effects write.
pub(crate) static OWN_STANDING: LazyLock<Standing> = LazyLock::new(Standing::of_the_act);

/// The roles and profiles that count for a signer in one request.
///
/// The default value has no roles and no profiles.
#[derive(Debug, Default)]
pub struct Standing {
    /// Every role that the signer holds, inherited ones included.
    pub(crate) held: RoleSet,
    /// The held roles whose permissions count in this request.
    pub(crate) active: RoleSet,
    /// The roles that would be active but for an `Exclusive`, each with the index of that rule.
    pub(crate) blocked: BTreeMap<String, usize>,
    /// The profiles that apply to the signer. Each narrows what the permissions grant.
    pub(crate) profiles: Vec<Arc<Profile>>,
    /// The roles that a rehearsal supposes the signer to hold.
    supposed: Vec<String>,
    /// A permission for everything, which only the standing of the act's own SQL has.
    pub(crate) everything: Option<Arc<Permission>>,
}

impl Standing {
    /// Settles the signer's standing. `answer` is the row that the [inquiry](Self::inquiry) gave,
    /// or empty if there was no inquiry.
    ///
    /// Refuses a request that acts for somebody without a mandate, or chooses a role that the
    /// signer does not hold.
    pub fn of(act: &Act, variables: &Variables, answer: &[Value]) -> Result<Self, Refusal> {
        Self::supposing(act, variables, answer, &[])
    }

    /// Settles the standing as [`Self::of`] does, for somebody who also holds the `supposed` roles.
    /// An official's rehearsal uses it to try the act as a member of a role.
    pub fn supposing(
        act: &Act,
        variables: &Variables,
        answer: &[Value],
        supposed: &[String],
    ) -> Result<Self, Refusal> {
        let roles = &act.roles;
        // The answer has a value for each live role, then one for the mandate, and then one for
        // each live role of the agent.
        let has_mandate =
            roles.delegation.is_some() && answer.get(roles.live.len()) == Some(&Value::Integer(1));
        if variables.agent.is_some() && !has_mandate {
            let message = match roles.delegation {
                Some(_) => "You have no mandate to act for this identity. Leave out for=.",
                None => "The act gives nobody a mandate to act for another. Leave out for=.",
            };
            return Err(Code::NotPermitted.because(message).at(Place::START));
        }
        let held = held_roles(act, variables, answer, supposed);
        let mut active = match &variables.roles {
            Some(names) => roles.closure(chosen_roles(names, &held)?),
            None => held.clone(),
        };

        // A broken `Exclusive` blocks its own roles and every role that inherits one of them, since
        // such a role would bring the same permissions.
        let mut blocked = BTreeMap::new();
        for (index, exclusive) in roles.exclusive.iter().enumerate() {
            if exclusive.is_broken_by(if exclusive.only_active { &active } else { &held }) {
                let includes_one = |name: &&String| {
                    roles
                        .all
                        .get(*name)
                        .is_some_and(|role| !role.includes.is_disjoint(&exclusive.roles))
                };
                for name in active.iter().filter(includes_one) {
                    blocked.entry(name.clone()).or_insert(index);
                }
            }
        }
        active.retain(|name| !blocked.contains_key(name));

        // A profile goes by the held roles, so a signer cannot escape it by choosing other roles.
        // Nor does an agent escape her own by acting for somebody else.
        let agent = variables.of_the_agent().map(|own| {
            let held = held_roles(
                act,
                &own,
                answer.get(roles.live.len() + 1..).unwrap_or_default(),
                supposed,
            );
            (own, held)
        });
        let applies = |profile: &&Arc<Profile>| {
            profile.applies_to(variables, &held)
                || agent.iter().any(|(own, held)| profile.applies_to(own, held))
        };
        let profiles = act.profiles.all.iter().filter(applies).cloned().collect();
        Ok(Self { held, active, blocked, profiles, supposed: supposed.to_vec(), everything: None })
    }

    /// Returns the standing that remains now that the inquiry gives `answer`, or `None` if nothing
    /// is lost. Refuses if the mandate or a chosen role has gone.
    ///
    /// A request never gains by its own work: a new role brings only its profiles and exclusions.
    pub(crate) fn narrowed(
        &self,
        act: &Act,
        variables: &Variables,
        answer: &[Value],
    ) -> Result<Option<Self>, Refusal> {
        let now = Self::supposing(act, variables, answer, &self.supposed)?;
        let applies = |profile: &&Arc<Profile>| {
            self.profiles.iter().chain(&now.profiles).any(|own| Arc::ptr_eq(own, profile))
        };
        let narrowed = Self {
            held: &self.held & &now.held,
            active: &self.active & &now.active,
            profiles: act.profiles.all.iter().filter(applies).cloned().collect(),
            blocked: self.blocked.clone().into_iter().chain(now.blocked).collect(),
            ..now
        };
        let is_same = narrowed.held == self.held
            && narrowed.active == self.active
            && narrowed.profiles.len() == self.profiles.len();
        Ok((!is_same).then_some(narrowed))
    }

    /// Returns the standing of the act's own SQL, which has every permission and is exempt from
    /// every guard. It must never be used for a signer's request.
    pub fn of_the_act() -> Self {
        Self { everything: Some(Arc::new(Permission::everything())), ..Self::default() }
    }

    /// Returns whether this is the standing of the act's own SQL.
    pub(crate) fn is_the_acts(&self) -> bool {
        self.everything.is_some()
    }

    /// Returns the `Exclusive` that keeps the signer from using a held role, if there is one.
    pub(crate) fn blocking_exclusive<'a>(&self, role: &str, act: &'a Act) -> Option<&'a Exclusive> {
        act.roles.exclusive.get(*self.blocked.get(role)?)
    }

    /// Refuses the request if the act requires an application, and no profile that names the
    /// request's application applies to the signer.
    pub(crate) fn check_app(&self, act: &Act) -> Result<(), Refusal> {
        if act.profiles.require_app
            && !self.is_the_acts()
            && self.profiles.iter().all(|profile| profile.app.is_none())
        {
            return Err(Code::NotPermitted.because(
                "The act demands an application that one of its profiles names for you. Give it \
                 in a first line such as `-- secss app=NAME`.",
            ));
        }
        Ok(())
    }
}

/// Returns every role that the request's identity holds, given the inquiry's answer for each live
/// role.
fn held_roles(act: &Act, variables: &Variables, answer: &[Value], supposed: &[String]) -> RoleSet {
    let roles = &act.roles;
    let named =
        variables.identity.iter().filter_map(|identity| roles.named.get(identity)).flatten();
    let certified = roles.certified.iter().filter(|(_, audience)| audience.includes(variables));
    let live = roles.live.iter().zip(answer).filter(|(_, holds)| **holds == Value::Integer(1));
    let given = certified.map(|(role, _)| role).chain(live.map(|((role, _), _)| role));
    roles.closure(named.chain(supposed).chain(given))
}

/// Returns the held roles that a `role=` directive lists, ignoring case. Refuses a name that the
/// signer does not hold.
fn chosen_roles<'h>(names: &str, held: &'h RoleSet) -> Result<Vec<&'h String>, Refusal> {
    let find = |name: &str| {
        held.iter().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let message = format!("You hold no role {}. SHOW ROLES lists yours.", quoted(name));
            Code::NotPermitted.because(message).at(Place::START)
        })
    };
    names.split(',').map(find).collect()
}
