//! Resolves the names of columns and variables, and records each use of a column.
//!
//! A [`Scope`] holds the names that one point of a statement can see. A lookup goes from the
//! innermost scope outwards, and gives a bound expression or a refusal with a spelling hint. Every
//! column that is read passes through `Binder::use_column`, so none escapes the act's permissions.

use std::cell::OnceCell;
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast;

use super::{BYTES_PER_STEP, Binder, Heading, NAMES_PER_STEP};
use crate::catalog::Table;
use crate::names::Name;
use crate::operation::{Moment, Operation};
use crate::suggest::{nearest, quoted};
use crate::tree::{Expr, Form, Literal, Piece, SourceId};
use crate::variables::{MEASURES, Measure, VARIABLES, Variable};

/// The names that are visible at one level of a statement.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s> {
    /// The enclosing level, which is searched when this one lacks a name.
    pub outer: Option<&'s Scope<'s>>,
    /// The common tables that this level defines.
    pub common_tables: &'s [CommonTableName],
    /// The relations that a qualified name can refer to.
    pub relations: &'s [Relation],
    /// The columns that a bare name or `*` finds.
    pub columns: &'s [NamedColumn],
    /// The select list's aliases, where this clause sees them.
    pub aliases: &'s [Alias<'s>],
    /// The names in the `WINDOW` clause, in order.
    pub windows: &'s [Name],
    /// The kind of clause that is being bound.
    pub clause: Clause<'s>,
}

/// Tells apart the clauses that have rules of their own for names or calls.
#[derive(Clone, Copy, Default)]
pub(super) enum Clause<'s> {
    /// A clause with no special rules.
    #[default]
    Ordinary,
    /// A clause that gives one value for each row of a write or a rule. An aggregate or a window
    /// function has no meaning there, and is refused.
    RowByRow,
    /// MariaDB's `HAVING`, outside any aggregate. The variant holds the grouped columns, which are
    /// the only ones that take precedence over an alias.
    Having(&'s [Expr]),
}

/// A common table, as the queries that may use it see it.
pub(super) struct CommonTableName {
    /// The name that `WITH` gives the table.
    pub name: String,
    /// The number of the table's definition.
    pub id: SourceId,
    /// The table's columns. Until they are known, lookups pass the table over. A table that may be
    /// recursive gets them after its first branch, and any other after its whole query.
    pub headings: OnceCell<Vec<Heading>>,
    /// The size of the table's query, which counts as copied at each use.
    pub weight: usize,
}

/// A name that `AS` gives to an item of the select list.
pub(super) struct Alias<'s> {
    /// The name after `AS`.
    pub name: String,
    /// The item's position among the outputs.
    pub output: usize,
    /// The item as written, which is bound again wherever the alias stands for it.
    pub expr: &'s ast::Expr,
}

/// A table, common table, sub-query or function in `FROM`, as names refer to it.
#[derive(Clone, Default)]
pub(super) struct Relation {
    /// The relation's alias, or else its own name. It is empty if there is neither.
    pub name: String,
    /// The table, if the relation has no alias and so can also be called `schema.table`.
    pub table: Option<Arc<Table>>,
    /// The columns that a qualified name or `name.*` finds.
    pub columns: Vec<NamedColumn>,
    /// Whether the relation is a call of a function that yields rows.
    pub is_function: bool,
}

/// A column that a name can refer to.
#[derive(Clone)]
pub(super) struct NamedColumn {
    /// The column's name and type.
    pub heading: Heading,
    /// The relation that the column belongs to.
    pub source: SourceId,
    /// The expression that a reference to the column becomes.
    pub expr: Expr,
}

/// The names that a `FROM` clause, or a part of one, brings into scope.
#[derive(Clone, Default)]
pub(super) struct Visible {
    /// The relations, in the order written.
    pub relations: Vec<Relation>,
    /// The columns that a bare name or `*` finds. A column shared by `USING` appears once.
    pub columns: Vec<NamedColumn>,
}

