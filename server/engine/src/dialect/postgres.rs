//! Describes PostgreSQL's SQL.
//!
//! Every bound value reaches PostgreSQL as text, so this dialect casts each to the type that it
//! needs.

use std::sync::LazyLock;

use sqlparser::dialect::{Dialect as _, PostgreSqlDialect, Precedence};
use sqlparser::tokenizer::{Token, Tokenizer};

use super::{Dialect, Functions, Purpose, Spelling, Traits, TypeName};
use crate::catalog::{Column, Kind};
use crate::value::Value;
use crate::variables::Variable;

/// The dialect of PostgreSQL.
#[derive(Debug)]
pub struct Postgres;

const TRAITS: Traits = Traits {
    name: "PostgreSQL",
    backend: secss_shared::sql::Backend::Postgres,
    quote: '"',
    folds_names: true,
    quoted_strings: false,
    labels_by_text: false,
    aliases_in_where: false,
    aliases_in_expressions: false,
    having_reads_outputs: false,
    whole_rows: true,
    flat_joins: false,
    using_follows_tables: false,
    implicit_recursion: false,
    grouping_by_key: Some(&[
        "json", "xml", "point", "line", "lseg", "box", "path", "polygon", "circle",
    ]),
    renames_function_columns: true,
    standard_values: true,
    nested_query: "",
    no_limit: "ALL",
    infix_operators: &[
        "||", "^", "&", "|", "#", "<<", ">>", "<<=", ">>=", "~", "~*", "!~", "!~*", "~~", "~~*",
        "!~~", "!~~*", "^@", "->", "->>", "#>", "#>>", "#-", "@>", "<@", "?", "?&", "?|", "@?",
        "@@", "&&", "&<", "&>", "-|-", "<->", "~=", "OVERLAPS",
    ],
    prefix_operators: &["-", "+", "~", "@", "|/", "||/", "!!"],
    builtin_prefix: "pg_catalog.",
    syntax_functions: &[
        "coalesce",
        "greatest",
        "least",
        "nullif",
        "normalize",
        "trim",
        "grouping",
        "current_date",
        "current_time",
        "current_timestamp",
        "localtime",
        "localtimestamp",
    ],
    exact_order: ("CAST(", " AS text) COLLATE \"C\""),
    null_safe_equals: "IS NOT DISTINCT FROM",
    bytes_literal: ("X'", "'"),
    long_value: ("", ""),
    text_cast: ("CAST(", " AS text)"),
    sha256: ("pg_catalog.encode(sha256(pg_catalog.convert_to(", " || ", ", 'UTF8')), 'hex')"),
    identity_collation: Some(" COLLATE \"C\""),
    float_literals: false,
    typed_literals: true,
    numbered_placeholders: true,
    executable_comments: &[],
    stops_only_at_jumps: false,
    fence: "OFFSET 0",
    plans_through_fence: true,
    insert: "INSERT",
    update: "UPDATE",
    default_values: "DEFAULT VALUES",
    joined_writes: false,
    assigns_default: true,
    null_draws_counter: false,
};

/// The types to which a request may cast, where `()` marks the place of optional numbers.
///
/// `oid`, `xid` and the `reg*` types are left out, because reading such a value looks into the
/// catalog, which the act does not govern.
const CAST_TYPES: &[&str] = &[
    "smallint",
    "int2",
    "integer",
    "int",
    "int4",
    "bigint",
    "int8",
    "numeric()",
    "decimal()",
    "dec()",
    "real",
    "float4",
    "double precision",
    "float8",
    "float()",
    "money",
    "boolean",
    "bool",
    "text",
    "varchar()",
    "character varying()",
    "char varying()",
    "char()",
    "character()",
    "bpchar",
    "bytea",
    "bit()",
    "bit varying()",
    "varbit()",
    "date",
    "time()",
    "timetz()",
    "time() with time zone",
    "time() without time zone",
    "timestamp()",
    "timestamptz()",
    "timestamp() with time zone",
    "timestamp() without time zone",
    "interval()",
    "uuid",
    "json",
    "jsonb",
    "jsonpath",
    "inet",
    "cidr",
    "macaddr",
    "tsvector",
    "tsquery",
    "int4range",
    "int8range",
    "numrange",
    "daterange",
    "tsrange",
    "tstzrange",
    "int4multirange",
    "int8multirange",
    "nummultirange",
    "datemultirange",
    "tsmultirange",
    "tstzmultirange",
    "point",
    "line",
    "lseg",
    "box",
    "path",
    "polygon",
    "circle",
];

