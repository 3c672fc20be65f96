//! Reads the SHOW statements, which are the same on every backend.

use sqlparser::ast::{Ident, ObjectName, ObjectNamePart};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

pub(super) const TAKEN: &str = "This kind of SHOW is not supported. Use SHOW TABLES, SHOW SCHEMAS, \
    SHOW GRANTS, SHOW ROLES, SHOW QUOTAS, SHOW HISTORY, SHOW COLUMNS FROM t, SHOW INDEX FROM t, SHOW CREATE TABLE t or DESCRIBE t.";

#[derive(Debug)]
pub(crate) enum Show {
    Schemas { like: Option<String> },
    Tables { full: bool, schema: Option<Ident>, like: Option<String> },
    Columns { table: ObjectName, like: Option<String> },
    Index(ObjectName),
    CreateTable(ObjectName),
    Grants,
    Roles,
    Quotas,
    History { limit: Option<u64>, offset: Option<u64> },
}

/// Gives `None` for a SHOW that the gateway does not answer.
pub(super) fn parse(parser: &mut Parser<'_>) -> Result<Option<Show>, ParserError> {
    let show = read(parser)?.filter(|_| !parser.peek_keyword(Keyword::WHERE));
    while show.is_none() && parser.next_token().token != Token::EOF {}
    Ok(show)
}

fn read(parser: &mut Parser<'_>) -> Result<Option<Show>, ParserError> {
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

fn word(parser: &mut Parser<'_>) -> String {
    parser.next_token().token.to_string().to_uppercase()
}

fn table_after_from(parser: &mut Parser<'_>) -> Result<ObjectName, ParserError> {
    parser.expect_one_of_keywords(&[Keyword::FROM, Keyword::IN])?;
    table(parser)
}

fn table(parser: &mut Parser<'_>) -> Result<ObjectName, ParserError> {
    let mut name = parser.parse_object_name(false)?;
    if let Some(schema) = schema(parser)? {
        name.0.insert(0, ObjectNamePart::Identifier(schema));
    }
    Ok(name)
}

fn schema(parser: &mut Parser<'_>) -> Result<Option<Ident>, ParserError> {
    parser
        .parse_one_of_keywords(&[Keyword::FROM, Keyword::IN])
        .map(|_| parser.parse_identifier())
        .transpose()
}

fn like(parser: &mut Parser<'_>) -> Result<Option<String>, ParserError> {
    parser.parse_keyword(Keyword::LIKE).then(|| parser.parse_literal_string()).transpose()
}

fn count(parser: &mut Parser<'_>, keyword: Keyword) -> Result<Option<u64>, ParserError> {
    parser.parse_keyword(keyword).then(|| parser.parse_literal_uint()).transpose()
}
