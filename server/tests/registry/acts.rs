//! Acts that change while gateways serve.

use jiff::{SignedDuration, Timestamp};
use secss_shared::encoding::{fingerprint, for_address};

use crate::kit::{ANA, Backend, Gateway, STEP, open_act, tally, wait_until};

on_every_backend!(
    a_new_act_reaches_every_gateway_and_no_older_one_comes_back,
    the_demo_follows_an_upgrade
);

/// With an even serial, the act lets nobody write.
fn numbered(serial: u32, attributes: &str) -> String {
    let act = open_act(&["tally"])
        .replace("<Configuration", &format!("<Configuration serial=\"{serial}\" {attributes}"));
    if serial.is_multiple_of(2) { act.replace("/INSERT/UPDATE/DELETE", "") } else { act }
}

fn serving(backend: Backend, serial: u32) -> Gateway {
    let gateway = tally(backend.database());
    gateway.enact(numbered(serial, ""));
    gateway.start()
}

fn wait_for(gateway: &Gateway, act: &str) {
    wait_until("the act is in force", || gateway.get("/act").body == act.as_bytes());
}

fn a_new_act_reaches_every_gateway_and_no_older_one_comes_back(backend: Backend) {
    let mut first = serving(backend, 1);
    let second = Gateway::new(first.database.reconnect(), numbered(1, "")).start();
    let acts = [1, 2].map(|serial| numbered(serial, ""));

    // Whichever act a request meets, it is the one that its receipt names.
    first.enact(&acts[1]);
    wait_until("both gateways refuse", || {
        [&first, &second].map(|gateway| {
            let answer = gateway.ask(&format!("{STEP}; {STEP}"));
            let refused = answer.code() == "not_permitted";
            assert_eq!(
                answer.reply().receipt.act,
                fingerprint(acts[usize::from(refused)].as_bytes())
            );
            refused
        }) == [true; 2]
    });

    for (act, complaint) in [
        (acts[0].clone(), "has been replaced"),
        (numbered(2, "") + " ", "its serial is 2, and a changed act needs one above 2"),
        (open_act(&["tally"]), "it has no serial"),
        (numbered(3, "").replace("tally", "tallly"), "has no table `tallly`"),
        (numbered(3, "validUntil=\"2001-01-01\""), "expired at 2001"),
    ] {
        first.enact(act);
        first.wait_for_log(complaint);
    }
    first.enact(numbered(3, ""));
    first.write("act.xml", &numbered(3, "").as_bytes()[..50]);
    first.wait_for_log("made over other bytes");
    first.write("act.xml.p7s", ANA.sign(numbered(3, "").as_bytes()).unwrap());
    first.write("act.xml", numbered(3, ""));
    first.wait_for_log("signed by \"Ana\"");
    assert_eq!(first.get("/act").body, acts[1].as_bytes());

    first.enact(numbered(1, "") + " ");
    assert!(first.complaint().contains("needs one above 2"));
    let second = second.start();
    assert_eq!(second.ask(STEP).code(), "not_permitted");

    let listed = second.get("/acts").json();
    assert_eq!(
        [&listed[0]["InForce"], &listed[1]["InForce"], &listed[2]],
        [&false.into(), &true.into(), &serde_json::Value::Null]
    );
    for act in &acts {
        let hash = fingerprint(act.as_bytes());
        for name in [
            for_address(&hash),
            hash.replace('/', "%2F"),
            hex::encode(<sha2::Sha256 as sha2::Digest>::digest(act)),
        ] {
            assert_eq!(second.get(&format!("/acts/{name}")).body, act.as_bytes());
            secss_signing::verify(&second.get(&format!("/acts/{name}.p7s")).body, act.as_bytes())
                .unwrap();
        }
    }
    assert_eq!(second.get(&format!("/acts/{}", "0".repeat(64))).status, 404);
    assert!(second.findings("--official official.pem --data").is_empty());
}

