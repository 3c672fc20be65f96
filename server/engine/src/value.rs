//! One value on its way to or from the database.

/// A value, exact in every variant.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    /// An exact number in digits, as the database wrote it.
    Decimal(String),
    Text(String),
    /// A date with a time of day, as the database wrote it: `2026-12-21 10:00:00`.
    Timestamp(String),
    Bytes(Vec<u8>),
}

/// The rows of an answer.
pub type Rows = Vec<Vec<Value>>;

impl Value {
    /// The name of the value's type, for a column whose database declares none.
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

    /// Returns the bytes that a text, a decimal or bytes take, and 0 for a value of fixed size.
    pub fn length(&self) -> usize {
        match self {
            Self::Decimal(text) | Self::Text(text) | Self::Timestamp(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::Null | Self::Boolean(_) | Self::Integer(_) | Self::Float(_) => 0,
        }
    }

    /// As PostgreSQL reads it from text, unless it is NULL.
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
