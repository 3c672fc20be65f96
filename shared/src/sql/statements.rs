//! Splits a request's SQL into statements without a parser, so that a signer can be told of each.
//!
//! It takes the text and the backend, and returns each statement with its line and whether it
//! writes. Quotes and comments must end exactly where the backend ends them. Otherwise a write
//! could pass for part of a string or a comment, and the signer would sign it unawares.

use super::backend::{Backend, LexicalRules};

const WRITE_KEYWORDS: [&str; 3] = ["INSERT", "UPDATE", "DELETE"];

/// One statement of a request.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// The line on which the statement starts, counted from 1.
    pub line: usize,
    /// The statement's text, with one space in place of each run of comments and white space.
    pub text: String,
    /// Whether the word INSERT, UPDATE or DELETE occurs in the statement outside quotes.
    pub writes: bool,
}

/// The kind of a piece of SQL text, as [`pieces`] yields it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// A word or a single character outside quotes and comments, white space included.
    Code,
    /// A string or a quoted name, with its quotes.
    Quoted,
    /// A comment, with its delimiters. A line comment does not include the line break.
    Comment,
}

/// Splits SQL into comments, quoted parts, words and single characters, by the backend's rules.
///
/// A quote or a comment that is never closed runs to the end of the text.
pub fn pieces(mut rest: &str, backend: Backend) -> impl Iterator<Item = (Sort, &str)> {
    let rules = backend.lexical_rules();
    std::iter::from_fn(move || {
        let (sort, length) = match comment_length(rest, rules) {
            Some(length) => (Sort::Comment, length),
            None => next_piece(rest, rules),
        };
        let (piece, after) = rest.split_at_checked(length.max(1))?;
        rest = after;
        Some((sort, piece))
    })
}

/// Returns the statements of `sql` in order, leaving out empty ones.
pub fn statements(sql: &str, backend: Backend) -> Vec<Statement> {
    let mut found = Vec::new();
    let mut current = Statement::default();
    let mut line = 1;
    for (sort, piece) in pieces(sql, backend) {
        if piece == ";" {
            found.push(std::mem::take(&mut current));
        } else if piece.trim().is_empty() || sort == Sort::Comment {
            if !current.text.is_empty() && !current.text.ends_with(' ') {
                current.text.push(' ');
            }
        } else {
            if current.text.is_empty() {
                current.line = line;
            }
            current.text.push_str(piece);
            current.writes |= is_write(piece);
        }
        line += piece.matches('\n').count();
    }
    found.push(current);
    found.retain(|statement| !statement.text.is_empty());
    found
}

/// Returns whether INSERT, UPDATE or DELETE occurs as a word anywhere in `sql`, even in what looks
/// like a comment or a string.
///
/// This errs on the side of caution, and does not depend on any backend's rules for quoting.
pub fn mentions_write(sql: &str) -> bool {
    sql.split(|character: char| !character.is_ascii_alphabetic() && character != '_').any(is_write)
}

fn is_write(word: &str) -> bool {
    WRITE_KEYWORDS.iter().any(|write| write.eq_ignore_ascii_case(word))
}

/// Returns the kind and the length in bytes of the string, quoted name, word or single character
/// with which `rest` starts.
fn next_piece(rest: &str, rules: LexicalRules) -> (Sort, usize) {
    let word_end = |from: usize, is_part: fn(char) -> bool| {
        let tail = rest.get(from..).unwrap_or_default();
        from + tail.find(|character| !is_part(character)).unwrap_or(tail.len())
    };
    let length = match rest.as_bytes() {
        [b'\'' | b'"', ..] => quoted_length(rest, 0, rules.backslash_escapes),
        [b'`', ..] if rules.backtick_names => quoted_length(rest, 0, false),
        [b'[', ..] if rules.bracket_names => length_through(rest, 1, "]"),
        [b'e' | b'E', b'\'', ..] if rules.escape_strings => quoted_length(rest, 1, true),
        [b'$', ..] if rules.dollar_quotes => {
            // A string such as `$tag$…$tag$` ends where its opening delimiter occurs again.
            let end = word_end(1, |character| character.is_alphanumeric() || character == '_');
            let delimiter = rest.get(..=end).filter(|delimiter| delimiter.ends_with('$'));
            let Some(delimiter) = delimiter else { return (Sort::Code, end) };
            length_through(rest, delimiter.len(), delimiter)
        }
        [b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.., ..] => {
            let is_part = |character: char| {
                character.is_ascii_alphanumeric() || matches!(character, '_' | '$' | '\u{80}'..)
            };
            return (Sort::Code, word_end(0, is_part));
        }
        _ => return (Sort::Code, 1),
    };
    (Sort::Quoted, length)
}

