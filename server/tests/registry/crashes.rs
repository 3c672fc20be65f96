//! Checks that killing the gateway or the database under load loses no write and repeats none.
//!
//! `make test` runs a few rounds, and `make crash` runs many more.

use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use secss_client::Error;

use crate::kit::{
    ANA, Backend, Database, Gateway, STEP, Server, client, open_act, signed, wait_until,
};

on_every_backend!(killing_the_gateway_loses_and_repeats_nothing);

/// The number of threads that send writes at once.
const WRITERS: usize = 4;

/// Returns the number of rounds that the environment variable `name` asks for, or else `default`.
fn rounds(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |count| count.parse().unwrap())
}

/// Stops the writers when dropped, so that a failing test does not wait for them for ever.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

/// Calls `crash` once in each round while the writers work, and then checks that each write took
/// effect exactly once and that the journal verifies. `crash` must also restart what it kills.
///
/// Each writer sends a request again until it is acknowledged, and never after that.
fn crash_under_load(database: Database, rounds: usize, mut crash: impl FnMut(&mut Gateway)) {
    database.run(
        "CREATE TABLE tally (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO tally VALUES (1, 0);
         CREATE TABLE deeds (number INTEGER NOT NULL)",
    );
    let mut gateway = Gateway::new(database, open_act(&["tally", "deeds"])).start();
    let address = Mutex::new(gateway.address.clone());
    let [begun, acknowledged, replayed] = [0; 3].map(AtomicUsize::new);
    let stop = AtomicBool::new(false);
    let write = || {
        while !stop.load(SeqCst) {
            let request = signed(
                &format!("INSERT INTO deeds VALUES ({}); {STEP}", begun.fetch_add(1, SeqCst)),
                &ANA,
                "",
            );
            wait_until("the write is acknowledged", || {
                let gateway = client(&address.lock().unwrap());
                let reply = match gateway.send_once(&request) {
                    Ok(response) => response.answer.reply,
                    Err(Error::NoReply { .. }) => return false,
                    Err(error) => panic!("{error:?}"),
                };
                assert!(reply.error.iter().all(|refusal| !refusal.code.is_outcome()), "{reply:?}");
                replayed.fetch_add(reply.replayed.into(), SeqCst);
                reply.ok
            });
            acknowledged.fetch_add(1, SeqCst);
        }
    };
    std::thread::scope(|scope| {
        let _stop = StopOnDrop(&stop);
        (0..WRITERS).for_each(|_| drop(scope.spawn(write)));
        for round in 0..rounds {
            let before = acknowledged.load(SeqCst);
            wait_until("writes flow", || acknowledged.load(SeqCst) > before + WRITERS);
            // One round in ten lasts long enough for the crash to fall near a sealing.
            let uptime_millis = if round % 10 == 1 { 800..1100 } else { 0..60 };
            std::thread::sleep(Duration::from_millis(fastrand::u64(uptime_millis)));
            crash(&mut gateway);
            address.lock().unwrap().clone_from(&gateway.address);
        }
    });

    let [count, replayed] = [acknowledged, replayed].map(AtomicUsize::into_inner);
    let counts = gateway.database.reconnect().run(
        "SELECT count(*), count(DISTINCT number), max(number) + 1, (SELECT n FROM tally), (SELECT count(*) FROM secss_journal) FROM deeds",
    );
    assert_eq!(counts.concat(), vec![count.to_string(); 5]);
    gateway.secss("journal seal").fails(0, &format!("has size {count} "));
    assert!(
        gateway
            .findings("--data --official official.pem --registry state/registry-key.pem")
            .is_empty()
    );
    println!(
        "{:?}, {rounds} rounds: {count} writes, {replayed} of them replayed",
        gateway.database.backend
    );
}

fn killing_the_gateway_loses_and_repeats_nothing(backend: Backend) {
    crash_under_load(backend.database(), rounds("SECSS_GATEWAY_KILLS", 5), |gateway| {
        gateway.launch("serve --act act.xml --official official.pem").unwrap();
    });
}

/// SQLite runs inside the gateway, so the test above already kills it.
#[test]
fn killing_the_database_loses_and_repeats_nothing() {
    for backend in [Backend::Postgres, Backend::MariaDb] {
        let mut server = Server::new(backend);
        crash_under_load(server.database(), rounds("SECSS_DATABASE_KILLS", 2), |_| {
            server.crash();
            server.start();
        });
    }
}
