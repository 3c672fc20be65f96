//! Reads `<Guards>` and `<Effects>`, and binds their SQL.
//!
//! Takes the act's sections, roles and names. Returns one [`Guard`] for each element, so an effect
//! is a kind of guard from here on.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};
use secss_shared::Refusal;

use super::attributes::{column, indented, justification, listed_table, operations};
use super::restrictions::on_rows;
use super::xml::{Element, Text, single};
use crate::act::{Deed, EffectWrite, Guard, GuardKind, Lookup, Quota, Roles};
use crate::bind::{RuleBinder, bind_effect};
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::{Moment, Operation, Operations};
use crate::parse;
use crate::suggest::quoted;

/// The elements that `<Guards>` may hold.
const GUARDS: [&str; 6] = ["Require", "Obligation", "Separation", "Apart", "Quota", "Region"];
/// The keywords of the `when` attribute.
const MOMENTS: [(&str, Moment); 2] = [("before", Moment::Before), ("after", Moment::After)];
/// The longest window that a guard may have, which is about a century.
const MAX_WINDOW: Duration = Duration::from_secs(100 * 366 * 86_400);

/// Returns the guards in the act's order, followed by the effects.
pub(super) fn read(sections: &[Element<'_>], roles: &Roles, names: &Names) -> Vec<Guard> {
    let children = |name: &str, kinds: &[&'static str]| {
        let section = single(sections, name).inspect(|section| _ = section.attributes([]));
        section.map(|section| section.children(kinds)).unwrap_or_default()
    };
    let elements = children("Guards", &GUARDS).into_iter().chain(children("Effects", &["Effect"]));
    elements.filter_map(|element| guard(element, roles, names)).collect()
}

/// Reads what is particular to one kind of guard, once the shared attributes have been read.
struct GuardReader<'a, 'v> {
    element: Element<'a>,
    /// The element's children.
    parts: Vec<Element<'a>>,
    id: String,
    table: Option<Arc<Table>>,
    names: &'v Names,
}

/// Reads one guard or effect. Returns `None` only after recording a fault.
fn guard(element: Element<'_>, roles: &Roles, names: &Names) -> Option<Guard> {
    // Each kind has attributes and children beyond the shared ones. The last arm is `<Effect>`.
    let (own_attributes, own_children): (&[&str], &[&str]) = match element.name {
        "Require" => (&["when"], &["condition"]),
        "Obligation" => (&[], &["condition"]),
        "Separation" => (&["first", "then", "thenTable", "via"], &[]),
        "Apart" => (&["fields", "window"], &[]),
        "Quota" => (&["window", "requests", "rows", "bytes", "per", "cost"], &[]),
        "Region" => (&["tolerate"], &["condition"]),
        _ => (&["when"], &["condition", "sql"]),
    };
    let mut values =
        element.attribute_list(&[&["Id", "type", "table", "exempt"], own_attributes].concat());
    // The four shared attributes come first. The kind's own follow, in the order listed above.
    let [first, second, third, fourth, fifth, sixth] =
        std::array::from_fn(|index| values.get_mut(4 + index)?.take());
    let [id, types, table, exempt] = std::array::from_fn(|index| values.get_mut(index)?.take());
    if let ("Obligation", Some(id)) = (element.name, &id) {
        // A request names an obligation in `accept=`, so its `Id` must fit in a directive.
        id.word();
    }
    if let ("Separation", Some(types)) = (element.name, &types) {
        types.fault("`first` and `then` give the types here. Remove this.");
    }
    let table = match element.name {
        "Separation" | "Region" => element.required(table, "table"),
        _ => table,
    };
    let reader = GuardReader {
        element,
        parts: element.children(&[own_children, &["justification"]].concat()),
        id: element.rule_id(id).unwrap_or_default(),
        table: table.and_then(|name| listed_table(&name, names)),
        names,
    };
    let kind = match element.name {
        "Require" => reader.require(first),
        "Obligation" => Some(GuardKind::Obligation(reader.condition(Moment::Before))),
        "Separation" => reader.separation([first, second, third, fourth]),
        "Apart" => reader.apart(first, second),
        "Quota" => reader.quota(first, [second, third, fourth, sixth], fifth),
        "Region" => reader.region(first),
        _ => reader.effect(first),
    };
    Some(Guard {
        name: element.name,
        place: element.place(),
        operations: types.and_then(|types| operations(&types)).unwrap_or(Operation::ALL.into()),
        exempt: exempt.map(|names| roles.listed(&names)).unwrap_or_default(),
        justification: justification(&reader.parts),
        kind: kind?,
        id: reader.id,
        table: reader.table,
    })
}

impl<'a> GuardReader<'a, '_> {
    /// Binds the `<condition>`, if there is one. It sees no row, and may read the statement's
    /// measures as they are known at `moment`.
    fn condition(&self, moment: Moment) -> Option<Lookup> {
        let element = single(&self.parts, "condition")?;
        let mut binder = RuleBinder::new(self.names, Operations::new(), Vec::new());
        let text = element.text();
        let condition = text.sql(|sql| binder.measured_at(moment).value(sql))?;
        let place = element.place();
        let wording = indented(&text.value, "");
        Some(Lookup { rule: binder.finish(condition), place, wording })
    }

    /// Records a fault unless the element has a child called `part`.
    fn expect_child(&self, part: &str) {
        if self.parts.iter().all(|child| child.name != part) {
            self.element.fault(format!("<{}> needs a <{part}>.", self.element.name));
        }
    }

    /// Reads a `<Require>`, which is checked before the statement unless `when` says otherwise.
    fn require(&self, when: Option<Text<'a>>) -> Option<GuardKind> {
        self.expect_child("condition");
        let moment = when.map_or(Some(Moment::Before), |when| when.keyword(&MOMENTS))?;
        Some(GuardKind::Require(moment, self.condition(moment)?))
    }

    /// Reads an `<Effect>`, which runs after the statement unless `when` says otherwise.
    fn effect(&self, when: Option<Text<'a>>) -> Option<GuardKind> {
        self.expect_child("sql");
        let moment = when.map_or(Some(Moment::After), |when| when.keyword(&MOMENTS))?;
        let write = |sql: &str| -> Result<EffectWrite, Refusal> {
            let statement = parse::effect_statement(sql, self.names.dialect)?;
            // Binding finds the statement's faults and its table. Only the parsed statement is
            // kept.
            let (_, write, needs_estimate) = bind_effect(&statement, self.names, moment)?;
            Ok(EffectWrite {
                statement,
                table: write.table,
                wording: indented(sql, ""),
                needs_estimate,
            })
        };
        let texts = self.parts.iter().filter(|part| part.name == "sql");
        let writes = texts.filter_map(|part| part.text().sql(write)).collect();
        Some(GuardKind::Effect { moment, condition: self.condition(moment), writes })
    }

    /// Reads a `<Region>`, which tolerates no row unless `tolerate` says otherwise.
    fn region(&self, tolerate: Option<Text<'a>>) -> Option<GuardKind> {
        self.expect_child("condition");
        let element = single(&self.parts, "condition")?;
        let table = self.table.as_ref()?;
        let area = on_rows(element, table, Operations::new(), &self.id, self.names)?;
        let tolerate = tolerate.map_or(Some(0), |text| text.count())?;
        Some(GuardKind::Region { area: Arc::new(area), tolerate })
    }

    /// Reads a `<Quota>`. `limits` are the attributes `requests`, `rows`, `bytes` and `cost`.
    fn quota(
        &self,
        window: Option<Text<'a>>,
        limits: [Option<Text<'a>>; 4],
        per: Option<Text<'a>>,
    ) -> Option<GuardKind> {
        if limits.iter().all(Option::is_none) {
            self.element
                .fault("<Quota> needs at least one of `requests`, `rows`, `bytes` and `cost`.");
        }
        let per_address =
            per.and_then(|per| per.keyword(&[("identity", false), ("address", true)]));
        let [limits @ .., cost] = limits.map(|limit| Some(limit?.count()? as u64));
        let window = duration(&self.element.required(window, "window")?)?;
        let quota = Quota { window, limits, per_address: per_address.unwrap_or(false) };
        Some(GuardKind::Quota { quota, cost })
    }

    /// Reads an `<Apart>`. Each of `names` is `table.column`, or a column of the guard's own table.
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

    /// Reads a `<Separation>` from its attributes `first`, `then`, `thenTable` and `via`.
    ///
    /// The table needs a key, because deeds are remembered by the key of their row.
    fn separation(
        &self,
        [first, then, then_name, via]: [Option<Text<'a>>; 4],
    ) -> Option<GuardKind> {
        let element = self.element;
        let table = self.table.as_ref()?;
        let Some(key) = table.naming_key() else {
            element.fault(format!("{} has no key to know its rows by.", quoted(&table.name)));
            return None;
        };
        let mut then_table = Arc::clone(table);
        let mut via_columns = Vec::new();
        // With `thenTable` and `via`, the second deed is done on a row that refers to the first.
        if then_name.is_some() || via.is_some() {
            let then_name = element.required(then_name, "thenTable");
            let via = element.required(via, "via")?;
            then_table = listed_table(&then_name?, self.names)?;
            let found = via.value.split_whitespace().map(|name| column(&then_table, name, &via));
            via_columns = found.collect::<Option<_>>()?;
            if via_columns.len() != key.len() {
                via.fault(format!("Name one column for each of the {} in the key.", key.len()));
            }
        }
        let first = element.required(first, "first").and_then(|text| deed(&text, table, &key));
        let then = element.required(then, "then").and_then(|text| deed(&text, &then_table, &key));
        Some(GuardKind::Separation { first: first?, then: then?, via: via_columns })
    }
}

/// Reads a deed such as `UPDATE approved`: a statement type, and optionally a column of `table`.
fn deed(text: &Text<'_>, table: &Arc<Table>, key: &[Arc<Column>]) -> Option<Deed> {
    let (word, name) = text.value.split_once(char::is_whitespace).unwrap_or((&text.value, ""));
    let keywords = Operation::ALL.map(|operation| (operation.keyword(), operation));
    let operation = text.part(word).keyword(&keywords)?;
    let field = match name.trim() {
        "" => None,
        name => Some(column(table, name, text)?),
    };
    Some(Deed { table: Arc::clone(table), key: key.to_vec(), operation, field })
}

/// Reads a window as an ISO 8601 duration between one second and [`MAX_WINDOW`], or records a
/// fault. Months and years are refused, because their length varies.
fn duration(text: &Text<'_>) -> Option<Duration> {
    let exact = |span: Span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok();
    let signed: Option<SignedDuration> = text.value.parse().ok().and_then(exact);
    let found = signed.and_then(|signed| Duration::try_from(signed).ok());
    let found = found.filter(|window| (Duration::from_secs(1)..=MAX_WINDOW).contains(window));
    if found.is_none() {
        text.fault("Write a duration in ISO 8601, of seconds up to weeks, such as PT1H or P30D.");
    }
    found
}
