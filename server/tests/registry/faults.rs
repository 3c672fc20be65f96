//! Checks how a gateway copes with runaway queries, slow or vanished clients, a locked or stopped
//! database, and SIGTERM.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::kit::{
    ANA, BOR, Backend, Gateway, STEP, Server, body_of, numbers, signed, tally, wait_until,
};

on_every_backend!(
    one_signers_slow_reads_do_not_block_other_signers,
    runaway_work_is_cancelled_and_undone,
    work_stops_when_its_client_hangs_up,
    sigterm_lets_a_running_request_finish,
    a_write_refused_by_a_locked_database_can_be_sent_again,
);

/// Returns a read that runs far longer than any test. Its constant 7654 identifies it in the
/// database's list of running queries.
fn endless_query() -> String {
    format!(
        "{} SELECT count(*) FROM numbers a, numbers b, numbers c, numbers d WHERE a.i + b.i + c.i + d.i = 7654",
        numbers(900)
    )
}

/// Returns whether the database is running [`endless_query`]. SQLite works inside the gateway's
/// process, so there the gateway's use of the processor is measured.
fn is_working(gateway: &Gateway) -> bool {
    let processor_time = || {
        let stat = std::fs::read_to_string(format!(
            "/proc/{}/stat",
            gateway.process.as_ref().unwrap().id()
        ))
        .unwrap();
        // The 14th field is the time spent in user mode, in clock ticks.
        stat.split(' ').nth(13).unwrap().parse::<u64>().unwrap()
    };
    let running = match gateway.database.backend {
        Backend::Postgres => {
            "pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query"
        }
        Backend::MariaDb => "information_schema.processlist WHERE db = database() AND info",
        Backend::Sqlite => {
            let before = processor_time();
            std::thread::sleep(std::time::Duration::from_millis(400));
            return processor_time() > before + 2;
        }
    };
    // The constant is split in two, so that this query does not find itself.
    gateway.database.value(&format!("SELECT count(*) FROM {running} LIKE concat('%76', '54%')"))
        != "0"
}

/// Sends [`endless_query`] as Ana without waiting for the reply, and returns the connection. The
/// request runs until the connection is dropped or the time limit ends it.
fn send_endless_query(gateway: &Gateway) -> TcpStream {
    let mut client = TcpStream::connect(&gateway.address).unwrap();
    let body = body_of(&signed(&endless_query(), &ANA, ""));
    write!(
        client,
        "POST /query HTTP/1.1\r\nHost: registry\r\nContent-Length: {}\r\n\r\n",
        body.len()
    )
    .unwrap();
    client.write_all(&body).unwrap();
    client
}

fn one_signers_slow_reads_do_not_block_other_signers(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 15");
    let flood: Vec<_> = (0..80).map(|_| send_endless_query(&gateway)).collect();
    wait_until("the signer is sent away", || {
        gateway
            .ask("SELECT 1")
            .reply()
            .error
            .is_some_and(|refusal| refusal.to_string().starts_with("Too many of your"))
    });
    assert_eq!(gateway.send(&signed("SELECT n FROM tally", &BOR, "")).summary(), "0");
    drop(flood);
    wait_until("the signer is served again", || gateway.ask("SELECT 1").code() == "ok");
}

fn runaway_work_is_cancelled_and_undone(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 2");
    assert_eq!(gateway.ask(&format!("{STEP}; {}", endless_query())).code(), "limit_exceeded");
    wait_until("the work has stopped", || !is_working(&gateway));
    assert_eq!(gateway.ask(&format!("{STEP} RETURNING n")).summary(), "1");
}

fn work_stops_when_its_client_hangs_up(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 600");
    let client = send_endless_query(&gateway);
    wait_until("the work has begun", || is_working(&gateway));
    drop(client);
    wait_until("the work has stopped", || !is_working(&gateway));
}

