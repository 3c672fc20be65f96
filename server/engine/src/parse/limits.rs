//! Refuses SQL that is too long or too deeply nested to handle safely.
//!
//! The checks take the text or its tokens, and run before a syntax tree exists. A deep tree would
//! overflow the stack of any code that walks it, even the code that drops it.

use secss_shared::{Code, Refusal};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::place;
use super::tokens::Lexeme;

/// The most bytes of SQL in one request.
const MAX_SQL_BYTES: usize = 256 * 1024;
/// The most statements in one request.
const MAX_STATEMENTS: usize = 100;
/// How deeply brackets and `CASE` expressions may be nested.
const MAX_NESTING: usize = 64;
/// The most terms in one chain, such as `a OR b OR c`. Each term makes the tree one level deeper.
const MAX_CHAIN: usize = 500;
/// The limit on [`Level::weight`], which bounds the tree's depth whatever the operators'
/// precedence.
const MAX_WEIGHT: usize = 5_000;
/// The recursion limit for sqlparser, which counts a few levels for each level of nesting, and one
/// for each prefix operator.
pub(super) const PARSER_RECURSION: usize = MAX_NESTING * 8;

/// Refuses text that is not fit to be parsed or to be kept in the journal: text that is longer than
/// 256 KiB, or that holds a zero character.
pub fn check_text(sql: &str) -> Result<(), Refusal> {
    if sql.len() > MAX_SQL_BYTES {
        let message =
            format!("The SQL is longer than {} KiB. Send it in parts.", MAX_SQL_BYTES / 1024);
        return Err(Code::TooLarge.because(message));
    }
    if sql.contains('\0') {
        let message =
            "The SQL holds a zero character. If it came from a UTF-16 file, convert that to UTF-8.";
        return Err(Code::BadRequest.because(message));
    }
    Ok(())
}

/// Refuses a request that has no statement, or more than [`MAX_STATEMENTS`].
pub(super) fn check_statements(count: usize) -> Result<(), Refusal> {
    match count {
        0 => Err(Code::SyntaxError.because("The SQL holds no statement. Try SHOW TABLES.")),
        1..=MAX_STATEMENTS => Ok(()),
        _ => Err(Code::TooLarge.because(format!(
            "There are more than {MAX_STATEMENTS} statements. Send them in parts."
        ))),
    }
}

/// Returns the refusal for a statement that is too deep or takes too much work to parse.
pub(super) fn too_intricate() -> Refusal {
    Code::TooLarge
        .because("The statement is too intricate to read. Nest less, or send it in parts.")
}

/// Refuses a statement whose nesting, chains or weight pass their limits, at the token where that
/// happens.
pub(super) fn check_shape(lexemes: &[Lexeme]) -> Result<(), Refusal> {
    let mut level = Level::default();
    let mut outer = Vec::<Level>::new();
    let mut follows_period = false;
    for Lexeme { token, .. } in lexemes {
        let too_large =
            |message: String| Err(Code::TooLarge.because(message).at(place(token.span.start)));
        // A word after a full stop is a name, even if it is spelled like a keyword. Otherwise
        // `t.end` would close a CASE and hide a level of nesting.
        let keyword = match &token.token {
            Token::Word(word) if !follows_period => word.keyword,
            _ => Keyword::NoKeyword,
        };
        follows_period = token.token == Token::Period;
        match &token.token {
            Token::LParen | Token::LBracket | Token::LBrace => {
                level.operators += 1;
                outer.push(std::mem::take(&mut level));
            }
            Token::RParen | Token::RBracket | Token::RBrace => {
                if let Some(enclosing) = outer.pop() {
                    let inner = std::mem::replace(&mut level, enclosing);
                    level.deepest_part = level.deepest_part.max(inner.weight());
                }
            }
            other => level.count(other, keyword),
        }
        let outer_cases: usize = outer.iter().map(|enclosing| enclosing.cases).sum();
        if outer.len() + level.cases + outer_cases > MAX_NESTING {
            return too_large(format!(
                "The SQL is nested more than {MAX_NESTING} deep. Flatten it."
            ));
        }
        if level.chains.iter().any(|operators| *operators >= MAX_CHAIN) {
            return too_large(format!(
                "One chain has more than {MAX_CHAIN} terms. Use an IN list or a VALUES list."
            ));
        }
        if level.weight() > MAX_WEIGHT {
            return Err(too_intricate().at(place(token.span.start)));
        }
    }
    Ok(())
}

