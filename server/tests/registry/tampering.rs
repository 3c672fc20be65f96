//! Checks that `journal verify` detects changes made to the journal or the data outside the
//! gateway.
//!
//! The tests act as somebody who can write to the database. Most start from the six sealed entries
//! of `clinic_with_history`, and name an entry by its leaf in the tree.

use secss_shared::encoding::to_base64;
use secss_shared::protocol::proof::leaf;

use crate::kit::{Backend, Gateway, SECRET, clinic, clinic_act, clinic_with_history};

on_every_backend!(
    verification_names_an_altered_removed_or_reordered_entry,
    a_truncated_or_rebuilt_journal_is_detected,
    a_row_changed_outside_the_gateway_is_reported_without_its_values,
    pruned_entries_are_gone_and_the_tree_still_verifies,
);

/// The tables that [`findings_after`] saves and restores.
const JOURNAL_TABLES: [&str; 4] =
    ["secss_journal", "secss_tree", "secss_checkpoints", "secss_acts"];
/// The findings for a journal that verifies.
const NO_FINDINGS: [&str; 0] = [];

/// Runs the SQL `tampering`, and returns what `journal verify` then finds. The journal's tables are
/// restored afterwards, so that each case starts from an intact journal.
fn findings_after(gateway: &Gateway, tampering: &str, flags: &str) -> Vec<String> {
    let run = |sql: &str| drop(gateway.database.run(sql));
    let identity =
        if gateway.database.backend == Backend::Postgres { "OVERRIDING SYSTEM VALUE" } else { "" };
    for table in JOURNAL_TABLES {
        run(&format!("CREATE TABLE copy_{table} AS SELECT * FROM {table}"));
    }
    run(tampering);
    let findings = gateway.findings(flags);
    for table in JOURNAL_TABLES {
        run(&format!(
            "DELETE FROM {table}; INSERT INTO {table} {identity} SELECT * FROM copy_{table}; DROP TABLE copy_{table}"
        ));
    }
    findings
}

fn verification_names_an_altered_removed_or_reordered_entry(backend: Backend) {
    let gateway = clinic_with_history(backend.database());
    let pinned =
        "--official official.pem --registry state/registry-key.pem --checkpoint kept.json --data";
    assert_eq!(gateway.findings(pinned), NO_FINDINGS);

    let hash = to_base64(&[7; 32]);
    for change in [
        "sql_text = 'SELECT 1'",
        "recorded_at = '2001-01-01T00:00:00.000Z'",
        &format!("identity = '{hash}'"),
        &format!("request_key = '{hash}'"),
        &format!("act_hash = '{hash}'"),
        &format!("reply_hash = '{hash}'"),
        &format!("commitment = '{hash}'"),
        "commitment = '', changes = ''",
        "signature = substr(signature, 2)",
        "salt = ''",
        "writes = 0",
        "code = 'restricted'",
        "outcome = '{}'",
        "tables_used = '[]'",
        "rows_returned = 9",
        "bytes_returned = 9",
        "changes = replace(changes, 'Lea', 'Mia')",
    ] {
        let found = findings_after(
            &gateway,
            &format!("UPDATE secss_journal SET {change} WHERE leaf = 2"),
            "",
        );
        assert_eq!(found, ["altered 2"], "{change}");
    }
    let swap = "UPDATE secss_journal SET leaf = 99 WHERE leaf = 1; UPDATE secss_journal SET leaf = 1 WHERE leaf = 4; \
        UPDATE secss_journal SET leaf = 4 WHERE leaf = 99";
    for (tampering, expected) in [
        ("DELETE FROM secss_journal WHERE leaf = 3", &["removed 3"][..]),
        ("DELETE FROM secss_journal WHERE leaf IN (0, 5)", &["removed 0", "removed 5"]),
        (swap, &["reordered 1", "reordered 4"]),
        ("UPDATE secss_journal SET leaf = NULL WHERE leaf = 2", &["removed 2"]),
        ("DELETE FROM secss_tree WHERE leaf = 2", &["tree 2"]),
        ("UPDATE secss_checkpoints SET sealed_at = '2001' WHERE size = 6", &["tree null"]),
        ("UPDATE secss_acts SET content = signature", &["act null"]),
    ] {
        assert_eq!(findings_after(&gateway, tampering, ""), expected, "{tampering}");
    }
    assert_eq!(findings_after(&gateway, "DELETE FROM secss_acts", "")[0], "act 0");

    // Whoever also recomputes the leaf still lacks the registry's signature on the new root.
    let row = gateway
        .database
        .run("SELECT request_key, commitment FROM secss_journal WHERE leaf = 4")
        .remove(0);
    let recomputed = hex::encode(leaf(&row[0], &hash, &row[1]));
    let recomputed = if backend == Backend::Postgres {
        format!("'\\x{recomputed}'")
    } else {
        format!("X'{recomputed}'")
    };
    let tampering = format!(
        "UPDATE secss_journal SET reply_hash = '{hash}' WHERE leaf = 4; UPDATE secss_tree SET hashes = {recomputed} WHERE leaf = 4"
    );
    assert!(
        findings_after(&gateway, &tampering, "")
            .iter()
            .any(|finding| finding.starts_with("altered"))
    );

    assert_eq!(gateway.findings(pinned), NO_FINDINGS);
    assert!(
        gateway.findings("--registry official.pem").iter().all(|finding| finding == "tree null")
    );
    assert_eq!(gateway.findings("--official state/registry-key.pem"), ["act null"]);
    gateway
        .secss("journal verify --registry official.pem")
        .fails(1, "not among those of the registry");
    gateway.secss("journal verify").fails(0, "Taken on faith: that \"Official\"");
}

