//! Reads `<Guards>` and `<Effects>`.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};
use secss_shared::Refusal;

use super::attributes::{column, indented, justification, listed_table, operations};
use super::restrictions::on_rows;
use super::xml::{Element, Text, single};
use crate::act::{Deed, Guard, GuardKind, Lookup, OwnWrite, Quota, Roles};
use crate::bind::{RuleBinder, bind_own};
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::{Moment, Operation, Operations};
use crate::parse;
use crate::suggest::quoted;

const GUARDS: [&str; 6] = ["Require", "Obligation", "Separation", "Apart", "Quota", "Region"];
const MOMENTS: [(&str, Moment); 2] = [("before", Moment::Before), ("after", Moment::After)];
const MAX_WINDOW: Duration = Duration::from_secs(100 * 366 * 86_400);

/// The guards in the act's order, and then the effects.
pub(super) fn read(sections: &[Element<'_>], roles: &Roles, names: &Names) -> Vec<Guard> {
    let children = |name: &str, kinds: &[&'static str]| {
        let section = single(sections, name).inspect(|section| _ = section.attributes([]));
        section.map(|section| section.children(kinds)).unwrap_or_default()
    };
    let elements = children("Guards", &GUARDS).into_iter().chain(children("Effects", &["Effect"]));
    elements.filter_map(|element| guard(element, roles, names)).collect()
}

/// One element, with what all kinds have in common already read.
struct Reading<'a, 'v> {
    element: Element<'a>,
    parts: Vec<Element<'a>>,
    id: String,
    table: Option<Arc<Table>>,
    names: &'v Names,
}

fn guard(element: Element<'_>, roles: &Roles, names: &Names) -> Option<Guard> {
    let (own, inner): (&[&str], &[&str]) = match element.name {
        "Require" => (&["when"], &["condition"]),
        "Obligation" => (&[], &["condition"]),
        "Separation" => (&["first", "then", "thenTable", "via"], &[]),
        "Apart" => (&["fields", "window"], &[]),
        "Quota" => (&["window", "requests", "rows", "bytes", "per"], &[]),
        "Region" => (&["tolerate"], &["condition"]),
        _ => (&["when"], &["condition", "sql"]),
    };
    let mut values = element.attribute_list(&[&["Id", "type", "table", "exempt"], own].concat());
    let [a, b, c, d, e] = std::array::from_fn(|at| values.get_mut(4 + at)?.take());
    let [id, types, table, exempt] = std::array::from_fn(|at| values.get_mut(at)?.take());
    if let ("Obligation", Some(id)) = (element.name, &id) {
        id.word();
    }
    if let ("Separation", Some(types)) = (element.name, &types) {
        types.fault("`first` and `then` give the types here. Remove this.");
    }
    let table = match element.name {
        "Separation" | "Region" => element.required(table, "table"),
        _ => table,
    };
    let reading = Reading {
        element,
        parts: element.children(&[inner, &["justification"]].concat()),
        id: element.rule_id(id).unwrap_or_default(),
        table: table.and_then(|name| listed_table(&name, names)),
        names,
    };
    let kind = match element.name {
        "Require" => reading.require(a),
        "Obligation" => Some(GuardKind::Obligation(reading.condition(Moment::Before))),
        "Separation" => reading.separation([a, b, c, d]),
        "Apart" => reading.apart(a, b),
        "Quota" => reading.quota(a, [b, c, d], e),
        "Region" => reading.region(a),
        _ => reading.effect(a),
    };
    Some(Guard {
        name: element.name,
        place: element.place(),
        operations: types.and_then(|it| operations(&it)).unwrap_or(Operation::ALL.into()),
        exempt: exempt.map(|names| roles.listed(&names)).unwrap_or_default(),
        justification: justification(&reading.parts),
        kind: kind?,
        id: reading.id,
        table: reading.table,
    })
}

impl<'a> Reading<'a, '_> {
    fn condition(&self, moment: Moment) -> Option<Lookup> {
        let element = single(&self.parts, "condition")?;
        let mut binder = RuleBinder::new(self.names, Operations::new(), Vec::new());
        let text = element.text();
        let condition = text.sql(|sql| binder.measured_at(moment).value(sql))?;
        let place = element.place();
        let wording = indented(&text.value, "");
        Some(Lookup { rule: binder.finish(condition), place, wording })
    }

    fn needs(&self, part: &str) {
        if self.parts.iter().all(|each| each.name != part) {
            self.element.fault(format!("<{}> needs a <{part}>.", self.element.name));
        }
    }

    fn require(&self, when: Option<Text<'a>>) -> Option<GuardKind> {
        self.needs("condition");
        let moment = when.map_or(Some(Moment::Before), |when| when.keyword(&MOMENTS))?;
        Some(GuardKind::Require(moment, self.condition(moment)?))
    }

    fn effect(&self, when: Option<Text<'a>>) -> Option<GuardKind> {
        self.needs("sql");
        let moment = when.map_or(Some(Moment::After), |when| when.keyword(&MOMENTS))?;
        let write = |sql: &str| -> Result<OwnWrite, Refusal> {
            let statement = parse::own_statement(sql, self.names.dialect)?;
            let (_, write, is_measured) = bind_own(&statement, self.names, moment)?;
            Ok(OwnWrite { statement, table: write.table, wording: indented(sql, ""), is_measured })
        };
        let texts = self.parts.iter().filter(|part| part.name == "sql");
        let writes = texts.filter_map(|part| part.text().sql(write)).collect();
        Some(GuardKind::Effect { moment, condition: self.condition(moment), writes })
    }

    fn region(&self, tolerate: Option<Text<'a>>) -> Option<GuardKind> {
        self.needs("condition");
        let element = single(&self.parts, "condition")?;
        let table = self.table.as_ref()?;
        let area = on_rows(element, table, Operations::new(), &self.id, self.names)?;
        let tolerate = tolerate.map_or(Some(0), |text| text.count())?;
        Some(GuardKind::Region { area: Arc::new(area), tolerate })
    }

    fn quota(
        &self,
        window: Option<Text<'a>>,
        limits: [Option<Text<'a>>; 3],
        per: Option<Text<'a>>,
    ) -> Option<GuardKind> {
        if limits.iter().all(Option::is_none) {
            self.element.fault("<Quota> needs at least one of `requests`, `rows` and `bytes`.");
        }
        let per = per.and_then(|per| per.keyword(&[("identity", false), ("address", true)]));
        Some(GuardKind::Quota(Quota {
            limits: limits.map(|limit| Some(limit?.count()? as u64)),
            window: duration(&self.element.required(window, "window")?)?,
            per_address: per.unwrap_or(false),
        }))
    }

    fn apart(&self, names: Option<Text<'a>>, window: Option<Text<'a>>) -> Option<GuardKind> {
        let names = self.element.required(names, "fields")?;
        let field = |name: &str| {
            let (table, name) = match (name.rsplit_once('.'), &self.table) {
                (Some((table, name)), _) => (listed_table(&names.part(table), self.names)?, name),
                (None, Some(table)) => (Arc::clone(table), name),
                (None, None) => {
                    names.fault(format!("Write {} as table.column.", quoted(name)));
                    return None;
                }
            };
            column(&table, name, &names).map(|column| (table, column))
        };
        if names.value.split_whitespace().nth(1).is_none() {
            names.fault("Name at least two fields, with spaces between.");
        }
        let fields = names.value.split_whitespace().filter_map(field).collect();
        Some(GuardKind::Apart { fields, window: window.as_ref().and_then(duration) })
    }

    fn separation(&self, [first, then, other, via]: [Option<Text<'a>>; 4]) -> Option<GuardKind> {
        let element = self.element;
        let table = self.table.as_ref()?;
        let Some(key) = table.naming_key() else {
            element.fault(format!("{} has no key to know its rows by.", quoted(&table.name)));
            return None;
        };
        let mut second = Arc::clone(table);
        let mut columns = Vec::new();
        if other.is_some() || via.is_some() {
            let other = element.required(other, "thenTable");
            let via = element.required(via, "via")?;
            second = listed_table(&other?, self.names)?;
            let names = via.value.split_whitespace().map(|name| column(&second, name, &via));
            columns = names.collect::<Option<_>>()?;
            if columns.len() != key.len() {
                via.fault(format!("Name one column for each of the {} in the key.", key.len()));
            }
        }
        let first = element.required(first, "first").and_then(|it| deed(&it, table, &key));
        let then = element.required(then, "then").and_then(|it| deed(&it, &second, &key));
        Some(GuardKind::Separation { first: first?, then: then?, via: columns })
    }
}

fn deed(text: &Text<'_>, table: &Arc<Table>, key: &[Arc<Column>]) -> Option<Deed> {
    let (word, name) = text.value.split_once(char::is_whitespace).unwrap_or((&text.value, ""));
    let operation = text.part(word).keyword(&Operation::ALL.map(|each| (each.keyword(), each)))?;
    let field = match name.trim() {
        "" => None,
        name => Some(column(table, name, text)?),
    };
    Some(Deed { table: Arc::clone(table), key: key.to_vec(), operation, field })
}

fn duration(text: &Text<'_>) -> Option<Duration> {
    let exact = |span: Span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok();
    let signed: Option<SignedDuration> = text.value.parse().ok().and_then(exact);
    let found = signed.and_then(|it| Duration::try_from(it).ok());
    let found = found.filter(|it| (Duration::from_secs(1)..=MAX_WINDOW).contains(it));
    if found.is_none() {
        text.fault("Write a duration in ISO 8601, of seconds up to weeks, such as PT1H or P30D.");
    }
    found
}
