//! Prints the SQL that the database runs, from the bound tree and the row filters.
//!
//! A request's own text is never run. The printer writes new SQL with generated aliases, quoted
//! names and explicit parentheses, so that the database cannot read a statement differently from
//! the engine. The result is an [`Sql`]. This file holds the core of [`Printer`].
//!
//! - `query` and `expr` print the bound tree, and `operator` the operators that are overloaded.
//! - `mention` prints each table with its row filters, `fence` decides which tables are fenced off
//!   from the optimiser, `mask` prints masked columns, and `order` sorts a table's rows.
//! - `rows` prints the rows of a write and the queries that check them, and `write` prints the
//!   statement that changes them.
//! - `reach` prints the guards' queries, and `review` the official's.

mod expr;
mod fence;
mod mask;
mod mention;
mod operator;
mod order;
mod query;
mod reach;
mod review;
mod rows;
mod sql;
mod write;

use std::fmt::Write as _;
use std::ops::Range;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

pub(crate) use mask::probe_mask;
pub(crate) use reach::{Reach, reach};
pub(crate) use review::{members, shift};
pub(crate) use rows::{Question, RowSet};
pub use sql::Sql;
pub(crate) use write::change;

use self::rows::Judged;
use crate::act::Restriction;
use crate::authorise::{Access, Predicate};
use crate::bind::{Rule, can_fail};
use crate::catalog::Table;
use crate::dialect::{Dialect, Traits};
use crate::tree::{Mentions, Query, SourceId};
use crate::value::Value;
use crate::variables::{Variable, Variables};

/// The limit on a printed statement's length. Rules repeat at each mention, so a short request
/// could otherwise grow into a huge statement.
const MAX_BYTES: usize = 8 * 1024 * 1024;
/// The limit on a statement's parameters. It is SQLite's, the lowest of the backends'.
const MAX_PARAMETERS: usize = 32_766;
/// The longest value that is printed with no protection from being cut short. A longer one could
/// pass 65,535 bytes in a character set of four bytes a character, and MariaDB may then cut it.
const MAX_SHORT_VALUE_BYTES: usize = 16_383;
/// The deepest indentation, which keeps deeply nested SQL from filling up with spaces.
const MAX_INDENT: usize = 16;

