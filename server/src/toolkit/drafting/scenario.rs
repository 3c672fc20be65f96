//! Reads a file of scenarios, and tells whether a request's outcome is the expected one.
//!
//! Takes the file's text and returns its [`Line`]s, for `trial` to run. `docs/toolkit.md` describes
//! the format.

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};
use secss_shared::{Refusal, StatementResult};

use crate::journal::changes::plain;
use crate::journal::read_instant;

/// One instruction of a scenario file. A request includes the lines that continue it, and its
/// expected outcome.
pub struct Line {
    /// The number of the line on which the instruction starts, from 1.
    pub number: usize,
    /// What the instruction says.
    pub kind: Kind,
}

/// The instructions that a scenario file can hold.
pub enum Kind {
    /// Declares a person who can send requests.
    Person {
        /// The name by which requests refer to the person.
        name: String,
        /// Who the person is, in the form that `Person::read` takes.
        description: String,
    },
    /// Starts a scenario with this title, and undoes the scenario before it.
    Scenario(String),
    /// Sets the clock.
    At(Timestamp),
    /// Moves the clock by a duration.
    Wait(SignedDuration),
    /// Sends a request and checks its outcome.
    Request(Request),
}

/// A request in a scenario, written `NAME DIRECTIVES> SQL`.
pub struct Request {
    /// The sender's name.
    pub who: String,
    /// The directives, such as `role=clerk`, or an empty string.
    pub directives: String,
    /// The SQL, with its continuation lines joined and its placeholders not yet filled.
    pub sql: String,
    /// The indented lines below the request, which say how its last statement must end.
    pub expected: Vec<String>,
}

/// Parses the text of a scenario file.
///
/// Fails with the number of each line that cannot be read, and the reason. A file with no request
/// fails too, since it would pass without testing anything.
pub fn read(text: &str) -> Result<Vec<Line>, Vec<(usize, String)>> {
    let mut lines = Vec::<Line>::new();
    let mut faults = Vec::new();
    let text = text.replace("\r\n", "\n");
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let trimmed = line.trim();
        let is_indented = line.starts_with(char::is_whitespace);
        // An indented `#` starts a comment only before a space, so an expected row can start with
        // `#`.
        if trimmed.is_empty() || line.starts_with('#') || trimmed.starts_with("# ") {
            continue;
        }
        let parsed = match (lines.last_mut().map(|last| &mut last.kind), line.strip_prefix('>')) {
            (Some(Kind::Request(request)), _) if is_indented => {
                request.expected.push(trimmed.to_owned());
                continue;
            }
            (Some(Kind::Request(request)), Some(more)) if request.expected.is_empty() => {
                request.sql =
                    format!("{}\n{}", request.sql, more.strip_prefix(' ').unwrap_or(more));
                continue;
            }
            (_, None) if !is_indented => parse_line(trimmed),
            _ => Err("This belongs to no request. Put one such as `ada> SELECT 1` above it."),
        };
        match parsed {
            Ok(kind) => lines.push(Line { number, kind }),
            Err(why) => faults.push((number, why.to_owned())),
        }
    }
    if faults.is_empty() && !lines.iter().any(|line| matches!(line.kind, Kind::Request(_))) {
        faults.push((1, "There is no request. Write one such as `stranger> SELECT 1`.".to_owned()));
    }
    if faults.is_empty() { Ok(lines) } else { Err(faults) }
}

/// Parses a line that starts an instruction, or returns advice on how to write it.
fn parse_line(line: &str) -> Result<Kind, &'static str> {
    let (word, rest) =
        line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()));
    Ok(match (&*word.to_lowercase(), line.split_once('>')) {
        ("scenario" | "scenario:", _) => Kind::Scenario(rest.to_owned()),
        ("at", _) => Kind::At(read_instant(rest)?),
        ("wait", _) => {
            let span = rest
                .parse::<Span>()
                .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
            Kind::Wait(
                span.map_err(
                    |_| "Give a duration of seconds up to weeks, such as 90 days or PT1H.",
                )?,
            )
        }
        ("person", _) => {
            let (name, description) = rest.split_once(':').unwrap_or((rest, ""));
            if name.trim().is_empty()
                || name
                    .trim()
                    .contains(|character: char| character.is_whitespace() || character == '>')
            {
                return Err("Give the person a name of one word, as in `person ada: role:clerk`.");
            }
            Kind::Person {
                name: name.trim().to_owned(),
                description: description.trim().to_owned(),
            }
        }
        (_, Some((sender, sql))) => {
            let (who, directives) =
                sender.trim().split_once(char::is_whitespace).unwrap_or((sender.trim(), ""));
            let [who, directives, sql] = [who, directives, sql.trim()].map(str::to_owned);
            Kind::Request(Request { who, directives, sql, expected: Vec::new() })
        }
        _ => {
            return Err(
                "Write `NAME> SQL`, an indented answer, or a line that starts with person, scenario, at, wait or #.",
            );
        }
    })
}

/// Returns an outcome as a scenario writes it: a refusal's code and rule, or else the last
/// statement's rows or its count of changed rows.
pub fn wording(outcome: &Result<Vec<StatementResult>, Refusal>) -> Vec<String> {
    let cell = |cell: &secss_shared::Cell| match plain(&cell.value) {
        _ if cell.value.is_null() => "NULL".to_owned(),
        text if text.trim().is_empty() => format!("'{text}'"),
        text => text.replace('\n', "\\n").replace('\r', "\\r"),
    };
    match outcome.as_ref().map(|results| results.last()) {
        Err(refusal) => vec![
            refusal.rule.iter().fold(refusal.code.name(), |code, rule| format!("{code} {rule}")),
        ],
        Ok(Some(last)) if last.columns.is_empty() => {
            vec![format!("changed {}", last.affected_rows)]
        }
        Ok(last) => {
            let rows = last.into_iter().flat_map(|last| &last.rows);
            rows.map(|row| row.iter().map(cell).collect::<Vec<_>>().join(", ").trim().to_owned())
                .collect()
        }
    }
}

/// Returns whether an outcome matches the expected lines, either in full or in a short form such as
/// `ok`, `refused` or `3 rows`.
///
/// The order of rows counts only if the SQL contains the word `ORDER`.
pub fn is_expected(
    outcome: &Result<Vec<StatementResult>, Refusal>,
    expected: &[String],
    sql: &str,
) -> bool {
    let last = outcome.as_ref().map(|results| results.last());
    let matches_short_form = match (expected, last) {
        ([word], Err(refusal)) => {
            // Status 400 means faulty SQL, and a typing error must not pass for the act's refusal.
            (word == "refused" && refusal.code.status() != 400) || *word == refusal.code.name()
        }
        ([], Ok(last)) => last.is_none_or(|last| last.columns.is_empty()),
        ([word], Ok(Some(last))) => {
            let count = word.strip_suffix(" rows").or(word.strip_suffix(" row"));
            word == "ok"
                || (!last.columns.is_empty() && count == Some(&last.rows.len().to_string()))
        }
        _ => false,
    };
    let mut found = wording(outcome);
    let mut expected = expected.to_vec();
    if !sql
        .split(|character: char| !character.is_alphanumeric() && character != '_')
        .any(|word| word.eq_ignore_ascii_case("ORDER"))
    {
        found.sort();
        expected.sort();
    }
    matches_short_form || found == expected
}
