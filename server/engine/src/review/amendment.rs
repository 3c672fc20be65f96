//! Who gains and who loses what between two acts, in words.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::summary::{Granted, Summary, Whom};
use super::{grouped, listed};
use crate::act::{Act, Faults};
use crate::operation::Operation;
use crate::suggest::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Gain,
    Loss,
    /// It may do either.
    Change,
    /// It alters nobody's access.
    Note,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Change {
    pub direction: Direction,
    pub text: String,
}

/// Stands for the columns that only `*` covers, where no database tells their names.
const OTHERS: &str = "*";

/// `loaded` acts tell what `*` stands for. An error comes with the index of its file.
pub fn changes(files: [&[u8]; 2], loaded: &[&Act]) -> Result<Vec<Change>, (usize, Faults)> {
    let schemas: BTreeSet<String> = files.into_iter().flat_map(Summary::schemas_in).collect();
    let [old, new] = files.map(|file| Summary::of(file, schemas.len() > 1, loaded));
    let old = old.map_err(|it| (0, it))?;
    let new = new.map_err(|it| (1, it))?;
    let mut columns = Columns::new();
    let mut all = Vec::new();
    for (table, names) in old.tables.iter().chain(&new.tables) {
        columns.entry(table).or_default().extend(names);
    }
    for (direction, has, lacks) in [(Direction::Gain, &new, &old), (Direction::Loss, &old, &new)] {
        let side = Side { direction, has, lacks, columns: &columns };
        let texts = [side.access(), side.membership(), side.trust()].concat();
        all.extend(texts.into_iter().map(|text| Change { direction, text }));
    }
    all.extend(rules(&old, &new).into_iter().chain(settings(&old, &new)));
    all.extend(side_effects(&old, &new, &columns));
    all.sort_by_key(|change| change.direction);
    Ok(all)
}

type Columns<'s> = BTreeMap<&'s String, BTreeSet<&'s String>>;

/// What a wider permission does not make up for, since it overrides, or binds a field left out.
fn side_effects(old: &Summary, new: &Summary, columns: &Columns<'_>) -> Vec<Change> {
    let overriding = |summary: &Summary| {
        let mut all: BTreeMap<(String, Operation, String), Vec<String>> = BTreeMap::new();
        for own in &summary.grants {
            let is_conditional = own.operation == Operation::Insert && !own.terms.is_empty();
            let conditions = is_conditional
                .then(|| format!("a default too is allowed only{}", joined(&own.terms)));
            let Some(text) = own.overriding.clone().or(conditions) else { continue };
            for column in columns.get(&own.table).into_iter().flatten().filter(|it| covers(own, it))
            {
                let key = (own.table.clone(), own.operation, (*column).clone());
                all.entry(key).or_default().push(format!("{text} ({})", name(&own.whom)));
            }
        }
        all
    };
    let was = overriding(old);
    let is = overriding(new);
    let keys: BTreeSet<_> =
        was.keys().chain(is.keys()).filter(|key| was.get(*key) != is.get(*key)).collect();
    let pairs = keys.into_iter().map(|key @ (table, operation, column)| {
        let sides = [&was, &is]
            .map(|all| all.get(key).map_or("none".to_owned(), |all| all.join(", then ")));
        ((table, operation, sides), column)
    });
    let mut texts: Vec<String> = (grouped(pairs).into_iter())
        .map(|((table, operation, [was, is]), own)| {
            format!("For {operation} on {} of {}, what overrides or binds its value goes from: {was} to: {is}", fields(&own), quoted(table))
        })
        .collect();
    let kept = |own: &Summary, other: &Summary| {
        own.effects.iter().filter(|it| other.effects.contains(it)).cloned().collect::<Vec<_>>()
    };
    if kept(old, new) != kept(new, old) {
        texts.push(format!("The effects now run in the order {}.", listed(&new.effects)));
    }
    texts.into_iter().map(|text| Change { direction: Direction::Change, text }).collect()
}

/// What one act gives and the other does not.
struct Side<'s> {
    direction: Direction,
    has: &'s Summary,
    lacks: &'s Summary,
    columns: &'s Columns<'s>,
}

