//! Decodes the values of MariaDB's binary protocol, and keeps oversized rows from being sent.
//!
//! [`decode`] turns a row's raw bytes into [`Value`]s. [`with_size_check`] wraps a query whose rows
//! could be too large to hold.

use secss_engine::dialect::{Dialect, MariaDb};
use secss_engine::{Sql, Value};
use sqlx::mysql::{MySqlColumn, MySqlRow, MySqlTypeInfo};
use sqlx::{Column, MySql, Row, Type, TypeInfo};

use crate::database::{Budget, Cause, Failure};

/// A column's type, as far as it decides how the column's bytes are decoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    /// The type of a bare NULL.
    Null,
    Signed,
    Unsigned,
    /// A `BIT` column, which is read as a big-endian integer.
    Bits,
    /// A 32-bit float.
    Single,
    /// A 64-bit float.
    Double,
    Decimal,
    Date,
    Time,
    Timestamp,
    /// Text, which is `long` if one value can take megabytes.
    Text {
        long: bool,
    },
    /// Binary data, which is `long` if one value can take megabytes.
    Bytes {
        long: bool,
    },
}

impl ColumnType {
    /// Classifies a type that sqlx has described. An unknown type is read as bytes.
    pub fn of(info: &MySqlTypeInfo) -> Self {
        let name = info.name();
        let long =
            name.ends_with("BLOB") || name.ends_with("TEXT") || matches!(name, "JSON" | "GEOMETRY");
        match name {
            "NULL" => Self::Null,
            "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "BIGINT" => Self::Signed,
            _ if name == "YEAR" || name.ends_with("UNSIGNED") => Self::Unsigned,
            "BIT" => Self::Bits,
            "FLOAT" => Self::Single,
            "DOUBLE" => Self::Double,
            "DECIMAL" => Self::Decimal,
            "DATE" => Self::Date,
            "TIME" => Self::Time,
            "DATETIME" | "TIMESTAMP" => Self::Timestamp,
            // Text in a `_bin` collation has the name of a binary type, but not its character set.
            _ if matches!(name, "JSON" | "SET") || <str as Type<MySql>>::compatible(info) => {
                Self::Text { long }
            }
            _ => Self::Bytes { long },
        }
    }

    /// Returns the name that a reply gives to the type, or `None` for the type of a bare NULL.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Null => return None,
            Self::Signed | Self::Unsigned | Self::Bits => "integer",
            Self::Single | Self::Double => "float",
            Self::Decimal => "decimal",
            Self::Date => "date",
            Self::Time => "time",
            Self::Timestamp => "timestamp",
            Self::Text { .. } => "text",
            Self::Bytes { .. } => "bytes",
        })
    }

    fn is_long(self) -> bool {
        matches!(self, Self::Text { long: true } | Self::Bytes { long: true })
    }

    /// Decodes a value that is not NULL. Returns `None` if the bytes do not fit the type.
    fn read(self, bytes: &[u8]) -> Option<Value> {
        // A number past `i64::MAX` becomes a decimal.
        let unsigned = |integer: u64| {
            i64::try_from(integer)
                .map_or_else(|_| Value::Decimal(integer.to_string()), Value::Integer)
        };
        Some(match self {
            Self::Null => Value::Null,
            Self::Signed => {
                // Shifting left and back extends the sign of an integer shorter than 64 bits.
                let unused_bits = 64_u32.checked_sub(u32::try_from(bytes.len()).ok()? * 8)?;
                Value::Integer(
                    little_endian(bytes).cast_signed().checked_shl(unused_bits)? >> unused_bits,
                )
            }
            Self::Unsigned => unsigned(little_endian(bytes)),
            Self::Bits => {
                unsigned(bytes.iter().fold(0, |integer, byte| integer << 8 | u64::from(*byte)))
            }
            // Going through text keeps 0.1 from becoming 0.10000000149011612.
            Self::Single => {
                Value::Float(f32::from_le_bytes(bytes.try_into().ok()?).to_string().parse().ok()?)
            }
            Self::Double => Value::Float(f64::from_le_bytes(bytes.try_into().ok()?)),
            Self::Decimal => Value::Decimal(String::from_utf8(bytes.to_vec()).ok()?),
            Self::Date => Value::Text(date_and_time(bytes).0),
            Self::Timestamp => {
                Value::Timestamp(<[String; 2]>::from(date_and_time(bytes)).join(" "))
            }
            Self::Time => {
                // The bytes are a length, a sign, four bytes of days, and the time of day.
                let [_, negative, d0, d1, d2, d3, hour, minute, second, micros @ ..] =
                    padded::<13>(bytes);
                let hours = little_endian(&[d0, d1, d2, d3]) * 24 + u64::from(hour);
                Value::Text(format!(
                    "{}{}",
                    if negative == 1 { "-" } else { "" },
                    format_time(hours, minute, second, &micros)
                ))
            }
            Self::Text { .. } => String::from_utf8(bytes.to_vec())
                .map_or_else(|error| Value::Bytes(error.into_bytes()), Value::Text),
            Self::Bytes { .. } => Value::Bytes(bytes.to_vec()),
        })
    }
}

