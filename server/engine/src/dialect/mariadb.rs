//! Describes MariaDB's SQL, which differs from MySQL's only in details.
//!
//! The parser uses sqlparser's MySQL grammar, and this dialect corrects the tokens and precedences
//! that the grammar reads differently from the database.

use std::sync::LazyLock;

use sqlparser::dialect::{MySqlDialect, Precedence};
use sqlparser::tokenizer::{Token, Tokenizer};

use super::{Dialect, Functions, Purpose, Spelling, Traits, TypeName};
use crate::catalog::{Column, Kind};
use crate::value::Value;
use crate::variables::Variable;

/// The dialect of MariaDB.
#[derive(Debug)]
pub struct MariaDb;

const TRAITS: Traits = Traits {
    name: "MariaDB",
    backend: secss_shared::sql::Backend::MariaDb,
    quote: '`',
    folds_names: false,
    quoted_strings: false,
    labels_by_text: true,
    aliases_in_where: false,
    aliases_in_expressions: true,
    having_reads_outputs: true,
    whole_rows: false,
    flat_joins: false,
    using_follows_tables: true,
    implicit_recursion: false,
    grouping_by_key: None,
    renames_function_columns: false,
    standard_values: false,
    nested_query: "",
    no_limit: "18446744073709551615",
    infix_operators: &["<=>", "XOR", "DIV", "&", "|", "^", "<<", ">>", "REGEXP", "SOUNDS LIKE"],
    prefix_operators: &["-", "+", "~"],
    builtin_prefix: "",
    syntax_functions: &[],
    exact_order: ("CAST(", " AS BINARY)"),
    null_safe_equals: "<=>",
    bytes_literal: ("x'", "'"),
    // MariaDB takes a bare value for a VARCHAR, whose length a UNION keeps modulo 65,536. The
    // result of a function gets a type that is wide enough.
    long_value: ("CONCAT(", ")"),
    text_cast: ("CAST(", " AS CHAR)"),
    sha256: ("sha2(concat(", ", ", "), 256)"),
    identity_collation: None,
    float_literals: false,
    typed_literals: true,
    numbered_placeholders: false,
    executable_comments: &["!", "M!"],
    stops_only_at_jumps: false,
    fence: "LIMIT 18446744073709551615",
    plans_through_fence: false,
    insert: "INSERT",
    update: "UPDATE",
    default_values: "() VALUES ()",
    joined_writes: true,
    assigns_default: true,
    null_draws_counter: true,
};

/// The types to which a request may cast, where `()` marks the place of optional numbers.
const CAST_TYPES: &[&str] = &[
    "signed",
    "signed integer",
    "unsigned",
    "unsigned integer",
    "integer",
    "int",
    "decimal()",
    "dec()",
    "double()",
    "float",
    "char()",
    "nchar()",
    "varchar()",
    "binary()",
    "date",
    "datetime()",
    "time()",
    "uuid",
    "inet4",
    "inet6",
];

impl Dialect for MariaDb {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    fn kind(&self, declared: &str) -> Kind {
        let name = TypeName::read(declared);
        let digits = name.size(0).unwrap_or(0);
        match name.words.split(' ').next().unwrap_or_default() {
            "tinyint" | "smallint" | "mediumint" | "int" | "bigint" | "bit" => Kind::Integer,
            "decimal" => Kind::Decimal { scale: name.numbers.get(1).copied() },
            "float" => Kind::Float { single: true },
            "double" => Kind::Float { single: false },
            "char" | "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" => {
                Kind::Text { length: name.size(0) }
            }
            "enum" => Kind::Choice(enum_labels(declared)),
            "binary" | "varbinary" | "tinyblob" | "blob" | "mediumblob" | "longblob" => Kind::Bytes,
            "year" => Kind::Year,
            "date" => Kind::Date,
            "time" => Kind::Time { digits },
            "datetime" | "timestamp" => Kind::Timestamp { digits },
            "uuid" => Kind::Uuid,
            _ => Kind::Other,
        }
    }

