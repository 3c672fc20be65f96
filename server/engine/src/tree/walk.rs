//! Visits the expressions, queries and mentions in a part of the bound tree.

use super::{Body, Expr, From, Join, Piece, Query, Select, SourceId};

/// A part of the tree that is still to be visited.
enum Node<'t> {
    Expr(&'t Expr),
    Query(&'t Query),
    Body(&'t Body),
    From(&'t From),
}

impl Expr {
    /// Returns this expression and every expression inside it, including those of its sub-queries.
    pub fn descendants(&self) -> Vec<&Self> {
        let mut found = Vec::new();
        let mut pending = vec![Node::Expr(self)];
        while let Some(next) = pending.pop() {
            match next {
                Node::Expr(expr) => {
                    found.push(expr);
                    pending.extend(expr.operands().into_iter().map(Node::Expr));
                    pending.extend(expr.queries().map(Node::Query));
                }
                Node::Query(query) => {
                    pending.extend(query.with.tables.iter().map(|table| Node::Query(&table.query)));
                    let terms = query.order.iter().chain(&query.limit).chain(&query.offset);
                    pending.extend(terms.map(Node::Expr));
                    pending.push(Node::Body(&query.body));
                }
                Node::Body(Body::Select(select)) => {
                    let clauses = select.outputs.iter().chain(&select.filter).chain(&select.group);
                    let clauses = clauses.chain(&select.having).chain(&select.windows);
                    pending.extend(clauses.chain(select.distinct.iter().flatten()).map(Node::Expr));
                    pending.extend(select.from.iter().map(Node::From));
                }
                Node::Body(Body::Values(rows)) => {
                    pending.extend(rows.iter().flatten().map(Node::Expr));
                }
                Node::Body(Body::Nested(query)) | Node::From(From::Derived { query, .. }) => {
                    pending.push(Node::Query(query));
                }
                Node::Body(Body::Compound(first, rest)) => {
                    let branches = rest.iter().map(|(_, body)| body).chain([&**first]);
                    pending.extend(branches.map(Node::Body));
                }
                Node::From(From::Join(join)) => {
                    pending.extend([&join.left, &join.right].map(Node::From));
                    pending.extend(join.on.iter().map(Node::Expr));
                }
                Node::From(From::Function { call, .. }) => pending.push(Node::Expr(call)),
                Node::From(From::Table(_) | From::Common { .. }) => {}
            }
        }
        found
    }

    /// Returns the sub-queries directly inside this expression.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        let pieces = if let Self::Form(form) = self { form.pieces.as_slice() } else { &[] };
        pieces.iter().filter_map(|piece| match piece {
            Piece::Query(query) => Some(&**query),
            _ => None,
        })
    }
}

/// A part of the tree that is still to be visited, and may be changed.
enum NodeMut<'t> {
    Expr(&'t mut Expr),
    Query(&'t mut Query),
    Body(&'t mut Body),
    From(&'t mut From),
}

impl Query {
    /// Calls `visit` with every query inside this one, at any depth.
    pub fn for_each_inner_query(&mut self, mut visit: impl FnMut(&mut Self)) {
        let mut pending = Vec::new();
        push_clauses(self, &mut pending);
        while let Some(next) = pending.pop() {
            match next {
                NodeMut::Expr(expr) => push_parts(expr, &mut pending),
                NodeMut::Query(query) => {
                    visit(query);
                    push_clauses(query, &mut pending);
                }
                NodeMut::Body(Body::Select(select)) => {
                    let Select { distinct, outputs, from, filter, group, having, windows, .. } =
                        &mut **select;
                    let clauses = outputs.iter_mut().chain(filter).chain(group).chain(having);
                    let clauses = clauses.chain(windows).chain(distinct.iter_mut().flatten());
                    pending.extend(clauses.map(NodeMut::Expr));
                    pending.extend(from.iter_mut().map(NodeMut::From));
                }
                NodeMut::Body(Body::Values(rows)) => {
                    pending.extend(rows.iter_mut().flatten().map(NodeMut::Expr));
                }
                NodeMut::Body(Body::Nested(query)) | NodeMut::From(From::Derived { query, .. }) => {
                    pending.push(NodeMut::Query(query));
                }
                NodeMut::Body(Body::Compound(first, rest)) => {
                    let branches = rest.iter_mut().map(|(_, body)| body).chain([&mut **first]);
                    pending.extend(branches.map(NodeMut::Body));
                }
                NodeMut::From(From::Join(join)) => {
                    let Join { left, right, on, .. } = &mut **join;
                    pending.extend([left, right].map(NodeMut::From));
                    pending.extend(on.iter_mut().map(NodeMut::Expr));
                }
                NodeMut::From(From::Function { call, .. }) => pending.push(NodeMut::Expr(call)),
                NodeMut::From(From::Table(_) | From::Common { .. }) => {}
            }
        }
    }
}

/// Adds the clauses of `query` to `pending`.
fn push_clauses<'t>(query: &'t mut Query, pending: &mut Vec<NodeMut<'t>>) {
    let tables = query.with.tables.iter_mut();
    pending.extend(tables.map(|table| NodeMut::Query(&mut table.query)));
    let terms = query.order.iter_mut().chain(&mut query.limit);
    pending.extend(terms.chain(&mut query.offset).map(NodeMut::Expr));
    pending.push(NodeMut::Body(&mut query.body));
}

/// Adds the operands and sub-queries directly inside `expr` to `pending`.
fn push_parts<'t>(expr: &'t mut Expr, pending: &mut Vec<NodeMut<'t>>) {
    let operands: Vec<&mut Expr> = match expr {
        Expr::Binary(left, _, right) => vec![left, right],
        Expr::Not(operand) | Expr::IsNull { operand, .. } | Expr::Directed(operand, ..) => {
            vec![operand]
        }
        Expr::Between { operand, low, high, .. } => vec![operand, low, high],
        Expr::In { operand, list, .. } => list.iter_mut().chain([&mut **operand]).collect(),
        Expr::Form(form) => {
            for piece in &mut form.pieces {
                match piece {
                    Piece::Operand(operand) => pending.push(NodeMut::Expr(operand)),
                    Piece::List(items) => pending.extend(items.iter_mut().map(NodeMut::Expr)),
                    Piece::Query(query) => pending.push(NodeMut::Query(query)),
                    _ => {}
                }
            }
            return;
        }
        _ => return,
    };
    pending.extend(operands.into_iter().map(NodeMut::Expr));
}

impl Select {
    /// Returns the mentions in this `SELECT`'s own `FROM`, from left to right.
    pub fn mentions(&self) -> Vec<SourceId> {
        let mut found = Vec::new();
        let mut pending: Vec<&From> = self.from.iter().rev().collect();
        while let Some(next) = pending.pop() {
            match next {
                From::Table(id) => found.push(*id),
                From::Join(join) => pending.extend([&join.right, &join.left]),
                From::Common { .. } | From::Derived { .. } | From::Function { .. } => {}
            }
        }
        found
    }
}
