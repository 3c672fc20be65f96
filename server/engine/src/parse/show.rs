//! Parses `SHOW` and `DESCRIBE`, which have the same syntax on every backend.
//!
//! Takes a parser that stands at the statement's first word, and returns a [`Show`]. Its names are
//! not yet resolved.

use sqlparser::ast::{Ident, ObjectName, ObjectNamePart};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

/// The message that refuses a `SHOW` which the gateway does not answer.
pub(super) const UNSUPPORTED_MESSAGE: &str = "This kind of SHOW is not supported. Use SHOW TABLES, SHOW SCHEMAS, \
    SHOW GRANTS, SHOW ROLES, SHOW QUOTAS, SHOW HISTORY, SHOW COLUMNS FROM t, SHOW INDEX FROM t, SHOW CREATE TABLE t or DESCRIBE t.";

/// A statement that the gateway answers itself. A `like` is a pattern that filters the names.
#[derive(Debug)]
pub(crate) enum Show {
    /// `SHOW SCHEMAS` or `SHOW DATABASES` lists the schemas.
    Schemas { like: Option<String> },
    /// `SHOW TABLES` lists the tables, and with `FULL` also says which are views.
    Tables { full: bool, schema: Option<Ident>, like: Option<String> },
    /// `SHOW COLUMNS`, `SHOW FIELDS` or `DESCRIBE` lists a table's columns.
    Columns { table: ObjectName, like: Option<String> },
    /// `SHOW INDEX`, `SHOW INDEXES` or `SHOW KEYS` lists a table's indexes.
    Index(ObjectName),
    /// `SHOW CREATE TABLE` gives a table's definition.
    CreateTable(ObjectName),
    /// `SHOW GRANTS` lists what the signer may do.
    Grants,
    /// `SHOW ROLES` lists the signer's roles.
    Roles,
    /// `SHOW QUOTAS` tells how much of each quota the signer has left.
    Quotas,
    /// `SHOW HISTORY` lists the signer's own requests from the journal.
    History { limit: Option<u64>, offset: Option<u64> },
}

/// Parses a `SHOW` or `DESCRIBE`. Returns `None` for one that the gateway does not answer, which
/// includes any with a `WHERE`.
pub(super) fn parse(parser: &mut Parser<'_>) -> Result<Option<Show>, ParserError> {
    let show = read(parser)?.filter(|_| !parser.peek_keyword(Keyword::WHERE));
    // The rest of an unsupported statement is consumed, or it would be reported as a syntax error.
    while show.is_none() && parser.next_token().token != Token::EOF {}
    Ok(show)
}

/// Parses the statement as far as the gateway knows its form. Returns `None` for an unknown form.
fn read(parser: &mut Parser<'_>) -> Result<Option<Show>, ParserError> {
    // The first word is otherwise DESCRIBE or DESC. Before a query, it would mean EXPLAIN.
    if word(parser) != "SHOW" {
        if parser.peek_keyword(Keyword::SELECT) {
            return Ok(None);
        }
        let table = table(parser)?;
        let is_last = parser.peek_token_ref().token == Token::EOF;
        let column = (!is_last).then(|| parser.parse_identifier()).transpose()?;
        return Ok(Some(Show::Columns { table, like: column.map(|column| column.value) }));
    }
    let full = parser.parse_keyword(Keyword::FULL);
    Ok(Some(match word(parser).as_str() {
        "SCHEMAS" | "DATABASES" => Show::Schemas { like: like(parser)? },
        "TABLES" => Show::Tables { full, schema: schema(parser)?, like: like(parser)? },
        "COLUMNS" | "FIELDS" => {
            Show::Columns { table: table_after_from(parser)?, like: like(parser)? }
        }
        "INDEX" | "INDEXES" | "KEYS" => Show::Index(table_after_from(parser)?),
        "CREATE" if word(parser) == "TABLE" => Show::CreateTable(table(parser)?),
        "GRANTS" if !parser.peek_keyword(Keyword::FOR) => Show::Grants,
        "ROLES" => Show::Roles,
        "QUOTAS" => Show::Quotas,
        "HISTORY" => Show::History {
            limit: count(parser, Keyword::LIMIT)?,
            offset: count(parser, Keyword::OFFSET)?,
        },
        _ => return Ok(None),
    }))
}

/// Consumes the next token, and returns its text in upper case.
fn word(parser: &mut Parser<'_>) -> String {
    parser.next_token().token.to_string().to_uppercase()
}

/// Parses `FROM` or `IN`, and then a table's name.
fn table_after_from(parser: &mut Parser<'_>) -> Result<ObjectName, ParserError> {
    parser.expect_one_of_keywords(&[Keyword::FROM, Keyword::IN])?;
    table(parser)
}

/// Parses a table's name. Its schema may also follow it, as in `t FROM schema`.
fn table(parser: &mut Parser<'_>) -> Result<ObjectName, ParserError> {
    let mut name = parser.parse_object_name(false)?;
    if let Some(schema) = schema(parser)? {
        name.0.insert(0, ObjectNamePart::Identifier(schema));
    }
    Ok(name)
}

/// Parses `FROM schema` or `IN schema`, if that comes next.
fn schema(parser: &mut Parser<'_>) -> Result<Option<Ident>, ParserError> {
    parser
        .parse_one_of_keywords(&[Keyword::FROM, Keyword::IN])
        .map(|_| parser.parse_identifier())
        .transpose()
}

/// Parses `LIKE 'pattern'`, if that comes next.
fn like(parser: &mut Parser<'_>) -> Result<Option<String>, ParserError> {
    parser.parse_keyword(Keyword::LIKE).then(|| parser.parse_literal_string()).transpose()
}

/// Parses `keyword` and a whole number, if that keyword comes next.
fn count(parser: &mut Parser<'_>, keyword: Keyword) -> Result<Option<u64>, ParserError> {
    parser.parse_keyword(keyword).then(|| parser.parse_literal_uint()).transpose()
}
