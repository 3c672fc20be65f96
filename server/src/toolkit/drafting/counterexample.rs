//! Searches for requests that would violate a separation of duty, and that no other rule refuses.
//!
//! Takes a draft and a database, and rehearses guessed requests against each `Separation` and
//! `Exclusive`. Returns for each rule a scenario that ends in that rule's refusal, or the reason
//! why none was found. The search is not exhaustive, so finding none proves nothing.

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

/// The most requests that are tried for one rule.
const MAX_TRIES: u32 = 2_000;
/// The most signers who are tried for one separation. Half may be invented, and half real.
const MAX_SIGNERS: usize = 8;

/// The result of the search for one rule.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Counterexample {
    /// The rule's `Id`.
    pub rule: String,
    /// The text of a scenario that the rule refuses. Its requests have been run, and ended as the
    /// text says.
    pub scenario: Option<String>,
    /// The reason why no scenario was found.
    pub obstacle: Option<String>,
}

/// The state of a search, which undoes each attempt before it makes the next.
struct Search<'a> {
    draft: &'a Draft,
    rehearsal: Rehearsal<'a>,
    tries_left: u32,
    /// How the latest unsuccessful request ended, for the report if nothing is found.
    last_failure: String,
}

/// A person as whom the search sends requests.
struct TestSigner {
    /// The person as a scenario's `person` line describes them.
    description: String,
    person: Person,
}

/// The lines of a scenario, or the reason why none was found.
type SearchResult = Result<String, String>;

/// Searches for a counterexample to each `Separation`, and then to each `Exclusive`. Everything
/// that the search writes is rolled back.
pub async fn search(draft: &Draft, database: &dyn Database) -> anyhow::Result<Vec<Counterexample>> {
    let members = crate::acts::members(&draft.act, database).await?;
    let rehearsal = Rehearsal::begin(database, &draft.act, Access::Write).await?;
    let mut search = Search { draft, rehearsal, tries_left: 0, last_failure: String::new() };
    let mut found = Vec::new();
    for separation in draft.act.separations() {
        search.tries_left = MAX_TRIES;
        found.push((separation.id, search.separation(&separation, &members).await?));
    }
    for exclusion in draft.act.exclusions() {
        search.tries_left = MAX_TRIES;
        found.push((exclusion.id, search.exclusion(&exclusion).await?));
    }
    search.rehearsal.end().await;
    let counterexample = |(rule, found): (&str, SearchResult)| Counterexample {
        scenario: found.as_ref().ok().map(|lines| format!("scenario {rule}\n{lines}")),
        obstacle: found.err(),
        rule: rule.to_owned(),
    };
    Ok(found.into_iter().map(counterexample).collect())
}

