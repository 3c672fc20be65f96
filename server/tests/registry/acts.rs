//! Checks how a new act takes effect while gateways serve, and that an old one cannot return.

use jiff::{SignedDuration, Timestamp};
use secss_shared::encoding::{fingerprint, for_address};

use crate::kit::{ANA, Backend, Gateway, STEP, open_act, tally, wait_until};

on_every_backend!(
    a_new_act_reaches_every_gateway_and_no_older_one_comes_back,
    the_demo_replaces_another_versions_act_under_a_higher_serial
);

/// Returns an act for `tally` with this serial and these further attributes. An act with an even
/// serial permits no writes, so a write's outcome shows which act is in force.
fn act_with_serial(serial: u32, attributes: &str) -> String {
    let act = open_act(&["tally"])
        .replace("<Configuration", &format!("<Configuration serial=\"{serial}\" {attributes}"));
    if serial.is_multiple_of(2) { act.replace("/INSERT/UPDATE/DELETE", "") } else { act }
}

/// Starts a gateway for `tally` under the act with this serial.
fn start_with_serial(backend: Backend, serial: u32) -> Gateway {
    let gateway = tally(backend.database());
    gateway.enact(act_with_serial(serial, ""));
    gateway.start()
}

/// Waits until the gateway publishes `act` as the act in force.
fn wait_for_act(gateway: &Gateway, act: &str) {
    wait_until("the act is in force", || gateway.get("/act").body == act.as_bytes());
}

