//! Converts a value to its column's type, and refuses if that would change the value.
//!
//! Left to itself, the database would round `2.6` to 3 and store `'3'` as 3, after the rules had
//! judged something else. Converting first makes the value that is judged the value that is stored.

use std::str::FromStr;

use bigdecimal::{BigDecimal, ToPrimitive};

use super::datetime;
use crate::catalog::Kind;
use crate::value::Value;

/// The limit on a number's length and on its exponent. It keeps a value such as `1e999999999` from
/// using up memory and time when it is expanded.
const MAX_DIGITS: usize = 2_000;
/// The characters that the databases ignore around a number.
const SPACES: [char; 6] = [' ', '\t', '\n', '\r', '\x0b', '\x0c'];

/// Returns the value as a column of this kind will hold it. If the column would change the value,
/// the error describes what the column takes, for use in a refusal.
pub(super) fn convert(value: Value, kind: &Kind) -> Result<Value, String> {
    if value == Value::Null {
        return Ok(value);
    }
    let (converted, wanted) = match kind {
        Kind::Any => return Ok(value),
        Kind::Integer => (integer(&value), "a whole number".to_owned()),
        Kind::Year => {
            let year =
                integer(&value).filter(|year| matches!(year, Value::Integer(0 | 1901..=2155)));
            (year, "a year from 1901 to 2155".to_owned())
        }
        Kind::Decimal { scale: None } => (decimal(&value, None), "a number".to_owned()),
        Kind::Decimal { scale: Some(scale) } => (
            decimal(&value, Some(*scale)),
            format!("a number with at most {scale} decimal places; round() makes one"),
        ),
        Kind::Float { single: false } => (float(&value), "a number that a double holds".to_owned()),
        Kind::Float { single: true } => {
            (single(&value), "a number of single precision; CAST makes one".to_owned())
        }
        Kind::Number => {
            (numeric_affinity(&value), "a number of at most 15 significant digits".to_owned())
        }
        Kind::Loose(_) => match value {
            Value::Bytes(_) => return Ok(value),
            Value::Text(ref text) if !looks_like_a_number(text) => return Ok(value),
            Value::Timestamp(text) => return Ok(Value::Text(text)),
            _ => (
                numeric_affinity(&value),
                "text that does not look like a number, or a shorter number".to_owned(),
            ),
        },
        Kind::Boolean => (boolean(&value), "TRUE or FALSE".to_owned()),
        Kind::Text { length: None } | Kind::Uuid | Kind::Json => {
            (text(value).map(Value::Text), "text".to_owned())
        }
        Kind::Text { length: Some(length) } => {
            let fitting = text(value).filter(|text| text.chars().count() <= *length);
            (fitting.map(Value::Text), format!("text of at most {length} characters"))
        }
        Kind::Choice(labels) => (
            text(value).filter(|text| labels.contains(text)).map(Value::Text),
            format!("one of {labels:?}"),
        ),
        Kind::Date => (
            text(value).and_then(|text| datetime::date(&text)),
            "a date such as '2027-01-31'".to_owned(),
        ),
        Kind::Time { digits } => (
            text(value).and_then(|text| datetime::time(&text, *digits)),
            format!("a time such as '13:45:00', to at most {digits} decimal places"),
        ),
        Kind::Timestamp { digits } => (
            text(value).and_then(|text| datetime::timestamp(&text, *digits)),
            format!("a time such as '2027-01-31 13:45:00', to at most {digits} decimal places"),
        ),
        // The database reads these types from text in the same way for the rules and for the table.
        Kind::Bytes | Kind::Other if matches!(value, Value::Bytes(_)) => return Ok(value),
        Kind::Bytes if !matches!(value, Value::Text(_)) => (None, "bytes".to_owned()),
        Kind::Bytes | Kind::Other => (text(value).map(Value::Text), "text".to_owned()),
    };
    converted.ok_or(wanted)
}

/// Returns whether SQLite would take the text for a number, however long or large it is.
fn looks_like_a_number(text: &str) -> bool {
    // Requiring a digit keeps out `inf` and `NaN`, which only Rust reads as numbers.
    text.trim_matches(SPACES).parse::<f64>().is_ok()
        && text.contains(|character: char| character.is_ascii_digit())
}

