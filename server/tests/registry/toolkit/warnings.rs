//! Checks the warnings and errors of `secss act check`.
//!
//! A warning is tested with an act that must raise it and, in most cases, a corrected act that must
//! not.

use super::{FOUR_EYES, act, grant, office, restriction, summaries};
use crate::kit::{Backend, Gateway};

on_every_backend!(
    a_rule_that_restricts_less_than_it_seems_to_raises_a_warning,
    a_rule_that_can_be_bypassed_or_leaks_a_value_raises_a_warning,
    an_indirect_bypass_or_leak_raises_a_warning,
    a_mismatch_between_the_act_and_the_database_raises_a_warning,
    a_waiver_needs_its_subject_and_a_reason,
    all_errors_of_an_act_are_reported_at_once_with_their_lines,
);

/// Checks `act`, and asserts that it raises exactly `warnings`, each given as its code and its
/// subject. Under `--strict`, any warning must make the command exit with 1.
#[track_caller]
pub(super) fn assert_warnings(office: &Gateway, act: &str, warnings: &[&str]) {
    office.write("act.xml", act);
    let ran = office.secss("act check act.xml --json --strict");
    assert_eq!(summaries(&ran.json()["Warnings"], &["Code", "About"]), warnings, "{ran:?}");
    assert_eq!(ran.status, i32::from(!warnings.is_empty()), "{ran:?}");
}

fn a_rule_that_restricts_less_than_it_seems_to_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    let small = restriction("small", "amount < 100");
    let filtered = grant("*", "chief", "SELECT", "small");
    assert_warnings(&office, &act(&small, &filtered), &[]);
    assert_warnings(
        &office,
        &act(&small, &grant("*", "chief", "SELECT", "")),
        &["unused_restriction small"],
    );

    assert_warnings(
        &office,
        &act(&small, &(filtered + &grant("*", "clerk", "SELECT", ""))),
        &["moot_restriction small"],
    );
    let narrow = grant("*", "clerk", "SELECT", "small");
    assert_warnings(&office, &act(&small, &(narrow + &grant("*", "chief", "SELECT", ""))), &[]);

    let amounts = grant("amount", "anon", "SELECT", "small");
    assert_warnings(
        &office,
        &act(&small, &(amounts.clone() + &grant("nr", "anon", "SELECT", ""))),
        &["partial_filter cheques"],
    );
    assert_warnings(
        &office,
        &act(&small, &(amounts + &grant("nr", "anon", "SELECT", "small"))),
        &[],
    );

    let reads = grant("*", "anon", "SELECT", "");
    let open = reads.clone() + &grant("approved validated", "anon", "UPDATE", "");
    assert_warnings(&office, &act("", &open), &["open_write cheques"]);
    assert_warnings(
        &office,
        &act(FOUR_EYES, &open),
        &["fresh_pseudonym fourEyes", "open_write cheques"],
    );
    assert_warnings(
        &office,
        &act(FOUR_EYES, &(reads.clone() + &grant("approved validated", "clerk", "UPDATE", ""))),
        &[],
    );
    let own = restriction("own", "note = @sx_identity");
    assert_warnings(
        &office,
        &act(&own, &(reads.clone() + &grant("approved", "anon", "UPDATE", "own"))),
        &[],
    );

    let quota = |per: &str| {
        format!(r#"<Guards><Quota Id="q" window="P1D" rows="9" per="{per}"/></Guards>"#)
    };
    assert_warnings(&office, &act(&quota("identity"), &reads), &["fresh_pseudonym q"]);
    assert_warnings(&office, &act(&quota("address"), &reads), &[]);
    office.write("act.xml", act(&quota("identity"), &reads));
    office.secss("act check act.xml").fails(0, "warning fresh_pseudonym about q");
}

