//! Lists the expressions in a part of the bound tree, at any depth and through sub-queries.

use super::{Body, Expr, From, Piece, Query};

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
