//! Defines the bound tree: SQL in which every name has been replaced by what it stands for.
//!
//! The binder builds the tree, and the printer writes new SQL from it. Text from a request enters
//! the tree only as a [`Literal`], as a name that is printed quoted, or as the name of a function
//! or type that the binder has checked. Every keyword and operator is a `&'static str` of the
//! engine's own, so a request cannot smuggle SQL past the binder.

mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use secss_shared::Place;

use crate::catalog::{Column, Table};
use crate::variables::Variable;

/// Numbers the relations and common tables of one statement. The printer makes aliases from these
/// numbers, so a name that the signer chose cannot capture a name in a rule.
pub(crate) type SourceId = usize;

/// A whole query: a body with its common tables, ordering and limits.
#[derive(Clone, Debug)]
pub(crate) struct Query {
    /// The common tables that the query defines.
    pub with: With,
    /// The part that yields the rows.
    pub body: Body,
    /// The terms of `ORDER BY`.
    pub order: Vec<Expr>,
    /// The row count of `LIMIT` or `FETCH`.
    pub limit: Option<Expr>,
    /// The number of rows to skip.
    pub offset: Option<Expr>,
    /// Whether rows that tie with the last one are kept too, as in `FETCH … WITH TIES`.
    pub with_ties: bool,
}

/// A `WITH` clause. It has no tables where the query has no such clause.
#[derive(Clone, Debug, Default)]
pub(crate) struct With {
    /// Whether `RECURSIVE` was written.
    pub recursive: bool,
    /// The common tables, in the order written.
    pub tables: Vec<CommonTable>,
}

/// One common table expression of a `WITH` clause.
#[derive(Clone, Debug)]
pub(crate) struct CommonTable {
    /// The number by which [`From::Common`] refers to the table.
    pub id: SourceId,
    /// The text to print after `AS`: `MATERIALIZED `, `NOT MATERIALIZED ` or nothing.
    pub hint: &'static str,
    /// The query that defines the table.
    pub query: Query,
}

/// The part of a query that yields its rows.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    /// A single `SELECT`.
    Select(Box<Select>),
    /// The rows of a `VALUES` list.
    Values(Vec<Vec<Expr>>),
    /// A query in parentheses, which may have its own ordering and limits.
    Nested(Box<Query>),
    /// A chain of set operations: the first branch, and then each operator with its branch. They
    /// stay in the order written, so that the database's own precedence applies.
    Compound(Box<Body>, Vec<(&'static str, Body)>),
}

/// One `SELECT`, without the ordering and limits, which belong to its [`Query`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Select {
    /// The terms of `DISTINCT ON`. An empty list means a plain `DISTINCT`.
    pub distinct: Option<Vec<Expr>>,
    /// The select list, with every `*` expanded.
    pub outputs: Vec<Expr>,
    /// The items of `FROM` that commas separate.
    pub from: Vec<From>,
    /// The `WHERE` condition.
    pub filter: Option<Expr>,
    /// The terms of `GROUP BY`.
    pub group: Vec<Expr>,
    /// Whether `WITH ROLLUP` follows `GROUP BY`.
    pub with_rollup: bool,
    /// The `HAVING` condition.
    pub having: Option<Expr>,
    /// The definitions in the `WINDOW` clause.
    pub windows: Vec<Expr>,
}

/// A relation in a `FROM` clause.
#[derive(Clone, Debug)]
pub(crate) enum From {
    /// A table or view, given by the number of its [`Mention`].
    Table(SourceId),
    /// One use of a common table.
    Common {
        /// The number of this use.
        id: SourceId,
        /// The number of the [`CommonTable`] that is used.
        table: SourceId,
    },
    /// A sub-query in `FROM`.
    Derived {
        /// The number of the relation.
        id: SourceId,
        /// Whether the sub-query may refer to the relations before it.
        lateral: bool,
        /// The sub-query.
        query: Box<Query>,
    },
    /// A function that yields rows.
    Function {
        /// The number of the relation.
        id: SourceId,
        /// The call, with its arguments.
        call: Expr,
        /// How many of the first columns get generated names.
        renamed: usize,
    },
    /// A join of two relations.
    Join(Box<Join>),
}

/// Two joined relations.
#[derive(Clone, Debug)]
pub(crate) struct Join {
    /// The relation before `JOIN`.
    pub left: From,
    /// Which sides keep their unmatched rows.
    pub kind: JoinKind,
    /// The relation after `JOIN`.
    pub right: From,
    /// The join's condition, which also stands for `USING` and `NATURAL`. A cross join has none.
    pub on: Option<Expr>,
}

/// Says which sides of a join keep their unmatched rows. A cross join counts as `Inner`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
}