/// A journal that is rebuilt with the registry's key is consistent in itself. Only a checkpoint
/// that somebody kept from before can expose it.
fn a_truncated_or_rebuilt_journal_is_detected(backend: Backend) {
    let gateway = clinic_with_history(backend.database());
    let entries = "DELETE FROM secss_journal WHERE leaf >= 4";
    let leaves = format!("{entries}; DELETE FROM secss_tree WHERE leaf >= 4");
    let all = "DELETE FROM secss_journal; DELETE FROM secss_tree; DELETE FROM secss_checkpoints WHERE size > 0";
    assert_eq!(findings_after(&gateway, entries, ""), ["removed 4", "removed 5"]);
    assert_eq!(findings_after(&gateway, &leaves, ""), ["removed 4"]);
    assert_eq!(
        findings_after(&gateway, "DELETE FROM secss_checkpoints WHERE size > 0", ""),
        ["tree 0"]
    );
    assert_eq!(
        findings_after(&gateway, &format!("{all}; DELETE FROM secss_checkpoints"), ""),
        ["removed null"]
    );
    assert_eq!(findings_after(&gateway, all, "--checkpoint kept.json"), ["rewritten null"]);

    gateway.database.run("DELETE FROM secss_tree WHERE leaf = 5");
    gateway.secss("journal seal").fails(1, "Nothing was sealed");

    // The operator, who has the key, starts afresh and makes the new history longer than the old.
    gateway.database.run(all);
    let gateway = gateway.start();
    (0..8).for_each(|_| assert_eq!(gateway.ask("SELECT 1").code(), "ok"));
    gateway.secss("journal seal").sound();
    assert_eq!(gateway.findings(""), NO_FINDINGS);
    gateway.secss("journal verify --checkpoint kept.json").fails(1, "The journal was rewritten");
}

fn a_row_changed_outside_the_gateway_is_reported_without_its_values(backend: Backend) {
    let gateway = clinic_with_history(backend.database()).start();
    assert_eq!(gateway.ask("UPDATE patients SET id = id + 10 WHERE id > 2").summary(), "changed 2");
    assert_eq!(gateway.findings("--data"), NO_FINDINGS);
    gateway.database.run(
        "UPDATE patients SET diagnosis = 'mumps' WHERE id = 1; DELETE FROM patients WHERE id = 13;
         INSERT INTO patients (id) VALUES (2)",
    );
    assert_eq!(gateway.findings(""), NO_FINDINGS);
    let ran = gateway.secss("journal verify --data");
    assert!(!ran.out.contains(SECRET) && !ran.out.contains("mumps"), "{ran:?}");
    for words in [
        "id=1 of patients differs in diagnosis;",
        "id=13 of patients was deleted outside",
        "id=2 of patients was deleted, and is there again",
    ] {
        assert!(ran.status == 1 && ran.out.contains(words), "{ran:?}");
    }

    // A permitted write records the row again, which must not hide the earlier tampering.
    assert_eq!(gateway.ask("UPDATE patients SET age = 32 WHERE id = 1").summary(), "changed 1");
    assert_eq!(gateway.findings("--data").len(), 2);
    gateway.secss("journal verify --data").fails(1, "id=1 of patients changed outside the journal");
}

