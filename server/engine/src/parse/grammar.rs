//! Adapts sqlparser's grammar to a backend's real precedence, and bounds the parser's work.
//!
//! [`Grammar`] wraps the engine's [`Dialect`] as a sqlparser dialect. Precedence must match the
//! database's, because the printer writes the tree with explicit parentheses, and a wrong tree
//! would change what a statement means.

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast::{self, Expr, UnaryOperator};
use sqlparser::dialect::Precedence;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use crate::dialect::Dialect;

/// How many tries at an expression sqlparser gets for each token. It backtracks, at worst
/// exponentially, so without a bound a short request could keep a thread busy indefinitely.
const TRIES_PER_TOKEN: usize = 16;
/// How many tries sqlparser gets besides, however short the statement is.
const BASE_TRIES: usize = 10_000;

/// The sqlparser dialect with which one statement is parsed.
#[derive(Debug)]
pub(super) struct Grammar {
    dialect: &'static dyn Dialect,
    /// How many more times the parser may start on an expression.
    tries_left: Cell<usize>,
}

impl Grammar {
    /// Returns a grammar with enough tries for a statement of `tokens` tokens.
    pub fn new(dialect: &'static dyn Dialect, tokens: usize) -> Self {
        Self { dialect, tries_left: Cell::new(BASE_TRIES + tokens * TRIES_PER_TOKEN) }
    }

    /// Parses a prefix operator and its operand. The operator binds more tightly than every infix
    /// operator but `::`.
    fn prefixed(&self, parser: &mut Parser<'_>, op: UnaryOperator) -> Result<Expr, ParserError> {
        parser.advance_token();
        let precedence = self.dialect.grammar().prec_value(Precedence::DoubleColon) - 1;
        Ok(Expr::UnaryOp { op, expr: Box::new(parser.parse_subexpr(precedence)?) })
    }

    /// Parses the lower bound of PostgreSQL's `BETWEEN SYMMETRIC`, and keeps the word `SYMMETRIC`
    /// as the bound's prefix.
    fn symmetric(&self, parser: &mut Parser<'_>) -> Result<Expr, ParserError> {
        let prefix = parser.parse_identifier()?;
        let precedence = self.dialect.grammar().between_low_bound_precedence();
        Ok(Expr::Prefixed { prefix, value: Box::new(parser.parse_subexpr(precedence)?) })
    }

    /// Parses MySQL's `BINARY x` as a cast of `x` alone. sqlparser would cast the whole rest of the
    /// expression.
    fn binary(&self, parser: &mut Parser<'_>) -> Result<Expr, ParserError> {
        parser.advance_token();
        let precedence = self.dialect.grammar().prec_value(Precedence::DoubleColon) - 1;
        Ok(Expr::Cast {
            kind: ast::CastKind::Cast,
            expr: Box::new(parser.parse_subexpr(precedence)?),
            data_type: ast::DataType::Binary(None),
            format: None,
        })
    }
}

/// Parses MySQL's `INTERVAL x unit` with any unit, since sqlparser knows only some. Also parses
/// MySQL's function `INTERVAL(…)`.
fn interval(parser: &mut Parser<'_>) -> Result<Expr, ParserError> {
    let name = parser.parse_identifier()?;
    let value = parser.parse_expr()?;
    if let Expr::Tuple(arguments) = value {
        let unnamed = |argument| ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument));
        let args = arguments.into_iter().map(unnamed).collect();
        return Ok(Expr::Function(ast::Function {
            name: name.into(),
            uses_odbc_syntax: false,
            parameters: ast::FunctionArguments::None,
            args: ast::FunctionArguments::List(ast::FunctionArgumentList {
                duplicate_treatment: None,
                args,
                clauses: Vec::new(),
            }),
            within_group: Vec::new(),
            filter: None,
            null_treatment: None,
            over: None,
        }));
    }
    Ok(Expr::Interval(ast::Interval {
        value: Box::new(value),
        leading_field: Some(ast::DateTimeField::Custom(parser.parse_identifier()?)),
        leading_precision: None,
        last_field: None,
        fractional_seconds_precision: None,
    }))
}

/// Implements each listed method by asking sqlparser's own dialect for the backend. A method that
/// is neither listed nor written out keeps sqlparser's default.
macro_rules! delegate {
    ($($name:ident($($argument:ident: $type:ty),*))*) => {
        $(fn $name(&self, $($argument: $type),*) -> bool {
            self.dialect.grammar().$name($($argument),*)
        })*
    };
}

impl sqlparser::dialect::Dialect for Grammar {
    fn dialect(&self) -> TypeId {
        self.dialect.grammar().dialect()
    }

