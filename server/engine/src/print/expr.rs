//! Prints the expressions of the bound tree.
//!
//! Operands get explicit parentheses, so that the database groups them as the engine's parser did.
//! A constant that looks up a primary key becomes a parameter, and other constants stay literals.

use recursive::recursive;
use secss_shared::Code;

use super::mention::{ROW_NUMBER, stored_name};
use super::{Frame, Printer};
use crate::catalog::{Fill, Index, Kind};
use crate::tree::{Expr, Literal, Piece};
use crate::value::Value;

/// The most constants of one statement that become parameters. A statement with more is unlikely to
/// come again, so reusing its prepared form would gain nothing.
const MAX_CONSTANTS: usize = 8;

impl Printer<'_> {
    /// Prints an expression without parentheses around it. Beside an operator, use `operand`.
    #[recursive]
    pub(super) fn expr(&mut self, expr: &Expr, frame: Frame<'_>) {
        if self.refusal.is_some() || self.overloaded(expr, frame) {
            return;
        }
        let not = |negated: &bool| if *negated { " NOT" } else { "" };
        match expr {
            Expr::Column(id, column) => self.column(&frame.alias(*id), &column.name),
            Expr::Stored(id, column) => self.column(&frame.alias(*id), &stored_name(column)),
            Expr::ExactOrder(id, column) => {
                self.exact_order(column, |printer| printer.column(&frame.alias(*id), &column.name))
            }
            Expr::Fixed(id, name) => self.column(&frame.alias(*id), name),
            Expr::RowNumber(id) => self.column(&frame.alias(*id), ROW_NUMBER),
            Expr::Computed { source, query, index } => {
                self.push(&format!("{}.", frame.alias(*source)));
                self.output_name(*query, *index);
            }
            Expr::Output(index) => self.output_name(self.innermost, *index),
            Expr::Field { column, old } => match frame {
                Frame::Rule { row, .. } => self.field(column, *old, row),
                Frame::Request { .. } => {
                    self.refuse(Code::Unsupported, "Only a rule can name the row being judged.")
                }
            },
            Expr::Literal(literal) => self.literal(literal),
            Expr::Variable(variable) => self.variable(*variable),
            Expr::Binary(left, "=", right)
                if let Some(value) = self.key_value(left, right, frame) =>
            {
                self.expr(left, frame);
                self.push(" = ");
                self.constant(value, right, frame);
            }
            Expr::Binary(left, operator, right) => {
                match &**left {
                    Expr::Binary(_, inner, _)
                        if is_one_chain(inner, operator)
                            && frame.operators().is_none_or(|own| !own.overloads(&[inner])) =>
                    {
                        self.expr(left, frame)
                    }
                    _ => self.operand(left, frame),
                }
                [" ", operator, " "].into_iter().for_each(|piece| self.push(piece));
                self.operand(right, frame);
            }
            Expr::Not(operand) => {
                self.push("NOT ");
                self.operand(operand, frame);
            }
            Expr::IsNull { operand, negated } => {
                self.operand(operand, frame);
                self.push(&format!(" IS{} NULL", not(negated)));
            }
            Expr::Between { operand, negated, low, high } => {
                self.operand(operand, frame);
                self.push(&format!("{} BETWEEN ", not(negated)));
                self.join([low, high], " AND ", |printer, bound| printer.operand(bound, frame));
            }
            Expr::In { operand, negated, list } => {
                self.operand(operand, frame);
                self.push(&format!("{} IN (", not(negated)));
                self.list(list, frame);
                self.push(")");
            }
            Expr::Directed(term, direction, nulls) => {
                self.expr(term, frame);
                self.push(direction);
                self.push(nulls);
            }
            Expr::Form(form) => form.pieces.iter().for_each(|piece| self.piece(piece, frame)),
        }
    }

    /// Prints an expression so that it keeps its meaning beside any operator.
    pub(super) fn operand(&mut self, expr: &Expr, frame: Frame<'_>) {
        let needs_parentheses = match expr {
            Expr::Binary(..)
            | Expr::Not(_)
            | Expr::IsNull { .. }
            | Expr::Between { .. }
            | Expr::In { .. } => true,
            Expr::Form(form) => form.open,
            _ => false,
        };
        self.push(if needs_parentheses { "(" } else { "" });
        self.expr(expr, frame);
        self.push(if needs_parentheses { ")" } else { "" });
    }

    /// Prints expressions with commas between them.
    pub(super) fn list(&mut self, items: &[Expr], frame: Frame<'_>) {
        self.join(items, ", ", |printer, item| printer.expr(item, frame));
    }

    /// Prints a column's quoted name after the alias of its relation.
    pub(super) fn column(&mut self, alias: &str, name: &str) {
        self.push(alias);
        self.push(".");
        self.name(name);
    }

    /// Returns the value of `right`, if `left = right` in a request compares a one-column primary
    /// key with a constant of the key's type.
    ///
    /// Such a lookup has the same plan for every value, so with a placeholder one prepared
    /// statement serves them all.
    fn key_value(&self, left: &Expr, right: &Expr, frame: Frame<'_>) -> Option<Value> {
        let (Expr::Column(id, column), Expr::Literal(literal), Frame::Request { access, .. }) =
            (left, right, frame)
        else {
            return None;
        };
        let table = &access.mentions().get(id)?.table;
        let is_primary_key = |index: &Index| {
            index.primary && matches!(&*index.columns, [Some(name)] if *name == column.name)
        };
        let is_key = table.indexes.iter().any(is_primary_key) && column.fill != Fill::Computed;
        let can_bind_text = self.dialect.compares_with_bound_text(column);
        match (literal, &column.kind) {
            _ if !is_key => None,
            (Literal::Number(digits), Kind::Integer) => digits.parse().ok().map(Value::Integer),
            (Literal::Text(text), Kind::Text { .. }) if can_bind_text && !text.contains('\0') => {
                Some(text.as_str().into())
            }
            _ => None,
        }
    }

    /// Prints a key's constant as a placeholder, and notes its literal for `Sql::shown`. Past
    /// `MAX_CONSTANTS` it prints the literal.
    ///
    /// Where placeholders have numbers, equal constants share one, since `GROUP BY` may have to
    /// match the expressions that hold them.
    fn constant(&mut self, value: Value, literal: &Expr, frame: Frame<'_>) {
        let start = self.text.len();
        self.expr(literal, frame);
        let shown = self.text.split_off(start);
        let is_integer = matches!(value, Value::Integer(_));
        let earlier = self.constants.iter().take(MAX_CONSTANTS).find(|(_, known)| *known == shown);
        match (earlier, self.traits.numbered_placeholders) {
            (Some((place, _)), true) => self.text.extend_from_within(place.clone()),
            _ if self.constants.len() >= MAX_CONSTANTS => return self.push(&shown),
            (_, false) => self.parameter(value),
            (None, true) => {
                self.push("CAST(");
                self.parameter(value);
                self.push(if is_integer { " AS bigint)" } else { " AS text)" });
            }
        }
        self.constants.push((start..self.text.len(), shown));
    }

    /// Prints one piece of a form, such as a call or a cast.
    fn piece(&mut self, piece: &Piece, frame: Frame<'_>) {
        match piece {
            Piece::Word(word) => self.push(word),
            Piece::Function { prefix, name } => {
                [prefix, name].into_iter().for_each(|text| self.push(text))
            }
            Piece::Count(count) => self.push(&count.to_string()),
            Piece::Name(name) => self.name(name),
            Piece::Trusted(text) => self.push(text),
            Piece::Operand(operand) => self.operand(operand, frame),
            Piece::List(items) => self.list(items, frame),
            Piece::Query(query) => self.block(|printer| printer.query(query, frame, None)),
        }
    }

    /// Prints a literal, or refuses text that the backend cannot hold.
    fn literal(&mut self, literal: &Literal) {
        let (before, after) = self.traits.bytes_literal;
        match literal {
            Literal::Null => self.push("NULL"),
            Literal::Boolean(truth) => self.push(if *truth { "TRUE" } else { "FALSE" }),
            Literal::Number(digits) if digits.starts_with("0x") => {
                self.kept_whole(digits.len() / 2, |printer| printer.push(digits))
            }
            Literal::Number(digits) => self.push(digits),
            Literal::Bytes(bytes) => self.kept_whole(bytes.len(), |printer| {
                printer.push(&format!("{before}{}{after}", hex::encode(bytes)))
            }),
            Literal::Bits(bits) => {
                self.kept_whole(bits.len() / 8, |printer| printer.push(&format!("B'{bits}'")))
            }
            Literal::Text(text) => match self.dialect.text_literal(text) {
                Some(literal) => self.push(&literal),
                None => self.refuse(
                    Code::EvaluationFailed,
                    "This database cannot hold a zero character in text. Remove it.",
                ),
            },
        }
    }
}

/// Returns whether `a inner b outer c` groups to the left in every dialect. Its left operand then
/// needs no parentheses, and a long chain prints without deep nesting.
fn is_one_chain(inner: &str, outer: &str) -> bool {
    [&["AND"][..], &["OR"], &["||"], &["+", "-"], &["*", "/"]]
        .iter()
        .any(|level| level.contains(&inner) && level.contains(&outer))
}
