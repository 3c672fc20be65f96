//! Checks that `secss act diff` reports who gains and who loses access between two acts.

use super::{FOUR_EYES, act, duties, grant, office, restriction, summaries};
use crate::kit::{ANA, BOR, Backend};

on_every_backend!(a_diff_counts_the_affected_rows_and_the_past_reads_it_would_refuse);

/// A pipe gives its content only once, as `git show` does for an earlier version of an act.
#[test]
fn an_act_may_come_through_a_pipe() {
    let office = office(Backend::Sqlite.database(), "");
    office.write("piped.xml", act("", &grant("nr amount", "chief", "SELECT", "")));
    for command in [
        "act check /dev/stdin",
        "act explain /dev/stdin --as role:chief 'SELECT nr FROM cheques'",
        "act diff /dev/stdin piped.xml",
        "act diff piped.xml /dev/stdin",
        "audit scenarios /dev/stdin",
    ] {
        office.shell(&format!("cat piped.xml | \"$SECSS\" {command}")).sound();
    }
}

#[test]
fn a_diff_reports_gains_and_losses_without_a_database() {
    let office = office(Backend::Sqlite.database(), "");
    let small = restriction("small", "amount < 100");
    let changes = |old: &str, new: &str| {
        office.write("old.xml", old);
        office.write("new.xml", new.replace(r#"serial="1""#, r#"serial="2""#));
        let report = office
            .shell("env -u SECSS_DATABASE \"$SECSS\" act diff old.xml new.xml --json")
            .sound()
            .json();
        let all = summaries(&report["Changes"], &["Direction", "Text"]);
        all.into_iter().filter(|change| !change.starts_with("note")).collect::<Vec<_>>()
    };
    let whole = act(&small, &grant("nr amount", "chief", "SELECT", ""));
    let regrouped = act(
        &small.replace(" < ", "\n  < "),
        &(grant("AMOUNT", "chief", "select", "") + &grant("nr", "chief", "SELECT", "")),
    );
    assert_eq!(changes(&whole, &regrouped), [""; 0]);

    let narrowed = act(&small, &grant("nr amount", "clerk", "SELECT", "small"));
    assert_eq!(
        changes(&whole, &narrowed),
        [
            "gain The role `clerk` gains SELECT on `amount`, `nr` of `cheques` where `small` holds.",
            "loss The role `chief` loses SELECT on `amount`, `nr` of `cheques`. It stays only where `small` holds.",
        ]
    );
    let [change] = &changes(&narrowed, &narrowed.replace("100", "900"))[..] else { panic!() };
    assert!(
        change.starts_with("change The restriction `small` changes") && change.contains("`clerk`"),
        "{change}"
    );

    let [ana, bor] = [&*ANA, &*BOR].map(|key| key.certificate().identity());
    let replaced = changes(&whole, &whole.replace(&bor, &ana));
    assert!(replaced.contains(&format!("gain {ana} gains the role `clerk`.")), "{replaced:?}");
    assert!(replaced.contains(&format!("loss {bor} loses the role `chief`.")), "{replaced:?}");
    let guarded =
        whole.replace("<Roles>", &format!(r#"<Trust unsignedReads="true"/>{FOUR_EYES}<Roles>"#));
    let [gain, loss] = &changes(&whole, &guarded)[..] else { panic!() };
    assert!(
        gain.starts_with("gain Whoever does not sign")
            && loss.starts_with("loss The separation `fourEyes` is new")
    );

    office.write("new.xml", "<Configuration><Permissions></Configuration>");
    office
        .shell("env -u SECSS_DATABASE \"$SECSS\" act diff old.xml new.xml")
        .fails(1, "new.xml:1:");
}

fn a_diff_counts_the_affected_rows_and_the_past_reads_it_would_refuse(backend: Backend) {
    let office = office(backend.database(), &act("", &duties())).start();
    for sql in ["SELECT nr FROM cheques", "SELECT note FROM cheques", "SELECT nope FROM cheques"] {
        office.ask(sql);
    }
    office.database.run("UPDATE cheques SET note = 'x' WHERE nr = 3");
    let fields = grant("nr amount approved validated", "clerk", "SELECT", "small")
        + &grant("amount", "@note", "SELECT", "");
    office.write("new.xml", act(&restriction("small", "amount < 100"), &fields));
    let report = office.secss("act diff act.xml new.xml --json").sound().json();
    let rows = summaries(&report["Rows"], &["Who", "Fields", "Opened", "Closed"]);
    for expected in [
        r#"the role `clerk` ["nr","approved","validated"] 0 2"#,
        r#"the role `chief` ["note"] 0 3"#,
        r#"each row's owner ["amount"] 1 0"#,
    ] {
        assert!(rows.iter().any(|row| row == expected), "{rows:?}");
    }
    assert_eq!(report["PastReads"]["Tried"], 2);
    assert_eq!(
        summaries(&report["PastReads"]["Examples"], &["SQL", "Code"]),
        ["SELECT note FROM cheques not_permitted"]
    );
    office.secss("act diff act.xml new.xml --strict").fails(1, "1 would now be refused");
    office.secss("act diff act.xml act.xml --strict").fails(0, "Nobody gains or loses anything");
}

/// Each pair of acts differs in something easy to overlook, such as order, letter case or a preset.
/// If the diff missed it, an official would sign a change of access without knowing.
#[test]
fn a_diff_reports_subtle_changes_of_access() {
    let office = office(Backend::Postgres.database(), "");
    office
        .database
        .run(r#"CREATE TABLE "Cheques" (nr INTEGER, "a b" INTEGER, a INTEGER, b INTEGER)"#);
    let with = |types: &str, attribute: &str| {
        format!(
            r#"<Field name="note"><Permission user="anon" type="{types}" {attribute}/></Field>"#
        )
    };
    let writes = grant("*", "anon", "UPDATE", "");
    let [one, other] = ["1", "2"].map(|mask| with("SELECT", &format!(r#"mask="'{mask}'""#)));
    let effects = |ids: [u8; 2]| {
        let all = ids.map(|id| {
            format!(r#"<Effect Id="e{id}"><sql>UPDATE cheques SET amount = {id}</sql></Effect>"#)
        });
        act(&format!("<Effects>{}</Effects>", all.concat()), "")
    };
    let upper = |fields: &str| {
        act("", &grant(fields, "anon", "SELECT", "")).replace("\"cheques\"", "\"Cheques\"")
    };
    let heir = |inherits: &str| {
        act("", "")
            .replace("</Roles>", &format!(r#"<Role name="heir" inherits="{inherits}"/></Roles>"#))
    };
    for (old, new, words) in [
        (
            act("", &(writes.clone() + &with("UPDATE", "preset=\"'x'\""))),
            act("", &writes),
            "preset `'x'` (Everybody) to: none",
        ),
        (act("", &(one.clone() + &other)), act("", &(other + &one)), "to: mask `'2'`"),
        (effects([1, 2]), effects([2, 1]), "in the order `e2`, `e1`"),
        (
            act("", &grant("nr", "anon", "SELECT", "")),
            upper("nr"),
            "gains SELECT on `nr` of `Cheques`",
        ),
        (upper("a b"), upper("b a"), "gains SELECT on `a`, `b` of"),
        (heir("clerk"), heir("chief"), "`heir` gains the role `chief`"),
        (
            upper("nr"),
            upper("nr").replace("<Roles>", "<Trust unsignedReads=\"true\"/><Roles>"),
            "does not sign gains",
        ),
    ] {
        office.write("old.xml", old);
        office.write("new.xml", new);
        office.secss("act diff old.xml new.xml --strict").fails(1, words);
    }
}

#[test]
fn a_diff_tells_of_columns_that_open_and_of_profiles_that_are_left() {
    let profile = r#"<Profiles><Profile Id="narrow" role="chief"><Allow table="cheques" fields="nr" type="SELECT"/></Profile></Profiles>"#;
    let present = act(profile, &grant("*", "anon", "SELECT", ""));
    let office = office(Backend::MariaDb.database(), &present).start();
    let changes = |new: &str| {
        office.write("new.xml", new.replace(r#"serial="1""#, r#"serial="2""#));
        let report = office.secss("act diff act.xml new.xml --json").sound().json();
        let mut all = summaries(&report["Changes"], &["Direction", "Text"]);
        all.retain(|change| change.starts_with("gain"));
        [all, summaries(&report["Rows"], &["Fields", "Opened"])]
    };
    let bor = BOR.certificate().identity();
    let [freed, _] = changes(&present.replace(&format!(r#"<Member user="{bor}"/>"#), ""));
    assert_eq!(
        freed,
        [format!(
            "gain {bor} leaves the profile `narrow`, which narrows what the permissions give."
        )]
    );
    let [moved, _] = changes(&present.replace(r#"role="chief""#, r#"role="chief" app="desk""#));
    assert!(
        matches!(&moved[..], [only] if only.ends_with("leaves the profile `narrow`.")),
        "{moved:?}"
    );

    office.database.run("ALTER TABLE cheques ADD illness INTEGER FIRST");
    let [gains, rows] = changes(&present);
    assert_eq!(gains, ["gain Everybody gains SELECT on `illness` of `cheques`."]);
    assert!(!rows.is_empty() && rows.iter().all(|row| row == r#"["illness"] 3"#), "{rows:?}");
    office
        .secss("act explain act.xml --as stranger 'SELECT illness FROM cheques'")
        .fails(1, "unknown_name");
}