impl Visible {
    /// Returns the names that a single relation brings into scope.
    pub fn of(relation: Relation) -> Self {
        Self { columns: relation.columns.clone(), relations: vec![relation] }
    }

    /// Appends the relations and columns of `other`.
    pub fn extend(&mut self, other: Self) {
        self.relations.extend(other.relations);
        self.columns.extend(other.columns);
    }
}

impl<'s> Scope<'s> {
    /// Returns a scope inside this one that holds the names in `visible`.
    pub fn with(&'s self, visible: &'s Visible) -> Self {
        Self {
            outer: Some(self),
            relations: &visible.relations,
            columns: &visible.columns,
            ..Self::default()
        }
    }

    /// Returns this scope and those around it, innermost first.
    pub fn levels(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }
}

/// Returns the column of this name, if there is one. Refuses a name that several relations have.
///
/// Where one relation has the name twice, a match in letter case wins, and then the first column,
/// as in SQLite.
pub(super) fn find_unambiguous<'c>(
    columns: impl IntoIterator<Item = &'c NamedColumn>,
    name: &Name,
) -> Result<Option<&'c NamedColumn>, Refusal> {
    let found: Vec<&NamedColumn> =
        columns.into_iter().filter(|column| name.matches(&column.heading.name)).collect();
    if found.windows(2).any(|pair| matches!(pair, [one, other] if one.source != other.source)) {
        let message = format!(
            "More than one table has a column {}. Put its table before it.",
            quoted(&name.text)
        );
        return Err(Code::UnknownName.because(message).at(name.place));
    }
    Ok(found.iter().find(|column| column.heading.name == name.text).or(found.first()).copied())
}

