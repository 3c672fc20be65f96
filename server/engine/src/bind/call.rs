//! Binds function calls, and refuses the functions that the author may not call.
//!
//! Takes a call from sqlparser's tree, and returns it as a [`Form`]. A signer may call only the
//! functions in the dialect's list and those that the act opens. Any other function could read
//! hidden data or change the database without the act being asked.

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{
    self, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments,
};

use super::interruptible::SEARCH_FUNCTIONS;
use super::scope::{Clause, Scope};
use super::special::keyword;
use super::{Binder, refuse_any, unsupported};
use crate::dialect::{Function, Role};
use crate::names::{Author, Name};
use crate::suggest::{nearest, quoted};
use crate::tree::{Expr, Form, Piece};
use crate::variables::Variable;

/// The functions that take a keyword as an argument, each with that argument's index.
const KEYWORD_ARGUMENTS: [(&str, usize); 4] =
    [("timestampadd", 0), ("timestampdiff", 0), ("get_format", 0), ("normalize", 1)];

/// A function that the author may call.
pub(super) struct Callee {
    /// The function's name, in lower case.
    pub name: String,
    /// Where the name stands in the SQL.
    pub place: Option<Place>,
    /// The name as it is printed.
    pub piece: Piece,
    /// The function's entry in the dialect's list, if it has one.
    pub known: Option<&'static Function>,
}

