//! Describes how the SQL of each backend differs, so that the rest of the engine need not name one.
//!
//! The parser, the binder and the printer put their questions to a [`Dialect`]. A difference that
//! is a fixed word or a yes-or-no answer is a field of [`Traits`], and one that needs code is a
//! method.
//!
//! `sqlite`, `postgres` and `mariadb` each implement the trait. `functions` reads the lists of
//! functions that a request may call, and `type_name` splits a type's name into its parts.

mod functions;
mod mariadb;
mod postgres;
mod sqlite;
mod type_name;

use sqlparser::dialect::Precedence;
use sqlparser::tokenizer::Token;

pub(crate) use functions::{Function, Functions, Role};
pub use mariadb::MariaDb;
pub use postgres::Postgres;
pub use sqlite::Sqlite;
pub(crate) use type_name::TypeName;

use crate::catalog::{Column, Kind};
use crate::value::Value;
use crate::variables::Variable;

/// A dialect says how to parse one backend's SQL, what a request may use of it, and how to print
/// it.
pub trait Dialect: std::fmt::Debug + Send + Sync {
    /// Returns the backend's fixed keywords and behaviours.
    fn traits(&self) -> &'static Traits;

    /// Classifies a column's type, given as the catalog names it, by how its values are converted
    /// and compared.
    fn kind(&self, declared: &str) -> Kind;

    /// Returns the sqlparser grammar that comes nearest to the backend's.
    fn grammar(&self) -> &'static dyn sqlparser::dialect::Dialect;

    /// Returns the tokens to parse in place of one that sqlparser would read differently from the
    /// database, or `None` if the token needs no correction.
    fn respell(&self, spelling: &Spelling<'_>) -> Option<Vec<Token>>;

    /// Returns how tightly an infix operator binds, on sqlparser's scale, where sqlparser and the
    /// database disagree. A higher number binds more tightly, and `None` keeps sqlparser's value.
    fn precedence(&self, operator: &Token) -> Option<u8>;

    /// Returns how tightly a whole class of operators binds, or `None` to keep sqlparser's value.
    fn class_precedence(&self, class: Precedence) -> Option<u8>;

    /// Returns the built-in functions that a request may call.
    fn functions(&self) -> &'static Functions;

    /// Returns SQL that emulates one of the MySQL date functions that the SecSS paper uses, such as
    /// `datediff`. The pieces go before, between and after the arguments.
    ///
    /// Returns `None` if the backend has the function built in, or if `name` is any other function.
    fn paper_function(&self, name: &str) -> Option<&'static [&'static str]>;

    /// Returns the type name to print in a cast, or `None` if a request may not cast to this type.
    fn cast_type(&self, written: &TypeName) -> Option<String>;

    /// Returns a string literal whose value is exactly `text`, or `None` if the backend cannot hold
    /// that text.
    fn text_literal(&self, text: &str) -> Option<String>;

    /// Returns the SQL that goes before and after a variable's placeholder to give it its type or
    /// collation.
    fn variable(&self, variable: Variable) -> (&'static str, &'static str);

    /// Returns the SQL that goes before and after a value of `column`, such as a cast, to make the
    /// value fit for `purpose`.
    fn wrap(&self, column: &Column, purpose: Purpose) -> (String, String);

    /// Checks a value that already suits the column's [`Kind`]. If this database would still change
    /// it without an error, the result describes what the column takes, for use in a refusal.
    fn check_fit(&self, column: &Column, value: &Value) -> Result<(), String>;

    /// Returns a condition that holds if the column keeps a value whole, for a type of which only
    /// the database can tell. The value goes between each two pieces of SQL.
    fn fit_condition(&self, column: &Column) -> Option<Vec<String>>;

    /// Returns whether a bound text finds the same rows of this text column as a literal does.
    fn compares_with_bound_text(&self, column: &Column) -> bool;

    /// Returns the SQL that goes before and after a column to give the text that a token mask
    /// hashes.
    fn token_text(&self, column: &Column) -> (&'static str, &'static str);

    /// Returns `name` as a quoted identifier. Quote marks inside it are doubled, so that no name
    /// can end the identifier early and inject SQL.
    fn quote(&self, name: &str) -> String {
        let mark = self.traits().quote;
        format!("{mark}{}{mark}", name.replace(mark, &format!("{mark}{mark}")))
    }
}

/// The use to which a column's value is put, which decides how [`Dialect::wrap`] casts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The value is assigned to the column.
    Store,
    /// The value is compared with the column, to find a row.
    Find,
    /// The value stands for the column in a rule, and must compare as the column would.
    Judge,
    /// The value or the column is compared byte for byte, whatever the collation.
    Exact,
    /// The column is compared with the signer's identity, exactly, and by an index if possible.
    Owner,
}

/// A token of a statement, with the context that [`Dialect::respell`] needs to tell its meaning.
pub struct Spelling<'a> {
    /// The token as sqlparser read it.
    pub token: &'a Token,
    /// The token as it was written.
    pub source: &'a str,
    /// Whether an operand ends just before the token, so that an operator is expected here.
    pub after_operand: bool,
}

/// The differences between backends that are fixed words or yes-or-no answers.
///
/// There is no `Default`, so that a new dialect has to settle every field.
#[derive(Debug)]
pub struct Traits {
    /// The backend's name, as messages show it.
    pub name: &'static str,
    /// The backend, as clients know it.
    pub backend: secss_shared::sql::Backend,

