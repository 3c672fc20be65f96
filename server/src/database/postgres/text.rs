//! Makes PostgreSQL return a query's values as text, and decodes that text.
//!
//! [`wrap`] rewrites a query so that each row holds a flag for its size and then its values as
//! text. [`decode`] turns such a row into [`Value`]s, given the [`ColumnType`]s of the original
//! query.

use secss_engine::Value;
use sqlx::postgres::{PgRow, PgTypeInfo, PgTypeKind};
use sqlx::{Row, TypeInfo};

use crate::database::{Budget, Cause, Failure};

/// A column's type, as far as it decides how the column's text is decoded.
#[derive(Clone, Copy)]
pub(super) enum ColumnType {
    Boolean,
    Integer,
    Float,
    Decimal,
    Bytes,
    Timestamp,
    /// Any type whose values stay text, with the name that a reply gives to the type.
    Text(&'static str),
}

impl ColumnType {
    /// Classifies a type that sqlx has described. A domain counts as its base type.
    pub fn of(info: &PgTypeInfo) -> Self {
        match info.kind() {
            PgTypeKind::Domain(base) => Self::of(base),
            PgTypeKind::Array(_) => Self::Text("array"),
            PgTypeKind::Enum(_) => Self::Text("text"),
            _ => Self::named(info.name()),
        }
    }

    /// Classifies a type by its internal name in upper case, such as `INT4`.
    pub fn named(name: &str) -> Self {
        match name {
            "BOOL" => Self::Boolean,
            "INT2" | "INT4" | "INT8" => Self::Integer,
            "FLOAT4" | "FLOAT8" => Self::Float,
            "NUMERIC" => Self::Decimal,
            "BYTEA" => Self::Bytes,
            "TIMESTAMP" | "TIMESTAMPTZ" => Self::Timestamp,
            "DATE" => Self::Text("date"),
            "TIME" | "TIMETZ" => Self::Text("time"),
            "UUID" => Self::Text("uuid"),
            "JSON" | "JSONB" => Self::Text("json"),
            "TEXT" | "VARCHAR" | "CHAR" | "NAME" => Self::Text("text"),
            _ => Self::Text("other"),
        }
    }

    /// Returns the name that a reply gives to the type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Boolean => "boolean",
            Self::Integer => "integer",
            Self::Float => "float",
            Self::Decimal => "decimal",
            Self::Bytes => "bytes",
            Self::Timestamp => "timestamp",
            Self::Text(name) => name,
        }
    }

    /// Decodes one value. Text that does not parse as this type is kept as text.
    fn read(self, text: String) -> Value {
        let parsed = match self {
            Self::Boolean => matches!(&*text, "t" | "f").then(|| Value::Boolean(text == "t")),
            Self::Integer => text.parse().ok().map(Value::Integer),
            Self::Float => text.parse().ok().map(Value::Float),
            Self::Bytes => text
                .strip_prefix("\\x")
                .and_then(|digits| hex::decode(digits).ok())
                .map(Value::Bytes),
            Self::Decimal => return Value::Decimal(text),
            Self::Timestamp => return Value::Timestamp(text),
            Self::Text(_) => None,
        };
        parsed.unwrap_or(Value::Text(text))
    }
}

/// Wraps a statement with `width` columns, so that each row holds a flag and then its values as
/// text.
///
/// The values are converted because sqlx asks for the binary form of everything. The flag says
/// whether the row is small enough, and if it is not, the values are NULL. sqlx reads a row whole
/// however large it is, so without the flag one huge row could fill the gateway's memory.
pub(super) fn wrap(statement: &str, width: usize, budget: &Budget) -> String {
    let list = |item: &dyn Fn(usize) -> String, separator: &str| {
        (1..=width).map(item).collect::<Vec<_>>().join(separator)
    };
    // The limits are rounded up to powers of two, so that the statement's text seldom changes and
    // stays prepared. The budget enforces the exact limits.
    let round_up = |left: usize| {
        left.saturating_add(1).checked_next_power_of_two().unwrap_or(usize::MAX).min(1 << 62)
    };
    let rows = round_up(budget.rows);
    // Binary values take twice their size as hexadecimal text.
    let bytes = round_up(budget.bytes.saturating_mul(2));
    format!(
        "WITH answer ({names}) AS MATERIALIZED ({statement}) \
         SELECT fits, {kept} FROM (\
           SELECT *, 0::bigint + {size} <= {bytes} AS fits FROM (SELECT {texts} FROM answer LIMIT {rows}) texts OFFSET 0\
         ) measured",
        names = list(&|n| format!("c{n}"), ", "),
        texts = list(
            &|n| format!(
                "CASE WHEN pg_catalog.num_nulls(c{n}) = 0 THEN pg_catalog.concat(c{n}) END AS c{n}"
            ),
            ", "
        ),
        size = list(&|n| format!("coalesce(octet_length(c{n}), 0)"), " + "),
        kept = list(&|n| format!("CASE WHEN fits THEN c{n} END"), ", "),
    )
}

/// Returns a query for the type names of the columns of `query`, as one array. The join's condition
/// is false, so `query` itself is not run.
pub(super) fn type_names(query: &str, width: usize) -> String {
    let names: Vec<String> = (1..=width).map(|n| format!("c{n}")).collect();
    let type_name = |name: &String| {
        format!("(SELECT upper(typname) FROM pg_type WHERE oid = pg_typeof({name}))")
    };
    let types: Vec<String> = names.iter().map(type_name).collect();
    format!(
        "SELECT ARRAY[{}] FROM (SELECT) one LEFT JOIN ({query}) answer ({}) ON false",
        types.join(", "),
        names.join(", ")
    )
}

/// Decodes a row of a statement that [`wrap`] made. Fails if the flag says that the row was too
/// large.
pub(super) fn decode(row: &PgRow, types: &[ColumnType]) -> Result<Vec<Value>, Failure> {
    if !row.try_get::<bool, _>(0)? {
        return Err(Cause::TooBig.into());
    }
    let value = |(column_type, index): (&ColumnType, usize)| {
        Ok(row
            .try_get_unchecked::<Option<String>, _>(index)?
            .map_or(Value::Null, |text| column_type.read(text)))
    };
    types.iter().zip(1..).map(value).collect()
}
