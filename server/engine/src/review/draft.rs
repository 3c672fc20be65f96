//! Writes a first act for a database.

use std::collections::{BTreeMap, BTreeSet};

use super::grouped;
use crate::catalog::{Column, Fill, Nature, Table};
use crate::operation::Operation;

/// What a draft holds beside the tables. By default, nothing.
#[derive(Default)]
pub struct Plan {
    pub roles: Vec<DraftRole>,
    /// For the official to read.
    pub remarks: Vec<String>,
}

pub struct DraftRole {
    /// One word.
    pub name: String,
    pub inherits: Vec<String>,
    /// By schema, table and column.
    pub may: BTreeMap<[String; 3], BTreeSet<Operation>>,
}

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
    for (schema, own) in grouped(tables.iter().map(|table| (&table.schema, *table))) {
        let own: Vec<String> = own.into_iter().map(|each| table(each, plan)).collect();
        text += &format!(
            "    <Schema name=\"{}\">\n{}    </Schema>\n",
            escaped(schema),
            own.join("\n")
        );
    }
    text + "  </Permissions>\n</Configuration>\n"
}

fn table(table: &Table, plan: &Plan) -> String {
    if !can_be_named(&table.name) {
        return format!(
            "      {}\n",
            comment(&format!("No act can name the table {:?}.", table.name))
        );
    }
    let nature = if table.nature == Nature::Table { "" } else { " <!-- read-only -->" };
    let fields: String = table.columns.iter().map(|column| field(table, column, plan)).collect();
    format!("      <Table name=\"{}\">{nature}\n{fields}      </Table>\n", escaped(&table.name))
}

fn field(table: &Table, column: &Column, plan: &Plan) -> String {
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
    let facts =
        [Some(&*column.declared).filter(|it| !it.is_empty()), is_key.then_some("key"), fill];
    let facts = comment(&facts.into_iter().flatten().collect::<Vec<_>>().join(", "));
    let path = [&table.schema, &table.name, &column.name].map(String::clone);
    let permission = |role: &DraftRole| {
        let types: Vec<_> = role.may.get(&path)?.iter().map(|each| each.keyword()).collect();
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

/// An attribute's value is trimmed, and XML holds no control characters.
fn can_be_named(name: &str) -> bool {
    !name.is_empty() && name.trim() == name && !name.contains(is_foreign)
}

fn is_foreign(character: char) -> bool {
    character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}')
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

fn comment(text: &str) -> String {
    format!("<!-- {} -->", text.replace(is_foreign, " ").replace("--", "- -").replace("--", "- -"))
}