    fn parse_prefix(&self, parser: &mut Parser<'_>) -> Option<Result<Expr, ParserError>> {
        let Some(left) = self.tries_left.get().checked_sub(1) else {
            // This is the only error after which sqlparser does not backtrack and try something
            // else.
            return Some(Err(ParserError::RecursionLimitExceeded));
        };
        self.tries_left.set(left);
        // Backends are told apart by features: only MySQL's grammar has the BINARY cast, and only
        // PostgreSQL's has geometric types.
        let is_mysql = self.dialect.grammar().supports_binary_kw_as_cast();
        Some(match &parser.peek_token_ref().token {
            Token::Minus => self.prefixed(parser, UnaryOperator::Minus),
            Token::Plus => self.prefixed(parser, UnaryOperator::Plus),
            Token::Tilde if !self.supports_geometric_types() => {
                self.prefixed(parser, UnaryOperator::BitwiseNot)
            }
            Token::ExclamationMark if is_mysql => self.prefixed(parser, UnaryOperator::Not),
            Token::Word(word) if is_mysql && word.keyword == Keyword::BINARY => self.binary(parser),
            Token::Word(word) if is_mysql && word.keyword == Keyword::INTERVAL => interval(parser),
            Token::Word(word)
                if word.keyword == Keyword::SYMMETRIC && self.supports_geometric_types() =>
            {
                self.symmetric(parser)
            }
            _ => return None,
        })
    }

    fn parse_data_type(
        &self,
        parser: &mut Parser<'_>,
    ) -> Option<Result<ast::DataType, ParserError>> {
        self.dialect.grammar().parse_data_type(parser)
    }

    fn get_next_precedence(&self, parser: &Parser<'_>) -> Option<Result<u8, ParserError>> {
        let corrected = self.dialect.precedence(&parser.peek_token_ref().token);
        corrected.map(Ok).or_else(|| self.dialect.grammar().get_next_precedence(parser))
    }

    fn prec_value(&self, class: Precedence) -> u8 {
        self.dialect
            .class_precedence(class)
            .unwrap_or_else(|| self.dialect.grammar().prec_value(class))
    }

    fn between_low_bound_precedence(&self) -> u8 {
        self.dialect.grammar().between_low_bound_precedence()
    }

    fn allow_extract_custom(&self) -> bool {
        true
    }

    fn supports_cross_join_constraint(&self) -> bool {
        true
    }

    fn supports_update_order_by(&self) -> bool {
        true
    }

    fn supports_insert_table_alias(&self) -> bool {
        !self.supports_insert_set()
    }

    fn supports_cte_materialization(&self) -> bool {
        true
    }

    delegate! {
        is_identifier_start(character: char)
        is_identifier_part(character: char)
        is_delimited_identifier_start(character: char)
        is_custom_operator_part(character: char)
        is_reserved_for_identifier(keyword: Keyword)
        is_interval_qualifier(keyword: Keyword)
        is_custom_type_typed_string(keyword: Keyword, qualified: bool)
        is_column_alias(keyword: &Keyword, parser: &mut Parser<'_>)
        is_table_alias(keyword: &Keyword, parser: &mut Parser<'_>)
        is_table_factor(keyword: &Keyword, parser: &mut Parser<'_>)
        is_table_factor_alias(explicit: bool, keyword: &Keyword, parser: &mut Parser<'_>)
        supports_string_literal_column_alias(explicit: bool)
        supports_string_literal_table_alias(explicit: bool)
        allow_extract_single_quotes()
        ignores_wildcard_escapes()
        requires_single_line_comment_whitespace()
        supports_array_typedef_with_brackets()
        supports_binary_kw_as_cast()
        supports_bitwise_shift_operators()
        supports_comma_join_constraint()
        supports_comma_separated_trim()
        supports_data_type_signed_suffix()
        supports_dollar_placeholder()
        supports_filter_during_aggregation()
        supports_geometric_types()
        supports_group_by_expr()
        supports_group_by_with_modifier()
        supports_hash_comment()
        supports_in_empty_list()
        supports_in_table_expression()
        supports_indexed_by()
        supports_insert_set()
        supports_interval_options()
        supports_is_operator()
        supports_left_associative_joins_without_parens()
        supports_limit_comma()
        supports_literal_prefix_in_qualified_name()
        supports_match_against()
        supports_national_string_literal()
        supports_nested_comments()
        supports_notnull_operator()
        supports_numeric_literal_underscores()
        supports_numeric_prefix()
        supports_parens_around_table_factor()
        supports_select_modifiers()
        supports_singular_value_keyword()
        supports_string_escape_constant()
        supports_string_literal_backslash_escape()
        supports_string_literal_concatenation()
        supports_table_hints()
        supports_table_inheritance_markers()
        supports_tilde_like_match_operator()
        supports_unicode_string_literal()
    }
}
