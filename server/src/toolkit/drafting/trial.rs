//! Runs scenarios under a draft, and notes which of its rules they reach.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Context;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use serde::Serialize;

use super::scenario::{Kind, Line, Request, is_expected, wording};
use crate::database::{Access, Database};
use crate::toolkit::draft::Draft;
use crate::toolkit::person::Person;
use crate::toolkit::rehearsal::{Rehearsal, Rehearsed};

/// Whose requests set up data, past every rule.
const OFFICIAL: &str = "db";

#[derive(Default)]
pub struct Trial {
    pub passed: u64,
    pub failures: Vec<Mismatch>,
    /// The `Id`s of the rules that applied to some request.
    pub reached: BTreeSet<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Mismatch {
    pub file: String,
    pub line: usize,
    pub scenario: Option<String>,
    pub who: String,
    #[serde(rename = "SQL")]
    pub sql: String,
    pub expected: Vec<String>,
    pub found: Vec<String>,
    /// The refusal's, if there was one.
    pub message: Option<String>,
}

/// The people of one file.
struct Cast<'c> {
    draft: &'c Draft,
    /// Where a name that no line declares is looked for.
    folder: Option<&'c Path>,
    people: BTreeMap<String, Person>,
}

impl Trial {
    /// Each scenario starts from the data and the time that the lines before the first have left.
    pub async fn run(
        &mut self,
        (path, lines): (&Path, &[Line]),
        people: Option<&Path>,
        draft: &Draft,
        database: &dyn Database,
    ) -> anyhow::Result<()> {
        let mut cast = Cast { draft, folder: people, people: BTreeMap::new() };
        let mut rehearsal = Rehearsal::begin(database, &draft.act, Access::Write).await?;
        let mut now = Timestamp::now();
        let mut scenario = None::<(&String, Timestamp, BTreeMap<String, Person>)>;
        for Line { number, kind } in lines {
            let place = || format!("{}:{number}", path.display());
            match kind {
                Kind::Person { name, description } => {
                    let person =
                        Person::read(name, description, path.parent().unwrap_or(path), draft);
                    cast.people.insert(name.clone(), person.with_context(place)?);
                }
                Kind::At(instant) => now = *instant,
                Kind::Wait(span) => now = now.checked_add(*span).with_context(place)?,
                Kind::Scenario(title) => {
                    if let Some((_, start, people)) = scenario {
                        rehearsal.undo("scenario").await.with_context(place)?;
                        now = start;
                        cast.people = people;
                    }
                    rehearsal.mark("scenario").await.with_context(place)?;
                    scenario = Some((title, now, cast.people.clone()));
                }
                Kind::Request(request) => {
                    let (Rehearsed { grounds, outcome, .. }, expected) =
                        cast.send(request, now, &mut rehearsal).await.with_context(place)?;
                    self.reached.extend(outcome.as_ref().err().and_then(|it| it.rule.clone()));
                    if request.who != OFFICIAL {
                        self.reached.extend(grounds.rules.into_iter().map(|rule| rule.id));
                    }
                    if is_expected(&outcome, &expected, &request.sql) {
                        self.passed += 1;
                        continue;
                    }
                    self.failures.push(Mismatch {
                        file: path.display().to_string(),
                        line: *number,
                        scenario: scenario.as_ref().map(|(title, ..)| (*title).clone()),
                        who: format!("{} {}", request.who, request.directives).trim().to_owned(),
                        sql: request.sql.clone(),
                        found: wording(&outcome),
                        message: outcome.err().map(|refusal| refusal.to_string()),
                        expected,
                    });
                }
            }
        }
        rehearsal.end().await;
        Ok(())
    }
}

impl Cast<'_> {
    /// Also gives the expected lines, with their blanks filled.
    async fn send(
        &mut self,
        request: &Request,
        now: Timestamp,
        rehearsal: &mut Rehearsal<'_>,
    ) -> anyhow::Result<(Rehearsed, Vec<String>)> {
        let line = if request.directives.is_empty() {
            String::new()
        } else {
            format!("-- secss {}\n", request.directives)
        };
        let sql = self.fill(&(line + &request.sql), now)?;
        let expected =
            request.expected.iter().map(|line| self.fill(line, now)).collect::<Result<_, _>>()?;
        let person = if request.who == OFFICIAL { None } else { Some(self.called(&request.who)?) };
        Ok((rehearsal.request(person, &sql, now).await?, expected))
    }

    fn called(&mut self, name: &str) -> anyhow::Result<&Person> {
        if !self.people.contains_key(name) {
            let folder = self.folder.unwrap_or(Path::new(""));
            let mut files =
                self.folder.iter().flat_map(|_| ["pem", "crt"]).map(|end| format!("{name}.{end}"));
            let built_in =
                ["stranger", "anon", "unsigned"].contains(&name).then(|| name.to_owned());
            let description = files.find(|file| folder.join(file).is_file()).or(built_in).with_context(|| {
                format!("nobody is called {name:?}; declare them above with `person {name}`, or give --people")
            })?;
            self.people
                .insert(name.to_owned(), Person::read(name, &description, folder, self.draft)?);
        }
        self.people.get(name).context("nobody has that name")
    }

    /// Puts an identity in place of each `{@name}`, and a date in place of each `{today+3}`.
    fn fill(&mut self, text: &str, now: Timestamp) -> anyhow::Result<String> {
        let mut parts = text.split('{');
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (blank, rest) = part.split_once('}').unwrap_or_default();
            let days = blank
                .strip_prefix("today")
                .and_then(|it| if it.is_empty() { Some(0) } else { it.parse::<i64>().ok() });
            filled += &match (blank.strip_prefix('@'), days) {
                (Some(name), _) => {
                    self.called(name)?.persona.identity.clone().unwrap_or_default() + rest
                }
                (_, Some(days)) => {
                    Offset::UTC
                        .to_datetime(now)
                        .date()
                        .checked_add(Span::new().try_days(days)?)?
                        .to_string()
                        + rest
                }
                _ => format!("{{{part}"),
            };
        }
        Ok(filled)
    }
}