/// Prints a signer's query, with each mention narrowed by its row filters.
///
/// For `RETURNING`, `written` narrows one mention further, to the rows of a write. Refuses a query
/// that becomes too long, or that holds text which the backend cannot represent.
pub(crate) fn read(
    query: &Query,
    access: &Access<'_>,
    written: Option<(SourceId, &RowSet<'_>)>,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(access.signer.act.dialect(), access.signer.variables);
    // An error on a hidden row would reveal that row, so a query that can fail gets fences.
    // So does one with a sorted mention, whose order the optimiser would otherwise drop.
    let fenced = can_fail(query, access.mentions())
        || access.mentions().values().any(|mention| mention.sort.is_some());
    let frame = Frame::Request { access, fenced, written };
    // MariaDB's connection may wrap the query in a derived table, where outputs of equal names
    // would collide. So its outputs get generated names.
    printer.query(query, frame, printer.traits.having_reads_outputs.then_some(query::UNNAMED));
    let has_limit = query.limit.is_some() || query.offset.is_some();
    Ok(Sql { width: Some(query.body.width()), has_limit, ..printer.finish()? }.light_if(!fenced))
}

/// Prints a probe: a query that has the database check a restriction without evaluating it on any
/// row.
pub(crate) fn probe(
    restriction: &Arc<Restriction>,
    dialect: &'static dyn Dialect,
) -> Result<Sql, Refusal> {
    let variables = Variables::default();
    let mut printer = Printer::new(dialect, &variables);
    printer.push("SELECT 1 FROM ");
    printer.table(&restriction.table);
    printer.push(" AS t WHERE 1 = 0 AND ");
    printer.predicate(&Predicate::Restriction(Arc::clone(restriction)), Judged::Stored("t"));
    printer.finish()
}

/// Prints a probe for a rule that judges no table's row, such as a live role's or a guard's
/// condition.
pub(crate) fn probe_lookup(rule: &Rule, dialect: &'static dyn Dialect) -> Result<Sql, Refusal> {
    let variables = Variables::default();
    let mut printer = Printer::new(dialect, &variables);
    printer.push("SELECT 1 FROM (SELECT 1 AS one) AS t WHERE 1 = 0 AND ");
    printer.rule(rule, Judged::Stored("t"));
    printer.finish()
}

/// Prints a query of one row, with 1 for each of these rules that holds under its variables, and 0
/// for the others. The rules must be ones that judge no table's row.
pub(crate) fn conditions(
    rules: &[(&Rule, &Variables)],
    dialect: &'static dyn Dialect,
) -> Result<Sql, Refusal> {
    let blank = Variables::default();
    let mut printer = Printer::new(dialect, &blank);
    printer.truths(rules, |printer, (rule, variables)| {
        if !std::ptr::eq(printer.variables, *variables) {
            printer.variables = variables;
            printer.numbered.clear();
        }
        printer.rule(rule, Judged::Stored("t"));
    });
    Ok(Sql { width: Some(rules.len()), ..printer.finish()? }.light_if(true))
}

/// Whether the tree being printed is a request's or a rule's, which decides how its tables print.
#[derive(Clone, Copy)]
enum Frame<'f> {
    /// A request's tree, whose tables are narrowed by their row filters.
    Request {
        /// The row filters of each mention.
        access: &'f Access<'f>,
        /// Whether the query can fail on some row, and so needs fences.
        fenced: bool,
        /// The mention that `RETURNING` reads, and the written rows to which it is narrowed.
        written: Option<(SourceId, &'f RowSet<'f>)>,
    },
    /// A rule's tree. The official wrote it, so it reads tables whole, with no row filter.
    Rule {
        /// The rule's own mentions of tables.
        mentions: &'f Mentions,
        /// The row that the rule judges.
        row: Judged<'f>,
    },
}

/// Builds the text and parameters of one statement.
///
/// Its methods return no errors. The first failure is kept, and `finish` returns it in place of the
/// statement.
struct Printer<'a> {
    dialect: &'static dyn Dialect,
    traits: &'static Traits,
    variables: &'a Variables,
    text: String,
    parameters: Vec<Value>,
    /// The parameter number of each variable printed so far. Where placeholders have numbers, a
    /// variable reuses its own, so that equal expressions print equally.
    numbered: Vec<(Variable, usize)>,
    /// Where placeholders stand for the request's own constants, each with its constant as a
    /// literal.
    constants: Vec<(Range<usize>, String)>,
    /// Whether a rule or a mask has been printed.
    has_rule: bool,
    /// Whether even a single written row is printed as a table, so that each value is bound once.
    always_tabulates: bool,
    indent: usize,
    /// The relation whose outputs the clause being printed can name.
    innermost: SourceId,
    /// The refusal for the first thing that could not be printed. `push` adds nothing after it.
    refusal: Option<Refusal>,
}

impl<'a> Printer<'a> {
    fn new(dialect: &'static dyn Dialect, variables: &'a Variables) -> Self {
        Self {
            dialect,
            traits: dialect.traits(),
            variables,
            text: String::with_capacity(256),
            parameters: Vec::new(),
            numbered: Vec::new(),
            constants: Vec::new(),
            has_rule: false,
            always_tabulates: false,
            indent: 0,
            innermost: query::UNNAMED,
            refusal: None,
        }
    }

    /// Returns the statement, or the first refusal that arose while it was printed.
    fn finish(self) -> Result<Sql, Refusal> {
        let Self { text, parameters, constants, has_rule, .. } = self;
        self.refusal
            .map_or(Ok(Sql { text, parameters, constants, has_rule, ..Sql::default() }), Err)
    }

    /// Records a refusal, unless there is an earlier one.
    fn refuse(&mut self, code: Code, message: &str) {
        self.refusal.get_or_insert_with(|| code.because(message));
    }