/// Wraps a query so that each row starts with a flag that says whether the row is small enough. If
/// it is not, the long columns are NULL.
///
/// sqlx reads a row whole, and `max_allowed_packet` bounds only each single value, so a row of many
/// long values could fill the gateway's memory. Returns `None` if no check is needed, because the
/// query has at most one long column or the budget is unlimited.
pub(super) fn with_size_check(
    query: &Sql,
    columns: &[MySqlColumn],
    budget: &Budget,
) -> Option<String> {
    let columns = || {
        columns.iter().map(|column| {
            (ColumnType::of(column.type_info()).is_long(), MariaDb.quote(column.name()))
        })
    };
    let lengths: Vec<String> = columns()
        .filter(|(long, _)| *long)
        .map(|(_, name)| format!("coalesce(length({name}), 0)"))
        .collect();
    // The limit is rounded up, so that the statement's text seldom changes and stays prepared.
    let bytes = budget.bytes.checked_next_power_of_two().filter(|_| lengths.len() > 1)?;
    let kept: Vec<String> = columns()
        .map(|(long, name)| if long { format!("IF(fits, {name}, NULL)") } else { name })
        .collect();
    // A derived table keeps its order only under a LIMIT.
    let limit = if query.has_limit() {
        String::new()
    } else {
        format!(" LIMIT {}", budget.rows.saturating_add(1))
    };
    Some(format!(
        "SELECT fits, {} FROM (SELECT *, {} <= {bytes} AS fits FROM ({}{limit}) answer) measured",
        kept.join(", "),
        lengths.join(" + "),
        query.text(),
    ))
}

/// Decodes a row. With `has_size_check`, the row starts with the flag from [`with_size_check`], and
/// decoding fails if the flag says that the row was too large.
pub(super) fn decode(row: &MySqlRow, has_size_check: bool) -> Result<Vec<Value>, Failure> {
    // If sqlx were asked for an `Option`, it would report a zero date as NULL. So the bytes are
    // asked for, and a real NULL shows as an error.
    let value = |column: &MySqlColumn| match row.try_get_unchecked::<&[u8], _>(column.ordinal()) {
        Ok(bytes) => ColumnType::of(column.type_info()).read(bytes).ok_or(Cause::Evaluation.into()),
        Err(_) => Ok(Value::Null),
    };
    let mut values = row.columns().iter().map(value);
    if has_size_check && values.next().transpose()? != Some(Value::Integer(1)) {
        return Err(Cause::TooBig.into());
    }
    values.collect()
}

fn little_endian(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(padded(bytes))
}

/// Pads bytes with zeros to the length `N`. The protocol leaves out the trailing parts of a date or
/// time that are zero.
fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or_default())
}

/// Formats the date and the time of day of a `DATE`, `DATETIME` or `TIMESTAMP`, whose first byte is
/// its length.
fn date_and_time(bytes: &[u8]) -> (String, String) {
    let [_, low, high, month, day, hour, minute, second, micros @ ..] = padded::<12>(bytes);
    (
        format!("{:04}-{month:02}-{day:02}", little_endian(&[low, high])),
        format_time(hour.into(), minute, second, &micros),
    )
}

/// Formats a time as `HH:MM:SS`, followed by the fraction of a second without trailing zeros.
fn format_time(hours: u64, minute: u8, second: u8, micros: &[u8]) -> String {
    let fraction = format!(".{:06}", little_endian(micros));
    format!(
        "{hours:02}:{minute:02}:{second:02}{}",
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}
