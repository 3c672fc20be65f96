//! What differs between the backends' SQL: one trait, and one module for each.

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
use crate::variables::Variable;

/// One backend's SQL: how to read it, what a request may use of it, and how to print it.
pub trait Dialect: std::fmt::Debug + Send + Sync {
    /// Its fixed words and habits.
    fn traits(&self) -> &'static Traits;

    /// What a type, as the catalog names it, means for its values.
    fn kind(&self, declared: &str) -> Kind;

    /// sqlparser's nearest grammar.
    fn grammar(&self) -> &'static dyn sqlparser::dialect::Dialect;

    /// The tokens to parse in place of one that sqlparser would misread.
    fn respell(&self, spelling: &Spelling<'_>) -> Option<Vec<Token>>;

    /// How tightly an infix operator binds, where sqlparser and the database disagree.
    fn precedence(&self, operator: &Token) -> Option<u8>;

    /// The same for a class of operators.
    fn class_precedence(&self, class: Precedence) -> Option<u8>;

    /// The functions that a request may call.
    fn functions(&self) -> &'static Functions;

    /// The text around the arguments of one of the paper's date functions, unless it is built in.
    fn paper_function(&self, name: &str) -> Option<&'static [&'static str]>;

    /// The type to print in a cast, if a request may cast to this one.
    fn cast_type(&self, written: &TypeName) -> Option<String>;

    /// A string literal with exactly this value, if the backend can hold it.
    fn text_literal(&self, text: &str) -> Option<String>;

    /// What gives a variable's placeholder its type.
    fn variable(&self, variable: Variable) -> (&'static str, &'static str);

    /// What goes before and after a value of this column, for one purpose.
    fn wrap(&self, column: &Column, purpose: Purpose) -> (String, String);

    /// Returns the most bytes that the column holds, if `text` has more and the database could cut
    /// it without an error.
    fn exceeded_capacity(&self, column: &Column, text: &str) -> Option<usize>;

    /// Returns whether a bound text finds the same rows of this text column as a literal does.
    fn compares_with_bound_text(&self, column: &Column) -> bool;

    /// Returns what goes before and after a column to give the text that a token is the hash of.
    fn token_text(&self, column: &Column) -> (&'static str, &'static str);

    /// A name in quotes.
    fn quote(&self, name: &str) -> String {
        let mark = self.traits().quote;
        format!("{mark}{}{mark}", name.replace(mark, &format!("{mark}{mark}")))
    }
}

/// What a bound value is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is assigned to the column.
    Store,
    /// It is compared with the column, to find a row.
    Find,
    /// It stands for the column in a rule, and must compare as the column would.
    Judge,
    /// It or the column is compared byte for byte.
    Exact,
    /// The column is compared with the signer's identity, exactly, and by an index if possible.
    Owner,
}

/// A token, with what is needed to tell its meaning.
pub struct Spelling<'a> {
    pub token: &'a Token,
    /// The token as it was written.
    pub source: &'a str,
    /// Whether an operand ends just before it, so that it must be an operator.
    pub after_operand: bool,
}

/// The differences that need no code.
#[derive(Debug)]
pub struct Traits {
    pub name: &'static str,
    pub backend: secss_shared::sql::Backend,

    // Names
    pub quote: char,
    /// Unquoted names become lower case and then match exactly. Otherwise case never matters.
    pub folds_names: bool,
    /// A name in double quotes is a string where no such column exists.
    pub quoted_strings: bool,
    /// An expression's column is named after its text, and not after its function.
    pub labels_by_text: bool,
    pub aliases_in_where: bool,
    pub aliases_in_expressions: bool,
    /// `HAVING` sees only outputs and grouped columns, and prefers an alias to an ungrouped column.
    pub having_reads_outputs: bool,

    /// A table's name, as an expression, is its whole row.
    pub whole_rows: bool,

    // Joins and queries
    /// Joins are one flat list: a comma binds as `JOIN` does, `ON` sees all of it, and `USING`
    /// leaves the left table's columns in their order.
    pub flat_joins: bool,
    /// `USING` lists the shared columns in the first table's order, and in a `RIGHT JOIN` the right
    /// table is the first.
    pub using_follows_tables: bool,
    /// A common table can refer to itself without `RECURSIVE`.
    pub implicit_recursion: bool,
    /// Grouping by a table's key allows its other columns, but for those of these types.
    pub grouping_by_key: Option<&'static [&'static str]>,
    /// The columns of a function in `FROM` can be renamed.
    pub renames_function_columns: bool,
    /// `VALUES` names its columns `column1` and so on, and can hold placeholders.
    pub standard_values: bool,
    /// What makes a query in parentheses an operand of `UNION`.
    pub nested_query: &'static str,
    /// The `LIMIT` that an `OFFSET` needs before it.
    pub no_limit: &'static str,

    // Expressions
    pub infix_operators: &'static [&'static str],
    pub prefix_operators: &'static [&'static str],
    /// The operator that is true of two equal values and of two NULLs.
    pub null_safe_equals: &'static str,
    /// The text around the digits of a bytes literal.
    pub bytes_literal: (&'static str, &'static str),
    /// The text around a long bound value or bytes literal, which keeps the database from cutting it.
    pub long_value: (&'static str, &'static str),
    /// The text around an expression that casts it to text.
    pub text_cast: (&'static str, &'static str),
    /// The text before, between and after some texts that gives the hexadecimal SHA-256 of them all.
    pub sha256: (&'static str, &'static str, &'static str),
    /// What follows the signer's identity so that it compares exactly, unless its variable has that.
    pub identity_collation: Option<&'static str>,
    /// `1.5` is a float, and not a decimal.
    pub float_literals: bool,
    /// `DATE '2027-01-31'` is a date.
    pub typed_literals: bool,
    pub numbered_placeholders: bool,
    /// Comments that start with one of these run as SQL.
    pub executable_comments: &'static [&'static str],

    /// A statement can be stopped only where its program jumps.
    pub stops_only_at_jumps: bool,

    // The fence
    /// What keeps the optimiser from merging a derived table into its query.
    pub fence: &'static str,
    /// The planner looks through a fence at the statistics of plain columns.
    pub plans_through_fence: bool,

    // Writes
    pub insert: &'static str,
    pub update: &'static str,
    pub default_values: &'static str,
    /// `UPDATE … JOIN … SET` and `DELETE t FROM` in place of `UPDATE … FROM` and `RETURNING`.
    pub joined_writes: bool,
    pub assigns_default: bool,
    /// NULL in a counter column asks for the next number.
    pub null_draws_counter: bool,
}
