//! Checks that the gateway and the commands retry their own transactions after a deadlock.
//!
//! A trigger raises the database's deadlock error, so the tests do not depend on timing.

use crate::kit::{Backend, Database, Gateway, act, wait_until};

/// The backends that can report a deadlock.
const SERVERS: [Backend; 2] = [Backend::Postgres, Backend::MariaDb];

/// Starts a gateway whose act has a quota, so that requests are recorded in `secss_usage`.
fn start_with_quota(backend: Backend) -> Gateway {
    let quota = r#"<Guards><Quota Id="fair" window="P1D" requests="9"/></Guards><Permissions>"#;
    Gateway::new(backend.database(), act("", "").replace("<Permissions>", quota)).start()
}

/// Makes the next two statements of the type `change` on `table` fail with a deadlock error. A
/// sequence counts the attempts, since a rollback does not undo its steps.
fn deadlock_twice(database: &Database, change: &str, table: &str) {
    let trigger = format!("CREATE TRIGGER lose BEFORE {change} ON {table} FOR EACH ROW");
    database.run("CREATE SEQUENCE attempts");
    database.run(&match database.backend {
        Backend::Postgres => format!(
            "CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
               IF nextval('attempts') < 3 THEN RAISE deadlock_detected; END IF;
               RETURN coalesce(NEW, OLD); END $$;
             {trigger} EXECUTE FUNCTION lose()"
        ),
        _ => format!(
            "{trigger} IF nextval(attempts) < 3 THEN SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213; END IF"
        ),
    });
}

#[test]
fn clearing_old_usage_is_retried_after_a_deadlock() {
    for gateway in SERVERS.map(start_with_quota) {
        gateway.database.run("INSERT INTO secss_usage VALUES ('old', 'old', 1, 2, 0, 0)");
        deadlock_twice(&gateway.database, "DELETE", "secss_usage");
        assert_eq!(gateway.ask("SELECT 1").code(), "ok");
        wait_until("only the new usage is left", || {
            gateway.database.value("SELECT DISTINCT expires_at - used_at FROM secss_usage")
                == "86400000"
        });
    }
}

#[test]
fn pruning_is_retried_after_a_deadlock() {
    for gateway in SERVERS.map(start_with_quota) {
        assert_eq!(gateway.ask("SELECT 1").code(), "ok");
        gateway.secss("journal seal").sound();
        deadlock_twice(&gateway.database, "INSERT", "secss_prunings");
        let pruned = gateway.secss("journal prune --json --before 2999-01-01").sound();
        assert_eq!(pruned.json()["Pruned"], 1);
        assert!(gateway.findings("").is_empty());
    }
}

#[test]
fn starting_a_gateway_is_retried_after_a_deadlock() {
    for gateway in SERVERS.map(start_with_quota) {
        deadlock_twice(&gateway.database, "INSERT", "secss_certificates");
        assert_eq!(gateway.start().ask("SELECT 1").code(), "ok");
    }
}
