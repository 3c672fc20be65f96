//! Checks what a gateway verifies before it serves, and that the playground runs on every backend.

use std::os::unix::fs::PermissionsExt;

use crate::kit::{ANA, BOR, Backend, Gateway, STEP, act, open_act, signed, tally};

on_every_backend!(
    the_playground_enforces_its_rules_and_keeps_its_data_across_a_restart,
    a_rule_that_the_database_rejects_stops_the_gateway_from_starting
);

fn the_playground_enforces_its_rules_and_keeps_its_data_across_a_restart(backend: Backend) {
    let mut gateway = Gateway::new(backend.database(), "");
    gateway.launch("demo").unwrap();
    for (sql, expected) in [
        ("SELECT count(*), min(name) FROM children", "8, Ines"),
        ("SELECT birthday FROM children", "not_permitted"),
        ("UPDATE sandbox SET item = 1 WHERE ninu = 'C7'", "restricted toyInUse"),
        ("UPDATE sandbox SET item = 6 WHERE ninu = 'C2'", "restricted suitableAge"),
        ("UPDATE sandbox SET item = 5 WHERE ninu = 'C2'", "changed 1"),
        ("INSERT INTO toychest (name, suitable4age) VALUES ('top', 4) RETURNING item", "11"),
        ("INSERT INTO sandbox (ninu) VALUES ('C3')", "changed 1"),
        ("UPDATE sandbox SET posx = 1, posy = 2 WHERE ninu = 'C3'", "changed 1"),
    ] {
        assert_eq!(gateway.ask(sql).summary(), expected, "{sql}");
    }

    // A child is old enough on its birthday, and not the day before.
    let today = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date();
    for (birthday, expected) in [
        (today, "changed 1"),
        (today.tomorrow().unwrap().tomorrow().unwrap(), "restricted suitableAge"),
    ] {
        gateway.database.run(&format!(
            "UPDATE children SET birthday = '{}' WHERE ninu = 'C3'",
            birthday - jiff::Span::new().years(4)
        ));
        assert_eq!(
            gateway
                .send(&signed("UPDATE sandbox SET item = 11 WHERE ninu = 'C3'", &ANA, "dry-run"))
                .summary(),
            expected
        );
    }

    // A restart keeps the registry's key, the new toy, and the record of who brought it.
    let certificates = gateway.get("/registry.pem").body;
    gateway.launch("demo").unwrap();
    assert_eq!(gateway.get("/registry.pem").body, certificates);
    assert_eq!(
        gateway.send(&signed("DELETE FROM toychest WHERE item = 11", &BOR, "")).summary(),
        "not_permitted"
    );
    assert_eq!(gateway.ask("DELETE FROM toychest WHERE item = 11").summary(), "changed 1");
}

/// Otherwise the mistake would show only later, in the requests to which the rule applies.
fn a_rule_that_the_database_rejects_stops_the_gateway_from_starting(backend: Backend) {
    let rule = "<Restrictions>\n<Restriction Id=\"odd\" type=\"SELECT\" table=\"tally\"><condition>is_odd(n)</condition></Restriction>";
    let database = tally(backend.database()).database.reconnect();
    let complaint =
        Gateway::new(database, open_act(&["tally"]).replace("<Restrictions>", rule)).complaint();
    assert!(
        complaint.contains("act.xml:2:1: The database rejects the SQL of `odd`")
            && complaint.contains("is_odd"),
        "{complaint}"
    );
}

#[test]
fn a_gateway_starts_only_under_a_current_act_that_its_official_signed() {
    let mut gateway = tally(Backend::Sqlite.database());
    gateway.write("act.xml.p7s", ANA.sign(&gateway.read("act.xml")).unwrap());
    assert!(gateway.complaint().contains("signed by \"Ana\""));
    gateway.write("act.xml", "<Configuration/>");
    assert!(gateway.complaint().contains("made over other bytes"));
    for (attribute, expected) in [
        ("validFrom=\"2999-01-01\"", "takes effect only at 2999"),
        ("validUntil=\"2001-01-01T00:00:00+01:00\"", "expired at 2000"),
    ] {
        assert!(
            Gateway::new(gateway.database.reconnect(), format!("<Configuration {attribute}/>"))
                .complaint()
                .contains(expected)
        );
    }
}

#[test]
fn the_key_file_is_private_and_a_journal_of_a_newer_format_is_refused() {
    let mut gateway = tally(Backend::Sqlite.database()).start();
    for path in ["state", "state/registry-key.pem"] {
        assert_eq!(
            gateway.folder.path().join(path).metadata().unwrap().permissions().mode() & 0o077,
            0,
            "{path}"
        );
    }
    gateway.database.run("INSERT INTO secss_format VALUES (99)");
    assert!(gateway.complaint().contains("format 99"));
}

#[test]
fn tls_to_the_database_verifies_its_certificate() {
    for (backend, mode) in
        [(Backend::Postgres, "verify-full"), (Backend::MariaDb, "verify_identity")]
    {
        let mut gateway = tally(backend.database());
        let address =
            gateway.database.url.split('?').next().unwrap().replace("127.0.0.1", "localhost");
        gateway.database.url = format!("{address}?ssl-mode={mode}");
        assert!(gateway.complaint().contains("UnknownIssuer"), "{}", gateway.log());
        gateway.database.url +=
            &format!("&ssl-ca={}", backend.server().folder.join("authority.pem").display());
        assert_eq!(gateway.start().ask(STEP).summary(), "changed 1");
    }
}

/// Deleting row 1 sets row 2's `parent` to NULL, after which row 2 fails the restriction. A gateway
/// that took the hidden cascade for none would judge both rows at once, and delete both.
#[test]
fn rows_are_judged_one_by_one_when_mariadb_hides_cascades_from_the_account() {
    let mut database = Backend::MariaDb.database();
    database.run(
        "CREATE TABLE tree (id INTEGER PRIMARY KEY, parent INTEGER, FOREIGN KEY (parent) REFERENCES tree (id) ON DELETE SET NULL);
         INSERT INTO tree VALUES (1, NULL), (2, 1)",
    );
    // An account with more privileges creates the `secss_` tables, as docs/operating.md allows.
    drop(Gateway::new(database.reconnect(), "<Configuration/>").start());
    database.run("CREATE USER narrow@localhost; GRANT SELECT, DELETE ON tree TO narrow@localhost");
    for table in database.run("SHOW TABLES LIKE 'secss%'").concat() {
        database.run(&format!("GRANT SELECT, INSERT ON {table} TO narrow@localhost"));
    }
    database.run("GRANT UPDATE (leaf) ON secss_journal TO narrow@localhost");
    database.url = database.url.replace("root@", "narrow@");
    let act = act(
        r#"<Restriction Id="attached" type="DELETE" table="tree"><condition>id = 1 OR parent = 1</condition></Restriction>"#,
        r#"<Table name="tree"><Field name="*"><Permission user="anon" type="SELECT"/>
        <Permission user="anon" type="DELETE"><Apply-Restriction ref="attached"/></Permission></Field></Table>"#,
    );
    let gateway = Gateway::new(database, act).start();
    assert_eq!(gateway.ask("DELETE FROM tree").summary(), "restricted attached");
    gateway.secss("journal seal").fails(0, "has size 1 ");
}
