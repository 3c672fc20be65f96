//! Reads the values of MariaDB's binary protocol.

use secss_engine::dialect::{Dialect, MariaDb};
use secss_engine::{Sql, Value};
use sqlx::mysql::{MySqlColumn, MySqlRow, MySqlTypeInfo};
use sqlx::{Column, MySql, Row, Type, TypeInfo};

use crate::database::{Budget, Cause, Failure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Null,
    Signed,
    Unsigned,
    Bits,
    Single,
    Double,
    Decimal,
    Date,
    Time,
    Timestamp,
    /// `long` if one value can be megabytes.
    Text {
        long: bool,
    },
    Bytes {
        long: bool,
    },
}

impl Form {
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

    fn read(self, bytes: &[u8]) -> Option<Value> {
        let unsigned = |whole: u64| {
            i64::try_from(whole).map_or_else(|_| Value::Decimal(whole.to_string()), Value::Integer)
        };
        Some(match self {
            Self::Null => Value::Null,
            Self::Signed => {
                let unused = 64_u32.checked_sub(u32::try_from(bytes.len()).ok()? * 8)?;
                Value::Integer(little_endian(bytes).cast_signed().checked_shl(unused)? >> unused)
            }
            Self::Unsigned => unsigned(little_endian(bytes)),
            Self::Bits => {
                unsigned(bytes.iter().fold(0, |whole, byte| whole << 8 | u64::from(*byte)))
            }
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
                let [_, negative, d0, d1, d2, d3, hour, minute, second, micros @ ..] =
                    padded::<13>(bytes);
                let hours = little_endian(&[d0, d1, d2, d3]) * 24 + u64::from(hour);
                Value::Text(format!(
                    "{}{}",
                    if negative == 1 { "-" } else { "" },
                    clock(hours, minute, second, &micros)
                ))
            }
            Self::Text { .. } => String::from_utf8(bytes.to_vec())
                .map_or_else(|other| Value::Bytes(other.into_bytes()), Value::Text),
            Self::Bytes { .. } => Value::Bytes(bytes.to_vec()),
        })
    }
}

/// sqlx reads a row whole, and `max_allowed_packet` bounds only each value. So a query with several
/// long columns gives a flag first, and leaves them out where together they are past the budget.
pub(super) fn guard(query: &Sql, columns: &[MySqlColumn], budget: &Budget) -> Option<String> {
    let columns = || {
        columns
            .iter()
            .map(|column| (Form::of(column.type_info()).is_long(), MariaDb.quote(column.name())))
    };
    let lengths: Vec<String> = columns()
        .filter(|(long, _)| *long)
        .map(|(_, name)| format!("coalesce(length({name}), 0)"))
        .collect();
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

pub(super) fn decode(row: &MySqlRow, is_guarded: bool) -> Result<Vec<Value>, Failure> {
    // Asked for an `Option`, sqlx would report a zero date as NULL.
    let value = |column: &MySqlColumn| match row.try_get_unchecked::<&[u8], _>(column.ordinal()) {
        Ok(bytes) => Form::of(column.type_info()).read(bytes).ok_or(Cause::Evaluation.into()),
        Err(_) => Ok(Value::Null),
    };
    let mut values = row.columns().iter().map(value);
    if is_guarded && values.next().transpose()? != Some(Value::Integer(1)) {
        return Err(Cause::TooBig.into());
    }
    values.collect()
}

fn little_endian(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(padded(bytes))
}

/// The protocol leaves out the parts of a date or time that are zero.
fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or_default())
}

fn date_and_time(bytes: &[u8]) -> (String, String) {
    let [_, low, high, month, day, hour, minute, second, micros @ ..] = padded::<12>(bytes);
    (
        format!("{:04}-{month:02}-{day:02}", little_endian(&[low, high])),
        clock(hour.into(), minute, second, &micros),
    )
}

fn clock(hours: u64, minute: u8, second: u8, micros: &[u8]) -> String {
    let fraction = format!(".{:06}", little_endian(micros));
    format!(
        "{hours:02}:{minute:02}:{second:02}{}",
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}
