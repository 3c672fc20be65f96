//! Reads `<Permissions>`: the schemas, tables and fields, and what is granted on each field.
//!
//! The section is read in two passes. [`tables`] settles which tables exist for signers, which must
//! be known before any rule's SQL is bound. [`read`] comes after the restrictions and roles, and
//! returns the permissions on each column.

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_shared::encoding::identity;

use super::attributes::{column, columns, justification, operations, table_in};
use super::restrictions::Restrictions;
use super::trust::IDENTITY_FORMAT;
use super::xml::{Element, Text};
use crate::act::{Holder, Permission, Permissions, Restriction, Roles, Visibility};
use crate::bind::{RuleBinder, constant};
use crate::catalog::{Column, Table};
use crate::names::{Names, TableKey, by_name, key_of};
use crate::operation::{Operation, Operations};
use crate::suggest::{nearest, quoted};
use crate::tree::{Expr, Literal};

/// One `<Table>` element.
pub(super) struct Listed<'a> {
    element: Element<'a>,
    /// The table that the element names, or `None` if that was not found.
    table: Option<Arc<Table>>,
    /// The columns that the attribute `estimateBy` names.
    estimate_by: Vec<Arc<Column>>,
}

type Tables<'a> = Vec<Listed<'a>>;

/// Finds the tables that the act lists, and records them in `names` as those that exist for
/// signers. Also sets the act's alias for the default schema, if it uses one.
pub(super) fn tables<'a>(sections: &[Element<'a>], names: &mut Names) -> Tables<'a> {
    let mut schemas = Vec::new();
    for section in sections.iter().filter(|section| section.name == "Permissions") {
        section.attributes([]);
        for schema in section.children(&["Schema"]) {
            let [name] = schema.attributes(["name"]);
            schemas.push((schema, schema.required(name, "name")));
        }
    }
    // An act with a single schema may give it a name that the database lacks. That name then stands
    // for the default schema.
    let mut written = schemas.iter().filter_map(|(_, name)| Some(&name.as_ref()?.value));
    let only_schema = written.next().filter(|first| written.all(|other| other == *first));
    names.schema_alias = only_schema.filter(|name| names.schema_called(name).is_none()).cloned();

    let mut tables = Tables::new();
    for (element, name) in schemas {
        let schema = name.and_then(|name| schema(&name, names));
        for element in element.children(&["Table"]) {
            let [name, estimate_by] = element.attributes(["name", "estimateBy"]);
            let table = element
                .required(name, "name")
                .and_then(|name| table_in(schema.as_ref()?, &name.value, &name, names));
            names.public.extend(table.iter().map(|table| (key_of(table), Arc::clone(table))));
            let estimate_by =
                table.as_ref().zip(estimate_by).map(|(table, text)| columns(table, &text));
            tables.push(Listed { element, table, estimate_by: estimate_by.unwrap_or_default() });
        }
    }
    tables
}

/// Returns, for each table, the columns that the act declares free to search.
pub(super) fn estimate_by(tables: &Tables<'_>) -> BTreeMap<TableKey, Vec<Arc<Column>>> {
    let mut free: BTreeMap<TableKey, Vec<Arc<Column>>> = BTreeMap::new();
    for Listed { table, estimate_by, .. } in tables {
        if let Some(table) = table {
            free.entry(key_of(table)).or_default().extend(estimate_by.iter().cloned());
        }
    }
    free
}

/// Returns the database's name for the schema that the act calls `name`, or records a fault.
fn schema(name: &Text<'_>, names: &Names) -> Option<String> {
    let found = names.schema_called(&name.value);
    if found.is_none() {
        let hint = nearest(
            &name.value,
            names.schemas(),
            "Only an act with one schema may give it a name of its own.",
        );
        name.fault(format!("The database has no schema {}. {hint}", quoted(&name.value)));
    }
    found.map(str::to_owned)
}

/// Reads every `<Field>` of the act's tables. A column that appears in several gets the permissions
/// of all.
pub(super) fn read(
    tables: &Tables<'_>,
    restrictions: &Restrictions,
    roles: &Roles,
    names: &Names,
) -> Permissions {
    let mut permissions = Permissions::new();
    for Listed { element, table, .. } in tables {
        for field in element.children(&["Field"]) {
            let [name] = field.attributes(["name"]);
            let columns = field
                .required(name, "name")
                .zip(table.as_ref())
                .map(|(name, table)| columns(table, &name));
            // Permissions are read even if their table or field is unknown, to report their faults
            // too.
            let context = Context { table: table.as_ref(), restrictions, roles, names };
            let granted: Vec<_> = field
                .children(&["Permission"])
                .into_iter()
                .filter_map(|child| context.permission(child))
                .collect();
            let (Some(table), Some(columns)) = (table, columns) else { continue };
            for column in columns {
                if !column.is_assignable()
                    && granted.iter().any(|permission| permission.preset.is_some())
                {
                    field.fault(format!(
                        "The database generates {}, so it can have no preset.",
                        quoted(&column.name)
                    ));
                }
                // The columns share a permission, unless its token needs a domain for each column.
                let on_column = |permission: &Arc<Permission>| {
                    let Some(visibility) = permission.visibility.for_column(table, &column, names)
                    else {
                        return Arc::clone(permission);
                    };
                    Arc::new(Permission { visibility, ..(**permission).clone() })
                };
                permissions
                    .entry(key_of(table))
                    .or_default()
                    .entry(column.position)
                    .or_default()
                    .extend(granted.iter().map(on_column));
            }
        }
    }
    permissions
}