/// The request must get its reply and its journal entry before the process exits. Here it finishes
/// by reaching the time limit.
fn sigterm_lets_a_running_request_finish(backend: Backend) {
    let mut gateway = tally(backend.database()).start_with("--time-limit 4");
    let answer = std::thread::scope(|scope| {
        let asking = scope.spawn(|| gateway.ask(&endless_query()));
        wait_until("the work has begun", || is_working(&gateway));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {}", gateway.process.as_ref().unwrap().id())])
                .status()
                .unwrap()
                .success()
        );
        asking.join().unwrap()
    });
    assert_eq!(answer.code(), "limit_exceeded");
    assert!(gateway.process.take().unwrap().wait().unwrap().success());
    assert_eq!(gateway.database.value("SELECT code FROM secss_journal"), "limit_exceeded");
}

/// If `unavailable` were recorded as the request's outcome, sending it again would only replay the
/// refusal.
fn a_write_refused_by_a_locked_database_can_be_sent_again(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 3");
    let write = signed(STEP, &ANA, "");
    gateway.database.run("BEGIN; UPDATE tally SET n = 10");
    assert_eq!(gateway.send(&write).code(), "unavailable");
    gateway.database.run("COMMIT");
    assert_eq!(gateway.send(&write).summary(), "changed 1");
    assert_eq!(gateway.database.value("SELECT n FROM tally"), "11");
}

#[test]
fn the_gateway_outlives_its_database_and_recovers_by_itself() {
    for backend in [Backend::Postgres, Backend::MariaDb] {
        let mut server = Server::new(backend);
        let gateway = tally(server.database()).start_with("--time-limit 2");
        let write = signed(&format!("{STEP} RETURNING n"), &ANA, "");
        assert_eq!(gateway.ask(STEP).code(), "ok");
        server.stop();
        assert_eq!(
            (gateway.send(&write).code().as_str(), gateway.get("/healthz").status),
            ("unavailable", 503)
        );
        server.start();
        assert_eq!(
            (gateway.send(&write).summary().as_str(), gateway.get("/healthz").status),
            ("2", 200)
        );
    }
}

/// The clients stall before the headers, within them, and within the body. Otherwise such clients
/// could hold the gateway's connections open for ever.
#[test]
fn a_client_that_never_finishes_its_request_is_disconnected() {
    let gateway = tally(Backend::Sqlite.database()).start();
    let clients = [
        "",
        "POST /query HTTP/1.1\r\nHo",
        "POST /query HTTP/1.1\r\nHost: registry\r\nContent-Length: 9\r\n\r\n{",
    ]
    .map(|sent| {
        let mut client = TcpStream::connect(&gateway.address).unwrap();
        client.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        client.write_all(sent.as_bytes()).unwrap();
        client
    });
    assert_eq!(gateway.ask(STEP).code(), "ok");
    for mut client in clients {
        let mut received = String::new();
        client.read_to_string(&mut received).unwrap();
        assert!(!received.contains("200 OK"));
    }
}

/// Each expression does a huge amount of work on a single row. SQLite has only one writer, so such
/// an update would block every other write while it ran.
#[test]
fn a_costly_expression_cannot_hold_sqlites_write_lock() {
    let gateway = tally(Backend::Sqlite.database()).start_with("--time-limit 40");
    let long = |bytes: usize| format!("hex(zeroblob(n + {}))", bytes / 2);
    for value in [
        format!("instr({}, {} || 'x')", long(16_000_000), long(8_000_000)),
        format!("{} LIKE '%' || {} || 'x'", long(16_000_000), long(40_000)),
        format!("length(trim({}, '{}0'))", long(16_000_000), "1".repeat(100_000)),
        vec![
            format!("max(0, {})", vec![format!("length({})", long(16_000_000)); 400].join(", "));
            16
        ]
        .join(" + "),
    ] {
        assert_eq!(
            gateway.ask(&format!("UPDATE tally SET n = {value}")).code(),
            "limit_exceeded",
            "{value:.80}"
        );
    }
    assert_eq!(
        gateway.ask("UPDATE tally SET n = instr('abc', 'b' || 'c') RETURNING n").summary(),
        "2"
    );
}
