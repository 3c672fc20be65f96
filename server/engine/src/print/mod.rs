//! Prints SQL from the bound tree, with generated aliases, quoted names and explicit parentheses.

mod expr;
mod fence;
mod mask;
mod mention;
mod query;
mod reach;
mod rows;
mod survey;
mod write;

use std::fmt::Write as _;
use std::ops::Range;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

pub(crate) use mask::probe_mask;
pub(crate) use reach::{Reach, reach};
pub(crate) use rows::{Question, RowSet};
pub(crate) use survey::{members, shift};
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

/// Rules repeat at each mention, so the printed SQL has a limit of its own.
const MAX_BYTES: usize = 8 * 1024 * 1024;
/// SQLite's limit, the lowest of the backends'.
const MAX_PARAMETERS: usize = 32_766;
const MAX_LIGHT_BYTES: usize = 4_096;
/// A longer value could pass 65,535 bytes in a character set of four bytes a character.
const MAX_SHORT_VALUE_BYTES: usize = 16_383;

/// SQL that may reach the database. Only the engine makes it from anything but a constant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sql {
    text: String,
    parameters: Vec<Value>,
    returns_key: bool,
    width: Option<usize>,
    has_limit: bool,
    is_light: bool,
    has_rule: bool,
    /// The placeholders that stand for the request's own constants, with those as they print.
    constants: Vec<(Range<usize>, String)>,
}

impl Sql {
    /// The gateway's own SQL. Its text is part of the program, so no request can have shaped it.
    pub fn fixed(text: &'static str, parameters: Vec<Value>) -> Self {
        Self { text: text.to_owned(), parameters, ..Sql::default() }
    }

