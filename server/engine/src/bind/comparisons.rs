//! Recognises the conditions that cannot fail on any row, and the queries that hold nothing else.
//!
//! An optimiser may try a signer's expression on a hidden row, and an error would then reveal
//! something about that row. So a query that can fail gets fences, and only conditions that cannot
//! fail may move inside a fence, where they can use an index.
//!
//! The list of such conditions is closed, and everything else is taken to be able to fail. It holds
//! `IS NULL`, the six comparison operators, `BETWEEN` and `IN` with a list, where they compare a
//! stored column with a constant, variable or stored column of its own type. `AND`, `OR` and `NOT`
//! may combine them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::civil::{DateTime, Time};

use crate::catalog::{Column, Fill, Kind, Nature};
use crate::tree::{Body, Expr, From, JoinKind, Literal, Mentions, Piece, Query, Select, SourceId};
use crate::variables::Variable;

/// For each mention, the conditions on it alone that cannot fail.
pub(crate) type Comparisons<'e> = BTreeMap<SourceId, Vec<&'e Expr>>;

/// A number of this many characters or more might be out of range for a decimal or a float.
const LONG_NUMBER_LENGTH: usize = 30;

/// The shape of a UUID that is safe to compare: `x` is a hexadecimal digit, and `v` is a version
/// from 1 to 7.
const UUID_PATTERN: &str = "xxxxxxxx-xxxx-vxxx-xxxx-xxxxxxxxxxxx";

/// Returns whether anything in the query could fail on some row, and so reveal a hidden one.
///
/// Only a single `SELECT` from plain tables, with safe conditions and safe values, cannot fail.
pub(crate) fn can_fail(query: &Query, mentions: &Mentions) -> bool {
    let Body::Select(select) = &query.body else {
        return true;
    };
    let Select { distinct, outputs, from, filter, group, with_rollup: _, having, windows } =
        &**select;
    let is_safe = |condition: &Expr| compared_mentions(condition, mentions).is_some();
    let mut values =
        outputs.iter().chain(group).chain(&query.order).chain(&query.limit).chain(&query.offset);
    !(query.with.tables.is_empty()
        && distinct.is_none()
        && having.is_none()
        && windows.is_empty()
        && from.iter().all(|from| is_plain_from(from, &is_safe))
        && filter.iter().all(is_safe)
        && values.all(is_safe_value))
}

/// Returns whether the query is just `count(*)` of one table, filtered by nothing that can fail.
pub(crate) fn is_lone_count(query: &Query, mentions: &Mentions) -> bool {
    let Body::Select(select) = &query.body else { return false };
    // Any form will do here, because `count(*)` is the only one that `can_fail` lets pass.
    matches!((&*select.outputs, &*select.from), ([Expr::Form(_)], [From::Table(_)]))
        && select.group.is_empty()
        && query.order.is_empty()
        && query.limit.iter().chain(&query.offset).all(|count| matches!(count, Expr::Literal(_)))
        && !can_fail(query, mentions)
}

/// Returns whether the query only lists the rows of tables, so that their order shows in nothing
/// but the order of its result.
pub(crate) fn is_plain_listing(query: &Query, mentions: &Mentions) -> bool {
    let Body::Select(select) = &query.body else { return false };
    let is_count =
        |term: &Expr| term.descendants().iter().any(|expr| matches!(expr, Expr::Form(_)));
    !can_fail(query, mentions)
        && !query.with_ties
        && select.group.is_empty()
        && !select.outputs.iter().chain(&query.order).any(is_count)
}

/// Returns the columns of mentions that a comparison reads.
pub(crate) fn compared_columns(comparison: &Expr) -> Vec<&Arc<Column>> {
    let mut columns = Vec::new();
    let mut pending = vec![comparison];
    while let Some(next) = pending.pop() {
        match next {
            Expr::Column(_, column) => columns.push(column),
            other => pending.extend(other.operands()),
        }
    }
    columns
}

