//! Binds joins. `USING` and `NATURAL` become conditions, so that the columns they use are counted.

use secss_shared::{Code, Place, Refusal};
use sqlparser::ast::{self, JoinConstraint, JoinOperator};

use super::scope::{Named, Scope, Visible, find};
use super::{Binder, refuse_any, unsupported};
use crate::names::Name;
use crate::parse::place;
use crate::suggest::quoted;
use crate::tree::{Expr, Form, From, Join, JoinKind};

/// The most relations in one `FROM`. SQLite and MariaDB take no more.
const MAX_RELATIONS: usize = 64;

/// One relation after the first, and how it is joined.
type Step<'q> = (&'q ast::TableFactor, JoinKind, &'q JoinConstraint);

impl Binder<'_> {
    pub(super) fn from<'q>(
        &mut self,
        items: impl IntoIterator<Item = &'q ast::TableWithJoins>,
        outer: &Scope<'_>,
    ) -> Result<(Vec<From>, Visible), Refusal> {
        let mut items = items.into_iter();
        if self.traits().flat_joins
            && let Some(first) = items.next()
        {
            let mut all = steps(first)?;
            for item in items {
                all.push((&item.relation, JoinKind::Inner, &JoinConstraint::None));
                all.extend(steps(item)?);
            }
            return self
                .chain(&first.relation, &all, outer, outer)
                .map(|(from, visible)| (vec![from], visible));
        }
        let mut bound = Vec::new();
        let mut visible = Visible::default();
        for item in items {
            let (from, own) = self.joins(item, &outer.with(&visible), outer)?;
            bound.push(from);
            visible.extend(own);
            check_count(&visible)?;
        }
        Ok((bound, visible))
    }

    pub(super) fn joins(
        &mut self,
        item: &ast::TableWithJoins,
        before: &Scope<'_>,
        outer: &Scope<'_>,
    ) -> Result<(From, Visible), Refusal> {
        self.chain(&item.relation, &steps(item)?, before, outer)
    }

    fn chain(
        &mut self,
        first: &ast::TableFactor,
        steps: &[Step<'_>],
        before: &Scope<'_>,
        outer: &Scope<'_>,
    ) -> Result<(From, Visible), Refusal> {
        let (first, mut visible) = self.factor(first, before, outer)?;
        let mut bound = Vec::new();
        for (factor, kind, constraint) in steps {
            let (right, own) = self.factor(factor, &before.with(&visible), outer)?;
            let (shared, start) = self.shared_names(constraint, &visible, &own, factor)?;
            let mut on = self.merge(&mut visible, own, *kind, &shared, start)?;
            check_count(&visible)?;
            if let (JoinConstraint::On(condition), false) = (constraint, self.traits().flat_joins) {
                on = Some(self.expr(condition, &outer.with(&visible))?);
            }
            bound.push((right, on));
        }
        let mut left = first;
        for ((right, mut on), (_, kind, constraint)) in bound.into_iter().zip(steps) {
            if let (JoinConstraint::On(condition), None) = (constraint, &on) {
                on = Some(self.expr(condition, &outer.with(&visible))?);
            }
            left = From::Join(Box::new(Join { left, kind: *kind, right, on }));
        }
        Ok((left, visible))
    }

    /// The names that `USING` or `NATURAL` joins on.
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
                self.spend(left.columns.len() * right.columns.len() / 64)?;
                for column in &left.columns {
                    let name = self.names.name(&ast::Ident::with_quote('"', &column.heading.name));
                    let is_new = !names.iter().any(|known| name.matches(&known.text));
                    if is_new && find(&right.columns, &name)?.is_some() {
                        names.push(name);
                    }
                }
            }
        }
        Ok((names, place(ast::Spanned::span(factor).start)))
    }

    /// Adds the right side's names to the left's, each shared name once, and returns their equality.
    fn merge(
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
        let swaps = traits.using_follows_tables && kind == JoinKind::Right && !shared.is_empty();
        if traits.using_follows_tables {
            let first = if swaps { &right.columns } else { &left.columns };
            shared.sort_by_cached_key(|name| {
                first.iter().position(|each| name.matches(&each.heading.name))
            });
        }
        for name in &shared {
            self.spend((left.columns.len() + right.columns.len()) / 64)?;
            let ours = shared_column(&left.columns, name)?;
            let theirs = shared_column(&right.columns, name)?;
            let place = name.place.or(start);
            let one = self.take(ours, place)?;
            let other = self.take(theirs, place)?;
            let expr = match kind {
                JoinKind::Inner | JoinKind::Left => one.clone(),
                JoinKind::Right => other.clone(),
                JoinKind::Full => {
                    Form::closed("coalesce(").list(vec![one.clone(), other.clone()]).end(")")
                }
            };
            let column = Named { expr, ..ours.clone() };
            equalities.push(one.binary("=", other));
            let is_shared = |each: &Named| name.matches(&each.heading.name);
            right.columns.retain(|each| !is_shared(each));
            if traits.flat_joins {
                left.columns
                    .iter_mut()
                    .filter(|each| is_shared(each))
                    .for_each(|each| *each = column.clone());
            } else {
                left.columns.retain(|each| !is_shared(each));
                merged.push(column);
            }
        }
        if swaps {
            std::mem::swap(&mut left.columns, &mut right.columns);
        }
        left.columns.splice(0..0, merged);
        left.extend(right);
        Ok(equalities.into_iter().reduce(|all, next| all.binary("AND", next)))
    }
}

fn check_count(visible: &Visible) -> Result<(), Refusal> {
    if visible.relations.len() > MAX_RELATIONS {
        return Err(Code::TooLarge
            .because(format!("One FROM joins more than {MAX_RELATIONS} tables. Join fewer.")));
    }
    Ok(())
}

fn shared_column<'c>(columns: &'c [Named], name: &Name) -> Result<&'c Named, Refusal> {
    // Where several tables on one side have it, SQLite takes the leftmost.
    columns.iter().find(|each| name.matches(&each.heading.name)).ok_or_else(|| {
        let message = format!(
            "USING needs a column {} on both sides. Join with ON instead.",
            quoted(&name.text)
        );
        Code::UnknownName.because(message).at(name.place)
    })
}

fn steps(item: &ast::TableWithJoins) -> Result<Vec<Step<'_>>, Refusal> {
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
