//! The limits on a request's SQL. They are checked on tokens, since a deep tree is harmful even to drop.

use secss_shared::{Code, Refusal};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::place;
use super::tokens::Lexeme;

const MAX_SQL_BYTES: usize = 256 * 1024;
const MAX_STATEMENTS: usize = 100;
const MAX_NESTING: usize = 64;
const MAX_CHAIN: usize = 500;
/// Bounds the tree's depth whatever the operators' precedence: see [`Level::weight`].
const MAX_WEIGHT: usize = 5_000;
/// sqlparser counts a few levels for each of ours, and one for each prefix operator.
pub(super) const PARSER_RECURSION: usize = MAX_NESTING * 8;

/// Refuses text that is not fit to be parsed, or to be kept in the journal.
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

pub(super) fn check_statements(count: usize) -> Result<(), Refusal> {
    match count {
        0 => Err(Code::SyntaxError.because("The SQL holds no statement. Try SHOW TABLES.")),
        1..=MAX_STATEMENTS => Ok(()),
        _ => Err(Code::TooLarge.because(format!(
            "There are more than {MAX_STATEMENTS} statements. Send them in parts."
        ))),
    }
}

pub(super) fn too_intricate() -> Refusal {
    Code::TooLarge
        .because("The statement is too intricate to read. Nest less, or send it in parts.")
}

/// Checks the nesting and the chains of one statement.
pub(super) fn check_shape(lexemes: &[Lexeme]) -> Result<(), Refusal> {
    let mut level = Level::default();
    let mut outer = Vec::<Level>::new();
    let mut qualified = false;
    for Lexeme { token, .. } in lexemes {
        let too_large =
            |message: String| Err(Code::TooLarge.because(message).at(place(token.span.start)));
        let keyword = match &token.token {
            Token::Word(word) if !qualified => word.keyword,
            _ => Keyword::NoKeyword,
        };
        qualified = token.token == Token::Period;
        match &token.token {
            Token::LParen | Token::LBracket | Token::LBrace => {
                level.operators += 1;
                outer.push(std::mem::take(&mut level));
            }
            Token::RParen | Token::RBracket | Token::RBrace => {
                if let Some(around) = outer.pop() {
                    let inner = std::mem::replace(&mut level, around);
                    level.deepest_part = level.deepest_part.max(inner.weight());
                }
            }
            other => level.count(other, keyword),
        }
        if outer.len() + level.cases + outer.iter().map(|each| each.cases).sum::<usize>()
            > MAX_NESTING
        {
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

/// What has been counted between one pair of brackets.
#[derive(Default)]
struct Level {
    /// The operators in the present chain of each [`Rank`].
    chains: [usize; Rank::Product as usize + 1],
    cases: usize,
    /// An `AND` that belongs to `BETWEEN` is awaited.
    in_between: bool,
    /// The symbols and keywords since the last comma.
    operators: usize,
    /// The heaviest part in brackets since the last comma.
    deepest_part: usize,
    /// The heaviest item before the last comma.
    heaviest_item: usize,
}

/// The kinds of chain, loosest first. An operator ends the chains that bind more tightly.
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
    /// No less than the depth of the tree: each level of that needs a symbol or keyword, and only
    /// set operations reach across a comma.
    fn weight(&self) -> usize {
        let [set_operations, ..] = self.chains;
        self.heaviest_item.max(self.operators + self.deepest_part) + set_operations
    }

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
            _ => self.extend(Rank::Product),
        }
        self.operators += 1;
    }

    fn extend(&mut self, rank: Rank) {
        if let Some(operators) = self.chains.get_mut(rank as usize) {
            *operators += 1;
        }
        self.end_chains_after(rank);
    }

    fn end_chains_after(&mut self, rank: Rank) {
        self.chains.iter_mut().skip(rank as usize + 1).for_each(|operators| *operators = 0);
    }
}