impl Dialect for Postgres {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    fn kind(&self, declared: &str) -> Kind {
        let name = TypeName::read(declared);
        // A time or timestamp without a stated precision keeps microseconds.
        let digits = name.size(0).unwrap_or(6);
        match name.words.as_str() {
            _ if name.is_array => Kind::Other,
            "smallint" | "integer" | "bigint" => Kind::Integer,
            "numeric" => Kind::Decimal { scale: name.numbers.get(1).copied() },
            "real" => Kind::Float { single: true },
            "double precision" => Kind::Float { single: false },
            "boolean" => Kind::Boolean,
            "text" | "character varying" | "character" | "bpchar" => {
                Kind::Text { length: name.size(0) }
            }
            "bytea" => Kind::Bytes,
            "date" => Kind::Date,
            "time without time zone" => Kind::Time { digits },
            "timestamp without time zone" | "timestamp with time zone" => {
                Kind::Timestamp { digits }
            }
            "uuid" => Kind::Uuid,
            "json" | "jsonb" => Kind::Json,
            _ => Kind::Other,
        }
    }

    fn grammar(&self) -> &'static dyn sqlparser::dialect::Dialect {
        &PostgreSqlDialect {}
    }

    /// Splits a trailing sign or `@` off an operator. sqlparser reads any run of symbols as one
    /// operator, even in `a>=-1` and `a<>@item`.
    fn respell(&self, spelling: &Spelling<'_>) -> Option<Vec<Token>> {
        let Token::CustomBinaryOperator(symbols) = spelling.token else {
            return None;
        };
        // In PostgreSQL, an operator may end in `+` or `-` only if it has one of these symbols.
        let keeps_sign = symbols.contains(['~', '!', '@', '#', '%', '^', '&', '|', '`', '?']);
        let head = symbols.trim_end_matches(if keeps_sign { &['@'][..] } else { &['+', '-'] });
        let tail = symbols.strip_prefix(head).filter(|tail| tail.len() == 1)?;
        let mut tokens =
            Tokenizer::new(self.grammar(), &format!("{head} {tail}")).tokenize().ok()?;
        tokens.retain(|token| !matches!(token, Token::Whitespace(_)));
        Some(tokens)
    }

    fn precedence(&self, operator: &Token) -> Option<u8> {
        let is_pattern_match = matches!(
            operator,
            Token::Tilde
                | Token::TildeAsterisk
                | Token::ExclamationMarkTilde
                | Token::ExclamationMarkTildeAsterisk
                | Token::DoubleTilde
                | Token::DoubleTildeAsterisk
                | Token::ExclamationMarkDoubleTilde
                | Token::ExclamationMarkDoubleTildeAsterisk
        );
        is_pattern_match.then(|| PostgreSqlDialect {}.prec_value(Precedence::PgOther))
    }

    fn class_precedence(&self, _: Precedence) -> Option<u8> {
        None
    }

    fn functions(&self) -> &'static Functions {
        static TABLE: LazyLock<Functions> =
            LazyLock::new(|| Functions::read(include_str!("functions/postgres.txt")));
        &TABLE
    }

    /// Emulates the date functions with casts and date arithmetic.
    ///
    /// PostgreSQL has no zero date, so the last day of 1 BC stands for it, and its year is 0.
    /// `int4larger` is like `greatest`, except that a NULL stays NULL.
    fn paper_function(&self, name: &str) -> Option<&'static [&'static str]> {
        match name {
            "date" => Some(&["CAST(", " AS date)"]),
            "datediff" => Some(&["(CAST(", " AS date) - CAST(", " AS date))"]),
            "from_days" => {
                Some(&["(DATE '0001-01-01' + (int4larger(CAST(", " AS integer), 365) - 366))"])
            }
            "year" => {
                Some(&["int4larger(CAST(EXTRACT(YEAR FROM CAST(", " AS date)) AS integer), 0)"])
            }
            _ => None,
        }
    }

    fn cast_type(&self, written: &TypeName) -> Option<String> {
        written.print_among(CAST_TYPES)
    }

    /// Uses the `E'…'` form for text with a backslash, since that form means the same whatever
    /// `standard_conforming_strings` is. Returns `None` for text with a NUL, which PostgreSQL
    /// cannot hold.
    fn text_literal(&self, text: &str) -> Option<String> {
        let prefix = if text.contains('\\') { "E" } else { "" };
        let escaped = text.replace('\\', "\\\\").replace('\'', "''");
        (!text.contains('\0')).then(|| format!("{prefix}'{escaped}'"))
    }

    /// Returns true only for `text` and `varchar`. Compared with a bound text, a `CHAR` column
    /// would lose its padding and its index.
    fn compares_with_bound_text(&self, column: &Column) -> bool {
        matches!(&*column.cast, "text" | "character varying")
    }

    fn token_text(&self, _: &Column) -> (&'static str, &'static str) {
        ("(CAST(", " AS text) COLLATE \"default\")")
    }

    fn variable(&self, variable: Variable) -> (&'static str, &'static str) {
        match variable {
            Variable::Measure(_) => ("CAST(", " AS bigint)"),
            Variable::Now => ("CAST(", " AS timestamptz)"),
            _ => ("", ""),
        }
    }

    fn wrap(&self, column: &Column, purpose: Purpose) -> (String, String) {
        let (cast, collation) = match (purpose, &column.kind) {
            (Purpose::Exact, Kind::Text { .. } | Kind::Json | Kind::Other) => {
                ("text", Some("\"C\""))
            }
            // The column's own collation could make two different identities equal.
            (Purpose::Owner, _) if column.collation.is_some() => ("text", Some("\"C\"")),
            // As `text`, the column is compared by the built-in operator, and still by its index.
            (Purpose::Owner, Kind::Text { .. }) if column.declared != "text" => ("text", None),
            (Purpose::Exact | Purpose::Owner, _) => return (String::new(), String::new()),
            // The value is already known to fit, so a cast with the declared length only pads it,
            // as the column will.
            (Purpose::Judge, Kind::Decimal { .. } | Kind::Text { .. })
                if column.declared.ends_with(')') =>
            {
                (column.declared.as_str(), column.collation.as_deref())
            }
            (Purpose::Judge, _) => (column.cast.as_str(), column.collation.as_deref()),
            (Purpose::Store | Purpose::Find, _) => (column.cast.as_str(), None),
        };
        match collation {
            Some(collation) => ("(CAST(".to_owned(), format!(" AS {cast}) COLLATE {collation})")),
            None => ("CAST(".to_owned(), format!(" AS {cast})")),
        }
    }

    /// Checks `money` and its arrays, which PostgreSQL rounds, and the internal types `name` and
    /// `"char"`, which it cuts.
    fn check_fit(&self, column: &Column, value: &Value) -> Result<(), String> {
        let Value::Text(text) = value else { return Ok(()) };
        // PostgreSQL writes a byte outside ASCII as a backslash and three octal digits.
        let is_one_byte =
            matches!(text.as_bytes(), [] | [_] | [b'\\', b'0'..=b'3', b'0'..=b'7', b'0'..=b'7']);
        let wanted = match column.cast.as_str() {
            "name" if text.len() > 63 => "text of at most 63 bytes",
            "\"char\"" if !is_one_byte => "text of at most 1 byte",
            "money" if has_fraction_of_a_cent(text) => "an amount with at most 2 decimal places",
            "money[]" if has_element_with_fraction_of_a_cent(text) => {
                "amounts with at most 2 decimal places"
            }
            _ => return Ok(()),
        };
        Err(wanted.to_owned())
    }

    /// Covers arrays, intervals and times with a zone, whose declared length or precision would cut
    /// or round a value. The value must be the same with and without that limit.
    fn fit_condition(&self, column: &Column) -> Option<Vec<String>> {
        let Column { cast, declared, .. } = column;
        let unlimited = match cast.trim_end_matches("[]") {
            _ if column.kind != Kind::Other => return None,
            "name" | "\"char\"" if cast.ends_with("[]") => "text[]",
            "numeric"
            | "character varying"
            | "interval"
            | "time with time zone"
            | "time without time zone"
            | "timestamp with time zone"
            | "timestamp without time zone"
                if declared != cast =>
            {
                cast
            }
            _ => return None,
        };
        Some(vec![
            "CAST(CAST(CAST(".to_owned(),
            format!(" AS {cast}) AS {declared}) AS {unlimited}) IS NOT DISTINCT FROM CAST("),
            format!(" AS {unlimited})"),
        ])
    }
}

/// Returns whether an amount such as `$1.005` ends in more than two decimal places. One with a
/// comma after its point is in another locale's form, where the point groups thousands.
fn has_fraction_of_a_cent(amount: &str) -> bool {
    amount.rsplit_once('.').is_some_and(|(_, fraction)| {
        let mut surplus = fraction.chars().take_while(char::is_ascii_digit).skip(2);
        !fraction.contains(',') && surplus.any(|digit| digit != '0')
    })
}

/// Returns whether an array such as `{1.005,"$1,000.50"}` has an amount with a fraction of a cent.
fn has_element_with_fraction_of_a_cent(array: &str) -> bool {
    let mut is_quoted = false;
    // A comma inside quotes belongs to its amount.
    let ends_element = |character: char| {
        is_quoted ^= character == '"';
        character == ',' && !is_quoted
    };
    array.replace('\\', "").split(ends_element).any(has_fraction_of_a_cent)
}
