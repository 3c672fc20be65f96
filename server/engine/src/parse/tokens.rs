//! Splits SQL into tokens, refuses text that could mislead, and corrects what sqlparser misreads.
//!
//! Takes SQL text, and returns a [`Lexeme`] for each token other than white space and comments. It
//! refuses comments and characters that would make the SQL act differently from how it looks to the
//! person who signs it.

use std::ops::Range;

use secss_shared::{Code, Place, Refusal};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer, Whitespace, Word};

use super::grammar::Grammar;
use super::place;
use crate::dialect::{Dialect, Spelling};

/// A token other than white space or a comment, with its position in the text.
pub(super) struct Lexeme {
    /// The token, with its lines and columns.
    pub token: TokenWithSpan,
    /// The bytes of the text that the token came from.
    pub bytes: Range<usize>,
}

/// Returns the lexemes of `text`, respelled where sqlparser would misread the dialect.
///
/// Refuses a misleading comment, a typographic character in a name, and text that cannot be split
/// into tokens, such as an unclosed string.
pub(super) fn read(text: &str, dialect: &'static dyn Dialect) -> Result<Vec<Lexeme>, Refusal> {
    let mut tokens = Vec::new();
    let tokenized = Tokenizer::new(&Grammar::new(dialect, 0), text)
        .tokenize_with_location_into_buf(&mut tokens);
    let mut cursor = Cursor { rest: text.chars(), place: Place::START, byte: 0 };
    let mut lexemes: Vec<Lexeme> = Vec::new();
    for TokenWithSpan { token, span } in tokens {
        let bytes = cursor.byte..cursor.advance_to(place(span.end));
        let source = text.get(bytes.clone()).unwrap_or_default();
        check_comment(&token, &lexemes, dialect)
            .and_then(|()| check_word(&token))
            .map_err(|refusal| located(refusal, span.start, &lexemes))?;
        if matches!(token, Token::Whitespace(_)) {
            continue;
        }
        let spelling = Spelling { token: &token, source, after_operand: ends_operand(&lexemes) };
        let respelled = dialect
            .respell(&spelling)
            .or_else(|| respell_isnull(&spelling))
            .or_else(|| plain_name(&token));
        for token in respelled.unwrap_or_else(|| vec![token]) {
            push(
                &mut lexemes,
                Lexeme { token: TokenWithSpan { token, span }, bytes: bytes.clone() },
            );
        }
    }
    // The tokeniser's error comes last, because the lexemes before it tell which statement it is
    // in.
    tokenized.map_err(|error| {
        located(Code::SyntaxError.because(error.message + "."), error.location, &lexemes)
    })?;
    Ok(lexemes)
}

/// Adds to `refusal` its place and the number of its statement, which is counted from the lexemes
/// that come `before` it.
fn located(refusal: Refusal, location: Location, before: &[Lexeme]) -> Refusal {
    let ended = before.split(|lexeme| lexeme.token.token == Token::SemiColon).rev().skip(1);
    refusal
        .at(place(location))
        .in_statement(ended.filter(|statement| !statement.is_empty()).count() + 1)
}

/// Turns lines and columns into byte offsets, in one pass over the text.
struct Cursor<'a> {
    rest: std::str::Chars<'a>,
    place: Place,
    byte: usize,
}

impl Cursor<'_> {
    /// Moves forward to `end`, and returns its byte offset. The cursor never moves back.
    fn advance_to(&mut self, end: Option<Place>) -> usize {
        while Some(self.place) < end {
            let Some(character) = self.rest.next() else { break };
            self.place = self.place.after(character);
            self.byte += character.len_utf8();
        }
        self.byte
    }
}

/// Appends `next`, or merges it into the last lexeme where the two are one token: `@` and a
/// variable's name, `NOT` and an operator that sqlparser lacks, or `SOUNDS LIKE`.
fn push(lexemes: &mut Vec<Lexeme>, next: Lexeme) {
    let follows_operand = lexemes.split_last().is_some_and(|(_, before)| ends_operand(before));
    if let Some(last) = lexemes.last_mut() {
        let joined = match (&last.token.token, &next.token.token) {
            (Token::AtSign, Token::Word(name))
                if last.bytes.end == next.bytes.start && name.quote_style.is_none() =>
            {
                Some(Token::make_word(&format!("@{}", name.value), None))
            }
            (Token::Word(word), Token::CustomBinaryOperator(operator))
                if word.keyword == Keyword::NOT =>
            {
                Some(Token::CustomBinaryOperator(format!("NOT {operator}")))
            }
            (Token::Word(first), Token::Word(second))
                if second.keyword == Keyword::LIKE
                    && follows_operand
                    && first.value.eq_ignore_ascii_case("SOUNDS") =>
            {
                Some(Token::CustomBinaryOperator("SOUNDS LIKE".to_owned()))
            }
            _ => None,
        };
        if let Some(joined) = joined {
            last.token =
                TokenWithSpan { token: joined, span: last.token.span.union(&next.token.span) };
            last.bytes.end = next.bytes.end;
            return;
        }
    }
    lexemes.push(next);
}

