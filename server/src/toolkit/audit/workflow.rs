//! Finds who could take each step of a workflow on one row, without breaking a separation of duty.

use std::collections::BTreeSet;

use secss_engine::review::{Ability, Members, Persona};
use secss_engine::{Act, Deed};
use serde::Serialize;

use super::{can_do, listed};
use crate::database::introspect::Accounts;

/// The search takes up to the factorial of this.
pub const MAX_STEPS: usize = 9;
const NAMED: usize = 20;

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    pub possible: bool,
    pub steps: Vec<Step>,
    /// Why it is not possible.
    pub reasons: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Step {
    pub step: String,
    /// The first of those who could take it by itself.
    pub candidates: Vec<String>,
    pub more_candidates: usize,
    /// Who takes it in one way through all the steps.
    pub by: Option<String>,
    /// The role that they must choose for it.
    pub role: Option<String>,
    /// The restrictions that the row must pass then.
    pub conditions: BTreeSet<String>,
}

/// Somebody, or a kind of people, with how they could take each step.
pub struct Candidate {
    name: String,
    is_kind: bool,
    abilities: Vec<Result<Ability, String>>,
}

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
        .map(|it| candidate(it, true))
        .chain(known.iter().map(|it| candidate(it, false)))
        .collect()
}

/// Superusers and the gateways can do anything, and so are left out.
pub fn under_grants(
    act: &Act,
    accounts: &Accounts,
    gateways: &[String],
    steps: &[Deed],
) -> Vec<Candidate> {
    let users = accounts
        .all
        .iter()
        .filter(|(name, it)| it.can_log_in && !it.is_superuser && !gateways.contains(name));
    let candidate = |(name, _): (&String, _)| {
        let behind = accounts.behind(name);
        let roles = accounts.closure(name);
        let active: BTreeSet<String> =
            roles.keys().filter_map(|it| Some(act.role_called(it)?.0.clone())).collect();
        let ability = |step: &Deed| match can_do(&behind, step) {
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

/// One who can take a step.
#[derive(Clone, Copy)]
struct Taker<'c> {
    index: usize,
    candidate: &'c Candidate,
    ability: &'c Ability,
}

pub fn solve(act: &Act, words: &[String], steps: &[Deed], candidates: &[Candidate]) -> Report {
    let takers = |step: usize| -> Vec<Taker<'_>> {
        let all = candidates.iter().enumerate();
        all.filter_map(|(index, it)| {
            Some(Taker { index, candidate: it, ability: it.abilities.get(step)?.as_ref().ok()? })
        })
        .collect()
    };
    let takers: Vec<_> = (0..steps.len()).map(takers).collect();
    // Each pair of steps that a rule keeps apart, with the roles that are exempt.
    let mut apart = Vec::new();
    for rule in act.separations() {
        for (later, _) in steps.iter().enumerate().filter(|(_, it)| rule.then.is_done_by(it)) {
            let is_twice =
                |earlier: usize| earlier == later && rule.first.wording() == rule.then.wording();
            let firsts = steps
                .iter()
                .enumerate()
                .take(later + 1)
                .filter(|(at, it)| rule.first.is_done_by(it) && !is_twice(*at));
            apart.extend(firsts.map(|(earlier, _)| (earlier, later, rule.id, rule.exempt)));
        }
    }
    let is_lawful = |chosen: &[Taker<'_>]| {
        let Some(last) = chosen.last() else { return true };
        apart.iter().filter(|it| it.1 + 1 == chosen.len()).all(|(earlier, later, _, exempt)| {
            let is_same = chosen.get(*earlier).is_some_and(|it| {
                it.index == last.index && (earlier == later || !it.candidate.is_kind)
            });
            !is_same || !exempt.is_disjoint(&last.ability.active)
        })
    };
    let mut chosen = Vec::new();
    let possible =
        takers.iter().all(|all| !all.is_empty()) && choose(&takers, &mut chosen, &is_lawful);

    let mut reasons = Vec::new();
    for (step, word) in
        words.iter().enumerate().filter(|(at, _)| takers.get(*at).is_some_and(Vec::is_empty))
    {
        let whys: BTreeSet<_> = candidates
            .iter()
            .filter_map(|it| it.abilities.get(step)?.as_ref().err().cloned())
            .collect();
        let holders = act.role_limits().map(|(role, _)| role).filter(|role| {
            steps.get(step).is_some_and(|it| {
                act.ability(&Persona::invented("", vec![(*role).clone()]), it).is_ok()
            })
        });
        let whys = if whys.is_empty() {
            "there is nobody".into()
        } else {
            Vec::from_iter(whys).join("; ")
        };
        let holders = Some(listed(holders))
            .filter(|it| !it.is_empty())
            .map(|it| format!(" The act gives it to {it}."));
        reasons.push(format!("Nobody can {word}: {whys}.{}", holders.unwrap_or_default()));
    }
    if !possible && reasons.is_empty() {
        let name = |at: &usize| words.get(*at).cloned().unwrap_or_default();
        reasons.extend(apart.iter().map(|(earlier, later, id, _)| {
            format!(
                "`{id}` needs different people for {} and {}, and too few can take these steps.",
                name(earlier),
                name(later)
            )
        }));
    }
    let step = |(at, (word, all)): (usize, (&String, &Vec<Taker<'_>>))| {
        let taker = chosen.get(at);
        let is_another = |it: &Taker<'_>| {
            it.candidate.is_kind
                && apart.iter().any(|pair| {
                    pair.1 == at && chosen.get(pair.0).is_some_and(|own| own.index == it.index)
                })
        };
        Step {
            step: word.clone(),
            candidates: all.iter().take(NAMED).map(|it| it.candidate.name.clone()).collect(),
            more_candidates: all.len().saturating_sub(NAMED),
            by: taker.map(|it| {
                it.candidate.name.clone() + if is_another(it) { ", but another one" } else { "" }
            }),
            role: taker.and_then(|it| it.ability.chosen.clone()),
            conditions: taker.map(|it| it.ability.conditions.clone()).unwrap_or_default(),
        }
    };
    Report { possible, steps: words.iter().zip(&takers).enumerate().map(step).collect(), reasons }
}

/// Of more takers than there are steps to come, one is needed for none of them, so no more are tried.
fn choose<'c>(
    takers: &[Vec<Taker<'c>>],
    chosen: &mut Vec<Taker<'c>>,
    is_lawful: &dyn Fn(&[Taker<'c>]) -> bool,
) -> bool {
    let Some(next) = takers.get(chosen.len()) else { return true };
    let mut tried = 0;
    for taker in next {
        chosen.push(*taker);
        if is_lawful(chosen) {
            if choose(takers, chosen, is_lawful) {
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
