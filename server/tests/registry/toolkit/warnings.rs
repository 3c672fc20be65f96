//! Each warning, raised by one act and not by its mended twin.

use super::{FOUR_EYES, act, each, grant, office, restriction};
use crate::kit::{Backend, Gateway};

on_every_backend!(
    rules_that_bind_less_than_they_seem,
    rules_that_can_be_dodged,
    dodges_and_leaks_that_take_a_detour,
    what_the_database_adds_or_lacks,
    a_waiver_needs_its_subject_and_a_reason,
    every_error_comes_with_its_place,
);

#[track_caller]
fn expect(office: &Gateway, act: &str, warnings: &[&str]) {
    office.write("act.xml", act);
    let ran = office.secss("act check act.xml --json --strict");
    assert_eq!(each(&ran.json()["Warnings"], &["Code", "About"]), warnings, "{ran:?}");
    assert_eq!(ran.status, i32::from(!warnings.is_empty()), "{ran:?}");
}

fn rules_that_bind_less_than_they_seem(backend: Backend) {
    let office = office(backend.database(), "");
    let small = restriction("small", "amount < 100");
    let filtered = grant("*", "chief", "SELECT", "small");
    expect(&office, &act(&small, &filtered), &[]);
    expect(
        &office,
        &act(&small, &grant("*", "chief", "SELECT", "")),
        &["unused_restriction small"],
    );

    expect(
        &office,
        &act(&small, &(filtered + &grant("*", "clerk", "SELECT", ""))),
        &["moot_restriction small"],
    );
    let narrow = grant("*", "clerk", "SELECT", "small");
    expect(&office, &act(&small, &(narrow + &grant("*", "chief", "SELECT", ""))), &[]);

    let amounts = grant("amount", "anon", "SELECT", "small");
    expect(
        &office,
        &act(&small, &(amounts.clone() + &grant("nr", "anon", "SELECT", ""))),
        &["partial_filter cheques"],
    );
    expect(&office, &act(&small, &(amounts + &grant("nr", "anon", "SELECT", "small"))), &[]);

    let reads = grant("*", "anon", "SELECT", "");
    let open = reads.clone() + &grant("approved validated", "anon", "UPDATE", "");
    expect(&office, &act("", &open), &["open_write cheques"]);
    expect(&office, &act(FOUR_EYES, &open), &["fresh_pseudonym fourEyes", "open_write cheques"]);
    expect(
        &office,
        &act(FOUR_EYES, &(reads.clone() + &grant("approved validated", "clerk", "UPDATE", ""))),
        &[],
    );
    let own = restriction("own", "note = @sx_identity");
    expect(
        &office,
        &act(&own, &(reads.clone() + &grant("approved", "anon", "UPDATE", "own"))),
        &[],
    );

    let quota = |per: &str| {
        format!(r#"<Guards><Quota Id="q" window="P1D" rows="9" per="{per}"/></Guards>"#)
    };
    expect(&office, &act(&quota("identity"), &reads), &["fresh_pseudonym q"]);
    expect(&office, &act(&quota("address"), &reads), &[]);
    office.write("act.xml", act(&quota("identity"), &reads));
    office.secss("act check act.xml").fails(0, "warning fresh_pseudonym about q");
}

fn rules_that_can_be_dodged(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    let small = restriction("small", "amount < 100");
    let approve = reads.clone() + &grant("approved", "clerk", "UPDATE", "small");
    expect(
        &office,
        &act(&small, &(approve.clone() + &grant("amount", "clerk", "UPDATE", ""))),
        &["dodge_by_update small"],
    );
    expect(&office, &act(&small, &(approve + &grant("amount", "clerk", "UPDATE", "small"))), &[]);

    let add = reads.clone()
        + &grant("nr amount", "clerk", "INSERT", "")
        + &grant("note", "clerk", "INSERT", "noted");
    expect(&office, &act(&restriction("noted", "note <> ''"), &add), &["dodge_by_omission noted"]);
    expect(&office, &act(&restriction("noted", "note IS NULL OR note <> ''"), &add), &[]);
    let required = reads + &grant("nr amount note", "clerk", "INSERT", "noted");
    expect(&office, &act(&restriction("noted", "note <> ''"), &required), &[]);

    let (bid, bids) =
        (restriction("bid", "approved <= amount"), grant("approved", "clerk", "UPDATE", "bid"));
    expect(
        &office,
        &act(&bid, &(grant("nr", "clerk", "SELECT", "") + &bids)),
        &["revealed_by_refusal cheques.amount"],
    );
    expect(&office, &act(&bid, &(grant("nr amount", "clerk", "SELECT", "") + &bids)), &[]);

    let add = grant("nr amount", "clerk", "INSERT", "");
    expect(
        &office,
        &act("", &(grant("amount", "clerk", "SELECT", "") + &add)),
        &["revealed_by_key cheques.nr"],
    );
    expect(&office, &act("", &(grant("nr", "clerk", "SELECT", "") + &add)), &[]);
}

fn what_the_database_adds_or_lacks(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    expect(
        &office,
        &act("", &(reads.clone() + &grant("nr", "clerk", "INSERT", ""))),
        &["unfillable_column cheques.amount"],
    );
    expect(&office, &act("", &(reads.clone() + &grant("nr amount", "clerk", "INSERT", ""))), &[]);

    let posted =
        restriction("posted", "EXISTS (SELECT 1 FROM staff s WHERE s.post = cheques.note)");
    let looks_up = act(&posted, &grant("*", "clerk", "SELECT", "posted"));
    expect(&office, &looks_up, &["unindexed_lookup staff.post"]);
    let fix = office.secss("act check act.xml --json").json()["Warnings"][0]["Fix"].clone();
    office.database.run(fix.as_str().unwrap());
    expect(&office, &looks_up, &[]);

    let [deletes, updates] =
        ["DELETE", "UPDATE"].map(|it| act("", &(reads.clone() + &grant("*", "clerk", it, ""))));
    expect(&office, &deletes, &[]);
    office.database.run("CREATE TABLE stubs (nr INTEGER, FOREIGN KEY (nr) REFERENCES cheques (nr) ON DELETE CASCADE)");
    expect(&office, &deletes, &["unchecked_ripple cheques"]);
    expect(&office, &updates, &[]);
    office.database.run(match backend {
        Backend::Sqlite => "CREATE TRIGGER tidy AFTER\nUPDATE ON cheques BEGIN DELETE FROM stubs; END",
        Backend::MariaDb => "CREATE TRIGGER tidy AFTER UPDATE ON cheques FOR EACH ROW DELETE FROM stubs",
        Backend::Postgres => {
            "CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM stubs; RETURN NULL; END';
             CREATE TRIGGER tidy AFTER UPDATE ON cheques EXECUTE FUNCTION tidy()"
        }
    });
    expect(&office, &updates, &["unchecked_ripple cheques"]);

    let with_role = |members: &str| {
        act("", &reads)
            .replace("</Roles>", &format!(r#"<Role name="guard">{members}</Role></Roles>"#))
    };
    expect(&office, &with_role(""), &["empty_role guard"]);
    let live = with_role("<Members>SELECT holder FROM staff WHERE post = 'guard'</Members>");
    expect(&office, &live, &["empty_role guard"]);
    office.database.run("INSERT INTO staff VALUES ('somebody', 'guard')");
    expect(&office, &live, &[]);
}

fn a_waiver_needs_its_subject_and_a_reason(backend: Backend) {
    let office = office(backend.database(), "");
    let waived = |about: &str, reason: &str| {
        let waiver = format!(
            r#"<Waivers><Waive code="unused_restriction" about="{about}">{reason}</Waive></Waivers>"#
        );
        act(&(restriction("later", "1 = 1") + &waiver), "")
    };
    expect(&office, &waived("other", "For next year."), &["unused_restriction later"]);
    expect(&office, &waived("later", "For next year."), &[]);
    assert_eq!(
        each(&office.secss("act check act.xml --json").json()["Waived"], &["Reason"]),
        ["For next year."]
    );
    office.write("act.xml", waived("later", " "));
    office.secss("act check act.xml").fails(1, "gives its reason");
}

fn every_error_comes_with_its_place(backend: Backend) {
    let office = office(
        backend.database(),
        &act("", &(grant("amout", "anon", "SELECT", "") + &grant("nr", "anon", "READ", ""))),
    );
    let ran = office.secss("act check act.xml --json");
    assert_eq!((ran.status, each(&ran.json()["Errors"], &["Line"])), (1, vec!["4".to_owned(); 2]));

    let rejected = restriction("one", "nope(1) = 1") + &restriction("two", "nix(2) = 2");
    office.write("act.xml", act(&rejected, ""));
    office.secss("act check act.xml").fails(1, "2 errors");
    office.secss("act check missing.xml").fails(2, "cannot read the act");
    office.secss("act check").fails(2, "Usage");
}

fn dodges_and_leaks_that_take_a_detour(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    let raise = grant("amount", "clerk", "UPDATE", "");
    let approve = grant("approved", "clerk", "UPDATE", "r");
    let was_small =
        restriction("r", "old.amount < 100").replace("SELECT/INSERT/UPDATE/DELETE", "UPDATE");
    expect(
        &office,
        &act(&was_small, &[&*reads, &approve, &raise].concat()),
        &["dodge_by_update r"],
    );

    let small = restriction("r", "amount < 100");
    let notes = grant("note", "clerk", "SELECT", "r");
    let partly = [&*notes, &grant("nr", "clerk", "SELECT", ""), &raise].concat();
    expect(&office, &act(&small, &partly), &["partial_filter cheques", "dodge_by_update r"]);
    expect(&office, &act(&small, &(notes + &raise)), &[]);

    let posted = restriction("r", "note > (SELECT max(post) FROM staff)");
    expect(
        &office,
        &act(&posted, &(reads.clone() + &approve)),
        &["revealed_by_refusal staff.post"],
    );
    let staff = format!(
        r#"{reads}{approve}</Table><Table name="staff">{}"#,
        grant("post", "clerk", "SELECT/UPDATE", "")
    );
    expect(&office, &act(&posted, &staff), &["dodge_by_update r"]);

    office.database.run("CREATE UNIQUE INDEX one_note ON cheques (amount, note)");
    let blind = grant("nr", "clerk", "SELECT", "") + &grant("note", "clerk", "UPDATE", "");
    expect(&office, &act("", &blind), &["revealed_by_key cheques.note"]);
}
