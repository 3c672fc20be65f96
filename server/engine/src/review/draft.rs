//! Writes a first act for a database, for the official to complete.
//!
//! Takes the database's tables and, optionally, roles imported from its grants. Returns XML that
//! lists every table and column, and grants only what those roles hold. Names come from the
//! database and may hold any character, so all of them are escaped.

use std::collections::{BTreeMap, BTreeSet};

use super::grouped;
use crate::catalog::{Column, Fill, Nature, Table};
use crate::operation::Operation;

/// What a draft holds besides the tables. The default plan adds nothing.
#[derive(Default)]
pub struct Plan {
    /// The roles to declare, with their permissions.
    pub roles: Vec<DraftRole>,
    /// Notes for the official, which become XML comments near the top of the draft.
    pub remarks: Vec<String>,
}

/// A role to declare in a draft. The official must add its members.
pub struct DraftRole {
    /// The role's name, which must be one word.
    pub name: String,
    /// The names of the roles whose permissions this role includes.
    pub inherits: Vec<String>,
    /// The statement types that the role is granted, by schema, table and column.
    pub may: BTreeMap<[String; 3], BTreeSet<Operation>>,
}

/// Returns the XML of a draft act for the registry called `registry`, which lists `tables` and
/// grants what `plan` holds.
pub fn draft(registry: &str, tables: &[&Table], plan: &Plan) -> String {
    let mut text = include_str!("draft.xml").replace("{registry}", &escaped(registry));
    text.extend(plan.remarks.iter().map(|remark| format!("  {}\n", comment(remark))));
    if !plan.roles.is_empty() {
        text += "  <!-- Give each role its members: <Member user=\"IDENTITY\"/>, or <Members>SELECT …</Members>. -->\n";
        text += "  <Roles>\n";
        for DraftRole { name, inherits, .. } in &plan.roles {
            let inherits = (!inherits.is_empty())
                .then(|| format!(" inherits=\"{}\"", escaped(&inherits.join(" "))));
            text += &format!(
                "    <Role name=\"{}\"{}/>\n",
                escaped(name),
                inherits.unwrap_or_default()
            );
        }
        text += "  </Roles>\n\n";
    }
    text += "  <Permissions>\n";
    for (schema, in_schema) in grouped(tables.iter().map(|table| (&table.schema, *table))) {
        let elements: Vec<String> =
            in_schema.into_iter().map(|table| table_element(table, plan)).collect();
        text += &format!(
            "    <Schema name=\"{}\">\n{}    </Schema>\n",
            escaped(schema),
            elements.join("\n")
        );
    }
    text + "  </Permissions>\n</Configuration>\n"
}

/// Returns a table's `<Table>` element, or a comment if no act can name the table.
fn table_element(table: &Table, plan: &Plan) -> String {
    if !can_be_named(&table.name) {
        return format!(
            "      {}\n",
            comment(&format!("No act can name the table {:?}.", table.name))
        );
    }
    let nature = if table.nature == Nature::Table { "" } else { " <!-- read-only -->" };
    let fields: String =
        table.columns.iter().map(|column| field_element(table, column, plan)).collect();
    format!("      <Table name=\"{}\">{nature}\n{fields}      </Table>\n", escaped(&table.name))
}

/// Returns a column's `<Field>` element, with its permissions and a comment on its type and
/// constraints. Returns only a comment if no act can name the column.
fn field_element(table: &Table, column: &Column, plan: &Plan) -> String {
    if !can_be_named(&column.name) {
        return format!(
            "        {}\n",
            comment(&format!("Only * can name the column {:?}.", column.name))
        );
    }
    let is_key = table.naming_key().iter().flatten().any(|part| **part == *column);
    let fill = match column.fill {
        Fill::Null => (!column.nullable).then_some("required"),
        Fill::Default => Some("has a default"),
        _ => Some("made by the database"),
    };
    let facts = [
        Some(&*column.declared).filter(|declared| !declared.is_empty()),
        is_key.then_some("key"),
        fill,
    ];
    let facts = comment(&facts.into_iter().flatten().collect::<Vec<_>>().join(", "));
    let path = [&table.schema, &table.name, &column.name].map(String::clone);
    let permission = |role: &DraftRole| {
        let types: Vec<_> =
            role.may.get(&path)?.iter().map(|operation| operation.keyword()).collect();
        Some(format!(
            "          <Permission role=\"{}\" type=\"{}\"/>\n",
            escaped(&role.name),
            types.join("/")
        ))
    };
    let name = escaped(&column.name);
    match plan.roles.iter().filter_map(permission).collect::<String>() {
        none if none.is_empty() => format!("        <Field name=\"{name}\"></Field> {facts}\n"),
        permissions => {
            format!("        <Field name=\"{name}\"> {facts}\n{permissions}        </Field>\n")
        }
    }
}

/// Returns whether an act can spell this name. An attribute's value is trimmed when it is read, and
/// cannot hold control characters.
fn can_be_named(name: &str) -> bool {
    !name.is_empty() && name.trim() == name && !name.contains(is_unfit_for_xml)
}

/// Returns whether a character is one that XML forbids, or any other control character.
fn is_unfit_for_xml(character: char) -> bool {
    character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}')
}

/// Escapes text for an attribute in double quotes, so that a name cannot add markup to the draft.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

/// Returns `text` as an XML comment. Each `--` is broken up so that the text cannot end the
/// comment, which takes two passes for a longer run of hyphens.
fn comment(text: &str) -> String {
    format!(
        "<!-- {} -->",
        text.replace(is_unfit_for_xml, " ").replace("--", "- -").replace("--", "- -")
    )
}
