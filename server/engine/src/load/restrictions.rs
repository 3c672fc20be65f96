//! Reads `<Restrictions>`, and binds their SQL.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::attributes::{column, indented, justification, operations, restricted_table};
use super::xml::{Element, Text, single};
use crate::act::Restriction;
use crate::bind::{Rule, RuleBinder};
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::Operations;
use crate::suggest::quoted;

/// Each `Id` with its restriction, or `None` where that has a fault of its own.
pub(super) type Restrictions = BTreeMap<String, Option<Arc<Restriction>>>;

pub(super) fn read(sections: &[Element<'_>], names: &Names) -> Restrictions {
    let mut restrictions = Restrictions::new();
    for section in sections.iter().filter(|section| section.name == "Restrictions") {
        section.attributes([]);
        for element in section.children(&["Restriction"]) {
            let [id, types, table, field, usage, nulls] =
                element.attributes(["Id", "type", "table", "field", "use", "nulls"]);
            let parts = element.children(&["var", "sql", "condition", "justification"]);
            let id = element.rule_id(id);
            let operations = element.required(types, "type").and_then(|types| operations(&types));
            let table =
                element.required(table, "table").and_then(|name| restricted_table(&name, names));
            let justification = justification(&parts);

            let restriction = table.and_then(|table| {
                let membership = Membership { element, field, usage, nulls };
                let types =
                    operations.clone().unwrap_or_else(|| crate::operation::Operation::ALL.into());
                let (rule, wording) = rule(membership, &parts, &table, types, names)?;
                let id = id.clone()?;
                let place = element.place();
                Some(Arc::new(Restriction {
                    id,
                    place,
                    table,
                    operations: operations?,
                    rule,
                    wording,
                    justification,
                }))
            });
            restrictions.extend(id.map(|id| (id, restriction)));
        }
    }
    restrictions
}

/// A `<condition>` on a table's rows, as part of the rule `id`.
pub(super) fn on_rows(
    condition: Element<'_>,
    table: &Arc<Table>,
    operations: Operations,
    id: &str,
    names: &Names,
) -> Option<Restriction> {
    let text = condition.text();
    let mut binder = RuleBinder::new(names, operations.clone(), Vec::new());
    let bound = text.sql(|sql| binder.condition(sql, table))?;
    Some(Restriction {
        id: id.to_owned(),
        place: condition.place(),
        table: Arc::clone(table),
        operations,
        rule: binder.finish(bound),
        wording: indented(&text.value, ""),
        justification: None,
    })
}

/// The attributes that say how a restriction's `<sql>` is used.
struct Membership<'a> {
    element: Element<'a>,
    field: Option<Text<'a>>,
    usage: Option<Text<'a>>,
    nulls: Option<Text<'a>>,
}

fn rule(
    membership: Membership<'_>,
    parts: &[Element<'_>],
    table: &Arc<Table>,
    operations: Operations,
    names: &Names,
) -> Option<(Rule, String)> {
    let Membership { element, field, usage, nulls } = membership;
    let vars = vars(parts, table);
    let mut wording: String = vars
        .iter()
        .map(|(name, column)| format!("-- {name} is the row's {}\n", column.name))
        .collect();
    let mut binder = RuleBinder::new(names, operations, vars);
    let condition = match (single(parts, "condition"), single(parts, "sql")) {
        (Some(condition), None) => {
            for extra in [field, usage, nulls].into_iter().flatten() {
                extra.fault("This attribute goes with <sql>. Beside a <condition>, remove it.");
            }
            let text = condition.text();
            wording += &indented(&text.value, "");
            text.sql(|sql| binder.condition(sql, table))
        }
        (None, Some(query)) => {
            let subject = field.as_ref().map(|field| field.value.clone()).unwrap_or_default();
            let tested = element.required(field, "field").and_then(|field| {
                match field.value.starts_with('@') {
                    true => field.sql(|variable| binder.value(variable)),
                    false => {
                        column(table, &field.value, &field).map(|column| binder.field(&column))
                    }
                }
            });
            let negated = element
                .required(usage, "use")
                .and_then(|usage| usage.keyword(&[("IN", false), ("NOT IN", true)]));
            let allow_null = nulls
                .map_or(Some(false), |nulls| nulls.keyword(&[("allow", true), ("deny", false)]));
            let text = query.text();
            if allow_null == Some(true) {
                wording += &format!("{subject} IS NULL OR ");
            }
            let verb = if negated == Some(true) { "NOT IN" } else { "IN" };
            wording += &format!("{subject} {verb} (\n{}\n)", indented(&text.value, "  "));
            let query = text.sql(|sql| binder.column_query(sql));
            Some(RuleBinder::membership(tested?, negated?, allow_null?, query?))
        }
        _ => {
            element.fault(
                "A restriction holds either <sql>, with `field` and `use`, or a <condition>.",
            );
            None
        }
    };
    Some((binder.finish(condition?), wording))
}

fn vars(parts: &[Element<'_>], table: &Table) -> Vec<(String, Arc<Column>)> {
    let mut vars: Vec<(String, Arc<Column>)> = Vec::new();
    for var in parts.iter().filter(|part| part.name == "var") {
        let [field, name] = var.attributes(["field", "name"]);
        var.children(&[]);
        // A mistyped field is one fault, and not one more for each use of its variable.
        let column = var
            .required(field, "field")
            .and_then(|field| column(table, &field.value, &field))
            .unwrap_or_default();
        let Some(name) = var.required(name, "name") else { continue };
        let lower = name.value.to_lowercase();
        if !lower.starts_with('@') || lower.starts_with("@sx_") {
            name.fault("A variable's name starts with @, as in @item, but not with @sx_.");
        } else if vars.iter().any(|(earlier, _)| *earlier == lower) {
            name.fault(format!(
                "There is another variable {}. Give each its own name.",
                quoted(&name.value)
            ));
        }
        vars.push((lower, column));
    }
    vars
}