impl Binder<'_> {
    /// Binds a call, with its `WITHIN GROUP`, `FILTER` and `OVER` clauses. Refuses an aggregate or
    /// a window function where each row needs a value of its own.
    pub(super) fn call(
        &mut self,
        call: &ast::Function,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let ast::Function {
            name,
            uses_odbc_syntax,
            parameters,
            args,
            within_group,
            filter,
            null_treatment,
            over,
        } = call;
        refuse_any(&[
            (*uses_odbc_syntax, "The ODBC form of a call"),
            (*parameters != FunctionArguments::None, "A second argument list"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
        ])?;
        let is_bare = within_group.is_empty() && filter.is_none() && over.is_none();
        if is_bare && let Some(bound) = self.engine_function(name, args, scope)? {
            return Ok(bound);
        }

        let callee = self.callee(name)?;
        if callee.name == "nullif" {
            self.refuse_overloaded("This form of NULLIF", &["="])?;
        }
        self.interruptibility.calls_random |= callee.name.starts_with("random");
        let arg_count = if let FunctionArguments::List(list) = args { list.args.len() } else { 0 };
        let role = match callee.known {
            // With several arguments, SQLite's min and max are not aggregates.
            Some(function) if matches!(function.name, "min" | "max") && arg_count > 1 => {
                Role::Scalar
            }
            Some(function) => function.role,
            None => Role::Scalar,
        };
        let clause = match scope.clause {
            Clause::RowByRow if role != Role::Scalar || !is_bare => {
                let message = format!(
                    "{} does not give one value for each row. Put it in a sub-query.",
                    quoted(&callee.name)
                );
                return Err(Code::SyntaxError.because(message).at(callee.place));
            }
            // An aggregate's arguments see the columns as usual, even in MariaDB's HAVING.
            Clause::Having(_) if role == Role::Aggregate => Clause::Ordinary,
            clause => clause,
        };
        let scope = &Scope { clause, ..*scope };

        let mut form = Form::default().piece(callee.piece);
        form = match args {
            FunctionArguments::None => form,
            FunctionArguments::Subquery(_) => {
                return Err(unsupported("A query as the argument list"));
            }
            FunctionArguments::List(list) => {
                self.argument_list(form.word("("), &callee.name, list, scope)?.word(")")
            }
        };
        if !within_group.is_empty() {
            form = form
                .word(" WITHIN GROUP (ORDER BY ")
                .list(self.inner_order(within_group, scope)?)
                .word(")");
        }
        if let Some(filter) = filter {
            form = form.word(" FILTER (WHERE ").list(vec![self.expr(filter, scope)?]).word(")");
        }
        match over {
            Some(window) => self.over(form, window, scope),
            None => Ok(Expr::Form(form)),
        }
    }

    /// Binds the calls that the engine spells itself: `NOW()` and the other date functions of the
    /// SecSS paper, `ROW` and `ARRAY`. Returns `None` for any other call.
    fn engine_function(
        &mut self,
        name: &ast::ObjectName,
        args: &FunctionArguments,
        scope: &Scope<'_>,
    ) -> Result<Option<Expr>, Refusal> {
        let path = self.names.path(name)?;
        let [name] = path.as_slice() else { return Ok(None) };
        let name = name.text.to_lowercase();
        let args = match args {
            FunctionArguments::Subquery(query) if name == "array" => {
                return self.subquery("ARRAY", query, scope).map(Some);
            }
            FunctionArguments::List(ast::FunctionArgumentList {
                duplicate_treatment: None,
                args,
                clauses,
            }) if clauses.is_empty() => args,
            _ => return Ok(None),
        };
        match (name.as_str(), self.names.dialect.paper_function(&name)) {
            ("now", _) if args.is_empty() => Ok(Some(Expr::Variable(Variable::Now))),
            ("nullif", _)
                if let [value, other] = args.as_slice()
                    && self.must_avoid(&["="]) =>
            {
                // `NULLIF` would look for an operator `=` by itself.
                let is_equal =
                    self.argument(value, scope)?.binary("=", self.argument(other, scope)?);
                let form = Form::closed("CASE WHEN ").operand(is_equal).word(" THEN NULL ELSE ");
                Ok(Some(form.operand(self.argument(value, scope)?).end(" END")))
            }
            ("row", _) => {
                Ok(Some(Form::closed("ROW(").list(self.arguments(args, scope)?).end(")")))
            }
            // The dialect gives the text before the first argument, and the text after each one.
            (_, Some([first, rest @ ..])) if rest.len() == args.len() => {
                let operands = self.arguments(args, scope)?.into_iter().zip(rest);
                Ok(Some(Expr::Form(operands.fold(Form::closed(first), |form, (operand, word)| {
                    form.operand(operand).word(word)
                }))))
            }
            (_, Some([_, rest @ ..])) => {
                let message = format!(
                    "{} has the wrong number of arguments. Give it {}.",
                    quoted(&name),
                    rest.len()
                );
                Err(Code::SyntaxError.because(message))
            }
            _ => Ok(None),
        }
    }

    /// Looks up a function by name. Refuses a signer's call of one that is neither in the dialect's
    /// list nor opened by the act.
    pub(super) fn callee(&mut self, name: &ast::ObjectName) -> Result<Callee, Refusal> {
        let path = self.names.path(name)?;
        let place = path.first().and_then(|name| name.place);
        let name = path.iter().map(|part| part.text.to_lowercase()).collect::<Vec<_>>().join(".");
        let functions = self.names.dialect.functions();
        if let Some(known) = functions.get(name.strip_prefix("pg_catalog.").unwrap_or(&name)) {
            let piece = Piece::Function {
                prefix: self.function_prefix(&name, known.name),
                name: known.name,
            };
            return Ok(Callee { name: known.name.to_owned(), place, piece, known: Some(known) });
        }
        if self.author == Author::Signer && !self.names.opened_functions.contains(&name) {
            let hint = nearest(
                &name,
                functions.names(),
                "Only pure functions, and those that the act opens, can be called.",
            );
            let message = format!(
                "The function {} is not supported on {}. {hint}",
                quoted(&name),
                self.traits().name
            );
            return Err(Code::Unsupported.because(message).at(place));
        }
        self.calls_unlisted = true;
        let printed: Vec<String> = path.iter().map(|part| self.function_name(part)).collect();
        Ok(Callee { name, place, piece: Piece::Trusted(printed.join(".")), known: None })
    }

    /// Returns one part of an unlisted function's name, ready to print. A plain name stays bare,
    /// since MariaDB does not find its built-in functions in quotes. Any other name is quoted, so
    /// that it cannot be read as SQL.
    fn function_name(&self, name: &Name) -> String {
        let text =
            if self.traits().folds_names { name.text.clone() } else { name.text.to_lowercase() };
        let is_plain = text.starts_with(|first: char| !first.is_ascii_digit())
            && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
        if is_plain { text } else { self.names.dialect.quote(&name.text) }
    }

    /// Appends to `form` all that stands between a call's parentheses: `DISTINCT`, the arguments,
    /// and clauses such as `ORDER BY`.
    fn argument_list(
        &mut self,
        mut form: Form,
        function: &str,
        list: &ast::FunctionArgumentList,
        scope: &Scope<'_>,
    ) -> Result<Form, Refusal> {
        let ast::FunctionArgumentList { duplicate_treatment, args, clauses } = list;
        if *duplicate_treatment == Some(ast::DuplicateTreatment::Distinct) {
            form = form.word("DISTINCT ");
        }
        form = match (function, args.as_slice()) {
            ("count", [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)]) => form.word("*"),
            (
                _,
                [
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(text)),
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(term)),
                    rest @ ..,
                ],
            ) if SEARCH_FUNCTIONS.contains(&function) => {
                let first = vec![self.expr(text, scope)?, self.search_term(text, term, scope)?];
                form.list(first).list_clause(", ", self.arguments(rest, scope)?)
            }
            _ => {
                let bind = |(arg, index): (&FunctionArg, usize)| match KEYWORD_ARGUMENTS
                    .contains(&(function, index))
                {
                    true => Ok(Expr::Form(Form::closed(keyword(arg)?))),
                    false => self.argument(arg, scope),
                };
                form.list(args.iter().zip(0..).map(bind).collect::<Result<_, _>>()?)
            }
        };
        for clause in clauses {
            form = match clause {
                FunctionArgumentClause::OrderBy(order) => {
                    form.word(" ORDER BY ").list(self.inner_order(order, scope)?)
                }
                FunctionArgumentClause::Separator(text) => {
                    form.word(" SEPARATOR ").operand(Expr::Literal(self.literal(&text.value)?))
                }
                FunctionArgumentClause::Limit(count) => {
                    form.word(" LIMIT ").operand(self.expr(count, scope)?)
                }
                _ => return Err(unsupported("This clause among a function's arguments")),
            };
        }
        Ok(form)
    }

    /// Binds each of a call's arguments, in order.
    pub(super) fn arguments(
        &mut self,
        args: &[FunctionArg],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        args.iter().map(|arg| self.argument(arg, scope)).collect()
    }

    /// Binds an argument, which is an expression or `name => expression`. Refuses `*`, which would
    /// read columns without recording their use.
    fn argument(&mut self, arg: &FunctionArg, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) => self.expr(value, scope),
            FunctionArg::Named {
                name,
                arg: FunctionArgExpr::Expr(value),
                operator: ast::FunctionArgOperator::RightArrow,
            } => {
                let name = Piece::Name(self.names.name(name).text);
                Ok(Expr::Form(
                    Form::default().piece(name).word(" => ").operand(self.expr(value, scope)?),
                ))
            }
            _ => Err(unsupported("`*` or this form of argument, anywhere but in count(*),")),
        }
    }

    /// Binds an `ORDER BY` whose terms cannot refer to outputs, as in a call, a window or a write.
    pub(super) fn inner_order(
        &mut self,
        order: &[ast::OrderByExpr],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        self.ordering(order, |binder, term| binder.expr(term, scope))
    }
}
