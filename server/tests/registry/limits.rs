//! Checks each limit on requests and answers, from just under it to far over it.
//!
//! Like every gateway in these tests, these have 512 MiB of memory. A limit that was enforced too
//! late would crash the gateway instead of producing a refusal.

use crate::kit::{ANA, Backend, Gateway, STEP, act, body_of, numbers, signed, tally};

on_every_backend!(
    a_request_that_is_too_long_or_too_deep_is_refused,
    an_answer_with_too_many_rows_or_bytes_is_refused,
    many_huge_answers_at_once_fit_in_memory,
    ten_thousand_rows_can_be_written_under_a_rule
);

/// Sends each SQL text, and asserts that its answer has the code given beside it.
fn assert_codes(gateway: &Gateway, cases: &[(String, &str)]) {
    for (sql, code) in cases {
        let answer = gateway.ask(sql);
        assert_eq!(
            answer.code(),
            *code,
            "{sql:.120}: {:.300}",
            String::from_utf8_lossy(&answer.body)
        );
    }
}

/// Deep nesting and long chains would overflow the stack. Some cases are short, but grow enormously
/// when their common tables or stars are expanded.
fn a_request_that_is_too_long_or_too_deep_is_refused(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 30");
    let nested = |open: &str, close: &str, depth: usize| {
        format!("SELECT {}1{}", open.repeat(depth), close.repeat(depth))
    };
    let chain = |term: &str, terms: usize| format!("SELECT 1{}", term.repeat(terms - 1));
    let doubling_tables = |levels: usize| {
        let level = |n: usize| format!(", c{} AS (SELECT x.a FROM c{n} x, c{n} y)", n + 1);
        format!(
            "WITH c0 AS (SELECT 1 AS a){} SELECT a FROM c{levels}",
            (0..levels).map(level).collect::<String>()
        )
    };
    let text = |bytes: usize| format!("SELECT length('{}')", "x".repeat(bytes));
    assert_codes(
        &gateway,
        &[
            (text(256 * 1024 - 100), "ok"),
            (text(256 * 1024), "too_large"),
            (text(8 << 20), "too_large"),
            ("SELECT 1;".repeat(100), "ok"),
            ("SELECT 1;".repeat(101), "too_large"),
            ("SELECT 1;".repeat(25_000), "too_large"),
            (nested("abs(", ")", 64), "ok"),
            (nested("abs(", ")", 65), "too_large"),
            (doubling_tables(6), "ok"),
            (doubling_tables(20), "too_large"),
            (
                format!(
                    "{}SELECT n FROM tally{}",
                    "SELECT n + n AS n FROM (".repeat(40),
                    ") t".repeat(40)
                ),
                "too_large",
            ),
            (
                format!(
                    "WITH c AS (SELECT *{} FROM (SELECT 1 AS {}) z) SELECT 1 FROM c{}",
                    ", *".repeat(1_500),
                    "x".repeat(200_000),
                    ", c".repeat(60)
                ),
                "too_large",
            ),
            (nested("* FROM (SELECT ", ") t", 60), "ok"),
            (nested("(", ")", 100_000), "too_large"),
            (nested("CASE WHEN 1 = 1 THEN ", " END", 64), "ok"),
            (nested("CASE WHEN 1 = 1 THEN ", " END", 9_000), "too_large"),
            (nested("NOT ", "", 60_000), "too_large"),
            (chain(" + 1", 500), "ok"),
            (chain(" + 1", 501), "too_large"),
            (chain("+1", 120_000), "too_large"),
            (chain(" IS NULL + 1", 20_000), "too_large"),
            (chain(" UNION SELECT 1", 500), "ok"),
            (chain(" UNION SELECT 1", 15_000), "too_large"),
            (
                format!("SELECT n FROM tally WHERE n = 0{}", " OR n BETWEEN 1 AND 2".repeat(499)),
                "ok",
            ),
            (format!("SELECT n FROM tally WHERE n IN (0{})", ",1".repeat(100_000)), "ok"),
            (nested("(", &format!("{})", "+1".repeat(400)), 60), "too_large"),
            (
                format!(
                    "{}tally{}",
                    "SELECT *, *, *, * FROM (".repeat(30) + "SELECT * FROM ",
                    ") t".repeat(30)
                ),
                "too_large",
            ),
        ],
    );
    let padded =
        |bytes: usize| [body_of(&signed("SELECT 1", &ANA, "")), vec![b' '; bytes]].concat();
    assert_eq!(gateway.send_raw(&padded((1 << 20) - 2_000)).code(), "ok");
    assert_eq!(gateway.send_raw(&padded(1 << 20)).code(), "too_large");
}