/// Returns the number that a value is or spells. A float counts as its shortest decimal form.
fn exact(value: &Value) -> Option<BigDecimal> {
    let text = match value {
        Value::Integer(whole) => return Some((*whole).into()),
        Value::Float(float) => &format!("{float:e}"),
        Value::Decimal(text) | Value::Text(text) => text.trim_matches(SPACES),
        _ => return None,
    };
    if text.len() > MAX_DIGITS || text.parse::<f64>().is_err() {
        return None;
    }
    let number = BigDecimal::from_str(text).ok()?;
    (number.fractional_digit_count().unsigned_abs() <= MAX_DIGITS as u64)
        .then(|| number.normalized())
}

/// Converts a whole number that fits 64 bits. One that fits only unsigned becomes a decimal.
fn integer(value: &Value) -> Option<Value> {
    let number = match value {
        Value::Boolean(truth) => return Some(Value::Integer((*truth).into())),
        // Past 2^53 a float's shortest form is not its exact value.
        Value::Float(float) => BigDecimal::try_from(*float).ok()?,
        _ => exact(value)?,
    };
    if !number.is_integer() {
        return None;
    }
    number
        .to_i64()
        .map(Value::Integer)
        .or_else(|| number.to_u64().map(|large| Value::Decimal(large.to_string())))
}

/// Converts a number that needs at most `scale` decimal places, an infinity or NaN.
fn decimal(value: &Value, scale: Option<i64>) -> Option<Value> {
    match (exact(value), value, scale) {
        // Without a scale of its own the column keeps the zeros of 1.50.
        (Some(_), Value::Decimal(digits) | Value::Text(digits), None) => {
            Some(Value::Decimal(digits.trim().to_owned()))
        }
        (Some(number), ..) => {
            let fits = scale.is_none_or(|scale| number.with_scale(scale) == number);
            fits.then(|| Value::Decimal(number.to_plain_string()))
        }
        (None, ..) => not_finite(value)
            .map(|special| Value::Decimal(special.to_string().replace("inf", "Infinity"))),
    }
}

/// Returns the infinity or NaN that a value is or spells. Digits that merely overflow do not count.
fn not_finite(value: &Value) -> Option<f64> {
    let special = match value {
        Value::Float(float) => *float,
        Value::Decimal(text) | Value::Text(text)
            if !text.contains(|character: char| character.is_ascii_digit()) =>
        {
            text.parse().ok()?
        }
        _ => return None,
    };
    (!special.is_finite()).then_some(special)
}

/// Converts a number to a double. A fraction becomes the nearest double, as anybody who writes
/// `0.1` expects, unless that is zero. A whole number must keep its value.
fn float(value: &Value) -> Option<Value> {
    if let Value::Float(_) = value {
        return Some(value.clone());
    }
    let Some(number) = exact(value) else {
        return not_finite(value).map(Value::Float);
    };
    let nearest =
        number.to_scientific_notation().parse::<f64>().ok().filter(|float| float.is_finite())?;
    let is_preserved = if number.is_integer() {
        exact(&Value::Float(nearest)) == Some(number)
    } else {
        nearest != 0.0
    };
    is_preserved.then_some(Value::Float(nearest))
}

/// Converts a number that single precision holds, either exactly or as its shortest decimal form.
fn single(value: &Value) -> Option<Value> {
    let Value::Float(double) = float(value)? else { return None };
    let single = double as f32;
    let is_preserved = !double.is_finite()
        || f64::from(single) == double
        || single.to_string().parse() == Ok(double);
    is_preserved.then_some(Value::Float(double))
}

/// Converts a number as SQLite does for a numeric column: to an integer where it can, and otherwise
/// to a float. Returns `None` if digits would be lost.
fn numeric_affinity(value: &Value) -> Option<Value> {
    integer(value).filter(|whole| matches!(whole, Value::Integer(_))).or_else(|| {
        let float = float(value)?;
        (exact(&float) == exact(value)).then_some(float)
    })
}

