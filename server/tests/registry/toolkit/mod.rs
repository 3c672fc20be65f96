//! Tests the official's commands, `secss act` and `secss audit`, on a small office's database.
//!
//! This file sets up the office and builds its acts from parts. No gateway has served the database
//! unless a test starts one. The other files test these commands:
//!
//! - `drafts`: `act init` and `act sign`.
//! - `warnings` and `ways_round`: `act check`.
//! - `trials`: `act explain` and `act test`.
//! - `amendments`: `act diff`.
//! - `audits`: `audit grants`, `audit workflow` and `audit scenarios`.
//! - `history`: `audit history`.
//! - `manual`: the commands and acts in the manual, and the help.

mod amendments;
mod audits;
mod drafts;
mod history;
mod manual;
mod trials;
mod warnings;
mod ways_round;

use serde_json::Value;

use crate::kit::{ANA, BOR, Database, Gateway};

/// The office's schema, with three cheques.
const TABLES: &str = "
    CREATE TABLE staff (holder VARCHAR(44) PRIMARY KEY, post VARCHAR(9));
    CREATE TABLE cheques (
      nr INTEGER PRIMARY KEY, amount INTEGER NOT NULL, approved INTEGER, validated INTEGER, note VARCHAR(40)
    );
    INSERT INTO cheques VALUES (1, 50, NULL, NULL, NULL), (2, 500, NULL, NULL, NULL), (3, 5000, NULL, NULL, NULL)";

/// A separation that keeps whoever approved a cheque from also validating it.
const FOUR_EYES: &str = r#"<Guards>
    <Separation Id="fourEyes" table="cheques" first="UPDATE approved" then="UPDATE validated"/></Guards>"#;

/// Creates the office's tables, and returns a gateway that is not yet started. Ana is listed in
/// `staff` as a clerk, and her certificate is in `ana.pem`.
fn office(database: Database, act: &str) -> Gateway {
    database.run(&format!(
        "{TABLES}; INSERT INTO staff VALUES ('{}', 'clerk')",
        ANA.certificate().identity()
    ));
    let office = Gateway::new(database, act);
    office.write("ana.pem", ANA.certificate().pem());
    office
}

/// Returns an act with two roles: `clerk`, whose members come from `staff`, and `chief`, which
/// inherits from it and names Bor.
///
/// `sections` is XML that follows the roles, and `fields` holds the `Field` elements of `cheques`.
fn act(sections: &str, fields: &str) -> String {
    format!(
        r#"<Configuration serial="1"><Roles>
             <Role name="clerk"><Members>SELECT holder FROM staff WHERE post = 'clerk'</Members></Role>
             <Role name="chief" inherits="clerk"><Member user="{}"/></Role></Roles>{sections}
           <Permissions><Schema name="office"><Table name="cheques">{fields}</Table></Schema></Permissions>
           </Configuration>"#,
        BOR.certificate().identity()
    )
}

/// Returns a `Field` element that grants the statement `types` on `fields`. `who` is one of the two
/// roles or else a user, and `restriction` lists the ids of any restrictions to apply.
fn grant(fields: &str, who: &str, types: &str, restriction: &str) -> String {
    let kind = if ["clerk", "chief"].contains(&who) { "role" } else { "user" };
    let applied =
        restriction.split_whitespace().map(|id| format!(r#"<Apply-Restriction ref="{id}"/>"#));
    format!(
        r#"<Field name="{fields}"><Permission {kind}="{who}" type="{types}">{}</Permission></Field>"#,
        String::from_iter(applied)
    )
}

/// Returns a `Restrictions` section with one restriction on `cheques`, for every statement type.
fn restriction(id: &str, condition: &str) -> String {
    format!(
        r#"<Restrictions><Restriction Id="{id}" type="SELECT/INSERT/UPDATE/DELETE" table="cheques">
             <condition><![CDATA[{condition}]]></condition></Restriction></Restrictions>"#
    )
}

/// Returns the usual permissions: clerks read, add and approve cheques, and chiefs also validate
/// them.
fn duties() -> String {
    [
        grant("*", "clerk", "SELECT", ""),
        grant("nr amount", "clerk", "INSERT", ""),
        grant("approved", "clerk", "UPDATE", ""),
        grant("validated", "chief", "UPDATE", ""),
    ]
    .concat()
}

/// Returns a line for each object in a JSON list, with its fields `names` separated by spaces.
fn summaries(list: &Value, names: &[&str]) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let summary =
        |item: &Value| names.iter().map(|name| text(&item[name])).collect::<Vec<_>>().join(" ");
    list.as_array().unwrap().iter().map(summary).collect()
}
