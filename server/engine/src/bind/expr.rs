//! Binds expressions: names, operators and predicates.
//!
//! Takes one of sqlparser's expressions and the scope that it stands in, and returns an [`Expr`].
//! Constants, calls and expressions with a syntax of their own are handed to `literal`, `call` and
//! `special`.

use recursive::recursive;
use secss_shared::Refusal;
use sqlparser::ast::{self, InTarget, Spanned, UnaryOperator};

use super::scope::Scope;
use super::{Binder, refuse_any, unsupported};
use crate::names::Author;
use crate::parse::place;
use crate::suggest::quoted;
use crate::tree::{Expr, Form, Literal};
use crate::variables::Variable;

/// The infix operators that every dialect has.
const COMMON_OPERATORS: [&str; 13] =
    ["AND", "OR", "=", "<>", "<", "<=", ">", ">=", "+", "-", "*", "/", "%"];

/// The variables that hold an identity.
const IDENTITIES: [Variable; 2] = [Variable::Identity, Variable::Actor];

impl Binder<'_> {
    /// Binds an expression. A refusal that has no place yet gets that of the expression's start.
    #[recursive]
    pub(super) fn expr(&mut self, expr: &ast::Expr, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        let bound = self.descend(|binder| binder.expr_by_kind(expr, scope));
        bound.map(|bound| self.with_periodic_jump(expr, bound)).map_err(|refusal| {
            match refusal.place() {
                Some(_) => refusal,
                None => refusal.at(start_of(expr)),
            }
        })
    }

    /// Binds each expression of a list, in order.
    pub(super) fn exprs(
        &mut self,
        exprs: &[ast::Expr],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        exprs.iter().map(|expr| self.expr(expr, scope)).collect()
    }

    /// Binds an expression, if there is one.
    pub(super) fn optional_expr(
        &mut self,
        expr: Option<&ast::Expr>,
        scope: &Scope<'_>,
    ) -> Result<Option<Expr>, Refusal> {
        expr.map(|expr| self.expr(expr, scope)).transpose()
    }

    /// Binds an expression according to its kind. Only `expr` calls this, so that every level
    /// counts towards the limits on depth and steps.
    fn expr_by_kind(&mut self, expr: &ast::Expr, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        use ast::Expr as Ast;
        match expr {
            Ast::Identifier(ident) => self.identifier(ident, scope),
            Ast::CompoundIdentifier(idents) => {
                let path: Vec<_> = idents.iter().map(|ident| self.names.name(ident)).collect();
                self.column(&path, scope)
            }
            Ast::Value(value) => self.literal(&value.value).map(Expr::Literal),
            Ast::Nested(inner) => self.expr(inner, scope),
            Ast::BinaryOp { left, op, right } => {
                let operator = self.operator(op)?;
                let first = self.expr(left, scope)?;
                let second = if operator.ends_with("GLOB") {
                    self.search_term(left, right, scope)?
                } else {
                    self.expr(right, scope)?
                };
                Ok(infix(first, operator, second))
            }
            Ast::UnaryOp { op, expr } => self.prefix_operation(*op, expr, scope),
            Ast::IsNull(operand) => Ok(self.expr(operand, scope)?.null_test(false)),
            Ast::IsNotNull(operand) => Ok(self.expr(operand, scope)?.null_test(true)),
            Ast::IsTrue(operand) => self.postfix_test(operand, " IS TRUE", scope),
            Ast::IsNotTrue(operand) => self.postfix_test(operand, " IS NOT TRUE", scope),
            Ast::IsFalse(operand) => self.postfix_test(operand, " IS FALSE", scope),
            Ast::IsNotFalse(operand) => self.postfix_test(operand, " IS NOT FALSE", scope),
            Ast::IsUnknown(operand) => self.postfix_test(operand, " IS UNKNOWN", scope),
            Ast::IsNotUnknown(operand) => self.postfix_test(operand, " IS NOT UNKNOWN", scope),
            Ast::IsNotDistinctFrom(left, right) => self.not_distinct(left, right, scope),
            Ast::IsDistinctFrom(left, right) => {
                Ok(Expr::Not(Box::new(self.not_distinct(left, right, scope)?)))
            }
            Ast::Between { expr, negated, low, high } => {
                self.between(expr, *negated, low, high, scope)
            }
            Ast::In { expr, target, negated, global } => {
                refuse_any(&[(*global, "GLOBAL IN")])?;
                self.membership(expr, *negated, target, scope)
            }
            Ast::AnyOp { left, compare_op, right, is_some: _ } => {
                self.quantified(left, compare_op, " ANY ", right, scope)
            }
            Ast::AllOp { left, compare_op, right } => {
                self.quantified(left, compare_op, " ALL ", right, scope)
            }
            Ast::Exists { subquery, negated } => {
                let exists = self.subquery("EXISTS ", subquery, scope)?;
                Ok(if *negated { Expr::Not(Box::new(exists)) } else { exists })
            }
            Ast::Subquery(query) => self.subquery("", query, scope),
            Ast::Tuple(items) => Ok(Form::closed("(").list(self.exprs(items, scope)?).end(")")),
            Ast::Function(call) => self.call(call, scope),
            other => self.special(other, scope),
        }
    }

    /// Binds a bare name. It is tried as a variable, a column or alias, a string in SQLite's double
    /// quotes, a clock such as MariaDB's `UTC_DATE`, and last as a whole row.
    fn identifier(&mut self, ident: &ast::Ident, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        let name = self.names.name(ident);
        if ident.quote_style.is_none() && ident.value.starts_with('@') {
            return self.variable(&name);
        }
        let path = [name];
        if let Some(column) = self.find_column(&path, scope)? {
            return Ok(column);
        }
        // SQLite reads an unknown name in double quotes as a string. Only a request gets that
        // reading, since in a rule it would silently turn a mistyped name into a constant.
        if ident.quote_style == Some('"')
            && self.traits().quoted_strings
            && self.author == Author::Signer
        {
            return self
                .literal(&ast::Value::SingleQuotedString(ident.value.clone()))
                .map(Expr::Literal);
        }
        let name = ident.value.to_lowercase();
        let clock = self
            .names
            .dialect
            .functions()
            .get(&name)
            .filter(|_| name.starts_with("utc_") && ident.quote_style.is_none());
        match clock {
            Some(clock) => Ok(Form::closed(clock.name).end("()")),
            None => self.whole_row(&path, scope),
        }
    }

    /// Returns the engine's own spelling of an infix operator, so that the request's text is never
    /// printed. Refuses an operator that the dialect does not list.
    fn operator(&self, operator: &ast::BinaryOperator) -> Result<&'static str, Refusal> {
        let written = operator.to_string();
        let mut known = COMMON_OPERATORS.iter().chain(self.traits().infix_operators);
        known
            .find(|spelling| **spelling == written)
            .copied()
            .ok_or_else(|| unsupported(&format!("The operator {}", quoted(&written))))
    }

    /// Binds a prefix operator. A minus sign before a number becomes part of the constant, so that
    /// a comparison with a negative number can count as one that cannot fail.
    fn prefix_operation(
        &mut self,
        operator: UnaryOperator,
        operand: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let written = operator.to_string();
        let operand = self.expr(operand, scope)?;
        let known = self.traits().prefix_operators.iter().find(|spelling| **spelling == written);
        match (operator, operand, known) {
            (UnaryOperator::Not, operand, _) => Ok(Expr::Not(Box::new(operand))),
            (UnaryOperator::Minus, Expr::Literal(Literal::Number(digits)), _)
                if !digits.starts_with('-') =>
            {
                Ok(Expr::Literal(Literal::Number(format!("-{digits}"))))
            }
            (_, operand, Some(known)) => Ok(Expr::Form(
                Form::open().piece(self.builtin_operator(known)).word(" ").operand(operand),
            )),
            (_, _, None) => Err(unsupported(&format!("The operator {}", quoted(&written)))),
        }
    }

    /// Binds an operand that is followed by a test such as `IS TRUE`.
    fn postfix_test(
        &mut self,
        operand: &ast::Expr,
        word: &'static str,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        Ok(Form::open().operand(self.expr(operand, scope)?).end(word))
    }

    /// Binds `IS NOT DISTINCT FROM` as the dialect's null-safe equality.
    fn not_distinct(
        &mut self,
        left: &ast::Expr,
        right: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        Ok(infix(self.expr(left, scope)?, self.traits().null_safe_equals, self.expr(right, scope)?))
    }

    /// Binds `BETWEEN`. The parser hands `SYMMETRIC` over as a prefix of the lower bound.
    fn between(
        &mut self,
        operand: &ast::Expr,
        negated: bool,
        low: &ast::Expr,
        high: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let operand = self.expr(operand, scope)?;
        let high = self.expr(high, scope)?;
        match low {
            ast::Expr::Prefixed { prefix, value }
                if prefix.value.eq_ignore_ascii_case("SYMMETRIC") =>
            {
                self.refuse_overloaded("BETWEEN SYMMETRIC", &["<", "<=", ">", ">="])?;
                let form = Form::open()
                    .operand(operand)
                    .word(if negated { " NOT" } else { "" })
                    .word(" BETWEEN SYMMETRIC ");
                Ok(Expr::Form(form.operand(self.expr(value, scope)?).word(" AND ").operand(high)))
            }
            _ => Ok(Expr::Between {
                operand: Box::new(operand),
                negated,
                low: Box::new(self.expr(low, scope)?),
                high: Box::new(high),
            }),
        }
    }

    /// Binds `IN` with a list or a sub-query.
    fn membership(
        &mut self,
        operand: &ast::Expr,
        negated: bool,
        target: &InTarget,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let bound = self.expr(operand, scope)?;
        let query = match target {
            InTarget::List(items) => {
                // SQLite compares a list under its left side's collation, which could make two
                // different identities equal. So an identity is taken out of the list, and is
                // compared in an equality of its own, with the identity on the left.
                let (variables, list): (Vec<_>, _) =
                    self.exprs(items, scope)?.into_iter().partition(is_identity);
                // A variable that is listed again adds nothing but depth to the tree.
                let is_listed = |wanted: &Variable| {
                    variables
                        .iter()
                        .any(|item| matches!(item, Expr::Variable(own) if own == wanted))
                };
                let mut identities = IDENTITIES.into_iter().filter(is_listed).map(Expr::Variable);
                let Some(first) = identities.next() else {
                    return Ok(Expr::In { operand: Box::new(bound), negated, list });
                };
                let mut condition = first.binary("=", bound);
                // Under a mandate the two variables differ, so each of them needs its equality.
                for other in identities {
                    condition =
                        condition.binary("OR", other.binary("=", self.expr(operand, scope)?));
                }
                if !list.is_empty() {
                    condition = condition.binary(
                        "OR",
                        Expr::In {
                            operand: Box::new(self.expr(operand, scope)?),
                            negated: false,
                            list,
                        },
                    );
                }
                return Ok(if negated { Expr::Not(Box::new(condition)) } else { condition });
            }
            InTarget::Subquery(query) => self.query(query, scope)?.0,
            InTarget::Table { .. } | InTarget::Unnest(_) => {
                return Err(secss_shared::Code::Unsupported
                    .because("IN needs parentheses here. Write IN (SELECT … FROM …)."));
            }
        };
        if self.must_avoid(&["="]) {
            let form = Form::open().operand(bound).word(" ").piece(self.builtin_operator("="));
            let is_listed = Expr::Form(form.word(" ANY ").query(query));
            return Ok(if negated { Expr::Not(Box::new(is_listed)) } else { is_listed });
        }
        Ok(Expr::Form(
            Form::open()
                .operand(bound)
                .word(if negated { " NOT IN " } else { " IN " })
                .query(query),
        ))
    }

    /// Binds a comparison with `ANY` or `ALL` of a sub-query or an array.
    fn quantified(
        &mut self,
        left: &ast::Expr,
        operator: &ast::BinaryOperator,
        quantifier: &'static str,
        right: &ast::Expr,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let form = Form::open()
            .operand(self.expr(left, scope)?)
            .word(" ")
            .piece(self.builtin_operator(self.operator(operator)?))
            .word(quantifier);
        Ok(match right {
            ast::Expr::Subquery(query) => Expr::Form(form.query(self.query(query, scope)?.0)),
            array => form.word("(").list(vec![self.expr(array, scope)?]).end(")"),
        })
    }
}

/// Returns whether the expression is `@sx_identity` or `@sx_actor`.
fn is_identity(expr: &Expr) -> bool {
    matches!(expr, Expr::Variable(variable) if IDENTITIES.contains(variable))
}

/// Joins two operands with an operator. In an equality an identity is put on the left, where its
/// exact collation wins. A column's collation could otherwise make two different identities equal.
fn infix(left: Expr, operator: &'static str, right: Expr) -> Expr {
    if is_identity(&right) && matches!(operator, "=" | "<>" | "IS" | "IS NOT") {
        right.binary(operator, left)
    } else {
        left.binary(operator, right)
    }
}

/// Returns where an expression starts. A chain of operators is followed in a loop, because
/// sqlparser's `span` recurses and a long chain could overflow the stack.
fn start_of(mut expr: &ast::Expr) -> Option<secss_shared::Place> {
    while let ast::Expr::BinaryOp { left, .. } = expr {
        expr = left;
    }
    place(expr.span().start)
}
