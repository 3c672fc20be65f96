//! Checks `secss act explain` and `secss act test`, which try requests and commit nothing.

use super::{FOUR_EYES, act, duties, grant, office, restriction, summaries};
use crate::kit::{BOR, Backend, signed};

on_every_backend!(
    scenarios_run_under_guards_and_masks_and_leave_the_database_unchanged,
    an_explanation_names_the_permissions_and_the_refusing_rule,
);

/// Scenarios that exercise a separation, a quota, a token mask and the simulated clock.
const SCENARIOS: &str = "person ana: ana.pem
person chief: role:chief
db> INSERT INTO cheques (nr, amount) VALUES (4, 1)

scenario Four eyes
chief> UPDATE cheques SET approved = 1
> WHERE nr = 4
  changed 1
chief> UPDATE cheques SET validated = 1 WHERE nr = 4
  restricted fourEyes
ana> INSERT INTO cheques (nr, amount) VALUES (4, 2)
  constraint_violated
db> SELECT approved, note FROM cheques WHERE nr = 4
  1, NULL

scenario The deed was undone, and a window slides
at 2030-01-01T09:00
chief> UPDATE cheques SET validated = 1 WHERE nr = 4
ana> SELECT nr FROM cheques WHERE nr > 2
  4
  3
ana> SELECT nr FROM cheques WHERE nr > 2
  quota_exceeded few
wait 61 minutes
ana> SELECT nr FROM cheques WHERE DATE(NOW()) = '{today}' AND nr > 2
  2 rows
stranger> SELECT length(note) IS NULL, length(amount) FROM cheques
  refused
stranger> SELECT length(amount) FROM cheques LIMIT 1
  32
";