/// Returns the length in bytes of the comment with which `rest` starts, if it starts with one.
fn comment_length(rest: &str, rules: LexicalRules) -> Option<usize> {
    let line_length = || rest.find(['\n', '\r']).unwrap_or(rest.len());
    match rest.as_bytes() {
        [b'-', b'-', next, ..] if rules.dashes_need_space && !next.is_ascii_whitespace() => None,
        [b'-', b'-', ..] => Some(line_length()),
        [b'#', ..] if rules.hash_comments => Some(line_length()),
        [b'/', b'*', ..] if rules.nested_comments => Some(nested_length(rest.as_bytes())),
        [b'/', b'*', ..] => Some(length_through(rest, 2, "*/")),
        _ => None,
    }
}

/// Returns the offset just past the first `delimiter` at or after `start`, or the length of `text`
/// if there is none.
fn length_through(text: &str, start: usize, delimiter: &str) -> usize {
    let found = text.get(start..).and_then(|tail| tail.find(delimiter));
    found.map_or(text.len(), |at| start + at + delimiter.len())
}

/// Returns the offset just past the quote that closes the one at `opening`, or the length of `text`
/// if there is none. A doubled quote does not close it.
fn quoted_length(text: &str, opening: usize, backslash_escapes: bool) -> usize {
    let bytes = text.as_bytes();
    let mut at = opening + 1;
    while let Some(byte) = bytes.get(at) {
        let is_quote = |at| bytes.get(at) == bytes.get(opening);
        if is_quote(at) && !is_quote(at + 1) {
            return at + 1;
        }
        at += if is_quote(at) || (backslash_escapes && *byte == b'\\') { 2 } else { 1 };
    }
    text.len()
}

/// Returns the length of the block comment with which `bytes` starts, where such comments can nest.
fn nested_length(bytes: &[u8]) -> usize {
    let mut depth = 1;
    let mut at = 2;
    while depth > 0 && at < bytes.len() {
        (depth, at) = match bytes.get(at..at + 2) {
            Some(b"/*") => (depth + 1, at + 2),
            Some(b"*/") => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the line, the text and the `writes` flag of each statement.
    fn found(sql: &str, backend: Backend) -> Vec<(usize, String, bool)> {
        statements(sql, backend)
            .into_iter()
            .map(|statement| (statement.line, statement.text, statement.writes))
            .collect()
    }

    #[test]
    fn a_write_far_below_a_read_is_found_with_its_line() {
        let sql = format!("SELECT 'a;''delete' -- ;\n;{}/* ; */ delete\tFROM ž", "\n".repeat(500));
        let expected =
            [(1, "SELECT 'a;''delete' ".into(), false), (502, "delete FROM ž".into(), true)];
        assert_eq!(found(&sql, Backend::Sqlite), expected);
    }

    #[test]
    fn quotes_and_comments_end_where_each_backend_ends_them() {
        let backends = [Backend::Sqlite, Backend::Postgres, Backend::MariaDb];
        for (sql, writes) in [
            (r"SELECT '\'; DELETE FROM t; --'", [true, true, false]),
            (r"SELECT E'\''; DELETE FROM t; --'", [false, true, true]),
            ("SELECT /* /* */ ' */ 1; DELETE FROM t; --'", [false, true, false]),
            ("SELECT $a$'$a$; DELETE FROM t; --'", [false, true, false]),
            ("SELECT 1 AS [']; DELETE FROM t; --'", [true, false, false]),
            ("SELECT 1--1; DELETE FROM t", [false, false, true]),
            ("SELECT 1 # '\n; DELETE FROM t; --'", [false, false, true]),
        ] {
            let seen = backends
                .map(|backend| statements(sql, backend).iter().any(|statement| statement.writes));
            assert_eq!(seen, writes, "{sql}");
            assert!(mentions_write(sql));
        }
    }
}