/// Converts a boolean, 0 or 1, or a word such as `yes` or `off`.
fn boolean(value: &Value) -> Option<Value> {
    let truth = match value {
        Value::Boolean(truth) => *truth,
        Value::Integer(digit @ (0 | 1)) => *digit == 1,
        Value::Text(word) => match word.trim().to_lowercase().as_str() {
            "t" | "true" | "y" | "yes" | "on" | "1" => true,
            "f" | "false" | "n" | "no" | "off" | "0" => false,
            _ => return None,
        },
        _ => return None,
    };
    Some(Value::Boolean(truth))
}

/// Returns the value as text, or `None` for NULL and bytes.
fn text(value: Value) -> Option<String> {
    match value {
        Value::Text(text) | Value::Decimal(text) | Value::Timestamp(text) => Some(text),
        Value::Integer(whole) => Some(whole.to_string()),
        Value::Float(float) => Some(format!("{float:?}")),
        Value::Boolean(truth) => Some(truth.to_string()),
        Value::Null | Value::Bytes(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(digits: &str) -> Value {
        Value::Decimal(digits.to_owned())
    }

    #[test]
    fn a_value_that_loses_nothing_is_converted() {
        for (value, kind, stored) in [
            (" 03 ".into(), Kind::Integer, Value::Integer(3)),
            ("3e2".into(), Kind::Integer, Value::Integer(300)),
            (Value::Float(3.0), Kind::Integer, Value::Integer(3)),
            (decimal("1.50"), Kind::Decimal { scale: Some(1) }, decimal("1.5")),
            (decimal("1.50"), Kind::Decimal { scale: None }, decimal("1.50")),
            (Value::Float(0.1), Kind::Decimal { scale: Some(2) }, decimal("0.1")),
            (decimal("0.1"), Kind::Float { single: true }, Value::Float(0.1)),
            ("-Infinity".into(), Kind::Float { single: false }, Value::Float(f64::NEG_INFINITY)),
            ("2.0".into(), Kind::Loose("date"), Value::Integer(2)),
            ("2027-01-31".into(), Kind::Loose("date"), "2027-01-31".into()),
            (Value::Integer(7), Kind::Text { length: Some(1) }, "7".into()),
            ("2027/1/31 00:00:00".into(), Kind::Date, "2027-01-31".into()),
            (
                "2027-01-31T23:30:00.50-01:00".into(),
                Kind::Timestamp { digits: 1 },
                "2027-02-01 00:30:00.5".into(),
            ),
        ] {
            assert_eq!(convert(value.clone(), &kind), Ok(stored), "{value:?} as {kind:?}");
        }
    }

    #[test]
    fn a_value_that_would_change_is_refused() {
        for (value, kind) in [
            (decimal("2.6"), Kind::Integer),
            ("3 toys".into(), Kind::Integer),
            ("1_0".into(), Kind::Integer),
            ("1e999999999".into(), Kind::Integer),
            (Value::Bytes(b"1".to_vec()), Kind::Integer),
            (decimal("1.005"), Kind::Decimal { scale: Some(2) }),
            (Value::Integer((1 << 53) + 1), Kind::Float { single: false }),
            (decimal("0.123456789"), Kind::Float { single: true }),
            ("0.12345678901234567891".into(), Kind::Number),
            ("abc ".into(), Kind::Text { length: Some(3) }),
            ("OPEN".into(), Kind::Choice(vec!["open".to_owned()])),
            ("2027-01-31 10:00".into(), Kind::Date),
            ("2027-02-30".into(), Kind::Date),
            ("10:00:00.5".into(), Kind::Time { digits: 0 }),
            ("10:00:60".into(), Kind::Time { digits: 0 }),
            ("2016-12-31T235960+01:00".into(), Kind::Timestamp { digits: 0 }),
            (Value::Text(format!("0.{}", "1".repeat(2_100))), Kind::Loose("other")),
            ("2027-01-31 10:00:00.5".into(), Kind::Timestamp { digits: 0 }),
        ] {
            assert!(convert(value.clone(), &kind).is_err(), "{value:?} as {kind:?}");
        }
    }
}
