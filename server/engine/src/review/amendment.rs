//! Compares two acts, and says in words who gains and who loses what.
//!
//! Takes the files of the old and the new act, and returns a list of [`Change`]s. The comparison
//! works on the acts' text, so it needs no database, and cannot tell whether changed SQL is wider
//! or narrower.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::summary::{GrantSummary, Grantee, Summary};
use super::{grouped, listed};
use crate::act::{Act, Faults};
use crate::operation::Operation;
use crate::suggest::quoted;

/// How a change affects access. Changes are reported in the order of these variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// Somebody may do more under the new act.
    Gain,
    /// Somebody may do less under the new act.
    Loss,
    /// The change may widen or narrow access.
    Change,
    /// The change alters nobody's access.
    Note,
}

/// One difference between two acts.
#[derive(Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Change {
    /// How the difference affects access.
    pub direction: Direction,
    /// The difference, in a sentence or two for the official.
    pub text: String,
}

/// Stands for the columns that only `*` covers, where no database tells their names.
const WILDCARD: &str = "*";

/// Returns the differences between two acts, sorted by direction. `files` has the old act first.
///
/// `loaded` holds the same acts loaded on a database, or is empty. They give the spelling of names,
/// and the columns that `*` stands for. If a file cannot be read, its faults come with its index in
/// `files`.
pub fn changes(files: [&[u8]; 2], loaded: &[&Act]) -> Result<Vec<Change>, (usize, Faults)> {
    let schemas: BTreeSet<String> =
        files.into_iter().flat_map(Act::schemas_in).map(|name| name.to_lowercase()).collect();
    // Each act's `*` stands for the columns that it knows itself.
    let reversed: Vec<&Act> = loaded.iter().rev().copied().collect();
    let [old, new] = files;
    let old = Summary::of(old, schemas.len() > 1, loaded);
    let new = Summary::of(new, schemas.len() > 1, &reversed);
    let old = old.map_err(|faults| (0, faults))?;
    let new = new.map_err(|faults| (1, faults))?;
    let mut columns = Columns::new();
    let mut changes = Vec::new();
    for (table, names) in old.tables.iter().chain(&new.tables) {
        columns.entry(table).or_default().extend(names);
    }
    for (direction, has, lacks) in [(Direction::Gain, &new, &old), (Direction::Loss, &old, &new)] {
        let side = Side { direction, has, lacks, columns: &columns };
        let texts = [side.access(), side.membership(), side.freedom(), side.trust()].concat();
        changes.extend(texts.into_iter().map(|text| Change { direction, text }));
    }
    changes.extend(rule_changes(&old, &new).into_iter().chain(setting_changes(&old, &new)));
    changes.extend(override_changes(&old, &new, &columns));
    changes.sort_by_key(|change| change.direction);
    Ok(changes)
}

/// The columns that either act knows of, by table.
type Columns<'s> = BTreeMap<&'s String, BTreeSet<&'s String>>;

/// Reports changes to masks, presets and the conditions on `INSERT`, and to the order of effects.
///
/// Comparing permissions would miss these wherever a wider permission exists. Yet a mask or preset
/// overrides the field's value, and a condition on `INSERT` binds a field that is left out.
fn override_changes(old: &Summary, new: &Summary, columns: &Columns<'_>) -> Vec<Change> {
    let overriding = |summary: &Summary| {
        let mut by_field: BTreeMap<(String, Operation, String), Vec<String>> = BTreeMap::new();
        for grant in &summary.grants {
            let is_conditional =
                grant.operation == Operation::Insert && !grant.conditions.is_empty();
            let default_note = is_conditional
                .then(|| format!("a default too is allowed only{}", joined(&grant.conditions)));
            let Some(text) = grant.overriding.clone().or(default_note) else { continue };
            for column in columns
                .get(&grant.table)
                .into_iter()
                .flatten()
                .filter(|column| covers(grant, column))
            {
                let key = (grant.table.clone(), grant.operation, (*column).clone());
                by_field.entry(key).or_default().push(format!("{text} ({})", name(&grant.grantee)));
            }
        }
        by_field
    };
    let before = overriding(old);
    let after = overriding(new);
    let keys: BTreeSet<_> = before
        .keys()
        .chain(after.keys())
        .filter(|key| before.get(*key) != after.get(*key))
        .collect();
    let pairs = keys.into_iter().map(|key @ (table, operation, column)| {
        let sides = [&before, &after].map(|by_field| {
            by_field.get(key).map_or("none".to_owned(), |texts| texts.join(", then "))
        });
        ((table, operation, sides), column)
    });
    let mut texts: Vec<String> = (grouped(pairs).into_iter())
        .map(|((table, operation, [before, after]), names)| {
            format!("For {operation} on {} of {}, what overrides or binds its value goes from: {before} to: {after}", fields(&names), quoted(table))
        })
        .collect();
    // Only the order of the effects that both acts have is compared.
    let kept = |summary: &Summary, other: &Summary| {
        summary.effects.iter().filter(|id| other.effects.contains(id)).cloned().collect::<Vec<_>>()
    };
    if kept(old, new) != kept(new, old) {
        texts.push(format!("The effects now run in the order {}.", listed(&new.effects)));
    }
    texts.into_iter().map(|text| Change { direction: Direction::Change, text }).collect()
}

