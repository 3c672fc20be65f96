//! Makes the checks on a write that need no rows, and finds its presets.
//!
//! Takes a bound write, and refuses it if it names a field that the signer may write in no row. It
//! also extends the query of an `UPDATE` or `DELETE` to fetch what the gateway needs to find each
//! row again. The rows themselves are judged later, in `write::judge`.

use std::sync::Arc;

use secss_shared::{Code, Refusal};

use super::{Signer, field_name};
use crate::act::Holder;
use crate::bind::{BoundWrite, Cell, Supply, constant};
use crate::catalog::Column;
use crate::operation::Operation;
use crate::tree::{Body, Expr, Literal, Mention, Mentions, Query, SourceId};
use crate::value::Value;

/// A value with which the gateway fills a field.
pub(crate) struct Preset {
    /// The column to fill.
    pub column: Arc<Column>,
    /// The value, not yet converted to the column's type.
    pub value: Value,
    /// The column that must hold the signer's identity for the preset to apply, if its permission
    /// is for the row's owner.
    pub owner: Option<Arc<Column>>,
}

/// Returns the presets of a write, and adds to its queries what the gateway needs from them.
///
/// Refuses the write if the signer lacks a permission on a field that it assigns, or if it assigns
/// a field that a preset or the database fills. A `DELETE` needs a permission on every field.
pub(super) fn authorise(
    write: &mut BoundWrite,
    mentions: &mut Mentions,
    signer: Signer<'_>,
) -> Result<Vec<Preset>, Refusal> {
    let BoundWrite { operation, table, columns, reset, supply, returning } = write;
    // A column that has `DEFAULT` in every row of an `INSERT` counts as left out.
    let is_given = |index: usize| match &*supply {
        Supply::Listed { rows, .. } => {
            rows.iter().any(|row| !matches!(row.get(index), Some(Cell::Default)))
        }
        Supply::Selected(_) | Supply::Targeted(..) => true,
    };
    let valued: Vec<_> = columns
        .iter()
        .enumerate()
        .filter(|(index, _)| is_given(*index))
        .map(|(_, column)| column)
        .collect();
    let assigned = || valued.iter().copied().chain(&*reset).map(|(column, place)| (column, *place));
    match operation {
        Operation::Delete => {
            signer.require(table, table.columns.iter().map(|column| (column, None)), *operation)?
        }
        _ => signer.require(table, assigned(), *operation)?,
    };
    // A write that assigns no field, such as an `INSERT` of defaults, still needs a permission.
    signer.require_any(table, *operation, None)?;

    let presets = presets(table, *operation, signer);
    // A signer who could assign a preset field could forge it, for example to name another author.
    for (column, place) in assigned() {
        if presets.iter().any(|preset| preset.column == *column) {
            let message = format!(
                "The registry fills in {} itself. Leave it out.",
                field_name(table, column)
            );
            return Err(Code::NotPermitted.because(message).at(place));
        }
    }
    if let Some((column, place)) = valued.iter().find(|(column, _)| !column.is_assignable()) {
        let message =
            format!("The database generates {}. Leave it out.", field_name(table, column));
        return Err(Code::EvaluationFailed.because(message).at(*place));
    }

    if let Supply::Targeted(query, id) = supply
        && let Some(mention) = mentions.get_mut(id)
    {
        add_gateway_outputs(query, *id, mention, &presets, signer);
    }
    // Numbering the rows makes `RETURNING` give them in the order in which they were written.
    if let Some(returning) = returning
        && let Some(mention) = mentions.get_mut(&returning.mention)
    {
        mention.numbered = true;
        returning.query.order.push(Expr::RowNumber(returning.mention));
    }
    Ok(presets)
}

/// Returns the presets of the signer's permissions on the table. A `DELETE` has none.
fn presets(table: &crate::catalog::Table, operation: Operation, signer: Signer<'_>) -> Vec<Preset> {
    let mut presets = Vec::new();
    for column in table.columns.iter().filter(|_| operation != Operation::Delete) {
        for permission in signer.permissions(table, column, operation) {
            let value = match &permission.preset {
                None => continue,
                Some(Expr::Variable(variable)) => signer.variables.value(*variable),
                Some(Expr::Literal(Literal::Boolean(truth))) => Value::Boolean(*truth),
                Some(other) => constant(other, signer.act.dialect()).unwrap_or(Value::Null),
            };
            let owner = match &permission.holder {
                Holder::Owner(owner) => Some(Arc::clone(owner)),
                Holder::Anybody | Holder::Identity(_) | Holder::Role(_) => None,
            };
            presets.push(Preset { column: Arc::clone(column), value, owner });
        }
    }
    presets
}

/// Adds outputs to the query of an `UPDATE` or `DELETE`, after the new values: each preset's owner
/// column, the columns that identify the row, and the row's number if the table has no key. The key
/// also ends the query's `ORDER BY`.
///
/// The signer sees none of these outputs, and so needs no permission for them.
fn add_gateway_outputs(
    query: &mut Query,
    id: SourceId,
    mention: &mut Mention,
    presets: &[Preset],
    signer: Signer<'_>,
) {
    let Body::Select(select) = &mut query.body else { return };
    // A row is found by its stored values, even where the signer's SQL sees the column masked.
    let carried = |column: &Arc<Column>| {
        let is_masked = signer.column_mask(&mention.table, column).is_some();
        match is_masked && mention.used.contains_key(column) {
            true => Expr::Stored(id, Arc::clone(column)),
            false => Expr::Column(id, Arc::clone(column)),
        }
    };
    let owners = presets.iter().filter_map(|preset| preset.owner.as_ref());
    for column in owners.chain(mention.table.identifying()) {
        mention.carried.insert(Arc::clone(column));
        select.outputs.push(carried(column));
    }
    mention.numbered = mention.table.key.is_empty();
    select.outputs.extend(mention.numbered.then_some(Expr::RowNumber(id)));
    query.order.extend(mention.table.key.iter().map(carried));
}
