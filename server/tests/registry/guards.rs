//! Checks guards, effects, mandates and tokens under races, across gateways and across restarts.
//!
//! Also checks what replies and the journal say about them, and the errors for faulty ones.

use std::time::Duration;

use secss_shared::Request;
use secss_signing::SigningKey;

use crate::journal::all_at_once;
use crate::kit::{self, ANA, Answer, BOR, Backend, Gateway, open_act, signed, wait_until};

on_every_backend!(
    racing_reads_cannot_overdraw_a_credit,
    failing_reads_are_paid_for_once_and_cannot_overdraw_a_credit,
    a_read_that_passes_a_limit_is_paid_for,
    racing_requests_cannot_exceed_a_quota,
    one_signer_cannot_do_both_separated_deeds_by_racing,
    a_read_with_an_effect_acts_once_and_is_journalled,
    tokens_match_only_within_a_registry_and_their_keys_stay_secret,
    usage_stops_counting_and_is_deleted_once_its_window_has_passed,
);

/// The number of requests that are sent at once in a race.
const RACERS: usize = 16;
/// Rules that charge one credit for each row read from `books`, and refuse a read that the credit
/// does not cover.
const PAY_PER_ROW: &str = r#"<Guards><Require Id="credit" type="SELECT" table="books" when="after">
    <condition>(SELECT credit FROM purse) >= @sx_rows</condition></Require></Guards>
    <Effects><Effect Id="charge" type="SELECT" table="books">
    <sql>UPDATE purse SET credit = credit - @sx_rows</sql></Effect></Effects>"#;

/// Returns an act that opens `books` to everybody, with the further sections `rules`.
fn act_with(rules: &str) -> String {
    open_act(&["books"]).replace("<Permissions>", &format!("{rules}<Permissions>"))
}

/// Starts two gateways on one new database, which holds two books and a credit of 7.
fn two_gateways(backend: Backend, act: &str) -> [Gateway; 2] {
    let database = backend.database();
    database.run(
        "CREATE TABLE books (id INTEGER PRIMARY KEY, a INTEGER, b INTEGER);
         INSERT INTO books VALUES (1, 0, 0), (2, 0, 0);
         CREATE TABLE purse (id INTEGER PRIMARY KEY, credit INTEGER); INSERT INTO purse VALUES (1, 7)",
    );
    [database.reconnect(), database]
        .map(|database| Gateway::new(database, act).start_with("--time-limit 30"))
}

/// Sends [`RACERS`] requests at once, and returns how many succeeded. Asserts that all the others
/// have the summary `refused`.
fn race(gateways: &[Gateway; 2], request: impl Fn(usize) -> Request, refused: &str) -> usize {
    let requests: Vec<_> = (0..RACERS).map(request).collect();
    let answers = all_at_once(gateways, &requests);
    let failed: Vec<_> =
        answers.iter().filter(|answer| answer.code() != "ok").map(Answer::summary).collect();
    assert!(failed.iter().all(|summary| summary == refused), "{failed:?}");
    RACERS - failed.len()
}

/// Signs with a new key. One key has one write at work at a time, and could not race with itself.
fn by_stranger(sql: &str) -> Request {
    signed(sql, &SigningKey::create("Stranger").unwrap(), "")
}

/// The failing read is charged its estimate of 2 rows in a second transaction, which must test the
/// credit again. Sending it again must not charge twice.
fn failing_reads_are_paid_for_once_and_cannot_overdraw_a_credit(backend: Backend) {
    let gateways = two_gateways(backend, &act_with(PAY_PER_ROW));
    let sql = format!("SELECT {} FROM books", kit::fails_where(backend, "a = 0"));
    let first = by_stranger(&sql);
    assert_eq!(gateways[0].send(&first).code(), "evaluation_failed");
    let again = gateways[1].send(&first);
    assert!(again.reply().replayed && again.code() == "evaluation_failed");
    assert_eq!(gateways[0].database.value("SELECT credit FROM purse"), "5");

    let requests: Vec<_> = (0..RACERS).map(|_| by_stranger(&sql)).collect();
    let mut outcomes: Vec<_> =
        all_at_once(&gateways, &requests).iter().map(Answer::summary).collect();
    outcomes.sort();
    assert_eq!(
        outcomes,
        [vec!["evaluation_failed"; 2], vec!["restricted credit"; RACERS - 2]].concat()
    );
    assert_eq!(gateways[0].database.value("SELECT credit FROM purse"), "1");
    assert!(gateways[0].findings("--data").is_empty());
}

