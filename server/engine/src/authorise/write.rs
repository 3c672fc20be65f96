//! What can be refused about a write before any row is known, and what its read must also fetch.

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
    pub column: Arc<Column>,
    pub value: Value,
    /// The column that must hold the signer's identity for this to apply.
    pub owner: Option<Arc<Column>>,
}

pub(super) fn authorise(
    write: &mut BoundWrite,
    mentions: &mut Mentions,
    signer: Signer<'_>,
) -> Result<Vec<Preset>, Refusal> {
    let BoundWrite { operation, table, columns, reset, supply, returning } = write;
    let given = |index: usize| match &*supply {
        Supply::Listed { rows, .. } => {
            rows.iter().any(|row| !matches!(row.get(index), Some(Cell::Default)))
        }
        Supply::Selected(_) | Supply::Targeted(..) => true,
    };
    let valued: Vec<_> = columns
        .iter()
        .enumerate()
        .filter(|(index, _)| given(*index))
        .map(|(_, column)| column)
        .collect();
    let assigned = || valued.iter().copied().chain(&*reset).map(|(column, place)| (column, *place));
    match operation {
        Operation::Delete => {
            signer.require(table, table.columns.iter().map(|column| (column, None)), *operation)?
        }
        _ => signer.require(table, assigned(), *operation)?,
    };
    signer.require_any(table, *operation, None)?;

    let presets = presets(table, *operation, signer);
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
        carry(query, *id, mention, &presets, signer);
    }
    if let Some(returning) = returning
        && let Some(mention) = mentions.get_mut(&returning.mention)
    {
        mention.numbered = true;
        returning.query.order.push(Expr::RowNumber(returning.mention));
    }
    Ok(presets)
}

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

/// Adds to the read, after the new values: each preset's owner, the row's key, and for a table
/// without one the row's number. The signer sees none of these, and so needs no permission.
fn carry(
    query: &mut Query,
    id: SourceId,
    mention: &mut Mention,
    presets: &[Preset],
    signer: Signer<'_>,
) {
    let Body::Select(select) = &mut query.body else { return };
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
