//! Binds sqlparser's tree against the catalog into the engine's own.
//!
//! Whatever is not handled here is `unsupported`. sqlparser's structs are taken apart without `..`,
//! so that a clause that it learns later fails to compile and is not silently dropped.

mod call;
mod comparisons;
mod expr;
mod from;
mod insert;
mod interruptible;
mod join;
mod literal;
mod query;
mod rule;
mod scope;
mod select;
mod special;
mod window;
mod write;

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast;

pub(crate) use comparisons::{Comparisons, can_fail, compared_columns, comparisons, is_lone_count};
pub(crate) use literal::constant;
pub(crate) use rule::{Rule, RuleBinder};
pub(crate) use write::{BoundWrite, Cell, Supply};

use self::scope::Scope;
use crate::catalog::{Column, Table};
use crate::names::{Author, Names};
use crate::operation::{Moment, Operation};
use crate::tree::{Mention, Mentions, Query, SourceId};

/// `*`, aliases and wide tables can multiply a short text, so the binder's work is bounded too.
const MAX_STEPS: usize = 600_000;
const MAX_DEPTH: usize = 900;
/// What the database may have to copy when it puts common tables and derived columns in their places.
const MAX_COPIED: usize = 200_000;

/// A result column.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heading {
    pub name: String,
    /// The type's name, where the catalog settles it.
    pub kind: Option<&'static str>,
    /// The size of the expression behind it, which a database copies to each place that uses it.
    weight: usize,
}

impl Heading {
    pub(crate) fn called(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The steps that a copy of it costs.
    fn cost(&self) -> usize {
        4 + self.name.len() / 16
    }
}

/// A statement whose names all exist. Nothing has been asked of the act's permissions yet.
pub(crate) struct Bound {
    pub mentions: Mentions,
    pub action: Action,
}

pub(crate) enum Action {
    Read(Box<Query>, Vec<Heading>),
    Write(Box<BoundWrite>),
}

/// Turns a stored column into the one that the signer's SQL meets, which differs under a mask.
pub(crate) type AsSeen<'a> = &'a dyn Fn(&Table, Arc<Column>) -> Arc<Column>;

/// The work that the statements of one request may still cause.
pub(crate) struct Allowance(usize);

impl Default for Allowance {
    fn default() -> Self {
        Self(MAX_STEPS)
    }
}

pub(crate) fn bind(
    statement: &ast::Statement,
    names: &Names,
    author: Author,
    as_seen: AsSeen<'_>,
    allowance: &mut Allowance,
) -> Result<Bound, Refusal> {
    let mut binder = Binder::new(names, author);
    binder.as_seen = Some(as_seen);
    binder.steps_left = allowance.0;
    let action = binder.statement(statement)?;
    if binder.calls_unknown && author == Author::Official {
        let why = "Only a rule may call a function outside the lists, whose work a rollback may not undo.";
        return Err(Code::Unsupported.because(why));
    }
    binder.effort.check()?;
    allowance.0 = binder.steps_left;
    Ok(Bound { mentions: binder.mentions, action })
}

/// Binds an effect's statement, and tells whether it needs estimates.
pub(crate) fn bind_own(
    statement: &ast::Statement,
    names: &Names,
    moment: Moment,
) -> Result<(Mentions, BoundWrite, bool), Refusal> {
    let mut binder = Binder { moment: Some(moment), ..Binder::new(names, Author::Official) };
    match binder.statement(statement)? {
        Action::Write(write) if write.returning.is_none() => {
            Ok((binder.mentions, *write, binder.is_measured))
        }
        _ => Err(Code::Unsupported
            .because("An effect is one INSERT, UPDATE or DELETE, without RETURNING.")),
    }
}

struct Binder<'a> {
    /// Applies the signer's masks. A rule's SQL has none.
    as_seen: Option<AsSeen<'a>>,
    /// When a guard's or an effect's SQL runs.
    moment: Option<Moment>,
    /// Whether a variable is used that only an estimate gives.
    is_measured: bool,
    names: &'a Names,
    author: Author,
    mentions: Mentions,
    last_id: SourceId,
    steps_left: usize,
    copied: usize,
    depth: usize,
    /// A rule's `var` names, in lower case, with their fields.
    vars: Vec<(String, Arc<Column>)>,
    /// The fields whose new values a rule reads.
    fields: BTreeSet<Arc<Column>>,
    /// Whether a function outside the dialect's table is called, which may read any table.
    calls_unknown: bool,
    /// The statement types for which a rule is bound.
    operations: BTreeSet<Operation>,
    effort: interruptible::Effort,
}

