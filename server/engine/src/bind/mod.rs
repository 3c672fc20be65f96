//! Resolves the names in a statement against the catalog, and builds the bound tree.
//!
//! Takes sqlparser's tree, and returns a [`Bound`] statement with a mention for each appearance of
//! a table. The mentions record every column that is used, which is what the act's permissions are
//! asked about next. [`RuleBinder`] binds the SQL in the act's rules.
//!
//! Whatever is not handled here is refused as `unsupported`. sqlparser's structs are taken apart
//! without `..`, so that a clause that it learns later fails to compile and is not silently
//! dropped.
//!
//! The files of this folder add methods to one `Binder`:
//!
//! - `query`, `select`, `from` and `join` bind queries and their clauses.
//! - `expr`, `literal`, `call` and `window` bind expressions, and `special` binds those with a
//!   syntax of their own.
//! - `insert` and `write` bind writes, and `rule` binds the official's SQL.
//! - `scope` resolves columns and variables, and records their use.
//! - `comparisons` recognises the conditions that cannot fail, which need no fence, and
//!   `implied` carries them across joins.
//! - `overloads` keeps a request from the database's own functions and operators.
//! - `interruptible` rewrites expressions so that the time limit can stop SQLite.

mod call;
mod comparisons;
mod expr;
mod from;
mod implied;
mod insert;
mod interruptible;
mod join;
mod literal;
mod overloads;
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

pub(crate) use comparisons::{
    Comparisons, can_fail, compared_columns, comparisons, is_lone_count, is_plain_listing,
};
pub(crate) use literal::constant;
pub(crate) use rule::{Rule, RuleBinder};
pub(crate) use write::{BoundWrite, Cell, Supply};

use self::scope::Scope;
use crate::catalog::{Column, Table};
use crate::names::{Author, Names};
use crate::operation::{Moment, Operation};
use crate::tree::{Mention, Mentions, Query, SourceId};

/// The most steps of work that binding one request may take. `*`, aliases and wide tables can
/// multiply a short text, so the limits on the text alone do not bound the binder's work.
const MAX_STEPS: usize = 600_000;
/// The deepest that the binder descends into nested expressions, queries and joins.
const MAX_DEPTH: usize = 900;
/// The most that the database may have to copy, measured in steps, when it substitutes common
/// tables and derived columns at the places that use them.
const MAX_COPIED: usize = 200_000;
/// Searching through this many names costs one step.
const NAMES_PER_STEP: usize = 64;
/// Copying or comparing this many bytes of a name or a constant costs one step.
const BYTES_PER_STEP: usize = 16;

/// The name and type of one column of a result.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heading {
    /// The column's alias, or else the name that the column or expression has by itself.
    pub name: String,
    /// The name of the column's type, where the catalog settles it.
    pub kind: Option<&'static str>,
    /// The size of the column's expression, which a database copies to each place that uses it.
    weight: usize,
}

impl Heading {
    /// Returns a heading with this name and no known type.
    pub(crate) fn called(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Returns how many steps it costs to copy the heading.
    fn cost(&self) -> usize {
        4 + self.name.len() / BYTES_PER_STEP
    }
}

/// A statement whose names all exist. The act's permissions have not been checked yet.
pub(crate) struct Bound {
    /// Every appearance of a table in the statement, sub-queries included.
    pub mentions: Mentions,
    /// What the statement reads or writes.
    pub action: Action,
}

/// What a bound statement does.
pub(crate) enum Action {
    /// A query, with the headings of its result.
    Read(Box<Query>, Vec<Heading>),
    /// An `INSERT`, `UPDATE` or `DELETE`.
    Write(Box<BoundWrite>),
}

/// Turns a stored column into the one that the signer's SQL sees, which differs under a mask.
pub(crate) type ApplyMask<'a> = &'a dyn Fn(&Table, Arc<Column>) -> Arc<Column>;

/// The steps that binding may still take. A request's statements share one such budget, so that
/// sending many statements does not multiply the limit.
pub(crate) struct StepBudget(usize);

impl Default for StepBudget {
    fn default() -> Self {
        Self(MAX_STEPS)
    }
}

/// Binds one statement, and deducts the steps that it took from `budget`.
///
/// Refuses a name that does not exist for `author`, SQL that the gateway does not support, and a
/// statement that expands to too much.
pub(crate) fn bind(
    statement: &ast::Statement,
    names: &Names,
    author: Author,
    apply_mask: ApplyMask<'_>,
    budget: &mut StepBudget,
) -> Result<Bound, Refusal> {
    let mut binder = Binder::new(names, author);
    binder.apply_mask = Some(apply_mask);
    binder.steps_left = budget.0;
    let action = binder.statement(statement)?;
    if binder.calls_unlisted && author == Author::Official {
        let why = "Only a rule may call a function outside the lists, whose work a rollback may not undo.";
        return Err(Code::Unsupported.because(why));
    }
    binder.interruptibility.check()?;
    budget.0 = binder.steps_left;
    Ok(Bound { mentions: binder.mentions, action })
}

/// Binds the statement of an effect that runs at `moment`.
///
/// Returns its mentions, the write, and whether it uses a variable that needs an estimate. Refuses
/// anything but a write without `RETURNING`.
pub(crate) fn bind_effect(
    statement: &ast::Statement,
    names: &Names,
    moment: Moment,
) -> Result<(Mentions, BoundWrite, bool), Refusal> {
    let mut binder = Binder { moment: Some(moment), ..Binder::new(names, Author::Official) };
    match binder.statement(statement)? {
        Action::Write(write) if write.returning.is_none() => {
            Ok((binder.mentions, *write, binder.needs_estimate))
        }
        _ => Err(Code::Unsupported
            .because("An effect is one INSERT, UPDATE or DELETE, without RETURNING.")),
    }
}

/// The state of binding one statement or one rule.
struct Binder<'a> {
    /// Applies the signer's masks. A rule's or an effect's SQL sees no masks.
    apply_mask: Option<ApplyMask<'a>>,
    /// When the SQL runs, if it is a guard's or an effect's. Only such SQL may use the variables
    /// that measure a statement.
    moment: Option<Moment>,
    /// Whether the SQL uses a variable whose value only an estimate can give.
    needs_estimate: bool,
    names: &'a Names,
    author: Author,
    mentions: Mentions,
    /// The number most recently given to a relation or a common table.
    last_id: SourceId,
    /// What remains of [`MAX_STEPS`].
    steps_left: usize,
    /// What the database may have to copy so far, which [`MAX_COPIED`] limits.
    copied: usize,
    /// The current depth in the tree, which [`MAX_DEPTH`] limits.
    depth: usize,
    /// A rule's `var` names, in lower case, with their fields.
    vars: Vec<(String, Arc<Column>)>,
    /// The fields whose new values a rule reads.
    fields: BTreeSet<Arc<Column>>,
    /// Whether the SQL calls a function outside the dialect's list, which may read any table.
    calls_unlisted: bool,
    /// The statement types for which a rule is bound.
    operations: BTreeSet<Operation>,
    /// What is tracked to keep the statement interruptible on SQLite.
    interruptibility: interruptible::Interruptibility,
}

