//! Binds the official's SQL, which sees the whole database and the row being judged.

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

/// A condition on one row of a table.
#[derive(Debug)]
pub(crate) struct Rule {
    pub condition: Expr,
    pub mentions: Mentions,
    /// The fields whose new values it reads.
    pub fields: BTreeSet<Arc<Column>>,
    /// Whether it reads through a view or a function, and so may read any table.
    opaque: bool,
    /// Whether it needs estimates.
    pub is_measured: bool,
}

impl Rule {
    /// Whether it reads no table, so that a row and the variables alone decide it.
    pub fn is_self_contained(&self) -> bool {
        !self.opaque && self.mentions.is_empty()
    }

    /// Whether it may read the table.
    pub fn reads(&self, table: &Arc<Table>) -> bool {
        self.opaque || self.mentions.values().any(|mention| Arc::ptr_eq(&mention.table, table))
    }
}

/// Binds the parts of one restriction.
pub(crate) struct RuleBinder<'a>(Binder<'a>);

impl<'a> RuleBinder<'a> {
    pub fn new(
        names: &'a Names,
        operations: BTreeSet<Operation>,
        vars: Vec<(String, Arc<Column>)>,
    ) -> Self {
        Self(Binder { vars, operations, ..Binder::new(names, Author::Official) })
    }

    /// Lets it use what is known of a statement at this moment.
    pub fn measured_at(&mut self, moment: Moment) -> &mut Self {
        self.0.moment = Some(moment);
        self
    }

    /// An expression that sees only variables.
    pub fn value(&mut self, sql: &str) -> Result<Expr, Refusal> {
        self.0.expr(&parse::expression(sql, self.0.names.dialect)?, &Scope::default())
    }

    /// A field of the row, by its name.
    pub fn field(&mut self, column: &Arc<Column>) -> Expr {
        self.0.fields.insert(Arc::clone(column));
        Expr::Field { column: Arc::clone(column), old: false }
    }

    /// A `<condition>`, in which the table's columns are the row, and `old.` is the row as it was.
    pub fn condition(&mut self, sql: &str, table: &Arc<Table>) -> Result<Expr, Refusal> {
        let row = |old| Relation::of_table(table, 0, |column| Expr::Field { column, old });
        let mut visible = Visible::of(row(false));
        visible.relations.push(Relation { name: "old".to_owned(), table: None, ..row(true) });
        let outer = Scope::default();
        let scope = Scope { clause: super::scope::Clause::RowByRow, ..outer.with(&visible) };
        self.0.expr(&parse::expression(sql, self.0.names.dialect)?, &scope)
    }

    /// A query of one column.
    pub fn column_query(&mut self, sql: &str) -> Result<Query, Refusal> {
        let (query, headings) =
            self.0.query(&*parse::query(sql, self.0.names.dialect)?, &Scope::default())?;
        if headings.len() != 1 {
            return Err(Code::SyntaxError
                .because(format!("The query gives {} columns. Select one.", headings.len())));
        }
        Ok(query)
    }

    /// Whether the query gives a row.
    pub fn has_row(mut self, sql: &str) -> Result<Rule, Refusal> {
        let (query, _) =
            self.0.query(&*parse::query(sql, self.0.names.dialect)?, &Scope::default())?;
        Ok(self.finish(Expr::Form(Form::open().word("EXISTS ").query(query))))
    }

    /// Whether the query lists exactly the signer's identity, whatever its column's collation.
    pub fn has_signer(mut self, sql: &str) -> Result<Rule, Refusal> {
        let mut identity = Expr::Variable(Variable::Identity);
        let query = self.column_query(sql)?;
        if let Some(collation) = self.0.traits().identity_collation {
            identity = Form::open().operand(identity).end(collation);
        }
        Ok(self.finish(Self::membership(identity, false, false, query)))
    }

    /// `tested IN (query)` or its opposite, where NULLs in the query's result count for nothing.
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

    pub fn finish(self, condition: Expr) -> Rule {
        let Binder { mentions, fields, calls_unknown, is_measured, .. } = self.0;
        let opaque =
            calls_unknown || mentions.values().any(|mention| mention.table.nature == Nature::View);
        Rule { condition, mentions, fields, opaque, is_measured }
    }
}