    fn grammar(&self) -> &'static dyn sqlparser::dialect::Dialect {
        &MySqlDialect {}
    }

    fn respell(&self, spelling: &Spelling<'_>) -> Option<Vec<Token>> {
        let is_operator =
            |word: &str| spelling.after_operand && spelling.source.eq_ignore_ascii_case(word);
        let token = match spelling.token {
            // In MariaDB, `||` and `&&` are the logical operators.
            Token::StringConcat => Token::make_keyword("OR"),
            Token::Overlap => Token::make_keyword("AND"),
            Token::Word(_) if is_operator("DIV") => Token::CustomBinaryOperator("DIV".to_owned()),
            Token::Word(_) if is_operator("MOD") => Token::Mod,
            Token::Word(_) if spelling.source.starts_with("0b") => {
                let bits = spelling
                    .source
                    .get(2..)
                    .filter(|bits| u128::from_str_radix(bits, 2).is_ok())?;
                Token::SingleQuotedByteStringLiteral(bits.to_owned())
            }
            // `0x1F` can be a number, although sqlparser gives it the same token as `x'1F'`.
            Token::HexStringLiteral(_) if spelling.source.starts_with('0') => {
                Token::Number(spelling.source.to_owned(), false)
            }
            Token::SingleQuotedString(_) | Token::DoubleQuotedString(_) => {
                return without_c_escapes(spelling.source);
            }
            _ => return None,
        };
        Some(vec![token])
    }

    /// Ranks the operators as MariaDB does. For comparison, sqlparser gives addition 30 and
    /// multiplication 40.
    fn precedence(&self, operator: &Token) -> Option<u8> {
        match operator {
            Token::Pipe => Some(22),
            Token::Ampersand => Some(24),
            Token::ShiftLeft | Token::ShiftRight => Some(26),
            Token::CustomBinaryOperator(word) => Some(if word == "DIV" { 40 } else { 20 }),
            Token::Caret => Some(42),
            _ => None,
        }
    }

    fn class_precedence(&self, class: Precedence) -> Option<u8> {
        match class {
            Precedence::Xor => Some(7),
            Precedence::Eq | Precedence::Is => Some(18),
            Precedence::Like | Precedence::Between => Some(20),
            _ => None,
        }
    }

    fn functions(&self) -> &'static Functions {
        static TABLE: LazyLock<Functions> =
            LazyLock::new(|| Functions::read(include_str!("functions/mariadb.txt")));
        &TABLE
    }

    /// Returns `None`, because MariaDB has all of these functions built in.
    fn paper_function(&self, _: &str) -> Option<&'static [&'static str]> {
        None
    }

    fn cast_type(&self, written: &TypeName) -> Option<String> {
        if written.is_array { None } else { written.print_among(CAST_TYPES) }
    }

    fn text_literal(&self, text: &str) -> Option<String> {
        Some(format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''").replace('\0', "\\0")))
    }

    fn compares_with_bound_text(&self, _: &Column) -> bool {
        true
    }

    fn token_text(&self, column: &Column) -> (&'static str, &'static str) {
        match column.kind {
            Kind::Bytes | Kind::Other => ("hex(", ")"),
            // As text, a FLOAT has only six digits, so different values would get the same token.
            Kind::Float { single: true } => ("CAST(CAST(", " AS DOUBLE) AS CHAR)"),
            _ => TRAITS.text_cast,
        }
    }

    fn variable(&self, variable: Variable) -> (&'static str, &'static str) {
        match variable {
            // The usual collations ignore case and trailing spaces, and so could make two different
            // identities equal.
            Variable::Identity | Variable::Actor => {
                ("(CONVERT(", " USING utf8mb4) COLLATE utf8mb4_nopad_bin)")
            }
            Variable::Measure(_) => ("CAST(", " AS SIGNED)"),
            Variable::Now => ("CAST(", " AS DATETIME)"),
            _ => ("", ""),
        }
    }

    fn wrap(&self, column: &Column, purpose: Purpose) -> (String, String) {
        let cast = match (purpose, &column.collation, &column.kind) {
            (Purpose::Owner, ..) => None,
            // Beside a NULL in a UNION, a number becomes text. A YEAR or BIT column would read that
            // text as a different value.
            _ if column.kind == Kind::Year || column.declared.starts_with("bit(") => {
                Some("UNSIGNED".to_owned())
            }
            // Strict mode refuses what does not fit, where a cast would only warn.
            (Purpose::Store, ..) | (Purpose::Exact, None, _) => None,
            (Purpose::Exact, Some(_), _) => Some("BINARY".to_owned()),
            (_, Some(collation), _) => {
                let charset = collation.split('_').next().unwrap_or_default();
                Some(format!("CHAR CHARACTER SET {charset} COLLATE {collation}"))
            }
            (_, None, Kind::Integer) if column.declared.contains("unsigned") => {
                Some("UNSIGNED".to_owned())
            }
            (_, None, Kind::Integer) => Some("SIGNED".to_owned()),
            (_, None, Kind::Decimal { scale }) => {
                Some(format!("DECIMAL(65, {})", scale.unwrap_or(0)))
            }
            (_, None, Kind::Float { single: true }) => Some("FLOAT".to_owned()),
            (_, None, Kind::Date) => Some("DATE".to_owned()),
            (_, None, Kind::Time { digits }) => Some(format!("TIME({digits})")),
            (_, None, Kind::Timestamp { digits }) => Some(format!("DATETIME({digits})")),
            (_, None, Kind::Uuid) => Some("UUID".to_owned()),
            (_, None, Kind::Bytes) => Some("BINARY".to_owned()),
            (_, None, _) => {
                column.declared.starts_with("inet").then(|| column.declared.to_uppercase())
            }
        };
        cast.map(|cast| ("CAST(".to_owned(), format!(" AS {cast})"))).unwrap_or_default()
    }

    /// Checks text and floats. Even in strict mode, MariaDB drops white space that runs past the
    /// end of a text column, and rounds a float to the decimal places of a type such as
    /// `DOUBLE(10, 2)`.
    fn check_fit(&self, column: &Column, value: &Value) -> Result<(), String> {
        match value {
            Value::Text(text)
                if let Some((charset, capacity)) = text_capacity(column)
                    && bytes_in(charset, text) > capacity =>
            {
                Err(format!("text of at most {capacity} bytes"))
            }
            Value::Float(float)
                if let Some(scale) = TypeName::read(&column.declared).size(1)
                    && needs_rounding(*float, scale, &column.kind) =>
            {
                Err(format!("a number with at most {scale} decimal places; round() makes one"))
            }
            _ => Ok(()),
        }
    }

    /// Covers text in the East Asian character sets, whose widths only the database knows.
    fn fit_condition(&self, column: &Column) -> Option<Vec<String>> {
        let (charset, capacity) = text_capacity(column)?;
        let is_east_asian = matches!(
            charset,
            "big5" | "cp932" | "eucjpms" | "euckr" | "gb2312" | "gbk" | "sjis" | "ujis"
        );
        is_east_asian.then(|| {
            vec![
                "coalesce(octet_length(CONVERT(".to_owned(),
                format!(" USING {charset})), 0) <= {capacity}"),
            ]
        })
    }
}

