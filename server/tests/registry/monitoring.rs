//! Checks what the log and the metrics report, and what they keep private.

use serde_json::Value;

use crate::kit::{ANA, Backend, clinic, wait_until};

/// One request that succeeds and two that are refused. Each contains the word `marker`, by which a
/// test can tell whether SQL has reached the log.
const REQUESTS: [&str; 3] = [
    "UPDATE patients SET name = 'marker' WHERE id = 1",
    "SELECT marker FROM patients",
    "INSERT INTO patients (id, name) VALUES (1, 'marker')",
];

/// SQL can hold personal data, which the log must not collect by default.
#[test]
fn the_log_has_a_line_for_each_request_and_sql_only_at_debug_level() {
    let gateway = clinic(Backend::Sqlite.database()).start_with("--log-format json");
    let answers = REQUESTS.map(|sql| gateway.ask(sql));
    let lines: Vec<Value> =
        gateway.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let answered: Vec<_> = lines.iter().filter(|line| line["message"] == "answered").collect();
    assert_eq!(answered.len(), 3);
    for (line, answer) in answered.iter().zip(answers) {
        assert_eq!(line["code"], answer.code());
        assert_eq!(line["request"], answer.reply().receipt.request.unwrap());
        assert_eq!(line["identity"], ANA.certificate().identity());
    }
    assert!(!gateway.log().contains("marker"));

    let gateway = gateway.start_with("--log-level debug");
    gateway.ask(REQUESTS[0]);
    assert!(gateway.log().contains("\\nUPDATE patients SET name = 'marker'"));
}

#[test]
fn metrics_count_events_and_are_served_only_on_their_own_address() {
    let gateway = clinic(Backend::Sqlite.database()).start_with("--metrics-listen 127.0.0.1:0");
    let url = gateway
        .log()
        .split_whitespace()
        .find(|word| word.ends_with("/metrics"))
        .unwrap()
        .to_owned();
    for sql in REQUESTS {
        gateway.ask(sql);
    }
    // A damaged act makes one reload fail.
    gateway.write("act.xml", "half");
    let lines = [
        "secss_requests_total{code=\"ok\"} 1",
        "secss_requests_total{code=\"unknown_name\"} 1",
        "secss_request_duration_seconds_count 3",
        "secss_journal_sealed_entries 3",
        "secss_reload_failures_total 1",
    ];
    wait_until("the metrics show it all", || {
        let text = String::from_utf8(gateway.fetch(&url).body).unwrap();
        lines.iter().all(|wanted| text.lines().any(|line| line == *wanted))
    });
    assert_eq!(gateway.get("/metrics").status, 404);
    assert_eq!(gateway.fetch(&url.replace("metrics", "act")).status, 404);
}
