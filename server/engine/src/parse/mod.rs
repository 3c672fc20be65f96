//! Parses SQL text into sqlparser's syntax tree, within limits on its size and depth.
//!
//! Takes a request's SQL or a rule's, and returns a tree or a refusal with its place. The tree is
//! only input to the binder. The database runs SQL that is printed afresh, and never this text, so
//! it cannot read a request differently from the way in which the request was authorised.
//!
//! - `tokens` splits the text into tokens, and refuses misleading comments and characters.
//! - `limits` refuses SQL that is too long or too deep, before a tree exists.
//! - `reshape` rearranges the clauses that sqlparser cannot read.
//! - `grammar` adapts sqlparser to the backend, and bounds its backtracking.
//! - `show` parses `SHOW` and `DESCRIBE`, which the gateway answers itself.

mod grammar;
mod limits;
mod reshape;
mod show;
mod tokens;

use secss_shared::protocol::directives;
use secss_shared::{Code, Place, Refusal};
use sqlparser::ast;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token};

pub use limits::check_text;
pub(crate) use reshape::EXCLUSIONS;
pub(crate) use show::Show;

use self::grammar::Grammar;
use self::tokens::Lexeme;
use crate::dialect::Dialect;
use crate::suggest::{nearest, quoted};

/// The statements of a request, parsed but not yet bound or authorised. There is at least one.
#[derive(Debug)]
pub struct Parsed(pub(crate) Vec<Statement>);

/// One statement of a request.
#[derive(Debug)]
pub(crate) struct Statement {
    /// The statement as it was written, from its first token to its last.
    pub text: String,
    /// Where the statement starts in the request's SQL.
    pub place: Option<Place>,
    /// The statement's syntax tree.
    pub syntax: Syntax,
}

/// A statement's syntax tree, whose form depends on who answers the statement.
#[derive(Debug)]
pub(crate) enum Syntax {
    /// A `SHOW` or `DESCRIBE`, which the gateway answers itself.
    Show(Show),
    /// A query or a write, which is rewritten for the database.
    Data(Box<ast::Statement>),
}

/// The most characters of sqlparser's message that a refusal repeats. The message quotes a token,
/// which can be as long as the request.
const MAX_MESSAGE_CHARS: usize = 200;

/// The keywords with which a request's statement may start. `DESC` and `(` are accepted too.
const SUPPORTED_KEYWORDS: [&str; 8] =
    ["SELECT", "INSERT", "UPDATE", "DELETE", "WITH", "VALUES", "SHOW", "DESCRIBE"];

/// The first keywords of statements that databases have and the gateway does not run.
///
/// The list only chooses the refusal, `unsupported` rather than a syntax error. A word that is on
/// neither list is refused too.
const UNSUPPORTED_KEYWORDS: &[&str] = &[
    "ALTER",
    "ANALYZE",
    "ATTACH",
    "BEGIN",
    "CALL",
    "CHECK",
    "CHECKPOINT",
    "CLOSE",
    "CLUSTER",
    "COMMENT",
    "COMMIT",
    "COPY",
    "CREATE",
    "DEALLOCATE",
    "DECLARE",
    "DETACH",
    "DISCARD",
    "DO",
    "DROP",
    "END",
    "EXECUTE",
    "EXPLAIN",
    "FETCH",
    "FLUSH",
    "GRANT",
    "HANDLER",
    "INSTALL",
    "KILL",
    "LISTEN",
    "LOAD",
    "LOCK",
    "MERGE",
    "NOTIFY",
    "OPTIMIZE",
    "PRAGMA",
    "PREPARE",
    "REFRESH",
    "REINDEX",
    "RELEASE",
    "RENAME",
    "REPAIR",
    "REPLACE",
    "RESET",
    "REVOKE",
    "ROLLBACK",
    "SAVEPOINT",
    "SET",
    "SHUTDOWN",
    "START",
    "TABLE",
    "TRUNCATE",
    "UNLOCK",
    "USE",
    "VACUUM",
];

