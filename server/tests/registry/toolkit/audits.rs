//! Checks `secss audit grants`, `audit workflow` and `audit scenarios`.

use super::{FOUR_EYES, act, duties, grant, office, summaries};
use crate::kit::{ANA, BOR, Backend, Server};

on_every_backend!(
    a_workflow_passes_only_if_enough_people_can_take_its_steps,
    each_separation_gets_a_scenario_that_fails_without_it
);

/// The arguments of `audit workflow` for adding, approving and validating a cheque.
const STEPS: &str = r#""insert cheques" "UPDATE cheques.approved" "UPDATE cheques.validated""#;

fn a_workflow_passes_only_if_enough_people_can_take_its_steps(backend: Backend) {
    let office = office(backend.database(), &act(FOUR_EYES, &duties()));
    let report = office.secss(&format!("audit workflow act.xml {STEPS} --json")).sound().json();
    let [ana, bor] = [&*ANA, &*BOR].map(|key| key.certificate().identity());
    assert_eq!(summaries(&report["Steps"], &["By"])[1..], [format!("{ana} (clerk)"), bor]);

    office.database.run("DELETE FROM staff");
    office
        .secss(&format!("audit workflow act.xml {STEPS}"))
        .fails(1, "`fourEyes` needs different people");
    office
        .secss("audit workflow act.xml 'UPDATE cheques.validated' 'UPDATE cheques.approved'")
        .sound();
    office.secss("audit workflow act.xml 'DELETE cheques'").fails(1, "no DELETE on `nr`");
    office
        .secss("audit workflow act.xml 'UPDATE cheques.aproved'")
        .fails(2, "Did you mean `approved`");
    office.write("act.xml", act(FOUR_EYES, &grant("*", "anon", "SELECT/INSERT/UPDATE", "")));
    office
        .secss(&format!("audit workflow act.xml {STEPS}"))
        .fails(0, "any signer, but another one");
}

/// A scenario that still passed after its separation was removed would prove nothing.
fn each_separation_gets_a_scenario_that_fails_without_it(backend: Backend) {
    let guards = FOUR_EYES.replace(
        "</Guards>",
        r#"<Separation Id="notOwn" table="cheques" first="INSERT" then="UPDATE approved"/>
           <Separation Id="stubbed" table="cheques" first="UPDATE validated" then="INSERT" thenTable="stubs" via="cheque"/>
           <Separation Id="idle" table="cheques" first="INSERT" then="DELETE"/></Guards>"#,
    );
    let stubs =
        format!(r#"{}</Table><Table name="stubs">{}"#, duties(), grant("*", "clerk", "INSERT", ""));
    let whole = act(&guards, &stubs).replace(
        "</Roles>",
        r#"<Role name="auditor"/><Exclusive Id="apart" roles="clerk auditor"/></Roles>"#,
    );
    let office = office(backend.database(), &whole);
    office.database.run(
        "CREATE TABLE stubs (id INTEGER NOT NULL PRIMARY KEY, cheque INTEGER, day DATE NOT NULL)",
    );
    office.secss("audit scenarios act.xml > duties.txt").fails(0, "No scenario for idle: nobody");
    office.secss("act test act.xml duties.txt").fails(0, "7 passed, 0 failed");
    assert_eq!(office.database.value("SELECT count(*), count(approved) FROM cheques"), "30");

    office.write("act.xml", whole.replace(&guards, ""));
    let failures = office.secss("act test act.xml duties.txt --json").json()["Failures"].clone();
    assert_eq!(
        summaries(&failures, &["Scenario", "Found"]),
        ["fourEyes", "notOwn", "stubbed"].map(|id| format!(r#"{id} ["changed 1"]"#))
    );
}

/// Changes the database's own grants step by step, and checks the audit's findings after each step.
/// Accounts belong to a whole server, so the test starts its own.
fn assert_grants_are_compared_with_the_act(backend: Backend) {
    let limits = r#"<Role name="auditor" maxMembers="1"/><Exclusive Id="apart" roles="chief auditor"/></Roles>"#;
    let whole = act(FOUR_EYES, &duties())
        .replace("</Roles>", limits)
        .replace("<Roles>", r#"<Roles maxRoles="1">"#);
    let server = Server::new(backend);
    let office = office(server.database(), &whole);
    let audit = || {
        let ran = office.secss("audit grants act.xml --gateway gate --json");
        (
            ran.status,
            summaries(&ran.json()["Findings"], &["Code", "About"]).join("; ").replace("@%", ""),
        )
    };
    office.database.run(
        "CREATE USER gate; GRANT SELECT, INSERT, UPDATE ON cheques TO gate;
         CREATE ROLE clerk; CREATE ROLE chief; CREATE ROLE auditor; GRANT clerk TO chief;
         GRANT SELECT, INSERT (nr, amount), UPDATE (approved) ON cheques TO clerk;
         GRANT UPDATE (validated) ON cheques TO chief; CREATE USER ann; CREATE USER bob",
    );
    assert_eq!(audit(), (0, String::new()));
    let workflow =
        || office.secss(&format!("audit workflow act.xml {STEPS} --under grants --gateway gate"));
    workflow().fails(1, "no privilege");

    office.database.run("GRANT chief TO ann; GRANT auditor TO ann; GRANT auditor TO bob");
    let expected = "bypass ann; max_roles ann; exclusion ann; separation ann; max_members auditor";
    assert_eq!(audit(), (1, expected.to_owned()));
    workflow().fails(1, "`fourEyes` needs different people");
    office.database.run("GRANT clerk TO bob");
    workflow().sound();

    office.database.run(
        "DROP USER ann; DROP USER bob; GRANT UPDATE (amount) ON cheques TO chief; REVOKE INSERT ON cheques FROM gate",
    );
    assert_eq!(audit(), (1, "excess_privilege chief; gateway_lacks gate".to_owned()));
    office.database.run("CREATE USER eve; GRANT TRIGGER ON cheques TO eve");
    assert!(audit().1.contains("bypass eve"));
    office.secss("audit grants act.xml --gateway nobody").fails(2, "no account");
}

#[test]
fn postgres_grants_that_conflict_with_the_act_are_reported() {
    assert_grants_are_compared_with_the_act(Backend::Postgres);
}

#[test]
fn mariadb_grants_that_conflict_with_the_act_are_reported() {
    assert_grants_are_compared_with_the_act(Backend::MariaDb);
}

#[test]
fn a_sqlite_file_that_others_can_read_is_reported_as_a_bypass() {
    let office = office(Backend::Sqlite.database(), &act("", &duties()));
    let audit = |mode: &str| {
        office.shell(&format!(
            "chmod {mode} \"${{SECSS_DATABASE#sqlite://}}\"; \"$SECSS\" audit grants act.xml"
        ))
    };
    audit("644").fails(1, "bypass");
    audit("600").sound();
}
