//! Sets up a small sample registry, with one hidden column and one restriction.

use super::{ANA, BOR, Database, Gateway, act, signed};

/// The first patients' value in the hidden column `diagnosis`, which no reply may contain.
pub const SECRET: &str = "measles";

/// Returns the clinic's act. Everybody may read and write `id`, `name` and `age`, and delete rows,
/// but a written age must be below 120 (the restriction `young`). Nobody may read `diagnosis`.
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

/// Creates the table `patients` with two rows, and returns a gateway that is not yet started.
pub fn clinic(database: Database) -> Gateway {
    database.run(&format!(
        "CREATE TABLE patients (id INTEGER PRIMARY KEY, name VARCHAR(40), age INTEGER, diagnosis VARCHAR(40) DEFAULT 'none');
         INSERT INTO patients VALUES (1, 'Ida', 30, '{SECRET}'), (2, 'Jan', 40, '{SECRET}')"
    ));
    Gateway::new(database, clinic_act())
}

/// Returns a stopped clinic whose journal has six sealed entries, with their checkpoint saved in
/// `kept.json`.
///
/// Tests refer to the entries by their position in the list below, counted from 0.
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