/// The table, restrictions, roles and names to which a `<Permission>` can refer.
struct Context<'c> {
    /// The table of the enclosing `<Table>`, or `None` if that was not found.
    table: Option<&'c Arc<Table>>,
    restrictions: &'c Restrictions,
    roles: &'c Roles,
    names: &'c Names,
}

impl Context<'_> {
    /// Reads one `<Permission>`. Returns `None` only if the act has a fault.
    fn permission(&self, element: Element<'_>) -> Option<Arc<Permission>> {
        let [user, role, types, preset, visibility @ ..] = element.attributes([
            "user", "role", "type", "preset", "mask", "domain", "only", "atLeast", "round",
        ]);
        let parts = element.children(&["Apply-Restriction", "justification"]);
        let holder = match (user, role) {
            (user, None) => element.required(user, "user").and_then(|user| self.holder(&user)),
            (user, Some(role)) => {
                user.inspect(|user| user.fault("Give either `user` or `role`, and not both."));
                self.roles.called(&role.value, &role).map(Holder::Role)
            }
        };
        let operations = element
            .required(types, "type")
            .and_then(|types| operations(&types))
            .unwrap_or_default();
        let applied = parts.iter().filter(|part| part.name == "Apply-Restriction");
        let restrictions =
            applied.filter_map(|part| self.applied_restriction(*part, &operations)).collect();
        let preset = preset.and_then(|preset| self.preset(&preset, &operations));
        let justification = justification(&parts);
        Some(Arc::new(Permission {
            place: element.place(),
            visibility: Visibility::read(visibility, &operations, self.table, self.names)?,
            holder: holder?,
            operations,
            restrictions,
            preset,
            justification,
        }))
    }

    /// Reads the `user` attribute, which is `anon`, `@` and a column, or an identity.
    fn holder(&self, user: &Text<'_>) -> Option<Holder> {
        if user.value.eq_ignore_ascii_case("anon") {
            return Some(Holder::Anybody);
        }
        if let Some(name) = user.value.strip_prefix('@') {
            return column(self.table?, name, user).map(Holder::Owner);
        }
        let found = identity(&user.value);
        if found.is_none() {
            let written = quoted(&user.value);
            user.fault(format!(
                "{written} is no user. Write anon, @ and a column, or an identity: {IDENTITY_FORMAT}."
            ));
        }
        found.map(Holder::Identity)
    }

    /// Returns the restriction to which an `<Apply-Restriction>` refers.
    ///
    /// Records a fault unless the restriction is about the permission's table and is for all of its
    /// statement types, because the restriction's SQL was bound only for those.
    fn applied_restriction(
        &self,
        element: Element<'_>,
        operations: &Operations,
    ) -> Option<Arc<Restriction>> {
        let [reference] = element.attributes(["ref"]);
        element.children(&[]);
        let reference = element.required(reference, "ref")?;
        let id = reference.value.trim_start_matches('#');
        let found = self
            .restrictions
            .get_key_value(id)
            .or_else(|| by_name(id, self.restrictions, |(id, _)| id));
        let Some((_, restriction)) = found else {
            let hint = nearest(
                id,
                self.restrictions.keys().map(String::as_str),
                "Define it in <Restrictions>.",
            );
            reference.fault(format!("There is no restriction {}. {hint}", quoted(id)));
            return None;
        };
        // A restriction that failed to load has its own fault, and needs no second one here.
        let restriction = restriction.as_ref()?;
        if self.table.is_some_and(|table| !Arc::ptr_eq(table, &restriction.table)) {
            reference.fault(format!(
                "{} is about the table {}. Apply it only there.",
                quoted(id),
                quoted(&restriction.table.name)
            ));
        }
        if let Some(extra) = operations.difference(&restriction.operations).next() {
            reference.fault(format!(
                "{} is not for {extra}. Add that to its `type`, or split this permission.",
                quoted(id)
            ));
        }
        Some(Arc::clone(restriction))
    }

    /// Binds the `preset` attribute, and records a fault unless it is a variable or a constant on
    /// an INSERT or UPDATE permission.
    fn preset(&self, preset: &Text<'_>, operations: &Operations) -> Option<Expr> {
        if !operations.contains(&Operation::Insert) && !operations.contains(&Operation::Update) {
            preset.fault("A preset goes on an INSERT or UPDATE permission.");
        }
        let value = preset
            .sql(|sql| RuleBinder::new(self.names, Operations::new(), Vec::new()).value(sql))?;
        let is_fixed = matches!(value, Expr::Variable(_) | Expr::Literal(Literal::Boolean(_)));
        if !is_fixed && constant(&value, self.names.dialect).is_none() {
            preset.fault(
                "A preset is a variable such as @sx_identity, or a constant such as 'draft'.",
            );
        }
        Some(value)
    }
}