impl Binder<'_> {
    /// Binds a column's name, bare or qualified, or an alias. Refuses a name that is not in scope.
    pub(super) fn column(&mut self, path: &[Name], scope: &Scope<'_>) -> Result<Expr, Refusal> {
        self.find_column(path, scope)?.ok_or_else(|| self.unknown_column(path, scope))
    }

    /// Binds a column's name or an alias, or returns `None` if no level of the scope has it.
    pub(super) fn find_column(
        &mut self,
        path: &[Name],
        scope: &Scope<'_>,
    ) -> Result<Option<Expr>, Refusal> {
        let Some((name, qualifier)) = path.split_last() else {
            return Ok(None);
        };
        let start = path.first().and_then(|name| name.place);
        for (distance, level) in scope.levels().enumerate() {
            let candidates = level.columns.len() + level.aliases.len();
            self.spend(candidates * (1 + name.text.len() / BYTES_PER_STEP) / NAMES_PER_STEP)?;
            if !qualifier.is_empty() {
                let columns =
                    self.relations_called(qualifier, level).flat_map(|relation| &relation.columns);
                match find_unambiguous(columns, name)? {
                    Some(column) => return self.use_column(column, start).map(Some),
                    None => continue,
                }
            }
            let alias = level.aliases.iter().find(|alias| name.matches(&alias.name));
            let column = find_unambiguous(level.columns, name);
            // MariaDB's HAVING prefers an alias to a column, unless that column is grouped.
            if let (Some(alias), Clause::Having(grouped), 0) = (alias, level.clause, distance)
                && !matches!(column, Ok(Some(column)) if grouped.iter().any(|term| same_column(term, &column.expr)))
            {
                return Ok(Some(Expr::Output(alias.output)));
            }
            match (column, alias) {
                // An output is printed as a bare name, which a sub-query's own column could
                // capture. So a sub-query does not see the outputs of the query around it.
                (Ok(Some(NamedColumn { expr: Expr::Output(_), .. })), _) if distance > 0 => {}
                (Ok(Some(column)), _) => return self.use_column(column, start).map(Some),
                (Err(ambiguous), None) => return Err(ambiguous),
                (_, Some(alias)) => {
                    // The alias's expression is bound again, as the select list sees it.
                    let select_list = Scope { aliases: &[], clause: Clause::Ordinary, ..*level };
                    return Ok(Some(match self.expr(alias.expr, &select_list)? {
                        // In ORDER BY or GROUP BY, a bare number would be read as an output's
                        // position, so the number is wrapped in a call.
                        number @ Expr::Literal(Literal::Number(_)) => {
                            Form::closed("coalesce(").list(vec![number]).end(", NULL)")
                        }
                        other => other,
                    }));
                }
                (Ok(None), None) => {}
            }
        }
        Ok(None)
    }

    /// Binds a relation's name as PostgreSQL's whole-row value. On other backends the name is
    /// refused as an unknown column.
    ///
    /// The row is rebuilt from its columns, so each of them counts as used and needs a permission.
    /// The name of a function with a single column stands for that column.
    pub(super) fn whole_row(&mut self, path: &[Name], scope: &Scope<'_>) -> Result<Expr, Refusal> {
        let relation = scope.levels().find_map(|level| self.relations_called(path, level).next());
        let relation = relation
            .filter(|_| self.traits().whole_rows)
            .ok_or_else(|| self.unknown_column(path, scope))?;
        let place = path.first().and_then(|name| name.place);
        if let ([column], true) = (relation.columns.as_slice(), relation.is_function) {
            return self.use_column(column, place);
        }
        self.spend(relation.columns.len())?;
        let mut fields = Vec::new();
        for column in &relation.columns {
            let value = Form::default().operand(self.use_column(column, place)?);
            fields.push(Expr::Form(
                value.word(" AS ").piece(Piece::Name(column.heading.name.clone())),
            ));
        }
        // Where an outer join found no match, the value must be NULL, and not a row of NULLs.
        Ok(Form::closed(r##"(SELECT "#row" FROM (SELECT "##)
            .list(fields)
            .end(r##") AS "#row" WHERE NOT "#row" IS NULL)"##))
    }

    /// Returns the relations that `qualifier` names at one level of a scope. A relation whose name
    /// matches exactly hides those that differ in letter case.
    pub(super) fn relations_called<'r>(
        &self,
        qualifier: &[Name],
        scope: &Scope<'r>,
    ) -> impl Iterator<Item = &'r Relation> {
        let is_exact =
            |relation: &Relation| matches!(qualifier, [name] if name.text == relation.name);
        let has_exact = scope.relations.iter().any(is_exact);
        scope.relations.iter().filter(move |relation| match (qualifier, &relation.table) {
            _ if has_exact => is_exact(relation),
            ([name], _) => name.matches(&relation.name),
            ([schema, name], Some(table)) => {
                name.matches(&relation.name) && self.names.is_in_schema(table, schema)
            }
            _ => false,
        })
    }

    /// Records a use of the column, and returns its expression.
    ///
    /// Every read of a column by name, `*` or join must come through here. The act's permissions
    /// are checked only for the recorded columns, so any other path would bypass them.
    pub(super) fn use_column(
        &mut self,
        column: &NamedColumn,
        place: Option<Place>,
    ) -> Result<Expr, Refusal> {
        match &column.expr {
            Expr::Column(id, column) => {
                if let Some(mention) = self.mentions.get_mut(id) {
                    mention.used.entry(Arc::clone(column)).or_insert(place);
                }
            }
            Expr::Field { old: true, .. } if !self.operations.contains(&Operation::Update) => {
                let message =
                    "`old.` is the row before an UPDATE, which is not among this rule's types.";
                return Err(Code::UnknownName.because(message).at(place));
            }
            Expr::Field { column, old: false } => drop(self.fields.insert(Arc::clone(column))),
            // A column merged by a chain of FULL JOINs holds the whole chain, which is no longer
            // than the number of relations so far.
            Expr::Form(_) => self.spend(self.last_id)?,
            Expr::Computed { .. } => self.count_copy(column.heading.weight)?,
            _ => {}
        }
        Ok(column.expr.clone())
    }

    /// Binds a name that starts with `@`: one of a rule's own `var`s, or an `@sx_` variable.
    ///
    /// Refuses every other name, so the database's own variables are out of reach. Also refuses a
    /// measure of a statement where its value cannot be known.
    pub(super) fn variable(&mut self, name: &Name) -> Result<Expr, Refusal> {
        let written = name.text.to_lowercase();
        if let Some((_, column)) = self.vars.iter().find(|(var, _)| *var == written) {
            self.fields.insert(Arc::clone(column));
            return Ok(Expr::Field { column: Arc::clone(column), old: false });
        }
        if let Some((_, variable)) = VARIABLES.iter().find(|(known, _)| *known == written) {
            return Ok(Expr::Variable(*variable));
        }
        if let Some((_, measure)) = MEASURES.iter().find(|(known, _)| *known == written) {
            let is_after = self.moment == Some(Moment::After);
            if self.moment.is_none() || (*measure == Measure::Millis && !is_after) {
                let message =
                    "Only guards and effects have this variable, and @sx_millis only after.";
                return Err(Code::UnknownName.because(message).at(name.place));
            }
            // Before a statement runs, every measure is an estimate. Afterwards only the cost is.
            self.needs_estimate |= !is_after || *measure == Measure::Cost;
            return Ok(Expr::Variable(Variable::Measure(*measure)));
        }
        let known =
            self.vars.iter().map(|(var, _)| &**var).chain(VARIABLES.map(|(known, _)| known));
        let hint = nearest(
            &written,
            known,
            "There are only a rule's own vars, and those that start with @sx_.",
        );
        Err(Code::UnknownName
            .because(format!("There is no variable {}. {hint}", quoted(&name.text)))
            .at(name.place))
    }

    /// Returns the refusal for a column that is not in scope, or for its qualifier if no relation
    /// has that name.
    fn unknown_column(&self, path: &[Name], scope: &Scope<'_>) -> Refusal {
        let Some((name, qualifier)) = path.split_last() else {
            return Code::SyntaxError.because("A name is missing.");
        };
        let relations: Vec<&Relation> = match qualifier {
            [] => scope.levels().flat_map(|level| level.relations).collect(),
            _ => scope.levels().flat_map(|level| self.relations_called(qualifier, level)).collect(),
        };
        if let (Some(table), true) = (qualifier.last(), relations.is_empty()) {
            return unknown_relation(table, scope);
        }
        let known = relations
            .iter()
            .flat_map(|relation| &relation.columns)
            .map(|column| &*column.heading.name);
        no_such_column(name, known)
    }
}

