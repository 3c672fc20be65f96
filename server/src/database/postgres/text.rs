//! PostgreSQL's text form of values, and the query that asks for it.

use secss_engine::Value;
use sqlx::postgres::{PgRow, PgTypeInfo, PgTypeKind};
use sqlx::{Row, TypeInfo};

use crate::database::{Budget, Cause, Failure};

/// How to read a column's text.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Boolean,
    Integer,
    Float,
    Decimal,
    Bytes,
    Timestamp,
    Text(&'static str),
}

impl Form {
    pub fn of(info: &PgTypeInfo) -> Self {
        match info.kind() {
            PgTypeKind::Domain(base) => Self::of(base),
            PgTypeKind::Array(_) => Self::Text("array"),
            PgTypeKind::Enum(_) => Self::Text("text"),
            _ => Self::named(info.name()),
        }
    }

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

/// Makes a statement give its values as text, after a flag that says whether the row is small
/// enough. sqlx asks for the binary form of everything, and reads a row whole however large it is.
pub(super) fn wrap(statement: &str, width: usize, budget: &Budget) -> String {
    let list = |each: &dyn Fn(usize) -> String, separator: &str| {
        (1..=width).map(each).collect::<Vec<_>>().join(separator)
    };
    // Rounded up, so that the statement's text stays the same and stays prepared.
    let bound = |left: usize| {
        left.saturating_add(1).checked_next_power_of_two().unwrap_or(usize::MAX).min(1 << 62)
    };
    let rows = bound(budget.rows);
    let bytes = bound(budget.bytes.saturating_mul(2));
    format!(
        "WITH answer ({names}) AS MATERIALIZED ({statement}) \
         SELECT fits, {kept} FROM (\
           SELECT *, 0::bigint + {size} <= {bytes} AS fits FROM (SELECT {texts} FROM answer LIMIT {rows}) texts OFFSET 0\
         ) measured",
        names = list(&|n| format!("c{n}"), ", "),
        texts =
            list(&|n| format!("CASE WHEN num_nulls(c{n}) = 0 THEN concat(c{n}) END AS c{n}"), ", "),
        size = list(&|n| format!("coalesce(octet_length(c{n}), 0)"), " + "),
        kept = list(&|n| format!("CASE WHEN fits THEN c{n} END"), ", "),
    )
}

/// A query for the names of another's types, as one array. It does not run the other.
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

pub(super) fn decode(row: &PgRow, forms: &[Form]) -> Result<Vec<Value>, Failure> {
    if !row.try_get::<bool, _>(0)? {
        return Err(Cause::TooBig.into());
    }
    let value = |(form, index): (&Form, usize)| {
        Ok(row
            .try_get_unchecked::<Option<String>, _>(index)?
            .map_or(Value::Null, |text| form.read(text)))
    };
    forms.iter().zip(1..).map(value).collect()
}