/// One half of a comparison: what one act gives and the other does not. That is a gain if the new
/// act gives it, and a loss if the old one does.
struct Side<'s> {
    direction: Direction,
    /// The act whose permissions, roles and trust are listed.
    has: &'s Summary,
    /// The act in which they are looked for.
    lacks: &'s Summary,
    columns: &'s Columns<'s>,
}

impl Side<'_> {
    /// Returns the verb for this half's sentences.
    fn verb(&self) -> &'static str {
        if self.direction == Direction::Gain { "gains" } else { "loses" }
    }

    /// Returns a sentence for each permission in `has` that nothing in `lacks` covers.
    fn access(&self) -> Vec<String> {
        let roles = self.has.roles.keys().cloned().map(Grantee::Role);
        let holders: BTreeSet<Grantee> =
            self.has.grants.iter().map(|grant| grant.grantee.clone()).chain(roles).collect();
        let mut texts = Vec::new();
        for grantee in &holders {
            let mut others: BTreeMap<(&String, Operation), Vec<&GrantSummary>> = BTreeMap::new();
            for grant in grants_to(self.lacks, grantee, true) {
                others.entry((&grant.table, grant.operation)).or_default().push(grant);
            }
            let mut uncovered = Vec::new();
            for grant in grants_to(self.has, grantee, false) {
                let others =
                    others.get(&(&grant.table, grant.operation)).map_or(&[][..], Vec::as_slice);
                let columns = self.columns.get(&grant.table).into_iter().flatten().copied();
                for column in columns.filter(|column| covers(grant, column)) {
                    let others = others.iter().filter(|other| covers(other, column));
                    let others: BTreeSet<_> = others.map(|other| &other.conditions).collect();
                    // A permission covers another if it has no condition that the other lacks.
                    if !others.iter().any(|conditions| conditions.is_subset(&grant.conditions)) {
                        uncovered.push((
                            (grant.operation, &grant.table, &grant.conditions, others),
                            column,
                        ));
                    }
                }
            }
            for ((operation, table, conditions, others), columns) in grouped(uncovered) {
                let remaining: Vec<String> = others.into_iter().map(joined).collect();
                let remaining = match (remaining.is_empty(), self.direction) {
                    (true, _) => String::new(),
                    (false, Direction::Gain) => {
                        format!(" Before, that was only{}.", remaining.join(", or"))
                    }
                    (false, _) => format!(" It stays only{}.", remaining.join(", or")),
                };
                let is_partial =
                    self.columns.get(table).is_some_and(|all| all.len() > columns.len());
                let delete_note = if operation == Operation::Delete && is_partial {
                    " DELETE needs every field."
                } else {
                    ""
                };
                let fields = fields(&columns);
                let table = quoted(table);
                let conditions = joined(conditions);
                texts.push(format!(
                    "{} {} {operation} on {fields} of {table}{conditions}.{remaining}{delete_note}",
                    name(grantee),
                    self.verb()
                ));
            }
        }
        texts
    }

    /// Returns a sentence for each role that a member or another role has in `has` and not in
    /// `lacks`, whether directly or by inheritance.
    fn membership(&self) -> Vec<String> {
        let text = |(grantee, role): &(Grantee, String)| {
            format!("{} {} the role {}.", name(grantee), self.verb(), quoted(role))
        };
        self.has.memberships().difference(&self.lacks.memberships()).map(text).collect()
    }

    /// Returns a sentence for each profile of both acts that narrows somebody only in `lacks`. To
    /// be outside a profile is to have more, even for somebody who thereby lacks a role.
    fn freedom(&self) -> Vec<String> {
        let verb = if self.direction == Direction::Gain { "leaves" } else { "comes under" };
        let members = &self.lacks.memberships() - &self.has.memberships();
        let mut texts = Vec::new();
        for (id, narrowing) in &self.lacks.profiles {
            let Some(other) = self.has.profiles.get(id) else { continue };
            let id = quoted(id);
            if other.audience != narrowing.audience && !other.audience.is_empty() {
                let matched = if narrowing.audience.is_empty() {
                    "Whoever".to_owned()
                } else {
                    format!("Whoever matches {} and", narrowing.audience)
                };
                texts.push(format!(
                    "{matched} does not match {} {verb} the profile {id}.",
                    other.audience
                ));
            }
            for (grantee, _) in
                members.iter().filter(|(_, role)| narrowing.role.as_ref() == Some(role))
            {
                texts.push(format!(
                    "{} {verb} the profile {id}, which narrows what the permissions give.",
                    name(grantee)
                ));
            }
        }
        texts
    }

    /// Returns a sentence for each thing that only `has` admits: kinds of signer, authorities,
    /// identities that `lacks` revokes, functions, and tables whose structure is public.
    fn trust(&self) -> Vec<String> {
        let has = &self.has.settings.trust;
        let lacks = &self.lacks.settings.trust;
        let verb = self.verb();
        let mut texts = Vec::new();
        if has.any_certificate && !lacks.any_certificate {
            texts.push(format!(
                "A certificate that no authority vouches for {verb} the right to sign."
            ));
        }
        if has.unsigned_reads && !lacks.unsigned_reads {
            texts.push(format!("Whoever does not sign {verb} all that everybody may read."));
        }
        for (name, certificate) in
            has.authorities.iter().filter(|authority| !lacks.authorities.contains(authority))
        {
            let identity = certificate.identity();
            texts.push(format!(
                "The authority {} ({identity}) {verb} the right to vouch.",
                quoted(name)
            ));
        }
        texts.extend(
            lacks
                .revoked
                .difference(&has.revoked)
                .map(|identity| format!("{identity} {verb} the right to sign.")),
        );
        let functions = self.has.functions.difference(&self.lacks.functions);
        texts.extend(
            functions.map(|name| format!("Everybody {verb} the function {}.", quoted(name))),
        );
        let tables = self.has.tables.keys().filter(|name| !self.lacks.tables.contains_key(*name));
        texts.extend(
            tables.map(|name| {
                format!("Everybody {verb} sight of the structure of {}.", quoted(name))
            }),
        );
        texts
    }
}

