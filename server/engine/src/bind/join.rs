//! Binds a `FROM` clause as a whole: its joins, their conditions and the columns that they share.
//!
//! Takes the clause's items, and returns the bound joins with the names that they bring into scope.
//! `USING` and `NATURAL` become explicit conditions, so that the columns which they compare count
//! as used. A join on a hidden column could otherwise reveal its values.

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{self, JoinConstraint, JoinOperator};

use super::scope::{NamedColumn, Scope, Visible, find_unambiguous};
use super::{Binder, NAMES_PER_STEP, refuse_any, unsupported};
use crate::names::Name;
use crate::parse::place;
use crate::suggest::quoted;
use crate::tree::{Expr, Form, From, Join, JoinKind};

/// The most relations that one `FROM` may have. SQLite and MariaDB take no more.
const MAX_RELATIONS: usize = 64;

/// A relation after the first in a chain of joins, with the kind and the constraint of its join.
type JoinStep<'q> = (&'q ast::TableFactor, JoinKind, &'q JoinConstraint);

impl Binder<'_> {
    /// Binds the items of a `FROM` clause, and returns them with the names that they bring.
    pub(super) fn from<'q>(
        &mut self,
        items: impl IntoIterator<Item = &'q ast::TableWithJoins>,
        outer: &Scope<'_>,
    ) -> Result<(Vec<From>, Visible), Refusal> {
        let mut items = items.into_iter();
        // In SQLite a comma binds as JOIN does, so all the items form one chain.
        if self.traits().flat_joins
            && let Some(first) = items.next()
        {
            let mut all_steps = join_steps(first)?;
            for item in items {
                all_steps.push((&item.relation, JoinKind::Inner, &JoinConstraint::None));
                all_steps.extend(join_steps(item)?);
            }
            return self
                .join_chain(&first.relation, &all_steps, outer, outer)
                .map(|(from, visible)| (vec![from], visible));
        }
        let mut bound = Vec::new();
        let mut visible = Visible::default();
        for item in items {
            let (from, item_names) = self.joins(item, &outer.with(&visible), outer)?;
            bound.push(from);
            visible.extend(item_names);
            check_relation_count(&visible)?;
        }
        Ok((bound, visible))
    }

    /// Binds one item of `FROM`: a relation, and all that is joined to it. `before` and `outer` are
    /// the scopes that `factor` takes.
    pub(super) fn joins(
        &mut self,
        item: &ast::TableWithJoins,
        before: &Scope<'_>,
        outer: &Scope<'_>,
    ) -> Result<(From, Visible), Refusal> {
        self.join_chain(&item.relation, &join_steps(item)?, before, outer)
    }

    /// Binds a first relation and those joined to it, as joins that nest to the left.
    fn join_chain(
        &mut self,
        first: &ast::TableFactor,
        steps: &[JoinStep<'_>],
        before: &Scope<'_>,
        outer: &Scope<'_>,
    ) -> Result<(From, Visible), Refusal> {
        let (first, mut visible) = self.factor(first, before, outer)?;
        let mut bound = Vec::new();
        for (factor, kind, constraint) in steps {
            let (right, right_names) = self.factor(factor, &before.with(&visible), outer)?;
            let (shared, start) = self.shared_names(constraint, &visible, &right_names, factor)?;
            let mut on = self.merge_sides(&mut visible, right_names, *kind, &shared, start)?;
            check_relation_count(&visible)?;
            if let (JoinConstraint::On(condition), false) = (constraint, self.traits().flat_joins) {
                on = Some(self.expr(condition, &outer.with(&visible))?);
            }
            bound.push((right, on));
        }
        // In SQLite an ON sees the whole chain, so it is bound only here, after every relation.
        let mut left = first;
        for ((right, mut on), (_, kind, constraint)) in bound.into_iter().zip(steps) {
            if let (JoinConstraint::On(condition), None) = (constraint, &on) {
                on = Some(self.expr(condition, &outer.with(&visible))?);
            }
            left = From::Join(Box::new(Join { left, kind: *kind, right, on }));
        }
        Ok((left, visible))
    }

    /// Returns the names that `USING` or `NATURAL` joins on. It also returns the place of the right
    /// relation, which refusals point to where a name was not written.
    fn shared_names(
        &mut self,
        constraint: &JoinConstraint,
        left: &Visible,
        right: &Visible,
        factor: &ast::TableFactor,
    ) -> Result<(Vec<Name>, Option<Place>), Refusal> {
        let mut names = Vec::new();
        match constraint {
            JoinConstraint::On(_) | JoinConstraint::None => return Ok((names, None)),
            JoinConstraint::UsingAlias(..) => return Err(unsupported("An alias after USING")),
            JoinConstraint::Using(written) => {
                for name in written {
                    names.extend(self.names.path(name)?.pop());
                }
            }
            JoinConstraint::Natural => {
                self.spend(left.columns.len() * right.columns.len() / NAMES_PER_STEP)?;
                for column in &left.columns {
                    let name = self.names.name(&ast::Ident::with_quote('"', &column.heading.name));
                    let is_new = !names.iter().any(|known| name.matches(&known.text));
                    if is_new && find_unambiguous(&right.columns, &name)?.is_some() {
                        names.push(name);
                    }
                }
            }
        }
        Ok((names, place(ast::Spanned::span(factor).start)))
    }

    /// Adds the right side's names to the left's, keeping one column for each shared name. Returns
    /// the condition that the shared columns are equal, if there are any.
    ///
    /// The columns end up in the order in which the backend itself would expand `*`.
    fn merge_sides(
        &mut self,
        left: &mut Visible,
        mut right: Visible,
        kind: JoinKind,
        shared: &[Name],
        start: Option<Place>,
    ) -> Result<Option<Expr>, Refusal> {
        let traits = self.traits();
        let mut equalities = Vec::new();
        let mut merged = Vec::new();
        let mut shared = shared.to_vec();
        let right_comes_first =
            traits.using_follows_tables && kind == JoinKind::Right && !shared.is_empty();
        if traits.using_follows_tables {
            let first = if right_comes_first { &right.columns } else { &left.columns };
            shared.sort_by_cached_key(|name| {
                first.iter().position(|column| name.matches(&column.heading.name))
            });
        }
        for name in &shared {
            self.spend((left.columns.len() + right.columns.len()) / NAMES_PER_STEP)?;
            let left_column = shared_column(&left.columns, name)?;
            let right_column = shared_column(&right.columns, name)?;
            let place = name.place.or(start);
            let left_value = self.use_column(left_column, place)?;
            let right_value = self.use_column(right_column, place)?;
            let expr = match kind {
                JoinKind::Inner | JoinKind::Left => left_value.clone(),
                JoinKind::Right => right_value.clone(),
                JoinKind::Full => Form::closed("coalesce(")
                    .list(vec![left_value.clone(), right_value.clone()])
                    .end(")"),
            };
            let column = NamedColumn { expr, ..left_column.clone() };
            equalities.push(left_value.binary("=", right_value));
            let is_shared = |candidate: &NamedColumn| name.matches(&candidate.heading.name);
            right.columns.retain(|candidate| !is_shared(candidate));
            if traits.flat_joins {
                left.columns
                    .iter_mut()
                    .filter(|candidate| is_shared(candidate))
                    .for_each(|candidate| *candidate = column.clone());
            } else {
                left.columns.retain(|candidate| !is_shared(candidate));
                merged.push(column);
            }
        }
        if right_comes_first {
            std::mem::swap(&mut left.columns, &mut right.columns);
        }
        left.columns.splice(0..0, merged);
        left.extend(right);
        Ok(equalities.into_iter().reduce(|all, next| all.binary("AND", next)))
    }
}