/// One appearance of a table in a statement, with the columns used through it.
#[derive(Clone, Debug)]
pub(crate) struct Mention {
    /// The table or view that is named.
    pub table: Arc<Table>,
    /// Where the table's name stands in the SQL.
    pub place: Option<Place>,
    /// Each column that the statement uses, with the place of its first use. The signer needs a
    /// permission to read every one of them.
    pub used: BTreeMap<Arc<Column>, Option<Place>>,
    /// The columns that only the gateway reads, to find the row again or to learn its owner. They
    /// need no permission.
    pub carried: BTreeSet<Arc<Column>>,
    /// Whether the gateway needs the rows numbered, for [`Expr::RowNumber`].
    pub numbered: bool,
    /// The statement's conditions that read only this mention and cannot fail.
    pub comparisons: Vec<Expr>,
    /// The comparisons that follow from those on other mentions, through the equalities of a join.
    pub implied: Vec<Expr>,
    /// The order in which the mention must yield its rows, if the database's own could tell of
    /// hidden values.
    pub sort: Option<Sort>,
}

/// An order of a table's rows that depends only on what the signer may read.
#[derive(Clone, Debug)]
pub(crate) enum Sort {
    /// By the columns of a key.
    Key(Vec<Arc<Column>>),
    /// By the exact values of these columns, as the signer sees them.
    Values(Vec<Arc<Column>>),
}

/// All the mentions of a statement or a rule, by their numbers.
pub(crate) type Mentions = BTreeMap<SourceId, Mention>;

/// A bound expression.
///
/// Only what a later stage inspects has a variant of its own. Everything else is a [`Form`].
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    /// A column of a [`Mention`].
    Column(SourceId, Arc<Column>),
    /// The stored value of a column that is masked for the signer. Only the gateway reads it.
    Stored(SourceId, Arc<Column>),
    /// A column of a derived table, a common table or a function, by position.
    Computed {
        /// The relation in `FROM` that the column is read from.
        source: SourceId,
        /// The query whose output the column is. It differs from `source` only for a common table.
        query: SourceId,
        /// The column's position, counted from 0.
        index: usize,
    },
    /// A column, by its built-in name, of a function whose columns cannot be renamed.
    Fixed(SourceId, &'static str),
    /// An output of the innermost query, by position.
    Output(usize),
    /// The number of a row within its mention, which tells rows apart where no key can.
    RowNumber(SourceId),
    /// A column of a [`Mention`] as a term of `ORDER BY`, under which only identical values tie.
    ExactOrder(SourceId, Arc<Column>),
    /// In a rule, a field of the row being judged.
    Field {
        /// The field's column.
        column: Arc<Column>,
        /// Whether the value is the one from before an `UPDATE`.
        old: bool,
    },
    /// A constant.
    Literal(Literal),
    /// An `@sx_` variable, whose value is supplied when the SQL is printed.
    Variable(Variable),
    /// An infix operator between its two operands.
    Binary(Box<Expr>, &'static str, Box<Expr>),
    /// The logical negation of a condition.
    Not(Box<Expr>),
    /// The test `operand IS [NOT] NULL`.
    IsNull { operand: Box<Expr>, negated: bool },
    /// The test `operand [NOT] BETWEEN low AND high`.
    Between { operand: Box<Expr>, negated: bool, low: Box<Expr>, high: Box<Expr> },
    /// The test `operand [NOT] IN (list)`. With a sub-query in place of the list, `IN` is a form.
    In { operand: Box<Expr>, negated: bool, list: Vec<Expr> },
    /// A term of `ORDER BY`, with its direction and the place of NULLs.
    Directed(Box<Expr>, &'static str, &'static str),
    /// Any other expression, as the pieces to print.
    Form(Form),
}

/// A constant that is written in the SQL.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Literal {
    /// The constant `NULL`.
    Null,
    /// `TRUE` or `FALSE`.
    Boolean(bool),
    /// A number as written. It is printed without quotes, so it must hold nothing but a number.
    Number(String),
    /// A string's value, which the printer quotes and escapes.
    Text(String),
    /// The bytes of a hexadecimal string.
    Bytes(Vec<u8>),
    /// A bit string. It is printed without escaping, so it must hold nothing but 0 and 1.
    Bits(String),
}

/// An expression that is kept as the pieces to print, such as a call or a cast, because later
/// stages need not understand it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    /// The pieces, which are printed in order with nothing between them.
    pub pieces: Vec<Piece>,
    /// Whether the form needs parentheses to be an operand.
    pub open: bool,
}