/// Returns whether `from` holds only tables, joined on conditions that pass `is_safe`.
fn is_plain_from(from: &From, is_safe: &impl Fn(&Expr) -> bool) -> bool {
    match from {
        From::Table(_) => true,
        From::Join(join) => {
            is_plain_from(&join.left, is_safe)
                && is_plain_from(&join.right, is_safe)
                && join.on.iter().all(is_safe)
        }
        From::Common { .. } | From::Derived { .. } | From::Function { .. } => false,
    }
}

/// Returns whether an output, or a term that groups, orders or limits, is sure not to fail.
fn is_safe_value(value: &Expr) -> bool {
    match value {
        Expr::Column(_, column) => column.fill != Fill::Computed,
        Expr::Literal(_)
        | Expr::Variable(_)
        | Expr::RowNumber(_)
        | Expr::Stored(..)
        | Expr::ExactOrder(..) => true,
        Expr::Directed(term, ..) => is_safe_value(term),
        Expr::Form(form) => matches!(
            form.pieces.as_slice(),
            [
                Piece::Function { name: "count", .. },
                Piece::Word("("),
                Piece::Word("*"),
                Piece::Word(")")
            ]
        ),
        _ => false,
    }
}

/// Returns, for each mention in `FROM`, the terms of `WHERE` and `ON` that may move inside its
/// fence. Such a term reads only that mention and cannot fail, and moving it changes no result.
pub(crate) fn comparisons<'e>(select: &'e Select, mentions: &Mentions) -> Comparisons<'e> {
    let mut found = conditions_on_mentions(select);
    for (id, conditions) in &mut found {
        let alone = BTreeSet::from([*id]);
        conditions.retain(|term| compared_mentions(term, mentions).as_ref() == Some(&alone));
    }
    found
}

/// Returns, for each mention in `FROM`, the terms of `WHERE` and `ON` that one of its rows must
/// meet to have any part in the result.
pub(super) fn conditions_on_mentions(select: &Select) -> Comparisons<'_> {
    let filter = select.filter.iter().flat_map(Expr::conjuncts).collect::<Vec<_>>();
    let mut pending: Vec<_> = select.from.iter().map(|from| (from, filter.clone())).collect();
    let mut found = Comparisons::new();
    while let Some((from, mut conditions)) = pending.pop() {
        match from {
            From::Table(id) => drop(found.insert(*id, conditions)),
            // A condition from above may not filter a side that the join pads with NULLs, and the
            // join's own may not filter a side whose rows it keeps.
            From::Join(join) => {
                let on_terms: Vec<&Expr> = join.on.iter().flat_map(Expr::conjuncts).collect();
                let (left, right) = match join.kind {
                    JoinKind::Inner => {
                        conditions.extend(on_terms);
                        (conditions.clone(), conditions)
                    }
                    JoinKind::Left => (conditions, on_terms),
                    JoinKind::Right => (on_terms, conditions),
                    JoinKind::Full => (Vec::new(), Vec::new()),
                };
                pending.extend([(&join.left, left), (&join.right, right)]);
            }
            From::Common { .. } | From::Derived { .. } | From::Function { .. } => {}
        }
    }
    found
}

/// Returns the mentions that a condition reads, or `None` if the condition could fail.
pub(super) fn compared_mentions(
    condition: &Expr,
    mentions: &Mentions,
) -> Option<BTreeSet<SourceId>> {
    let mut read = BTreeSet::new();
    let mut pending = vec![condition];
    while let Some(next) = pending.pop() {
        let (operand, others): (&Expr, Vec<&Expr>) = match next {
            Expr::Binary(left, "AND" | "OR", right) => {
                pending.extend([&**left, &**right]);
                continue;
            }
            Expr::Not(inner) => {
                pending.push(inner);
                continue;
            }
            Expr::Binary(left, "=" | "<>" | "<" | "<=" | ">" | ">=", right) => match **left {
                Expr::Column(..) => (left, vec![right]),
                _ => (right, vec![left]),
            },
            Expr::IsNull { operand, negated: _ } => (operand, Vec::new()),
            Expr::Between { operand, negated: _, low, high } => (operand, vec![low, high]),
            Expr::In { operand, negated: _, list } => (operand, list.iter().collect()),
            _ => return None,
        };
        let column = stored_column(operand, mentions, &mut read)?;
        for other in others {
            let fits = match other {
                Expr::Literal(constant) => is_of_type(constant, &column.kind),
                Expr::Variable(Variable::Now) => {
                    matches!(column.kind, Kind::Timestamp { .. } | Kind::Loose(_))
                }
                Expr::Variable(Variable::Measure(_)) => false,
                Expr::Variable(_) => matches!(column.kind, Kind::Text { .. }),
                _ => are_of_one_type(column, stored_column(other, mentions, &mut read)?),
            };
            if !fits {
                return None;
            }
        }
    }
    Some(read)
}