/// Returns the permissions that name `grantee` or, for a role, a role that it inherits.
///
/// With `include_indirect`, the permissions for everybody and for the grantee's roles are included
/// too.
fn grants_to<'s>(
    summary: &'s Summary,
    grantee: &Grantee,
    include_indirect: bool,
) -> Vec<&'s GrantSummary> {
    let member_roles = summary
        .members
        .iter()
        .filter(|(member, _)| include_indirect && member == grantee)
        .map(|(_, role)| role);
    let role = if let Grantee::Role(role) = grantee { Some(role) } else { None };
    let roles: BTreeSet<String> =
        member_roles.chain(role).flat_map(|role| summary.closure(role)).collect();
    let is_given = |grant: &&GrantSummary| match &grant.grantee {
        Grantee::Role(role) => roles.contains(role),
        other => other == grantee || (include_indirect && *other == Grantee::Everybody),
    };
    summary.grants.iter().filter(is_given).collect()
}

/// Returns whether a permission is on this column, by name or through `*`.
fn covers(grant: &GrantSummary, column: &str) -> bool {
    grant.fields.iter().any(|field| field == column || field == WILDCARD)
}

/// Reports the rules that were added, removed or changed.
fn rule_changes(old: &Summary, new: &Summary) -> Vec<Change> {
    let keys: BTreeSet<_> = old.rules.keys().chain(new.rules.keys()).collect();
    let change = |key @ (kind, id): &(String, String)| {
        let title = if id.is_empty() {
            format!("The {kind}")
        } else {
            format!("The {kind} {}", quoted(id))
        };
        // Most rules only forbid, so adding one is a loss and removing one a gain. A restriction
        // binds nobody by itself, and counts with the permissions that apply it.
        let (added, removed) = match &**kind {
            "restriction" | "waive" => (Direction::Note, Direction::Note),
            "delegation" => (Direction::Gain, Direction::Loss),
            "profile"
                if old.rules.keys().chain(new.rules.keys()).any(|(_, name)| name == "profiles") =>
            {
                // Under `requireApp`, a profile also admits its application.
                (Direction::Change, Direction::Change)
            }
            "effect" | "setting" => (Direction::Change, Direction::Change),
            _ => (Direction::Loss, Direction::Gain),
        };
        let (direction, text) = match (old.rules.get(key), new.rules.get(key)) {
            (None, Some(after)) => (added, format!("{title} is new: {}", after.rule)),
            (Some(before), None) => (removed, format!("{title} is gone: {}", before.rule)),
            (Some(before), Some(after)) if before.rule != after.rule => {
                let condition = format!("where `{id}` holds");
                let bound_grants =
                    new.grants.iter().filter(|grant| grant.conditions.contains(&condition));
                let bound_grants: BTreeSet<_> = bound_grants
                    .map(|grant| {
                        format!(" It binds {} by: {}.", grant.operation, name(&grant.grantee))
                    })
                    .collect();
                let direction = if kind == "waive" { Direction::Note } else { Direction::Change };
                (
                    direction,
                    format!(
                        "{title} changes from: {} to: {}{}",
                        before.rule,
                        after.rule,
                        String::from_iter(bound_grants)
                    ),
                )
            }
            (before, after) if before != after => {
                (Direction::Note, format!("{title} has another justification."))
            }
            _ => return None,
        };
        Some(Change { direction, text })
    };
    keys.into_iter().filter_map(change).collect()
}