/// What has been counted within one pair of brackets, or outside all brackets.
#[derive(Default)]
struct Level {
    /// The number of operators in the present chain of each [`Rank`].
    chains: [usize; Rank::Product as usize + 1],
    /// The number of `CASE` expressions that are still open.
    cases: usize,
    /// Whether the next `AND` belongs to a `BETWEEN`, and so does not extend a chain.
    in_between: bool,
    /// The number of symbols and keywords since the last comma.
    operators: usize,
    /// The greatest weight of a part in brackets since the last comma.
    deepest_part: usize,
    /// The greatest weight of a list item before the last comma.
    heaviest_item: usize,
}

/// The kinds of chain, from the loosest operator to the tightest. An operator ends the chains that
/// bind more tightly than it does.
#[derive(Clone, Copy)]
enum Rank {
    Set,
    Join,
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

impl Level {
    /// Returns an upper bound on the depth of this level's syntax tree.
    ///
    /// Each level of a tree needs a symbol or a keyword, and only set operations reach across a
    /// comma. So a long list weighs no more than its heaviest item.
    fn weight(&self) -> usize {
        let [set_operations, ..] = self.chains;
        self.heaviest_item.max(self.operators + self.deepest_part) + set_operations
    }

    /// Counts a token other than a bracket. `keyword` is `NoKeyword` if the token is a name.
    fn count(&mut self, token: &Token, keyword: Keyword) {
        match (token, keyword) {
            (Token::Number(..) | Token::SingleQuotedString(_) | Token::Period, _)
            | (Token::Word(_), Keyword::NoKeyword) => return,
            (Token::Comma, _) => {
                self.heaviest_item = self.heaviest_item.max(self.operators + self.deepest_part);
                self.operators = 0;
                self.deepest_part = 0;
                return self.end_chains_after(Rank::Join);
            }
            (_, Keyword::UNION | Keyword::INTERSECT | Keyword::EXCEPT | Keyword::MINUS) => {
                self.extend(Rank::Set);
            }
            (_, Keyword::JOIN) => self.extend(Rank::Join),
            (_, Keyword::OR | Keyword::XOR) => self.extend(Rank::Or),
            (_, Keyword::AND) if self.in_between => self.in_between = false,
            (_, Keyword::AND) => self.extend(Rank::And),
            (_, Keyword::BETWEEN) => self.in_between = true,
            (_, Keyword::CASE) => self.cases += 1,
            (_, Keyword::END) => self.cases = self.cases.saturating_sub(1),
            (_, Keyword::WHEN | Keyword::THEN | Keyword::WHERE | Keyword::HAVING | Keyword::BY) => {
                self.end_chains_after(Rank::Join);
            }
            (Token::Eq | Token::Neq | Token::Lt | Token::LtEq | Token::Gt | Token::GtEq, _)
            | (_, Keyword::IS | Keyword::IN | Keyword::LIKE) => self.extend(Rank::Comparison),
            (Token::Plus | Token::Minus | Token::StringConcat, _) => self.extend(Rank::Sum),
            (Token::Word(_), _) => {}
            // Any other token counts as an operator of the tightest rank.
            _ => self.extend(Rank::Product),
        }
        self.operators += 1;
    }

    /// Adds an operator to the chain of `rank`, and ends the chains that bind more tightly.
    fn extend(&mut self, rank: Rank) {
        if let Some(operators) = self.chains.get_mut(rank as usize) {
            *operators += 1;
        }
        self.end_chains_after(rank);
    }

    /// Resets the chains that bind more tightly than `rank`.
    fn end_chains_after(&mut self, rank: Rank) {
        self.chains.iter_mut().skip(rank as usize + 1).for_each(|operators| *operators = 0);
    }
}