fn scenarios_run_under_guards_and_masks_and_leave_the_database_unchanged(backend: Backend) {
    let guards = FOUR_EYES.replace("</Guards>", r#"<Quota Id="few" type="SELECT" window="PT1H" rows="3"/><Obligation Id="never" type="DELETE"/></Guards>"#);
    let token =
        r#"<Field name="amount"><Permission user="anon" type="SELECT" mask="token"/></Field>"#;
    let office = office(backend.database(), &act(&guards, &(duties() + token)));
    let data = || office.database.run("SELECT * FROM cheques ORDER BY nr");
    let before = data();
    office.write("scenarios.txt", SCENARIOS);
    let report = office.secss("act test act.xml scenarios.txt --json").sound().json();
    assert_eq!(
        (report["Passed"].as_u64(), summaries(&report["Unreached"], &["Id"])),
        (Some(11), vec!["never".to_owned()])
    );
    office.secss("act test act.xml scenarios.txt --strict").fails(1, "no scenario reaches never");

    office.write("wrong.txt", "db> DELETE FROM cheques\ndb> COMMIT\nstranger> SELECT 2 UNION SELECT 1 ORDER BY 1\n  2\n  1");
    let ran = office.secss("act test act.xml wrong.txt --json");
    assert_eq!(
        summaries(&ran.json()["Failures"], &["Line", "Found"]),
        [r#"2 ["unsupported"]"#, r#"3 ["1","2"]"#]
    );
    assert_eq!((ran.status, data()), (1, before));
    assert!(office.database.try_run("SELECT 1 FROM secss_usage").is_err());
}

fn an_explanation_names_the_permissions_and_the_refusing_rule(backend: Backend) {
    let fields = duties() + &grant("note", "clerk", "UPDATE", "small");
    let office = office(
        backend.database(),
        &act(&(restriction("small", "amount < 100") + FOUR_EYES), &fields),
    );
    let explain = |office: &crate::kit::Gateway, who: &str, sql: &str| {
        office.secss(&format!("act explain act.xml --json --as {who} \"{sql}\""))
    };
    let report =
        explain(&office, "ana.pem", "UPDATE cheques SET note = 'x' WHERE nr = 1").sound().json();
    assert_eq!(
        summaries(&report["Permissions"], &["Type", "Fields"]),
        [r#"SELECT ["nr"]"#, r#"UPDATE ["note"]"#]
    );
    assert_eq!(
        summaries(&report["Permissions"][1]["Matched"], &["Holder", "Restrictions"]),
        [r#"role clerk ["small"]"#]
    );
    assert_eq!(
        (summaries(&report["Rules"], &["Id"]), report["Changed"].as_u64()),
        (vec!["small".to_owned()], Some(1))
    );
    assert!(report["SQL"][0].as_str().unwrap().contains("UPDATE "));
    assert_eq!(office.database.value("SELECT count(note) FROM cheques"), "0");

    explain(&office, "role:clerk", "UPDATE cheques SET note = 'x'").fails(1, r#""Rule": "small""#);
    let stranger = explain(&office, "stranger", "SELECT nr FROM cheques").json();
    assert_eq!(summaries(&stranger["Permissions"][0]["Unmatched"], &["Holder"]), ["role clerk"]);
    explain(&office, "unsigned", "SELECT 1").fails(1, "signature_missing");
    explain(&office, "nobody.pem", "SELECT 1").fails(2, "is nobody");

    let office = office.start();
    let bor = BOR.certificate().identity();
    explain(&office, &bor, "UPDATE cheques SET validated = 1").sound();
    assert_eq!(office.send(&signed("UPDATE cheques SET approved = 1", &BOR, "")).code(), "ok");
    explain(&office, &bor, "UPDATE cheques SET validated = 1").fails(1, r#""Rule": "fourEyes""#);
}

#[test]
fn scenarios_are_read_as_editors_save_them() {
    let office = office(Backend::Sqlite.database(), &act("", &duties()));
    let text = "person žan: role:clerk\nžan> SELECT 'č', nr FROM cheques WHERE nr = 1 \n\tč, 1\n";
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16,
    ] {
        office.write("scenarios.txt", file);
        office.secss("act test act.xml scenarios.txt").fails(0, "1 passed, 0 failed");
    }
    for (text, words) in [
        ("# nothing", "There is no request"),
        ("stranger> SELECT 1\nat noon\n", "scenarios.txt:2: give a date"),
        ("  1\nSELECT 1", "scenarios.txt:2: Write `NAME> SQL`"),
        ("eve> SELECT 1", "scenarios.txt:1: nobody is called \"eve\""),
        ("person eve: role:boss\neve> SELECT 1", "no role \"boss\""),
        ("stranger> SELECT '{today+99999999999}'", "scenarios.txt:1"),
    ] {
        office.write("scenarios.txt", text);
        office.secss("act test act.xml scenarios.txt").fails(2, words);
    }
}

/// After the trigger's rollback no transaction is open, so the next statement would be committed to
/// the real data.
#[test]
fn a_trigger_that_ends_the_transaction_gets_nothing_committed() {
    let office = office(Backend::Sqlite.database(), &act("", &duties()));
    office
        .database
        .run("CREATE TRIGGER no BEFORE UPDATE ON cheques BEGIN SELECT RAISE(ROLLBACK, 'no'); END");
    office.write(
        "scenarios.txt",
        "db> UPDATE cheques SET amount = 0\n  refused\ndb> DELETE FROM cheques",
    );
    office
        .secss("act test act.xml scenarios.txt")
        .fails(2, "scenarios.txt:3: an earlier request has ended");
    assert_eq!(office.database.value("SELECT count(*) FROM cheques"), "3");
}

/// A syntax error must not count as the expected refusal, and rows in the wrong order must not
/// match an `ORDER BY`. `setval` must not run, since no rollback would undo it.
#[test]
fn a_scenario_cannot_pass_by_accident() {
    let office = office(Backend::Postgres.database(), &act("", &duties()));
    office.database.run("CREATE SEQUENCE counter");
    office.write(
        "scenarios.txt",
        "person p\nscenario One\nperson p: role:clerk\np> SELEC 1\n  refused
p> SELECT nr FROM(SELECT nr FROM cheques)c WHERE(nr < 3)ORDER BY 1\n  2\n  1\ndb> SELECT setval('counter', 9)\n  9
scenario Two\np> SELECT nr FROM cheques\n  # He is a clerk no longer.\n  not_permitted",
    );
    let failures = office.secss("act test act.xml scenarios.txt --json").json()["Failures"].clone();
    assert_eq!(summaries(&failures, &["Line"]), ["4", "6", "9"]);
    assert_eq!(office.database.value("SELECT nextval('counter')"), "1");
}
