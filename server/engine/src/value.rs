//! Represents one SQL value on its way to or from the database, in the same form for every backend.

/// A SQL value. Every variant holds its value exactly, without rounding.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// SQL's NULL.
    Null,
    /// A truth value.
    Boolean(bool),
    /// A whole number that fits in 64 bits.
    Integer(i64),
    /// A binary floating-point number.
    Float(f64),
    /// An exact number in decimal digits, as the database wrote it.
    Decimal(String),
    /// A string of characters.
    Text(String),
    /// A date with a time of day, as the database wrote it, such as `2026-12-21 10:00:00`.
    Timestamp(String),
    /// A string of bytes.
    Bytes(Vec<u8>),
}

/// The rows of a query's result, each with one value for each column.
pub type Rows = Vec<Vec<Value>>;

impl Value {
    /// Returns the name of the value's type, or `None` for NULL. It stands in for the type of a
    /// column for which the database declares none.
    pub fn type_name(&self) -> Option<&'static str> {
        match self {
            Self::Null => None,
            Self::Boolean(_) => Some("boolean"),
            Self::Integer(_) => Some("integer"),
            Self::Float(_) => Some("float"),
            Self::Decimal(_) => Some("decimal"),
            Self::Text(_) => Some("text"),
            Self::Timestamp(_) => Some("timestamp"),
            Self::Bytes(_) => Some("bytes"),
        }
    }

    /// Returns the length in bytes of a value that is held as text or bytes, and 0 for a value of
    /// fixed size.
    pub fn length(&self) -> usize {
        match self {
            Self::Decimal(text) | Self::Text(text) | Self::Timestamp(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::Null | Self::Boolean(_) | Self::Integer(_) | Self::Float(_) => 0,
        }
    }

    /// Returns the value in PostgreSQL's text format for input, or `None` for NULL.
    pub fn postgres_text(&self) -> Option<String> {
        Some(match self {
            Self::Null => return None,
            Self::Boolean(truth) => truth.to_string(),
            Self::Integer(whole) => whole.to_string(),
            Self::Float(float) => format!("{float:?}"),
            Self::Decimal(text) | Self::Text(text) | Self::Timestamp(text) => text.clone(),
            Self::Bytes(bytes) => format!("\\x{}", hex::encode(bytes)),
        })
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
