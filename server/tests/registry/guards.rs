//! Guards under races, across gateways and restarts, and what replies and the journal tell of them.

use std::time::Duration;

use crate::journal::all_at_once;
use crate::kit::{self, ANA, Answer, BOR, Backend, Gateway, open_act, signed, wait_until};

on_every_backend!(
    racing_reads_cannot_overdraw_a_credit,
    racing_requests_cannot_pass_a_quota,
    racing_requests_cannot_take_both_steps,
    a_read_with_an_effect_acts_once_and_is_journalled,
    tokens_are_equal_on_every_gateway_and_their_keys_stay_unseen,
    a_window_slides_and_old_usage_is_cleared,
);

const RACERS: usize = 16;
const PAY: &str = r#"<Guards><Require Id="credit" type="SELECT" table="books" when="after">
    <condition>(SELECT credit FROM purse) >= @sx_rows</condition></Require></Guards>
    <Effects><Effect Id="charge" type="SELECT" table="books">
    <sql>UPDATE purse SET credit = credit - @sx_rows</sql></Effect></Effects>"#;

fn act_with(rules: &str) -> String {
    open_act(&["books"]).replace("<Permissions>", &format!("{rules}<Permissions>"))
}

fn two_gateways(backend: Backend, act: &str) -> [Gateway; 2] {
    let database = backend.database();
    database.run(
        "CREATE TABLE books (id INTEGER PRIMARY KEY, a INTEGER, b INTEGER);
         INSERT INTO books VALUES (1, 0, 0), (2, 0, 0);
         CREATE TABLE purse (id INTEGER PRIMARY KEY, credit INTEGER); INSERT INTO purse VALUES (1, 7)",
    );
    [database.reconnect(), database].map(|it| Gateway::new(it, act).start_with("--time-limit 30"))
}

/// How many were done, where all the others must have ended as `refused`.
fn race(gateways: &[Gateway; 2], sql: impl Fn(usize) -> String, refused: &str) -> usize {
    let bodies: Vec<_> = (0..RACERS).map(|number| signed(&sql(number), &ANA, "")).collect();
    let answers = all_at_once(gateways, &bodies);
    let failed: Vec<_> =
        answers.iter().filter(|it| it.code() != "ok").map(Answer::summary).collect();
    assert!(failed.iter().all(|each| each == refused), "{failed:?}");
    RACERS - failed.len()
}

fn racing_reads_cannot_overdraw_a_credit(backend: Backend) {
    let gateways = two_gateways(backend, &act_with(PAY));
    assert_eq!(race(&gateways, |_| "SELECT id FROM books".into(), "restricted credit"), 3);
    assert_eq!(gateways[0].database.run("SELECT credit FROM purse").concat(), ["1"]);
}

fn racing_requests_cannot_pass_a_quota(backend: Backend) {
    let act = act_with(
        r#"<Guards><Quota Id="rows" type="SELECT" window="PT1H" rows="7"/>
        <Quota Id="changes" type="UPDATE" window="PT1H" rows="5"/>
        <Quota Id="requests" type="INSERT" window="PT1H" requests="4" per="address"/></Guards>"#,
    );
    let mut gateways = two_gateways(backend, &act);
    assert_eq!(race(&gateways, |_| "SELECT id FROM books".into(), "quota_exceeded rows"), 3);
    let raise = |_| "UPDATE books SET a = a + 1".into();
    assert_eq!(race(&gateways, raise, "quota_exceeded changes"), 2);
    let add = |number| format!("INSERT INTO books (id) VALUES ({})", 10 + number);
    assert_eq!(race(&gateways, add, "quota_exceeded requests"), 4);
    let stored = gateways[0].database.run("SELECT count(*), max(a) FROM books");
    assert_eq!(stored.concat(), ["6", "2"]);

    gateways[0].launch("serve --act act.xml --official official.pem").unwrap();
    let other = gateways[0].send(&signed(&add(90), &BOR, ""));
    assert_eq!((other.status, other.summary().as_str()), (429, "quota_exceeded requests"));
    let wait: u64 = other.headers["retry-after"].to_str().unwrap().parse().unwrap();
    assert!((3_000..=3_601).contains(&wait), "{wait}");
}

