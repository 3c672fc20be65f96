//! Splits SQL into tokens, refuses comments that could mislead, and mends what sqlparser misreads.

use std::ops::Range;

use secss_shared::{Code, Place, Refusal};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer, Whitespace, Word};

use super::grammar::Grammar;
use super::place;
use crate::dialect::{Dialect, Spelling};

/// A token other than white space, and the bytes of the text that it came from.
pub(super) struct Lexeme {
    pub token: TokenWithSpan,
    pub bytes: Range<usize>,
}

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
            .or_else(|| is_null(&spelling))
            .or_else(|| plain_name(&token));
        for token in respelled.unwrap_or_else(|| vec![token]) {
            push(
                &mut lexemes,
                Lexeme { token: TokenWithSpan { token, span }, bytes: bytes.clone() },
            );
        }
    }
    tokenized.map_err(|error| {
        located(Code::SyntaxError.because(error.message + "."), error.location, &lexemes)
    })?;
    Ok(lexemes)
}

/// Adds the place, and the number of the statement that follows these lexemes.
fn located(refusal: Refusal, location: Location, before: &[Lexeme]) -> Refusal {
    let ended = before.split(|lexeme| lexeme.token.token == Token::SemiColon).rev().skip(1);
    refusal
        .at(place(location))
        .in_statement(ended.filter(|statement| !statement.is_empty()).count() + 1)
}

/// Turns places into byte offsets, in one pass.
struct Cursor<'a> {
    rest: std::str::Chars<'a>,
    place: Place,
    byte: usize,
}

impl Cursor<'_> {
    fn advance_to(&mut self, end: Option<Place>) -> usize {
        while Some(self.place) < end {
            let Some(character) = self.rest.next() else { break };
            self.place = self.place.after(character);
            self.byte += character.len_utf8();
        }
        self.byte
    }
}

/// Adds a lexeme, joining `@` with its name, and the two words of an operator that sqlparser lacks.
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

/// Whether an operand ends here, perhaps followed by `NOT`.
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

/// `x ISNULL`, which sqlparser would take for an alias.
fn is_null(spelling: &Spelling<'_>) -> Option<Vec<Token>> {
    (spelling.after_operand && spelling.source.eq_ignore_ascii_case("ISNULL"))
        .then(|| vec![Token::make_keyword("IS"), Token::make_keyword("NULL")])
}

/// A word that sqlparser reserves for some other database's clause is only a name here.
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

/// A database takes these for letters of a name, but they come from a word processor or a web page.
fn check_word(token: &Token) -> Result<(), Refusal> {
    let Token::Word(Word { value, quote_style: None, keyword: _ }) = token else { return Ok(()) };
    let is_typographic = |each: &char| {
        each.is_whitespace() || matches!(each, '\u{200b}' | '\u{feff}' | '‘' | '’' | '“' | '”')
    };
    let Some(found) = value.chars().find(is_typographic).map(u32::from) else { return Ok(()) };
    Err(Code::SyntaxError.because(format!(
        "This holds the character U+{found:04X}. Type a plain space or a straight quote instead."
    )))
}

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
        // Without a space after it, `--` starts no comment in MySQL, but its writer meant one.
        (Token::Word(word), [.., first, second])
            if first.token.token == Token::Minus && second.token.token == Token::Minus =>
        {
            &word.value
        }
        _ => return Ok(()),
    };
    let words = comment.trim_start_matches(|character: char| !character.is_alphanumeric());
    if words.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("secss")) {
        return Err(Code::BadRequest.because(
            "This comment looks like directives, but would not act as such. Put them on the very \
             first line, starting exactly with `-- secss `.",
        ));
    }
    Ok(())
}