/// Parses a request's SQL into its statements, and skips its line of directives.
///
/// Refuses SQL that is malformed, holds no statement, has a statement of an unsupported type, or
/// passes a limit on size or depth. Places in a refusal refer to `sql` as it was signed.
pub fn parse(sql: &str, dialect: &'static dyn Dialect) -> Result<Parsed, Refusal> {
    limits::check_text(sql)?;
    let text = without_directives(sql);
    let lexemes = tokens::read(&text, dialect)?;
    let statements: Vec<&[Lexeme]> = lexemes
        .split(|lexeme| lexeme.token.token == Token::SemiColon)
        .filter(|lexemes| !lexemes.is_empty())
        .collect();
    limits::check_statements(statements.len())?;
    let parsed = statements.into_iter().zip(1..).map(|(lexemes, number)| {
        statement(&text, lexemes, dialect).map_err(|refusal| refusal.in_statement(number))
    });
    parsed.collect::<Result<_, _>>().map(Parsed)
}

impl Parsed {
    /// Returns each statement as it was written, without its semicolon.
    pub fn texts(&self) -> Vec<String> {
        self.0.iter().map(|statement| statement.text.clone()).collect()
    }

    /// Returns whether any statement is an INSERT, UPDATE or DELETE.
    ///
    /// Only the syntax is looked at. A read can still change data through one of the act's effects.
    pub fn writes(&self) -> bool {
        use ast::SetExpr::{Delete, Insert, Update};
        self.0.iter().any(|statement| match &statement.syntax {
            Syntax::Show(_) => false,
            Syntax::Data(statement) => match &**statement {
                // sqlparser reads a write that starts with WITH as a query.
                ast::Statement::Query(query) => {
                    matches!(*query.body, Insert(_) | Update(_) | Delete(_))
                }
                _ => true,
            },
        })
    }
}

/// Parses a rule's query, which may end with a semicolon.
pub(crate) fn query(sql: &str, dialect: &'static dyn Dialect) -> Result<Box<ast::Query>, Refusal> {
    let mut lexemes = tokens::read(sql, dialect)?;
    lexemes.pop_if(|last| last.token.token == Token::SemiColon);
    parse_all(&lexemes, dialect, |parser| parser.parse_query())
}

/// Parses one statement of an effect, which may end with a semicolon. The binder checks that it is
/// a write.
pub(crate) fn effect_statement(
    sql: &str,
    dialect: &'static dyn Dialect,
) -> Result<Box<ast::Statement>, Refusal> {
    let mut lexemes = tokens::read(sql, dialect)?;
    lexemes.pop_if(|last| last.token.token == Token::SemiColon);
    parse_all(&lexemes, dialect, |parser| parser.parse_statement()).map(Box::new)
}

/// Parses a rule's expression.
pub(crate) fn expression(sql: &str, dialect: &'static dyn Dialect) -> Result<ast::Expr, Refusal> {
    parse_all(&tokens::read(sql, dialect)?, dialect, |parser| parser.parse_expr())
}

/// Converts sqlparser's location into a place. Returns `None` for line 0, which means unknown.
pub(crate) fn place(location: Location) -> Option<Place> {
    (location.line > 0).then_some(Place { line: location.line, column: location.column })
}

/// Returns `sql` with spaces in place of its directives and any byte-order mark, so that everything
/// else keeps its line and column.
fn without_directives(sql: &str) -> String {
    let rest = directives::split(sql).1.trim_start_matches('\u{feff}');
    let line = sql.strip_suffix(rest).unwrap_or_default();
    " ".repeat(line.chars().count()) + rest
}

