//! Checks that each verified request is journalled and takes effect only once, under races, across
//! gateways and after a crash.

use secss_client::Request;
use secss_shared::encoding::fingerprint;
use secss_signing::SigningKey;

use crate::kit::{ANA, Answer, Backend, Gateway, STEP, act, open_act, signed, tally};

on_every_backend!(
    a_write_that_comes_many_times_acts_once,
    a_refusal_is_final_and_a_read_is_not_repeated,
    every_verified_request_has_an_entry,
    only_one_of_many_racing_writes_gets_the_same_seat,
);

/// Sends each request from a thread of its own, to the gateways in rotation, and returns the
/// answers in the order of the requests.
pub fn all_at_once(gateways: &[Gateway], requests: &[Request]) -> Vec<Answer> {
    std::thread::scope(|scope| {
        let sending = requests
            .iter()
            .zip(gateways.iter().cycle())
            .map(|(request, gateway)| scope.spawn(move || gateway.send(request)));
        // Collecting first starts every thread before any is joined.
        sending.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Anybody who has seen a signed write can send it again. Every copy must get the first outcome,
/// but not the returned rows, which are for the first sender only.
fn a_write_that_comes_many_times_acts_once(backend: Backend) {
    let first = tally(backend.database()).start();
    let second = Gateway::new(first.database.reconnect(), open_act(&["tally"])).start();
    let gateways = [first, second];
    let write = signed(&format!("{STEP} RETURNING n"), &ANA, "");
    let replies: Vec<_> =
        all_at_once(&gateways, &vec![write.clone(); 8]).iter().map(Answer::reply).collect();
    assert!(replies.iter().all(|reply| reply.results[0].affected_rows == 1
        && reply.results[0].rows.is_empty() == reply.replayed));
    assert_eq!(replies.iter().filter(|reply| !reply.replayed).count(), 1);
    assert_eq!(
        String::from_utf8(gateways[0].get("/registry.pem").body).unwrap().matches("BEGIN").count(),
        2
    );

    let [crashed, _] = gateways;
    let restarted = crashed.start();
    assert!(restarted.send(&write).reply().replayed);
    assert_eq!(restarted.database.value("SELECT n FROM tally"), "1");
}

/// Otherwise whoever captured a signed request could make a refused write succeed once the data has
/// changed, or could read with the signer's permissions.
fn a_refusal_is_final_and_a_read_is_not_repeated(backend: Backend) {
    let gateway = tally(backend.database()).start();
    let write = signed("INSERT INTO tally VALUES (1, 5)", &ANA, "");
    let read = signed("SELECT n FROM tally", &ANA, "");
    assert_eq!(
        (gateway.send(&write).code(), gateway.send(&read).code()),
        ("constraint_violated".into(), "ok".into())
    );
    gateway.database.run("DELETE FROM tally");
    assert_eq!(
        (gateway.send(&write).code(), gateway.send(&read).code()),
        ("constraint_violated".into(), "replayed".into())
    );
    assert_eq!(gateway.database.value("SELECT count(*) FROM tally"), "0");
}

fn every_verified_request_has_an_entry(backend: Backend) {
    let gateway = tally(backend.database()).start();
    assert_eq!(
        gateway.send_raw(br#"{"SQL": "SELECT 1", "Pkcs7": "AAAA"}"#).code(),
        "signature_invalid"
    );
    let entry = |sql: &str| {
        let answer = gateway.ask(sql);
        vec![
            answer.reply().receipt.request.unwrap(),
            ANA.certificate().identity(),
            answer.code(),
            fingerprint(&answer.body),
        ]
    };
    let expected = [STEP, "SELECT '🧸'", "SELECT secret FROM tally", "nonsense"].map(entry);
    assert_eq!(
        gateway
            .database
            .run("SELECT request_key, identity, code, reply_hash FROM secss_journal ORDER BY id"),
        expected
    );
}

/// Only the restriction keeps seats unique. Unless writes were serializable, several requests would
/// each find the seat free and take it.
fn only_one_of_many_racing_writes_gets_the_same_seat(backend: Backend) {
    let act = act(
        r#"<Restriction Id="taken" type="INSERT" table="seats" field="seat" use="NOT IN"><sql>SELECT seat FROM seats</sql></Restriction>"#,
        r#"<Table name="seats"><Field name="*"><Permission user="anon" type="INSERT"><Apply-Restriction ref="taken"/></Permission></Field></Table>"#,
    );
    let database = backend.database();
    database.run("CREATE TABLE seats (guest INTEGER PRIMARY KEY, seat INTEGER)");
    let gateways = [database.reconnect(), database]
        .map(|database| Gateway::new(database, &act).start_with("--time-limit 30"));
    for seat in 0..5 {
        let grab = |guest| {
            // One key has one write at work at a time, so each guest needs a key of their own.
            let key = SigningKey::create("Guest").unwrap();
            signed(&format!("INSERT INTO seats VALUES ({}, {seat})", seat * 100 + guest), &key, "")
        };
        let mut outcomes: Vec<_> = all_at_once(&gateways, &(0..12).map(grab).collect::<Vec<_>>())
            .iter()
            .map(Answer::summary)
            .collect();
        outcomes.sort();
        assert_eq!(outcomes, [vec!["changed 1"], vec!["restricted taken"; 11]].concat());
    }
}
