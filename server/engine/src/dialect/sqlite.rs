//! Describes SQLite's SQL.
//!
//! SQLite's columns have affinities in place of strict types. So this dialect classifies a type by
//! the words in its name, and casts a value where a rule must see it as its column would.

use std::sync::LazyLock;

use sqlparser::dialect::{Precedence, SQLiteDialect};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::{Dialect, Functions, Purpose, Spelling, Traits, TypeName};
use crate::catalog::{Column, Kind};
use crate::value::Value;
use crate::variables::Variable;

/// The dialect of SQLite.
#[derive(Debug)]
pub struct Sqlite;

const TRAITS: Traits = Traits {
    name: "SQLite",
    backend: secss_shared::sql::Backend::Sqlite,
    quote: '"',
    folds_names: false,
    quoted_strings: true,
    labels_by_text: true,
    aliases_in_where: true,
    aliases_in_expressions: true,
    having_reads_outputs: false,
    whole_rows: false,
    flat_joins: true,
    using_follows_tables: false,
    implicit_recursion: true,
    grouping_by_key: None,
    renames_function_columns: false,
    standard_values: true,
    nested_query: "SELECT * FROM ",
    no_limit: "-1",
    infix_operators: &["||", "->", "->>", "&", "|", "<<", ">>", "IS", "IS NOT", "GLOB", "NOT GLOB"],
    prefix_operators: &["-", "+", "~"],
    builtin_prefix: "",
    syntax_functions: &[],
    exact_order: ("(", ") COLLATE BINARY"),
    null_safe_equals: "IS",
    bytes_literal: ("x'", "'"),
    long_value: ("", ""),
    text_cast: ("CAST(", " AS text)"),
    sha256: ("secss_sha256(", " || ", ")"),
    identity_collation: None,
    float_literals: true,
    typed_literals: false,
    numbered_placeholders: false,
    executable_comments: &[],
    stops_only_at_jumps: true,
    fence: "LIMIT -1 OFFSET 0",
    plans_through_fence: false,
    // Without OR ABORT, a table declared with ON CONFLICT REPLACE would delete rows that nobody
    // judged.
    insert: "INSERT OR ABORT",
    update: "UPDATE OR ABORT",
    default_values: "DEFAULT VALUES",
    joined_writes: false,
    assigns_default: false,
    null_draws_counter: true,
};

/// The precedence of `=` on sqlparser's scale. In SQLite, `IS`, `LIKE` and `GLOB` share it.
const EQUALITY_PRECEDENCE: u8 = 20;

impl Dialect for Sqlite {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    /// Follows the rules of "Determination Of Column Affinity" in SQLite's manual, in their order.
    fn kind(&self, declared: &str) -> Kind {
        let declared = declared.to_lowercase();
        let has = |parts: &[&str]| parts.iter().any(|part| declared.contains(part));
        match () {
            () if has(&["int"]) => Kind::Integer,
            () if has(&["char", "clob", "text"]) => Kind::Text { length: None },
            () if has(&["blob"]) || declared.is_empty() => Kind::Any,
            () if has(&["real", "floa", "doub"]) => Kind::Float { single: false },
            () if has(&["num", "dec"]) && !has(&["enum"]) => Kind::Number,
            () if has(&["bool"]) => Kind::Loose("boolean"),
            () if has(&["datetime", "timestamp"]) => Kind::Loose("timestamp"),
            () if has(&["date"]) => Kind::Loose("date"),
            () if has(&["time"]) => Kind::Loose("time"),
            () if has(&["json"]) => Kind::Loose("json"),
            () if has(&["uuid"]) => Kind::Loose("uuid"),
            () => Kind::Loose("other"),
        }
    }

