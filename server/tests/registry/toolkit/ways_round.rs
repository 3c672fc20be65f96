//! Checks the warnings about rows that change hands, and about the database's own objects.

use super::warnings::assert_warnings;
use super::{FOUR_EYES, act, duties, grant, office, restriction};
use crate::kit::Backend;

on_every_backend!(
    a_view_that_escapes_a_rule_raises_a_warning,
    a_check_on_a_hidden_value_raises_a_warning,
    a_trigger_or_cascade_raises_a_warning_only_if_it_can_do_harm,
);

/// Returns the fields of `cheques`, followed by another table with its own.
fn and_table(cheques: &str, table: &str, fields: &str) -> String {
    format!(r#"{cheques}</Table><Table name="{table}">{fields}"#)
}

#[test]
fn a_row_that_can_change_hands_raises_a_warning() {
    let office = office(Backend::Sqlite.database(), "");
    office.database.run("CREATE INDEX by_note ON cheques (note)");
    let mine = |side: &str| {
        restriction("mine", "note = @sx_identity")
            .replace(" table=", &format!(r#" on="{side}" table="#))
    };
    let reads = grant("*", "clerk", "SELECT", "");
    let updates = grant("amount note", "clerk", "UPDATE", "mine");
    let both = reads.clone() + &updates;
    assert_warnings(&office, &act(&mine("old"), &both), &["row_giveaway cheques.note"]);
    assert_warnings(&office, &act(&mine("both"), &both), &[]);
    assert_warnings(
        &office,
        &act(&mine("new"), &(grant("*", "clerk", "SELECT", "mine") + &updates)),
        &[],
    );
    assert_warnings(
        &office,
        &act(&mine("new"), &(reads.clone() + &grant("amount", "clerk", "UPDATE", "mine"))),
        &[],
    );
    let preset = both
        .replace(r#"type="UPDATE""#, r#"type="UPDATE" preset="@sx_identity""#)
        .replace("amount note", "note");
    assert_warnings(&office, &act(&mine("new"), &preset), &["row_takeover cheques.note"]);

    let owned =
        |fields: &str| grant("*", "@note", "SELECT", "") + &grant(fields, "@note", "UPDATE", "");
    assert_warnings(&office, &act("", &owned("amount note")), &["row_giveaway cheques.note"]);
    assert_warnings(
        &office,
        &act("", &(owned("amount") + &grant("note", "clerk", "SELECT/UPDATE", ""))),
        &["partial_filter cheques"],
    );

    // The gateway logs what the act does not waive.
    assert_warnings(&office, &act(&mine("new"), &both), &["row_takeover cheques.note"]);
    office.enact(act(&mine("new"), &both));
    let office = office.start();
    assert!(office.log().contains("row_takeover"));
    let waiver =
        r#"<Waivers><Waive code="row_takeover" about="cheques.note">First come.</Waive></Waivers>"#;
    office.enact(act(&(mine("new") + waiver), &both).replace(r#"serial="1""#, r#"serial="2""#));
    assert!(!office.start().log().contains("row_takeover"));
}

#[test]
fn a_separation_that_a_copy_escapes_raises_a_warning() {
    let office = office(Backend::Sqlite.database(), "");
    assert_warnings(&office, &act(FOUR_EYES, &duties()), &[]);
    let copies = duties() + &grant("approved", "clerk", "INSERT", "");
    assert_warnings(&office, &act(FOUR_EYES, &copies), &["dodge_by_copy fourEyes"]);
    let blank =
        restriction("blank", "approved IS NULL").replace("SELECT/INSERT/UPDATE/DELETE", "INSERT");
    let ruled = duties() + &grant("approved", "clerk", "INSERT", "blank");
    assert_warnings(&office, &act(&(blank + FOUR_EYES), &ruled), &["dodge_by_update blank"]);
}

fn a_view_that_escapes_a_rule_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    office.database.run(
        "CREATE VIEW amounts AS SELECT c.nr, c.amount FROM staff s LEFT JOIN cheques c ON 1 = 1;
         CREATE VIEW nested AS SELECT amount FROM (SELECT amount FROM amounts) a;
         CREATE VIEW unrelated AS SELECT post AS cheques FROM staff",
    );
    let reads = grant("*", "clerk", "SELECT", "");
    let with_view = |sections: &str, cheques: &str, view: &str| {
        act(sections, &and_table(cheques, view, &reads))
    };
    let guards = |inner: &str| format!("<Guards>{inner}</Guards>");
    let quota = guards(r#"<Quota Id="q" table="cheques" window="P1D" rows="9"/>"#);
    assert_warnings(&office, &with_view("", &reads, "amounts"), &[]);
    assert_warnings(&office, &with_view(&quota, &reads, "nested"), &["side_door nested"]);
    assert_warnings(&office, &with_view(&quota, &reads, "unrelated"), &[]);

    let apart =
        |fields: &str| guards(&format!(r#"<Apart Id="a" table="cheques" fields="{fields}"/>"#));
    assert_warnings(
        &office,
        &with_view(&apart("amount note"), &reads, "amounts"),
        &["side_door amounts"],
    );
    assert_warnings(&office, &with_view(&apart("approved note"), &reads, "amounts"), &[]);

    let on = |table: &str| format!(r#"<Obligation Id="{table}" table="{table}"/>"#);
    assert_warnings(
        &office,
        &with_view(&guards(&on("cheques")), &reads, "amounts"),
        &["side_door amounts"],
    );
    assert_warnings(
        &office,
        &with_view(&guards(&(on("cheques") + &on("amounts"))), &reads, "amounts"),
        &[],
    );

    let filtered = grant("*", "clerk", "SELECT", "small");
    assert_warnings(
        &office,
        &with_view(&restriction("small", "amount < 100"), &filtered, "nested"),
        &["side_door nested"],
    );
    let masked = reads.replace("type=", r#"mask="token" type="#);
    assert_warnings(&office, &with_view("", &masked, "amounts"), &["side_door amounts"]);
}

#[test]
fn a_partition_or_child_that_escapes_a_rule_raises_a_warning() {
    let office = office(Backend::Postgres.database(), "");
    office.database.run(
        "CREATE TABLE old_cheques () INHERITS (cheques);
         CREATE TABLE log (day INTEGER) PARTITION BY RANGE (day);
         CREATE TABLE first_week PARTITION OF log FOR VALUES FROM (0) TO (7)",
    );
    let reads = grant("*", "clerk", "SELECT", "");
    let all = ["old_cheques", "log", "first_week"]
        .iter()
        .fold(reads.clone(), |fields, table| and_table(&fields, table, &reads));
    assert_warnings(&office, &act("", &all), &[]);
    for (guarded, door) in [
        ("cheques", "old_cheques"),
        ("old_cheques", "cheques"),
        ("log", "first_week"),
        ("first_week", "log"),
    ] {
        let guard = format!(r#"<Guards><Obligation Id="o" table="{guarded}"/></Guards>"#);
        assert_warnings(&office, &act(&guard, &all), &[&format!("side_door {door}")]);
    }
}

fn a_check_on_a_hidden_value_raises_a_warning(backend: Backend) {
    let office = office(backend.database(), "");
    office.database.run(
        "CREATE TABLE pay (salary INTEGER CHECK (salary > 0), bonus INTEGER CHECK (bonus > 0), advance INTEGER,
         CONSTRAINT within CHECK ((advance + 0) <= salary))",
    );
    let with = |read: &str, updated: &str| {
        act(
            "",
            &and_table(
                "",
                "pay",
                &(grant(read, "clerk", "SELECT", "") + &grant(updated, "clerk", "UPDATE", "")),
            ),
        )
    };
    assert_warnings(&office, &with("advance bonus", "advance"), &["revealed_by_check pay.salary"]);
    assert_warnings(&office, &with("advance bonus", "bonus"), &[]);
    assert_warnings(&office, &with("*", "advance"), &[]);
}

fn a_trigger_or_cascade_raises_a_warning_only_if_it_can_do_harm(backend: Backend) {
    let office = office(backend.database(), "");
    office.database.run("CREATE TABLE stubs (nr INTEGER, FOREIGN KEY (nr) REFERENCES cheques (nr) ON UPDATE CASCADE)");
    let (when, stamp) = match backend {
        Backend::Sqlite => {
            ("AFTER UPDATE", "UPDATE cheques SET note = datetime('now') WHERE rowid = new.rowid")
        }
        Backend::Postgres => {
            ("BEFORE UPDATE", "IF TG_OP = 'UPDATE' THEN NEW.note := now(); END IF")
        }
        Backend::MariaDb => ("BEFORE UPDATE", "SET NEW.note = now()"),
    };
    office.database.trigger(when, "cheques", stamp);
    let reads = grant("*", "clerk", "SELECT", "");
    let updating =
        |fields: &str, rule: &str| reads.clone() + &grant(fields, "clerk", "UPDATE", rule);
    let ripple = ["unchecked_ripple cheques"];
    assert_warnings(&office, &act("", &updating("amount", "")), &[]);
    assert_warnings(&office, &act("", &updating("nr", "")), &ripple);
    let still =
        restriction("still", "nr = old.nr").replace("SELECT/INSERT/UPDATE/DELETE", "UPDATE");
    assert_warnings(&office, &act(&still, &updating("*", "still")), &[]);
    // A rule reads the column that the trigger fills in.
    assert_warnings(
        &office,
        &act(&restriction("noted", "note > ''"), &updating("amount", "noted")),
        &ripple,
    );

    // A routine that a trigger calls may write too.
    let writes = match backend {
        Backend::Sqlite => "UPDATE cheques SET note = NULL WHERE nr <> new.nr",
        Backend::Postgres => {
            office.database.run("CREATE PROCEDURE tidy() LANGUAGE sql AS 'DELETE FROM stubs'");
            "CALL tidy()"
        }
        Backend::MariaDb => {
            office.database.run("CREATE PROCEDURE tidy() DELETE FROM stubs");
            "CALL tidy()"
        }
    };
    let adds = act("", &(reads.clone() + &grant("nr amount", "clerk", "INSERT", "")));
    assert_warnings(&office, &adds, &[]);
    office.database.trigger("AFTER INSERT", "cheques", writes);
    assert_warnings(&office, &adds, &ripple);
}