/// A query that is slow only for some values would otherwise tell of them for nothing.
fn a_read_that_passes_a_limit_is_paid_for(backend: Backend) {
    let [gateway, _] = two_gateways(backend, &act_with(PAY_PER_ROW));
    let gateway = gateway.start_with("--time-limit 1 --row-limit 1");
    assert_eq!(gateway.ask("SELECT id FROM books").code(), "limit_exceeded");
    assert_eq!(gateway.database.value("SELECT credit FROM purse"), "5");
    assert_eq!(
        gateway.ask(&format!("SELECT {} FROM books WHERE id = 1", kit::SLOW)).code(),
        "limit_exceeded"
    );
    assert_eq!(gateway.database.value("SELECT credit FROM purse"), "4");
}

/// Each read costs 2 of the 7 credits. If two reads checked the same balance before either was
/// charged, more than three would succeed.
fn racing_reads_cannot_overdraw_a_credit(backend: Backend) {
    let gateways = two_gateways(backend, &act_with(PAY_PER_ROW));
    assert_eq!(race(&gateways, |_| by_stranger("SELECT id FROM books"), "restricted credit"), 3);
    assert_eq!(gateways[0].database.run("SELECT credit FROM purse").concat(), ["1"]);
}

fn racing_requests_cannot_exceed_a_quota(backend: Backend) {
    let act = act_with(
        r#"<Guards><Quota Id="rows" type="SELECT" window="PT1H" rows="7"/>
        <Quota Id="changes" type="UPDATE" window="PT1H" rows="5"/>
        <Quota Id="requests" type="INSERT" window="PT1H" requests="4" per="address"/></Guards>"#,
    );
    let mut gateways = two_gateways(backend, &act);
    assert_eq!(
        race(&gateways, |_| signed("SELECT id FROM books", &ANA, ""), "quota_exceeded rows"),
        3
    );
    let raise = |_| signed("UPDATE books SET a = 1", &ANA, "");
    assert_eq!(race(&gateways, raise, "quota_exceeded changes"), 2);
    let add = |number| format!("INSERT INTO books (id) VALUES ({})", 10 + number);
    assert_eq!(race(&gateways, |number| by_stranger(&add(number)), "quota_exceeded requests"), 4);
    let stored = gateways[0].database.run("SELECT count(*), max(a) FROM books");
    assert_eq!(
        gateways[0].database.value("SELECT count(*) FROM secss_journal WHERE changes <> ''"),
        "6"
    );
    assert_eq!(stored.concat(), ["6", "1"]);

    // Usage survives a restart, and a quota per address also binds another signer at that address.
    gateways[0].launch("serve --act act.xml --official official.pem").unwrap();
    let other = gateways[0].send(&signed(&add(90), &BOR, ""));
    assert_eq!((other.status, other.summary().as_str()), (429, "quota_exceeded requests"));
    let wait: u64 = other.headers["retry-after"].to_str().unwrap().parse().unwrap();
    assert!((3_000..=3_601).contains(&wait), "{wait}");
}