impl<'a> Binder<'a> {
    fn new(names: &'a Names, author: Author) -> Self {
        Self {
            apply_mask: None,
            moment: None,
            needs_estimate: false,
            names,
            author,
            mentions: Mentions::new(),
            last_id: 0,
            steps_left: MAX_STEPS,
            copied: 0,
            depth: 0,
            vars: Vec::new(),
            fields: BTreeSet::new(),
            calls_unlisted: false,
            operations: BTreeSet::new(),
            interruptibility: Default::default(),
        }
    }

    /// Binds a statement as a read or as a write.
    fn statement(&mut self, statement: &ast::Statement) -> Result<Action, Refusal> {
        Ok(match statement {
            ast::Statement::Query(query) => match write::wrapped_write(query) {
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

    /// Returns an unused number for a relation or a common table. The first is 1, so 0 is free to
    /// stand for something that is neither.
    fn next_id(&mut self) -> SourceId {
        self.last_id += 1;
        self.last_id
    }

    /// Records a new mention of the table, with no column used yet, and returns its number.
    fn mention(&mut self, table: &Arc<Table>, place: Option<Place>) -> SourceId {
        let id = self.next_id();
        let mention = Mention {
            table: Arc::clone(table),
            place,
            used: Default::default(),
            carried: BTreeSet::new(),
            numbered: false,
            comparisons: Vec::new(),
            implied: Vec::new(),
            sort: None,
        };
        self.mentions.insert(id, mention);
        id
    }

    /// Deducts steps from the budget, and refuses with `too_large` when the budget runs out.
    fn spend(&mut self, steps: usize) -> Result<(), Refusal> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(|| {
            Code::TooLarge
                .because("The SQL expands to too much. Use fewer tables, stars or aliases.")
        })?;
        Ok(())
    }

    /// Counts one more copy that the database may make, and refuses once there is too much.
    ///
    /// Nested uses can double the copies at each level, so without this limit a few lines of SQL
    /// could fill the database's memory.
    fn count_copy(&mut self, weight: usize) -> Result<(), Refusal> {
        self.copied += weight;
        if self.copied > MAX_COPIED {
            return Err(Code::TooLarge.because(
                "Common tables or derived columns use each other too often. Use each fewer times.",
            ));
        }
        Ok(())
    }

    /// Returns a running total of the steps spent and the copies counted. The difference between
    /// two readings is the size of whatever was bound between them.
    fn weight(&self) -> usize {
        MAX_STEPS - self.steps_left + self.copied
    }

    /// Runs `bind` one level deeper in the tree, at the cost of one step. Refuses to go beyond
    /// [`MAX_DEPTH`], because the later stages and the database recurse over the same tree.
    fn descend<T>(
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

/// Returns the refusal for a feature of SQL that the gateway does not support.
fn unsupported(what: &str) -> Refusal {
    Code::Unsupported.because(format!("{what} is not supported. Write the statement without it."))
}

/// Refuses the first clause that is present. Each pair says whether a clause is present, and what
/// the message calls it.
fn refuse_any(clauses: &[(bool, &str)]) -> Result<(), Refusal> {
    match clauses.iter().find(|(present, _)| *present) {
        Some((_, name)) => Err(unsupported(name)),
        None => Ok(()),
    }
}
