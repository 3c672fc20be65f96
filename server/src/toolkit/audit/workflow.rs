//! Finds who could take each step of a workflow on one row, without breaking a separation of duty.
//!
//! [`under_the_act`] or [`under_grants`] lists the candidates with the steps that each could take.
//! [`solve`] then assigns a candidate to every step, or says why that cannot be done. Restrictions
//! are listed with each step and are not evaluated.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_engine::catalog::Column;
use secss_engine::review::{Ability, Members, Persona};
use secss_engine::{Act, Deed, Operation};
use serde::Serialize;

use super::{can_do, listed};
use crate::database::introspect::Accounts;

/// The most steps that a workflow may have. The search's time can grow with the factorial of their
/// number.
pub const MAX_STEPS: usize = 9;
/// The most candidates that the report names for one step.
const MAX_NAMED: usize = 20;

/// The result of an audit of a workflow.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    /// Whether people were found for all of the steps.
    pub possible: bool,
    /// The steps, in the workflow's order.
    pub steps: Vec<Step>,
    /// The reasons why the workflow is not possible, if it is not.
    pub reasons: Vec<String>,
}

/// One step of a workflow, with those who could take it.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Step {
    /// The step as the official wrote it, such as `UPDATE cheques.approved`.
    pub step: String,
    /// The first few of those who could take this step if it stood alone.
    pub candidates: Vec<String>,
    /// The number of candidates beyond those named.
    pub more_candidates: usize,
    /// The candidate who takes the step in the assignment that was found.
    pub by: Option<String>,
    /// The role that this candidate must choose with `role=`, if any.
    pub role: Option<String>,
    /// The restrictions that the row must pass when this candidate takes the step.
    pub conditions: BTreeSet<String>,
}

/// One person, or one kind of people, who might take steps of the workflow.
pub struct Candidate {
    name: String,
    /// Whether the candidate stands for any number of people, such as all strangers.
    is_kind: bool,
    /// For each step, how the candidate can take it, or why they cannot.
    abilities: Vec<Result<Ability, String>>,
}

/// Returns the candidates under the act's permissions: first each kind of people, and then each
/// person whom the act or `members` names.
pub fn under_the_act(act: &Act, members: &Members, steps: &[Deed]) -> Vec<Candidate> {
    let [known, kinds] = act.people(members);
    let candidate = |persona: &Persona, is_kind| {
        let roles = if is_kind || persona.roles.is_empty() {
            String::new()
        } else {
            format!(" ({})", persona.roles.join(", "))
        };
        let abilities = steps.iter().map(|step| act.ability(persona, step)).collect();
        Candidate { name: format!("{}{roles}", persona.label), is_kind, abilities }
    };
    kinds
        .iter()
        .map(|persona| candidate(persona, true))
        .chain(known.iter().map(|persona| candidate(persona, false)))
        .collect()
}

/// Returns the database's login accounts as candidates, each able to do what its privileges allow.
///
/// Superusers and the gateways' accounts can do anything, and so are left out.
pub fn under_grants(
    act: &Act,
    accounts: &Accounts,
    gateways: &[String],
    steps: &[Deed],
) -> Vec<Candidate> {
    let users = accounts.all.iter().filter(|(name, account)| {
        account.can_log_in && !account.is_superuser && !gateways.contains(name)
    });
    let candidate = |(name, _): (&String, _)| {
        let grantees = accounts.privilege_sources(name);
        let roles = accounts.closure(name);
        let active: BTreeSet<String> =
            roles.keys().filter_map(|role| Some(act.role_called(role)?.0.clone())).collect();
        let ability = |step: &Deed| match can_do(&grantees, step) {
            true => Ok(Ability { active: active.clone(), ..Ability::default() }),
            false => Err("no privilege".to_owned()),
        };
        Candidate {
            name: name.clone(),
            is_kind: false,
            abilities: steps.iter().map(ability).collect(),
        }
    };
    users.map(candidate).collect()
}

/// A candidate who can take a particular step.
#[derive(Clone, Copy)]
struct Taker<'c> {
    /// The candidate's position among all candidates, which identifies them from step to step.
    index: usize,
    candidate: &'c Candidate,
    ability: &'c Ability,
}

