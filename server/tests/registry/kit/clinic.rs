//! A small registry with a hidden column and a rule, for the tests of evidence.

use super::{ANA, BOR, Database, Gateway, act, signed};

pub const SECRET: &str = "measles";

pub fn clinic_act() -> String {
    act(
        r#"<Restriction Id="young" type="INSERT/UPDATE" table="patients"><condition>age &lt; 120</condition></Restriction>"#,
        r#"<Table name="patients">
          <Field name="id name"><Permission user="anon" type="SELECT/INSERT/UPDATE"/></Field>
          <Field name="age"><Permission user="anon" type="SELECT"/>
            <Permission user="anon" type="INSERT/UPDATE"><Apply-Restriction ref="young"/></Permission></Field>
          <Field name="*"><Permission user="anon" type="DELETE"/></Field>
        </Table>"#,
    )
}

pub fn clinic(database: Database) -> Gateway {
    database.run(&format!(
        "CREATE TABLE patients (id INTEGER PRIMARY KEY, name VARCHAR(40), age INTEGER, diagnosis VARCHAR(40) DEFAULT 'none');
         INSERT INTO patients VALUES (1, 'Ida', 30, '{SECRET}'), (2, 'Jan', 40, '{SECRET}')"
    ));
    Gateway::new(database, clinic_act())
}

/// Six entries, sealed, with the checkpoint in `kept.json` and the gateway stopped.
pub fn clinic_with_history(database: Database) -> Gateway {
    let mut gateway = clinic(database).start();
    for (signer, sql, expected) in [
        (&ANA, "UPDATE patients SET age = 31 WHERE id = 1", "changed 1"),
        (&BOR, "SELECT name FROM patients ORDER BY id", "Ida\nJan"),
        (
            &ANA,
            "INSERT INTO patients (id, name, age) VALUES (3, 'Žiga 🧸', 5), (4, 'Lea', 6)",
            "changed 2",
        ),
        (&BOR, "UPDATE patients SET age = 200 WHERE id = 2", "restricted young"),
        (&ANA, "SELECT diagnosis FROM patients", "not_permitted"),
        (&BOR, "DELETE FROM patients WHERE id = 2", "changed 1"),
    ] {
        assert_eq!(gateway.send(&signed(sql, signer, "")).summary(), expected);
    }
    gateway.kill();
    gateway.secss("journal seal --json > kept.json").sound();
    gateway
}
