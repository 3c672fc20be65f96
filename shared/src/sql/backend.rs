//! Tells a client how each database spells its SQL.
//!
//! Every method matches on every backend, with no wildcard. A new backend thus does not compile
//! until each of these questions has an answer for it.

use serde::{Deserialize, Serialize};

/// The kind of database behind a registry. This list grows, so expect new variants in later releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MariaDB.
    MariaDb,
}

/// The forms of quotes and comments that a backend has beyond standard SQL's.
#[derive(Clone, Copy)]
pub(super) struct LexicalRules {
    /// A backslash in a string escapes the next character.
    pub backslash_escapes: bool,
    /// A backslash escapes in a string that starts with `E'`.
    pub escape_strings: bool,
    /// `$tag$` starts and ends a string.
    pub dollar_quotes: bool,
    /// A name can stand between backticks.
    pub backtick_names: bool,
    /// A name can stand between square brackets.
    pub bracket_names: bool,
    /// `#` starts a comment.
    pub hash_comments: bool,
    /// `--` starts a comment only if white space follows.
    pub dashes_need_space: bool,
    /// A `/* */` comment can hold another.
    pub nested_comments: bool,
}

impl Backend {
    /// Returns the backend's name, as the route `/outline` gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
            Self::MariaDb => "mariadb",
        }
    }

    /// Returns a string literal with exactly this value.
    pub fn text(self, text: &str) -> String {
        let text = text.replace('\'', "''");
        let escaped = match self {
            // MariaDB reads a backslash in a string as an escape character.
            Self::MariaDb => text.replace('\\', "\\\\"),
            Self::Sqlite | Self::Postgres => text,
        };
        format!("'{escaped}'")
    }

    /// Returns a literal for exactly these bytes.
    pub fn bytes(self, bytes: &[u8]) -> String {
        let digits = hex::encode(bytes);
        match self {
            Self::Postgres => format!("'\\x{digits}'"),
            Self::Sqlite | Self::MariaDb => format!("X'{digits}'"),
        }
    }

    /// Returns `expression` in a form that can be compared with text, whatever its type.
    pub fn as_text(self, expression: &str) -> String {
        match self {
            Self::Postgres => format!("CAST({expression} AS TEXT)"),
            Self::Sqlite | Self::MariaDb => expression.to_owned(),
        }
    }

    /// Returns what follows the table's name in an `INSERT` that gives every column its default.
    pub fn default_row(self) -> &'static str {
        match self {
            Self::Sqlite | Self::Postgres => "DEFAULT VALUES",
            Self::MariaDb => "() VALUES ()",
        }
    }

    /// Returns whether a column can lack a type, and so tells the number 1 from the text '1'.
    pub fn has_untyped_columns(self) -> bool {
        match self {
            Self::Sqlite => true,
            Self::Postgres | Self::MariaDb => false,
        }
    }

    /// Returns the rules by which the backend finds the ends of quotes and comments.
    pub(super) fn lexical_rules(self) -> LexicalRules {
        match self {
            Self::Sqlite => LexicalRules {
                backslash_escapes: false,
                escape_strings: false,
                dollar_quotes: false,
                backtick_names: true,
                bracket_names: true,
                hash_comments: false,
                dashes_need_space: false,
                nested_comments: false,
            },
            Self::Postgres => LexicalRules {
                backslash_escapes: false,
                escape_strings: true,
                dollar_quotes: true,
                backtick_names: false,
                bracket_names: false,
                hash_comments: false,
                dashes_need_space: false,
                nested_comments: true,
            },
            Self::MariaDb => LexicalRules {
                backslash_escapes: true,
                escape_strings: false,
                dollar_quotes: false,
                backtick_names: true,
                bracket_names: false,
                hash_comments: true,
                dashes_need_space: true,
                nested_comments: false,
            },
        }
    }
}