impl Search<'_> {
    /// Looks for two requests of one signer: one that does the rule's first deed, and one that the
    /// rule then refuses.
    async fn separation(
        &mut self,
        rule: &Separation<'_>,
        members: &Members,
    ) -> anyhow::Result<SearchResult> {
        let act = &self.draft.act;
        let signers = self.signers(rule, members)?;
        if signers.is_empty() {
            return Ok(Err("nobody whom it binds is permitted both deeds".to_owned()));
        }
        let first = Sample::of(rule.first, act, &mut self.rehearsal).await?;
        let then = Sample::of(rule.then, act, &mut self.rehearsal).await?;
        let target = |columns: &[_], key: &[String]| -> Target {
            columns.iter().cloned().zip(key.to_vec()).collect()
        };
        self.last_failure = "its table has no rows".to_owned();
        for (signer, [does_first, does_then]) in &signers {
            // If the second deed is done to an existing row that refers to the first deed's row,
            // the search starts from keys that such rows hold.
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
                for first_sql in first.statements(&row, does_first) {
                    self.rehearsal.savepoint("first").await?;
                    let mut found = None;
                    if let Some(start) = self.send(signer, does_first, &first_sql, None).await? {
                        for then_sql in then.statements(&target(columns, &key), does_then) {
                            self.rehearsal.savepoint("second").await?;
                            found = self.send(signer, does_then, &then_sql, Some(rule.id)).await?;
                            self.rehearsal.roll_back_to("second").await?;
                            if let Some(end) = &mut found {
                                *end = format!("{}{start}{end}", signer.declaration());
                                break;
                            }
                        }
                    }
                    self.rehearsal.roll_back_to("first").await?;
                    if let Some(lines) = found {
                        return Ok(Ok(lines));
                    }
                }
            }
        }
        Ok(Err(format!(
            "no guessed rows and values got as far as the rule; at the last try, {}",
            self.last_failure
        )))
    }

    /// Looks for a request that the rule refuses to a signer who holds two of its roles. The
    /// statements that it tries match no rows.
    async fn exclusion(&mut self, rule: &Exclusion<'_>) -> anyhow::Result<SearchResult> {
        let act = &self.draft.act;
        let roles: Vec<_> = rule.roles.iter().take(2).map(String::as_str).collect();
        let signer = self.signer(format!("role:{}", roles.join(",")))?;
        for table in act.tables() {
            let name = act.spelled_table(table);
            for column in table.columns.iter().map(|column| act.spelled(&column.name)) {
                for sql in [
                    format!("SELECT {column} FROM {name} WHERE 1 = 0"),
                    format!("UPDATE {name} SET {column} = NULL WHERE 1 = 0"),
                    format!("INSERT INTO {name} ({column}) SELECT NULL WHERE 1 = 0"),
                    format!("DELETE FROM {name} WHERE 1 = 0"),
                ] {
                    self.rehearsal.savepoint("first").await?;
                    let found =
                        self.send(&signer, &Ability::default(), &sql, Some(rule.id)).await?;
                    self.rehearsal.roll_back_to("first").await?;
                    if let Some(lines) = found {
                        return Ok(Ok(signer.declaration() + &lines));
                    }
                }
            }
        }
        Ok(Err("no request was found that needs one of its roles".to_owned()))
    }

    /// Returns signers who are permitted both deeds and are not exempt from the rule, each with how
    /// they can do the two. Invented people come before real ones.
    fn signers(
        &self,
        rule: &Separation<'_>,
        members: &Members,
    ) -> anyhow::Result<Vec<(TestSigner, [Ability; 2])>> {
        let act = &self.draft.act;
        let able_roles = |deed: &Deed| -> Vec<&String> {
            let roles = act.role_limits().map(|(role, _)| role);
            roles
                .filter(|role| {
                    act.ability(&Persona::invented("", vec![(*role).clone()]), deed).is_ok()
                })
                .collect()
        };
        let first_roles = able_roles(rule.first);
        let then_roles = able_roles(rule.then);
        let pairs = first_roles
            .iter()
            .flat_map(|one| then_roles.iter().map(move |other| format!("role:{one},{other}")));
        let invented = first_roles.iter().map(|role| format!("role:{role}")).chain(pairs);
        let abilities = |persona: &Persona| {
            let both =
                [act.ability(persona, rule.first).ok()?, act.ability(persona, rule.then).ok()?];
            both.last()?.active.is_disjoint(rule.exempt).then_some(both)
        };
        let mut signers = Vec::new();
        for description in ["stranger".to_owned()].into_iter().chain(invented) {
            let signer = self.signer(description)?;
            if let Some(both) = abilities(&signer.person.persona)
                && signers.len() < MAX_SIGNERS / 2
            {
                signers.push((signer, both));
            }
        }
        let [known, _] = act.people(members);
        for (both, persona) in known
            .iter()
            .filter_map(|persona| Some((abilities(persona)?, persona)))
            .take(MAX_SIGNERS / 2)
        {
            signers.extend(self.signer(persona.label.clone()).ok().map(|signer| (signer, both)));
        }
        Ok(signers)
    }

    /// Makes a signer from a description in the form that a scenario's `person` line takes.
    fn signer(&self, description: String) -> anyhow::Result<TestSigner> {
        Ok(TestSigner {
            person: Person::read(TestSigner::NAME, &description, Path::new(""), self.draft)?,
            description,
        })
    }

    /// Rehearses a request, and returns its lines for a scenario if it ends as wanted.
    ///
    /// With a `rule`, that rule must refuse the request. Without one, the request must read or
    /// change a row. Returns `None` otherwise, and once the tries are used up.
    async fn send(
        &mut self,
        signer: &TestSigner,
        ability: &Ability,
        sql: &str,
        rule: Option<&str>,
    ) -> anyhow::Result<Option<String>> {
        let Some(left) = self.tries_left.checked_sub(1) else { return Ok(None) };
        self.tries_left = left;
        // The request accepts every obligation, so that none refuses it before the rule can.
        let obligations =
            self.draft.act.clauses().into_iter().filter(|clause| clause.kind == "Obligation");
        let accepted =
            obligations.map(|clause| clause.id).reduce(|list, id| format!("{list},{id}"));
        let directives: String = [("role", &ability.chosen), ("accept", &accepted)]
            .into_iter()
            .filter_map(|(name, value)| Some(format!(" {name}={}", value.as_ref()?)))
            .collect();
        let text = format!("-- secss{directives}\n{sql}");
        let outcome =
            self.rehearsal.request(Some(&signer.person), &text, Timestamp::now()).await?.outcome;
        let expected = match &outcome {
            Ok(results)
                if rule.is_none()
                    && results
                        .iter()
                        .any(|result| result.affected_rows > 0 || !result.rows.is_empty()) =>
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
                self.last_failure = format!("`{sql}` {ending}");
                return Ok(None);
            }
        };
        Ok(Some(format!("{}{directives}> {sql}\n  {expected}\n", TestSigner::NAME)))
    }
}

impl TestSigner {
    /// The name by which the printed scenario calls the signer.
    const NAME: &str = "suspect";

    /// Returns the scenario's line that declares this signer.
    fn declaration(&self) -> String {
        format!("person {}: {}\n", Self::NAME, self.description)
    }
}