fn the_demo_follows_an_upgrade(backend: Backend) {
    let mut gateway = Gateway::new(backend.database(), "");
    gateway.launch("demo").unwrap();
    let built_in = String::from_utf8(gateway.get("/act").body).unwrap();
    gateway.launch("demo").unwrap();
    assert_eq!(gateway.get("/act").body, built_in.as_bytes());

    // Another version has left another act.
    let other = built_in.replace("serial=\"1\"", "serial=\"4\"") + "<!-- other -->";
    gateway.write("state/act.xml", &other);
    gateway.openssl("cms -sign -binary -in state/act.xml -signer state/official-key.pem -outform DER -out state/act.xml.p7s");
    wait_for(&gateway, &other);
    gateway.launch("demo").unwrap();
    assert_eq!(
        gateway.get("/act").body,
        built_in.replace("serial=\"1\"", "serial=\"5\"").as_bytes()
    );
    assert_eq!(gateway.ask("SELECT count(*) FROM children").summary(), "8");
}

#[test]
fn an_act_takes_effect_at_its_time_and_not_before() {
    let gateway = serving(Backend::Sqlite, 1);
    let from = Timestamp::now() + SignedDuration::from_secs(6);
    gateway.enact(numbered(2, &format!("validFrom=\"{from:.3}\"")));
    wait_until("the act is taken up", || gateway.get("/acts").json()[1]["Serial"] == 2);
    // It waits in the database, whatever becomes of the file and the process.
    gateway.enact(numbered(1, ""));
    let gateway = gateway.start();
    wait_until("it takes effect", || {
        let asked = Timestamp::now();
        let code = gateway.ask(STEP).code();
        let margin = SignedDuration::from_millis(1);
        assert!(
            if code == "ok" { asked < from } else { Timestamp::now() + margin >= from },
            "{code}"
        );
        code == "not_permitted"
    });
}

#[test]
fn sighup_tries_the_same_file_again() {
    let gateway = serving(Backend::Sqlite, 1);
    let act = numbered(3, "").replace("tally", "later");
    gateway.enact(&act);
    gateway.wait_for_log("has no table `later`");
    gateway.database.run("CREATE TABLE later (id INTEGER PRIMARY KEY)");
    gateway.shell(&format!("kill -HUP {}", gateway.process.as_ref().unwrap().id())).sound();
    wait_for(&gateway, &act);
}

#[test]
fn a_restart_opens_no_column_that_came_after_the_act() {
    let gateway = serving(Backend::Sqlite, 1);
    gateway.database.run("ALTER TABLE tally ADD COLUMN secret TEXT DEFAULT 'x'");
    let gateway = gateway.start();
    assert_eq!(gateway.ask("SELECT * FROM tally").summary(), "1, 0");
    gateway.enact(numbered(3, ""));
    wait_for(&gateway, &numbered(3, ""));
    assert_eq!(gateway.ask("SELECT * FROM tally").summary(), "1, 0, x");
}

#[test]
fn a_gateway_refuses_all_under_an_act_whose_official_it_does_not_know() {
    let first = serving(Backend::Sqlite, 1);
    let second = Gateway::new(first.database.reconnect(), numbered(1, "")).start();
    let officials = [first.read("official.pem"), ANA.certificate().pem().into_bytes()].concat();
    first.write("official.pem", &officials);
    first.write("act.xml", numbered(3, ""));
    first.write("act.xml.p7s", ANA.sign(numbered(3, "").as_bytes()).unwrap());
    second.wait_for_log("signed by \"Ana\"");
    wait_until("it stops", || second.get("/healthz").status == 503);
    assert_eq!(second.ask(STEP).code(), "unavailable");
    second.write("official.pem", officials);
    wait_for(&second, &numbered(3, ""));
    assert_eq!(second.ask(STEP).code(), "ok");
}

#[test]
fn a_date_in_the_database_cannot_hold_an_act_back() {
    let gateway = serving(Backend::Sqlite, 1);
    gateway.enact(numbered(2, ""));
    let gateway = gateway.start();
    gateway
        .database
        .run("UPDATE secss_acts SET in_force_from = '2999-01-01T00:00:00.000Z' WHERE number = 2");
    gateway.enact(numbered(1, ""));
    let gateway = gateway.start();
    assert_eq!(gateway.ask(STEP).code(), "not_permitted");
    assert_eq!(gateway.findings(""), ["act null"]);
}
