//! Checks `secss act init`, which drafts an act from a database, and `secss act sign`.

use super::{act, grant, office, summaries};
use crate::kit::{Backend, Gateway, Server};

on_every_backend!(a_draft_loads_and_grants_nothing_whatever_the_names);

/// The odd names contain XML's special characters and the end of a comment, which would break the
/// draft or add markup to it unless they were escaped.
fn a_draft_loads_and_grants_nothing_whatever_the_names(backend: Backend) {
    let office = office(backend.database(), "");
    let odd =
        r#"CREATE TABLE ~a & <b>--~ (~first name~ INTEGER, ~x-->'y'~ VARCHAR(9) DEFAULT '--')"#;
    office.database.run(&odd.replace('~', if backend == Backend::MariaDb { "`" } else { "\"" }));
    office.secss("act init > act.xml && \"$SECSS\" act schema > act.xsd").sound();
    office.secss("act check act.xml --strict").sound();
    office.shell("xmllint --noout --schema act.xsd act.xml").sound();

    office.enact(office.read("act.xml"));
    let office = office.start();
    assert_eq!(office.ask("SHOW TABLES").summary(), "a & <b>--\ncheques\nstaff");
    assert_eq!(office.ask("SHOW GRANTS").summary(), "");
    assert_eq!(office.get("/act.xsd").body, office.read("act.xsd"));
    assert!(!office.secss("act init").sound().out.contains("secss_"));
}

/// Checks that `--from-grants` turns the database's roles and grants into an act, and reports what
/// it leaves out. Roles belong to a whole server, so the test starts its own.
fn assert_a_draft_carries_over_grants(backend: Backend) {
    let server = Server::new(backend);
    let office = office(server.database(), "");
    office.database.run(
        "CREATE ROLE reader; CREATE ROLE approver; GRANT reader TO approver; CREATE ROLE idle;
         GRANT SELECT (nr, amount) ON cheques TO reader; GRANT UPDATE (approved), TRIGGER ON cheques TO approver;
         GRANT SELECT ON staff TO PUBLIC",
    );
    if backend == Backend::Postgres {
        office
            .database
            .run("GRANT SELECT ON staff TO reader; ALTER TABLE staff ENABLE ROW LEVEL SECURITY");
    }
    let ran = office.secss("act init --from-grants > act.xml").sound();
    let left_out = if backend == Backend::Postgres { "row-level security" } else { "PUBLIC" };
    assert!(
        [left_out, "TRIGGER", "superuser", "members"].iter().all(|words| ran.err.contains(words)),
        "{ran:?}"
    );
    let warnings = office.secss("act check act.xml --json").sound().json()["Warnings"].clone();
    assert_eq!(
        summaries(&warnings, &["Code", "About"]),
        ["empty_role approver", "empty_role reader"]
    );
    office.write(
        "scenarios.txt",
        "person a: role:approver\na> SHOW GRANTS\n  GRANT ROLE approver\n  GRANT ROLE reader
  GRANT SELECT (nr, amount) ON cheques\n  GRANT UPDATE (approved) ON cheques\nstranger> SHOW GRANTS",
    );
    office.secss("act test act.xml scenarios.txt").sound();
    office.secss("act init --from-grants --strict").fails(1, "Not carried over");
}

#[test]
fn a_draft_carries_over_postgres_grants() {
    assert_a_draft_carries_over_grants(Backend::Postgres);
}

#[test]
fn a_draft_carries_over_mariadb_grants() {
    assert_a_draft_carries_over_grants(Backend::MariaDb);
}

#[test]
fn a_signed_act_verifies_in_openssl_and_the_gateway_and_a_faulty_one_is_not_signed() {
    let office: Gateway =
        office(Backend::Sqlite.database(), &act("", &grant("nr", "anon", "SELECT", "")));
    office.openssl("req -x509 -newkey rsa:2048 -nodes -subj /CN=Official -keyout official.key -out official.pem");
    office.secss("act sign act.xml --key official.key --cert official.pem --strict").sound();
    office.openssl(
        "cms -verify -binary -inform DER -in act.xml.p7s -content act.xml -CAfile official.pem",
    );
    let office = office.start();
    assert_eq!(office.ask("SELECT count(*) FROM cheques").summary(), "3");

    let signature = office.read("act.xml.p7s");
    office.write("act.xml", "<Configuration><Permisions/></Configuration>");
    office
        .secss("act sign act.xml --key official.key --cert official.pem")
        .fails(1, "Did you mean `Permissions`");
    assert_eq!(office.read("act.xml.p7s"), signature);
    office.secss("act init --from-grants").fails(2, "SQLite has no grants");
}