impl<'a> Binder<'a> {
    fn new(names: &'a Names, author: Author) -> Self {
        Self {
            as_seen: None,
            moment: None,
            is_measured: false,
            names,
            author,
            mentions: Mentions::new(),
            last_id: 0,
            steps_left: MAX_STEPS,
            copied: 0,
            depth: 0,
            vars: Vec::new(),
            fields: BTreeSet::new(),
            calls_unknown: false,
            operations: BTreeSet::new(),
            effort: Default::default(),
        }
    }

    fn statement(&mut self, statement: &ast::Statement) -> Result<Action, Refusal> {
        Ok(match statement {
            ast::Statement::Query(query) => match write::inside(query) {
                Some(write) => Action::Write(Box::new(self.write_with(query, write)?)),
                None => {
                    let (query, headings) = self.query(query, &Scope::default())?;
                    Action::Read(Box::new(query), headings)
                }
            },
            write => Action::Write(Box::new(self.write(write, &Scope::default())?)),
        })
    }

    fn traits(&self) -> &'static crate::dialect::Traits {
        self.names.dialect.traits()
    }

    fn next_id(&mut self) -> SourceId {
        self.last_id += 1;
        self.last_id
    }

    fn mention(&mut self, table: &Arc<Table>, place: Option<Place>) -> SourceId {
        let id = self.next_id();
        let mention = Mention {
            table: Arc::clone(table),
            place,
            used: Default::default(),
            carried: BTreeSet::new(),
            numbered: false,
            comparisons: Vec::new(),
        };
        self.mentions.insert(id, mention);
        id
    }

    fn spend(&mut self, steps: usize) -> Result<(), Refusal> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(|| {
            Code::TooLarge
                .because("The SQL expands to too much. Use fewer tables, stars or aliases.")
        })?;
        Ok(())
    }

    /// Nested uses double the copies at each level, so that a few lines could fill a database's memory.
    fn copy(&mut self, weight: usize) -> Result<(), Refusal> {
        self.copied += weight;
        if self.copied > MAX_COPIED {
            return Err(Code::TooLarge.because(
                "Common tables or derived columns use each other too often. Use each fewer times.",
            ));
        }
        Ok(())
    }

    /// Grows by the size of whatever is bound, with the copies that it causes.
    fn weight(&self) -> usize {
        MAX_STEPS - self.steps_left + self.copied
    }

    /// Runs one level deeper in the tree.
    fn deeper<T>(
        &mut self,
        bind: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        self.spend(1)?;
        if self.depth >= MAX_DEPTH {
            return Err(
                Code::TooLarge.because("Chains inside chains make the SQL too deep. Flatten it.")
            );
        }
        self.depth += 1;
        let bound = bind(self);
        self.depth -= 1;
        bound
    }
}

fn unsupported(what: &str) -> Refusal {
    Code::Unsupported.because(format!("{what} is not supported. Write the statement without it."))
}

/// Refuses the first of the named clauses that is present.
fn refuse_any(clauses: &[(bool, &str)]) -> Result<(), Refusal> {
    match clauses.iter().find(|(present, _)| *present) {
        Some((_, name)) => Err(unsupported(name)),
        None => Ok(()),
    }
}
