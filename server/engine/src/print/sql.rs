//! Defines [`Sql`], the only form in which anything of a request reaches the database.
//!
//! It holds the text, the bound values, and what the server needs to know to run them.

use std::ops::Range;

use crate::dialect::Dialect;
use crate::value::Value;

/// The most bytes of text and parameters that a printed statement may have and still be light.
const MAX_LIGHT_BYTES: usize = 4_096;

/// A statement that may be sent to the database, with its parameters.
///
/// Outside the engine it can be made only from constant text, so a request's text cannot reach the
/// database without passing through the printer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sql {
    pub(super) text: String,
    pub(super) parameters: Vec<Value>,
    pub(super) returns_key: bool,
    pub(super) width: Option<usize>,
    pub(super) has_limit: bool,
    pub(super) is_light: bool,
    /// Whether the text holds a rule's or a mask's SQL.
    pub(super) has_rule: bool,
    /// Where placeholders stand for the request's own constants, each with its constant as a
    /// literal.
    pub(super) constants: Vec<(Range<usize>, String)>,
}

impl Sql {
    /// Makes a statement of the gateway's own. Its text is part of the program, so no request can
    /// have shaped it.
    pub fn fixed(text: &'static str, parameters: Vec<Value>) -> Self {
        Self { text: text.to_owned(), parameters, ..Sql::default() }
    }

    /// Makes a statement of the gateway's own by joining constant parts, and replaces each `?` with
    /// the backend's placeholder.
    pub fn own(parts: &[&'static str], parameters: Vec<Value>, dialect: &dyn Dialect) -> Self {
        let mut text = parts.concat();
        if dialect.traits().numbered_placeholders {
            let mut values = parameters.iter().zip(1..);
            let numbered = |piece: &str| match piece
                .strip_suffix('?')
                .and_then(|before| Some((before, values.next()?)))
            {
                Some((before, (Value::Integer(_), number))) => format!("{before}${number}::bigint"),
                Some((before, (Value::Bytes(_), number))) => format!("{before}${number}::bytea"),
                Some((before, (_, number))) => format!("{before}${number}"),
                None => piece.to_owned(),
            };
            text = text.split_inclusive('?').map(numbered).collect();
        }
        let has_limit = text.contains(" LIMIT ");
        let is_light = text.starts_with("SELECT") || text.starts_with("INSERT");
        Self { text, parameters, has_limit, is_light, ..Sql::default() }
    }

    /// Wraps this query in one that selects no row, so that the database checks it without running
    /// it.
    pub(crate) fn unrun(&self) -> Self {
        let text = format!("SELECT 1 FROM ({}) AS t WHERE 1 = 0", self.text);
        Self { text, parameters: self.parameters.clone(), ..Self::default() }
    }

    /// Returns the text to send to the database, with placeholders for the parameters.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns the text for people to read, with the request's own constants in place of their
    /// placeholders.
    pub fn shown(&self) -> String {
        let mut shown = self.text.clone();
        // Replacing from the end keeps the earlier ranges valid.
        self.constants
            .iter()
            .rev()
            .for_each(|(place, text)| shown.replace_range(place.clone(), text));
        shown
    }

    /// Returns whether the statement is cheap enough for the server's fast paths: it is short,
    /// evaluates nothing of a signer's but plain comparisons, and ends soon if it writes.
    pub fn is_light(&self) -> bool {
        self.is_light
    }

    /// Returns whether the statement may hold a signer's or a rule's expression, about which the
    /// database might raise a warning.
    pub fn may_warn(&self) -> bool {
        !self.is_light || self.has_rule
    }

    /// Marks the statement as light if `is_plain` is true and the statement is short.
    pub(super) fn light_if(self, is_plain: bool) -> Self {
        let bytes = self.text.len() + self.parameters.iter().map(Value::length).sum::<usize>();
        Self { is_light: is_plain && bytes <= MAX_LIGHT_BYTES, ..self }
    }

    /// Returns whether the statement is a write that answers with the key of each row that it
    /// writes.
    pub fn returns_key(&self) -> bool {
        self.returns_key
    }

    /// Returns the number of columns in the result, if the printer recorded it.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Returns whether the query ends in a `LIMIT` of its own.
    pub fn has_limit(&self) -> bool {
        self.has_limit
    }

    /// Returns the values of the placeholders, in order.
    pub fn parameters(&self) -> &[Value] {
        &self.parameters
    }
}
