//! Reads a file of scenarios, and tells whether an outcome is the expected one. `docs/toolkit.md` has the format.

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};
use secss_shared::{Refusal, StatementResult};

use crate::journal::changes::plain;
use crate::journal::read_instant;

pub struct Line {
    pub number: usize,
    pub kind: Kind,
}

pub enum Kind {
    Person { name: String, description: String },
    Scenario(String),
    At(Timestamp),
    Wait(SignedDuration),
    Request(Request),
}

pub struct Request {
    pub who: String,
    pub directives: String,
    pub sql: String,
    pub expected: Vec<String>,
}

/// Or else each line that cannot be read, by its number.
pub fn read(text: &str) -> Result<Vec<Line>, Vec<(usize, String)>> {
    let mut lines = Vec::<Line>::new();
    let mut faults = Vec::new();
    let text = text.replace("\r\n", "\n");
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let trimmed = line.trim();
        let is_indented = line.starts_with(char::is_whitespace);
        if trimmed.is_empty() || line.starts_with('#') || trimmed.starts_with("# ") {
            continue;
        }
        let read = match (lines.last_mut().map(|last| &mut last.kind), line.strip_prefix('>')) {
            (Some(Kind::Request(request)), _) if is_indented => {
                request.expected.push(trimmed.to_owned());
                continue;
            }
            (Some(Kind::Request(request)), Some(more)) if request.expected.is_empty() => {
                request.sql =
                    format!("{}\n{}", request.sql, more.strip_prefix(' ').unwrap_or(more));
                continue;
            }
            (_, None) if !is_indented => kind(trimmed),
            _ => Err("This belongs to no request. Put one such as `ada> SELECT 1` above it."),
        };
        match read {
            Ok(kind) => lines.push(Line { number, kind }),
            Err(why) => faults.push((number, why.to_owned())),
        }
    }
    if faults.is_empty() && !lines.iter().any(|line| matches!(line.kind, Kind::Request(_))) {
        faults.push((1, "There is no request. Write one such as `stranger> SELECT 1`.".to_owned()));
    }
    if faults.is_empty() { Ok(lines) } else { Err(faults) }
}

fn kind(line: &str) -> Result<Kind, &'static str> {
    let (word, rest) =
        line.split_once(char::is_whitespace).map_or((line, ""), |(a, b)| (a, b.trim()));
    Ok(match (&*word.to_lowercase(), line.split_once('>')) {
        ("scenario" | "scenario:", _) => Kind::Scenario(rest.to_owned()),
        ("at", _) => Kind::At(read_instant(rest)?),
        ("wait", _) => {
            let span = rest
                .parse::<Span>()
                .and_then(|it| it.to_duration(SpanRelativeTo::days_are_24_hours()));
            Kind::Wait(
                span.map_err(
                    |_| "Give a duration of seconds up to weeks, such as 90 days or PT1H.",
                )?,
            )
        }
        ("person", _) => {
            let (name, description) = rest.split_once(':').unwrap_or((rest, ""));
            if name.trim().is_empty()
                || name.trim().contains(|it: char| it.is_whitespace() || it == '>')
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

/// An outcome as a scenario writes it.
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

/// The order of rows counts only where the SQL asks for one.
pub fn is_expected(
    outcome: &Result<Vec<StatementResult>, Refusal>,
    expected: &[String],
    sql: &str,
) -> bool {
    let last = outcome.as_ref().map(|results| results.last());
    let is_in_short = match (expected, last) {
        ([word], Err(refusal)) => {
            // A typing error must not pass for the act's refusal.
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
        .split(|it: char| !it.is_alphanumeric() && it != '_')
        .any(|word| word.eq_ignore_ascii_case("ORDER"))
    {
        found.sort();
        expected.sort();
    }
    is_in_short || found == expected
}
