//! Binds the SQL in the act's rules, which sees the whole database and the row being judged.
//!
//! A [`RuleBinder`] takes the text of a rule's parts when the act is loaded. It yields a [`Rule`],
//! which holds the bound expression and records what that expression reads.

use std::collections::BTreeSet;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::Binder;
use super::scope::{Relation, Scope, Visible};
use crate::catalog::{Column, Nature, Table};
use crate::names::{Author, Names};
use crate::operation::{Moment, Operation};
use crate::parse;
use crate::tree::{Expr, Form, Mentions, Query};
use crate::variables::Variable;

/// A bound piece of the official's SQL. Most rules are a condition on one row of a table.
#[derive(Debug)]
pub(crate) struct Rule {
    /// The rule's condition or, for a mask, the value to show.
    pub condition: Expr,
    /// The tables that the rule's sub-queries read.
    pub mentions: Mentions,
    /// The fields of the judged row that the rule reads, apart from those read through `old.`.
    pub fields: BTreeSet<Arc<Column>>,
    /// Whether the rule reads through a view or an unlisted function, and so may read any table.
    pub may_read_any_table: bool,
    /// Whether the rule uses a variable whose value only an estimate can give.
    pub needs_estimate: bool,
}

impl Rule {
    /// Returns whether the rule reads no table, so that the row and the variables alone decide it.
    pub fn is_self_contained(&self) -> bool {
        !self.may_read_any_table && self.mentions.is_empty()
    }

    /// Returns the fields of the judged row that the rule reads through `old.`.
    pub fn old_fields(&self) -> BTreeSet<&Arc<Column>> {
        let fields = self.condition.descendants().into_iter().filter_map(|expr| match expr {
            Expr::Field { column, old: true } => Some(column),
            _ => None,
        });
        fields.collect()
    }

    /// Returns the terms that `AND` joins in the rule, without those about a field that the rule
    /// also reads through `old.`. Such terms describe a change, and say nothing of one row alone.
    pub fn terms_on_one_row(&self) -> Vec<&Expr> {
        let changing = self.old_fields();
        let is_changing =
            |expr: &Expr| matches!(expr, Expr::Field { column, .. } if changing.contains(column));
        let mut terms = self.condition.conjuncts();
        terms.retain(|term| !term.descendants().into_iter().any(is_changing));
        terms
    }

    /// Returns whether the rule may read the table.
    pub fn reads(&self, table: &Arc<Table>) -> bool {
        self.may_read_any_table
            || self.mentions.values().any(|mention| Arc::ptr_eq(&mention.table, table))
    }
}

/// Binds the parts of one rule, and collects the tables and fields that they read.
pub(crate) struct RuleBinder<'a>(Binder<'a>);

impl<'a> RuleBinder<'a> {
    /// Starts a rule for these statement types. `vars` holds the rule's `var` names, in lower case,
    /// with the fields that they stand for.
    pub fn new(
        names: &'a Names,
        operations: BTreeSet<Operation>,
        vars: Vec<(String, Arc<Column>)>,
    ) -> Self {
        Self(Binder { vars, operations, ..Binder::new(names, Author::Official) })
    }

    /// Lets the rule use the measures of a statement that are known at `moment`, such as
    /// `@sx_rows`.
    pub fn measured_at(&mut self, moment: Moment) -> &mut Self {
        self.0.moment = Some(moment);
        self
    }

    /// Binds an expression that has no row in scope.
    pub fn value(&mut self, sql: &str) -> Result<Expr, Refusal> {
        self.0.expr(&parse::expression(sql, self.0.names.dialect)?, &Scope::default())
    }

    /// Returns the expression for a field of the judged row, and records that the rule reads it.
    pub fn field(&mut self, column: &Arc<Column>) -> Expr {
        self.0.fields.insert(Arc::clone(column));
        Expr::Field { column: Arc::clone(column), old: false }
    }

    /// Binds a `<condition>` or a mask's expression. The table's columns stand for the judged row,
    /// and `old.` gives that row as it was before an `UPDATE`.
    pub fn condition(&mut self, sql: &str, table: &Arc<Table>) -> Result<Expr, Refusal> {
        let row = |old| Relation::of_table(table, 0, |column| Expr::Field { column, old });
        let mut visible = Visible::of(row(false));
        visible.relations.push(Relation { name: "old".to_owned(), table: None, ..row(true) });
        let outer = Scope::default();
        let scope = Scope { clause: super::scope::Clause::RowByRow, ..outer.with(&visible) };
        self.0.expr(&parse::expression(sql, self.0.names.dialect)?, &scope)
    }

    /// Binds a query, and refuses it unless it has exactly one column.
    pub fn column_query(&mut self, sql: &str) -> Result<Query, Refusal> {
        let (query, headings) =
            self.0.query(&*parse::query(sql, self.0.names.dialect)?, &Scope::default())?;
        if headings.len() != 1 {
            return Err(Code::SyntaxError
                .because(format!("The query gives {} columns. Select one.", headings.len())));
        }
        Ok(query)
    }

    /// Returns a rule that holds if the query yields a row.
    pub fn has_row(mut self, sql: &str) -> Result<Rule, Refusal> {
        let (query, _) =
            self.0.query(&*parse::query(sql, self.0.names.dialect)?, &Scope::default())?;
        Ok(self.finish(Expr::Form(Form::open().word("EXISTS ").query(query))))
    }

    /// Returns a rule that holds if the query lists the signer's identity. The comparison is exact,
    /// because the column's own collation could make two different identities equal.
    pub fn has_signer(mut self, sql: &str) -> Result<Rule, Refusal> {
        let mut identity = Expr::Variable(Variable::Identity);
        let query = self.column_query(sql)?;
        if let Some(collation) = self.0.traits().identity_collation {
            identity = Form::open().operand(identity).end(collation);
        }
        Ok(self.finish(Self::membership(identity, false, false, query)))
    }

    /// Returns `tested IN (query)`, or its opposite if `negated`. A NULL in `tested` passes only
    /// with `allow_null`.
    ///
    /// NULLs in the query's result are ignored. The opposite is therefore written with `IS NOT
    /// TRUE`, since a single NULL would keep `NOT IN` from ever being true.
    pub fn membership(tested: Expr, negated: bool, allow_null: bool, query: Query) -> Expr {
        let mut condition =
            Expr::Form(Form::open().operand(tested.clone()).word(" IN ").query(query));
        if negated {
            condition = Form::open().operand(condition).end(" IS NOT TRUE");
        }
        match (allow_null, negated) {
            (true, _) => tested.null_test(false).binary("OR", condition),
            (false, true) => tested.null_test(true).binary("AND", condition),
            (false, false) => condition,
        }
    }

    /// Returns the rule with this condition, and with all that its parts were found to read.
    pub fn finish(self, condition: Expr) -> Rule {
        let Binder { mentions, fields, calls_unlisted, needs_estimate, .. } = self.0;
        let may_read_any_table =
            calls_unlisted || mentions.values().any(|mention| mention.table.nature == Nature::View);
        Rule { condition, mentions, fields, may_read_any_table, needs_estimate }
    }
}
