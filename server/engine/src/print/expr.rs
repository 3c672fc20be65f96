//! Prints expressions.

use recursive::recursive;
use secss_shared::Code;

use super::mention::{ROW_NUMBER, stored_name};
use super::{Frame, Printer};
use crate::tree::{Expr, Literal, Piece};

impl Printer<'_> {
    /// Prints an expression where nothing around it can bind more tightly.
    #[recursive]
    pub(super) fn expr(&mut self, expr: &Expr, frame: Frame<'_>) {
        if self.refusal.is_some() {
            return;
        }
        let not = |negated: &bool| if *negated { " NOT" } else { "" };
        match expr {
            Expr::Column(id, column) => self.column(&frame.alias(*id), &column.name),
            Expr::Stored(id, column) => self.column(&frame.alias(*id), &stored_name(column)),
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
            Expr::Binary(left, operator, right) => {
                match &**left {
                    Expr::Binary(_, inner, _) if is_one_chain(inner, operator) => {
                        self.expr(left, frame)
                    }
                    _ => self.operand(left, frame),
                }
                self.push(&format!(" {operator} "));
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

    /// Prints an expression that keeps its meaning beside any operator.
    pub(super) fn operand(&mut self, expr: &Expr, frame: Frame<'_>) {
        let is_open = match expr {
            Expr::Binary(..)
            | Expr::Not(_)
            | Expr::IsNull { .. }
            | Expr::Between { .. }
            | Expr::In { .. } => true,
            Expr::Form(form) => form.open,
            _ => false,
        };
        self.push(if is_open { "(" } else { "" });
        self.expr(expr, frame);
        self.push(if is_open { ")" } else { "" });
    }

    pub(super) fn list(&mut self, items: &[Expr], frame: Frame<'_>) {
        self.join(items, ", ", |printer, item| printer.expr(item, frame));
    }

    pub(super) fn column(&mut self, alias: &str, name: &str) {
        self.push(alias);
        self.push(".");
        self.name(name);
    }

    fn piece(&mut self, piece: &Piece, frame: Frame<'_>) {
        match piece {
            Piece::Word(word) => self.push(word),
            Piece::Count(count) => self.push(&count.to_string()),
            Piece::Name(name) => self.name(name),
            Piece::Trusted(text) => self.push(text),
            Piece::Operand(operand) => self.operand(operand, frame),
            Piece::List(items) => self.list(items, frame),
            Piece::Query(query) => self.block(|printer| printer.query(query, frame, None)),
        }
    }

    fn literal(&mut self, literal: &Literal) {
        let (before, after) = self.traits.bytes_literal;
        match literal {
            Literal::Null => self.push("NULL"),
            Literal::Boolean(truth) => self.push(if *truth { "TRUE" } else { "FALSE" }),
            Literal::Number(digits) => self.push(digits),
            Literal::Bytes(bytes) => self.push(&format!("{before}{}{after}", hex::encode(bytes))),
            Literal::Bits(bits) => self.push(&format!("B'{bits}'")),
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

/// Whether `a inner b outer c` groups to the left in every dialect. Long chains then print flat.
fn is_one_chain(inner: &str, outer: &str) -> bool {
    [&["AND"][..], &["OR"], &["||"], &["+", "-"], &["*", "/"]]
        .iter()
        .any(|level| level.contains(&inner) && level.contains(&outer))
}
