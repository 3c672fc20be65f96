//! Reads `<Restrictions>`, and binds their SQL.
//!
//! A restriction is written either as a `<condition>`, or as an `<sql>` query in whose result a
//! value must or must not be. Both forms become one bound condition on a row.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::attributes::{column, indented, justification, operations, restricted_table};
use super::xml::{Element, Text, single};
use crate::act::{Restriction, Side};
use crate::bind::{Rule, RuleBinder};
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::{Operation, Operations};
use crate::suggest::quoted;

/// The restrictions by `Id`. One that could not be read is `None`, so that references to it are not
/// reported as further faults.
pub(super) type Restrictions = BTreeMap<String, Option<Arc<Restriction>>>;

/// Reads the restrictions of every `<Restrictions>` section.
pub(super) fn read(sections: &[Element<'_>], names: &Names) -> Restrictions {
    let mut restrictions = Restrictions::new();
    for section in sections.iter().filter(|section| section.name == "Restrictions") {
        section.attributes([]);
        for element in section.children(&["Restriction"]) {
            let [id, types, table, side, field, usage, nulls] =
                element.attributes(["Id", "type", "table", "on", "field", "use", "nulls"]);
            let parts = element.children(&["var", "sql", "condition", "justification"]);
            let id = element.rule_id(id);
            let operations = element.required(types, "type").and_then(|types| operations(&types));
            let table =
                element.required(table, "table").and_then(|name| restricted_table(&name, names));
            let side = side.and_then(|side| self::side(&side, operations.as_ref()));
            let justification = justification(&parts);

            let restriction = table.and_then(|table| {
                let membership = Membership { element, field, usage, nulls };
                // If `type` has a fault, the SQL is still bound, for all types, to find its faults.
                let types = operations.clone().unwrap_or_else(|| Operation::ALL.into());
                let (rule, wording) = rule(membership, &parts, &table, types, names)?;
                let side = side.unwrap_or(Side::New);
                let remark = match side {
                    Side::New => "",
                    Side::Old => "-- An UPDATE is tested on the row as it was.\n",
                    Side::Both => {
                        "-- An UPDATE is tested on the row as it was and as it becomes.\n"
                    }
                };
                let id = id.clone()?;
                let place = element.place();
                Some(Arc::new(Restriction {
                    id,
                    place,
                    table,
                    operations: operations?,
                    side,
                    rule,
                    wording: format!("{remark}{wording}"),
                    justification,
                }))
            });
            restrictions.extend(id.map(|id| (id, restriction)));
        }
    }
    restrictions
}

/// Reads the attribute `on`, and records a fault unless the restriction is for `UPDATE`.
fn side(written: &Text<'_>, operations: Option<&Operations>) -> Option<Side> {
    if operations.is_some_and(|operations| !operations.contains(&Operation::Update)) {
        written.fault("Only an UPDATE has two sides. Add that to `type`, or remove this.");
    }
    written.keyword(&[("new", Side::New), ("old", Side::Old), ("both", Side::Both)])
}

/// Binds the `<condition>` of a profile or a region as a restriction on the rows of `table`.
///
/// The result has `id`, which is that of the enclosing rule, and no justification.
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
        side: Side::New,
        rule: binder.finish(bound),
        wording: indented(&text.value, ""),
        justification: None,
    })
}

/// A `<Restriction>` element, with the attributes that say how its `<sql>` is used.
struct Membership<'a> {
    element: Element<'a>,
    /// The column or variable whose value is looked for in the query's result.
    field: Option<Text<'a>>,
    /// The `use` attribute, which is `IN` or `NOT IN`.
    usage: Option<Text<'a>>,
    /// Whether a NULL in `field` passes (`allow`) or fails (`deny`, the default).
    nulls: Option<Text<'a>>,
}

/// Binds a restriction's `<condition>` or `<sql>`. Returns the rule, and its SQL for people to
/// read.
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
            // The `?`s come last, so that a fault in one part does not hide those in the others.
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

/// Returns the variables that a restriction's `<var>` elements declare: each name in lower case,
/// with the column that it stands for.
fn vars(parts: &[Element<'_>], table: &Table) -> Vec<(String, Arc<Column>)> {
    let mut vars: Vec<(String, Arc<Column>)> = Vec::new();
    for var in parts.iter().filter(|part| part.name == "var") {
        let [field, name] = var.attributes(["field", "name"]);
        var.children(&[]);
        // A blank column stands in for a mistyped field. The mistake is then one fault, and not one
        // more for each use of the variable.
        let column = var
            .required(field, "field")
            .and_then(|field| column(table, &field.value, &field))
            .unwrap_or_default();
        let Some(name) = var.required(name, "name") else { continue };
        let lower = name.value.to_lowercase();
        // The prefix is reserved, so that no `<var>` can be mistaken for one such as
        // `@sx_identity`.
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
