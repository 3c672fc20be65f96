//! Binds constants, and checks every character of those that are printed without escaping.
//!
//! Takes one of sqlparser's values, and returns a [`Literal`]. Numbers and bit strings are printed
//! as they were written, so anything else in them would reach the database as SQL.

use secss_shared::{Code, Refusal};
use sqlparser::ast;

use super::{BYTES_PER_STEP, Binder, unsupported};
use crate::dialect::Dialect;
use crate::suggest::quoted;
use crate::tree::{Expr, Literal};
use crate::value::Value;

impl Binder<'_> {
    /// Binds a constant. Refuses a malformed one, and any placeholder.
    pub(super) fn literal(&mut self, value: &ast::Value) -> Result<Literal, Refusal> {
        use ast::Value as Ast;
        let malformed = |text: &str| {
            Code::SyntaxError.because(format!("{} is not a well-formed constant.", quoted(text)))
        };
        let literal = match value {
            Ast::Null => Literal::Null,
            Ast::Boolean(truth) => Literal::Boolean(*truth),
            Ast::Number(digits, suffixed) => {
                let plain = digits.replace('_', "");
                if *suffixed || !is_number(&plain) {
                    return Err(malformed(digits));
                }
                Literal::Number(plain)
            }
            Ast::SingleQuotedString(text)
            | Ast::DoubleQuotedString(text)
            | Ast::EscapedStringLiteral(text)
            | Ast::UnicodeStringLiteral(text)
            | Ast::NationalStringLiteral(text)
            | Ast::DollarQuotedString(ast::DollarQuotedString { value: text, tag: _ }) => {
                Literal::Text(text.clone())
            }
            Ast::HexStringLiteral(digits) => {
                Literal::Bytes(hex::decode(digits).map_err(|_| malformed(digits))?)
            }
            Ast::SingleQuotedByteStringLiteral(bits)
                if bits.bytes().all(|bit| matches!(bit, b'0' | b'1')) =>
            {
                Literal::Bits(bits.clone())
            }
            Ast::Placeholder(_) => {
                return Err(Code::Unsupported.because("Placeholders are not supported, since only the SQL is signed. Write the value."));
            }
            _ => return Err(unsupported("This kind of constant")),
        };
        // An alias can repeat a long constant many times, so each copy is charged by its length.
        if let Literal::Number(text) | Literal::Text(text) | Literal::Bits(text) = &literal {
            self.spend(text.len() / BYTES_PER_STEP)?;
        }
        if let Literal::Bytes(bytes) = &literal {
            self.spend(bytes.len() / BYTES_PER_STEP)?;
        }
        Ok(literal)
    }
}

/// Returns whether the text is a decimal or `0x` number without a sign, and nothing more.
fn is_number(text: &str) -> bool {
    match text.strip_prefix("0x") {
        Some(digits) => !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit()),
        None => {
            // Rust also parses words such as `inf` and `NaN`, which SQL would read as names.
            text.starts_with(|first: char| first.is_ascii_digit() || first == '.')
                && text.parse::<f64>().is_ok()
        }
    }
}

/// Returns the value of a constant, where it can be known without asking the database.
///
/// Returns `None` for any other expression, and for the constants whose value depends on the
/// backend: booleans, bytes, bits, and numbers in hexadecimal or with an exponent.
pub(crate) fn constant(expr: &Expr, dialect: &dyn Dialect) -> Option<Value> {
    let Expr::Literal(literal) = expr else { return None };
    match literal {
        Literal::Null => Some(Value::Null),
        Literal::Text(text) => Some(Value::Text(text.clone())),
        Literal::Number(digits) if digits.contains(['x', 'e', 'E']) => None,
        Literal::Number(digits) => match digits.parse() {
            Ok(integer) => Some(Value::Integer(integer)),
            Err(_) if dialect.traits().float_literals => digits.parse().ok().map(Value::Float),
            Err(_) => Some(Value::Decimal(digits.clone())),
        },
        Literal::Boolean(_) | Literal::Bytes(_) | Literal::Bits(_) => None,
    }
}