/// Returns the refusal for an unknown column, which suggests the nearest of the `known` names.
pub(super) fn no_such_column<'n>(name: &Name, known: impl Iterator<Item = &'n str>) -> Refusal {
    let hint = nearest(&name.text, known, "DESCRIBE lists a table's columns.");
    Code::UnknownName
        .because(format!("There is no column {}. {hint}", quoted(&name.text)))
        .at(name.place)
}

/// Returns the refusal for an unknown relation, which suggests the nearest name in scope.
pub(super) fn unknown_relation(name: &Name, scope: &Scope<'_>) -> Refusal {
    let known = scope.levels().flat_map(|level| level.relations).map(|relation| &*relation.name);
    let hint = nearest(&name.text, known, "Add it to FROM, or use its alias.");
    Code::UnknownName
        .because(format!("No table is called {} here. {hint}", quoted(&name.text)))
        .at(name.place)
}

/// Returns whether both expressions are the same column of the same relation.
pub(super) fn same_column(one: &Expr, other: &Expr) -> bool {
    match (one, other) {
        (Expr::Column(source, column), Expr::Column(other_source, other_column)) => {
            source == other_source && column == other_column
        }
        (
            Expr::Computed { source, index, .. },
            Expr::Computed { source: other_source, index: other_index, .. },
        ) => source == other_source && index == other_index,
        _ => false,
    }
}