/// Refuses a `FROM` with more than [`MAX_RELATIONS`] relations.
fn check_relation_count(visible: &Visible) -> Result<(), Refusal> {
    if visible.relations.len() > MAX_RELATIONS {
        return Err(Code::TooLarge
            .because(format!("One FROM joins more than {MAX_RELATIONS} tables. Join fewer.")));
    }
    Ok(())
}

/// Returns the column that one side of a join has under a shared name, or refuses if it has none.
fn shared_column<'c>(columns: &'c [NamedColumn], name: &Name) -> Result<&'c NamedColumn, Refusal> {
    // Where several tables on one side have the name, SQLite takes the leftmost.
    columns.iter().find(|column| name.matches(&column.heading.name)).ok_or_else(|| {
        let message = format!(
            "USING needs a column {} on both sides. Join with ON instead.",
            quoted(&name.text)
        );
        Code::UnknownName.because(message).at(name.place)
    })
}

/// Returns the joins that follow an item's first relation. Refuses a kind of join that the gateway
/// does not support.
fn join_steps(item: &ast::TableWithJoins) -> Result<Vec<JoinStep<'_>>, Refusal> {
    let ast::TableWithJoins { relation: _, joins } = item;
    let mut steps = Vec::new();
    for ast::Join { relation, global, join_operator } in joins {
        refuse_any(&[(*global, "GLOBAL JOIN")])?;
        steps.push(match join_operator {
            JoinOperator::Join(on)
            | JoinOperator::Inner(on)
            | JoinOperator::CrossJoin(on)
            | JoinOperator::StraightJoin(on) => (relation, JoinKind::Inner, on),
            JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (relation, JoinKind::Left, on),
            JoinOperator::Right(on) | JoinOperator::RightOuter(on) => {
                (relation, JoinKind::Right, on)
            }
            JoinOperator::FullOuter(on) => (relation, JoinKind::Full, on),
            _ => return Err(unsupported("This kind of join")),
        });
    }
    Ok(steps)
}
