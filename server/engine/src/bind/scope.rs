//! What names mean at one point of a statement. Every column is resolved here, and marked as used.

use std::cell::OnceCell;
use std::sync::Arc;

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast;

use super::{Binder, Heading};
use crate::catalog::Table;
use crate::names::Name;
use crate::operation::{Moment, Operation};
use crate::suggest::{nearest, quoted};
use crate::tree::{Expr, Form, Literal, Piece, SourceId};
use crate::variables::{MEASURES, Measure, VARIABLES, Variable};

#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s> {
    pub outer: Option<&'s Scope<'s>>,
    pub common_tables: &'s [CommonName],
    pub relations: &'s [Relation],
    /// The columns that a bare name or `*` finds.
    pub columns: &'s [Named],
    /// The select list's aliases, where this clause sees them.
    pub aliases: &'s [Alias<'s>],
    pub windows: &'s [Name],
    pub clause: Clause<'s>,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Clause<'s> {
    #[default]
    Ordinary,
    /// One value for each row of a write, where an aggregate has no meaning.
    RowByRow,
    /// MySQL's `HAVING`, outside aggregates, with the grouped expressions.
    Having(&'s [Expr]),
}

pub(super) struct CommonName {
    pub name: String,
    pub id: SourceId,
    /// Empty while its own first branch is being bound.
    pub headings: OnceCell<Vec<Heading>>,
    pub weight: usize,
}

pub(super) struct Alias<'s> {
    pub name: String,
    pub output: usize,
    pub expr: &'s ast::Expr,
}

#[derive(Clone, Default)]
pub(super) struct Relation {
    pub name: String,
    /// The table, if the relation has no alias and so answers to `schema.table` too.
    pub table: Option<Arc<Table>>,
    pub columns: Vec<Named>,
    pub is_function: bool,
}

#[derive(Clone)]
pub(super) struct Named {
    pub heading: Heading,
    /// The relation that it belongs to.
    pub source: SourceId,
    pub expr: Expr,
}

/// The names that a `FROM` clause, or a part of one, brings.
#[derive(Clone, Default)]
pub(super) struct Visible {
    pub relations: Vec<Relation>,
    pub columns: Vec<Named>,
}

impl Visible {
    pub fn of(relation: Relation) -> Self {
        Self { columns: relation.columns.clone(), relations: vec![relation] }
    }

    pub fn extend(&mut self, other: Self) {
        self.relations.extend(other.relations);
        self.columns.extend(other.columns);
    }
}

impl<'s> Scope<'s> {
    /// A scope inside this one, with these names.
    pub fn with(&'s self, visible: &'s Visible) -> Self {
        Self {
            outer: Some(self),
            relations: &visible.relations,
            columns: &visible.columns,
            ..Self::default()
        }
    }

    /// This scope and those around it, innermost first.
    pub fn levels(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }
}

/// The one column of this name. Where one relation has it twice, its first, as SQLite takes it.
pub(super) fn find<'c>(
    columns: impl IntoIterator<Item = &'c Named>,
    name: &Name,
) -> Result<Option<&'c Named>, Refusal> {
    let found: Vec<&Named> =
        columns.into_iter().filter(|each| name.matches(&each.heading.name)).collect();
    if found.windows(2).any(|pair| matches!(pair, [one, other] if one.source != other.source)) {
        let message = format!(
            "More than one table has a column {}. Put its table before it.",
            quoted(&name.text)
        );
        return Err(Code::UnknownName.because(message).at(name.place));
    }
    Ok(found.iter().find(|each| each.heading.name == name.text).or(found.first()).copied())
}