/// Returns whether the lexemes seem to end in an operand, perhaps followed by `NOT`. If they do, a
/// word that comes next can be an operator rather than a name.
fn ends_operand(lexemes: &[Lexeme]) -> bool {
    use Keyword::{AND, AS, BETWEEN, BY, CASE, DISTINCT, ELSE, HAVING, NOT, ON, OR, RETURNING};
    use Keyword::{LIKE, LIMIT, SELECT, SET, THEN, WHEN, WHERE, XOR};
    let is_not = |token: &&Token| matches!(token, Token::Word(word) if word.keyword == NOT);
    let mut before = lexemes.iter().rev().map(|lexeme| &lexeme.token.token).peekable();
    before.next_if(is_not);
    match before.next() {
        Some(Token::Word(word)) => ![
            AND, AS, BETWEEN, BY, CASE, DISTINCT, ELSE, HAVING, LIKE, LIMIT, NOT, ON, OR,
            RETURNING, SELECT, SET, THEN, WHEN, WHERE, XOR,
        ]
        .contains(&word.keyword),
        Some(token) => matches!(
            token,
            Token::RParen
                | Token::RBracket
                | Token::Number(..)
                | Token::SingleQuotedString(_)
                | Token::DoubleQuotedString(_)
                | Token::HexStringLiteral(_)
        ),
        None => false,
    }
}

/// Respells the `ISNULL` of `x ISNULL` as `IS NULL`, since sqlparser would take it for an alias.
fn respell_isnull(spelling: &Spelling<'_>) -> Option<Vec<Token>> {
    (spelling.after_operand && spelling.source.eq_ignore_ascii_case("ISNULL"))
        .then(|| vec![Token::make_keyword("IS"), Token::make_keyword("NULL")])
}

/// Respells a word as a plain name if sqlparser reserves it only for another database's clause.
fn plain_name(token: &Token) -> Option<Vec<Token>> {
    use Keyword::{
        ANTI, ASOF, CLUSTER, CONNECT, DISTRIBUTE, FORMAT, GLOBAL, OPEN, OUTPUT, PIVOT, PREWHERE,
        QUALIFY,
    };
    use Keyword::{SAMPLE, SEMI, SETTINGS, SORT, START, TOP, UNPIVOT, VIEW};
    let foreign = [
        ANTI, ASOF, CLUSTER, CONNECT, DISTRIBUTE, FORMAT, GLOBAL, OPEN, OUTPUT, PIVOT, PREWHERE,
        QUALIFY, SAMPLE, SEMI, SETTINGS, SORT, START, TOP, UNPIVOT, VIEW,
    ];
    let Token::Word(word) = token else { return None };
    foreign
        .contains(&word.keyword)
        .then(|| vec![Token::Word(Word { keyword: Keyword::NoKeyword, ..word.clone() })])
}

/// Refuses an unquoted word that holds an unusual space or a curly quote.
///
/// A database would take such a character for a letter of the name, although it looks like a
/// separator. It usually comes from a word processor or a web page.
fn check_word(token: &Token) -> Result<(), Refusal> {
    let Token::Word(Word { value, quote_style: None, keyword: _ }) = token else { return Ok(()) };
    let is_typographic = |character: &char| {
        character.is_whitespace()
            || matches!(character, '\u{200b}' | '\u{feff}' | '‘' | '’' | '“' | '”')
    };
    let Some(found) = value.chars().find(is_typographic).map(u32::from) else { return Ok(()) };
    Err(Code::SyntaxError.because(format!(
        "This holds the character U+{found:04X}. Type a plain space or a straight quote instead."
    )))
}

/// Refuses a comment that would not do what its writer or reader expects. Other tokens pass.
///
/// - A line comment that runs past a lone carriage return hides what looks like the next line.
/// - An executable comment, such as MariaDB's `/*! … */`, is SQL to the database but not to the
///   gateway.
/// - A comment that starts with `secss` looks like directives. If it were ignored, a mistyped dry
///   run would take effect.
fn check_comment(token: &Token, before: &[Lexeme], dialect: &dyn Dialect) -> Result<(), Refusal> {
    let comment = match (token, before) {
        (Token::Whitespace(Whitespace::SingleLineComment { comment, .. }), _) => {
            if comment.trim_end().contains('\r') {
                return Err(Code::BadRequest.because(
                    "This comment runs past a lone carriage return, and would swallow what looks \
                     like the next line. End lines with LF or CRLF.",
                ));
            }
            comment
        }
        (Token::Whitespace(Whitespace::MultiLineComment(comment)), _) => {
            if dialect.traits().executable_comments.iter().any(|mark| comment.starts_with(mark)) {
                return Err(Code::Unsupported.because(
                    "Executable comments are not supported. Write the SQL outside the comment.",
                ));
            }
            comment
        }
        // In MySQL, `--` without a space after it starts no comment, but its writer meant one.
        (Token::Word(word), [.., first, second])
            if first.token.token == Token::Minus && second.token.token == Token::Minus =>
        {
            &word.value
        }
        _ => return Ok(()),
    };
    // Real directives were blanked before this point, so any found here are misplaced or mistyped.
    let words = comment.trim_start_matches(|character: char| !character.is_alphanumeric());
    if words.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("secss")) {
        return Err(Code::BadRequest.because(
            "This comment looks like directives, but would not act as such. Put them on the very \
             first line, starting exactly with `-- secss `.",
        ));
    }
    Ok(())
}
