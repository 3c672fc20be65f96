//! Rewrites the clauses that sqlparser cannot read into forms that it can.
//!
//! Takes the tokens of one statement, and returns them with three changes:
//!
//! - A comma between tables, after `UPDATE` or in `JOIN (a, b)`, becomes `CROSS JOIN`.
//! - A window's `EXCLUDE …` becomes a placeholder, which the binder turns back into the clause.
//! - A `RETURNING` that follows `ORDER BY` or `LIMIT` moves before them.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

/// The clauses that exclude rows from a window's frame, as the placeholders that stand for them.
///
/// The binder finds such a placeholder as the last term of the window's `PARTITION BY` or
/// `ORDER BY`. A signer cannot forge one, because no placeholder that a signer can write has a
/// space in it.
pub(crate) const EXCLUSIONS: [&str; 4] =
    [" EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES", " EXCLUDE NO OTHERS"];

/// What has been seen since an opening parenthesis, or since the statement began.
#[derive(Default)]
struct Group {
    /// Whether a comma here joins tables, as it does after `UPDATE` and in `JOIN (a, b)`.
    comma_joins: bool,
    /// Whether the group has a `PARTITION BY` or an `ORDER BY`.
    has_list: bool,
    /// The position in the output at which a window's frame starts.
    frame_start: Option<usize>,
    /// Whether the group is the top level of an UPDATE or a DELETE.
    changes_rows: bool,
    /// The position in the output at which the first `ORDER BY` or `LIMIT` starts.
    tail_start: Option<usize>,
}

/// Returns the tokens in a form that sqlparser can read. Each added token has the span of the one
/// that it replaces, so errors still point into the original text.
pub(super) fn reshape(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut shaped = Vec::new();
    let mut group = Group::default();
    // The groups that enclose the present one, outermost first.
    let mut outer = Vec::new();
    let mut late_returning = None;
    for token in tokens {
        let position = shaped.len();
        let previous = shaped.last().map_or(Keyword::NoKeyword, keyword);
        match (&token.token, keyword(&token)) {
            (Token::LParen, _) => outer.push(std::mem::replace(
                &mut group,
                Group { comma_joins: previous == Keyword::JOIN, ..Group::default() },
            )),
            (Token::RParen, _) => move_exclusion(
                &mut shaped,
                &std::mem::replace(&mut group, outer.pop().unwrap_or_default()),
            ),
            (Token::Comma, _) if group.comma_joins => {
                shaped.extend(words(&["CROSS", "JOIN"], token.span));
                continue;
            }
            (_, Keyword::UPDATE | Keyword::DELETE)
                if outer.is_empty() && previous == Keyword::NoKeyword =>
            {
                group.comma_joins = keyword(&token) == Keyword::UPDATE;
                group.changes_rows = true;
            }
            (_, Keyword::SET | Keyword::SELECT | Keyword::WITH | Keyword::VALUES) => {
                group.comma_joins = false
            }
            (_, Keyword::BY) => group.has_list = true,
            (_, Keyword::ROWS | Keyword::RANGE | Keyword::GROUPS) => {
                group.frame_start = Some(position)
            }
            (_, Keyword::ORDER | Keyword::LIMIT) => {
                group.comma_joins = false;
                group.tail_start = group.tail_start.or(Some(position));
            }
            (_, Keyword::RETURNING) if group.changes_rows => {
                late_returning = group.tail_start.map(|tail_start| (tail_start, position))
            }
            _ => {}
        }
        shaped.push(token);
    }
    // MariaDB has RETURNING after ORDER BY and LIMIT; SQLite and sqlparser have it before.
    if let Some((tail_start, returning)) = late_returning
        && let Some(clauses) = shaped.get_mut(tail_start..)
    {
        clauses.rotate_left(returning - tail_start);
    }
    shaped
}

/// If `shaped` ends in a window's `EXCLUDE …`, replaces that clause with a placeholder at the end
/// of the list before the frame. A window without a list gets an `ORDER BY` to hold it.
fn move_exclusion(shaped: &mut Vec<TokenWithSpan>, window: &Group) {
    let Some(frame_start) = window.frame_start else { return };
    // The longest exclusion, EXCLUDE CURRENT ROW, has three words.
    let mut last_three = shaped.iter().enumerate().rev().take(3);
    let Some((start, exclude)) = last_three.find(|(_, token)| keyword(token) == Keyword::EXCLUDE)
    else {
        return;
    };
    let span = exclude.span;
    let written: String =
        shaped.iter().skip(start).map(|token| format!(" {}", token.token).to_uppercase()).collect();
    if frame_start < start && EXCLUSIONS.contains(&written.as_str()) {
        shaped.truncate(start);
        let separator = if window.has_list {
            vec![TokenWithSpan::new(Token::Comma, span)]
        } else {
            words(&["ORDER", "BY"], span)
        };
        shaped.splice(
            frame_start..frame_start,
            separator.into_iter().chain([TokenWithSpan::new(Token::Placeholder(written), span)]),
        );
    }
}

/// Returns the keyword that a token is, or `NoKeyword`.
fn keyword(token: &TokenWithSpan) -> Keyword {
    match &token.token {
        Token::Word(word) => word.keyword,
        _ => Keyword::NoKeyword,
    }
}

/// Returns a keyword token for each word, all with the same span.
fn words(words: &[&str], span: Span) -> Vec<TokenWithSpan> {
    words.iter().map(|word| TokenWithSpan::new(Token::make_keyword(word), span)).collect()
}
