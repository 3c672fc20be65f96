//! Searches, for each separation of duty, for requests that would violate it and that nothing else refuses.

use std::path::Path;

use jiff::Timestamp;
use secss_engine::review::{Ability, Exclusion, Members, Persona, Separation};
use secss_engine::{Deed, Operation};
use serde::Serialize;

use super::scenario::wording;
use super::statements::{Sample, Target};
use crate::database::{Access, Database};
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;
use crate::toolkit::rehearsal::Rehearsal;

/// The requests that are tried for one rule.
const TRIES: u32 = 2_000;
const PEOPLE: usize = 8;

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Counterexample {
    pub rule: String,
    /// Its lines have been run, and ended as they say.
    pub scenario: Option<String>,
    /// Why there is none.
    pub obstacle: Option<String>,
}

struct Search<'a> {
    draft: &'a Draft,
    rehearsal: Rehearsal<'a>,
    tries_left: u32,
    /// How the latest request ended.
    last: String,
}

struct Suspect {
    description: String,
    person: Person,
}

type Found = Result<String, String>;

pub async fn search(draft: &Draft, database: &dyn Database) -> anyhow::Result<Vec<Counterexample>> {
    let members = draft.members(database).await?;
    let rehearsal = Rehearsal::begin(database, &draft.act, Access::Write).await?;
    let mut search = Search { draft, rehearsal, tries_left: 0, last: String::new() };
    let mut found = Vec::new();
    for separation in draft.act.separations() {
        search.tries_left = TRIES;
        found.push((separation.id, search.separation(&separation, &members).await?));
    }
    for exclusion in draft.act.exclusions() {
        search.tries_left = TRIES;
        found.push((exclusion.id, search.exclusion(&exclusion).await?));
    }
    search.rehearsal.end().await;
    let counterexample = |(rule, found): (&str, Found)| Counterexample {
        scenario: found.as_ref().ok().map(|lines| format!("scenario {rule}\n{lines}")),
        obstacle: found.err(),
        rule: rule.to_owned(),
    };
    Ok(found.into_iter().map(counterexample).collect())
}