/// Reports changes to the registry's name, the serial and the period of validity, and notes a
/// serial that is too low for the new act to replace the old.
fn setting_changes(old: &Summary, new: &Summary) -> Vec<Change> {
    let values = |summary: &Summary| {
        let settings = &summary.settings;
        let serial = settings.serial.map(|serial| serial.to_string());
        let from = settings.valid_from.map(|time| time.to_string());
        let until = settings.valid_until.map(|time| time.to_string());
        [settings.registry.clone(), serial, from, until].map(|value| value.unwrap_or("none".into()))
    };
    let all = ["registry", "serial", "validFrom", "validUntil"]
        .into_iter()
        .zip(values(old))
        .zip(values(new));
    let changed = all.filter(|((_, before), after)| before != after);
    let change = |((name, before), after): ((&str, String), String)| Change {
        direction: if name == "serial" { Direction::Note } else { Direction::Change },
        text: format!("`{name}` goes from {before} to {after}."),
    };
    let is_behind = old.settings.serial.is_some() && new.settings.serial <= old.settings.serial;
    let text = "The new act needs a higher `serial` to replace the old.".to_owned();
    changed
        .map(change)
        .chain(is_behind.then_some(Change { direction: Direction::Note, text }))
        .collect()
}

/// Returns the words for a grantee at the start of a sentence.
fn name(grantee: &Grantee) -> String {
    match grantee {
        Grantee::Everybody => "Everybody".to_owned(),
        Grantee::Role(role) => format!("The role {}", quoted(role)),
        Grantee::Identity(words) | Grantee::Group(words) => words.clone(),
    }
}

/// Returns a list of columns in words, with a phrase in place of `*`.
fn fields(columns: &[&String]) -> String {
    let named: BTreeSet<&String> =
        columns.iter().copied().filter(|column| *column != WILDCARD).collect();
    match (named.is_empty(), columns.iter().any(|column| *column == WILDCARD)) {
        (true, _) => "the fields that only `*` names".to_owned(),
        (false, true) => listed(named) + " and the fields that only `*` names",
        (false, false) => listed(named),
    }
}

/// Joins conditions with "and". Each has a space before it, so that the result can follow a word.
fn joined(conditions: &BTreeSet<String>) -> String {
    conditions.iter().map(|condition| format!(" {condition}")).collect::<Vec<_>>().join(" and")
}
