//! From text to sqlparser's tree, which is only input to the binder.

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

/// The statements of a request.
#[derive(Debug)]
pub struct Parsed(pub(crate) Vec<Statement>);

#[derive(Debug)]
pub(crate) struct Statement {
    pub text: String,
    pub place: Option<Place>,
    pub syntax: Syntax,
}

#[derive(Debug)]
pub(crate) enum Syntax {
    Show(Show),
    Data(Box<ast::Statement>),
}

const TAKEN: [&str; 8] =
    ["SELECT", "INSERT", "UPDATE", "DELETE", "WITH", "VALUES", "SHOW", "DESCRIBE"];

const NOT_TAKEN: &[&str] = &[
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

/// Reads a request's SQL, within the limits on its size.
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
    /// Each statement as it was written.
    pub fn texts(&self) -> Vec<String> {
        self.0.iter().map(|statement| statement.text.clone()).collect()
    }

    /// Whether any statement changes data.
    pub fn writes(&self) -> bool {
        use ast::SetExpr::{Delete, Insert, Update};
        self.0.iter().any(|statement| match &statement.syntax {
            Syntax::Show(_) => false,
            Syntax::Data(statement) => match &**statement {
                ast::Statement::Query(query) => {
                    matches!(*query.body, Insert(_) | Update(_) | Delete(_))
                }
                _ => true,
            },
        })
    }
}

/// Reads a rule's query.
pub(crate) fn query(sql: &str, dialect: &'static dyn Dialect) -> Result<Box<ast::Query>, Refusal> {
    let mut lexemes = tokens::read(sql, dialect)?;
    lexemes.pop_if(|last| last.token.token == Token::SemiColon);
    whole(&lexemes, dialect, |parser| parser.parse_query())
}

/// Reads an effect's statement.
pub(crate) fn own_statement(
    sql: &str,
    dialect: &'static dyn Dialect,
) -> Result<Box<ast::Statement>, Refusal> {
    let mut lexemes = tokens::read(sql, dialect)?;
    lexemes.pop_if(|last| last.token.token == Token::SemiColon);
    whole(&lexemes, dialect, |parser| parser.parse_statement()).map(Box::new)
}

/// Reads a rule's expression.
pub(crate) fn expression(sql: &str, dialect: &'static dyn Dialect) -> Result<ast::Expr, Refusal> {
    whole(&tokens::read(sql, dialect)?, dialect, |parser| parser.parse_expr())
}

/// sqlparser's location, where it knows one.
pub(crate) fn place(location: Location) -> Option<Place> {
    (location.line > 0).then_some(Place { line: location.line, column: location.column })
}

/// Blanks the directive line, so that all else keeps its place.
fn without_directives(sql: &str) -> String {
    let rest = directives::split(sql).1.trim_start_matches('\u{feff}');
    let line = sql.strip_suffix(rest).unwrap_or_default();
    " ".repeat(line.chars().count()) + rest
}

fn statement(
    text: &str,
    lexemes: &[Lexeme],
    dialect: &'static dyn Dialect,
) -> Result<Statement, Refusal> {
    let (Some(first), Some(last)) = (lexemes.first(), lexemes.last()) else {
        return Err(Code::SyntaxError.because("There is no statement."));
    };
    let start = place(first.token.span.start);
    let opening = text.get(first.bytes.clone()).unwrap_or_default();
    let syntax = match opening.to_uppercase().as_str() {
        "SHOW" | "DESCRIBE" | "DESC" => whole(lexemes, dialect, show::parse)?
            .map(Syntax::Show)
            .ok_or_else(|| Code::Unsupported.because(show::TAKEN).at(start))?,
        word if word == "(" || TAKEN.contains(&word) => {
            Syntax::Data(Box::new(whole(lexemes, dialect, |parser| parser.parse_statement())?))
        }
        word if NOT_TAKEN.contains(&word) => {
            let message = format!(
                "{word} is not supported. Send SELECT, INSERT, UPDATE, DELETE, SHOW or DESCRIBE; \
                 a request is one transaction by itself."
            );
            return Err(Code::Unsupported.because(message).at(start));
        }
        _ => {
            let hint =
                nearest(opening, TAKEN, "Start with SELECT, INSERT, UPDATE, DELETE or SHOW.");
            let message = format!("No statement starts with {}. {hint}", quoted(opening));
            return Err(Code::SyntaxError.because(message).at(start));
        }
    };
    let text = text.get(first.bytes.start..last.bytes.end).unwrap_or_default().to_owned();
    Ok(Statement { text, place: start, syntax })
}

/// Runs `read` on the lexemes, and refuses whatever it leaves over.
fn whole<T>(
    lexemes: &[Lexeme],
    dialect: &'static dyn Dialect,
    read: impl FnOnce(&mut Parser<'_>) -> Result<T, ParserError>,
) -> Result<T, Refusal> {
    limits::check_shape(lexemes)?;
    // Between two of its checks for stack, an unoptimised sqlparser takes more than the default.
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
    let message: String = message.chars().take(200).collect();
    let message =
        message.replacen("Expected: ", "Expected ", 1).replacen("found: EOF", "found nothing", 1);
    Code::SyntaxError.because(message.replacen("found: ", "found ", 1) + ".").at(place)
}
