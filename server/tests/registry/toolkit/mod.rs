//! `secss act` and `secss audit`, on a small office that has never been served.

mod amendments;
mod audits;
mod drafts;
mod history;
mod manual;
mod trials;
mod warnings;

use serde_json::Value;

use crate::kit::{ANA, BOR, Database, Gateway};

const TABLES: &str = "
    CREATE TABLE staff (holder VARCHAR(44) PRIMARY KEY, post VARCHAR(9));
    CREATE TABLE cheques (
      nr INTEGER PRIMARY KEY, amount INTEGER NOT NULL, approved INTEGER, validated INTEGER, note VARCHAR(40)
    );
    INSERT INTO cheques VALUES (1, 50, NULL, NULL, NULL), (2, 500, NULL, NULL, NULL), (3, 5000, NULL, NULL, NULL)";

const FOUR_EYES: &str = r#"<Guards>
    <Separation Id="fourEyes" table="cheques" first="UPDATE approved" then="UPDATE validated"/></Guards>"#;

/// Ana is a clerk in the data, and Bor a chief by name.
fn office(database: Database, act: &str) -> Gateway {
    database.run(&format!(
        "{TABLES}; INSERT INTO staff VALUES ('{}', 'clerk')",
        ANA.certificate().identity()
    ));
    let office = Gateway::new(database, act);
    office.write("ana.pem", ANA.certificate().pem());
    office
}

/// `sections` come beside the roles, and `fields` are those of `cheques`.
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

/// `who` is a role, or else a user.
fn grant(fields: &str, who: &str, types: &str, restriction: &str) -> String {
    let kind = if ["clerk", "chief"].contains(&who) { "role" } else { "user" };
    let applied =
        restriction.split_whitespace().map(|id| format!(r#"<Apply-Restriction ref="{id}"/>"#));
    format!(
        r#"<Field name="{fields}"><Permission {kind}="{who}" type="{types}">{}</Permission></Field>"#,
        String::from_iter(applied)
    )
}

fn restriction(id: &str, condition: &str) -> String {
    format!(
        r#"<Restrictions><Restriction Id="{id}" type="SELECT/INSERT/UPDATE/DELETE" table="cheques">
             <condition><![CDATA[{condition}]]></condition></Restriction></Restrictions>"#
    )
}

/// Clerks read, add and approve, and chiefs validate too.
fn duties() -> String {
    [
        grant("*", "clerk", "SELECT", ""),
        grant("nr amount", "clerk", "INSERT", ""),
        grant("approved", "clerk", "UPDATE", ""),
        grant("validated", "chief", "UPDATE", ""),
    ]
    .concat()
}

/// These fields of each object in a list, with spaces between.
fn each(list: &Value, names: &[&str]) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let one =
        |item: &Value| names.iter().map(|name| text(&item[name])).collect::<Vec<_>>().join(" ");
    list.as_array().unwrap().iter().map(one).collect()
}