/// Returns the stored column that `expr` is, and adds its mention to `read`.
///
/// Returns `None` for any other expression, and for a column that is computed, masked or part of a
/// view. Such a column may stand for any expression, so reading it could fail.
fn stored_column<'e>(
    expr: &'e Expr,
    mentions: &Mentions,
    read: &mut BTreeSet<SourceId>,
) -> Option<&'e Column> {
    let Expr::Column(id, column) = expr else { return None };
    read.insert(*id);
    (mentions.get(id)?.table.nature != Nature::View && column.fill != Fill::Computed)
        .then_some(column)
}

/// Returns whether a constant can be compared with a column of this kind without a conversion that
/// could fail or warn.
fn is_of_type(constant: &Literal, kind: &Kind) -> bool {
    match (constant, kind) {
        (_, Kind::Json | Kind::Other) => false,
        (Literal::Null, _) | (_, Kind::Any | Kind::Loose(_) | Kind::Number) => true,
        (Literal::Number(digits), Kind::Integer | Kind::Year) => digits.parse::<i64>().is_ok(),
        (Literal::Number(digits), Kind::Decimal { .. } | Kind::Float { .. }) => {
            digits.len() < LONG_NUMBER_LENGTH
                && digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'))
        }
        (Literal::Boolean(_), Kind::Boolean | Kind::Integer) | (Literal::Bytes(_), Kind::Bytes) => {
            true
        }
        (Literal::Text(_), Kind::Text { .. } | Kind::Choice(_) | Kind::Bytes) => true,
        // Only the canonical spelling is safe. MariaDB objects to any other only once it meets a
        // row, which may be a hidden one.
        (Literal::Text(text), Kind::Date | Kind::Timestamp { .. }) => {
            let is_canonical =
                |moment: DateTime| moment.to_string().starts_with(&text.replace(' ', "T"));
            // The lengths are those of `YYYY-MM-DD` and `YYYY-MM-DD HH:MM:SS`. The last test rules
            // out years before 1000.
            matches!(text.len(), 10 | 19)
                && text.parse().is_ok_and(is_canonical)
                && text.as_str() > "1"
        }
        (Literal::Text(text), Kind::Time { .. }) => {
            text.len() == 8 && text.parse().is_ok_and(|time: Time| time.to_string() == *text)
        }
        (Literal::Text(text), Kind::Uuid) => {
            let fits = |(byte, expected): (u8, u8)| match expected {
                b'x' => byte.is_ascii_hexdigit(),
                b'v' => (b'1'..=b'7').contains(&byte),
                _ => byte == expected,
            };
            text.len() == UUID_PATTERN.len() && text.bytes().zip(UUID_PATTERN.bytes()).all(fits)
        }
        _ => false,
    }
}

/// Returns whether two columns can be compared without a conversion or a conflict of collations,
/// either of which could fail.
fn are_of_one_type(one: &Column, other: &Column) -> bool {
    std::mem::discriminant(&one.kind) == std::mem::discriminant(&other.kind)
        && !matches!(one.kind, Kind::Json | Kind::Other)
        && (one.kind == Kind::Integer || one.cast == other.cast)
        && one.collation == other.collation
}