/// Parses one statement of a request, and chooses how by its first word. `text` is the whole
/// request, into which the lexemes point.
fn statement(
    text: &str,
    lexemes: &[Lexeme],
    dialect: &'static dyn Dialect,
) -> Result<Statement, Refusal> {
    let (Some(first), Some(last)) = (lexemes.first(), lexemes.last()) else {
        return Err(Code::SyntaxError.because("There is no statement."));
    };
    let start = place(first.token.span.start);
    let first_word = text.get(first.bytes.clone()).unwrap_or_default();
    let syntax = match first_word.to_uppercase().as_str() {
        "SHOW" | "DESCRIBE" | "DESC" => parse_all(lexemes, dialect, show::parse)?
            .map(Syntax::Show)
            .ok_or_else(|| Code::Unsupported.because(show::UNSUPPORTED_MESSAGE).at(start))?,
        word if word == "(" || SUPPORTED_KEYWORDS.contains(&word) => {
            Syntax::Data(Box::new(parse_all(lexemes, dialect, |parser| parser.parse_statement())?))
        }
        word if UNSUPPORTED_KEYWORDS.contains(&word) => {
            let message = format!(
                "{word} is not supported. Send SELECT, INSERT, UPDATE, DELETE, SHOW or DESCRIBE; \
                 a request is one transaction by itself."
            );
            return Err(Code::Unsupported.because(message).at(start));
        }
        _ => {
            let hint = nearest(
                first_word,
                SUPPORTED_KEYWORDS,
                "Start with SELECT, INSERT, UPDATE, DELETE or SHOW.",
            );
            let message = format!("No statement starts with {}. {hint}", quoted(first_word));
            return Err(Code::SyntaxError.because(message).at(start));
        }
    };
    let text = text.get(first.bytes.start..last.bytes.end).unwrap_or_default().to_owned();
    Ok(Statement { text, place: start, syntax })
}

/// Checks the lexemes against the limits, and runs `read` on a parser for them.
///
/// Refuses any tokens that `read` leaves over. Otherwise a clause that the parser did not
/// understand would be dropped, and the rest would run with another meaning than the one signed.
fn parse_all<T>(
    lexemes: &[Lexeme],
    dialect: &'static dyn Dialect,
    read: impl FnOnce(&mut Parser<'_>) -> Result<T, ParserError>,
) -> Result<T, Refusal> {
    limits::check_shape(lexemes)?;
    // sqlparser grows its stack when little is left. An unoptimised build uses more than the
    // default reserve between two of those checks, and would overflow.
    recursive::set_minimum_stack_size(1024 * 1024);
    recursive::set_stack_allocation_size(4 * 1024 * 1024);
    let grammar = Grammar::new(dialect, lexemes.len());
    let mut parser = Parser::new(&grammar)
        .with_recursion_limit(limits::PARSER_RECURSION)
        .with_tokens_with_locations(reshape::reshape(
            lexemes.iter().map(|lexeme| lexeme.token.clone()).collect(),
        ));
    let parsed = read(&mut parser).and_then(|parsed| match parser.peek_token_ref() {
        next if next.token == Token::EOF => Ok(parsed),
        next => parser.expected_ref("the end of the statement", next),
    });
    let end = lexemes.last().and_then(|last| place(last.token.span.end));
    parsed.map_err(|error| refusal(error).at(end))
}

/// Turns sqlparser's error into a refusal: a syntax error with its place, or `too_large` if the
/// parser reached its limit on recursion or backtracking.
fn refusal(error: ParserError) -> Refusal {
    let (ParserError::ParserError(text) | ParserError::TokenizerError(text)) = error else {
        return limits::too_intricate();
    };
    // sqlparser gives the place only as the end of its message.
    let located = text.rsplit_once(" at Line: ").and_then(|(message, location)| {
        let (line, column) = location.split_once(", Column: ")?;
        Some((message, Some(Place { line: line.parse().ok()?, column: column.parse().ok()? })))
    });
    let (message, place) = located.unwrap_or((&text, None));
    let message: String = message.chars().take(MAX_MESSAGE_CHARS).collect();
    let message =
        message.replacen("Expected: ", "Expected ", 1).replacen("found: EOF", "found nothing", 1);
    Code::SyntaxError.because(message.replacen("found: ", "found ", 1) + ".").at(place)
}