fn racing_requests_cannot_take_both_steps(backend: Backend) {
    let act = act_with(
        r#"<Guards><Separation Id="one" table="books" first="UPDATE a" then="UPDATE b"/>
        <Separation Id="two" table="books" first="UPDATE b" then="UPDATE a"/></Guards>"#,
    );
    let gateways = two_gateways(backend, &act);
    for id in 1..=2 {
        let step =
            |number| format!("UPDATE books SET {} = 1 WHERE id = {id}", ["a", "b"][number / 2 % 2]);
        let bodies: Vec<_> = (0..RACERS).map(|number| signed(&step(number), &ANA, "")).collect();
        let mut codes: Vec<_> = all_at_once(&gateways, &bodies).iter().map(Answer::code).collect();
        codes.sort();
        assert_eq!(codes, [["ok"; RACERS / 2], ["restricted"; RACERS / 2]].concat());
    }
    assert_eq!(gateways[0].database.run("SELECT a + b FROM books").concat(), ["1", "1"]);
}

fn a_read_with_an_effect_acts_once_and_is_journalled(backend: Backend) {
    let unsigned = format!(r#"<Trust unsignedReads="true"/>{PAY}"#);
    let [one, other] = two_gateways(backend, &act_with(&unsigned));
    assert_eq!(one.send(&kit::unsigned("SELECT id FROM books")).code(), "signature_missing");
    let body = signed("SELECT id FROM books ORDER BY id", &ANA, "");
    let first = one.send(&body);
    assert_eq!(first.summary(), "1\n2");
    assert!(!first.reply().results[0].executed_sql.contains("purse"));
    let again = other.send(&body).reply();
    assert!(again.ok && again.replayed && again.results[0].rows.is_empty(), "{again:?}");
    assert_eq!(one.database.run("SELECT credit FROM purse").concat(), ["5"]);

    assert!(one.findings("--data").is_empty());
    one.database.run("UPDATE purse SET credit = 100");
    assert_eq!(one.findings("--data").len(), 1);
}

fn tokens_are_equal_on_every_gateway_and_their_keys_stay_unseen(backend: Backend) {
    let act =
        open_act(&["books"]).replace("SELECT/INSERT/UPDATE/DELETE\"", "SELECT\" mask=\"token\"");
    let gateways = two_gateways(backend, &act);
    let [one, other] = gateways.each_ref().map(|it| it.ask("SELECT DISTINCT a, b FROM books"));
    let tokens = one.try_rows().unwrap().concat();
    assert_eq!(tokens, other.try_rows().unwrap().concat());
    assert!(matches!(&tokens[..], [a, b] if a != b && a.len() == 32), "{tokens:?}");
    for key in gateways[0].database.run("SELECT outer_key, inner_key FROM secss_secrets").concat() {
        assert!(!(String::from_utf8_lossy(&one.body) + &*gateways[0].log()).contains(&key));
    }
    let [elsewhere, _] = two_gateways(backend, &act);
    assert_ne!(elsewhere.ask("SELECT DISTINCT a, b FROM books").summary(), one.summary());
}

fn a_window_slides_and_old_usage_is_cleared(backend: Backend) {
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
fn both_people_of_a_mandate_are_on_record_and_revocation_binds_both() {
    let [agent, client] = [&*ANA, &*BOR].map(|key| key.certificate().identity());
    let mandate = "<Delegation>SELECT 1</Delegation>";
    let [mut gateway, _] = two_gateways(Backend::Sqlite, &act_with(mandate));
    let ask = |it: &Gateway| it.send(&signed("SELECT 1", &ANA, &format!("for={client}")));
    let receipt = ask(&gateway).reply().receipt;
    assert_eq!((receipt.identity, receipt.client), (Some(agent.clone()), Some(client.clone())));
    gateway.secss("journal search").fails(0, &format!("{agent} for {client}"));

    gateway.kill();
    gateway.enact(act_with(&format!(r#"<Trust><Revoked user="{client}"/></Trust>{mandate}"#)));
    assert_eq!(ask(&gateway.start()).code(), "certificate_rejected");
}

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
}

#[test]
fn faulty_roles_guards_and_masks_are_named() {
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