    fn grammar(&self) -> &'static dyn sqlparser::dialect::Dialect {
        &SQLiteDialect {}
    }

    fn respell(&self, spelling: &Spelling<'_>) -> Option<Vec<Token>> {
        match spelling.token {
            Token::Word(word) if word.keyword == Keyword::GLOB && spelling.after_operand => {
                Some(vec![Token::CustomBinaryOperator("GLOB".to_owned())])
            }
            // `0x1F` is a number, although sqlparser gives it the same token as the blob `x'1F'`.
            Token::HexStringLiteral(_) if spelling.source.starts_with('0') => {
                Some(vec![Token::Number(spelling.source.to_owned(), false)])
            }
            _ => None,
        }
    }

    fn precedence(&self, operator: &Token) -> Option<u8> {
        match operator {
            Token::CustomBinaryOperator(_) => Some(EQUALITY_PRECEDENCE),
            // These operators bind more tightly than multiplication, which has 40.
            Token::StringConcat | Token::Arrow | Token::LongArrow => Some(45),
            _ => None,
        }
    }

    fn class_precedence(&self, class: Precedence) -> Option<u8> {
        matches!(class, Precedence::Like | Precedence::Is).then_some(EQUALITY_PRECEDENCE)
    }

    fn functions(&self) -> &'static Functions {
        static TABLE: LazyLock<Functions> =
            LazyLock::new(|| Functions::read(include_str!("functions/sqlite.txt")));
        &TABLE
    }

    fn paper_function(&self, name: &str) -> Option<&'static [&'static str]> {
        match name {
            "datediff" => Some(&["CAST(julianday(date(", ")) - julianday(date(", ")) AS INTEGER)"]),
            // MySQL's day 366 is 0001-01-01, and every day before it is its zero date.
            "from_days" => {
                Some(&["replace(date(max(", ", 365) + 1721059.5), '0000-12-31', '0000-00-00')"])
            }
            "year" => Some(&[
                "CAST(strftime('%Y', replace(",
                ", '0000-00-00', '0000-01-01')) AS INTEGER)",
            ]),
            _ => None,
        }
    }

    /// Returns the name of the type's affinity, which is all that a cast in SQLite depends on.
    fn cast_type(&self, written: &TypeName) -> Option<String> {
        let affinity = match self.kind(&written.words) {
            Kind::Integer => "INTEGER",
            Kind::Text { .. } => "TEXT",
            Kind::Any if !written.words.is_empty() => "BLOB",
            Kind::Float { .. } => "REAL",
            _ => "NUMERIC",
        };
        Some(affinity.to_owned())
    }

    /// Returns `None` for text with a NUL, at which SQLite would stop reading the statement.
    fn text_literal(&self, text: &str) -> Option<String> {
        (!text.contains('\0')).then(|| format!("'{}'", text.replace('\'', "''")))
    }

    fn compares_with_bound_text(&self, _: &Column) -> bool {
        true
    }

    fn token_text(&self, _: &Column) -> (&'static str, &'static str) {
        TRAITS.text_cast
    }

    fn variable(&self, variable: Variable) -> (&'static str, &'static str) {
        match variable {
            // A column's collation could otherwise make two different identities equal.
            Variable::Identity | Variable::Actor => ("(", " COLLATE BINARY)"),
            _ => ("", ""),
        }
    }

    fn wrap(&self, column: &Column, purpose: Purpose) -> (String, String) {
        let (before, after) = match (purpose, &column.kind) {
            (Purpose::Exact, _) => return ("(".to_owned(), " COLLATE BINARY)".to_owned()),
            // A cast lends the value the column's affinity, without which '3' = 3 is false.
            (Purpose::Judge, Kind::Integer) => ("CAST(", " AS INTEGER)"),
            (Purpose::Judge, Kind::Float { .. }) => ("CAST(", " AS REAL)"),
            (Purpose::Judge, Kind::Number) => ("CAST(", " AS NUMERIC)"),
            // A cast would cut a date down to its year. A sub-query leaves the value alone, and
            // takes the affinity of its last branch.
            (Purpose::Judge, Kind::Loose(_)) => {
                ("(SELECT ", " UNION ALL SELECT CAST(NULL AS NUMERIC))")
            }
            (Purpose::Judge, Kind::Text { .. }) => ("CAST(", " AS TEXT)"),
            _ => ("", ""),
        };
        match &column.collation {
            Some(collation) if purpose == Purpose::Judge => {
                (format!("({before}"), format!("{after} COLLATE {collation})"))
            }
            _ => (before.to_owned(), after.to_owned()),
        }
    }

    /// Refuses only NaN, which SQLite stores as NULL. It never cuts a value.
    fn check_fit(&self, _: &Column, value: &Value) -> Result<(), String> {
        match value {
            Value::Float(float) if float.is_nan() => Err("a number other than NaN".to_owned()),
            _ => Ok(()),
        }
    }

    fn fit_condition(&self, _: &Column) -> Option<Vec<String>> {
        None
    }
}