impl Search<'_> {
    async fn separation(
        &mut self,
        rule: &Separation<'_>,
        members: &Members,
    ) -> anyhow::Result<Found> {
        let act = &self.draft.act;
        let suspects = self.suspects(rule, members)?;
        if suspects.is_empty() {
            return Ok(Err("nobody whom it binds is permitted both deeds".to_owned()));
        }
        let first = Sample::of(rule.first, act, &mut self.rehearsal).await?;
        let then = Sample::of(rule.then, act, &mut self.rehearsal).await?;
        let target = |columns: &[_], key: &[String]| -> Target {
            columns.iter().cloned().zip(key.to_vec()).collect()
        };
        self.last = "its table has no rows".to_owned();
        for (suspect, [does_first, does_then]) in &suspects {
            let keys = match rule.then.operation != Operation::Insert && !rule.via.is_empty() {
                true => then.values_of(rule.via),
                false => first.values_of(&rule.first.key),
            };
            let rows = match rule.first.operation {
                Operation::Insert => vec![first.new_key(does_first)],
                _ => keys.into_iter().map(|key| (target(&rule.first.key, &key), key)).collect(),
            };
            for (row, key) in rows {
                let columns = if rule.via.is_empty() { &rule.first.key } else { rule.via };
                for opening in first.statements(&row, does_first) {
                    self.rehearsal.mark("first").await?;
                    let mut found = None;
                    if let Some(start) = self.send(suspect, does_first, &opening, None).await? {
                        for closing in then.statements(&target(columns, &key), does_then) {
                            self.rehearsal.mark("second").await?;
                            found = self.send(suspect, does_then, &closing, Some(rule.id)).await?;
                            self.rehearsal.undo("second").await?;
                            if let Some(end) = &mut found {
                                *end = format!("{}{start}{end}", suspect.declaration());
                                break;
                            }
                        }
                    }
                    self.rehearsal.undo("first").await?;
                    if let Some(lines) = found {
                        return Ok(Ok(lines));
                    }
                }
            }
        }
        Ok(Err(format!(
            "no guessed rows and values got as far as the rule; at the last try, {}",
            self.last
        )))
    }

    async fn exclusion(&mut self, rule: &Exclusion<'_>) -> anyhow::Result<Found> {
        let act = &self.draft.act;
        let roles: Vec<_> = rule.roles.iter().take(2).map(String::as_str).collect();
        let suspect = self.suspect(format!("role:{}", roles.join(",")))?;
        for table in act.tables() {
            let name = act.spelled_table(table);
            for column in table.columns.iter().map(|column| act.spelled(&column.name)) {
                for sql in [
                    format!("SELECT {column} FROM {name} WHERE 1 = 0"),
                    format!("UPDATE {name} SET {column} = NULL WHERE 1 = 0"),
                    format!("INSERT INTO {name} ({column}) SELECT NULL WHERE 1 = 0"),
                    format!("DELETE FROM {name} WHERE 1 = 0"),
                ] {
                    self.rehearsal.mark("first").await?;
                    let found =
                        self.send(&suspect, &Ability::default(), &sql, Some(rule.id)).await?;
                    self.rehearsal.undo("first").await?;
                    if let Some(lines) = found {
                        return Ok(Ok(suspect.declaration() + &lines));
                    }
                }
            }
        }
        Ok(Err("no request was found that needs one of its roles".to_owned()))
    }

    /// Invented people before real ones, each with how they do the two deeds.
    fn suspects(
        &self,
        rule: &Separation<'_>,
        members: &Members,
    ) -> anyhow::Result<Vec<(Suspect, [Ability; 2])>> {
        let act = &self.draft.act;
        let able = |deed: &Deed| -> Vec<&String> {
            let roles = act.role_limits().map(|(role, _)| role);
            roles
                .filter(|role| {
                    act.ability(&Persona::invented("", vec![(*role).clone()]), deed).is_ok()
                })
                .collect()
        };
        let firsts = able(rule.first);
        let thens = able(rule.then);
        let pairs = firsts
            .iter()
            .flat_map(|one| thens.iter().map(move |other| format!("role:{one},{other}")));
        let invented = firsts.iter().map(|role| format!("role:{role}")).chain(pairs);
        let abilities = |persona: &Persona| {
            let both =
                [act.ability(persona, rule.first).ok()?, act.ability(persona, rule.then).ok()?];
            both.last()?.active.is_disjoint(rule.exempt).then_some(both)
        };
        let mut suspects = Vec::new();
        for description in ["stranger".to_owned()].into_iter().chain(invented) {
            let suspect = self.suspect(description)?;
            let both = abilities(&suspect.person.persona).filter(|_| suspects.len() < PEOPLE / 2);
            suspects.extend(both.map(|both| (suspect, both)));
        }
        let [known, _] = act.people(members);
        for (both, persona) in
            known.iter().filter_map(|it| Some((abilities(it)?, it))).take(PEOPLE / 2)
        {
            suspects
                .extend(self.suspect(persona.label.clone()).ok().map(|suspect| (suspect, both)));
        }
        Ok(suspects)
    }

    fn suspect(&self, description: String) -> anyhow::Result<Suspect> {
        Ok(Suspect {
            person: Person::read(Suspect::NAME, &description, Path::new(""), self.draft)?,
            description,
        })
    }

    /// The request's lines, if `rule` refuses it, or without a rule if it reaches a row.
    async fn send(
        &mut self,
        suspect: &Suspect,
        ability: &Ability,
        sql: &str,
        rule: Option<&str>,
    ) -> anyhow::Result<Option<String>> {
        let Some(left) = self.tries_left.checked_sub(1) else { return Ok(None) };
        self.tries_left = left;
        let obligations = self.draft.act.clauses().into_iter().filter(|it| it.kind == "Obligation");
        let accepted = obligations.map(|it| it.id).reduce(|all, id| format!("{all},{id}"));
        let directives: String = [("role", &ability.chosen), ("accept", &accepted)]
            .into_iter()
            .filter_map(|(name, value)| Some(format!(" {name}={}", value.as_ref()?)))
            .collect();
        let text = format!("-- secss{directives}\n{sql}");
        let outcome =
            self.rehearsal.request(Some(&suspect.person), &text, Timestamp::now()).await?.outcome;
        let expected = match &outcome {
            Ok(results)
                if rule.is_none()
                    && results.iter().any(|it| it.affected_rows > 0 || !it.rows.is_empty()) =>
            {
                "ok".to_owned()
            }
            Err(refusal) if rule.is_some() && refusal.rule.as_deref() == rule => {
                wording(&outcome).concat()
            }
            other => {
                let ending =
                    other.as_ref().err().map_or("reached no row, or passed".into(), |_| {
                        format!("got {}", wording(other).concat())
                    });
                self.last = format!("`{sql}` {ending}");
                return Ok(None);
            }
        };
        Ok(Some(format!("{}{directives}> {sql}\n  {expected}\n", Suspect::NAME)))
    }
}

impl Suspect {
    const NAME: &str = "suspect";

    fn declaration(&self) -> String {
        format!("person {}: {}\n", Self::NAME, self.description)
    }
}