impl Side<'_> {
    fn verb(&self) -> &'static str {
        if self.direction == Direction::Gain { "gains" } else { "loses" }
    }

    fn access(&self) -> Vec<String> {
        let roles = self.has.roles.keys().cloned().map(Whom::Role);
        let holders: BTreeSet<Whom> =
            self.has.grants.iter().map(|it| it.whom.clone()).chain(roles).collect();
        let mut texts = Vec::new();
        for whom in &holders {
            let mut others: BTreeMap<(&String, Operation), Vec<&Granted>> = BTreeMap::new();
            for each in given(self.lacks, whom, true) {
                others.entry((&each.table, each.operation)).or_default().push(each);
            }
            let mut news = Vec::new();
            for own in given(self.has, whom, false) {
                let others =
                    others.get(&(&own.table, own.operation)).map_or(&[][..], Vec::as_slice);
                let columns = self.columns.get(&own.table).into_iter().flatten().copied();
                for column in columns.filter(|column| covers(own, column)) {
                    let others = others.iter().filter(|other| covers(other, column));
                    let others: BTreeSet<_> = others.map(|other| &other.terms).collect();
                    if !others.iter().any(|terms| terms.is_subset(&own.terms)) {
                        news.push(((own.operation, &own.table, &own.terms, others), column));
                    }
                }
            }
            for ((operation, table, terms, others), columns) in grouped(news) {
                let rest: Vec<String> = others.into_iter().map(joined).collect();
                let rest = match (rest.is_empty(), self.direction) {
                    (true, _) => String::new(),
                    (false, Direction::Gain) => {
                        format!(" Before, that was only{}.", rest.join(", or"))
                    }
                    (false, _) => format!(" It stays only{}.", rest.join(", or")),
                };
                let is_partial =
                    self.columns.get(table).is_some_and(|all| all.len() > columns.len());
                let needs = if operation == Operation::Delete && is_partial {
                    " DELETE needs every field."
                } else {
                    ""
                };
                let fields = fields(&columns);
                let table = quoted(table);
                let terms = joined(terms);
                texts.push(format!(
                    "{} {} {operation} on {fields} of {table}{terms}.{rest}{needs}",
                    name(whom),
                    self.verb()
                ));
            }
        }
        texts
    }

    fn membership(&self) -> Vec<String> {
        let held = |summary: &Summary| -> BTreeSet<(Whom, String)> {
            let own = |(whom, role): &(Whom, String)| {
                let whom = whom.clone();
                summary.closure(role).into_iter().map(move |role| (whom.clone(), role))
            };
            let juniors = summary.roles.keys().flat_map(|role| {
                let all = summary.closure(role).into_iter().filter(move |junior| junior != role);
                all.map(|junior| (Whom::Role(role.clone()), junior))
            });
            summary.members.iter().flat_map(own).chain(juniors).collect()
        };
        let text = |(whom, role): &(Whom, String)| {
            format!("{} {} the role {}.", name(whom), self.verb(), quoted(role))
        };
        held(self.has).difference(&held(self.lacks)).map(text).collect()
    }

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
            has.authorities.iter().filter(|it| !lacks.authorities.contains(it))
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
                .map(|it| format!("{it} {verb} the right to sign.")),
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

/// What is given to `whom` by name or by inheritance, and with `is_whole` in every other way too.
fn given<'s>(summary: &'s Summary, whom: &Whom, is_whole: bool) -> Vec<&'s Granted> {
    let own =
        summary.members.iter().filter(|(member, _)| is_whole && member == whom).map(|it| &it.1);
    let role = if let Whom::Role(role) = whom { Some(role) } else { None };
    let roles: BTreeSet<String> = own.chain(role).flat_map(|role| summary.closure(role)).collect();
    let is_given = |each: &&Granted| match &each.whom {
        Whom::Role(role) => roles.contains(role),
        other => other == whom || (is_whole && *other == Whom::Everybody),
    };
    summary.grants.iter().filter(is_given).collect()
}

