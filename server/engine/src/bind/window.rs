//! Binds windows: a call's `OVER` clause, and the definitions in a `WINDOW` clause.
//!
//! Both become pieces of a [`Form`]. A named window is printed under a generated name, so the name
//! that the request chose never reaches the database.

use secss_shared::{Code, Refusal};
use sqlparser::ast::{self, NamedWindowExpr, WindowFrameBound, WindowFrameUnits, WindowType};

use super::scope::Scope;
use super::{Binder, NAMES_PER_STEP};
use crate::parse::EXCLUSIONS;
use crate::suggest::quoted;
use crate::tree::{Expr, Form, Piece};

impl Binder<'_> {
    /// Appends `OVER` and its window to a call, and returns the finished expression.
    pub(super) fn over(
        &mut self,
        call: Form,
        window: &WindowType,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let call = call.word(" OVER ");
        match window {
            WindowType::NamedWindow(name) => self.window_name(call, name, scope).map(Expr::Form),
            WindowType::WindowSpec(spec) => self.window(call, spec, scope),
        }
    }

    /// Binds the definitions in a `WINDOW` clause.
    pub(super) fn named_windows(
        &mut self,
        windows: &[ast::NamedWindowDefinition],
        scope: &Scope<'_>,
    ) -> Result<Vec<Expr>, Refusal> {
        let define = |ast::NamedWindowDefinition(name, window): &ast::NamedWindowDefinition| {
            let form = self.window_name(Form::default(), name, scope)?.word(" AS ");
            match window {
                NamedWindowExpr::NamedWindow(other) => {
                    Ok(self.window_name(form.word("("), other, scope)?.end(")"))
                }
                NamedWindowExpr::WindowSpec(spec) => self.window(form, spec, scope),
            }
        };
        windows.iter().map(define).collect()
    }

    /// Appends a window's generated name, which is `window` and its position in the `WINDOW`
    /// clause. Refuses a name that the clause does not define.
    fn window_name(
        &mut self,
        form: Form,
        name: &ast::Ident,
        scope: &Scope<'_>,
    ) -> Result<Form, Refusal> {
        self.spend(scope.windows.len() / NAMES_PER_STEP)?;
        let name = self.names.name(name);
        let found = scope.windows.iter().zip(1..).find(|(known, _)| name.matches(&known.text));
        let (_, number) = found.ok_or_else(|| {
            let message =
                format!("There is no window {}. Define it in a WINDOW clause.", quoted(&name.text));
            Code::UnknownName.because(message).at(name.place)
        })?;
        Ok(form.word("window").piece(Piece::Count(number)))
    }

    /// Appends a window's specification in parentheses, and returns the finished expression.
    fn window(
        &mut self,
        form: Form,
        spec: &ast::WindowSpec,
        scope: &Scope<'_>,
    ) -> Result<Expr, Refusal> {
        let ast::WindowSpec { window_name, partition_by, order_by, window_frame } = spec;
        let mut partition_by = partition_by.as_slice();
        let mut order_by = order_by.as_slice();
        let exclusion = take_exclusion(&mut order_by, |term| &term.expr)
            .or_else(|| take_exclusion(&mut partition_by, |term| term));
        let mut form = form.word("(");
        if let Some(name) = window_name {
            form = self.window_name(form, name, scope)?;
        }
        form = form.list_clause(" PARTITION BY ", self.exprs(partition_by, scope)?);
        form = form.list_clause(" ORDER BY ", self.inner_order(order_by, scope)?);
        if let Some(ast::WindowFrame { units, start_bound, end_bound }) = window_frame {
            form = form.word(match units {
                WindowFrameUnits::Rows => " ROWS BETWEEN ",
                WindowFrameUnits::Range => " RANGE BETWEEN ",
                WindowFrameUnits::Groups => " GROUPS BETWEEN ",
            });
            form = self.frame_bound(form, start_bound, scope)?.word(" AND ");
            form = self.frame_bound(
                form,
                end_bound.as_ref().unwrap_or(&WindowFrameBound::CurrentRow),
                scope,
            )?;
        }
        Ok(form.word(exclusion.unwrap_or_default()).end(")"))
    }

    /// Appends one end of a window's frame, such as `3 PRECEDING`.
    fn frame_bound(
        &mut self,
        form: Form,
        bound: &WindowFrameBound,
        scope: &Scope<'_>,
    ) -> Result<Form, Refusal> {
        let (distance, direction) = match bound {
            WindowFrameBound::CurrentRow => return Ok(form.word("CURRENT ROW")),
            WindowFrameBound::Preceding(distance) => (distance, " PRECEDING"),
            WindowFrameBound::Following(distance) => (distance, " FOLLOWING"),
        };
        Ok(match self.optional_expr(distance.as_deref(), scope)? {
            Some(distance) => form.operand(distance).word(direction),
            None => form.word("UNBOUNDED").word(direction),
        })
    }
}

/// Removes the frame's `EXCLUDE` clause from the end of `terms`, and returns its text.
///
/// sqlparser lacks that clause, so `parse` disguises it as a placeholder at the end of the window's
/// `ORDER BY` or `PARTITION BY`.
fn take_exclusion<T>(terms: &mut &[T], expr: impl Fn(&T) -> &ast::Expr) -> Option<&'static str> {
    let (last, rest) = terms.split_last()?;
    let ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::Placeholder(written), span: _ }) =
        expr(last)
    else {
        return None;
    };
    EXCLUSIONS.into_iter().find(|known| known == written).inspect(|_| *terms = rest)
}