    /// The gateway's own SQL from parts, with the backend's placeholder for each `?`.
    pub fn own(parts: &[&'static str], parameters: Vec<Value>, dialect: &dyn Dialect) -> Self {
        let mut text = parts.concat();
        if dialect.traits().numbered_placeholders {
            let mut values = parameters.iter().zip(1..);
            let numbered = |piece: &str| match piece
                .strip_suffix('?')
                .and_then(|it| Some((it, values.next()?)))
            {
                Some((before, (Value::Integer(_), number))) => format!("{before}${number}::bigint"),
                Some((before, (Value::Bytes(_), number))) => format!("{before}${number}::bytea"),
                Some((before, (_, number))) => format!("{before}${number}"),
                None => piece.to_owned(),
            };
            text = text.split_inclusive('?').map(numbered).collect();
        }
        let has_limit = text.contains(" LIMIT ");
        let is_light = text.starts_with("SELECT") || text.starts_with("INSERT");
        Self { text, parameters, has_limit, is_light, ..Sql::default() }
    }

    /// A query that has the database check this one, and run none of it.
    pub(crate) fn unrun(&self) -> Self {
        let text = format!("SELECT 1 FROM ({}) AS t WHERE 1 = 0", self.text);
        Self { text, parameters: self.parameters.clone(), ..Self::default() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text for people, with the request's own constants in place of their placeholders.
    pub fn shown(&self) -> String {
        let mut shown = self.text.clone();
        self.constants
            .iter()
            .rev()
            .for_each(|(place, text)| shown.replace_range(place.clone(), text));
        shown
    }

    /// Whether it is short, evaluates nothing of a signer's but plain comparisons, and if it writes,
    /// soon ends.
    pub fn is_light(&self) -> bool {
        self.is_light
    }

    /// Whether it holds an expression of a signer's or of a rule's, of which a database might warn.
    pub fn may_warn(&self) -> bool {
        !self.is_light || self.has_rule
    }

    fn light_if(self, is_plain: bool) -> Self {
        let bytes = self.text.len() + self.parameters.iter().map(Value::length).sum::<usize>();
        Self { is_light: is_plain && bytes <= MAX_LIGHT_BYTES, ..self }
    }

    /// Whether this is a change that answers with a row for each row that it writes.
    pub fn returns_key(&self) -> bool {
        self.returns_key
    }

    /// The number of columns, for a query that the engine printed.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Whether the query ends in a `LIMIT` of its own.
    pub fn has_limit(&self) -> bool {
        self.has_limit
    }

    pub fn parameters(&self) -> &[Value] {
        &self.parameters
    }
}

/// Prints a signer's query, each mention narrowed to its open rows. `written` narrows one mention
/// further, to the rows that a write has just touched.
pub(crate) fn read(
    query: &Query,
    access: &Access<'_>,
    written: Option<(SourceId, &RowSet<'_>)>,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(access.signer.act.dialect(), access.signer.variables);
    let fenced = can_fail(query, access.mentions());
    let frame = Frame::Request { access, fenced, written };
    // MariaDB's connection may wrap the query, and there equal names would collide.
    printer.query(query, frame, printer.traits.having_reads_outputs.then_some(query::UNNAMED));
    let has_limit = query.limit.is_some() || query.offset.is_some();
    Ok(Sql { width: Some(query.body.width()), has_limit, ..printer.finish()? }.light_if(!fenced))
}

/// Prints a query that evaluates a restriction on no row.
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

/// Prints a query that evaluates a rule about no table on no row.
pub(crate) fn probe_lookup(rule: &Rule, dialect: &'static dyn Dialect) -> Result<Sql, Refusal> {
    let variables = Variables::default();
    let mut printer = Printer::new(dialect, &variables);
    printer.push("SELECT 1 FROM (SELECT 1 AS one) AS t WHERE 1 = 0 AND ");
    printer.rule(rule, Judged::Stored("t"));
    printer.finish()
}

/// Prints a query of one row, with 1 for each of these rules that holds. They are about no table.
pub(crate) fn conditions(
    rules: &[&Rule],
    dialect: &'static dyn Dialect,
    variables: &Variables,
) -> Result<Sql, Refusal> {
    let mut printer = Printer::new(dialect, variables);
    printer.truths(rules, |printer, rule| printer.rule(rule, Judged::Stored("t")));
    Ok(Sql { width: Some(rules.len()), ..printer.finish()? }.light_if(true))
}

/// Whose tree is being printed.
#[derive(Clone, Copy)]
enum Frame<'f> {
    Request {
        access: &'f Access<'f>,
        fenced: bool,
        written: Option<(SourceId, &'f RowSet<'f>)>,
    },
    /// A rule reads tables whole, under aliases that no request's can equal.
    Rule {
        mentions: &'f Mentions,
        row: Judged<'f>,
    },
}

struct Printer<'a> {
    dialect: &'static dyn Dialect,
    traits: &'static Traits,
    variables: &'a Variables,
    text: String,
    parameters: Vec<Value>,
    /// Where placeholders have numbers a variable keeps its own, so that equal expressions print equally.
    numbered: Vec<(Variable, usize)>,
    constants: Vec<(Range<usize>, String)>,
    has_rule: bool,
    /// Whether even a single written row is printed as a table, so that each value is bound once.
    always_tabulates: bool,
    indent: usize,
    /// The relation whose outputs the present clause sees.
    innermost: SourceId,
    /// The first thing that could not be printed. Nothing is added after it.
    refusal: Option<Refusal>,
}

impl<'a> Printer<'a> {
    fn new(dialect: &'static dyn Dialect, variables: &'a Variables) -> Self {
        let (parameters, numbered, constants) = Default::default();
        Self {
            dialect,
            traits: dialect.traits(),
            variables,
            text: String::with_capacity(256),
            parameters,
            numbered,
            constants,
            has_rule: false,
            always_tabulates: false,
            indent: 0,
            innermost: query::UNNAMED,
            refusal: None,
        }
    }

    fn finish(self) -> Result<Sql, Refusal> {
        let Self { text, parameters, constants, has_rule, .. } = self;
        self.refusal
            .map_or(Ok(Sql { text, parameters, constants, has_rule, ..Sql::default() }), Err)
    }

    fn refuse(&mut self, code: Code, message: &str) {
        self.refusal.get_or_insert_with(|| code.because(message));
    }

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

    fn number(&mut self, prefix: &str, number: usize) {
        self.push(prefix);
        let _ = write!(self.text, "{number}");
    }

    fn name(&mut self, name: &str) {
        if name.contains(self.traits.quote) {
            return self.push(&self.dialect.quote(name));
        }
        let mut mark = [0; 4];
        let mark = &*self.traits.quote.encode_utf8(&mut mark);
        [mark, name, mark].into_iter().for_each(|piece| self.push(piece));
    }

    /// A table always has its schema before it, so that no common table can stand in for it.
    fn table(&mut self, table: &Table) {
        self.name(&table.schema);
        self.push(".");
        self.name(&table.name);
    }

    fn line(&mut self, start: &str) {
        self.push("\n");
        (0..self.indent.min(16)).for_each(|_| self.push("  "));
        self.push(start);
    }

    /// Prints in parentheses, on lines of its own.
    fn block(&mut self, print: impl FnOnce(&mut Self)) {
        self.push("(");
        self.indent += 1;
        self.line("");
        print(self);
        self.indent -= 1;
        self.line(")");
    }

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

    /// A `SELECT` of 1 or 0 for each condition.
    fn truths<T>(&mut self, conditions: &[T], print: impl Fn(&mut Self, &T)) {
        self.push("SELECT ");
        self.join(conditions.iter().enumerate(), ", ", |printer, (index, condition)| {
            printer.push("CASE WHEN ");
            print(printer, condition);
            printer.number(" THEN 1 ELSE 0 END AS c", index);
        });
    }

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
    fn alias(self, id: SourceId) -> String {
        match self {
            Self::Request { .. } => format!("t{id}"),
            Self::Rule { .. } => format!("r{id}"),
        }
    }
}
