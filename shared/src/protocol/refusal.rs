//! Defines refusals, their stable codes, and the one mapping from a code to an HTTP status.
//!
//! A [`Refusal`] starts from [`Code::because`]. The stages that it passes on its way out add the
//! rule, the place in the SQL and the statement's number.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

/// The stable name of a kind of refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    /// The body or a directive is malformed, or the HTTP method is not POST.
    BadRequest,
    /// The gateway cannot parse the SQL, or the database rejects it.
    SyntaxError,
    /// The SQL names a table that the act does not list, or an unknown column or variable.
    UnknownName,
    /// The SQL is outside the language that the gateway accepts.
    Unsupported,
    /// The request needs a signature and has none.
    SignatureMissing,
    /// The signature is malformed or false, or uses an unknown algorithm.
    SignatureInvalid,
    /// The signature uses a key that is too short or a digest that is too weak.
    SignatureWeak,
    /// The certificate is outside its validity period, not meant for signing, revoked or untrusted.
    CertificateRejected,
    /// The signing time is too far from the gateway's clock.
    RequestStale,
    /// The directive `registry=` names another registry.
    WrongRegistry,
    /// The signer has no permission for a field or a row.
    NotPermitted,
    /// A written row fails a restriction, or a guard or an exclusion of roles refuses the request.
    Restricted,
    /// The request was decided before, and its first outcome cannot be given again.
    Replayed,
    /// A key, `NOT NULL`, `CHECK` or trigger in the database refuses the write.
    ConstraintViolated,
    /// The request exceeds a fixed limit on its size or complexity.
    TooLarge,
    /// An expression fails, or a value does not fit its column.
    EvaluationFailed,
    /// The work exceeds a limit, such as that on time, rows or the reply's size.
    LimitExceeded,
    /// Too many requests have come from one address.
    RateLimited,
    /// The request would exceed one of the act's quotas.
    QuotaExceeded,
    /// The registry cannot decide the request at present, for example because the database is
    /// unreachable or busy, or no act is in force.
    Unavailable,
}

impl Code {
    /// Returns the HTTP status of a reply with this code.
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

    /// Returns whether a refusal with this code is final. If it is not, the cause is temporary and
    /// the same request may be sent again.
    pub fn is_outcome(self) -> bool {
        !matches!(self, Self::Unavailable | Self::RateLimited | Self::QuotaExceeded)
    }

    /// Returns the code as a reply spells it, such as `not_permitted`.
    pub fn name(self) -> String {
        match serde_json::to_value(self) {
            Ok(serde_json::Value::String(name)) => name,
            _ => String::new(),
        }
    }

    /// Returns a refusal with this code. The message should tell the signer what to do next.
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

/// A position in a text, such as a request's SQL or an act.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The line, counted from 1.
    pub line: u64,
    /// The column, counted from 1 in Unicode characters.
    pub column: u64,
}

impl Place {
    /// The place of a text's first character.
    pub const START: Self = Self { line: 1, column: 1 };

    /// Returns the place of the next character, given the `character` at this place.
    pub fn after(self, character: char) -> Self {
        match character {
            '\n' => Self { line: self.line + 1, column: 1 },
            _ => Self { column: self.column + 1, ..self },
        }
    }
}

/// The reason why a request was refused, which a reply carries as its `Error`.
///
/// It dereferences to its [`Details`], which are boxed so that a `Result` with a refusal stays
/// small.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Refusal(Box<Details>);

/// The fields of a [`Refusal`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Details {
    /// The kind of refusal, for programs to act on.
    pub code: Code,
    /// The explanation for people.
    pub message: String,
    /// The number of the refused statement within the request, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statement: Option<usize>,
    /// The line of the cause in the signed SQL, counted from 1 and including the directive line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The column of the cause in that line, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u64>,
    /// The `Id` of the rule that refused the request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// The official's reason for the rule, quoted from the act.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub justification: Option<String>,
    /// The number of seconds until some of an exceeded quota is free again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Refusal {
    /// Adds the `Id` and the justification of the rule that refuses.
    #[must_use]
    pub fn under(mut self, rule: &str, justification: Option<&String>) -> Self {
        self.rule = Some(rule.to_owned());
        self.justification = justification.cloned();
        self
    }

    /// Adds the place of the cause, unless the refusal already has one. The first place to be added
    /// comes from nearest the cause, and so is the most exact.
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

    /// Returns the place of the cause in the SQL, if it is known.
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