    /// Appends text as it is, or records a refusal if the statement has outgrown its limits.
    fn push(&mut self, text: &str) {
        if self.text.len() > MAX_BYTES || self.parameters.len() > MAX_PARAMETERS {
            self.refuse(
                Code::TooLarge,
                "With the act's rules added, the statement is too long. Name fewer tables.",
            );
        }
        if self.refusal.is_none() {
            self.text.push_str(text);
        }
    }

    /// Prints a prefix and then a number, as in `$3` or `column3`.
    fn number(&mut self, prefix: &str, number: usize) {
        self.push(prefix);
        let _ = write!(self.text, "{number}");
    }

    /// Prints a name in quotes, so that nothing in it can be read as SQL.
    fn name(&mut self, name: &str) {
        if name.contains(self.traits.quote) {
            return self.push(&self.dialect.quote(name));
        }
        let mut mark = [0; 4];
        let mark = &*self.traits.quote.encode_utf8(&mut mark);
        [mark, name, mark].into_iter().for_each(|piece| self.push(piece));
    }

    /// Prints a table's name, always with its schema, so that no common table expression can stand
    /// in for the table.
    fn table(&mut self, table: &Table) {
        self.name(&table.schema);
        self.push(".");
        self.name(&table.name);
    }

    /// Starts a new, indented line with the given text.
    fn line(&mut self, start: &str) {
        self.push("\n");
        (0..self.indent.min(MAX_INDENT)).for_each(|_| self.push("  "));
        self.push(start);
    }

    /// Prints what `print` writes in parentheses, indented on lines of its own.
    fn block(&mut self, print: impl FnOnce(&mut Self)) {
        self.push("(");
        self.indent += 1;
        self.line("");
        print(self);
        self.indent -= 1;
        self.line(")");
    }

    /// Prints each item with `print`, and the separator between them.
    fn join<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut print: impl FnMut(&mut Self, T),
    ) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            print(self, item);
        }
    }

    /// Prints a `SELECT` with the outputs `c0`, `c1` and so on, one for each condition. An output
    /// is 1 if its condition is true, and 0 if it is false or NULL.
    fn truths<T>(&mut self, conditions: &[T], print: impl Fn(&mut Self, &T)) {
        self.push("SELECT ");
        self.join(conditions.iter().enumerate(), ", ", |printer, (index, condition)| {
            printer.push("CASE WHEN ");
            print(printer, condition);
            printer.number(" THEN 1 ELSE 0 END AS c", index);
        });
    }

    /// Prints a placeholder, and binds the value to it.
    fn parameter(&mut self, value: Value) {
        self.kept_whole(value.length(), |printer| {
            printer.parameters.push(value);
            match printer.traits.numbered_placeholders {
                true => printer.number("$", printer.parameters.len()),
                false => printer.push("?"),
            }
        });
    }

    /// Prints a value of `length` bytes in a form that the database does not cut short.
    fn kept_whole(&mut self, length: usize, print: impl FnOnce(&mut Self)) {
        if length <= MAX_SHORT_VALUE_BYTES {
            return print(self);
        }
        let (before, after) = self.traits.long_value;
        self.push(before);
        print(self);
        self.push(after);
    }

    /// Prints a variable as a placeholder of the variable's type, bound to its value in this
    /// request.
    fn variable(&mut self, variable: Variable) {
        let (before, after) = self.dialect.variable(variable);
        self.push(before);
        match self.numbered.iter().find(|(known, _)| *known == variable) {
            Some((_, number)) if self.traits.numbered_placeholders => self.number("$", *number),
            Some(_) => self.parameter(self.variables.value(variable)),
            None => {
                self.parameter(self.variables.value(variable));
                self.numbered.push((variable, self.parameters.len()));
            }
        }
        self.push(after);
    }
}

impl Frame<'_> {
    /// Returns the generated alias of a relation. Requests and rules have different prefixes, so
    /// that a request's relation can never capture a name in a rule.
    fn alias(self, id: SourceId) -> String {
        match self {
            Self::Request { .. } => format!("t{id}"),
            Self::Rule { .. } => format!("r{id}"),
        }
    }
}