    // Names
    /// The character that encloses a quoted name.
    pub quote: char,
    /// Whether unquoted names become lower case and then match exactly. If not, case never matters.
    pub folds_names: bool,
    /// Whether a name in double quotes is a string where no such column exists.
    pub quoted_strings: bool,
    /// Whether an expression's result column is named after its text, and not after its function.
    pub labels_by_text: bool,
    /// Whether `WHERE` can refer to the aliases of the query's outputs.
    pub aliases_in_where: bool,
    /// Whether expressions in the clauses after `WHERE` can refer to the aliases of the outputs.
    pub aliases_in_expressions: bool,
    /// Whether `HAVING` sees only outputs and grouped columns, and prefers an alias to an ungrouped
    /// column.
    pub having_reads_outputs: bool,

    /// Whether a table's name, used as an expression, stands for its whole row.
    pub whole_rows: bool,

    // Joins and queries
    /// Whether joins form one flat list: a comma binds as `JOIN` does, `ON` sees the whole list,
    /// and `USING` leaves the left table's columns in their order.
    pub flat_joins: bool,
    /// Whether `USING` lists the shared columns in the first table's order. In a `RIGHT JOIN` the
    /// right table then counts as the first.
    pub using_follows_tables: bool,
    /// Whether a common table can refer to itself without `RECURSIVE`.
    pub implicit_recursion: bool,
    /// Is `Some` if a query that groups by a table's key may also use the table's other columns.
    /// The list names the types that are excepted, because they cannot be grouped.
    pub grouping_by_key: Option<&'static [&'static str]>,
    /// Whether the columns of a function in `FROM` can be renamed.
    pub renames_function_columns: bool,
    /// Whether `VALUES` names its columns `column1` and so on, and can hold placeholders.
    pub standard_values: bool,
    /// The text to put before a query in parentheses so that it can be an operand of `UNION`.
    pub nested_query: &'static str,
    /// The `LIMIT` value that means no limit, which is printed before a lone `OFFSET`.
    pub no_limit: &'static str,

    // Expressions
    /// The infix operators that a request may use, besides those that every backend has.
    pub infix_operators: &'static [&'static str],
    /// The prefix operators that a request may use, besides `NOT`.
    pub prefix_operators: &'static [&'static str],
    /// The text before a built-in function's or operator's name that rules out any other of that
    /// name. It is empty where the database's own objects cannot overload a built-in one.
    pub builtin_prefix: &'static str,
    /// The listed functions that are part of the grammar, and so take no such prefix.
    pub syntax_functions: &'static [&'static str],
    /// The text around a value that makes `ORDER BY` compare it byte for byte, whatever its type
    /// and collation.
    pub exact_order: (&'static str, &'static str),
    /// The operator that is true of two equal values and of two NULLs.
    pub null_safe_equals: &'static str,
    /// The text around the digits of a bytes literal.
    pub bytes_literal: (&'static str, &'static str),
    /// The text around a long bound value or bytes literal that keeps the database from cutting it.
    pub long_value: (&'static str, &'static str),
    /// The text around an expression that casts it to text.
    pub text_cast: (&'static str, &'static str),
    /// The SQL that goes before, between and after several texts to give the hexadecimal SHA-256 of
    /// their concatenation.
    pub sha256: (&'static str, &'static str, &'static str),
    /// The `COLLATE` clause that makes the signer's identity compare exactly, or `None` if
    /// [`Dialect::variable`] already adds one.
    pub identity_collation: Option<&'static str>,
    /// Whether `1.5` is a float, and not a decimal.
    pub float_literals: bool,
    /// Whether a type's name before a string makes a literal of that type, as in
    /// `DATE '2027-01-31'`.
    pub typed_literals: bool,
    /// Whether placeholders are written `$1`, `$2` and so on, and not `?`.
    pub numbered_placeholders: bool,
    /// The marks after `/*` that make the database run a comment's text as SQL. Such comments are
    /// refused, since the parser would skip SQL that the signer expects to run.
    pub executable_comments: &'static [&'static str],

    /// Whether the database can interrupt a statement only where its compiled program jumps. The
    /// binder must then keep a single expression from running far past the time limit.
    pub stops_only_at_jumps: bool,

    // The fence
    /// The clause that keeps the optimiser from merging a derived table into the query around it.
    /// After a merge, the signer's expressions could run on hidden rows, and reveal them by
    /// failing.
    pub fence: &'static str,
    /// Whether the planner looks through a fence at the statistics of plain columns. Those hold
    /// values of hidden rows, so the printer must then make fenced columns opaque.
    pub plans_through_fence: bool,

    // Writes
    /// The keywords that start an `INSERT`, up to `INTO`.
    pub insert: &'static str,
    /// The keywords that start an `UPDATE`.
    pub update: &'static str,
    /// The clause that inserts one row of nothing but defaults.
    pub default_values: &'static str,
    /// Whether the backend has `UPDATE … JOIN … SET` and `DELETE t FROM` in place of
    /// `UPDATE … FROM` and `RETURNING`.
    pub joined_writes: bool,
    /// Whether an `UPDATE` can say `SET column = DEFAULT`.
    pub assigns_default: bool,
    /// Whether inserting NULL into a counter column asks for the next number.
    pub null_draws_counter: bool,
}