/// Returns a text column's character set and the most bytes that it holds, if a value can have
/// more.
fn text_capacity(column: &Column) -> Option<(&str, usize)> {
    let capacity: usize = match column.declared.split(' ').next()? {
        "tinytext" => 255,
        "text" => 65_535,
        "mediumtext" => 16_777_215,
        _ => return None,
    };
    Some((column.collation.as_deref()?.split('_').next()?, capacity))
}

/// Returns the bytes that `text` takes in a character set. For an East Asian one, this is only the
/// least that it could take.
fn bytes_in(charset: &str, text: &str) -> usize {
    match charset {
        "utf8" | "utf8mb3" | "utf8mb4" => text.len(),
        "ucs2" | "utf16" | "utf16le" => 2 * text.encode_utf16().count(),
        "utf32" => 4 * text.chars().count(),
        _ => text.chars().count(),
    }
}

/// Returns whether a float has more than `scale` decimal places. The error that binary fractions
/// carry does not count, so that `0.1 + 0.2` has one place.
fn needs_rounding(float: f64, scale: usize, kind: &Kind) -> bool {
    let is_single = *kind == Kind::Float { single: true };
    let precision: f64 = if is_single { f32::EPSILON.into() } else { f64::EPSILON };
    let units = float * 10_f64.powf(scale as f64);
    (units - units.round()).abs() > 1e-6 + 2.0 * precision * units.abs()
}

/// Returns the labels of a type such as `enum('a','b')`.
fn enum_labels(declared: &str) -> Vec<String> {
    let tokens = Tokenizer::new(&MySqlDialect {}, declared).tokenize().unwrap_or_default();
    let label = |token: Token| match token {
        Token::SingleQuotedString(label) => Some(label),
        _ => None,
    };
    tokens.into_iter().filter_map(label).collect()
}

/// Tokenises a string literal again without the backslashes of `\a` and `\f`, or returns `None` if
/// it has neither. sqlparser reads them as control characters, as C does, but to MariaDB they are
/// the letters.
fn without_c_escapes(source: &str) -> Option<Vec<Token>> {
    let mut plain = String::with_capacity(source.len());
    let mut escaped = false;
    for character in source.chars() {
        if escaped && matches!(character, 'a' | 'f') {
            plain.pop();
        }
        escaped = !escaped && character == '\\';
        plain.push(character);
    }
    if plain.len() == source.len() {
        return None;
    }
    Tokenizer::new(&MySqlDialect {}, &plain).tokenize().ok()
}
