//! The statements of a request, found without a parser, so that a signer can be told of each.

use super::backend::{Backend, LexicalRules};

const WRITES: [&str; 3] = ["INSERT", "UPDATE", "DELETE"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// Where it starts, counted from 1.
    pub line: usize,
    /// Its text without comments, and with one space for each stretch of them.
    pub text: String,
    /// Whether INSERT, UPDATE or DELETE stands in it outside quotes.
    pub writes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Code,
    /// A string, or a name in quotes.
    Quoted,
    Comment,
}

/// The text as comments, quoted parts, words and single characters.
pub fn pieces(mut rest: &str, backend: Backend) -> impl Iterator<Item = (Sort, &str)> {
    let rules = backend.lexical_rules();
    std::iter::from_fn(move || {
        let (sort, length) = match comment_length(rest, rules) {
            Some(length) => (Sort::Comment, length),
            None => piece(rest, rules),
        };
        let (piece, after) = rest.split_at_checked(length.max(1))?;
        rest = after;
        Some((sort, piece))
    })
}

pub fn statements(sql: &str, backend: Backend) -> Vec<Statement> {
    let mut all = Vec::new();
    let mut present = Statement::default();
    let mut line = 1;
    for (sort, piece) in pieces(sql, backend) {
        if piece == ";" {
            all.push(std::mem::take(&mut present));
        } else if piece.trim().is_empty() || sort == Sort::Comment {
            if !present.text.is_empty() && !present.text.ends_with(' ') {
                present.text.push(' ');
            }
        } else {
            if present.text.is_empty() {
                present.line = line;
            }
            present.text.push_str(piece);
            present.writes |= is_write(piece);
        }
        line += piece.matches('\n').count();
    }
    all.push(present);
    all.retain(|statement| !statement.text.is_empty());
    all
}

/// Whether a word that could start a write stands anywhere, even in what looks like a comment or a string.
pub fn mentions_write(sql: &str) -> bool {
    sql.split(|each: char| !each.is_ascii_alphabetic() && each != '_').any(is_write)
}

fn is_write(word: &str) -> bool {
    WRITES.iter().any(|write| write.eq_ignore_ascii_case(word))
}

/// The string, quoted name, word or single character with which `rest` starts, and its length.
fn piece(rest: &str, rules: LexicalRules) -> (Sort, usize) {
    let word = |from: usize, is_part: fn(char) -> bool| {
        let tail = rest.get(from..).unwrap_or_default();
        from + tail.find(|each| !is_part(each)).unwrap_or(tail.len())
    };
    let quoted = match rest.as_bytes() {
        [b'\'' | b'"', ..] => quoted_length(rest, 0, rules.backslash_escapes),
        [b'`', ..] if rules.backtick_names => quoted_length(rest, 0, false),
        [b'[', ..] if rules.bracket_names => through(rest, 1, "]"),
        [b'e' | b'E', b'\'', ..] if rules.escape_strings => quoted_length(rest, 1, true),
        [b'$', ..] if rules.dollar_quotes => {
            let end = word(1, |each| each.is_alphanumeric() || each == '_');
            let mark = rest.get(..=end).filter(|mark| mark.ends_with('$'));
            let Some(mark) = mark else { return (Sort::Code, end) };
            through(rest, mark.len(), mark)
        }
        [b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.., ..] => {
            let is_part =
                |each: char| each.is_ascii_alphanumeric() || matches!(each, '_' | '$' | '\u{80}'..);
            return (Sort::Code, word(0, is_part));
        }
        _ => return (Sort::Code, 1),
    };
    (Sort::Quoted, quoted)
}

fn comment_length(rest: &str, rules: LexicalRules) -> Option<usize> {
    let line_length = || rest.find(['\n', '\r']).unwrap_or(rest.len());
    match rest.as_bytes() {
        [b'-', b'-', next, ..] if rules.dashes_need_space && !next.is_ascii_whitespace() => None,
        [b'-', b'-', ..] => Some(line_length()),
        [b'#', ..] if rules.hash_comments => Some(line_length()),
        [b'/', b'*', ..] if rules.nested_comments => Some(nested_length(rest.as_bytes())),
        [b'/', b'*', ..] => Some(through(rest, 2, "*/")),
        _ => None,
    }
}

/// The length up to the end of the first `mark` from `start` on.
fn through(text: &str, start: usize, mark: &str) -> usize {
    let found = text.get(start..).and_then(|tail| tail.find(mark));
    found.map_or(text.len(), |at| start + at + mark.len())
}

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

    fn found(sql: &str, backend: Backend) -> Vec<(usize, String, bool)> {
        statements(sql, backend).into_iter().map(|it| (it.line, it.text, it.writes)).collect()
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
            let seen = backends.map(|backend| statements(sql, backend).iter().any(|it| it.writes));
            assert_eq!(seen, writes, "{sql}");
            assert!(mentions_write(sql));
        }
    }
}
