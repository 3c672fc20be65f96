//! The bound tree: SQL in which every name has been replaced by what it stands for.
//!
//! Text from a request enters it only as a [`Literal`] or a name that is printed quoted. Every
//! keyword and operator is a `&'static str` of the engine's own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use secss_shared::Place;

use crate::catalog::{Column, Table};
use crate::variables::Variable;

/// Numbers the relations and common table expressions of one statement; aliases are made from it.
pub(crate) type SourceId = usize;

#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub with: With,
    pub body: Body,
    pub order: Vec<Expr>,
    pub limit: Option<Expr>,
    pub offset: Option<Expr>,
    pub with_ties: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct With {
    pub recursive: bool,
    pub tables: Vec<CommonTable>,
}

#[derive(Clone, Debug)]
pub(crate) struct CommonTable {
    pub id: SourceId,
    /// `MATERIALIZED `, `NOT MATERIALIZED ` or nothing.
    pub hint: &'static str,
    pub query: Query,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Select(Box<Select>),
    Values(Vec<Vec<Expr>>),
    Nested(Box<Query>),
    /// Set operations in the order written, so that the database's own precedence applies.
    Compound(Box<Body>, Vec<(&'static str, Body)>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Select {
    /// `DISTINCT`, on the given expressions if there are any.
    pub distinct: Option<Vec<Expr>>,
    pub outputs: Vec<Expr>,
    pub from: Vec<From>,
    pub filter: Option<Expr>,
    pub group: Vec<Expr>,
    pub with_rollup: bool,
    pub having: Option<Expr>,
    pub windows: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) enum From {
    /// A [`Mention`].
    Table(SourceId),
    Common {
        id: SourceId,
        table: SourceId,
    },
    Derived {
        id: SourceId,
        lateral: bool,
        query: Box<Query>,
    },
    /// A function that yields rows, whose first `renamed` columns get generated names.
    Function {
        id: SourceId,
        call: Expr,
        renamed: usize,
    },
    Join(Box<Join>),
}

#[derive(Clone, Debug)]
pub(crate) struct Join {
    pub left: From,
    pub kind: JoinKind,
    pub right: From,
    pub on: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
}

/// One naming of a table in a statement, and what the statement uses through it.
#[derive(Clone, Debug)]
pub(crate) struct Mention {
    pub table: Arc<Table>,
    pub place: Option<Place>,
    /// Each column that the statement uses, with the place of its first use.
    pub used: BTreeMap<Arc<Column>, Option<Place>>,
    /// Columns that only the gateway reads, to find the row again.
    pub carried: BTreeSet<Arc<Column>>,
    /// Whether the gateway needs its rows numbered: see [`Expr::RowNumber`].
    pub numbered: bool,
    /// The statement's conditions on this mention alone that cannot fail.
    pub comparisons: Vec<Expr>,
}

pub(crate) type Mentions = BTreeMap<SourceId, Mention>;

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    /// A column of a [`Mention`].
    Column(SourceId, Arc<Column>),
    /// The stored value of a column that the signer's SQL meets masked. Only the gateway reads it.
    Stored(SourceId, Arc<Column>),
    /// A column of a derived table, a common table or a function, by position.
    Computed {
        source: SourceId,
        query: SourceId,
        index: usize,
    },
    /// A column of a function whose columns cannot be renamed.
    Fixed(SourceId, &'static str),
    /// An output of the innermost query, by position.
    Output(usize),
    /// Tells apart the rows of a mention, where no key can.
    RowNumber(SourceId),
    /// In a rule, a field of the row being judged.
    Field {
        column: Arc<Column>,
        old: bool,
    },
    Literal(Literal),
    Variable(Variable),
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Not(Box<Expr>),
    IsNull {
        operand: Box<Expr>,
        negated: bool,
    },
    Between {
        operand: Box<Expr>,
        negated: bool,
        low: Box<Expr>,
        high: Box<Expr>,
    },
    In {
        operand: Box<Expr>,
        negated: bool,
        list: Vec<Expr>,
    },
    /// A term of `ORDER BY`, with its direction and the place of NULLs.
    Directed(Box<Expr>, &'static str, &'static str),
    Form(Form),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Literal {
    Null,
    Boolean(bool),
    /// Checked to hold nothing but a number.
    Number(String),
    Text(String),
    Bytes(Vec<u8>),
    /// Checked to hold nothing but 0 and 1.
    Bits(String),
}

/// An expression that no later stage looks into, such as a call or a cast, as the pieces to print.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub pieces: Vec<Piece>,
    /// Whether it needs parentheses to be an operand.
    pub open: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Piece {
    Word(&'static str),
    Count(u64),
    /// A name of something other than data, such as a collation. It is printed quoted.
    Name(String),
    /// The name of a function or type that the act or the catalog vouches for.
    Trusted(String),
    /// Printed in parentheses unless it is closed.
    Operand(Expr),
    /// Printed with commas between.
    List(Vec<Expr>),
    /// Printed in parentheses.
    Query(Box<Query>),
}

impl Query {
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
    pub fn into_query(self) -> Query {
        Query::of(Body::Select(Box::new(self)))
    }
}

impl Expr {
    pub fn binary(self, operator: &'static str, right: Self) -> Self {
        Self::Binary(Box::new(self), operator, Box::new(right))
    }

    pub fn null_test(self, negated: bool) -> Self {
        Self::IsNull { operand: Box::new(self), negated }
    }

    /// Stands for the output at `index` in `ORDER BY` and `GROUP BY`.
    pub fn ordinal(index: usize) -> Self {
        Self::Literal(Literal::Number((index + 1).to_string()))
    }

    /// The expressions directly inside it, without those of its sub-queries.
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

    /// The terms that `AND` joins at the top of this expression.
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

    pub fn piece(mut self, piece: Piece) -> Self {
        self.pieces.push(piece);
        self
    }

    pub fn word(self, word: &'static str) -> Self {
        self.piece(Piece::Word(word))
    }

    pub fn operand(self, operand: Expr) -> Self {
        self.piece(Piece::Operand(operand))
    }

    pub fn list(self, items: Vec<Expr>) -> Self {
        self.piece(Piece::List(items))
    }

    pub fn query(self, query: Query) -> Self {
        self.piece(Piece::Query(Box::new(query)))
    }

    /// Adds `word` and the operand, if there is one.
    pub fn clause(self, word: &'static str, operand: Option<Expr>) -> Self {
        match operand {
            Some(operand) => self.word(word).operand(operand),
            None => self,
        }
    }

    /// Adds `word` and the list, unless that is empty.
    pub fn list_clause(self, word: &'static str, items: Vec<Expr>) -> Self {
        if items.is_empty() { self } else { self.word(word).list(items) }
    }

    pub fn end(self, word: &'static str) -> Expr {
        Expr::Form(self.word(word))
    }
}
