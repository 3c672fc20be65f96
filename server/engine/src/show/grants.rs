//! `SHOW GRANTS`: what the signer may do, as one `GRANT` for each set of fields under one condition.
//! `SHOW ROLES`: the roles behind that.

use super::Answer;
use crate::authorise::{Predicate, RowFilter, Signer};
use crate::catalog::Table;
use crate::operation::Operation;
use crate::value::Value;

pub(super) fn grants(signer: Signer<'_>) -> Answer {
    let who = signer.variables.identity.as_deref().unwrap_or("anon");
    let tables = signer.act.names.public.values();
    let lines = tables.flat_map(|table| {
        let plain = Operation::ALL.into_iter().flat_map(move |each| lines(table, each, signer));
        plain.chain(lines(table, Operation::Select, Signer { only_counts: true, ..signer }))
    });
    let lines = lines.filter(|_| signer.standing.check_app(signer.act).is_ok());
    let roles = signer.standing.active.iter().map(|role| format!("GRANT ROLE {role}"));
    let guards = signer.guards().map(|guard| format!("SUBJECT TO {} #{}", guard.name, guard.id));
    let rows = roles.chain(lines).chain(guards).map(|line| vec![Value::Text(line)]);
    Answer::new(&[&format!("Grants for {who}")], rows)
}

pub(super) fn roles(Signer { act, standing, .. }: Signer<'_>) -> Answer {
    let row = |role: &String| {
        let against = standing.against(role, act).map(|exclusive| &*exclusive.id);
        vec![role.as_str().into(), Value::Boolean(standing.active.contains(role)), against.into()]
    };
    Answer::new(&["Role", "Active", "Rule"], standing.held.iter().map(row))
}

fn lines(table: &Table, operation: Operation, signer: Signer<'_>) -> Vec<String> {
    let mut groups: Vec<(RowFilter, Vec<String>)> = Vec::new();
    for column in &table.columns {
        let row_filter = signer.row_filter(table, [column], operation);
        let is_preset = row_filter
            .alternatives
            .iter()
            .any(|alternative| alternative.permission.preset.is_some());
        if row_filter.is_closed() && operation == Operation::Delete {
            return Vec::new();
        }
        if row_filter.is_closed()
            || (is_preset && matches!(operation, Operation::Insert | Operation::Update))
        {
            continue;
        }
        let ordinary = Signer { only_counts: false, ..signer };
        if signer.only_counts && row_filter == ordinary.row_filter(table, [column], operation) {
            continue;
        }
        let name =
            match operation == Operation::Select && signer.column_mask(table, column).is_some() {
                true => format!("{} MASKED", column.name),
                false => column.name.clone(),
            };
        match groups.iter_mut().find(|(known, _)| *known == row_filter) {
            Some((_, names)) => names.push(name),
            None => groups.push((row_filter, vec![name])),
        }
    }
    let name = signer.act.names.label(table);
    let operation = if signer.only_counts { "COUNT" } else { operation.keyword() };
    let line = |(row_filter, fields): (RowFilter, Vec<String>)| {
        format!("GRANT {operation} ({}) ON {name}{}", fields.join(", "), condition(&row_filter))
    };
    groups.into_iter().map(line).collect()
}

fn condition(row_filter: &RowFilter) -> String {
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
