//! Reads dates and times in ISO 8601, and writes them as every backend takes them: in UTC, without a zone.

use jiff::civil::{DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::value::Value;

pub(super) fn date(text: &str) -> Option<Value> {
    special(text).or_else(|| {
        let moment = in_utc(text).filter(|moment| moment.time() == Time::midnight())?;
        Some(Value::Text(moment.date().to_string()))
    })
}

pub(super) fn timestamp(text: &str, digits: usize) -> Option<Value> {
    special(text).or_else(|| {
        let written = in_utc(text)?.to_string().replace('T', " ");
        (fraction(&written).len() <= digits).then_some(Value::Text(written))
    })
}

/// MariaDB's times run past a day and below zero, so the range is left to the database.
pub(super) fn time(text: &str, digits: usize) -> Option<Value> {
    let text = text.trim();
    let is_time = text.contains(':')
        && text
            .trim_start_matches('-')
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b':' | b'.'));
    (is_time && fraction(text).len() <= digits).then(|| text.into())
}

fn fraction(text: &str) -> &str {
    text.split_once('.').map_or("", |(_, fraction)| fraction.trim_end_matches('0'))
}

/// PostgreSQL's values outside the calendar, which it reads back as it wrote them.
fn special(text: &str) -> Option<Value> {
    let is_early_date = text
        .strip_suffix(" BC")
        .is_some_and(|date| date.parse::<jiff::civil::Date>().is_ok() && date.len() == 10);
    (is_early_date || matches!(text, "infinity" | "-infinity")).then(|| text.into())
}

fn in_utc(text: &str) -> Option<DateTime> {
    let text = text.trim();
    let (day, rest) = text.split_at_checked(text.find([' ', 'T', 't']).unwrap_or(text.len()))?;
    let day = match day.split(['-', '/']).collect::<Vec<_>>().as_slice() {
        [year, month, day] => format!("{year}-{month:0>2}-{day:0>2}"),
        _ => day.to_owned(),
    };
    let iso = day + rest;
    let pieces =
        Pieces::parse(&iso).ok().filter(|pieces| pieces.time_zone_annotation().is_none())?;
    let local = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
    match pieces.to_numeric_offset() {
        Some(offset) if offset != Offset::UTC => {
            local.checked_sub(offset.duration_since(Offset::UTC)).ok()
        }
        _ => Some(local),
    }
}