impl Binder<'_> {
    /// Binds a column's name, bare or qualified, or an alias.
    pub(super) fn column(&mut self, path: &[Name], scope: &Scope<'_>) -> Result<Expr, Refusal> {
        self.find_column(path, scope)?.ok_or_else(|| self.unknown_column(path, scope))
    }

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
            self.spend(
                (level.columns.len() + level.aliases.len()) * (1 + name.text.len() / 16) / 64,
            )?;
            if !qualifier.is_empty() {
                let columns =
                    self.relations_called(qualifier, level).flat_map(|each| &each.columns);
                match find(columns, name)? {
                    Some(column) => return self.take(column, start).map(Some),
                    None => continue,
                }
            }
            let alias = level.aliases.iter().find(|alias| name.matches(&alias.name));
            let column = find(level.columns, name);
            if let (Some(alias), Clause::Having(grouped), 0) = (alias, level.clause, distance)
                && !matches!(column, Ok(Some(column)) if grouped.iter().any(|each| same_column(each, &column.expr)))
            {
                return Ok(Some(Expr::Output(alias.output)));
            }
            match (column, alias) {
                // An output is printed as a bare name, which a sub-query's own column could capture.
                (Ok(Some(Named { expr: Expr::Output(_), .. })), _) if distance > 0 => {}
                (Ok(Some(column)), _) => return self.take(column, start).map(Some),
                (Err(ambiguous), None) => return Err(ambiguous),
                (_, Some(alias)) => {
                    let select_list = Scope { aliases: &[], clause: Clause::Ordinary, ..*level };
                    return Ok(Some(match self.expr(alias.expr, &select_list)? {
                        // A bare number could be read as an output's position.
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

    /// PostgreSQL's row as one value, which uses every column. A function's lone column stands for itself.
    pub(super) fn whole_row(&mut self, path: &[Name], scope: &Scope<'_>) -> Result<Expr, Refusal> {
        let relation = scope.levels().find_map(|level| self.relations_called(path, level).next());
        let relation = relation
            .filter(|_| self.traits().whole_rows)
            .ok_or_else(|| self.unknown_column(path, scope))?;
        let place = path.first().and_then(|name| name.place);
        if let ([column], true) = (relation.columns.as_slice(), relation.is_function) {
            return self.take(column, place);
        }
        self.spend(relation.columns.len())?;
        let mut fields = Vec::new();
        for column in &relation.columns {
            let value = Form::default().operand(self.take(column, place)?);
            fields.push(Expr::Form(
                value.word(" AS ").piece(Piece::Name(column.heading.name.clone())),
            ));
        }
        // The padding of an outer join is NULL, and not a row of NULLs.
        Ok(Form::closed(r##"(SELECT "#row" FROM (SELECT "##)
            .list(fields)
            .end(r##") AS "#row" WHERE NOT "#row" IS NULL)"##))
    }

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

    /// Records the use of a column. No other way leads from a name to an expression.
    pub(super) fn take(&mut self, column: &Named, place: Option<Place>) -> Result<Expr, Refusal> {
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
            // A column merged by a chain of FULL JOINs holds the whole chain.
            Expr::Form(_) => self.spend(self.last_id)?,
            Expr::Computed { .. } => self.copy(column.heading.weight)?,
            _ => {}
        }
        Ok(column.expr.clone())
    }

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
            self.is_measured |= !is_after || *measure == Measure::Cost;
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
        let known = relations.iter().flat_map(|each| &each.columns).map(|each| &*each.heading.name);
        no_such_column(name, known)
    }
}

pub(super) fn no_such_column<'n>(name: &Name, known: impl Iterator<Item = &'n str>) -> Refusal {
    let hint = nearest(&name.text, known, "DESCRIBE lists a table's columns.");
    Code::UnknownName
        .because(format!("There is no column {}. {hint}", quoted(&name.text)))
        .at(name.place)
}

pub(super) fn unknown_relation(name: &Name, scope: &Scope<'_>) -> Refusal {
    let known = scope.levels().flat_map(|level| level.relations).map(|each| &*each.name);
    let hint = nearest(&name.text, known, "Add it to FROM, or use its alias.");
    Code::UnknownName
        .because(format!("No table is called {} here. {hint}", quoted(&name.text)))
        .at(name.place)
}

pub(super) fn same_column(one: &Expr, other: &Expr) -> bool {
    match (one, other) {
        (Expr::Column(a, x), Expr::Column(b, y)) => a == b && x == y,
        (
            Expr::Computed { source: a, index: x, .. },
            Expr::Computed { source: b, index: y, .. },
        ) => a == b && x == y,
        _ => false,
    }
}