fn a_rule_that_can_be_bypassed_or_leaks_a_value_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    let small = restriction("small", "amount < 100");
    let approve = reads.clone() + &grant("approved", "clerk", "UPDATE", "small");
    assert_warnings(
        &office,
        &act(&small, &(approve.clone() + &grant("amount", "clerk", "UPDATE", ""))),
        &["dodge_by_update small"],
    );
    assert_warnings(
        &office,
        &act(&small, &(approve + &grant("amount", "clerk", "UPDATE", "small"))),
        &[],
    );

    let add = reads.clone()
        + &grant("nr amount", "clerk", "INSERT", "")
        + &grant("note", "clerk", "INSERT", "noted");
    assert_warnings(
        &office,
        &act(&restriction("noted", "note <> ''"), &add),
        &["dodge_by_omission noted"],
    );
    assert_warnings(&office, &act(&restriction("noted", "note IS NULL OR note <> ''"), &add), &[]);
    let required = reads + &grant("nr amount note", "clerk", "INSERT", "noted");
    assert_warnings(&office, &act(&restriction("noted", "note <> ''"), &required), &[]);

    let bid = restriction("bid", "approved <= amount");
    let bids = grant("approved", "clerk", "UPDATE", "bid");
    assert_warnings(
        &office,
        &act(&bid, &(grant("nr", "clerk", "SELECT", "") + &bids)),
        &["revealed_by_refusal cheques.amount"],
    );
    assert_warnings(&office, &act(&bid, &(grant("nr amount", "clerk", "SELECT", "") + &bids)), &[]);

    let add = grant("nr amount", "clerk", "INSERT", "");
    assert_warnings(
        &office,
        &act("", &(grant("amount", "clerk", "SELECT", "") + &add)),
        &["revealed_by_key cheques.nr"],
    );
    assert_warnings(&office, &act("", &(grant("nr", "clerk", "SELECT", "") + &add)), &[]);
}