/// One part of a [`Form`].
#[derive(Clone, Debug)]
pub(crate) enum Piece {
    /// Keywords or punctuation of the engine's own, with any spaces that they need.
    Word(&'static str),
    /// The name of a listed function, after the prefix that keeps the call from reaching any other.
    Function { prefix: &'static str, name: &'static str },
    /// A number that the engine generated, such as the one in a window's name.
    Count(u64),
    /// A name of something other than data, such as a collation. It is printed quoted.
    Name(String),
    /// The name of a function or type, which is printed as it is. The act, the dialect or the
    /// catalog must have supplied or allowed it.
    Trusted(String),
    /// An expression, which is put in parentheses if an operator beside it could split it.
    Operand(Expr),
    /// Expressions, which are printed with commas between them and get no parentheses.
    List(Vec<Expr>),
    /// A sub-query, which is printed in parentheses.
    Query(Box<Query>),
}

impl Query {
    /// Returns a query that has this body and no other clause.
    pub fn of(body: Body) -> Self {
        Self {
            with: With::default(),
            body,
            order: Vec::new(),
            limit: None,
            offset: None,
            with_ties: false,
        }
    }
}

impl Body {
    /// Returns the number of columns that the body yields.
    pub fn width(&self) -> usize {
        match self {
            Self::Select(select) => select.outputs.len(),
            Self::Values(rows) => rows.first().map_or(0, Vec::len),
            Self::Nested(query) => query.body.width(),
            Self::Compound(first, _) => first.width(),
        }
    }
}

impl Select {
    /// Returns a query that has this `SELECT` as its body and no other clause.
    pub fn into_query(self) -> Query {
        Query::of(Body::Select(Box::new(self)))
    }
}

impl Expr {
    /// Returns the expression `self operator right`.
    pub fn binary(self, operator: &'static str, right: Self) -> Self {
        Self::Binary(Box::new(self), operator, Box::new(right))
    }

    /// Returns `self IS NULL`, or `self IS NOT NULL` if `negated`.
    pub fn null_test(self, negated: bool) -> Self {
        Self::IsNull { operand: Box::new(self), negated }
    }

    /// Returns the number that stands for the output at `index` in `ORDER BY` and `GROUP BY`. SQL
    /// counts outputs from 1, and `index` counts from 0.
    pub fn ordinal(index: usize) -> Self {
        Self::Literal(Literal::Number((index + 1).to_string()))
    }

    /// Returns whether the expression is a literal or a variable, and so the same in every row.
    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Literal(_) | Self::Variable(_))
    }

    /// Returns the expressions directly inside this one, without those of its sub-queries.
    pub fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Binary(left, _, right) => vec![left, right],
            Self::Not(operand) | Self::IsNull { operand, .. } | Self::Directed(operand, ..) => {
                vec![operand]
            }
            Self::Between { operand, low, high, .. } => vec![operand, low, high],
            Self::In { operand, list, .. } => list.iter().chain([&**operand]).collect(),
            Self::Form(form) => form.pieces.iter().flat_map(Piece::operands).collect(),
            _ => Vec::new(),
        }
    }

    /// Returns the terms that `AND` joins at the top of this expression, from left to right.
    pub fn conjuncts(&self) -> Vec<&Self> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(next) = pending.pop() {
            match next {
                Self::Binary(left, "AND", right) => pending.extend([&**right, &**left]),
                term => found.push(term),
            }
        }
        found
    }
}

impl Piece {
    fn operands(&self) -> &[Expr] {
        match self {
            Self::Operand(operand) => std::slice::from_ref(operand),
            Self::List(items) => items,
            _ => &[],
        }
    }
}

impl Form {
    /// Starts a form that can be an operand as it is, such as `f(x)`.
    pub fn closed(word: &'static str) -> Self {
        Self::default().word(word)
    }

    /// Starts a form that needs parentheses to be an operand, such as `x LIKE y`.
    pub fn open() -> Self {
        Self { pieces: Vec::new(), open: true }
    }

    /// Appends a piece.
    pub fn piece(mut self, piece: Piece) -> Self {
        self.pieces.push(piece);
        self
    }

    /// Appends keywords or punctuation.
    pub fn word(self, word: &'static str) -> Self {
        self.piece(Piece::Word(word))
    }

    /// Appends an expression, which gets parentheses if it needs them.
    pub fn operand(self, operand: Expr) -> Self {
        self.piece(Piece::Operand(operand))
    }

    /// Appends expressions with commas between them. A list of one item appends an expression
    /// without parentheses.
    pub fn list(self, items: Vec<Expr>) -> Self {
        self.piece(Piece::List(items))
    }

    /// Appends a sub-query in parentheses.
    pub fn query(self, query: Query) -> Self {
        self.piece(Piece::Query(Box::new(query)))
    }

    /// Appends `word` and the operand, or nothing if there is no operand.
    pub fn clause(self, word: &'static str, operand: Option<Expr>) -> Self {
        match operand {
            Some(operand) => self.word(word).operand(operand),
            None => self,
        }
    }

    /// Appends `word` and the list, or nothing if the list is empty.
    pub fn list_clause(self, word: &'static str, items: Vec<Expr>) -> Self {
        if items.is_empty() { self } else { self.word(word).list(items) }
    }

    /// Appends a last word, and returns the finished expression.
    pub fn end(self, word: &'static str) -> Expr {
        Expr::Form(self.word(word))
    }
}
