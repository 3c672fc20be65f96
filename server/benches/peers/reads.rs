//! Measures signed, journalled reads by key, under a rule that shows each row only to its owner.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::kit::{ANA, Backend, Server, signed};
use crate::load::{PreparedRequest, rate, rate_over};
use crate::notes::{Notes, read};
use crate::others::{Peer, bearer};
use crate::report::{Report, Target, medians, millis};

/// The number of notes in the registry.
const ROWS: usize = 100_000;
const SIGNERS: usize = 100;
/// The number of reads in a full round. Slower sides send a fraction of it.
const ROUND: usize = 25_000;
/// How long the gateway is kept under load before its memory is judged.
const LOAD_DURATION: Duration = Duration::from_secs(600);

/// Measures reads a second on SQLite, beside Datasette and the bare server.
pub fn on_sqlite(report: &mut Report) {
    let server = Server::with_durability(Backend::Sqlite, true);
    let notes = Notes::new(server.database(), ROWS, SIGNERS);
    let url = &notes.gateway.database.url;
    let datasette = Peer::datasette(url.trim_start_matches("sqlite://"));
    let bare = Peer::bare(url);
    let query = |id| {
        format!(
            "/{}.json?_shape=array&sql=SELECT+body+FROM+notes+WHERE+id+%3D+{id}",
            url.rsplit('/').next().unwrap()
        )
    };
    let [ours, unsigned, bare_rate] = medians(
        5,
        [
            &mut || notes.rate(ROUND),
            &mut || {
                rate(
                    &datasette.address,
                    &notes.requests(ROUND / 10, |id, _, expected| {
                        PreparedRequest::get(&query(id), expected)
                    }),
                )
            },
            &mut || {
                rate(
                    &bare.address,
                    &notes.requests(ROUND, |id, owner, expected| {
                        PreparedRequest::post(
                            &format!("/read/{id}"),
                            "",
                            &read(id, owner),
                            expected,
                        )
                    }),
                )
            },
        ],
    );
    // Every read must have been journalled, in the five rounds and the one that warms up.
    assert_eq!(notes.entries(), 6 * ROUND);
    report.add(
        "Read by key, SQLite",
        "Datasette, unsigned",
        "a second",
        [ours, unsigned],
        Target::AtLeast(10.0),
    );
    report.add(
        "Read by key, SQLite",
        "axum and sqlx with two signature operations",
        "a second",
        [ours, bare_rate],
        Target::AtLeast(0.5),
    );
}

/// Measures reads a second on PostgreSQL, beside PostGraphile with row-level security.
pub fn on_postgres(report: &mut Report) {
    let server = Server::with_durability(Backend::Postgres, true);
    let notes = Notes::new(server.database(), ROWS, SIGNERS);
    let peer = Peer::postgraphile(notes.gateway.database.url.split('?').next().unwrap());
    let ask = |id, owner: &secss_signing::SigningKey, expected| {
        let body = format!(
            r#"{{"query":"query($id:Int!){{noteById(id:$id){{body}}}}","variables":{{"id":{id}}}}}"#
        );
        PreparedRequest::post(
            "/graphql",
            &bearer(&owner.certificate().identity()),
            body.as_bytes(),
            expected,
        )
    };
    let figures = medians(
        5,
        [&mut || notes.rate(ROUND / 2), &mut || {
            rate(&peer.address, &notes.requests(ROUND / 2, ask))
        }],
    );
    assert_eq!(notes.entries(), 3 * ROUND);
    report.add(
        "Read by key, PostgreSQL",
        "PostGraphile with row-level security",
        "a second",
        figures,
        Target::AtLeast(2.0),
    );
}

/// Measures a read's latency while another signer keeps 128 reads under way that each run to the
/// time limit. Also measures how long that signer waits to be refused.
pub fn beside_slow_reads(report: &mut Report) {
    let server = Server::with_durability(Backend::Sqlite, true);
    let notes = Notes::new(server.database(), ROWS, SIGNERS);
    let stop = AtomicBool::new(false);
    let latency = || 1e3 / rate_over(1, &notes.gateway.address, &notes.signed_reads(500));
    let idle = latency();
    let slow = "SELECT count(*) FROM topics a, topics b, topics c, topics d, topics e, topics f";
    let (crowded, mut waits) = std::thread::scope(|scope| {
        let flood = || {
            let mut waits = Vec::new();
            while !stop.load(Ordering::Relaxed) {
                let body = signed(slow, &ANA, "");
                let mut code = String::new();
                let took = millis(|| code = notes.gateway.send(&body).code());
                if code == "unavailable" {
                    waits.push(took);
                }
            }
            waits
        };
        let floods: Vec<_> = (0..128).map(|_| scope.spawn(flood)).collect();
        std::thread::sleep(Duration::from_secs(2));
        let crowded = latency();
        stop.store(true, Ordering::Relaxed);
        (crowded, floods.into_iter().flat_map(|thread| thread.join().unwrap()).collect::<Vec<_>>())
    });
    waits.sort_by(f64::total_cmp);
    report.add(
        "One read, beside 128 slow ones of another signer",
        "alone",
        "ms",
        [crowded, idle],
        Target::None,
    );
    report.add(
        "That signer's wait for `unavailable`",
        "the time limit",
        "ms",
        [waits[waits.len() / 2], 5e3],
        Target::None,
    );
}

/// Measures a read's cost at ten times the rows, signers and journal, and then the gateway's memory
/// over ten minutes of reads.
pub fn growth(report: &mut Report) {
    let server = Server::with_durability(Backend::Sqlite, true);
    let [small, large] =
        [1, 10].map(|times| Notes::new(server.database(), ROWS * times, SIGNERS * times));
    let mut time_under_load = Duration::ZERO;
    let mut memory_samples = Vec::new();
    let mut load = |large: &Notes| {
        let requests = large.signed_reads(ROWS);
        let started = Instant::now();
        rate(&large.gateway.address, &requests);
        time_under_load += started.elapsed();
        memory_samples.push(large.memory("VmRSS"));
        time_under_load
    };
    small.rate(ROWS);
    (0..10).for_each(|_| _ = load(&large));
    let costs =
        medians(5, [&mut || 1e6 / large.rate(ROUND / 2), &mut || 1e6 / small.rate(ROUND / 2)]);
    report.add(
        "Read by key, at ten times the rows, signers and journal",
        "before",
        "µs",
        costs,
        Target::AtMost(1.3),
    );

    while load(&large) < LOAD_DURATION {}
    report.add(
        "Peak memory in ten minutes of reads",
        "the limit",
        "MB",
        [large.memory("VmHWM"), 100.0],
        Target::AtMost(1.0),
    );
    let early = memory_samples[memory_samples.len() / 10];
    let late = memory_samples[memory_samples.len() - 1];
    report.add(
        "Memory after ten minutes",
        "after the first tenth",
        "MB",
        [late, early],
        Target::AtMost(1.1),
    );
}