fn a_mismatch_between_the_act_and_the_database_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    assert_warnings(
        &office,
        &act("", &(reads.clone() + &grant("nr", "clerk", "INSERT", ""))),
        &["unfillable_column cheques.amount"],
    );
    assert_warnings(
        &office,
        &act("", &(reads.clone() + &grant("nr amount", "clerk", "INSERT", ""))),
        &[],
    );

    let posted =
        restriction("posted", "EXISTS (SELECT 1 FROM staff s WHERE s.post = cheques.note)");
    let looks_up = act(&posted, &grant("*", "clerk", "SELECT", "posted"));
    assert_warnings(&office, &looks_up, &["unindexed_lookup staff.post"]);
    let fix = office.secss("act check act.xml --json").json()["Warnings"][0]["Fix"].clone();
    office.database.run(fix.as_str().unwrap());
    assert_warnings(&office, &looks_up, &[]);

    let [deletes, updates] = ["DELETE", "UPDATE"]
        .map(|operation| act("", &(reads.clone() + &grant("*", "clerk", operation, ""))));
    assert_warnings(&office, &deletes, &[]);
    office.database.run("CREATE TABLE stubs (nr INTEGER, FOREIGN KEY (nr) REFERENCES cheques (nr) ON DELETE CASCADE)");
    assert_warnings(&office, &deletes, &["unchecked_ripple cheques"]);
    assert_warnings(&office, &updates, &[]);
    office.database.run(match backend {
        Backend::Sqlite => "CREATE TRIGGER tidy AFTER\nUPDATE ON cheques BEGIN DELETE FROM stubs; END",
        Backend::MariaDb => "CREATE TRIGGER tidy AFTER UPDATE ON cheques FOR EACH ROW DELETE FROM stubs",
        Backend::Postgres => {
            "CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM stubs; RETURN NULL; END';
             CREATE TRIGGER tidy AFTER UPDATE ON cheques EXECUTE FUNCTION tidy()"
        }
    });
    assert_warnings(&office, &updates, &["unchecked_ripple cheques"]);

    let with_role = |members: &str| {
        act("", &reads)
            .replace("</Roles>", &format!(r#"<Role name="guard">{members}</Role></Roles>"#))
    };
    assert_warnings(&office, &with_role(""), &["empty_role guard"]);
    let live = with_role("<Members>SELECT holder FROM staff WHERE post = 'guard'</Members>");
    assert_warnings(&office, &live, &["empty_role guard"]);
    office.database.run("INSERT INTO staff VALUES ('somebody', 'guard')");
    assert_warnings(&office, &live, &[]);
}

fn a_waiver_needs_its_subject_and_a_reason(backend: Backend) {
    let office = office(backend.database(), "");
    let waived = |about: &str, reason: &str| {
        let waiver = format!(
            r#"<Waivers><Waive code="unused_restriction" about="{about}">{reason}</Waive></Waivers>"#
        );
        act(&(restriction("later", "1 = 1") + &waiver), "")
    };
    assert_warnings(&office, &waived("other", "For next year."), &["unused_restriction later"]);
    assert_warnings(&office, &waived("later", "For next year."), &[]);
    assert_eq!(
        summaries(&office.secss("act check act.xml --json").json()["Waived"], &["Reason"]),
        ["For next year."]
    );
    office.write("act.xml", waived("later", " "));
    office.secss("act check act.xml").fails(1, "gives its reason");
}

fn all_errors_of_an_act_are_reported_at_once_with_their_lines(backend: Backend) {
    let office = office(
        backend.database(),
        &act("", &(grant("amout", "anon", "SELECT", "") + &grant("nr", "anon", "READ", ""))),
    );
    let ran = office.secss("act check act.xml --json");
    assert_eq!(
        (ran.status, summaries(&ran.json()["Errors"], &["Line"])),
        (1, vec!["4".to_owned(); 2])
    );

    let rejected = restriction("one", "nope(1) = 1") + &restriction("two", "nix(2) = 2");
    office.write("act.xml", act(&rejected, ""));
    office.secss("act check act.xml").fails(1, "2 errors");
    office.secss("act check missing.xml").fails(2, "cannot read the act");
    office.secss("act check").fails(2, "Usage");
}

/// These bypasses and leaks go through a row's old values, a read's filter, another table or a
/// unique index on two columns.
fn an_indirect_bypass_or_leak_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    let reads = grant("*", "clerk", "SELECT", "");
    let raise = grant("amount", "clerk", "UPDATE", "");
    let approve = grant("approved", "clerk", "UPDATE", "r");
    let was_small =
        restriction("r", "old.amount < 100").replace("SELECT/INSERT/UPDATE/DELETE", "UPDATE");
    assert_warnings(
        &office,
        &act(&was_small, &[&*reads, &approve, &raise].concat()),
        &["dodge_by_update r"],
    );

    let small = restriction("r", "amount < 100");
    let notes = grant("note", "clerk", "SELECT", "r");
    let partly = [&*notes, &grant("nr", "clerk", "SELECT", ""), &raise].concat();
    assert_warnings(
        &office,
        &act(&small, &partly),
        &["partial_filter cheques", "dodge_by_update r"],
    );
    assert_warnings(&office, &act(&small, &(notes + &raise)), &[]);

    let posted = restriction("r", "note > (SELECT max(post) FROM staff)");
    assert_warnings(
        &office,
        &act(&posted, &(reads.clone() + &approve)),
        &["revealed_by_refusal staff.post"],
    );
    let staff = format!(
        r#"{reads}{approve}</Table><Table name="staff">{}"#,
        grant("post", "clerk", "SELECT/UPDATE", "")
    );
    assert_warnings(&office, &act(&posted, &staff), &["dodge_by_update r"]);

    office.database.run("CREATE UNIQUE INDEX one_note ON cheques (amount, note)");
    let blind = grant("nr", "clerk", "SELECT", "") + &grant("note", "clerk", "UPDATE", "");
    assert_warnings(&office, &act("", &blind), &["revealed_by_key cheques.note"]);
}
