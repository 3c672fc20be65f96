//! Why a request was refused, and the one mapping from code to HTTP status.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

/// The stable name of a kind of refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    BadRequest,
    SyntaxError,
    UnknownName,
    Unsupported,
    SignatureMissing,
    SignatureInvalid,
    SignatureWeak,
    CertificateRejected,
    RequestStale,
    WrongRegistry,
    NotPermitted,
    Restricted,
    Replayed,
    ConstraintViolated,
    TooLarge,
    EvaluationFailed,
    LimitExceeded,
    RateLimited,
    QuotaExceeded,
    Unavailable,
}

impl Code {
    /// The HTTP status of a reply with this code.
    pub fn status(self) -> u16 {
        match self {
            Self::BadRequest | Self::SyntaxError | Self::UnknownName | Self::Unsupported => 400,
            Self::SignatureMissing
            | Self::SignatureInvalid
            | Self::SignatureWeak
            | Self::CertificateRejected
            | Self::RequestStale
            | Self::WrongRegistry => 401,
            Self::NotPermitted | Self::Restricted => 403,
            Self::Replayed | Self::ConstraintViolated => 409,
            Self::TooLarge => 413,
            Self::EvaluationFailed | Self::LimitExceeded => 422,
            Self::RateLimited | Self::QuotaExceeded => 429,
            Self::Unavailable => 503,
        }
    }

    /// Whether this settles the request. If not, the same request may be sent again.
    pub fn is_outcome(self) -> bool {
        !matches!(self, Self::Unavailable | Self::RateLimited | Self::QuotaExceeded)
    }

    /// The code as it stands in a reply.
    pub fn name(self) -> String {
        match serde_json::to_value(self) {
            Ok(serde_json::Value::String(name)) => name,
            _ => String::new(),
        }
    }

    /// A refusal of this kind. The message says what to do next.
    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal(Box::new(Details {
            code: self,
            message: message.into(),
            statement: None,
            line: None,
            column: None,
            rule: None,
            justification: None,
            retry_after: None,
        }))
    }
}

/// A position in a text. Both count from 1, and a column is one Unicode character.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub line: u64,
    pub column: u64,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The place of the character that follows `character`, which stands here.
    pub fn after(self, character: char) -> Self {
        match character {
            '\n' => Self { line: self.line + 1, column: 1 },
            _ => Self { column: self.column + 1, ..self },
        }
    }
}

/// The `Error` of a reply. It is boxed so that a `Result` that carries it stays small.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Refusal(Box<Details>);

/// The fields of a [`Refusal`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Details {
    pub code: Code,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statement: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub justification: Option<String>,
    /// The seconds until some of a quota is free again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Refusal {
    /// Names the rule that refuses.
    #[must_use]
    pub fn under(mut self, rule: &str, justification: Option<&String>) -> Self {
        self.rule = Some(rule.to_owned());
        self.justification = justification.cloned();
        self
    }

    /// Adds the place, unless a more exact one is already known.
    pub fn at(mut self, place: impl Into<Option<Place>>) -> Self {
        if let (None, Some(place)) = (self.place(), place.into()) {
            self.line = Some(place.line);
            self.column = Some(place.column);
        }
        self
    }

    /// Adds the statement's number, counted from 1.
    pub fn in_statement(mut self, number: usize) -> Self {
        self.statement = Some(number);
        self
    }

    /// Where in the SQL the cause stands.
    pub fn place(&self) -> Option<Place> {
        Some(Place { line: self.line?, column: self.column? })
    }
}

impl Deref for Refusal {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Refusal {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}