/// Ana updates `a` and `b` of one row at once. If each request missed the other's deed, both
/// columns would change.
fn one_signer_cannot_do_both_separated_deeds_by_racing(backend: Backend) {
    let act = act_with(
        r#"<Guards><Separation Id="one" table="books" first="UPDATE a" then="UPDATE b"/>
        <Separation Id="two" table="books" first="UPDATE b" then="UPDATE a"/></Guards>"#,
    );
    let gateways = two_gateways(backend, &act);
    for id in 1..=2 {
        let step =
            |number| format!("UPDATE books SET {} = 1 WHERE id = {id}", ["a", "b"][number / 2 % 2]);
        let requests: Vec<_> = (0..RACERS).map(|number| signed(&step(number), &ANA, "")).collect();
        let mut codes: Vec<_> =
            all_at_once(&gateways, &requests).iter().map(Answer::code).collect();
        codes.sort();
        assert_eq!(codes, [["ok"; RACERS / 2], ["restricted"; RACERS / 2]].concat());
    }
    assert_eq!(gateways[0].database.run("SELECT a + b FROM books").concat(), ["1", "1"]);
}

/// The effect makes the read a write. It therefore needs a signature even where reads need none,
/// and sending it again must not charge the credit twice.
fn a_read_with_an_effect_acts_once_and_is_journalled(backend: Backend) {
    let unsigned = format!(r#"<Trust unsignedReads="true"/>{PAY_PER_ROW}"#);
    let [one, other] = two_gateways(backend, &act_with(&unsigned));
    assert_eq!(one.send(&kit::unsigned("SELECT id FROM books")).code(), "signature_missing");
    let request = signed("SELECT id FROM books ORDER BY id", &ANA, "");
    let first = one.send(&request);
    assert_eq!(first.summary(), "1\n2");
    assert!(!first.reply().results[0].executed_sql.contains("purse"));
    let again = other.send(&request).reply();
    assert!(again.ok && again.replayed && again.results[0].rows.is_empty(), "{again:?}");
    assert_eq!(one.database.run("SELECT credit FROM purse").concat(), ["5"]);

    assert!(one.findings("--data").is_empty());
    one.database.run("UPDATE purse SET credit = 100");
    assert_eq!(one.findings("--data").len(), 1);
}

/// Whoever learnt the keys could compute the token of any guessed value. Tokens that matched across
/// columns or registries would let a reader link the masked values.
fn tokens_match_only_within_a_registry_and_their_keys_stay_secret(backend: Backend) {
    let act =
        open_act(&["books"]).replace("SELECT/INSERT/UPDATE/DELETE\"", "SELECT\" mask=\"token\"");
    let gateways = two_gateways(backend, &act);
    let [one, other] =
        gateways.each_ref().map(|gateway| gateway.ask("SELECT DISTINCT a, b FROM books"));
    let tokens = one.try_rows().unwrap().concat();
    assert_eq!(tokens, other.try_rows().unwrap().concat());
    assert!(matches!(&tokens[..], [a, b] if a != b && a.len() == 32), "{tokens:?}");
    for key in gateways[0].database.run("SELECT outer_key, inner_key FROM secss_secrets").concat() {
        assert!(!(String::from_utf8_lossy(&one.body) + &*gateways[0].log()).contains(&key));
    }
    let [elsewhere, _] = two_gateways(backend, &act);
    assert_ne!(elsewhere.ask("SELECT DISTINCT a, b FROM books").summary(), one.summary());
}

fn usage_stops_counting_and_is_deleted_once_its_window_has_passed(backend: Backend) {
    let act = act_with(r#"<Guards><Quota Id="slow" window="PT1S" requests="1"/></Guards>"#);
    let [one, other] = two_gateways(backend, &act);
    assert_eq!(one.ask("SELECT 1").code(), "ok");
    std::thread::sleep(Duration::from_millis(1_100));
    let first = one.database.run("SELECT DISTINCT request_key FROM secss_usage").concat().concat();
    assert_eq!(other.ask("SELECT 1").code(), "ok");
    wait_until("the first request's usage is gone", || {
        !one.database.run("SELECT request_key FROM secss_usage").concat().contains(&first)
    });
}

#[test]
fn a_mandate_records_agent_and_client_and_fails_if_the_client_is_revoked() {
    let [agent, client] = [&*ANA, &*BOR].map(|key| key.certificate().identity());
    let mandate = "<Delegation>SELECT 1</Delegation>";
    let [mut gateway, _] = two_gateways(Backend::Sqlite, &act_with(mandate));
    let ask = |gateway: &Gateway| gateway.send(&signed("SELECT 1", &ANA, &format!("for={client}")));
    let receipt = ask(&gateway).reply().receipt;
    assert_eq!((receipt.identity, receipt.client), (Some(agent.clone()), Some(client.clone())));
    gateway.secss("journal search").fails(0, &format!("{agent} for {client}"));

    gateway.kill();
    gateway.enact(act_with(&format!(r#"<Trust><Revoked user="{client}"/></Trust>{mandate}"#)));
    assert_eq!(ask(&gateway.start()).code(), "certificate_rejected");
}

/// The query yields 16 rows, and estimates are rounded up to a power of ten.
#[test]
fn a_dry_run_gives_coarse_estimates_of_the_visible_rows() {
    let act = act_with(r#"<Guards><Quota Id="fair" window="P1D" rows="99"/></Guards>"#);
    let [gateway, _] = two_gateways(Backend::Sqlite, &act);
    let sql = "SELECT a.id FROM books a, books b, books c, books d";
    let estimate =
        gateway.send(&signed(sql, &ANA, "dry-run")).json()["Results"][0]["Estimate"].clone();
    let expected =
        serde_json::json!({ "Cost": 100, "Rows": 100, "Bytes": 10_000, "Quotas": ["fair"] });
    assert_eq!(estimate, expected);

    let [unguarded, _] = two_gateways(Backend::Sqlite, &act_with(""));
    let reply = unguarded
        .send(&signed(&format!("{sql}; DELETE FROM books; SHOW ROLES"), &ANA, "dry-run"))
        .reply();
    let rows: Vec<_> =
        reply.results.iter().map(|result| result.estimate.as_ref().unwrap().rows).collect();
    assert_eq!(rows, [100, 10, 10]);
}

#[test]
fn a_faulty_role_guard_or_effect_stops_the_gateway_with_a_reason() {
    let roles = |inner: &str| format!(r#"<Roles maxRoles="1">{inner}</Roles>"#);
    let member = format!(r#"<Member user="{}"/>"#, ANA.certificate().identity());
    let guards = |inner: &str| format!("<Guards>{inner}</Guards>");
    let [mut gateway, _] = two_gateways(Backend::Sqlite, &act_with(""));
    for (rules, words) in [
        (
            roles(r#"<Role name="a" inherits="b"/><Role name="b" inherits="a"/>"#),
            "inherits from itself",
        ),
        (
            roles(&format!(r#"<Role name="a">{member}</Role><Role name="b">{member}</Role>"#)),
            "maxRoles is 1",
        ),
        (roles(r#"<Role name="a"><Member/></Role>"#), "needs `user`"),
        (roles(r#"<Role name="a"><Member authority="x"/></Role>"#), "no authority `x`"),
        (
            roles(r#"<Role name="a"><Members>SELECT nope(1)</Members></Role>"#),
            "rejects the SQL of `a`",
        ),
        (guards(r#"<Quota Id="q" window="P1M" rows="1"/>"#), "Write a duration"),
        (guards(r#"<Quota Id="q" window="P1D" rows="1" exempt="x"/>"#), "no role `x`"),
        (
            guards(r#"<Require Id="r"><condition>@sx_millis > 1</condition></Require>"#),
            "only after",
        ),
        (guards(r#"<Obligation Id="o" table="purse"/>"#), "does not list `purse`"),
        (
            guards(r#"<Separation Id="s" table="books" first="UPDATE x" then="DELETE"/>"#),
            "no column `x`",
        ),
        (
            r#"<Effects><Effect Id="e"><sql>SELECT 1</sql></Effect></Effects>"#.into(),
            "An effect is one",
        ),
    ] {
        gateway.enact(act_with(&rules));
        let complaint = gateway.complaint();
        assert!(complaint.contains(words), "{complaint}");
    }
}
