//! Binds the expressions that have a syntax of their own, such as `CASE`, casts and patterns.
//!
//! Takes the expressions that `expr` does not handle, and rebuilds each from the engine's own
//! keywords, mostly as a [`Form`]. An expression that is not handled here either is `unsupported`.

use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, AccessExpr, CeilFloorKind, DateTimeField, Subscript, TrimWhereField};

use super::scope::Scope;
use super::{Binder, refuse_any, unsupported};
use crate::dialect::TypeName;
use crate::names::Author;
use crate::suggest::quoted;
use crate::tree::{Expr, Form, Piece};

/// The keywords that can stand in place of an argument: units of time, date and time types, and
/// Unicode normal forms.
const KEYWORDS: &[&str] = &[
    "MICROSECOND",
    "MICROSECONDS",
    "MILLISECOND",
    "MILLISECONDS",
    "SECOND",
    "SECONDS",
    "MINUTE",
    "MINUTES",
    "HOUR",
    "HOURS",
    "DAY",
    "DAYS",
    "WEEK",
    "WEEKS",
    "MONTH",
    "MONTHS",
    "QUARTER",
    "YEAR",
    "YEARS",
    "DECADE",
    "CENTURY",
    "MILLENNIUM",
    "DOW",
    "DOY",
    "ISODOW",
    "ISOYEAR",
    "EPOCH",
    "JULIAN",
    "TIMEZONE",
    "TIMEZONE_HOUR",
    "TIMEZONE_MINUTE",
    "SECOND_MICROSECOND",
    "MINUTE_MICROSECOND",
    "MINUTE_SECOND",
    "HOUR_MICROSECOND",
    "HOUR_SECOND",
    "HOUR_MINUTE",
    "DAY_MICROSECOND",
    "DAY_SECOND",
    "DAY_MINUTE",
    "DAY_HOUR",
    "YEAR_MONTH",
    "DATE",
    "TIME",
    "DATETIME",
    "TIMESTAMP",
    "NFC",
    "NFD",
    "NFKC",
    "NFKD",
];

/// The operator for which each of PostgreSQL's pattern matches stands.
const PATTERN_OPERATORS: [(&str, &str); 6] = [
    (" LIKE ", "~~"),
    (" NOT LIKE ", "!~~"),
    (" ILIKE ", "~~*"),
    (" NOT ILIKE ", "!~~*"),
    (" SIMILAR TO ", "~"),
    (" NOT SIMILAR TO ", "!~"),
];

/// A refusal quotes this many characters of an unsupported expression.
const MAX_SHOWN_CHARS: usize = 80;

/// Returns the engine's own spelling of one of the [`KEYWORDS`], and refuses any other word. A
/// keyword is printed without quotes, so the request's own text must not be used for it.
pub(super) fn keyword(written: &impl ToString) -> Result<&'static str, Refusal> {
    let written = written.to_string();
    let known = KEYWORDS.iter().find(|word| word.eq_ignore_ascii_case(written.trim_matches('\'')));
    known.copied().ok_or_else(|| {
        Code::SyntaxError
            .because(format!("{} is no unit or keyword that can stand here.", quoted(&written)))
    })
}

