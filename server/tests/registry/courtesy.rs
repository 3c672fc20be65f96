//! Checks that one signer's slow writes do not keep others from writing.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::kit::{BOR, Backend, Gateway, SLOW, STEP, open_act, signed, tally, wait_until};

on_every_backend!(a_slow_write_gives_way_to_others_on_any_gateway);

/// Ana's writes lock the one row and then read until they are stopped. Bor's time limit is shorter
/// than hers, so he gets through only if she gives way.
fn a_slow_write_gives_way_to_others_on_any_gateway(backend: Backend) {
    let hers = tally(backend.database()).start_with("--time-limit 12");
    let other =
        Gateway::new(hers.database.reconnect(), open_act(&["tally"])).start_with("--time-limit 8");
    let is_done = AtomicBool::new(false);
    let codes = std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    assert_ne!(
                        hers.ask(&format!("{STEP}; UPDATE tally SET n = {SLOW}")).code(),
                        "ok"
                    );
                }
            });
        }
        std::thread::sleep(std::time::Duration::from_millis(300));
        let codes = [&other, &hers, &other, &hers]
            .map(|gateway| gateway.send(&signed(STEP, &BOR, "")).code());
        is_done.store(true, Ordering::Relaxed);
        codes
    });
    assert_eq!(codes, ["ok"; 4]);
    assert_eq!(hers.database.value("SELECT n FROM tally"), "4");
}

/// The test holds up Ana's first write with a lock. Her second, on another row, must not pass it.
#[test]
fn one_key_has_one_write_at_work_at_a_time() {
    let gateway = tally(Backend::Postgres.database()).start_with("--time-limit 60");
    let holder = gateway.database.reconnect();
    holder.run("BEGIN; SELECT * FROM tally FOR UPDATE");
    std::thread::scope(|scope| {
        let first = scope.spawn(|| gateway.ask(&format!("{STEP} WHERE id = 1")).code());
        let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        wait_until("the first write waits", || gateway.database.value(waiting) == "1");
        let second = scope.spawn(|| gateway.ask("INSERT INTO tally VALUES (2, 0)").code());

        assert_eq!(gateway.send(&signed("INSERT INTO tally VALUES (3, 0)", &BOR, "")).code(), "ok");
        std::thread::sleep(std::time::Duration::from_millis(300));
        assert_eq!(gateway.ask("SELECT id FROM tally ORDER BY id").summary(), "1\n3");
        holder.run("COMMIT");
        assert_eq!([first, second].map(|write| write.join().unwrap()), ["ok"; 2]);
    });
}
