//! Cuts the SQL of a definition into names and the few signs that give it structure.

use sqlparser::tokenizer::{Token, Tokenizer};

use crate::catalog::Table;
use crate::dialect::Dialect;

/// One token of a definition. Comments and white space are left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Word {
    /// A keyword or a name without quotes, in lower case.
    Bare(String),
    /// A name in quotes, in lower case.
    Quoted(String),
    /// One of `( ) , . ; * =`. The sign `=` also stands for `:=`.
    Sign(char),
    /// A constant, or any other sign.
    Other,
}

/// A table's name as a definition writes it, in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Path {
    pub schema: Option<String>,
    pub name: String,
}

/// Returns the words of `sql`, or `None` if it is empty or cannot be read.
pub(super) fn read(sql: &str, dialect: &dyn Dialect) -> Option<Vec<Word>> {
    let tokens = Tokenizer::new(dialect.grammar(), sql).tokenize().ok()?;
    let words = tokens.into_iter().filter_map(|token| {
        Some(match token {
            Token::Whitespace(_) => return None,
            Token::Word(word) if word.quote_style.is_some() => {
                Word::Quoted(word.value.to_lowercase())
            }
            Token::Word(word) => Word::Bare(word.value.to_lowercase()),
            Token::LParen => Word::Sign('('),
            Token::RParen => Word::Sign(')'),
            Token::Comma => Word::Sign(','),
            Token::Period => Word::Sign('.'),
            Token::SemiColon => Word::Sign(';'),
            Token::Mul => Word::Sign('*'),
            Token::Eq | Token::Assignment => Word::Sign('='),
            _ => Word::Other,
        })
    });
    Some(words.collect::<Vec<_>>()).filter(|words| !words.is_empty())
}

impl Word {
    /// Returns whether the word is one of these keywords, which have spaces between them.
    pub fn is(&self, keywords: &str) -> bool {
        matches!(self, Self::Bare(word) if keywords.split(' ').any(|keyword| keyword == word))
    }

    /// Returns the word's text, if it could be a name.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Bare(name) | Self::Quoted(name) => Some(name),
            Self::Sign(_) | Self::Other => None,
        }
    }

    /// Returns by how much the word changes the depth of parentheses.
    pub fn nesting(&self) -> isize {
        match self {
            Self::Sign('(') => 1,
            Self::Sign(')') => -1,
            _ => 0,
        }
    }
}

impl Path {
    /// Reads the name with which `words` start, if they start with one.
    pub(super) fn starting(words: &[Word]) -> Option<Self> {
        let (schema, name) = match words {
            [schema, Word::Sign('.'), name, ..] => (schema.name(), name),
            _ => (None, words.first()?),
        };
        Some(Self { schema: schema.map(str::to_owned), name: name.name()?.to_owned() })
    }

    /// Returns the full name of the table with this schema and name.
    pub(super) fn to(schema: &str, name: &str) -> Self {
        Self { schema: Some(schema.to_lowercase()), name: name.to_lowercase() }
    }

    /// Returns whether the name could stand for this table.
    pub fn may_name(&self, table: &Table) -> bool {
        self.may_mean(&table.schema, &table.name)
    }

    /// Returns whether the name could stand for the table with this schema and name.
    pub(super) fn may_mean(&self, schema: &str, name: &str) -> bool {
        self.name == name.to_lowercase()
            && self.schema.iter().all(|own| *own == schema.to_lowercase())
    }
}