fn an_answer_with_too_many_rows_or_bytes_is_refused(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 60");
    let long = |bytes: usize| match backend {
        Backend::Sqlite => format!("hex(zeroblob({}))", bytes / 2),
        _ => format!("repeat('0', {bytes})"),
    };
    let thousand = numbers(1_000);
    assert_codes(
        &gateway,
        &[
            (format!("{} SELECT i FROM numbers", numbers(10_000)), "ok"),
            (format!("{} SELECT i FROM numbers", numbers(10_001)), "limit_exceeded"),
            (
                format!("{0} SELECT i FROM numbers; {0} SELECT i FROM numbers", numbers(6_000)),
                "limit_exceeded",
            ),
            (
                format!("{thousand} SELECT a.i FROM numbers a, numbers b, numbers c"),
                "limit_exceeded",
            ),
            (format!("SELECT {}", long(16_000_000)), "ok"),
            (format!("SELECT {}", long(200_000_000)), "limit_exceeded"),
            (format!("SELECT {}", vec![long(15_000_000); 36].join(", ")), "limit_exceeded"),
            (format!("{thousand} SELECT {} FROM numbers", long(8_000_000)), "limit_exceeded"),
            (
                format!(
                    "{thousand} INSERT INTO tally SELECT a.i, b.i FROM numbers a, numbers b, numbers c"
                ),
                "limit_exceeded",
            ),
            (STEP.to_owned(), "ok"),
        ],
    );
}

/// A limit on each answer is not enough, since many answers that are built at once could exhaust
/// the memory together.
fn many_huge_answers_at_once_fit_in_memory(backend: Backend) {
    let gateway = tally(backend.database()).start_with("--time-limit 120");
    let huge =
        format!("{} SELECT {} FROM numbers", numbers(9_000), vec!["'x' AS x"; 100].join(", "));
    let codes: Vec<String> = std::thread::scope(|scope| {
        let senders: Vec<_> = (0..16).map(|_| scope.spawn(|| gateway.ask(&huge).code())).collect();
        senders.into_iter().map(|sender| sender.join().unwrap()).collect()
    });
    assert!(
        codes.iter().all(|code| code == "limit_exceeded" || code == "unavailable"),
        "{codes:?}"
    );
    assert!(codes.iter().any(|code| code == "limit_exceeded"), "{codes:?}");
    assert_eq!(gateway.ask(STEP).code(), "ok");
}

fn ten_thousand_rows_can_be_written_under_a_rule(backend: Backend) {
    let database = backend.database();
    database.run("CREATE TABLE lots (id INTEGER PRIMARY KEY, size INTEGER)");
    let types = "SELECT/INSERT/UPDATE/DELETE";
    let act = act(
        &format!(
            r#"<Restriction Id="small" type="{types}" table="lots"><condition>size &lt;= 10001</condition></Restriction>"#
        ),
        &format!(
            r#"<Table name="lots"><Field name="*"><Permission user="anon" type="{types}"><Apply-Restriction ref="small"/></Permission></Field></Table>"#
        ),
    );
    let gateway = Gateway::new(database, act).start_with("--time-limit 60");
    let insert = |rows| {
        gateway
            .ask(&format!("INSERT INTO lots {} SELECT i, i FROM numbers", numbers(rows)))
            .summary()
    };
    assert_eq!(insert(10_001), "limit_exceeded");
    assert_eq!(insert(10_000), "changed 10000");
    assert_eq!(gateway.ask("UPDATE lots SET size = size + 2").summary(), "restricted small");
    assert_eq!(gateway.ask("UPDATE lots SET size = size + 1").summary(), "changed 10000");
    assert_eq!(gateway.database.value("SELECT count(*) FROM lots WHERE size = id + 1"), "10000");
    assert_eq!(gateway.ask("DELETE FROM lots").summary(), "changed 10000");
}

/// MariaDB truncates a long `group_concat` with only a warning, and the registry would then sign a
/// wrong answer. Harmless warnings, such as a read's division by zero, must still pass.
#[test]
fn mariadb_never_cuts_an_answer_short_in_silence() {
    let gateway = tally(Backend::MariaDb.database()).start_with("--time-limit 60");
    let joined = |rows| {
        format!(
            "{} SELECT length(group_concat(repeat('x', 1000) SEPARATOR '')) FROM numbers",
            numbers(rows)
        )
    };
    assert_eq!(gateway.ask(&joined(2_000)).summary(), "2000000");
    assert_eq!(gateway.ask(&joined(20_000)).code(), "limit_exceeded");
    assert_eq!(gateway.ask("SELECT 1 / 0").summary(), "NULL");
    assert_eq!(gateway.ask("UPDATE tally SET n = 1 / 0").code(), "evaluation_failed");
    assert_eq!(gateway.ask("INSERT INTO tally VALUES (1 + 1, 0)").summary(), "changed 1");
}

#[test]
fn a_rate_limited_request_succeeds_after_its_retry_after_delay() {
    let gateway = tally(Backend::Sqlite.database()).start_with("--rate-limit 1");
    let requests = std::iter::repeat_with(|| signed(STEP, &ANA, "")).take(100);
    let (request, answer) = requests
        .map(|request| (request.clone(), gateway.send(&request)))
        .find(|(_, answer)| answer.status != 200)
        .unwrap();
    assert_eq!(
        (answer.status, answer.code().as_str(), answer.headers["Retry-After"].to_str().unwrap()),
        (429, "rate_limited", "1")
    );
    std::thread::sleep(std::time::Duration::from_secs(1));
    let reply = gateway.send(&request).reply();
    assert!(reply.ok && !reply.replayed);
}
