//! Answers `SHOW GRANTS` and `SHOW ROLES`, which tell signers what they may do and in which roles.
//!
//! Takes the signer, and returns rows made from the act and the signer's standing. No data is read.

use super::Answer;
use crate::authorise::{Counting, Predicate, RowFilter, Signer};
use crate::catalog::Table;
use crate::operation::Operation;
use crate::value::Value;

/// Answers `SHOW GRANTS` with a line for each active role, for each set of fields that is open
/// under one condition, and for each guard or effect that binds the signer.
pub(super) fn grants(signer: Signer<'_>) -> Answer {
    let who = signer.variables.identity.as_deref().unwrap_or("anon");
    let tables = signer.act.names.public.values();
    let lines = tables.flat_map(|table| {
        let plain = Operation::ALL
            .into_iter()
            .flat_map(move |operation| grant_lines(table, operation, signer));
        plain.chain(grant_lines(
            table,
            Operation::Select,
            Signer { counting: Counting::Any, ..signer },
        ))
    });
    // Nothing is open to a signer whose request lacks the application that the act requires.
    let lines = lines.filter(|_| signer.standing.check_app(signer.act).is_ok());
    let roles = signer.standing.active.iter().map(|role| format!("GRANT ROLE {role}"));
    let guards = signer.guards().map(|guard| format!("SUBJECT TO {} #{}", guard.name, guard.id));
    let rows = roles.chain(lines).chain(guards).map(|line| vec![Value::Text(line)]);
    Answer::new(&[&format!("Grants for {who}")], rows)
}

/// Answers `SHOW ROLES` with each role that the signer holds, whether it is active, and the
/// `Exclusive` that blocks it, if any.
pub(super) fn roles(Signer { act, standing, .. }: Signer<'_>) -> Answer {
    let row = |role: &String| {
        let blocking_rule = standing.blocking_exclusive(role, act).map(|exclusive| &*exclusive.id);
        vec![
            role.as_str().into(),
            Value::Boolean(standing.active.contains(role)),
            blocking_rule.into(),
        ]
    };
    Answer::new(&["Role", "Active", "Rule"], standing.held.iter().map(row))
}

/// Returns the `GRANT` lines for one statement type on one table. Fields with the same row filter
/// share a line.
fn grant_lines(table: &Table, operation: Operation, signer: Signer<'_>) -> Vec<String> {
    let mut groups: Vec<(RowFilter, Vec<String>)> = Vec::new();
    for column in &table.columns {
        let row_filter = signer.row_filter(table, [column], operation);
        let is_preset = row_filter
            .alternatives
            .iter()
            .any(|alternative| alternative.permission.preset.is_some());
        // A DELETE needs every field.
        if row_filter.is_closed() && operation == Operation::Delete {
            return Vec::new();
        }
        // The gateway fills a preset field, so the signer cannot assign it.
        if row_filter.is_closed()
            || (is_preset && matches!(operation, Operation::Insert | Operation::Update))
        {
            continue;
        }
        // A COUNT line lists only the fields for which a count-only permission makes a difference.
        let ordinary = Signer { counting: Counting::Never, ..signer };
        if signer.counting == Counting::Any
            && row_filter == ordinary.row_filter(table, [column], operation)
        {
            continue;
        }
        let is_masked =
            operation == Operation::Select && signer.column_mask(table, column).is_some();
        let name = if is_masked { format!("{} MASKED", column.name) } else { column.name.clone() };
        match groups.iter_mut().find(|(known, _)| *known == row_filter) {
            Some((_, names)) => names.push(name),
            None => groups.push((row_filter, vec![name])),
        }
    }
    let name = signer.act.names.label(table);
    let operation = if signer.counting == Counting::Any { "COUNT" } else { operation.keyword() };
    let line = |(row_filter, fields): (RowFilter, Vec<String>)| {
        format!("GRANT {operation} ({}) ON {name}{}", fields.join(", "), where_clause(&row_filter))
    };
    groups.into_iter().map(line).collect()
}

/// Returns a row filter as the `WHERE` clause of a `GRANT` line, or an empty string if every row
/// passes.
fn where_clause(row_filter: &RowFilter) -> String {
    let predicate = |predicate: &Predicate| match predicate {
        Predicate::Owner(column) => format!("{} = @sx_identity", column.name),
        Predicate::Restriction(_) | Predicate::Profile(_) => format!("#{}", predicate.label()),
    };
    let alternatives: Vec<String> = row_filter
        .alternatives
        .iter()
        .map(|alternative| {
            alternative.predicates.iter().map(predicate).collect::<Vec<_>>().join(" AND ")
        })
        .collect();
    if row_filter.is_always_open() {
        String::new()
    } else {
        format!(" WHERE {}", alternatives.join(" OR "))
    }
}
