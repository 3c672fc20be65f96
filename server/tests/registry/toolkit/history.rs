//! Checks `secss audit history`, which replays the journal under another act and reports on
//! signers.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use secss_signing::SigningKey;

use super::{FOUR_EYES, act, grant, office, restriction, summaries};
use crate::kit::{ANA, BOR, Backend, Gateway, signed};

on_every_backend!(
    past_violations_of_new_rules_are_found,
    following_reports_a_violation_as_it_happens
);

/// Starts the office under an act that lets everybody read, add and update cheques.
fn start_lenient_office(database: crate::kit::Database) -> Gateway {
    office(database, &act("", &grant("*", "anon", "SELECT/INSERT/UPDATE", ""))).start()
}

fn past_violations_of_new_rules_are_found(backend: Backend) {
    let office = start_lenient_office(backend.database());
    for (who, sql) in [
        (&ANA, "UPDATE cheques SET approved = 1 WHERE nr < 3"),
        (&BOR, "UPDATE cheques SET validated = 1 WHERE nr = 1"),
        (&ANA, "UPDATE cheques SET validated = 1 WHERE nr = 2"),
        (&BOR, "UPDATE cheques SET amount = 40 WHERE nr = 1"),
        (&BOR, "UPDATE cheques SET amount = 60 WHERE nr = 1"),
        (&BOR, "SELECT nr FROM cheques"),
        (&BOR, "SELECT amount FROM cheques"),
    ] {
        assert_eq!(office.send(&signed(sql, who, "")).code(), "ok");
    }
    let guards = FOUR_EYES
        .replace("</Guards>", r#"<Quota Id="few" type="SELECT" window="P1D" rows="5"/></Guards>"#);
    let rules = guards
        + &restriction("falls", "amount <= old.amount")
            .replace("SELECT/INSERT/UPDATE/DELETE", "UPDATE")
        + &restriction("listed", "note IN (SELECT post FROM staff)");
    let fields = grant("*", "clerk", "SELECT", "")
        + &grant("approved validated", "clerk", "UPDATE", "listed")
        + &grant("amount", "clerk", "UPDATE", "falls");
    office.write("new.xml", act(&rules, &fields));
    // Ana stops being a clerk, but her past requests must still be judged as a clerk's.
    office.database.run("DELETE FROM staff");
    let ran = office.secss("audit history new.xml --json");
    assert_eq!(
        summaries(&ran.json()["Violations"], &["Rule", "SQL"]),
        [
            "fourEyes UPDATE cheques SET validated = 1 WHERE nr = 2",
            "falls UPDATE cheques SET amount = 60 WHERE nr = 1",
            "few SELECT amount FROM cheques",
        ]
    );
    assert_eq!(
        (ran.status, ran.json()["Undecidable"].to_string()),
        (1, r#"["listed"]"#.to_owned())
    );
    office.secss("audit history new.xml --rule falls").fails(1, "1 violation of");
    office.secss("audit history new.xml --rule fals").fails(2, "no rule");
    office.secss("audit history act.xml").fails(0, "0 violations");
    assert_eq!(office.database.value("SELECT count(*) FROM secss_deeds"), "0");
}

fn following_reports_a_violation_as_it_happens(backend: Backend) {
    let office = start_lenient_office(backend.database());
    office.write("new.xml", act(FOUR_EYES, &grant("*", "anon", "SELECT/UPDATE", "")));
    office.ask("UPDATE cheques SET approved = 1");
    let mut follower = Command::new(env!("CARGO_BIN_EXE_secss"))
        .args([
            "audit",
            "history",
            "new.xml",
            "--follow",
            "--json",
            "--database",
            &office.database.url,
        ])
        .current_dir(&office.folder)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stderr_lines = BufReader::new(follower.stderr.take().unwrap()).lines();
    assert!(stderr_lines.any(|line| line.unwrap().starts_with("Waiting")));
    office.ask("UPDATE cheques SET validated = 1");
    office.ask("DELETE FROM cheques");
    let lines = BufReader::new(follower.stdout.take().unwrap()).lines().take(2);
    let events: serde_json::Value =
        lines.map(|line| line.unwrap().parse::<serde_json::Value>().unwrap()).collect();
    follower.kill().unwrap();
    follower.wait().unwrap();
    assert_eq!(
        summaries(&events, &["Kind", "Code"]),
        ["violation restricted", "refusal not_permitted"]
    );
}

/// Signers choose their own names. An unescaped name could run a script in the auditor's browser.
#[test]
fn unusual_signers_are_flagged_and_their_names_are_escaped_in_html() {
    let office = start_lenient_office(Backend::Sqlite.database());
    let [greedy, prober] =
        ["<script>x</script>", "Prober"].map(|name| SigningKey::create(name).unwrap());
    for who in [&*ANA, &*BOR] {
        office.send(&signed("SELECT nr FROM cheques", who, ""));
    }
    office.send(&signed(
        "SELECT 1 FROM cheques a, cheques b, cheques c, cheques d, cheques e",
        &greedy,
        "",
    ));
    (0..5).for_each(|_| drop(office.send(&signed("DELETE FROM cheques", &prober, ""))));

    let report = office.secss("audit history --json --html report.html").sound().json();
    let report_on = |key: &SigningKey| report["Signers"][key.certificate().identity()].clone();
    assert_eq!(report_on(&greedy)["Unusual"][0], "243 rows read, where the others' median is 3");
    assert_eq!(report_on(&prober)["Unusual"][0], "5 of 5 requests refused");
    assert_eq!(
        (
            report_on(&ANA)["Unusual"].to_string(),
            report_on(&ANA)["Tables"]["cheques"]["Rows"].as_u64()
        ),
        ("[]".into(), Some(3))
    );
    let page = String::from_utf8(office.read("report.html")).unwrap();
    assert!(
        page.contains("<svg") && page.contains("&#60;script&#62;") && !page.contains("<script"),
        "{page}"
    );
    office.secss("audit history --strict").fails(1, "Unusual");
    office.secss("audit history --since 2999-01-01").fails(0, "0 entries");
}