/// An old act keeps its valid signature. If a gateway accepted it again, whoever can replace the
/// file could restore permissions that the official has withdrawn.
fn a_new_act_reaches_every_gateway_and_no_older_one_comes_back(backend: Backend) {
    let mut first = start_with_serial(backend, 1);
    let second = Gateway::new(first.database.reconnect(), act_with_serial(1, "")).start();
    let acts = [1, 2].map(|serial| act_with_serial(serial, ""));

    // During the changeover, each receipt must name the act that decided its request.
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

    // Replaced, faulty, half-written and wrongly signed acts all leave the second act in force.
    for (act, complaint) in [
        (acts[0].clone(), "has been replaced"),
        (act_with_serial(2, "") + " ", "its serial is 2, and a changed act needs one above 2"),
        (open_act(&["tally"]), "it has no serial"),
        (act_with_serial(3, "").replace("tally", "tallly"), "has no table `tallly`"),
        (act_with_serial(3, "validUntil=\"2001-01-01\""), "expired at 2001"),
    ] {
        first.enact(act);
        first.wait_for_log(complaint);
    }
    first.enact(act_with_serial(3, ""));
    first.write("act.xml", &act_with_serial(3, "").as_bytes()[..50]);
    first.wait_for_log("made over other bytes");
    first.write("act.xml.p7s", ANA.sign(act_with_serial(3, "").as_bytes()).unwrap());
    first.write("act.xml", act_with_serial(3, ""));
    first.wait_for_log("signed by \"Ana\"");
    assert_eq!(first.get("/act").body, acts[1].as_bytes());

    // A restart does not bring an older act back either.
    first.enact(act_with_serial(1, "") + " ");
    assert!(first.complaint().contains("needs one above 2"));
    let second = second.start();
    assert_eq!(second.ask(STEP).code(), "not_permitted");

    // Both acts stay published with their signatures, under each spelling of their hash.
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

/// The built-in act has serial 1. Unless the demo renumbered it, the demo could not start on a
/// database in which another version of the program has left a different act.
fn the_demo_replaces_another_versions_act_under_a_higher_serial(backend: Backend) {
    let mut gateway = Gateway::new(backend.database(), "");
    gateway.launch("demo").unwrap();
    let built_in = String::from_utf8(gateway.get("/act").body).unwrap();
    gateway.launch("demo").unwrap();
    assert_eq!(gateway.get("/act").body, built_in.as_bytes());

    // Put another act in force, as another version of the program would have.
    let other = built_in.replace("serial=\"1\"", "serial=\"4\"") + "<!-- other -->";
    gateway.write("state/act.xml", &other);
    gateway.openssl("cms -sign -binary -in state/act.xml -signer state/official-key.pem -outform DER -out state/act.xml.p7s");
    wait_for_act(&gateway, &other);
    gateway.launch("demo").unwrap();
    assert_eq!(
        gateway.get("/act").body,
        built_in.replace("serial=\"1\"", "serial=\"5\"").as_bytes()
    );
    assert_eq!(gateway.ask("SELECT count(*) FROM children").summary(), "8");
}

#[test]
fn an_act_takes_effect_at_its_valid_from_time_and_not_before() {
    let gateway = start_with_serial(Backend::Sqlite, 1);
    let from = Timestamp::now() + SignedDuration::from_secs(6);
    gateway.enact(act_with_serial(2, &format!("validFrom=\"{from:.3}\"")));
    wait_until("the act is taken up", || gateway.get("/acts").json()[1]["Serial"] == 2);
    // The pending act is stored in the database, so it survives a reverted file and a restart.
    gateway.enact(act_with_serial(1, ""));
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

/// The fault here lies in the database, so fixing it changes no file that the gateway watches.
#[test]
fn sighup_reloads_an_unchanged_act_that_failed_to_load() {
    let gateway = start_with_serial(Backend::Sqlite, 1);
    let act = act_with_serial(3, "").replace("tally", "later");
    gateway.enact(&act);
    gateway.wait_for_log("has no table `later`");
    gateway.database.run("CREATE TABLE later (id INTEGER PRIMARY KEY)");
    gateway.shell(&format!("kill -HUP {}", gateway.process.as_ref().unwrap().id())).sound();
    wait_for_act(&gateway, &act);
}

/// `*` in an act stands for the columns that existed when the act was taken up. Otherwise a new
/// column would become readable without the official's signature.
#[test]
fn a_restart_opens_no_column_that_came_after_the_act() {
    let gateway = start_with_serial(Backend::Sqlite, 1);
    gateway.database.run("ALTER TABLE tally ADD COLUMN secret TEXT DEFAULT 'x'");
    let gateway = gateway.start();
    assert_eq!(gateway.ask("SELECT * FROM tally").summary(), "1, 0");
    gateway.enact(act_with_serial(3, ""));
    wait_for_act(&gateway, &act_with_serial(3, ""));
    assert_eq!(gateway.ask("SELECT * FROM tally").summary(), "1, 0, x");
}

/// The second gateway cannot trust the new act. If it went on under the old one, it would grant
/// what the new act may have withdrawn.
#[test]
fn a_gateway_refuses_every_request_under_an_act_from_an_unknown_official() {
    let first = start_with_serial(Backend::Sqlite, 1);
    let second = Gateway::new(first.database.reconnect(), act_with_serial(1, "")).start();
    let officials = [first.read("official.pem"), ANA.certificate().pem().into_bytes()].concat();
    first.write("official.pem", &officials);
    first.write("act.xml", act_with_serial(3, ""));
    first.write("act.xml.p7s", ANA.sign(act_with_serial(3, "").as_bytes()).unwrap());
    second.wait_for_log("signed by \"Ana\"");
    wait_until("it stops", || second.get("/healthz").status == 503);
    assert_eq!(second.ask(STEP).code(), "unavailable");
    second.write("official.pem", officials);
    wait_for_act(&second, &act_with_serial(3, ""));
    assert_eq!(second.ask(STEP).code(), "ok");
}

/// No signature covers `in_force_from`. If the gateway believed it, whoever can write to the
/// database could keep the previous act in force.
#[test]
fn a_forged_date_in_the_database_cannot_delay_an_act() {
    let gateway = start_with_serial(Backend::Sqlite, 1);
    gateway.enact(act_with_serial(2, ""));
    let gateway = gateway.start();
    gateway
        .database
        .run("UPDATE secss_acts SET in_force_from = '2999-01-01T00:00:00.000Z' WHERE number = 2");
    gateway.enact(act_with_serial(1, ""));
    let gateway = gateway.start();
    assert_eq!(gateway.ask(STEP).code(), "not_permitted");
    assert_eq!(gateway.findings(""), ["act null"]);
}
