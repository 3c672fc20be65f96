//! Runs scenarios under a draft, and notes which of its rules they reach.
//!
//! Takes the parsed lines of each scenario file, and rehearses their requests. The outcomes of all
//! files are collected in [`ScenarioResults`], for `secss act test`.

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

/// The sender's name for requests that set up data, which no rule binds.
const OFFICIAL: &str = "db";

/// The results of the scenario files that have been run so far.
#[derive(Default)]
pub struct ScenarioResults {
    /// The number of requests that ended as expected.
    pub passed: u64,
    /// The requests that did not end as expected.
    pub failures: Vec<Mismatch>,
    /// The `Id`s of the rules that applied to some request.
    pub reached: BTreeSet<String>,
}

/// A request whose outcome was not the expected one.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Mismatch {
    /// The path of the scenario file.
    pub file: String,
    /// The number of the line on which the request starts.
    pub line: usize,
    /// The scenario's title, or `None` for a request before the first scenario.
    pub scenario: Option<String>,
    /// The sender's name, followed by any directives.
    pub who: String,
    /// The SQL as the file has it.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// The expected lines, with their placeholders filled.
    pub expected: Vec<String>,
    /// The actual outcome, as a scenario would write it.
    pub found: Vec<String>,
    /// The refusal in words, if the request was refused.
    pub message: Option<String>,
}

/// The people whom one scenario file can name.
struct People<'c> {
    draft: &'c Draft,
    /// The folder that holds the certificates of people whom no line declares.
    folder: Option<&'c Path>,
    by_name: BTreeMap<String, Person>,
}

impl ScenarioResults {
    /// Runs the lines of one file in a rehearsal of its own, and adds their results to these.
    ///
    /// Each scenario starts from the data, the time and the people that the lines before the first
    /// scenario have left. `people_folder` holds the certificates of undeclared people. An
    /// unexpected outcome is recorded, whereas an unknown person or a database failure ends the run
    /// with an error.
    pub async fn run(
        &mut self,
        (path, lines): (&Path, &[Line]),
        people_folder: Option<&Path>,
        draft: &Draft,
        database: &dyn Database,
    ) -> anyhow::Result<()> {
        let mut people = People { draft, folder: people_folder, by_name: BTreeMap::new() };
        let mut rehearsal = Rehearsal::begin(database, &draft.act, Access::Write).await?;
        let mut now = Timestamp::now();
        // This holds the current scenario's title, with the time and the people to restore after
        // it.
        let mut scenario = None::<(&String, Timestamp, BTreeMap<String, Person>)>;
        for Line { number, kind } in lines {
            let place = || format!("{}:{number}", path.display());
            match kind {
                Kind::Person { name, description } => {
                    let person =
                        Person::read(name, description, path.parent().unwrap_or(path), draft);
                    people.by_name.insert(name.clone(), person.with_context(place)?);
                }
                Kind::At(instant) => now = *instant,
                Kind::Wait(span) => now = now.checked_add(*span).with_context(place)?,
                Kind::Scenario(title) => {
                    if let Some((_, start, declared)) = scenario {
                        rehearsal.roll_back_to("scenario").await.with_context(place)?;
                        now = start;
                        people.by_name = declared;
                    }
                    rehearsal.savepoint("scenario").await.with_context(place)?;
                    scenario = Some((title, now, people.by_name.clone()));
                }
                Kind::Request(request) => {
                    let (Rehearsed { grounds, outcome, .. }, expected) =
                        people.send(request, now, &mut rehearsal).await.with_context(place)?;
                    self.reached
                        .extend(outcome.as_ref().err().and_then(|refusal| refusal.rule.clone()));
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

impl People<'_> {
    /// Fills in a request's placeholders and rehearses it. Returns what became of it, and its
    /// expected lines with their placeholders filled.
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
        let sql = self.fill_placeholders(&(line + &request.sql), now)?;
        let expected = request
            .expected
            .iter()
            .map(|line| self.fill_placeholders(line, now))
            .collect::<Result<_, _>>()?;
        let person = if request.who == OFFICIAL { None } else { Some(self.named(&request.who)?) };
        Ok((rehearsal.request(person, &sql, now).await?, expected))
    }

    /// Returns the person with this name. An undeclared name is looked for as `NAME.pem` or
    /// `NAME.crt` in the folder, and then among the built-in names.
    fn named(&mut self, name: &str) -> anyhow::Result<&Person> {
        if !self.by_name.contains_key(name) {
            let folder = self.folder.unwrap_or(Path::new(""));
            let mut files = self
                .folder
                .iter()
                .flat_map(|_| ["pem", "crt"])
                .map(|extension| format!("{name}.{extension}"));
            let built_in =
                ["stranger", "anon", "unsigned"].contains(&name).then(|| name.to_owned());
            let description = files.find(|file| folder.join(file).is_file()).or(built_in).with_context(|| {
                format!("nobody is called {name:?}; declare them above with `person {name}`, or give --people")
            })?;
            self.by_name
                .insert(name.to_owned(), Person::read(name, &description, folder, self.draft)?);
        }
        self.by_name.get(name).context("nobody has that name")
    }

    /// Replaces each `{@name}` with that person's identity, and each `{today}` or `{today+3}` with
    /// a date in UTC. Other braces stay as they are.
    fn fill_placeholders(&mut self, text: &str, now: Timestamp) -> anyhow::Result<String> {
        let mut parts = text.split('{');
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (placeholder, rest) = part.split_once('}').unwrap_or_default();
            let days = placeholder.strip_prefix("today").and_then(|offset| {
                if offset.is_empty() { Some(0) } else { offset.parse::<i64>().ok() }
            });
            filled += &match (placeholder.strip_prefix('@'), days) {
                (Some(name), _) => {
                    self.named(name)?.persona.identity.clone().unwrap_or_default() + rest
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
