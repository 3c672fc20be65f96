//! Converts dates and times to the text that every backend accepts: in UTC, without a zone.
//!
//! The input is ISO 8601. A conversion gives `None` for text that it cannot read, or that the
//! column would round or cut.

use jiff::civil::{DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::value::Value;

/// Converts text to a date. A time of day is accepted only if it is midnight in UTC.
pub(super) fn date(text: &str) -> Option<Value> {
    if is_off_the_calendar(text) {
        return (!text.contains(':')).then(|| text.into());
    }
    let datetime = in_utc(text).filter(|datetime| datetime.time() == Time::midnight())?;
    Some(Value::Text(datetime.date().to_string()))
}

/// Converts text to a timestamp in UTC, if its seconds need at most `digits` decimal places.
pub(super) fn timestamp(text: &str, digits: usize) -> Option<Value> {
    let written = if is_off_the_calendar(text) {
        text.to_owned()
    } else {
        in_utc(text)?.to_string().replace('T', " ")
    };
    (fraction(&written).len() <= digits).then_some(Value::Text(written))
}

/// Accepts text that has the shape of a time, if its seconds need at most `digits` decimal places.
///
/// MariaDB's times run past a day and below zero, so the range is left to the database.
pub(super) fn time(text: &str, digits: usize) -> Option<Value> {
    let text = text.trim();
    let is_time = text.contains(':')
        && text
            .trim_start_matches('-')
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b':' | b'.'));
    (is_time && !has_leap_second(text) && fraction(text).len() <= digits).then(|| text.into())
}

/// Returns whether a time's second is 60, which would be stored as the second before or after.
fn has_leap_second(time: &str) -> bool {
    let clock = time.split(['.', ',', '+', '-', 'Z', 'z']).next().unwrap_or_default();
    let digits: Vec<u8> = clock.bytes().filter(u8::is_ascii_digit).collect();
    digits.ends_with(b"60") && (digits.len() == 6 || clock.matches(':').count() == 2)
}

/// Returns the decimal places of the seconds, without trailing zeros.
fn fraction(text: &str) -> &str {
    let rest = text.split_once('.').map_or("", |(_, rest)| rest);
    rest.split(|character: char| !character.is_ascii_digit())
        .next()
        .unwrap_or_default()
        .trim_end_matches('0')
}

/// Returns whether the text is a date that only its database can read: one of PostgreSQL's
/// infinities or far years, or one of MariaDB's zero dates. Each reads back as it was written, so
/// it is passed on unchanged.
fn is_off_the_calendar(text: &str) -> bool {
    let day: Vec<&str> = text.split([' ', 'T']).next().unwrap_or_default().split('-').collect();
    match day.as_slice() {
        ["infinity"] | ["", "infinity"] => true,
        [year, month, day] if year.len() >= 4 && year.parse::<u32>().is_ok() => {
            year.len() > 4 || text.ends_with(" BC") || [month, day].contains(&&"00")
        }
        _ => false,
    }
}

/// Reads a date with an optional time and offset, and returns it in UTC. The date may have slashes
/// and lack leading zeros. A named time zone gives `None`.
fn in_utc(text: &str) -> Option<DateTime> {
    let text = text.trim();
    let (day, rest) = text.split_at_checked(text.find([' ', 'T', 't']).unwrap_or(text.len()))?;
    if has_leap_second(rest) {
        return None;
    }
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
