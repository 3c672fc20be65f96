//! Rearranges the clauses that sqlparser lacks into ones of the same meaning that it has.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

/// The ways to exclude rows from a window's frame. The binder finds one as a placeholder at the
/// end of the window's lists; no placeholder that a signer can write has a space in it.
pub(crate) const EXCLUSIONS: [&str; 4] =
    [" EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES", " EXCLUDE NO OTHERS"];

/// What has been seen since an opening parenthesis, or since the statement began.
#[derive(Default)]
struct Group {
    /// A comma here joins tables: after `UPDATE`, or in `JOIN (a, b)`.
    joins: bool,
    /// It has a `PARTITION BY` or an `ORDER BY`.
    has_list: bool,
    /// Where a window's frame starts.
    frame: Option<usize>,
    changes_rows: bool,
    /// Where `ORDER BY` or `LIMIT` starts.
    tail: Option<usize>,
}

pub(super) fn reshape(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut shaped = Vec::new();
    let mut group = Group::default();
    let mut outer = Vec::new();
    let mut late_returning = None;
    for token in tokens {
        let here = shaped.len();
        let previous = shaped.last().map_or(Keyword::NoKeyword, keyword);
        match (&token.token, keyword(&token)) {
            (Token::LParen, _) => outer.push(std::mem::replace(
                &mut group,
                Group { joins: previous == Keyword::JOIN, ..Group::default() },
            )),
            (Token::RParen, _) => move_exclusion(
                &mut shaped,
                &std::mem::replace(&mut group, outer.pop().unwrap_or_default()),
            ),
            (Token::Comma, _) if group.joins => {
                shaped.extend(words(&["CROSS", "JOIN"], token.span));
                continue;
            }
            (_, Keyword::UPDATE | Keyword::DELETE)
                if outer.is_empty() && previous == Keyword::NoKeyword =>
            {
                group.joins = keyword(&token) == Keyword::UPDATE;
                group.changes_rows = true;
            }
            (_, Keyword::SET | Keyword::SELECT | Keyword::WITH | Keyword::VALUES) => {
                group.joins = false
            }
            (_, Keyword::BY) => group.has_list = true,
            (_, Keyword::ROWS | Keyword::RANGE | Keyword::GROUPS) => group.frame = Some(here),
            (_, Keyword::ORDER | Keyword::LIMIT) => {
                (group.joins, group.tail) = (false, group.tail.or(Some(here)))
            }
            (_, Keyword::RETURNING) if group.changes_rows => {
                late_returning = group.tail.map(|tail| (tail, here))
            }
            _ => {}
        }
        shaped.push(token);
    }
    // MariaDB has RETURNING after ORDER BY and LIMIT; SQLite and sqlparser have it before.
    if let Some((tail, returning)) = late_returning
        && let Some(clauses) = shaped.get_mut(tail..)
    {
        clauses.rotate_left(returning - tail);
    }
    shaped
}

/// At the end of a window, turns `EXCLUDE …` into one more term of the list before the frame.
fn move_exclusion(shaped: &mut Vec<TokenWithSpan>, window: &Group) {
    let Some(frame) = window.frame else { return };
    let mut last_three = shaped.iter().enumerate().rev().take(3);
    let Some((start, exclude)) = last_three.find(|(_, token)| keyword(token) == Keyword::EXCLUDE)
    else {
        return;
    };
    let span = exclude.span;
    let written: String =
        shaped.iter().skip(start).map(|token| format!(" {}", token.token).to_uppercase()).collect();
    if frame < start && EXCLUSIONS.contains(&written.as_str()) {
        shaped.truncate(start);
        let before = if window.has_list {
            vec![TokenWithSpan::new(Token::Comma, span)]
        } else {
            words(&["ORDER", "BY"], span)
        };
        shaped.splice(
            frame..frame,
            before.into_iter().chain([TokenWithSpan::new(Token::Placeholder(written), span)]),
        );
    }
}

fn keyword(token: &TokenWithSpan) -> Keyword {
    match &token.token {
        Token::Word(word) => word.keyword,
        _ => Keyword::NoKeyword,
    }
}

fn words(words: &[&str], span: Span) -> Vec<TokenWithSpan> {
    words.iter().map(|word| TokenWithSpan::new(Token::make_keyword(word), span)).collect()
}