fn pruned_entries_are_gone_and_the_tree_still_verifies(backend: Backend) {
    let gateway = clinic_with_history(backend.database());
    // Only whole words count, since three letters can also turn up by chance within Base64.
    let export_has = |word: &str| {
        let export = gateway.secss("journal export").sound().out;
        export
            .split(|character: char| !character.is_alphanumeric() && !"+/".contains(character))
            .any(|token| token == word)
    };
    let pruned = |flags: &str| {
        gateway.secss(&format!("journal prune --json {flags}")).sound().json()["Pruned"].clone()
    };
    gateway.secss("journal prune").fails(2, "say which entries");
    assert_eq!(pruned("--before 2999-01-01 --dry-run"), 6);
    assert_eq!(pruned("--before 2001-01-01"), 0);
    assert!(export_has("Jan") && export_has("Lea"));

    assert_eq!(pruned("--table patients --key 2"), 1);
    assert!(!export_has("Jan") && export_has("Lea"));
    assert_eq!(gateway.findings("--checkpoint kept.json --data"), NO_FINDINGS);

    // An entry that is emptied as pruning would, but with no signed record of it, counts as
    // removed.
    let prunings = "CREATE TABLE copy AS SELECT * FROM secss_prunings; DELETE FROM secss_prunings";
    assert_eq!(findings_after(&gateway, prunings, ""), ["removed 5"]);
    gateway.database.run("INSERT INTO secss_prunings SELECT * FROM copy; UPDATE secss_journal SET code = 'x' WHERE leaf = 1");
    gateway
        .secss("journal prune --before 2999-01-01")
        .fails(1, "Pruned 4 entries. Left 1 that were altered");
    assert!(!export_has(SECRET) && !export_has("Lea"));
    assert_eq!(gateway.findings("--checkpoint kept.json --data"), ["altered 1"]);
}

/// Otherwise whoever can write to the database could get the registry's signature on a rewritten
/// history without having its key.
#[test]
fn a_running_gateway_signs_no_tree_that_has_lost_entries() {
    let gateway = clinic(Backend::Sqlite.database()).start();
    let size = || gateway.get("/journal/checkpoint").json()["Size"].clone();
    gateway.ask("SELECT 1");
    crate::kit::wait_until("the entry is sealed", || size() == 1);
    gateway.database.run("BEGIN; DELETE FROM secss_journal; DELETE FROM secss_tree; DELETE FROM secss_checkpoints WHERE size > 0; COMMIT");
    gateway.ask("SELECT 2");
    gateway.wait_for_log("has lost or changed entries");
    assert_eq!(size(), 0);
}

/// Status 1 means that tampering was found, so a mistake in the call must exit with 2.
#[test]
fn a_missing_journal_or_a_bad_flag_exits_as_a_usage_error() {
    let gateway = Gateway::new(Backend::Sqlite.database(), clinic_act());
    gateway.secss("journal verify").fails(2, "has no journal");
    gateway.secss("journal verify --database sqlite://missing.db").fails(2, "no such file");
    gateway.secss("journal search --outcome fine").fails(2, "ok, refused, or a code");
}

/// Giving an old entry the highest `id` could pass its row off as the latest version. Swapping two
/// leaves could make a pruning erase an entry that nobody selected.
#[test]
fn renumbering_entries_neither_hides_a_change_nor_steers_a_pruning() {
    let gateway = clinic_with_history(Backend::Sqlite.database()).start();
    gateway.ask("UPDATE patients SET age = 32 WHERE id = 1");
    gateway.secss("journal seal").sound();
    let tampering = "UPDATE secss_journal SET id = 99 WHERE leaf = 0; UPDATE secss_tree SET entry_id = 99 WHERE leaf = 0;
        UPDATE patients SET age = 31 WHERE id = 1";
    gateway.database.run(tampering);
    assert_eq!(gateway.findings("--data"), ["data 6"]);

    gateway.database.run(
        "UPDATE secss_journal SET leaf = 99 WHERE leaf = 3; UPDATE secss_journal SET leaf = 3 WHERE leaf = 5;
         UPDATE secss_journal SET leaf = 5 WHERE leaf = 99",
    );
    gateway.secss("journal prune --rule young").fails(1, "Pruned 0 entries. Left 1");
}

/// The journal does not record what cascades change, so such a difference is no sign of tampering.
/// A difference in another column of the same row still is.
#[test]
fn a_change_that_a_cascade_explains_is_a_note_and_not_a_finding() {
    let database = Backend::Sqlite.database();
    database.run(
        "CREATE TABLE a (id INTEGER PRIMARY KEY);
         CREATE TABLE b (id INTEGER PRIMARY KEY, a INTEGER REFERENCES a ON DELETE CASCADE);
         CREATE TABLE c (id INTEGER PRIMARY KEY, b INTEGER REFERENCES b ON DELETE SET NULL, n INTEGER)",
    );
    let gateway = Gateway::new(database, crate::kit::open_act(&["a", "b", "c"])).start();
    let rows =
        "INSERT INTO a VALUES (1); INSERT INTO b VALUES (20, 1); INSERT INTO c VALUES (300, 20, 7)";
    assert_eq!(gateway.ask(&format!("{rows}; DELETE FROM a")).summary(), "changed 1");
    gateway.secss("journal verify --data").fails(0, "id=300 of c differs in b;");
    gateway.database.run("UPDATE c SET n = 8");
    gateway.secss("journal verify --data").fails(1, "id=300 of c differs in b, n;");
}