impl Binder<'_> {
    /// Binds `CASE`, pattern matches, `COLLATE`, `AT TIME ZONE`, intervals, arrays and subscripts.
    /// Any other expression goes on to `conversion`.
    pub(super) fn special(&mut self, expr: &ast::Expr, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        use ast::Expr as Ast;
        match expr {
            Ast::Case { case_token: _, end_token: _, operand, conditions, else_result } => {
                // `CASE x WHEN` would look for an operator `=` by itself, so that may have to be
                // written out.
                let compared = operand.as_deref().filter(|_| self.must_avoid(&["="]));
                let implicit = operand.as_deref().filter(|_| compared.is_none());
                let mut form =
                    Form::closed("CASE").clause(" ", self.optional_expr(implicit, scope)?);
                for ast::CaseWhen { condition, result } in conditions {
                    let condition = match self.optional_expr(compared, scope)? {
                        Some(compared) => compared.binary("=", self.expr(condition, scope)?),
                        None => self.expr(condition, scope)?,
                    };
                    form = form.word(" WHEN ").list(vec![condition]);
                    form = form.word(" THEN ").operand(self.expr(result, scope)?);
                }
                Ok(form
                    .clause(" ELSE ", self.optional_expr(else_result.as_deref(), scope)?)
                    .end(" END"))
            }
            Ast::Like { negated, any, expr, pattern, escape_char } => {
                let word = if *negated { " NOT LIKE " } else { " LIKE " };
                self.pattern(expr, word, *any, pattern, escape_char.as_deref(), scope)
            }
            Ast::ILike { negated, any, expr, pattern, escape_char } => {
                let word = if *negated { " NOT ILIKE " } else { " ILIKE " };
                self.pattern(expr, word, *any, pattern, escape_char.as_deref(), scope)
            }
            Ast::SimilarTo { negated, expr, pattern, escape_char } => {
                let word = if *negated { " NOT SIMILAR TO " } else { " SIMILAR TO " };
                self.pattern(expr, word, false, pattern, escape_char.as_deref(), scope)
            }
            Ast::RLike { negated, expr, pattern, regexp: _ } => {
                refuse_any(&[(!self.traits().infix_operators.contains(&"REGEXP"), "REGEXP")])?;
                self.pattern(
                    expr,
                    if *negated { " NOT REGEXP " } else { " REGEXP " },
                    false,
                    pattern,
                    None,
                    scope,
                )
            }
            Ast::Collate { expr, collation } => {
                let operand = self.expr(expr, scope)?;
                Ok(Expr::Form(
                    Form::open()
                        .operand(operand)
                        .word(" COLLATE ")
                        .piece(self.unqualified_name(collation)?),
                ))
            }
            Ast::AtTimeZone { timestamp, time_zone } => Ok(self
                .expr(timestamp, scope)?
                .binary("AT TIME ZONE", self.expr(time_zone, scope)?)),
            Ast::Interval(interval) => self.interval(interval, scope),
            Ast::Array(ast::Array { elem, named: _ }) => {
                Ok(Form::closed("ARRAY[").list(self.exprs(elem, scope)?).end("]"))
            }
            Ast::CompoundFieldAccess { root, access_chain } => {
                self.subscripts(root, access_chain, scope)
            }
            other => self.conversion(other, scope),
        }
    }

    /// Binds casts, `CONVERT`, and strings with a type or a character set before them. Any other
    /// expression goes on to `keyword_call`.
    fn conversion(&mut self, expr: &ast::Expr, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        use ast::Expr as Ast;
        match expr {
            Ast::Cast { kind, expr, data_type, format } => {
                let is_try_cast = matches!(kind, ast::CastKind::TryCast | ast::CastKind::SafeCast);
                refuse_any(&[(is_try_cast, "TRY_CAST"), (format.is_some(), "FORMAT in a cast")])?;
                let operand = self.expr(expr, scope)?;
                Ok(self.cast(operand, data_type)?.end(")"))
            }
            Ast::Prefixed { prefix, value } => match prefix.value.to_lowercase().as_str() {
                "_utf8" | "_utf8mb4" => self.expr(value, scope),
                "_binary" => {
                    Ok(Form::closed("CAST(").operand(self.expr(value, scope)?).end(" AS BINARY)"))
                }
                _ => Err(unsupported(&format!("The prefix {}", quoted(&prefix.value)))),
            },
            Ast::TypedString(ast::TypedString { data_type, value, uses_odbc_syntax: _ }) => {
                let operand = Expr::Literal(self.literal(&value.value)?);
                refuse_any(&[(!self.traits().typed_literals, "A type before a string")])?;
                // In MariaDB a cast would drop the fraction of a second, and there is no cast to
                // TIMESTAMP. So these two types keep the form of a typed literal.
                let word = match data_type {
                    ast::DataType::Time(None, ast::TimezoneInfo::None) => "TIME ",
                    ast::DataType::Timestamp(None, ast::TimezoneInfo::None) => "TIMESTAMP ",
                    _ => return Ok(self.cast(operand, data_type)?.end(")")),
                };
                Ok(Expr::Form(Form::closed(word).operand(operand)))
            }
            Ast::Convert { is_try, expr, data_type, charset, target_before_value, styles } => {
                refuse_any(&[(
                    *is_try || *target_before_value || !styles.is_empty(),
                    "This form of CONVERT",
                )])?;
                let operand = self.expr(expr, scope)?;
                let (form, before_charset) = match data_type {
                    Some(data_type) => (self.cast(operand, data_type)?, " CHARACTER SET "),
                    None => (Form::closed("CONVERT(").list(vec![operand]), " USING "),
                };
                Ok(match charset {
                    Some(charset) => {
                        form.word(before_charset).piece(self.unqualified_name(charset)?).end(")")
                    }
                    None => form.end(")"),
                })
            }
            other => self.keyword_call(other, scope),
        }
    }

    /// Binds the functions whose arguments can be separated by keywords, such as `EXTRACT` and
    /// `SUBSTRING`. This is the last place that an expression is tried, so it refuses all others.
    fn keyword_call(&mut self, expr: &ast::Expr, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        use ast::Expr as Ast;
        let form = match expr {
            Ast::Extract { field, syntax: _, expr } => Form::closed("EXTRACT(")
                .word(keyword(field)?)
                .word(" FROM ")
                .operand(self.expr(expr, scope)?),
            Ast::Ceil { expr, field } => self.rounding("ceil", expr, field, scope)?,
            Ast::Floor { expr, field } => self.rounding("floor", expr, field, scope)?,
            Ast::Position { expr, r#in } => Form::closed("POSITION(")
                .operand(self.expr(expr, scope)?)
                .word(" IN ")
                .operand(self.expr(r#in, scope)?),
            Ast::Substring {
                expr,
                substring_from,
                substring_for,
                special: by_commas,
                shorthand,
            } => {
                let (from, length) = if *by_commas { (", ", ", ") } else { (" FROM ", " FOR ") };
                let name = if *shorthand { "substr" } else { "substring" };
                // With keywords between its arguments, the call is syntax for the built-in
                // function.
                let is_call = *by_commas || (substring_from.is_none() && substring_for.is_none());
                Form::closed(if is_call { self.function_prefix(name, name) } else { "" })
                    .word(name)
                    .word("(")
                    .operand(self.expr(expr, scope)?)
                    .clause(from, self.optional_expr(substring_from.as_deref(), scope)?)
                    .clause(length, self.optional_expr(substring_for.as_deref(), scope)?)
            }
            Ast::Trim { trim_where, trim_what, expr, trim_characters } => {
                let mut form = Form::closed(match trim_where {
                    None => "trim(",
                    Some(TrimWhereField::Both) => "trim(BOTH ",
                    Some(TrimWhereField::Leading) => "trim(LEADING ",
                    Some(TrimWhereField::Trailing) => "trim(TRAILING ",
                });
                if trim_where.is_some() || trim_what.is_some() {
                    form = form
                        .clause("", self.optional_expr(trim_what.as_deref(), scope)?)
                        .word(" FROM ");
                }
                let characters = trim_characters
                    .iter()
                    .flatten()
                    .map(|term| self.search_term(expr, term, scope));
                let characters = characters.collect::<Result<_, _>>()?;
                form.operand(self.expr(expr, scope)?).list_clause(", ", characters)
            }
            Ast::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
                Form::closed("OVERLAY(")
                    .operand(self.expr(expr, scope)?)
                    .clause(" PLACING ", Some(self.expr(overlay_what, scope)?))
                    .clause(" FROM ", Some(self.expr(overlay_from, scope)?))
                    .clause(" FOR ", self.optional_expr(overlay_for.as_deref(), scope)?)
            }
            other => {
                let shown: String = other.to_string().chars().take(MAX_SHOWN_CHARS).collect();
                return Err(unsupported(&format!("The expression {}", quoted(&shown))));
            }
        };
        Ok(form.end(")"))
    }

    /// Binds `CEIL` or `FLOOR`, without the closing parenthesis.
    fn rounding(
        &mut self,
        call: &'static str,
        operand: &ast::Expr,
        field: &CeilFloorKind,
        scope: &Scope<'_>,
    ) -> Result<Form, Refusal> {
        let plain = *field == CeilFloorKind::DateTimeField(DateTimeField::NoDateTime);
        refuse_any(&[(!plain, "A second argument of CEIL or FLOOR")])?;
        Ok(Form::closed(self.function_prefix(call, call))
            .word(call)
            .word("(")
            .list(vec![self.expr(operand, scope)?]))
    }

    /// Binds a pattern match such as `LIKE`, whose operator is `word`. The pattern is a search
    /// term, so on SQLite it may get a length check.
    fn pattern(
        &mut self,
        operand: &ast::Expr,
        word: &'static str,
        any: bool,
        pattern: &ast::Expr,
        escape: Option<&ast::Expr>,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let text = self.expr(operand, scope)?;
        let pattern = self.search_term(operand, pattern, scope)?;
        if let Some((_, operator)) = PATTERN_OPERATORS.iter().find(|(own, _)| *own == word) {
            if !any && escape.is_none() && word.contains("LIKE") && self.must_avoid(&[operator]) {
                return Ok(text.binary(operator, pattern));
            }
            self.refuse_overloaded(&format!("This form of{}", word.trim_end()), &[operator])?;
        }
        let form = Form::open().operand(text).word(word);
        let form = if any {
            form.word("ANY (").list(vec![pattern]).word(")")
        } else {
            form.operand(pattern)
        };
        Ok(Expr::Form(form.clause(" ESCAPE ", self.optional_expr(escape, scope)?)))
    }

    /// Returns a cast of the operand, without its closing parenthesis.
    fn cast(&self, operand: Expr, data_type: &ast::DataType) -> Result<Form, Refusal> {
        Ok(Form::closed("CAST(")
            .list(vec![operand])
            .word(" AS ")
            .piece(Piece::Trusted(self.cast_type(data_type)?)))
    }

    /// Returns the type to print in a cast, as the dialect or the catalog spells it.
    ///
    /// The type must be one of the dialect's, or that of a column which the author can name, such
    /// as an enum. Any other is refused, because a cast to it could reach data outside the act.
    fn cast_type(&self, data_type: &ast::DataType) -> Result<String, Refusal> {
        let written = data_type.to_string();
        let name = TypeName::read(&written);
        let type_of_a_column = || {
            let tables: Vec<_> = match self.author {
                Author::Signer => self.names.public.values().collect(),
                Author::Official => self.names.all_tables().collect(),
            };
            let casts =
                tables.into_iter().flat_map(|table| &table.columns).map(|column| &column.cast);
            // PostgreSQL's `regclass` and its kin look names up in the system catalog, so they are
            // refused even if a column has such a type.
            let mut allowed = casts.filter(|cast| !cast.is_empty() && !cast.starts_with("reg"));
            allowed.find(|cast| TypeName::read(cast) == name).cloned()
        };
        let known = self.names.dialect.cast_type(&name).or_else(type_of_a_column);
        known.ok_or_else(|| unsupported(&format!("A cast to {}", quoted(&written))))
    }

    /// Returns the name of a collation or a character set, to be printed quoted. Refuses a name
    /// that has a schema.
    fn unqualified_name(&self, name: &ast::ObjectName) -> Result<Piece, Refusal> {
        match self.names.path(name)?.as_slice() {
            [name] => Ok(Piece::Name(name.text.clone())),
            _ => Err(unsupported("A schema before a collation")),
        }
    }

    /// Binds `INTERVAL`, with its unit or its range of units.
    fn interval(&mut self, interval: &ast::Interval, scope: &Scope<'_>) -> Result<Expr, Refusal> {
        let ast::Interval {
            value,
            leading_field,
            leading_precision,
            last_field,
            fractional_seconds_precision,
        } = interval;
        let has_precision = leading_precision.is_some() || fractional_seconds_precision.is_some();
        refuse_any(&[(has_precision, "A precision in an interval")])?;
        let mut form = Form::closed("INTERVAL ").operand(self.expr(value, scope)?);
        for (before, field) in [(" ", leading_field), (" TO ", last_field)] {
            if let Some(field) = field {
                form = form.word(before).word(keyword(field)?);
            }
        }
        Ok(Expr::Form(form))
    }

    /// Binds array subscripts and slices, and refuses a field of a composite value.
    ///
    /// sqlparser hands `t.tags[1]` over as `t`, `.tags` and `[1]`, so the leading names are first
    /// put together again as a column's name.
    fn subscripts(
        &mut self,
        root: &ast::Expr,
        chain: &[AccessExpr],
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let name = |access: &AccessExpr| match access {
            AccessExpr::Dot(ast::Expr::Identifier(name)) => Some(name.clone()),
            _ => None,
        };
        let names: Vec<ast::Ident> = chain.iter().map_while(name).collect();
        let skipped = names.len();
        let operand = match root {
            _ if names.is_empty() => self.expr(root, scope)?,
            ast::Expr::Identifier(first) => self.expr(
                &ast::Expr::CompoundIdentifier([vec![first.clone()], names].concat()),
                scope,
            )?,
            _ => return Err(unsupported("A field of a composite value")),
        };
        let mut form = Form::closed("(").list(vec![operand]).word(")");
        for access in chain.iter().skip(skipped) {
            form = match access {
                AccessExpr::Subscript(Subscript::Index { index }) => {
                    form.word("[").operand(self.expr(index, scope)?)
                }
                AccessExpr::Subscript(Subscript::Slice {
                    lower_bound,
                    upper_bound,
                    stride: None,
                }) => form
                    .word("[")
                    .clause("", self.optional_expr(lower_bound.as_ref(), scope)?)
                    .word(":")
                    .clause("", self.optional_expr(upper_bound.as_ref(), scope)?),
                _ => return Err(unsupported("A field of a composite value")),
            }
            .word("]");
        }
        Ok(Expr::Form(form))
    }
}