/// Assigns a candidate to each step so that no `Separation` is broken, or explains why none fits.
///
/// `labels` holds each step as the official wrote it.
pub fn solve(act: &Act, labels: &[String], steps: &[Deed], candidates: &[Candidate]) -> Report {
    let takers = |step: usize| -> Vec<Taker<'_>> {
        candidates
            .iter()
            .enumerate()
            .filter_map(|(index, candidate)| {
                Some(Taker {
                    index,
                    candidate,
                    ability: candidate.abilities.get(step)?.as_ref().ok()?,
                })
            })
            .collect()
    };
    let takers: Vec<_> = (0..steps.len()).map(takers).collect();
    // A step also does the deed on a field that is preset for those who can take it.
    let does = |deed: &Deed, (position, step): (usize, &Deed)| {
        let is_preset = |name: &String| {
            takers
                .get(position)
                .into_iter()
                .flatten()
                .any(|taker| taker.ability.presets.contains(name))
        };
        let field = deed.field.clone().filter(|column| is_preset(&column.name));
        deed.is_done_by(step) || deed.is_done_by(&Deed { field, ..step.clone() })
    };
    // This lists each pair of steps that a rule keeps apart, as the earlier step, the later step,
    // the rule's `Id` and the roles that are exempt.
    let mut apart = Vec::new();
    for rule in act.separations() {
        let repoints = |step: &Deed| {
            let pointing = |column: &Arc<Column>| Deed {
                operation: Operation::Update,
                field: Some(Arc::clone(column)),
                ..rule.then.clone()
            };
            rule.via.iter().any(|column| pointing(column).is_done_by(step))
        };
        for (later, _) in
            steps.iter().enumerate().filter(|step| does(rule.then, *step) || repoints(step.1))
        {
            // One step can do both deeds of a rule, and is then paired with itself. A rule against
            // doing the same deed twice needs two steps, though.
            let is_twice =
                |earlier: usize| earlier == later && rule.first.wording() == rule.then.wording();
            let firsts = steps
                .iter()
                .enumerate()
                .take(later + 1)
                .filter(|step| does(rule.first, *step) && !is_twice(step.0));
            apart.extend(firsts.map(|(earlier, _)| (earlier, later, rule.id, rule.exempt)));
        }
    }
    // Only the latest choice is checked, since the earlier ones have passed already. A kind of
    // people can supply different people for two steps, but not for both deeds of one step.
    let is_allowed = |chosen: &[Taker<'_>]| {
        let Some(last) = chosen.last() else { return true };
        apart.iter().filter(|(_, later, ..)| *later + 1 == chosen.len()).all(
            |(earlier, later, _, exempt)| {
                let is_same = chosen.get(*earlier).is_some_and(|earlier_taker| {
                    earlier_taker.index == last.index
                        && (earlier == later || !earlier_taker.candidate.is_kind)
                });
                !is_same || !exempt.is_disjoint(&last.ability.active)
            },
        )
    };
    let mut chosen = Vec::new();
    let possible = takers.iter().all(|step_takers| !step_takers.is_empty())
        && choose(&takers, &mut chosen, &is_allowed);

    // A step that nobody can take is the first explanation. Failing that, the separations are.
    let mut reasons = Vec::new();
    for (step, label) in labels
        .iter()
        .enumerate()
        .filter(|(position, _)| takers.get(*position).is_some_and(Vec::is_empty))
    {
        let obstacles: BTreeSet<_> = candidates
            .iter()
            .filter_map(|candidate| candidate.abilities.get(step)?.as_ref().err().cloned())
            .collect();
        let holders = act.role_limits().map(|(role, _)| role).filter(|role| {
            steps.get(step).is_some_and(|deed| {
                act.ability(&Persona::invented("", vec![(*role).clone()]), deed).is_ok()
            })
        });
        let obstacles = if obstacles.is_empty() {
            "there is nobody".into()
        } else {
            Vec::from_iter(obstacles).join("; ")
        };
        let hint = Some(listed(holders))
            .filter(|roles| !roles.is_empty())
            .map(|roles| format!(" The act gives it to {roles}."));
        reasons.push(format!("Nobody can {label}: {obstacles}.{}", hint.unwrap_or_default()));
    }
    if !possible && reasons.is_empty() {
        let name = |position: &usize| labels.get(*position).cloned().unwrap_or_default();
        reasons.extend(apart.iter().map(|(earlier, later, id, _)| {
            format!(
                "`{id}` needs different people for {} and {}, and too few can take these steps.",
                name(earlier),
                name(later)
            )
        }));
    }
    let step = |(position, (label, step_takers)): (usize, (&String, &Vec<Taker<'_>>))| {
        let taker = chosen.get(position);
        let is_another = |taker: &Taker<'_>| {
            taker.candidate.is_kind
                && apart.iter().any(|(earlier, later, ..)| {
                    *later == position
                        && chosen.get(*earlier).is_some_and(|other| other.index == taker.index)
                })
        };
        Step {
            step: label.clone(),
            candidates: step_takers
                .iter()
                .take(MAX_NAMED)
                .map(|taker| taker.candidate.name.clone())
                .collect(),
            more_candidates: step_takers.len().saturating_sub(MAX_NAMED),
            by: taker.map(|taker| {
                taker.candidate.name.clone()
                    + if is_another(taker) { ", but another one" } else { "" }
            }),
            role: taker.and_then(|taker| taker.ability.chosen.clone()),
            conditions: taker.map(|taker| taker.ability.conditions.clone()).unwrap_or_default(),
        }
    };
    Report { possible, steps: labels.iter().zip(&takers).enumerate().map(step).collect(), reasons }
}

/// Extends `chosen` to all steps by backtracking, and returns whether that succeeded.
///
/// At each step, at most one more allowed taker is tried than there are steps left. The later steps
/// cannot need all of those takers, so if each has failed, any other would fail too.
fn choose<'c>(
    takers: &[Vec<Taker<'c>>],
    chosen: &mut Vec<Taker<'c>>,
    is_allowed: &dyn Fn(&[Taker<'c>]) -> bool,
) -> bool {
    let Some(next) = takers.get(chosen.len()) else { return true };
    let mut tried = 0;
    for taker in next {
        chosen.push(*taker);
        if is_allowed(chosen) {
            if choose(takers, chosen, is_allowed) {
                return true;
            }
            tried += 1;
        }
        chosen.pop();
        if tried > takers.len() - chosen.len() {
            break;
        }
    }
    false
}