fn covers(granted: &Granted, column: &str) -> bool {
    granted.fields.iter().any(|it| it == column || it == OTHERS)
}

fn rules(old: &Summary, new: &Summary) -> Vec<Change> {
    let keys: BTreeSet<_> = old.rules.keys().chain(new.rules.keys()).collect();
    let change = |key @ (kind, id): &(String, String)| {
        let title = if id.is_empty() {
            format!("The {kind}")
        } else {
            format!("The {kind} {}", quoted(id))
        };
        let (added, removed) = match &**kind {
            "restriction" | "waive" => (Direction::Note, Direction::Note),
            "delegation" => (Direction::Gain, Direction::Loss),
            "profile" if old.rules.keys().chain(new.rules.keys()).any(|it| it.1 == "profiles") => {
                // Under `requireApp`, a profile also admits its application.
                (Direction::Change, Direction::Change)
            }
            "effect" | "setting" => (Direction::Change, Direction::Change),
            _ => (Direction::Loss, Direction::Gain),
        };
        let (direction, text) = match (old.rules.get(key), new.rules.get(key)) {
            (None, Some(is)) => (added, format!("{title} is new: {}", is.rule)),
            (Some(was), None) => (removed, format!("{title} is gone: {}", was.rule)),
            (Some(was), Some(is)) if was.rule != is.rule => {
                let term = format!("where `{id}` holds");
                let bound = new.grants.iter().filter(|it| it.terms.contains(&term));
                let bound: BTreeSet<_> = bound
                    .map(|it| format!(" It binds {} by: {}.", it.operation, name(&it.whom)))
                    .collect();
                let direction = if kind == "waive" { Direction::Note } else { Direction::Change };
                (
                    direction,
                    format!(
                        "{title} changes from: {} to: {}{}",
                        was.rule,
                        is.rule,
                        String::from_iter(bound)
                    ),
                )
            }
            (was, is) => (
                Direction::Note,
                (was != is).then(|| format!("{title} has another justification."))?,
            ),
        };
        Some(Change { direction, text })
    };
    keys.into_iter().filter_map(change).collect()
}

fn settings(old: &Summary, new: &Summary) -> Vec<Change> {
    let values = |summary: &Summary| {
        let it = &summary.settings;
        let [from, until] = [it.valid_from, it.valid_until].map(|it| it.map(|it| it.to_string()));
        [it.registry.clone(), it.serial.map(|it| it.to_string()), from, until]
            .map(|it| it.unwrap_or("none".into()))
    };
    let all = ["registry", "serial", "validFrom", "validUntil"]
        .into_iter()
        .zip(values(old))
        .zip(values(new));
    let changed = all.filter(|((_, was), is)| was != is);
    let change = |((name, was), is): ((&str, String), String)| Change {
        direction: if name == "serial" { Direction::Note } else { Direction::Change },
        text: format!("`{name}` goes from {was} to {is}."),
    };
    let is_behind = old.settings.serial.is_some() && new.settings.serial <= old.settings.serial;
    let text = "The new act needs a higher `serial` to replace the old.".to_owned();
    changed
        .map(change)
        .chain(is_behind.then_some(Change { direction: Direction::Note, text }))
        .collect()
}

fn name(whom: &Whom) -> String {
    match whom {
        Whom::Everybody => "Everybody".to_owned(),
        Whom::Role(role) => format!("The role {}", quoted(role)),
        Whom::Identity(words) | Whom::Group(words) => words.clone(),
    }
}

fn fields(columns: &[&String]) -> String {
    let named: BTreeSet<&String> = columns.iter().copied().filter(|it| *it != OTHERS).collect();
    match (named.is_empty(), columns.iter().any(|it| *it == OTHERS)) {
        (true, _) => "the fields that only `*` names".to_owned(),
        (false, true) => listed(named) + " and the fields that only `*` names",
        (false, false) => listed(named),
    }
}

fn joined(terms: &BTreeSet<String>) -> String {
    terms.iter().map(|term| format!(" {term}")).collect::<Vec<_>>().join(" and")
}
